"""Permuted t and F statistics from matrix products.

Features have length 1, and they and the labels are rounded to grids on which no partial sum has
more bits than its type can hold. So every product is exact, in any order of summation and on any
number of threads. What that rounding can do to a statistic is added back, so that a permutation
which ties with the identity is never below it.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .._compiled import inlined, kernel
from .levels import Levels
from .student import StudentTable, look_up

FEATURE_STEP, LABEL_STEP = 2.0**-24, 2.0**-28
_MOST_IN_SINGLE_PRECISION = 255


def on_grid(values: Floats, step: float) -> Floats:
    """Overwrites numbers of at most 1. Adding a large number drops their last bits."""
    shift = 1.5 * 2.0**52 * step
    values += shift
    values -= shift
    return values


class Projection(NamedTuple):
    """The squared statistic is `scale` u^2 / (`totals` - u^2 - what the nuisance explains)."""

    tested: int
    """How many of the last columns u is the projection on."""
    scale: float
    totals: Floats
    """Each feature's sum of squares, which is 1, and the prior's."""
    side: int


def projected(basis: Floats, values: Floats) -> tuple[Floats, float]:
    """By permutation, column and feature, and the most that they are out by."""
    samples = values.shape[1]
    products = (basis.reshape(-1, samples) @ values.T).reshape(*basis.shape[:2], len(values))
    return products, math.sqrt(samples) * FEATURE_STEP


def from_products(
    products: Floats, form: Projection, slack: float, table: StudentTable, levels: Levels
) -> None:
    """For features that have every value. No product is out by more than `slack`."""
    row = np.zeros((2, levels.shape[1]), dtype=np.float32)  # The table has only one row.
    _project(products, form, slack, table, row, row.view(np.int32), levels)


def by_moments(
    first: Floats, values: Floats, welch: bool, side: int, table: StudentTable, levels: Levels
) -> None:
    """For two groups and nothing else. `first` marks one of them under each permutation."""
    samples, missing = first.shape[1], np.isnan(values)
    kind: Any = np.float64
    step = FEATURE_STEP
    moments = np.stack([values, np.square(values)])
    if samples <= _MOST_IN_SINGLE_PRECISION:  # Twice as fast, and exact on a coarser grid.
        kind, step = np.float32, FEATURE_STEP * 2 ** math.ceil(math.log2(samples + 1) / 2)
        on_grid(moments[0], step)
        on_grid(moments[1], 2 * FEATURE_STEP)
    labels = np.vstack([first, np.ones(samples)], dtype=kind)  # The last row gives the totals.
    if missing.any():
        moments[:, missing] = 0.0
        counts = labels @ (~missing).T.astype(kind)
    else:
        counts = np.repeat(labels[-2:].sum(axis=1, keepdims=True), len(values), axis=1)
    sums, squares = (labels @ moment.T for moment in moments.astype(kind, copy=False))
    row = np.empty((2, len(values)), dtype=np.float32)
    slacks = 2 * step, 4 * math.sqrt(samples) * step
    _compare_means(
        (counts, sums, squares), welch, side, slacks, table, row, row.view(np.int32), levels
    )


def from_statistics(
    statistics: Floats, freedoms: Floats, side: int, table: StudentTable, levels: Levels
) -> None:
    """For those of rounded features. With no test there is no level."""
    extents = np.fmax(side * statistics if side else np.abs(statistics), -1.0)
    with np.errstate(over="ignore"):
        squares = np.maximum(extents * (1 + 1e-4) + 1e-4, 0.0) ** 2
        rows = np.stack([squares, freedoms], axis=1).astype(np.float32)
    _look_up_rows(table, rows.view(np.int32), levels)


@kernel
def _project(
    products: Floats,
    form: Projection,
    slack: float,
    table: StudentTable,
    row: NDArray[Any],
    bits: NDArray[Any],
    levels: Levels,
) -> None:
    others, totals = products.shape[1] - form.tested, form.totals
    for permutation in range(len(levels)):
        explained, tested = products[permutation, 0], products[permutation, others]
        _sum_squares(products[permutation, :others], slack)
        squares = row[0]
        if form.tested > 1:
            _sum_squares(products[permutation, others:], slack)
        for feature in range(len(tested)):
            signed = tested[feature]
            if form.tested == 1:
                signed = _extent(signed, form.side, slack) ** 2
            left = totals[feature] - signed - (explained[feature] if others else 0.0)
            squares[feature] = signed * form.scale / max(left, 1e-20)
        look_up(table, bits[0], bits[1], levels[permutation])


@kernel
def _compare_means(
    moments: tuple[NDArray[Any], NDArray[Any], NDArray[Any]],
    welch: bool,
    side: int,
    slacks: tuple[float, float],
    table: StudentTable,
    row: NDArray[Any],
    bits: NDArray[Any],
    levels: Levels,
) -> None:
    """The last row of each moment is its total. With none missing, one row of counts serves."""
    all_counts, all_sums, all_squares = moments[0][-1], moments[1][-1], moments[2][-1]
    statistics, freedoms, (in_means, in_squares) = row[0], row[1], slacks
    for permutation in range(len(levels)):
        counts = moments[0][min(permutation, len(moments[0]) - 2)]
        sums, squares = moments[1][permutation], moments[2][permutation]
        for feature in range(len(sums)):
            n_1, sum_1 = np.float64(counts[feature]), np.float64(sums[feature])
            n_2, sum_2 = all_counts[feature] - n_1, all_sums[feature] - sum_1
            squares_1 = np.float64(squares[feature])
            # Each of these is n times a group's sum of squares about its mean.
            spread_1 = max(n_1 * (squares_1 - in_squares) - sum_1**2, 1e-20)
            spread_2 = max(n_2 * (all_squares[feature] - squares_1 - in_squares) - sum_2**2, 1e-20)
            # The difference and its standard error are both multiplied by n_1 n_2.
            extent = _extent(sum_1 * n_2 - sum_2 * n_1, side, in_means * n_1 * n_2) ** 2
            if welch:
                weight_1, weight_2 = n_2**2 * (n_2 - 1), n_1**2 * (n_1 - 1)
                part_1, part_2 = spread_1 * weight_1, spread_2 * weight_2
                both = (n_1 - 1) * (n_2 - 1)
                extent, error = extent * both, part_1 + part_2
                # Satterthwaite's ratio, from the most for its top and the least for its bottom.
                most = error + 2 * in_squares * (n_1 * weight_1 + n_2 * weight_2)
                freedom = most**2 * both / (part_1**2 * (n_2 - 1) + part_2**2 * (n_1 - 1))
                freedom = min(freedom, n_1 + n_2 - 2)
            else:
                freedom = n_1 + n_2 - 2
                extent, error = extent * freedom, (spread_1 * n_2 + spread_2 * n_1) * (n_1 + n_2)
            testable = min(n_1, n_2) > welch and n_1 + n_2 > 2
            statistics[feature] = extent / error if testable else 0.0
            freedoms[feature] = freedom if testable else 1.0
        look_up(table, bits[0], bits[1], levels[permutation])


@inlined
def _sum_squares(products: Floats, slack: float) -> None:
    """Into the first row."""
    if len(products):
        total = products[0]
        for feature in range(len(total)):
            total[feature] = (abs(total[feature]) + slack) ** 2
        for column in range(1, len(products)):
            part = products[column]
            for feature in range(len(total)):
                total[feature] += (abs(part[feature]) + slack) ** 2


@inlined
def _extent(effect: float, side: int, slack: float) -> float:
    return max((side * effect if side else abs(effect)) + slack, 0.0)


@kernel
def _look_up_rows(table: StudentTable, bits: NDArray[Any], levels: Levels) -> None:
    for permutation in range(len(levels)):
        look_up(table, bits[permutation, 0], bits[permutation, 1], levels[permutation])
