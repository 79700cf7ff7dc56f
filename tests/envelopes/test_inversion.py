"""What the paper proves about inversion, by brute force over all subsets."""

import math

import naive
import numpy as np
import problems
import pytest

import fdenvelope as fde
from fdenvelope.envelopes import custom
from fdenvelope.envelopes.inversion import LOCAL_TESTS

pytestmark = problems.may_look_cut


def selections(problem, seed, count=6):
    rng, size = np.random.default_rng(seed), len(problem.p)
    return [list(range(size))] + [
        np.flatnonzero(rng.random(size) < 0.6).tolist() for _ in range(count)
    ]


@pytest.mark.parametrize("name", LOCAL_TESTS)
def test_shortcuts_equal_their_definitions(name):
    certified = 0
    for seed in range(70):
        mixed = seed % 2 and name not in naive.REJECTS
        one = (problems.mixed if mixed else problems.discrete)(seed, 8)
        cap, options = None, {"alpha": one.alpha}
        if name.endswith("-simes"):
            cap = 0.02 if mixed else naive.largest_cap(one.grid, one.F, one.alpha, local=True)
            options |= {"max_threshold": cap} if mixed else {}
        twin = naive.Inversion(one.p, naive.local_test(name, one.p, one.F, one.alpha, cap))
        ours = [
            fde.inversion_envelope(one.tests, name, shortcut=shortcut, **options)
            for shortcut in ("exact", "sc1", "sc2", "sc1+jer")
        ]
        for selection in selections(one, seed):
            exact, sc1, sc2, combined = (env.bound(selection).max_false for env in ours)
            assert (exact, sc1, sc2) == twin.bounds(selection), (seed, selection)
            assert exact <= combined <= sc1 <= sc2
            certified += sc2 < len(selection)
    assert certified > 10


@pytest.mark.parametrize("kind", [problems.discrete, problems.mixed])
@pytest.mark.filterwarnings("ignore:alpha is 0.[5-9]")
def test_heterogeneous_shortcuts_against_the_papers_lemmas_on_larger_problems(kind):
    for seed in range(40):
        one, cap = kind(seed, 30), 0.02
        bretagnolle = fde.inversion_envelope(one.tests, "bretagnolle", alpha=0.6)
        simes = fde.inversion_envelope(one.tests, "heterogeneous-simes", max_threshold=cap)
        for chosen in selections(one, seed, 2):
            inside = np.isin(np.arange(len(one.p)), chosen)
            assert bretagnolle.bound(chosen).max_false == naive.bretagnolle_sc1(
                one.p, one.F, 0.6, inside
            )
            assert simes.bound(chosen).max_false == naive.simes_sc1(one.p, one.F, 0.05, cap, inside)


def test_bretagnolles_shortcut_where_fewer_tests_come_to_be_spared():
    """As an F outside the selection nears 1, the hardest set takes that test back."""
    for seed in range(150):
        rng = np.random.default_rng(seed)
        p = rng.choice([0.01, 0.02, 0.05, 0.1], 12)
        weights = np.where(rng.random(12) < 0.4, rng.uniform(5, 20, 12), rng.uniform(0, 2, 12))
        inside = (weights < 2) & (rng.random(12) < 0.9)
        tests = fde.PValues(p, weights=weights)
        with pytest.warns(fde.AnalysisWarning, match="alpha is 0.6"):
            found = fde.inversion_envelope(tests, "bretagnolle", alpha=0.6).bound(inside).max_false
        assert found == naive.bretagnolle_sc1(tests.pvalues, tests.cdf, 0.6, inside), seed


@pytest.mark.parametrize("name", naive.REJECTS)
def test_adaptive_homogeneous_envelopes_are_exact_inversion(name):
    for seed in range(25):
        one = problems.discrete(seed, 7)
        twin = naive.Inversion(one.p, naive.local_test(name, one.p, one.F, one.alpha))
        env = fde.envelope(one.tests, method=name, alpha=one.alpha)
        for selection in twin.sets:
            assert env.bound(selection).max_false == twin.bounds(selection)[0]


@pytest.mark.parametrize(
    ("options", "homogenised"),
    [
        ({"method": "bretagnolle"}, "homogenised-bretagnolle"),
        ({"method": "heterogeneous-simes", "m0": "local"}, "homogenised-simes"),
    ],
)
def test_adaptive_heterogeneous_bounds_are_no_worse_than_homogenised(options, homogenised):
    better = 0
    for seed in range(300):
        one = problems.discrete(seed, 40)
        ours = fde.envelope(one.tests, alpha=one.alpha, **options)
        theirs = fde.inversion_envelope(one.tests, homogenised, alpha=one.alpha, shortcut="exact")
        assert (ours.limits <= theirs.limits).all()
        better += (ours.limits < theirs.limits).any()
    assert better


def test_worked_example_where_sc1_beats_the_adaptive_envelope():
    alpha = 0.5
    high = (2 - naive.spread(alpha) * math.sqrt(3)) / 2
    low = high - 0.01
    tests = fde.PValues([low, high, high, 1], supports=[[low, 1], [high, 1], [high, 1], [1]])
    adaptive = fde.envelope(tests, method="bretagnolle", alpha=alpha)
    assert (adaptive.max_nulls, adaptive.bound([0, 1, 3]).max_false) == (3, 3)
    for shortcut in ("sc1", "sc1+jer"):
        env = fde.inversion_envelope(tests, "bretagnolle", alpha=alpha, shortcut=shortcut)
        assert env.bound([0, 1, 3]).max_false == 2


def test_own_thresholds_ecdf_bound_and_local_test():
    def thresholds(i, n):
        return 0.09 * i**1.5 / n

    def ecdf_bound(n, t):
        return n * t + math.sqrt(n * t) + 0.5

    for seed in range(40):
        one = problems.discrete(seed, 7)

        def by_thresholds(subset, p=one.p):
            return any(x <= thresholds(i, len(subset)) for i, x in enumerate(sorted(p[subset]), 1))

        def by_ecdf(subset, p=one.p):
            return any(sum(p[subset] <= t) > ecdf_bound(len(subset), t) for t in p)

        for fast, rejects in (
            (custom.simes_like_envelope(one.p, thresholds), by_thresholds),
            (custom.ecdf_envelope(one.p, ecdf_bound), by_ecdf),
        ):
            slow = fde.inversion_envelope(one.p, rejects, shortcut="exact")
            assert fast.curve().max_false.tolist() == slow.curve().max_false.tolist()
            for selection in selections(one, seed):
                assert fast.bound(selection) == fast.bound(selection[::-1])
                assert fast.bound(selection).max_false == slow.bound(selection).max_false


def test_an_own_bound_stops_at_the_largest_size_that_it_accepts():
    """Every smaller size is rejected, so a search by halves would pass it by."""
    env = custom.ecdf_envelope(np.full(100, 0.01), lambda n, t: 0 * t + n - (n != 80))
    assert env.max_nulls == 80


def test_refusals():
    with pytest.raises(fde.InputError, match="at most 16 tests"):
        fde.inversion_envelope(np.full(17, 0.5), "bretagnolle", shortcut="exact")
    with pytest.raises(fde.InputError, match="exact"):
        fde.inversion_envelope([0.5], lambda subset: False)
    with pytest.raises(fde.InputError, match="local_test"):
        fde.inversion_envelope([0.5], "hazard")
    with pytest.raises(fde.InputError, match="rises with n"):
        custom.simes_like_envelope([0.01, 0.025, 0.5], lambda i, n: 0.01 * n + 0 * i)


@pytest.mark.parametrize("name", LOCAL_TESTS)
@pytest.mark.parametrize("shortcut", ["exact", "sc1", "sc1+jer"])
def test_a_missing_test_counts_as_false(name, shortcut):
    p = np.append(np.full(7, 1e-6), 0.7)
    whole = fde.inversion_envelope(p, name, shortcut=shortcut)
    gappy = fde.PValues(np.append(np.nan, p), nan_policy="omit")
    found = fde.inversion_envelope(gappy, name, shortcut=shortcut).curve(range(9))
    assert found.min_true.tolist() == [0, *whole.curve().min_true]
