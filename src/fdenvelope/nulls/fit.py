"""What a linear model found for each feature, beside its p-value."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints


class Prior(NamedTuple):
    """The distribution of the true variances, to which each feature's own is drawn."""

    degrees_of_freedom: float
    """Infinite if the features' variances differ by no more than chance."""
    variance: float


@dataclass(frozen=True, eq=False)
class Fit:
    """One number for each feature, or NaN where its samples cannot give one.

    Attributes
    ----------
    mean
        Of the values that it has, without weights.
    effect, standard_error
        In the contrast's own units: the first group's mean less the other's, a slope, or a mean.
        An F test has neither.
    statistic
        t or F.
    degrees_of_freedom
        Of the variance, with the prior's.
    prior
        If the variances are moderated.
    """

    mean: Floats
    effect: Floats | None
    standard_error: Floats | None
    statistic: Floats
    degrees_of_freedom: Floats
    prior: Prior | None = None

    def take(self, features: Ints) -> "Fit":
        arrays = {name: one for name, one in vars(self).items() if isinstance(one, np.ndarray)}
        return replace(self, **{name: one[features] for name, one in arrays.items()})  # type: ignore[arg-type]
