"""The fixed grid of thresholds at which permuted p-values are counted.

A p-value's bin is the first threshold at or above it, so a lower bin is a smaller p-value.
Counting at a grid needs no sorting, and rounding a fixed family down to it keeps the family fixed.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Bins as Bins
from .._arrays import read_only

# Even steps in sqrt(-log p) are 0.5% at the top, p = 0.49, and 2% at 1e-8. Past 1e-10 they grow.
_FINE = np.linspace(0.845, 4.8, 1440)
_COARSE = np.geomspace(4.8, 26, 96)[1:]
THRESHOLDS = read_only(np.exp(-(np.append(_FINE, _COARSE)[::-1] ** 2)))

UNCOUNTED = len(THRESHOLDS)
"""The bin of a p-value above every threshold, or a missing one."""


def bins_of(pvalues: NDArray[Any]) -> Bins:
    return np.searchsorted(THRESHOLDS, pvalues).astype(np.uint16)
