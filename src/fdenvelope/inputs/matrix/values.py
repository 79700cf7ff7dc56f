"""Arithmetic on a samples-by-features matrix. A sparse one stays sparse, and NaN is missing."""

from typing import Any

import numpy as np

from ..._arrays import Floats, Ints
from ...errors import InputError
from .forms import Matrix

_ENTRIES_AT_ONCE = 1 << 23


def is_sparse(values: Any) -> bool:
    return not isinstance(values, np.ndarray)


def stored(values: Any) -> Any:
    """The entries that may differ from 0."""
    return values.data if is_sparse(values) else values


def refuse_entries(matrix: Matrix, bad: Any, remedy: str) -> None:
    """Raise for the first of the `stored` entries that `bad` marks."""
    if bad.any():
        values, at = matrix.values, int(np.argmax(bad))
        if is_sparse(values):
            sample, feature = np.searchsorted(values.indptr, at, "right") - 1, values.indices[at]
        else:
            sample, feature = divmod(at, values.shape[1])
        value, table = values[sample, feature], matrix.features
        if matrix.id_column:
            place = f"feature {table.frame[int(feature), matrix.id_column]!r}"
        else:
            place = f"row {feature + 1}"
        sample_name = matrix.names[sample]
        raise InputError(f"{table.name}, {place}, sample {sample_name!r}: {value:g} {remedy}")


def _filled(values: Any) -> tuple[Any, Any]:
    """With 0 for each missing value, and which were missing, if any were."""
    missing = np.isnan(stored(values))
    if not missing.any():
        return values, None
    filled = np.where(missing, 0, stored(values))
    return like(values, filled), like(values, missing.astype(np.float64))


def like(values: Any, entries: Any) -> Any:
    if not is_sparse(values):
        return entries
    return type(values)((entries, values.indices, values.indptr), shape=values.shape)


def totals(values: Any) -> Floats:
    return np.asarray(_filled(values)[0].sum(axis=1, dtype=np.float64)).ravel()


def dense(values: Any) -> Floats:
    return np.asarray(values.toarray() if is_sparse(values) else values, np.float64, order="C")


def averaged(values: Any, units: Ints) -> Any:
    """A row for each unit: the mean of the values that its samples have."""
    from scipy.sparse import csr_array

    sizes = np.bincount(units)
    if sizes.max() == 1:
        return values[np.argsort(units)]
    members = csr_array((np.ones(len(units)), (units, np.arange(len(units)))))
    filled, missing = _filled(values)
    means = members @ filled
    if not is_sparse(values):
        counts = sizes[:, None] - (0 if missing is None else members @ missing)
        return _tidied(means / np.where(counts > 0, counts, np.nan), values, within=True)
    means.data /= np.repeat(sizes, np.diff(means.indptr))
    if missing is not None:
        lost = (members @ missing).tocoo()
        counts = sizes[lost.row] - lost.data
        lost.data *= means[lost.row, lost.col] / np.where(counts > 0, counts, np.nan)
        means = means + lost
    return _tidied(means, values, within=True)


def differences(values: Any, first: Ints, second: Ints) -> Any:
    return _tidied(values[first].astype(np.float64) - values[second], values, within=False)


def _tidied(results: Any, values: Any, within: bool) -> Any:
    """Rounding must neither split ties, as of 0.3 - 0.2 and 0.2 - 0.1, nor stir a constant."""
    if is_sparse(values):
        ends = (values.nanmin(axis=0), values.nanmax(axis=0))
        low, high = (end.toarray().ravel()[results.indices] for end in ends)
    else:
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    low, high = low.astype(np.float64), high.astype(np.float64)
    entries = np.clip(stored(results), low, high) if within else stored(results)
    scale = 10.0 ** np.ceil(np.log10(np.maximum(np.abs(low), np.abs(high)) + 1e-300))
    return like(results, np.round(entries / scale, 13) * scale)


def slopes(values: Any, along: Floats | None = None) -> Floats:
    """Each feature's least-squares slope, or without `along` its mean, over the samples it has."""
    filled, missing = _filled(values)
    x = np.ones(values.shape[0]) if along is None else along
    powers = np.array([np.ones(len(x)), x, x * x])
    # A few rows at a time, since the product copies them into double precision.
    step = max(_ENTRIES_AT_ONCE * len(x) // max(stored(values).size, 1), 1)
    blocks = (slice(start, start + step) for start in range(0, len(x), step))
    sum_y, sum_xy = np.asarray(sum(powers[:2, rows] @ filled[rows] for rows in blocks))
    count, sum_x, sum_xx = powers.sum(axis=1)[:, None] - (
        0 if missing is None else powers @ missing
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        if along is None:
            return np.asarray(sum_y / count)
        spread = sum_xx - sum_x**2 / count
        defined = spread > 1e-12 * powers[2].sum()
        return np.where(defined, (sum_xy - sum_x * sum_y / count) / spread, np.nan)
