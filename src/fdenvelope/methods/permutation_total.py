"""`permutation-total`: the permutations are spent on large sets, and on the total.

Every boundary allows a few nulls at even the least threshold, so it gives up the first ranks. The
rest is the count expected, a margin for independent tests, and one that grows with dependence.
The constants were tuned on simulations, and affect power only.
"""

import numpy as np

from .._arrays import Ints
from ..nulls.permutable import Permuted
from ..nulls.pvalues import PValues
from ..samples.levels import THRESHOLDS
from ..samples.resampling import Resampling
from ..samples.tally import Counts
from .bending import clock_of
from .permutation import calibrated

def family(
    tests: PValues, alpha: float, adaptive: bool, samples: Permuted, resampling: Resampling
) -> Ints:
    found = calibrated(allowed_counts(tests), samples, tests, alpha, adaptive, resampling)
    return found.limits[tests.ranking.ranks - 1]


def allowed_counts(tests: PValues) -> Counts:
    m=tests.count;T=THRESHOLDS
    TH = np.sinh(np.linspace(0,12,700))[:,None]*.004
    z=m*T + 1.86*np.sqrt(m*T) + np.exp(2.06)*(m/4096)**.82 + m*TH*T**.85
    z[-1]=m
    return np.minimum(z,m).astype(np.int32)
