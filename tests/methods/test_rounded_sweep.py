"""Long supports are swept with each F rounded up, which may only raise a bound, and barely."""

import numpy as np
import pytest

import fdenvelope as fde
from fdenvelope.methods import rounded_sweep


@pytest.fixture(scope="module")
def tests():
    rng = np.random.default_rng(0)
    trials = rng.integers(1, 3000, 300)
    successes = rng.binomial(trials, np.where(np.arange(300) < 100, 0.36, 0.3))
    return fde.binomial_test(successes, trials, 0.3, alternative="greater")


@pytest.fixture(scope="module")
def on_the_edges():
    """On points of the grid, the doubles on each side of them, and 1."""
    points = [np.nextafter(at, to) for at in (2.0**-20, 0.25, 0.5, 0.75) for to in (0, at, 1)]
    points += [1 - 2.0**-53, 1.0]
    return fde.PValues(points, supports=[[one, 1] for one in points])


@pytest.mark.parametrize("family", ["tests", "on_the_edges"])
def test_each_cdf_is_raised_by_less_than_the_grid_or_to_the_floor(family, request):
    tests = request.getfixturevalue(family)
    sweep = rounded_sweep.rounded_sweep(tests, 1e-9)
    slots, done = np.zeros(len(tests.nulls), dtype=int), 0
    for threshold, end in zip(tests.ranking.thresholds, sweep.jump_ends, strict=True):
        slots[sweep.jump_nulls[done:end]], done = sweep.jump_slots[done:end], end
        exact, rounded = tests.nulls.cdfs(threshold), sweep.values[slots]
        assert (rounded >= exact).all()
        assert (rounded - exact <= 1.001e-9 + np.minimum(exact, 1 - exact) / 4096).all()


@pytest.mark.parametrize("method", ["hazard", "hazard-simes", "hazard-kr"])
def test_bounds_barely_rise(tests, method, monkeypatch):
    exact = fde.envelope(tests, method=method).curve().max_false
    monkeypatch.setattr(rounded_sweep, "FROM_POINTS", 0)
    assert rounded_sweep.has_long_supports(tests)
    rise = fde.envelope(tests, method=method).curve().max_false - exact
    assert rise.min() >= 0 and rise.max() <= 1
