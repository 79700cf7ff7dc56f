"""Damaged caches and full disks: a right answer, or one line that says what went wrong."""

import datetime as dt
import importlib
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from fdenvelope import InputError
from fdenvelope.files import writing

resource = pytest.importorskip("resource")

KERNELS = """
from fdenvelope._compiled import kernel
from . import sizes
from .steps import LIMIT, outer

@kernel
def answer():
    return 1000 + outer() + LIMIT + sizes.MOST
"""
STEPS = """
from fdenvelope._compiled import inlined
from .inner import inner

LIMIT = 100
outer = inlined(lambda: inner())
"""
SOURCES = {
    "kernels": KERNELS,
    "steps": STEPS,
    "inner": "from fdenvelope._compiled import inlined\ninner = inlined(lambda: 10)\n",
    "sizes": "MOST = 1\n",
    "__init__": "",
}


@contextmanager
def disk_with_room_for(size):
    """Each file can take that many bytes. A longer write is short, and the next one fails."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


class Package:
    def __init__(self, folder):
        self.folder = folder
        (folder / "cached").mkdir()
        for name, source in SOURCES.items():
            (folder / "cached" / f"{name}.py").write_text(source)

    def upgrade(self, module, old, new):
        """With the same size and time, as some installers leave them."""
        path = self.folder / "cached" / f"{module}.py"
        before = path.stat()
        path.write_text(path.read_text().replace(old, new))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    def run(self):
        """The kernel's answer after a new import, and whether it came from the cache."""
        try:
            kernel = importlib.import_module("cached.kernels").answer
            return kernel(), bool(kernel.stats.cache_hits)
        finally:
            for name in [name for name in sys.modules if name.split(".")[0] == "cached"]:
                del sys.modules[name]

    def file(self, suffix):
        (path,) = self.folder.rglob(f"*{suffix}")
        return path


@pytest.fixture
def package(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    package = Package(tmp_path)
    assert package.run() == (1111, False)
    return package


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
def test_a_damaged_cache_is_a_miss_and_is_mended(package, suffix):
    for damage in (
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: bytes(len(data)),
        lambda data: data[:-300] + bytes(byte ^ 1 for byte in data[-300:-40]) + data[-40:],
    ):
        package.file(suffix).write_bytes(damage(package.file(suffix).read_bytes()))
        assert [package.run(), package.run()] == [(1111, False), (1111, True)]


@pytest.mark.parametrize(
    ("module", "old", "new"),
    [("kernels", 1000, 2000), ("steps", 100, 200), ("inner", 10, 20), ("sizes", 1, 2)],
)
def test_an_upgrade_on_a_full_disk_never_runs_the_old_code(package, module, old, new):
    package.upgrade(module, str(old), str(new))
    if module == "kernels":
        package.upgrade(
            module, "def answer():", "def answer():  # Numba sees this, and starts anew."
        )
    right, index = 1111 + new - old, package.file(".nbi").read_bytes()
    with disk_with_room_for(package.file(".nbc").stat().st_size // 2):
        assert package.run() == (right, False)
    assert package.file(".nbi").read_bytes() != index  # The index was saved, but not the code.
    assert [package.run(), package.run()] == [(right, False), (right, True)]


def test_without_the_private_parts_of_numba_kernels_still_compile(package, monkeypatch):
    monkeypatch.delitem(sys.modules, "fdenvelope._kernel_cache")
    monkeypatch.delattr("numba.core.caching.IndexDataCacheFile")
    assert package.run() == (1111, False)


def test_a_cache_that_cannot_be_written_is_harmless(package):
    package.file(".nbi").unlink()
    with disk_with_room_for(0):
        answers = [package.run(), package.run()]
    assert answers == [(1111, False)] * 2
    assert not list(package.folder.rglob("*.tmp*"))


@pytest.mark.parametrize("rows", [20, 50_000])
@pytest.mark.parametrize("suffix", writing.TABLE_FORMATS)
def test_a_table_on_a_full_disk_is_an_error_and_loses_nothing(tmp_path, suffix, rows):
    path = tmp_path / f"out{suffix}"
    path.write_text("earlier")
    frame = pl.DataFrame({"x": np.random.default_rng(0).random(rows)})
    with disk_with_room_for(100), pytest.raises(InputError) as raised:
        writing.write_table(frame, path)
    assert "cannot be written (File too large" in str(raised.value)
    assert "\n" not in str(raised.value)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier"


def test_a_gzipped_table_is_whole_across_its_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "_CELLS_AT_ONCE", 10)
    frame = pl.DataFrame({"x": range(25), "y": "text"})
    writing.write_table(frame, tmp_path / "out.tsv.gz")
    assert pl.read_csv(tmp_path / "out.tsv.gz", separator="\t").equals(frame)


@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("words", ["--version", "--help", "methods", "simulate"])
def test_standard_output_on_a_full_disk(tmp_path, words, unbuffered):
    with open(tmp_path / "out", "w") as out:
        done = subprocess.run(
            [sys.executable, "-m", "fdenvelope", words],
            stdout=out,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10)),
        )
    assert done.returncode == 2
    assert done.stderr.splitlines() == [
        "Error: standard output: cannot be written (File too large), so it is incomplete"
    ]


def test_a_reader_that_has_gone_is_no_error_to_report():
    reader, writer = os.pipe()
    os.close(reader)
    line = [sys.executable, "-m", "fdenvelope", "methods"]
    done = subprocess.run(line, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")


@pytest.mark.parametrize("cell", [dt.timedelta(1), b"\xff", [dt.timedelta(1)]], ids=repr)
def test_a_column_with_no_text_form(command, cell):
    pl.DataFrame({"name": ["x"], "p": [0.01], "odd": [cell]}).write_parquet("t.parquet")
    for line in ("bound t.parquet --output out.csv", "report t.parquet --id odd"):
        (message,) = command.error(line).splitlines()[-1:]
        assert message.startswith("Error:") and "column 'odd' holds" in message
    assert not Path("out.csv").exists() and not Path("report.html").exists()
    command("bound t.parquet --output out.parquet")
    assert pl.read_parquet("out.parquet")["odd"].to_list() == [cell]
