"""Katsevich and Ramdas' inequality: fewer than c (1 + n t) lie at or below t."""

import math

import numpy as np

from .._arrays import Floats, Ints
from ..errors import InputError
from .homogeneous import ROUND_UP, HomogeneousTest


def constant(alpha: float) -> float:
    return -math.log(alpha) / math.log1p(-math.log(alpha)) * ROUND_UP


def limit(size: int | Ints, thresholds: Floats, alpha: float) -> Floats:
    if alpha >= 0.31:
        raise InputError(
            f"alpha is {alpha}; 'kr' is proved only below 0.31, and 'hazard-kr' for any alpha"
        )
    return np.ceil(constant(alpha) * (1 + size * thresholds)) - 1


test = HomogeneousTest(limit)
family = test.family
