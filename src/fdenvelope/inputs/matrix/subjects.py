"""A subject counts once: its samples are averaged, and paired if it is in both groups."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from ..._arrays import Ints, codes_of
from ...errors import InputError
from ...notes import Note, caution, some_of
from ..options import MatrixOptions
from .design import Design
from .values import averaged, differences


def by_subject(
    design: Design, labels: list[str], options: MatrixOptions, notes: list[Note]
) -> Design:
    """A row for each subject: its mean, or the difference between its means in the two groups."""
    subjects, names = codes_of(labels), list(dict.fromkeys(labels))
    first = design.first
    if first is not None and len(both := np.intersect1d(subjects[first], subjects[~first])):
        kept = np.flatnonzero(np.isin(subjects, both))
        _note_pairs(names, both, len(kept), notes)
        return _paired(design, kept, [labels[sample] for sample in kept], options, notes)
    own = np.unique(subjects, return_index=True)[1]
    for name, column, values in (
        ("--variable", options.variable, design.variable),
        ("--strata", options.strata, design.strata),
    ):
        if values is not None and (subject := _varying(values, labels)):
            raise InputError(
                f"{name} {column!r} varies within subject {subject!r}, whose samples are averaged "
                f"into one. Leave out {name}, or keep for each subject the samples with one value."
                + " To correlate within subjects, give them to --strata instead."
                * (name == "--variable")
            )
    covariates = design.covariates
    if covariates is not None:
        covariates = pl.DataFrame([_mean_covariate(cells, labels, notes) for cells in covariates])
    notes.append(
        Note("subjects", f"Averaged {len(labels):,} samples into {len(names):,} subjects.")
    )
    return Design(
        averaged(design.values, subjects),
        None if first is None else first[own],
        None if design.variable is None else design.variable[own],
        None if design.strata is None else design.strata[own],
        covariates,
    )


def paired_in_order(design: Design, test: str) -> Design:
    """The pairs of --samples and --against."""
    assert design.first is not None
    ones, others = np.flatnonzero(design.first), np.flatnonzero(~design.first)
    if len(ones) != len(others):
        raise InputError(f"--test {test} pairs --samples with --against; give as many of each")
    return replace(design, values=differences(design.values, ones, others), first=None, paired=True)


def _note_pairs(names: list[str], both: Ints, samples: int, notes: list[Note]) -> None:
    alone = [names[subject] for subject in np.setdiff1d(np.arange(len(names)), both)]
    remedy = "To compare subjects unpaired instead, keep each one's samples of one group only."
    if len(both) < 2:
        raise InputError(
            f"only subject {names[both[0]]!r} is in both groups, and a paired test needs at least "
            f"two. {remedy}"
        )
    notes.append(
        Note(
            "subjects",
            f"Paired the test within {len(both):,} subjects"
            + (
                ", on the mean of each one's samples in a group."
                if samples > 2 * len(both)
                else "."
            ),
        )
    )
    if alone:
        notes.append(
            caution(
                "unpaired",
                f"{len(alone):,} of {len(names):,} subjects are in one group only, and so "
                f"left out: {some_of(alone)}. {remedy}",
            )
        )


def _paired(
    design: Design, kept: Ints, labels: list[str], options: MatrixOptions, notes: list[Note]
) -> Design:
    assert design.first is not None
    others = [("--strata", options.strata, design.strata)] if design.strata is not None else []
    if design.covariates is not None:
        others += [("--covariates", cells.name, cells.to_numpy()) for cells in design.covariates]
    for name, column, values in others:
        if subject := _varying(values[kept], labels):
            raise InputError(
                f"{name} {column!r} varies within subject {subject!r}, and a paired test cannot "
                "allow for that. Leave it out, or give the subjects to --strata in place of "
                "--subjects, with one sample of each in each group, and this to --covariates."
            )
        notes.append(
            Note(
                "subjects",
                f"{column!r} is the same within each subject, so pairing allows for it exactly.",
            )
        )
    units = 2 * codes_of(labels) + ~design.first[kept]
    means = averaged(
        design.values if len(kept) == len(design.first) else design.values[kept], units
    )
    ones = np.arange(0, means.shape[0], 2)
    return Design(differences(means, ones, ones + 1), paired=True)


def _varying(values: Any, labels: list[str]) -> str | None:
    """A subject whose samples differ in their value."""
    seen: dict[str, Any] = {}
    pairs = zip(labels, values, strict=True)
    return next((label for label, value in pairs if seen.setdefault(label, value) != value), None)


def _mean_covariate(cells: pl.Series, labels: list[str], notes: list[Note]) -> pl.Series:
    subjects, subject = codes_of(labels), _varying(cells, labels)
    if subject is None:
        return cells.gather(np.unique(subjects, return_index=True)[1])
    if cells.dtype == pl.String:
        raise InputError(
            f"--covariates {cells.name!r} varies within subject {subject!r}, and labels cannot be "
            "averaged. Leave it out, or keep for each subject the samples with one label."
        )
    notes.append(Note("subjects", f"{cells.name!r} varies within subjects, and was averaged too."))
    return pl.Series(cells.name, np.bincount(subjects, cells) / np.bincount(subjects))
