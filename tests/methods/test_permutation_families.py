"""`max-t` and `permutation-total`: what each is for. test_permutation.py has their exact level."""

from pathlib import Path

import numpy as np
import permuting
import pytest
from scipy import stats

import fdenvelope as fde
from fdenvelope import exact_tests as et
from fdenvelope.methods import max_t, permutation_total
from fdenvelope.samples.bins import THRESHOLDS, bins_of

EXAMPLES = Path(__file__).parents[2] / "examples"
FIRST = np.arange(16) < 7


def westfall_young(pvalues, alpha):
    """How many the step-down rejects, one at a time. The first row is the observed one."""
    left = list(np.argsort(pvalues[0]))
    while left:
        reached = pvalues[:, left].min(axis=1) <= pvalues[0, left[0]] * (1 + 1e-9)
        if reached.sum() > alpha * len(pvalues) + 1e-9:
            break
        del left[0]
    return pvalues.shape[1] - len(left)


def planted(seed, features=300, share=0.5):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(16, features)) + 0.4 * rng.normal(size=(16, 1))
    x[FIRST] += rng.uniform(1.5, 3.5, features) * (np.arange(features) < share * features)
    return x


@pytest.mark.parametrize("seed", range(12))
def test_max_t_is_the_westfall_young_step_down(seed, monkeypatch):
    """Many p-values lie within a bin of each other, and at times nearly all are real."""
    monkeypatch.setattr(max_t, "_BINS_AT_ONCE", 5000)
    rng, size = np.random.default_rng(seed), [6, 60, 600][seed % 3]
    p = stats.norm.sf((rng.normal(size=(300, size)) + rng.normal(size=(300, 1)) / 3) / 1.05)
    real = int([0.3, 0.95][seed % 2] * size)
    p[0, :real] = 0.15 / (size - np.arange(real)) * rng.uniform(0.3, 0.9)
    p = np.ceil(p * 1e5) / 1e5 if seed > 8 else p
    env, expected = fde.permutation_envelope(p, 0.1, method="max-t"), westfall_young(p, 0.1)
    assert len(env.largest(0)) == size - env.max_nulls == expected
    single = fde.permutation_envelope(p, 0.1, method="max-t", adaptive=False)
    assert len(single.largest(0)) <= np.count_nonzero(p[0] < np.sort(p.min(axis=1))[30])


def test_max_t_on_ranks_loses_little_to_the_thresholds():
    x = planted(1).round(1)
    tests = et.mann_whitney_test(x, FIRST)
    labellings = FIRST[tests.samples.design.draw(np.arange(40), 40, 0)]
    direct = westfall_young(np.array([et.mann_whitney_test(x, g).pvalues for g in labellings]), 0.1)
    found = len(fde.envelope(tests, method="max-t", alpha=0.1, permutations=40).largest(0))
    assert 20 < 0.95 * direct <= found <= direct


def test_each_method_is_best_at_its_own_question():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(16, 4000)) + rng.normal(size=(16, 4)) @ rng.normal(0, 0.3, (4, 4000))
    x[FIRST, :1000] += rng.uniform(1, 2.5, 1000)
    top, usual, total = (
        fde.envelope(fde.t_test(x, FIRST), method=one, permutations=400)
        for one in ("max-t", "permutation", "permutation-total")
    )
    assert len(top.largest(0)) > len(usual.largest(0)) > len(total.largest(0))
    assert top.max_nulls > usual.max_nulls > total.max_nulls >= 3000


@pytest.mark.parametrize("size", [1, 7, 5000])
def test_the_family_for_the_total_is_nested(size):
    rare = et.fisher_from_matrix(np.eye(16, size), FIRST)
    for tests in (fde.PValues(np.ones(size)), rare):
        allowed = permutation_total.allowed_counts(tests)
        assert (np.diff(allowed, axis=0) >= 0).all() and (np.diff(allowed, axis=1) >= 0).all()
        assert allowed.shape[1] == len(THRESHOLDS) and (allowed[-1] == size).all()


def test_the_total_steps_down_as_its_twin_does():
    rng = np.random.default_rng(0)
    p = stats.norm.sf((rng.normal(size=(30, 40)) + rng.normal(size=(30, 1))) / 1.4)
    p[0, :30] *= 10.0 ** rng.uniform(-6, -1, 30)
    allowed = permutation_total.allowed_counts(fde.PValues(p[0]))
    last = permuting.stepped_down(bins_of(p * (1 - 1e-7)), allowed, 6)
    found = fde.permutation_envelope(p, 0.2, method="permutation-total").limits
    assert found.tolist() == np.append(allowed[last], 40)[np.sort(bins_of(p[0]))].tolist()


@pytest.mark.parametrize("method", ["max-t", "permutation-total"])
def test_every_route(method, command):
    x = planted(2)
    x[0, -1] = np.nan
    for tests in (fde.t_test(x, FIRST), et.mann_whitney_test(x, FIRST, nan_policy="omit")):
        env = fde.region_envelope(tests, [range(150), range(150, 300)], method=method)
        assert (env.method, env.permutations) == (method, 2000)
        assert env.limits[0] < 130 and env.bound(range(150, 300)).min_true == 0
    matrix = f"{EXAMPLES / 'simulated_matrix.csv'} --groups group --permutations 100"
    sheet = EXAMPLES / "simulated_samples.csv"
    found = command.json(f"bound {matrix} --sample-sheet {sheet} --method {method}")
    assert found["method"] == method and found["max_nulls"] < found["tests"]
    assert "matrix" in command.error(f"bound counts.csv --counts a,b,c,d --method {method}")
    assert method in command("methods").out
    with pytest.raises(fde.InputError, match=f"{method} needs tests that can be permuted"):
        fde.envelope([0.1, 0.9], method=method)


def test_given_permutations_take_no_other_method():
    with pytest.raises(fde.InputError, match="max-t"):
        fde.permutation_envelope(np.ones((20, 2)), method="simes")
