"""Each formula that docs/paper.md corrects: the printed form fails, and ours does not.

The level of the printed Hommel thresholds is in test_guarantee.py.
"""

import math

import naive
import numpy as np
import problems
import pytest
from scipy.special import lambertw

import fdenvelope as fde
from fdenvelope.methods import van_zuijlen, wellner
from fdenvelope.methods.step_up import step_up

ALPHA = 0.05


def test_van_zuijlen_takes_the_principal_branch():
    printed = -1 / lambertw(-ALPHA / (math.e * (1 + ALPHA)), -1).real
    assert (printed, van_zuijlen.factor(ALPHA)) == pytest.approx((0.172, 56.07), abs=5e-3)
    assert printed * 1.0 < 1  # So one uniform null is always called true.
    assert fde.envelope([0.9], method="van-zuijlen").max_nulls == 1


def test_homogenised_estimate_is_clipped_when_the_sum_is_zero():
    p, t = np.array([0.0, 1.0]), 0.01
    tests = problems.unrounded(p, [[0, 1], [1]])
    printed = math.ceil(tests.cdf(t).sum() / ALPHA) + len(p) - (sum(p <= t) + 1)
    assert printed == 0  # Yet the second test is null whenever it likes: its p-value is always 1.
    assert fde.inversion_envelope(tests, "homogenised-simes", shortcut="exact").max_nulls == 1


@pytest.mark.parametrize("shortcut", ["exact", "sc1"])
def test_local_simes_never_rejects_a_set_with_nothing_below_the_threshold(shortcut):
    tests = problems.unrounded([0.0, 1.0], [[0, 1], [1]])
    assert naive.top(tests.cdf(0.0)[1:], 2) <= 0 * ALPHA  # A shorter sum would reject {1}.
    env = fde.inversion_envelope(tests, "heterogeneous-simes", shortcut=shortcut)
    assert env.bound([1]).max_false == 1


def test_local_simes_refuses_a_cap_that_is_too_large():
    tests = fde.PValues([0.2], supports=[[0.2, 1]])
    assert tests.cdf(0.2)[0] / 0.8 > ALPHA
    with pytest.raises(fde.InputError, match="max_threshold"):
        fde.envelope(tests, method="heterogeneous-simes", m0="local", max_threshold=0.2)


@problems.may_look_cut
def test_last_adaptive_threshold_is_not_the_cap():
    """Nine sure signals and a null. A last threshold of 0.3 would fail with chance 0.3."""
    tests = fde.PValues([1e-9] * 9 + [0.3], supports=[[1e-9, 1]] * 9 + [[0.3, 1]])
    assert naive.largest_cap([0, 1e-9, 0.3], tests.cdf, ALPHA, local=False) == 0.3
    env = fde.envelope(tests, method="heterogeneous-simes")
    assert (env.max_nulls, env.bound([9]).max_false) == (1, 1)


def test_a_cap_that_moves_with_the_estimate_breaks_the_proofs_step():
    grid = np.linspace(0, 0.06, 6001)

    def thresholds(count, cap, n):
        return naive.simes_thresholds(grid, lambda t: np.full(count, t), ALPHA, cap, n)

    fixed_cap = ALPHA / (1 + ALPHA)
    plain = thresholds(10, fixed_cap, 10)
    assert thresholds(10, plain[2], 3)[1] > thresholds(2, plain[1], 2)[1]
    assert (np.array(thresholds(10, fixed_cap, 3)[:2]) <= thresholds(2, fixed_cap, 2)).all()


@problems.may_look_cut
def test_simes_estimate_is_clipped_at_zero():
    p, t = np.array([0.01, 0.02]), 0.03
    assert math.ceil(sum(p > t) / (1 - t / ALPHA)) - 1 == -1
    assert fde.envelope(p).max_nulls == 0


def test_index_into_the_thresholds_is_clipped_at_zero():
    p, n, t = np.array([0.02, 0.9, 0.9]), 1, 0.02
    thresholds = [-1, ALPHA]  # For sets of one.
    assert t <= thresholds[n + sum(p <= t) - len(p)]  # A negative index reads a real threshold.
    assert fde.inversion_envelope(p, "simes").bound([1]).max_false == 1


def test_threshold_sets_can_hold_only_zero_or_be_empty():
    assert step_up(fde.PValues([0.5], supports=[[0.5, 1]])).thresholds.tolist() == [0]
    atom_at_zero = fde.PValues([0.0], cdfs=lambda t: 0.5 + t / 2)
    assert step_up(atom_at_zero).thresholds.tolist() == [-1]
    assert fde.envelope(atom_at_zero, method="heterogeneous-simes").max_nulls == 1


def test_wellner_at_zero_and_its_monotonicity():
    thresholds = np.append(0, np.geomspace(1e-300, 1, 400))
    for alpha in (1e-6, 0.05, 0.99):
        table = np.array([np.minimum(wellner.limit(n, thresholds, alpha), n) for n in range(200)])
        assert not table[0].any() and not table[:, 0].any()
        assert (np.diff(table, axis=0) >= 0).all()


def test_a_pvalue_an_ulp_below_its_support_point_is_moved_onto_it():
    tests = fde.PValues([np.nextafter(0.3, 0)], supports=[[0.3, 1]])
    assert tests.pvalues[0] == 0.3
    assert fde.envelope(tests).max_nulls == 1


@problems.may_look_cut
def test_worked_example_of_ties_with_the_simes_thresholds():
    env = fde.envelope([ALPHA / 2, ALPHA], method="simes", adaptive=False)
    assert env.limits.tolist() == [0, 1]
    assert env.bound([0]).max_false == 0
