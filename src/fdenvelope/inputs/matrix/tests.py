"""Running a test on each feature of a matrix. Which test follows from the design alone."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from ... import exact_tests
from ...errors import InputError
from ...files.table import Table
from ...notes import Note, caution, some_of
from ...nulls.pvalues import PValues
from ...samples.t_tests import correlation_test, t_test
from ..analysis import Tested
from ..catalogue import MATRIX_TESTS, TRANSFORMS, default_test, load
from ..options import Options, TestOptions
from . import values as matrix_values
from .design import Design, compared_samples, design_of, labels_of
from .forms import Matrix
from .subjects import by_subject, paired_in_order


def run_on_matrix(matrix: Matrix, options: Options) -> tuple[Table, Tested]:
    """Also returns the table with a row for each test, which gains each one's effect."""
    name = _chosen_test(matrix, options)
    matrix = compared_samples(matrix, options.tests)
    design = design_of(_prepared(matrix, name, options), options)
    samples = len(matrix.names)
    if options.matrix.subjects:
        subjects = labels_of(matrix, options.matrix.subjects)
        design = by_subject(design, subjects, options.matrix, matrix.notes)
    elif (
        MATRIX_TESTS[name].compares == ("differences",)
        and options.tests.samples
        and options.tests.against
    ):
        design = paired_in_order(design, name)
    name = (design.paired and MATRIX_TESTS[name].on_pairs) or name
    test = MATRIX_TESTS[name]
    if design.covariates is not None:
        _note_covariates(design.covariates, matrix.notes)
    if "groups" not in test.compares and design.first is not None:
        raise InputError(
            f"--test {name} is for pairs, and --groups for two independent groups unless "
            "--subjects names a column whose subjects are in both"
        )
    if test.binary and design.values.shape[0] < samples:
        raise InputError(
            "a subject's average is not 0 or 1; with --subjects use --test mann-whitney"
        )
    along, label = design.regressor(), "difference in means"
    description = test.description
    if along is None and not design.paired:
        description = "the one-sample t-test" if test.linear else description
        _warn_unless_differences(design, matrix.notes)
    elif design.variable is not None:
        label = f"slope on {options.matrix.variable}"
    tests, effect = (
        load(test.function)(design, options.tests),
        matrix_values.slopes(design.values, along),
    )
    table, column = matrix.features, "effect"
    while table.has(column):
        column = f"fde_{column}"
    table = replace(table, frame=table.frame.with_columns(pl.Series(column, effect)))
    return table, Tested(tests, description, label, lambda: effect, added=(column,))


def _chosen_test(matrix: Matrix, options: Options) -> str:
    asked, given = options.tests, options.given
    has_sheet = matrix.sheet is not None and not matrix.by_sample
    signs = {*given(*options.changed()), *["AnnData"] * (has_sheet and not given("sample_sheet"))}
    name = asked.test or default_test(signs)
    if (test := MATRIX_TESTS.get(name)) is None:
        raise InputError(f"--test {name} takes --counts, not a matrix of samples")
    if ("variable" in test.compares) != bool(given("variable")):
        raise InputError("--test correlation and --variable need each other; for groups, use t")
    compares = asked.groups or matrix.first is not None or given("variable")
    if not compares and (not asked.test or "differences" not in test.compares):
        if not (has_sheet and matrix.sheet):
            raise InputError(f"--test {name} needs --groups, or both --samples and --against")
        raise InputError(
            f"{matrix.sheet.name}: say what to compare, with --groups or --variable and one of its "
            f"columns {some_of(matrix.sheet.frame.columns, 20)}; or give --test t if the values "
            "are differences to test against 0"
        )
    refused = given("rate", "totals", "two_sided" if test.linear else "covariates")
    refused += given("transform") if test.binary else []
    if not compares or (test.compares == ("differences",) and not given("subjects")):
        refused += given("strata") + (given("covariates") if compares else [])
    if refused:
        raise InputError(
            f"{refused[0]} does not go with --test {name} on this design; leave it out"
            + ", or use --test t with two groups" * (refused[0] in ("--covariates", "--strata"))
        )
    return name


def _prepared(matrix: Matrix, name: str, options: Options) -> Matrix:
    entries = matrix_values.stored(matrix.values)
    matrix_values.refuse_entries(matrix, np.isinf(entries), "is not finite; correct it")
    if MATRIX_TESTS[name].binary:
        bad = (entries != 0) & (entries != 1) & ~np.isnan(entries)
        remedy = (
            "is not 0 or 1, which Fisher's exact test needs; for measurements give --test t, or "
            "for their ranks --test mann-whitney"
        )
        matrix_values.refuse_entries(matrix, bad, remedy)
    elif options.matrix.transform:
        return replace(matrix, values=load(TRANSFORMS[options.matrix.transform].function)(matrix))
    else:
        matrix_values.warn_of_raw_counts(matrix)
    return matrix


def _note_covariates(covariates: pl.DataFrame, notes: list[Note]) -> None:
    kinds = [
        f"{cells.name} ({'a number' if cells.dtype.is_numeric() else f'{cells.n_unique()} labels'})"
        for cells in covariates
    ]
    notes.append(Note("variables", f"Allowing for {', '.join(kinds)}."))


def _warn_unless_differences(design: Design, notes: list[Note]) -> None:
    entries = matrix_values.stored(design.values)
    if entries.size >= 100 and not (entries < 0).any():
        notes.append(
            caution(
                "one-sample",
                "no value is negative, yet each feature is tested against 0. That suits "
                "differences; to compare samples, give --groups.",
            )
        )


def student(design: Design, options: TestOptions, equal_var: bool = True) -> PValues:
    shared: dict[str, Any] = {"strata": design.strata, "covariates": design.covariates}
    shared["alternative"] = options.alternative
    if design.variable is not None:
        return correlation_test(design.values, design.variable, **shared)
    return t_test(design.values, design.first, equal_var=equal_var, **shared)


def welch(design: Design, options: TestOptions) -> PValues:
    return student(design, options, equal_var=False)


def fisher(design: Design, options: TestOptions) -> PValues:
    return exact_tests.fisher_from_matrix(
        design.values, design.first, strata=design.strata, **options.rule
    )


def mann_whitney(design: Design, options: TestOptions) -> PValues:
    return exact_tests.mann_whitney_test(
        design.values, design.first, strata=design.strata, **options.rule
    )


def sign(design: Design, options: TestOptions) -> PValues:
    return exact_tests.sign_test(design.values, **options.rule)


def signed_rank(design: Design, options: TestOptions) -> PValues:
    return exact_tests.signed_rank_test(design.values, **options.rule)
