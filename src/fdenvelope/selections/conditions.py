"""Selecting rows by a SQL condition, and what the names in it mean."""

import numpy as np
import polars as pl

from .._arrays import Ints
from ..errors import InputError
from ..files.numbers import MISSING
from ..inputs.analysis import Analysis
from ..notes import Note
from .sets import ranks, row_pvalues
from .sql_evaluation import ExpressionError, evaluate
from .sql_terms import Kind, tokens_of

# Among words, - is a strand, none a treatment and Na sodium.
MISSING_TEXT = {"NaN", *MISSING, *map(str.upper, MISSING)} - {"-", "none", "NONE"}


def where(analysis: Analysis, expression: str) -> Ints:
    """The rows for which a SQL expression is true. It may also use `pvalue` and `rank`."""
    try:
        mask = evaluate(expression, _Columns(analysis, expression))
    except (ExpressionError, RecursionError, pl.exceptions.PolarsError) as error:
        raise InputError(
            f"--where {expression!r} cannot be used: {str(error).splitlines()[0]}. Write SQL, "
            "such as \"pvalue < 0.01 AND tissue = 'liver'\"."
        ) from None
    if mask.dtype != pl.Boolean:
        raise InputError(f"--where {expression!r} is not true or false; compare it, as in 'x > 1'")
    return np.flatnonzero(mask.fill_null(False).to_numpy())


class _Columns:
    def __init__(self, analysis: Analysis, expression: str) -> None:
        self._analysis, self._table = analysis, analysis.table
        self._quoted = {token[1:-1] for token in tokens_of(expression) if token[0] == "'"}
        self._read: dict[tuple[str, Kind | None], pl.Series] = {}

    def __len__(self) -> int:
        return len(self._table)

    def has(self, name: str) -> bool:
        return self._table.has(name) or self._computed(name) in ("pvalue", "rank")

    def read(self, name: str, against: Kind | None) -> pl.Series:
        if (name, against) not in self._read:
            self._read[name, against] = self._values(name, against)
        return self._read[name, against]

    def _computed(self, name: str) -> str:
        return "" if self._table.has(name) else name.lower().removeprefix("fde_")

    def _values(self, name: str, against: Kind | None) -> pl.Series:
        analysis, table = self._analysis, self._table
        if self._computed(name) == "rank":
            return ranks(analysis)
        if self._computed(name) == "pvalue" or table.column(name) == analysis.tested.column:
            return row_pvalues(analysis)
        column = table.column(name)
        note = Note(
            "column",
            f"--where uses the file's own column {column!r}; for the computed one, "
            f"write fde_{name.lower()}.",
        )
        if name.lower() in ("pvalue", "rank") and note not in table.notes:
            table.notes.append(note)
        if against == "text":
            return self._text(column, against)
        typed = table.typed(column)
        if typed.dtype not in (pl.String, pl.Categorical, pl.Enum):
            return typed
        # Polars would compare text with a number as text, so such a column must read as numbers.
        if against == "number" or (against == "other" and table.is_numeric(column)):
            try:
                return pl.Series(table.numbers(column))
            except InputError as error:
                raise InputError(f"{error}. To compare as text, quote the value: = '1'") from None
        return self._text(column, against)

    def _text(self, column: str, against: Kind | None) -> pl.Series:
        """Null where missing. A spelling that the expression quotes, as in x = 'NA', is text."""
        text, stored = self._table.text(column), self._table.frame[column]
        if stored.dtype == pl.Datetime:  # As a file has them, without the zeros that nobody types.
            for zeros in (r"\.0+$", r" 00:00:00$"):
                if text.filter(stored.is_not_null()).str.contains(zeros).all():
                    text = text.str.replace(zeros, "")
        missing = MISSING_TEXT if against == "null" else MISSING_TEXT - self._quoted
        return text.set(text.is_in(list(missing)), None)
