"""What every kind of input becomes: named tests, with notes and a geometry."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from .._arrays import Floats, Ints
from ..envelopes.effects import Estimates
from ..files.table import Table
from ..notes import Note
from ..nulls.pvalues import PValues
from .geometry import Geometry
from .usual_columns import usual_effect


class Experiment(NamedTuple):
    """The samples that were tested, after any pooling and transform."""

    values: Any  # Samples by features, dense or SciPy sparse. NaN is a missing value.
    unit: str  # Of the values, such as "log2 counts per million".
    names: list[str]
    sheet: pl.DataFrame  # What is known of each sample.
    groups: pl.Series | None  # Each sample's label, or number, in what is tested.
    depths: Floats | None  # Each sample's total, if the values were counts.
    features: Ints  # For each row of the table, its column of `values`, or -1 if it has none.
    counts: Any = None  # Before the transform, with all features, if they were counts.


class Tested(NamedTuple):
    tests: PValues
    description: str
    effect_label: str = ""
    effect: Callable[[], Floats] | None = None
    column: str | None = None  # The one that holds the p-values, if they were read.
    estimates: Estimates | None = None  # For --min-effect.
    meaning: str = ""  # What "real" means, where that needs saying.
    added: tuple[str, ...] = ()  # The table's columns that the test computed, the effect first.
    directions: tuple[str, str] = ("positive", "negative")  # Such as "higher in treated".
    means: Floats | None = None  # Each row's mean value.
    experiment: Experiment | None = None
    hidden: tuple[str, ...] = ()  # The table's columns that hold samples which were left out.
    methods: tuple[str, ...] = ()  # Sentences for a paper, on the transform and the design.
    filtered: int = 0  # How many rows have no p-value because the transform left them out.
    logged_counts: bool = False  # Whether normal errors are assumed of counts without weights.
    unmoderated: bool = False  # Whether so few samples would gain from moderated variances.


@dataclass(frozen=True, eq=False)
class Analysis:
    """Test i belongs to row i of `table`. Tests that `total_tests` adds come after the rows."""

    table: Table
    tests: PValues
    id_column: str | None
    tested: Tested
    geometry: Geometry
    claims: PValues | None = None  # The p-values of the claims at the size of --min-effect.

    @property
    def notes(self) -> list[Note]:
        return self.table.notes

    @property
    def absent(self) -> int:
        return self.tests.absent

    @property
    def ranked_rows(self) -> Ints:
        """The rows that have a p-value, from the smallest."""
        return self.tests.ranking.order[: self.tests.count - self.absent]

    @property
    def top_rows(self) -> Ints:
        """Those rows in the order of the top lists, which follows any size that is claimed."""
        ranked = self.ranked_rows
        return ranked if self.claims is None else self.claims.ranking.order[: len(ranked)]

    def names(self) -> pl.Series:
        if self.id_column is None:
            return pl.int_range(1, len(self.table) + 1, eager=True).cast(pl.String)
        return self.table.text(self.id_column)

    def effect(self, column: str | None = None) -> tuple[str, Floats] | None:
        """A label and values: from `column`, from the counts, or from a column of a usual name."""
        if (column is None or self.tested.estimates) and self.tested.effect is not None:
            return self.tested.effect_label, self.tested.effect()
        if column is None and self.tested.experiment is not None:
            return None  # An F test has none.
        if column is None:
            return usual_effect(self.table, self.tested.column)
        return self.table.column(column), self.table.numbers(self.table.column(column))
