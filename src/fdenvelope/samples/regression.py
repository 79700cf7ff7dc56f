"""The t statistic of one column of a linear model, for features that may have gaps.

Every t and correlation test is this with other columns. It gives the observed p-values, and the
permuted ones where no matrix product can.
"""

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._compiled import inlined, kernel

# A share of a sum of squares that only rounding could leave.
_NOTHING = 1e-20
_EXACT_FIT = 1e-26


class Model(NamedTuple):
    strata: Ints
    means: int
    """How many strata have a mean of their own: none in a one-sample test."""
    welch: bool
    """Whether the samples with and without the last column have variances of their own."""


def regress(values: Floats, columns: Floats, model: Model, residuals: bool) -> Floats:
    """Statistics and degrees of freedom, each by permutation and feature. NaN marks no test.

    `values` is features by samples, and `columns` permutations by columns by samples, the tested
    one last. With `residuals`, a feature becomes what the other columns leave of it, at length 1.
    """
    found = np.empty((2, len(columns), len(values)))
    work = np.empty((columns.shape[1] + 3, values.shape[1]))
    _regress(values, columns, model, residuals, work, np.empty((2, model.means)), found)
    return found


@kernel
def _regress(
    values: Floats,
    columns: Floats,
    model: Model,
    residuals: bool,
    work: Floats,
    by_stratum: Floats,
    found: Floats,
) -> None:
    """Gram-Schmidt on the samples that a feature has, with zeros in its gaps."""
    width = columns.shape[1]
    present, centred, left = work[width], work[width + 1], work[width + 2]
    shares, means, tested = by_stratum[0], by_stratum[1], work[width - 1]
    last_was_whole = False
    for feature in range(len(values)):
        row = values[feature]
        count = _scaled(row, present, centred)
        same_basis = last_was_whole and count == len(row) and len(columns) == 1
        last_was_whole = count == len(row)
        if not same_basis:
            occupied = _shares(present, model, shares)
        _centre(centred, present, model, shares, means)
        total = _dot(centred, centred)
        for permutation in range(len(columns)):
            if not same_basis:
                rank = 0
                for column in range(width):
                    for sample in range(len(row)):
                        work[column, sample] = (
                            columns[permutation, column, sample] * present[sample]
                        )
                    _centre(work[column], present, model, shares, means)
                    before = _dot(work[column], work[column])
                    testable = _made_orthonormal(work[column], work[:column], before) > 0
                    rank += testable
            for sample in range(len(row)):
                left[sample] = centred[sample]
            varies = _made_orthonormal(left, work[: width - 1], total) > 0
            if residuals:
                for sample in range(len(row)):
                    row[sample] = left[sample] if present[sample] else np.nan
            effect = _remove(left, tested)
            freedom = float(count - occupied - rank)
            variance = _dot(left, left) / freedom
            if model.welch:
                variance, freedom = _welch(work, columns[permutation, width - 1], model, shares)
            if not (testable and varies and freedom > 0):
                effect, freedom = np.nan, 1.0
            found[0, permutation, feature] = effect / math.sqrt(variance * (variance > _EXACT_FIT))
            found[1, permutation, feature] = freedom


@inlined
def _scaled(row: Floats, present: Floats, scaled: Floats) -> int:
    """Brings a feature near 1 by a power of two, which is exact. Returns its count of samples."""
    count, largest = 0, 0.0
    for sample in range(len(row)):
        has = row[sample] == row[sample]
        present[sample], scaled[sample] = has, row[sample] if has else 0.0
        count += has
        largest = max(largest, abs(scaled[sample]))
    if largest > 1e100 or largest < 1e-100:
        for sample in range(len(row)):
            scaled[sample] *= 2.0**-600 if largest > 1 else 2.0**600
    return count


@inlined
def _shares(present: Floats, model: Model, shares: Floats) -> int:
    """One over the size of each stratum. Returns how many have a sample."""
    occupied = 0
    for stratum in range(model.means):
        shares[stratum] = 0.0
    for sample in range(len(present) if model.means else 0):
        shares[model.strata[sample]] += present[sample]
    for stratum in range(model.means):
        occupied += shares[stratum] > 0
        shares[stratum] = 1 / max(shares[stratum], 1.0)
    return occupied


@inlined
def _centre(row: Floats, present: Floats, model: Model, shares: Floats, means: Floats) -> None:
    """A member of the stratum is taken off first, so that a constant becomes exactly 0."""
    if model.means == 1:
        first = 0
        while first < len(row) - 1 and not present[first]:
            first += 1
        shift = row[first]
        for sample in range(len(row)):
            row[sample] -= shift * present[sample]
        shift = _dot(row, present) * shares[0]
        for sample in range(len(row)):
            row[sample] -= shift * present[sample]
    elif model.means:
        for averaging in (False, True):
            for stratum in range(model.means):
                means[stratum] = 0.0
            for sample in range(len(row)):
                stratum = model.strata[sample]
                if averaging:
                    means[stratum] += row[sample] * shares[stratum]
                elif present[sample]:
                    means[stratum] = row[sample]
            for sample in range(len(row)):
                row[sample] -= means[model.strata[sample]] * present[sample]


@inlined
def _made_orthonormal(row: Floats, basis: Floats, before: float) -> float:
    """Returns the scale, which is 0 if the basis leaves nothing of the squared length `before`."""
    for column in range(len(basis)):
        _remove(row, basis[column])
    after = _dot(row, row) if len(basis) else before
    scale = 1 / math.sqrt(after) if after > _NOTHING * before else 0.0
    for sample in range(len(row)):
        row[sample] *= scale
    return scale


@inlined
def _remove(row: Floats, direction: Floats) -> float:
    amount = _dot(row, direction)
    for sample in range(len(row)):
        row[sample] -= amount * direction[sample]
    return amount


@inlined
def _dot(left: Floats, right: Floats) -> float:
    """Two sums, so that neither waits for the other."""
    even, odd = 0.0, 0.0
    for pair in range(len(left) // 2):
        even += left[2 * pair] * right[2 * pair]
        odd += left[2 * pair + 1] * right[2 * pair + 1]
    return even + odd + (left[-1] * right[-1] if len(left) % 2 else 0.0)


@inlined
def _welch(work: Floats, first: Floats, model: Model, shares: Floats) -> tuple[float, float]:
    """Each group's variance, on its own degrees of freedom, combined as Satterthwaite does."""
    width = len(work) - 3
    present, left, tested = work[width], work[width + 2], work[width - 1]
    weight_1 = weight_2 = squares_1 = squares_2 = freedom_1 = freedom_2 = 0.0
    for sample in range(len(left)):
        free = present[sample] * (1 - shares[model.strata[sample]])
        for column in range(width):
            free -= work[column, sample] ** 2
        one, other = first[sample], 1 - first[sample]
        weight, square = tested[sample] ** 2, left[sample] ** 2
        weight_1, weight_2 = weight_1 + one * weight, weight_2 + other * weight
        squares_1, squares_2 = squares_1 + one * square, squares_2 + other * square
        freedom_1, freedom_2 = freedom_1 + one * free, freedom_2 + other * free
    if min(freedom_1, freedom_2) < 1e-6:
        return 1.0, 0.0
    part_1, part_2 = weight_1 * squares_1 / freedom_1, weight_2 * squares_2 / freedom_2
    if part_1 + part_2 <= _EXACT_FIT:
        return 0.0, 1.0
    return part_1 + part_2, (part_1 + part_2) ** 2 / (part_1**2 / freedom_1 + part_2**2 / freedom_2)
