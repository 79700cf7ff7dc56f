"""Checks on what says how the samples were collected: groups, strata and covariates."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import (
    Bools,
    Floats,
    as_numbers,
    check_same_order,
    codes_of,
    is_missing,
    pandas_index,
)
from ..errors import InputError, did_you_mean


def one_per_sample(argument: str, values: Any, samples: int, index: Any = None) -> NDArray[Any]:
    """`index` is the pandas index of the matrix, if it has one."""
    check_same_order(argument, values, index)
    plain = not hasattr(values, "__array__") and not isinstance(values, str)
    # NumPy would turn a NaN in a list of text into the label "nan".
    mixed = plain and np.iterable(values) and len({type(one) for one in values}) > 1
    given = np.asarray(values, dtype=object if mixed else None)
    if given.shape != (samples,):
        raise InputError(
            f"{argument} has shape {given.shape}; it needs {samples} values, one a sample. The "
            "matrix needs a row for each sample: if its rows are features, pass its transpose, .T"
        )
    kind = given.dtype.kind
    missing = np.isnan(given) if kind in "fmM" else np.zeros(samples, dtype=np.bool_)
    if kind == "O":
        missing = np.array([is_missing(one) for one in given])
    if missing.any():
        raise InputError(
            f"{argument} is missing for {missing.sum():,} of {samples:,} samples, first at "
            f"position {np.argmax(missing)}; fill it in, or leave those samples out"
        )
    return given


def in_first_group(groups: Any, matrix: Any, first: Any) -> Bools:
    """Which samples have the label `first`: by default the first sample's, or True in a mask."""
    samples = matrix.shape[0] if hasattr(matrix, "shape") else len(matrix)
    labels = one_per_sample("groups", groups, samples, pandas_index(matrix))
    distinct = list(dict.fromkeys(labels.tolist()))
    if len(distinct) < 2 or (len(distinct) > 2 and first is None):
        remedy = ". Keep the samples of two, or name one with first= to test it against the rest"
        raise InputError(
            f"the group labels are {distinct[:5]}; there must be exactly two"
            + remedy * (len(distinct) > 2)
        )
    if first is None:
        first = True if {type(one) for one in distinct} == {bool} else distinct[0]
    if first not in distinct:
        raise InputError(
            f"the first group is {first!r}; it must be one of {distinct[:20]}."
            + did_you_mean(str(first), map(str, distinct))
        )
    return np.asarray(labels == first)


def covariate_columns(covariates: Any, samples: int, index: Any) -> list[tuple[str, Floats]]:
    """Named columns of numbers. One of labels gives an indicator for each label but the first."""
    if covariates is None:
        return []
    if hasattr(covariates, "columns"):
        named = [(name, covariates[name]) for name in covariates.columns]
    elif isinstance(covariates, dict):
        named = list(covariates.items())
    elif np.ndim(covariates) == 2:
        table = np.asarray(covariates, dtype=None if hasattr(covariates, "dtype") else object)
        named = list(enumerate(table.T))
    else:
        named = [(getattr(covariates, "name", None) or 0, covariates)]
    columns = []
    for name, values in named:
        argument = f"covariate {name!r}"
        given = one_per_sample(argument, values, samples, index)
        categorical = str(getattr(values, "dtype", "")) == "category"
        if categorical or any(isinstance(one, str) for one in given.tolist()):
            codes = codes_of(given)
            labels = range(1, max(codes.max(), 1) + 1)
            columns += [(argument, (codes == label).astype(np.float64)) for label in labels]
        else:
            columns.append((argument, finite_numbers(argument, given)))
    return columns


def finite_numbers(argument: str, values: NDArray[Any]) -> Floats:
    numbers = as_numbers(argument, values).astype(np.float64)
    if not np.isfinite(numbers).all():
        place = np.argmin(np.isfinite(numbers))
        raise InputError(f"{argument} is {numbers[place]} at position {place}; it must be finite")
    return numbers
