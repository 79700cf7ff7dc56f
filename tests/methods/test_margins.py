"""The small margins that keep a bound on the safe side, each at an input where it decides."""

import math
from decimal import Decimal
from fractions import Fraction
from itertools import product

import numpy as np
import problems
import pytest

import fdenvelope as fde
from fdenvelope.methods import dkw, hommel, kr, pool
from fdenvelope.methods.catalogue import METHODS
from fdenvelope.nulls.jumps import jumps_of


def around(value):
    """It, and the four doubles on each side."""
    return (np.float64(value).view(np.int64) + np.arange(-4, 5)).view(np.float64).tolist()


@pytest.mark.parametrize("size", [30, 3000])
def test_a_sweeps_sums_are_never_below_the_exact_ones(size):
    p = np.sort(np.random.default_rng(size).random(size) ** 4)
    tests = fde.PValues(p, supports=[[one, 1] for one in p])
    totals = np.cumsum([Fraction(0), *map(Fraction, p)])
    for keep in (1, 7, size):
        sums = pool.largest_sums(pool.cdf_sweep(tests), pool.null_sizes(tests), keep)
        exact = totals[1:] - totals[np.maximum(np.arange(1, size + 1) - keep, 0)]
        assert all(Fraction(one) >= other for one, other in zip(sums, exact, strict=True))
        np.testing.assert_allclose(sums, exact.astype(float), rtol=1e-6)


def test_a_sum_just_above_alpha_is_not_rounded_onto_it():
    """In floating point, 0.05 + 1e-20 is 0.05."""
    tests = fde.PValues([0.05, 1], supports=[[0.05, 1], [1e-20, 1]])
    alpha = 0.05 * float(hommel.harmonic(2))
    assert fde.envelope(tests, method="heterogeneous-hommel", alpha=alpha).max_nulls == 2
    assert fde.envelope(tests, method="heterogeneous-hommel", alpha=alpha * 1.001).max_nulls == 1


@pytest.fixture(scope="module")
def in_the_far_tail():
    """P-values near 1e-36 and 1e-42, below where their supports were cut."""
    tests = fde.binomial_test([700, 715, 500], 1000, alternative="greater")
    assert 1e-45 < tests.pvalues[1] < tests.pvalues[0] < tests.nulls.first_points.min()
    return tests


def test_a_sweep_starts_above_the_tails_that_were_cut(in_the_far_tail):
    tests = in_the_far_tail
    jumps = jumps_of(tests.nulls, tests.ranking.thresholds)
    assert jumps.ends[1] == 0 and jumps.values[0] >= tests.cdf(tests.pvalues[0]).max() > 0


@pytest.mark.parametrize("method", [name for name in METHODS if METHODS[name].uses_nulls])
def test_a_pvalue_in_a_cut_tail_is_not_certain_at_every_alpha(in_the_far_tail, method):
    assert fde.envelope(in_the_far_tail, method=method, alpha=1e-90).max_nulls == 3


def test_concatenating_keeps_the_mass_of_a_weighted_support():
    weighted = fde.PValues([0.25], supports=[[0.25, 1]], weights=2)
    joined = fde.PValues.concatenate([fde.PValues([0.5]), weighted])
    assert joined.cdf(0.125).tolist() == [0.125, 0.25]


@pytest.mark.parametrize("count", range(25, 45))
def test_limits_where_they_step_are_never_below_the_exact_ones(count):
    size, alpha = 77, 0.05
    log = -Decimal(alpha).ln()
    harmonic = sum(Fraction(1, k) for k in range(1, size + 1))
    spread, factor = (size * log / 2).sqrt(), log / (1 + log).ln()
    for limit, step, exact in (
        (dkw.limit, (count - spread) / size, lambda t: math.floor(size * Decimal(t) + spread)),
        (
            kr.limit,
            (count / factor - 1) / size,
            lambda t: math.ceil(factor * (1 + size * Decimal(t))) - 1,
        ),
        (
            hommel.limit,
            count * Fraction(alpha) / size / harmonic,
            lambda t: math.ceil(Fraction(t) * size * harmonic / Fraction(alpha)) - 1,
        ),
    ):
        thresholds = around(float(step))
        wanted = list(map(exact, thresholds))
        assert len(set(wanted)) == 2
        assert (limit(size, np.array(thresholds), alpha) >= wanted).all()


@problems.may_look_cut
def test_bretagnolles_spread_is_rounded_up():
    for size, count in product(range(70, 90), range(20, 30)):
        tests = fde.PValues([1e-300] * size, supports=[[1e-300, 1]], support_index=[0] * size)
        on_the_step = float((1 - Decimal(2 * count**2) / size).exp())
        alpha = math.nextafter(on_the_step, 0)  # So the exact bound is just above the count.
        found = fde.envelope(tests, method="bretagnolle", alpha=alpha, adaptive=False)
        assert found.max_nulls == count


@pytest.mark.parametrize("positions", [[-1, 1], [0, 3]])
def test_one_position_out_of_range_is_refused(positions):
    with pytest.raises(fde.InputError):
        fde.envelope([0.001, 0.9, 0.001]).bound(positions)
