"""Moderated variances: each feature's is drawn towards a prior that all the features give.

The prior is a scaled inverse chi-squared distribution, fitted by the moments of the variances'
logarithms (Smyth, 2004, section 6.2).
"""

import math

import numpy as np

from .._arrays import Floats
from ..errors import InputError
from ..nulls.fit import Prior

_LEAST_FEATURES = 3
# A variance of 0 has no logarithm, so none counts for less than this share of the median.
_LEAST_SHARE = 1e-5


def prior_of(variances: Floats, freedoms: Floats) -> Prior:
    from scipy.optimize import brentq
    from scipy.special import digamma, polygamma

    variances, halves = variances[freedoms > 0], freedoms[freedoms > 0] / 2
    varying = variances[variances > 0]
    if len(varying) < _LEAST_FEATURES:
        raise InputError(
            f"too few features to estimate a prior for the variances: {len(varying):,} have a "
            f"residual variance, and it takes at least {_LEAST_FEATURES}. Give more features, or "
            "use the ordinary t-test, without moderation"
        )
    if not np.median(variances):  # Constants would then be all that the prior describes.
        variances, halves = varying, halves[variances > 0]
    variances = np.maximum(variances, _LEAST_SHARE * np.median(variances))
    distinct, which = np.unique(halves, return_inverse=True)
    logs = np.log(variances) - (digamma(distinct) - np.log(distinct))[which]
    excess = logs.var(ddof=1) - polygamma(1, distinct)[which].mean()
    if excess <= 1e-12:
        return Prior(math.inf, float(variances.mean()))
    # The trigamma function lies between 1/x and 1/x + 1/x^2.
    half = brentq(lambda x: polygamma(1, x) - excess, 0.5 / excess, 2 / excess + 1)
    return Prior(2 * half, float(np.exp(logs.mean() + digamma(half) - np.log(half))))


def weight_of(prior: Prior) -> float:
    """Its degrees of freedom, or for infinitely many, enough to leave a feature's own no say."""
    return min(prior.degrees_of_freedom, 1e18)
