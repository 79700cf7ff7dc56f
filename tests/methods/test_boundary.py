import math

import naive
import numpy as np
import pytest
from scipy import stats

from fdenvelope.methods.boundary import HEAD, crossing_probability, curved_boundary


@pytest.mark.parametrize("alpha", [1e-9, 0.05, 0.5])
def test_straight_boundary_gives_alpha(alpha):
    assert alpha <= crossing_probability(np.arange(1, 2001) * alpha, 1e-25) <= alpha * (1 + 1e-8)


def test_other_closed_forms():
    assert crossing_probability(np.array([0.3])) == pytest.approx(1 - math.exp(-0.3))
    only_last = np.append(np.zeros(29), 20.0)
    assert crossing_probability(only_last) == pytest.approx(stats.gamma.cdf(20, 30))


def test_crossing_probability_is_never_below_its_twin():
    rng = np.random.default_rng(0)
    for size in rng.integers(1, 120, size=30):
        boundary = np.cumsum(
            rng.exponential(rng.uniform(0.1, 0.9), size) * (rng.random(size) < 0.8)
        )
        exact = naive.crossing_probability(boundary)
        assert exact - 1e-14 <= crossing_probability(boundary) <= exact + 1e-9
        assert exact - 1e-14 <= crossing_probability(boundary, negligible=1e-3)


@pytest.mark.parametrize("alpha", [1e-6, 0.05, 0.5, 0.99])
@pytest.mark.parametrize("size", [1, 2, 7, 128])
def test_curved_boundary_spends_all_of_alpha(size, alpha):
    boundary = curved_boundary(size, alpha)
    assert (np.diff(boundary) >= 0).all()
    assert 0.999 * alpha < naive.crossing_probability(boundary) <= alpha


@pytest.mark.parametrize("alpha", [1e-40, 0.05, 0.9])
def test_boundary_with_its_tail_stays_within_alpha(alpha):
    boundary = curved_boundary(10 * HEAD, alpha)
    assert (np.diff(boundary) >= 0).all()
    assert 0.9 * alpha < crossing_probability(boundary, alpha * 1e-13) <= alpha


def test_calibration_is_remembered():
    assert np.shares_memory(curved_boundary(500, 0.0123), curved_boundary(400, 0.0123))
