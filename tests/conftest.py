import json
import shlex
import shutil
import sys
from functools import cache
from pathlib import Path

import polars as pl
import pytest

import fdenvelope as fde
from fdenvelope.cli import main

REFERENCE_DATA = Path(__file__).parents[2] / "shared" / "data"


class Reference:
    """Published tables and values, which are not part of the project."""

    folder = REFERENCE_DATA

    def __init__(self):
        self.expected = json.loads((self.folder / "expected.json").read_text())
        self.tests = cache(self._tests)

    def _tests(self, name):
        tables = pl.read_csv(self.folder / name, infer_schema_length=None)[:, -4:]
        alternative = self.expected["datasets"].get(name, {}).get("alternative", "two-sided")
        return fde.fisher_exact(tables, alternative=alternative)


@pytest.fixture(scope="session")
def reference():
    if not (REFERENCE_DATA / "expected.json").exists():
        pytest.skip("the reference data are not in ../shared/data")
    return Reference()


class Command:
    """Runs the command in this process, in a scratch folder."""

    def __init__(self, capsys, monkeypatch):
        self._capsys, self._monkeypatch = capsys, monkeypatch

    def __call__(self, line, status=0):
        self._monkeypatch.setattr(sys, "argv", ["fdenvelope", *shlex.split(line)])
        with pytest.raises(SystemExit) as ended:
            main()
        captured = self._capsys.readouterr()
        assert (ended.value.code or 0) == status, captured.err
        return captured

    def json(self, line):
        return json.loads(self(f"{line} --json").out)

    def error(self, line):
        captured = self(line, status=2)
        assert not captured.out
        return captured.err


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    shutil.copy(Path(__file__).parents[1] / "examples" / "simulated_counts.csv", "counts.csv")
    return Command(capsys, monkeypatch)
