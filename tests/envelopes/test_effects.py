import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fdenvelope as fde
from fdenvelope.envelopes.adjacency import on_grid

SIZES = (0.0, 0.25, 0.5, 1.0, 1.5, 3.0)


def slow_min_true(effects, errors, freedom, size, chosen, count, alpha):
    pvalues = [
        min(1, 2 * stats.t.sf((abs(effects[i]) - size) / errors[i], freedom)) for i in chosen
    ]
    below = [
        sum(Fraction(p) <= k * Fraction(alpha) / count for p in pvalues) - (k - 1)
        for k in range(1, count + 1)
    ]
    return max(0, *below)


@pytest.mark.parametrize("dependence", [None, "independent", "arbitrary"])
def test_bounds_are_those_of_the_formula(dependence):
    rng = np.random.default_rng(0)
    for _ in range(6):
        effects, errors = rng.normal(0, 2, 12).round(0), rng.choice([0.1, 0.2, 0.4], 12)
        env = fde.effect_envelope(effects, errors, 0, 7, dependence=dependence, total_tests=15)
        alpha = 0.05 / (sum(1 / k for k in range(1, 16)) if dependence == "arbitrary" else 1)
        chosen = np.flatnonzero(rng.random(12) < 0.7)
        for size in (0, 1, 1.5):
            bound = env.with_min_effect(size).bound(chosen)
            assert (bound.min_true, bound.min_up, bound.min_down) == tuple(
                slow_min_true(effects, errors, 7, size, part, 15, alpha)
                for part in (chosen, chosen[effects[chosen] > 0], chosen[effects[chosen] < 0])
            )
    assert env.method == ("hommel" if dependence == "arbitrary" else "simes")


def fails(env, truth, effects):
    for size in SIZES:
        false = np.sign(effects) * truth <= size
        if env.with_min_effect(size).bound(false).min_true:
            return True
    return False


def test_no_claim_fails_unless_simes_inequality_fails_on_the_errors():
    rng, failures = np.random.default_rng(1), 0
    for _ in range(400):
        truth = rng.choice([-1, -0.5, -1e-9, 0, 0, 1e-9, 0.5, 1, 1], 8)
        # Whole quarters give ties, effects of 0, and effects that equal a size.
        effects = np.round(4 * (truth + rng.normal(0, 0.5, 8))) / 4
        env = fde.effect_envelope(effects, 0.5, alpha=0.4, total_tests=9)
        errors = np.sort(2 * stats.norm.sf(np.abs(effects - truth) / 0.5))
        failed = fails(env, truth, effects)
        assert not failed or (errors <= np.arange(1, 9) * 0.4 / 9).any()
        failures += failed
    assert failures > 20


@pytest.mark.parametrize(("truth", "lowest"), [(0.0, 0.15), (1.0, 0.06)])
def test_level_with_every_effect_on_a_threshold(truth, lowest):
    rng, draws = np.random.default_rng(2), 500
    truths = truth * np.resize([1, -1], 60)
    failures = 0
    for _ in range(draws):
        errors = 0.2 * np.sqrt(rng.chisquare(5, 60) / 5)
        effects = truths + rng.normal(0, 0.2, 60)
        env = fde.effect_envelope(effects, errors, 0, 5, alpha=0.2, total_tests=61)
        failures += fails(env, truths, effects)
    assert lowest * draws < failures <= stats.binom.ppf(0.999, draws, 0.2)


def test_it_is_not_adaptive():
    # With 99 certain signs, an adaptive bound would judge the last test alone.
    effects, errors = np.append(np.full(99, 9.0), 0.1), np.append(np.full(99, 0.1), 1)
    env = fde.effect_envelope([*effects, 2.5], [*errors, 1])
    assert env.bound([100]).min_true == 0
    assert fde.envelope(env.tests).bound([100]).min_true == 1


def test_the_number_of_tests_is_the_same_at_every_size():
    env = fde.effect_envelope(
        [4, -4, 0, 9, np.nan, 9], [0.1, 0.1, 1, 0, 1, np.nan], nan_policy="omit", total_tests=10
    )
    for size in SIZES:
        at = env.with_min_effect(size)
        assert (at.tests.count, at.tests.absent, at.overall.size) == (10, 6, 10)
        assert at.largest(0).tolist() == [0, 1] and at.bound(range(2, 6)).min_true == 0
    assert env.signs.tolist() == [1, -1, 0, 1, 0, 1] + [0] * 6


def test_claims_that_tie_at_one_keep_their_usual_order():
    env = fde.effect_envelope([0.1, 0.9, 5, -0.5], 0.2, 1, total_tests=5)
    assert env.curve().order.tolist() == [2, 1, 3, 0, 4]


def test_the_sign_alone_needs_only_pvalues():
    effects = pd.Series([2.0, -1.0, 0.0, math.inf, np.nan, 1], index=list("abcdef"))
    env = fde.effect_envelope(effects, pvalues=[1e-9] * 5 + [0.8], nan_policy="omit")
    bound = env.bound(list("abcde"))
    assert (bound.min_true, bound.min_up, bound.min_down, env.tests.count) == (3, 2, 1, 6)
    assert "In at least 3 of these 5, the true effect has the sign seen;" in repr(bound)
    assert bound.to_frame()["min_down"].item() == 1
    with pytest.raises(fde.InputError, match="needs standard errors"):
        env.with_min_effect(0.1)


def test_clusters_count_up_and_down():
    rng = np.random.default_rng(3)
    effects = rng.choice([0, 2, -2], 300) + rng.normal(0, 0.35, 300)
    env = fde.effect_envelope(effects, 0.35, 0.5)
    clusters = env.clusters_at(on_grid([True] * 300), 0.3)
    bounds = [env.bound(clusters.labels == k + 1) for k in range(len(clusters))]
    assert clusters.min_up.any() and clusters.min_down.any()
    for name in ("min_true", "min_up", "min_down"):
        assert clusters.to_frame()[name].to_list() == [getattr(one, name) for one in bounds]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"min_effect": -1}, "0 or more"),
        ({"min_effect": math.nan}, "0 or more"),
        ({"method": "hazard"}, "not proved for claims of sign and size"),
        ({"method": "permutation"}, "not proved"),
        ({"method": "simes", "dependence": "arbitrary"}, "assumes that"),
        ({"standard_errors": [1, -1]}, r"standard_errors\[1\] is -1"),
        ({"standard_errors": [1, 1, 1]}, "has shape"),
        ({"standard_errors": None}, "give either"),
        ({"pvalues": [0.1, 0.9]}, "give either"),
        ({"effects": [1, math.nan]}, "nan_policy"),
        ({"effects": [1, math.inf]}, "finite"),
        ({"degrees_of_freedom": 0}, "above 0"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(fde.InputError, match=words):
        fde.effect_envelope(**{"effects": [1, 0.1], "standard_errors": [1, 1]} | options)
