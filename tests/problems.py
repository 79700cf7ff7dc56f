"""Small random problems, full of ties and zeros, each with its cdfs written out plainly."""

from dataclasses import dataclass

import numpy as np
import pytest

import fdenvelope as fde
from fdenvelope.nulls.supplied import supplied_nulls

POINTS = np.array([0, 1e-5, 7e-4, 0.0031, 0.0083, 0.0127, 0.0311, 0.073, 0.131, 0.337, 0.61, 0.97])

# A few p-values that all happen to be small draw this warning. test_doubtful_input.py tests it.
may_look_cut = pytest.mark.filterwarnings("ignore:every p-value is at most")


@dataclass
class Problem:
    tests: fde.PValues
    p: np.ndarray
    cdfs: list
    grid: np.ndarray  # Every point at which a discrete cdf jumps.
    alpha: float

    def F(self, t):
        return np.array([cdf(t) for cdf in self.cdfs])


def unrounded(p, supports, cdfs=None, index=None):
    """`PValues` would take a support point of 0 for a rounded one."""
    return fde.PValues.from_parts(np.array(p), *supplied_nulls(len(p), supports, cdfs, index))


def step_cdf(support):
    return lambda t: max((point for point in support if point <= t), default=0.0)


def discrete(seed, most=12):
    rng = np.random.default_rng(seed)
    size = rng.integers(1, most + 1)
    shared = [
        np.append(np.sort(rng.choice(POINTS, rng.integers(0, 9), replace=False)), 1.0)
        for _ in range(rng.integers(1, 7))
    ]
    index = rng.integers(len(shared), size=size)
    signal = rng.choice([1, 2, 4])
    p = np.array([shared[k][int(len(shared[k]) * rng.random() ** signal)] for k in index])
    tests = unrounded(p, shared, index=index)
    alpha = float(rng.choice([0.05, 0.113, 0.29]))
    return Problem(tests, p, [step_cdf(shared[k]) for k in index], np.append(POINTS, 1), alpha)


def bent(t):
    return np.sqrt(t) * t


def mixed(seed, most=12):
    """Discrete, uniform and function nulls, all weighted."""
    rng = np.random.default_rng([seed, 1])
    base = discrete(seed, most)
    kinds = rng.integers(3, size=len(base.p))
    weights = rng.choice([0, 0.37, 1, 1, 2.3], size=len(base.p))
    supports = [base.tests.support(i) if kind == 0 else None for i, kind in enumerate(kinds)]
    functions = [bent if kind == 2 else None for kind in kinds]
    tests = unrounded(base.p, supports, functions).weighted(weights)

    def cdf_of(i):
        plain = [base.cdfs[i], lambda t: t, bent][kinds[i]]
        nudge = 1 + 1e-15 * (kinds[i] == 0)
        return lambda t: 1.0 if t == 1 else plain(min(1, weights[i] * t * nudge)) * (weights[i] > 0)

    p = np.array([min(1, x / w) if w else 1.0 for x, w in zip(base.p, weights, strict=True)])
    return Problem(tests, p, [cdf_of(i) for i in range(len(p))], None, base.alpha)
