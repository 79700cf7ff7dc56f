"""Student's, Welch's and Pearson's tests of each feature of a matrix."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, Ints, as_numbers, pandas_index
from ..errors import InputError, check_choice
from ..nulls.distributions import Nulls
from ..nulls.labels import labels_for
from ..nulls.pvalues import PValues
from .inputs import covariate_columns, finite_numbers, in_first_group, one_per_sample
from .linear import LinearSamples, orthonormal
from .swaps import Swaps, shuffles, sign_flips

Alternative = Literal["two-sided", "less", "greater"]

_SIDES = {"two-sided": 0, "less": -1, "greater": 1}
_COLLINEAR = 1e-7


def t_test(
    matrix: ArrayLike,
    groups: Any = None,
    *,
    equal_var: bool = True,
    first: Any = None,
    strata: Any = None,
    covariates: Any = None,
    alternative: Alternative = "two-sided",
    names: Any = None,
) -> PValues:
    """The t-test of each column of a samples-by-features matrix.

    The result remembers its samples, so `envelope` can permute them. The p-values are SciPy's,
    but for two cases that would give NaN or 0. A feature that is constant, or has too few samples,
    gets 1. One that is constant within each group gets the chance that permutation makes it so.

    Parameters
    ----------
    matrix
        An array, a frame or a SciPy sparse matrix, with a row for each sample. NaN is a gap: each
        feature is tested on the samples that it has.
    groups
        A label for each sample. Without it, each column is tested for a mean of zero; for pairs,
        pass their differences.
    equal_var
        True for Student's pooled test, and False for Welch's.
    first
        The label of the first group, by default that of the first sample, or True in a mask.
        Among more than two labels, it is tested against all the rest.
    strata
        The batch of each sample. Each batch has its own mean, and labels move only within it.
    covariates
        One column, or an array, frame or dict of columns, to allow for. A column of labels becomes
        indicators. Permutation is then approximate, and the envelope says so.
    alternative
        "greater" tests for a higher mean in the first group, or for a mean above zero.
    names
        Of the features, by default the columns of a frame.

    >>> t_test([[5.1], [4.9], [5.6], [3.8], [4.1], [4.4]], list("aaabbb")).pvalues.round(4).tolist()
    [0.0153]
    """
    features, index = _features_of(matrix), pandas_index(matrix)
    samples = features.shape[1]
    others = covariate_columns(covariates, samples, index)
    if groups is None:
        if strata is not None or first is not None:
            raise InputError("strata and first need groups; a one-sample test flips signs instead")
        tested, design = np.ones(samples), sign_flips(samples)
    else:
        tested = in_first_group(groups, matrix, first).astype(np.float64)
        design = shuffles(_kinds(tested, others), strata, index, "groups are", tested)
        if not equal_var and min(tested.sum(), samples - tested.sum()) < 2:
            raise InputError("Welch's test needs two samples in each group; use the pooled test")
    columns = _model_columns([*others, ("the grouping", tested)], design)
    welch = groups is not None and not equal_var
    return _tests(
        matrix, names, LinearSamples(features, columns, design, welch, _side(alternative))
    )


def correlation_test(
    matrix: ArrayLike,
    variable: ArrayLike,
    *,
    strata: Any = None,
    covariates: Any = None,
    alternative: Alternative = "two-sided",
    names: Any = None,
) -> PValues:
    """Pearson's test of each column of a samples-by-features matrix against one variable.

    With strata or covariates it tests the partial correlation. The p-values are SciPy's, with the
    exceptions that `t_test` lists.

    Parameters
    ----------
    matrix
        An array, a frame or a SciPy sparse matrix, with a row for each sample. NaN is a gap: each
        feature is tested on the samples that it has.
    variable
        A number for each sample, such as an age or a dose.
    strata, covariates, names
        As for `t_test`.
    alternative
        "greater" tests for a positive correlation.

    >>> correlation_test([[1.2], [1.9], [3.4], [3.6], [5.3]], [1, 2, 3, 4, 5]).pvalues.round(4)
    array([0.0037])
    """
    features, index = _features_of(matrix), pandas_index(matrix)
    samples = features.shape[1]
    tested = finite_numbers("variable", one_per_sample("variable", variable, samples, index))
    if (tested == tested[0]).all():
        raise InputError(f"variable is {tested[0]:g} for every sample; it must vary")
    others = covariate_columns(covariates, samples, index)
    design = shuffles(_kinds(tested, others), strata, index, "variable is", tested)
    columns = _model_columns([*others, ("the variable", tested)], design)
    return _tests(
        matrix, names, LinearSamples(features, columns, design, False, _side(alternative))
    )


def _features_of(matrix: Any) -> Any:
    """A row for each feature. A dense matrix is not copied, even in single precision."""
    if hasattr(matrix, "obs") and hasattr(matrix, "var_names"):
        raise InputError(
            'for an AnnData, call fde.analyse(adata, groups="COLUMN", test="t"), or pass '
            'adata.X and adata.obs["COLUMN"]'
        )
    if hasattr(matrix, "tocsr"):
        features = matrix.T.tocsr(copy=True)
    elif type(matrix) is np.ndarray and matrix.dtype.kind in "fb":
        features = matrix.T
    else:
        features = as_numbers("matrix", matrix).T
    if features.ndim != 2 or not min(features.shape):
        raise InputError(
            f"matrix has shape {features.shape[::-1]}; it needs a row per sample and a column "
            "per test"
        )
    return features


def _side(alternative: Alternative) -> int:
    check_choice("alternative", alternative, _SIDES)
    return _SIDES[alternative]


def _kinds(tested: Floats, others: list[tuple[str, Floats]]) -> Ints:
    rows = np.column_stack([tested, *(column for _, column in others)])
    return np.unique(rows, axis=0, return_inverse=True)[1].ravel()


def _model_columns(named: list[tuple[str, Floats]], design: Swaps) -> Floats:
    columns = np.array([column for _, column in named])
    if design.flips:  # The mean is tested at the covariates' own means.
        columns[:-1] -= columns[:-1].mean(axis=1, keepdims=True)
    columns /= np.maximum(np.abs(columns).max(axis=1, keepdims=True), 1e-300)
    needed = len(columns) + 1 + (0 if design.flips else design.strata.max() + 1)
    if len(design) < needed:
        raise InputError(
            f"there are {len(design):,} samples, and this model needs at least {needed:,}; "
            "add samples, or give fewer covariates or strata"
        )
    for (name, column), share in zip(named, orthonormal(columns, design)[1], strict=True):
        constant = (column == column[0]).all() and name.startswith("covariate")
        if constant or share < _COLLINEAR:
            earlier = "the strata and " * design.stratified + "the covariates before it"
            fault = "is the same for every sample" if constant else f"is collinear with {earlier}"
            if not name.startswith("covariate"):
                fault = fault.removesuffix(" before it")
            raise InputError(f"{name} {fault}, so its effect cannot be told; leave a covariate out")
    return columns


def _tests(matrix: Any, names: Any, samples: LinearSamples) -> PValues:
    size = len(samples)
    labels = labels_for(None, getattr(matrix, "columns", None) if names is None else names, size)
    uniform = Nulls.linear(np.ones(1))
    tests = PValues.from_parts(samples.pvalues, uniform, np.zeros(size, dtype=np.int32), labels)
    tests.samples = samples
    return tests
