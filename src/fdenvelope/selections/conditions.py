"""Selecting tests by a SQL condition, which may also use `pvalue` and `rank`."""

import polars as pl

from .._arrays import Ints
from ..files.sql.conditions import Condition
from ..files.sql.terms import Kind
from ..inputs.analysis import Analysis
from ..notes import Note
from .sets import ranks, row_pvalues


def where(analysis: Analysis, expression: str) -> Ints:
    """The rows for which a SQL expression is true."""
    return _OnTests(analysis, expression).rows()


class _OnTests(Condition):
    example = "pvalue < 0.01 AND tissue = 'liver'"

    def __init__(self, analysis: Analysis, expression: str) -> None:
        super().__init__(analysis.table, expression, "--where")
        self._analysis = analysis

    def has(self, name: str) -> bool:
        return super().has(name) or self._computed(name) in ("pvalue", "rank")

    def _computed(self, name: str) -> str:
        return "" if self.table.has(name) else name.lower().removeprefix("fde_")

    def values(self, name: str, against: Kind | None) -> pl.Series:
        analysis, table = self._analysis, self.table
        if self._computed(name) == "rank":
            return ranks(analysis)
        if self._computed(name) == "pvalue" or table.column(name) == analysis.tested.column:
            return row_pvalues(analysis)
        note = Note(
            "column",
            f"--where uses the file's own column {table.column(name)!r}; for the computed one, "
            f"write fde_{name.lower()}.",
        )
        if name.lower() in ("pvalue", "rank") and note not in table.notes:
            table.notes.append(note)
        return super().values(name, against)
