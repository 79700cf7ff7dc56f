"""The tests of the catalogue, each on values that are ready for it."""

from typing import Any, NamedTuple

from ... import exact_tests
from ...nulls.pvalues import PValues
from ...samples.fitting import fitted_tests
from ...samples.model import Model
from ..options import TestOptions
from .comparison import Comparison


class Prepared(NamedTuple):
    values: Any  # Samples by features; for pairs, their differences.
    comparison: Comparison
    model: Model | None  # Of one contrast, if the test is linear.


def student(data: Prepared, options: TestOptions, moderate: bool = False) -> PValues:
    assert data.model is not None
    return fitted_tests(
        data.values, data.model, moderated=moderate, alternative=options.alternative
    )


def moderated(data: Prepared, options: TestOptions) -> PValues:
    return student(data, options, moderate=True)


def fisher(data: Prepared, options: TestOptions) -> PValues:
    return exact_tests.fisher_from_matrix(
        data.values, data.comparison.groups, strata=data.comparison.strata, **options.rule
    )


def mann_whitney(data: Prepared, options: TestOptions) -> PValues:
    return exact_tests.mann_whitney_test(
        data.values, data.comparison.groups, strata=data.comparison.strata, **options.rule
    )


def sign(data: Prepared, options: TestOptions) -> PValues:
    return exact_tests.sign_test(data.values, **options.rule)


def signed_rank(data: Prepared, options: TestOptions) -> PValues:
    return exact_tests.signed_rank_test(data.values, **options.rule)
