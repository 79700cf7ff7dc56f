"""What is compared: each sample's group or variable, stratum and covariates, from the sheet."""

import unicodedata
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from ..._arrays import Bools, Floats, Ints, codes_of
from ...errors import InputError, did_you_mean
from ...files.numbers import MISSING
from ...files.table import split_names
from ...notes import Note, some_of
from ...options import Names
from ..options import Options, TestOptions
from .forms import Matrix

_NO_LABEL = set(MISSING) - {"none", "-"}  # Those two are usual names for an untreated group.


@dataclass(frozen=True, eq=False)
class Design:
    """With neither `first` nor `variable`, the values are tested against 0."""

    values: Any
    first: Bools | None = None
    variable: Floats | None = None
    strata: Ints | None = None
    covariates: pl.DataFrame | None = None
    paired: bool = False

    def regressor(self) -> Floats | None:
        """The group or variable, less what the strata and covariates explain of it."""
        given = self.first if self.variable is None else self.variable
        if given is None:
            return None
        columns = given.astype(np.float64)[:, None]
        if (frame := self.covariates) is not None:
            text = frame.select(pl.col(pl.String)).columns
            columns = np.column_stack([columns, frame.to_dummies(text) if text else frame])
        strata = np.zeros(len(given), dtype=np.int64) if self.strata is None else self.strata
        means = np.array([np.bincount(strata, one) / np.bincount(strata) for one in columns.T])
        columns = columns - means.T[strata]
        own, others = columns[:, 0], columns[:, 1:]
        return np.asarray(own - others @ np.linalg.lstsq(others, own)[0])


def compared_samples(matrix: Matrix, options: TestOptions) -> Matrix:
    """Only the samples of the two groups, with those of the first marked."""
    if not options.groups:
        return matrix
    assert matrix.sheet is not None
    # Two labels named outright leave out all other samples, even those without a label.
    labels = np.array(
        labels_of(matrix, options.groups, bool(options.first_group and options.against))
    )
    known = [label for label in dict.fromkeys(labels.tolist()) if label.lower() not in _NO_LABEL]
    place = f"{matrix.sheet.name}, column {matrix.sheet.column(options.groups)!r}"
    others = _picked(options.against, known, place) if options.against else []
    ones = _picked(options.first_group, known, place) if options.first_group else []
    rest = [label for label in known if label not in ones + others]
    if len(known) == 1:
        raise InputError(
            f"{place}: every sample has the label {known[0]!r}, but there must be two groups. "
            "To test differences against 0, give --test t without --groups."
        )
    if not (ones or others) and len(known) > 2:
        is_quantity = matrix.sheet.is_numeric(matrix.sheet.column(options.groups))
        raise InputError(
            f"{place}: the labels are {some_of(known)}, but there must be exactly two. Pick two "
            "with --first-group and --against, or one against the rest with --first-group."
            + " For a quantity, give --variable in place of --groups."
            * is_quantity
        )
    ones = ones or (rest if others else known[:1])
    others = others or [label for label in known if label not in ones]
    if not ones or not others or set(ones) & set(others):
        raise InputError(f"{place}: --first-group and --against must leave two separate groups")
    first, second = np.isin(labels, ones), np.isin(labels, others)
    left_out = np.count_nonzero(~(first | second))
    matrix.notes.append(
        Note(
            "groups",
            f"The first group is {some_of(ones)} ({first.sum():,} samples), against "
            f"{some_of(others, 3)} ({second.sum():,})."
            + (f" The other {left_out:,} samples were left out." if left_out else ""),
        )
    )
    return replace(matrix.take(first | second), first=first[first | second])


def _picked(wanted: Names, known: list[str], place: str) -> list[str]:
    """One label, or several between commas."""

    def spelt(label: str) -> str:
        label = unicodedata.normalize("NFC", label)
        return label.casefold().removesuffix(".0")  # Frames turn 1 into 1.0, and True into true.

    picked = []
    for name in [wanted] if isinstance(wanted, str) and wanted in known else split_names(wanted):
        found = [name] if name in known else [one for one in known if spelt(one) == spelt(name)]
        if len(found) != 1:
            raise InputError(
                f"{place}: has no label {name!r}; --first-group and --against take one of "
                f"{some_of(known)}." + did_you_mean(name, known)
            )
        picked += found
    return picked


def design_of(matrix: Matrix, options: Options) -> Design:
    asked, covariates = options.matrix, None
    if asked.covariates:
        names = split_names(asked.covariates)
        covariates = pl.DataFrame([_covariate(matrix, name) for name in dict.fromkeys(names)])
    return Design(
        matrix.values,
        matrix.first,
        _numbers_of(matrix, asked.variable) if asked.variable else None,
        codes_of(labels_of(matrix, asked.strata)) if asked.strata else None,
        covariates,
    )


def labels_of(matrix: Matrix, wanted: str, allow_gaps: bool = False) -> list[str]:
    assert matrix.sheet is not None
    column = matrix.sheet.column(wanted)
    labels = matrix.sheet.text(column).gather(matrix.rows).str.normalize()  # é has two codes.
    if not allow_gaps:
        _refuse_gaps(matrix, column, labels.str.to_lowercase().is_in(_NO_LABEL).to_numpy(), "label")
    return labels.to_list()


def _numbers_of(matrix: Matrix, wanted: str) -> Floats:
    assert matrix.sheet is not None
    column = matrix.sheet.column(wanted)
    values = matrix.sheet.numbers(column)[matrix.rows]
    _refuse_gaps(matrix, column, ~np.isfinite(values), "value")
    return values


def _covariate(matrix: Matrix, wanted: str) -> pl.Series:
    assert matrix.sheet is not None
    column = matrix.sheet.column(wanted)
    read = _numbers_of if matrix.sheet.is_numeric(column) else labels_of
    return pl.Series(column, read(matrix, wanted))


def _refuse_gaps(matrix: Matrix, column: str, gaps: Bools, what: str) -> None:
    assert matrix.sheet is not None
    if len(at := np.flatnonzero(gaps)):
        raise matrix.sheet.error(
            int(matrix.rows[at[0]]),
            column,
            f"the {what} is missing for {some_of([matrix.names[sample] for sample in at])}; each "
            "sample needs one, so fill it in or remove the sample's row",
        )
