"""The uniform Wellner inequality of Meah et al.

With h(x) = x (log x - 1) + 1, the count k at or below t has n t h(k / (n t)) at most
2 log(pi^2 / (6 alpha)) + 4 log(1 + log2(1 / t)).
"""

import math

import numpy as np

from .._arrays import Floats, Ints
from .._compiled import kernel, over_rows
from .homogeneous import HomogeneousTest


def limit(size: int | Ints, thresholds: Floats, alpha: float) -> Floats:
    means, limits = size * thresholds, np.empty(len(thresholds))
    base = 2 * (math.log(math.pi**2 / 6) - math.log(alpha))
    over_rows(lambda rows: _solve(means[rows], thresholds[rows], base, limits[rows]), len(limits))
    return limits


@kernel
def _solve(means: Floats, thresholds: Floats, base: float, limits: Floats) -> None:
    for row in range(len(means)):
        mean = means[row]
        if mean == 0:
            limits[row] = 0
            continue
        allowance = base + 4 * math.log(1 - math.log2(thresholds[row]))
        # Bernstein's bound lies above the root, and Newton's method on a convex function stays so.
        count = mean + allowance / 3 + math.sqrt(allowance**2 / 9 + 2 * allowance * mean)
        step = count
        while step > 1e-7 * count:
            excess = count - mean
            slope = math.log1p(excess / mean) if mean > 1 else math.log(count) - math.log(mean)
            step = (count * slope - excess - allowance) / slope
            count -= step
        limits[row] = math.floor(count * (1 + 1e-12))


test = HomogeneousTest(limit)
family = test.family
