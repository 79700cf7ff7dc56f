"""Redraws the picture of each walkthrough, which is the `ax` that its Python examples leave."""

import contextlib
import doctest
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib
from PIL import Image

DOCS = Path(__file__).parent


def redraw(page: Path) -> None:
    text = page.read_text("utf-8")
    if not (picture := re.search(r"\]\(\.\./images/(.+\.png)\)", text)):
        return
    for line in re.findall(r"^\$ (.*)", text.replace("\\\n", ""), re.M):
        subprocess.run([sys.executable, "-m", *shlex.split(line)], check=True, capture_output=True)
    if not Path(picture[1]).exists():  # Unless a command drew it.
        names = {}
        for example in doctest.DocTestParser().get_examples(text):
            exec(example.source, names)
        names["ax"].figure.savefig(picture[1], dpi=110)
    small = Image.open(picture[1]).convert("RGB").quantize(method=Image.Quantize.FASTOCTREE)
    small.save(DOCS / "images" / picture[1], optimize=True)


if __name__ == "__main__":
    matplotlib.use("agg")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(DOCS.parent / "examples", "examples")
        for page in sorted(DOCS.glob("analyses/*.md")):
            redraw(page)
