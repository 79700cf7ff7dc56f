import json
from functools import cache
from pathlib import Path

import polars as pl
import pytest

import fdenvelope as fde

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
