"""Run fdenvelope from this folder with nothing but Python: it sets up its own environment.

python3 run.py bound ...    the command, with any of its arguments
python3 run.py test         the tests; further arguments go to pytest
python3 run.py lint         ruff on everything, and mypy on the source
python3 run.py benchmark    a measurement; see docs/performance.md
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def set_up(extra: str) -> None:
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = ENVIRONMENT / f"installed-{extra}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {ENVIRONMENT}. This happens once.", file=sys.stderr)
    try:
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    except (subprocess.CalledProcessError, SystemExit):
        sys.exit("Python cannot make an environment. On Debian or Ubuntu, install python3-venv.")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", f".[{extra}]"], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip's message is above.")
    stamp.write_text(wanted)


def main(arguments: list) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("fdenvelope needs Python 3.11 or later.")
    development = {
        "test": [["pytest", "--numprocesses=auto", "--maxprocesses=4", *arguments[1:]]],
        "benchmark": [["benchmarks", *arguments[1:]]],
        "lint": [["ruff", "check"], ["mypy", "--strict"]],
    }
    steps = development.get(arguments[0] if arguments else "")
    set_up("dev" if steps else "plot")
    if steps:
        return max(abs(subprocess.call([PYTHON, "-m", *step], cwd=ROOT)) for step in steps)
    return subprocess.call([PYTHON, "-m", "fdenvelope", *arguments])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
