"""Each method against its slow twin."""

import naive
import numpy as np
import problems
import pytest

import fdenvelope as fde
from fdenvelope.methods import boundary, hommel
from fdenvelope.methods.catalogue import METHODS
from fdenvelope.methods.step_up import satisfies_c1, step_up
from fdenvelope.nulls import jumps

pytestmark = problems.may_look_cut

SEEDS = range(120)
KINDS = [problems.discrete, problems.mixed]
both_forms = pytest.mark.parametrize("adaptive", [False, True])


def twin_curve(problem, family):
    order = np.argsort(problem.p, kind="stable")
    return [naive.interpolate(problem.p, family, order[: k + 1]) for k in range(len(order))]


def assert_same(problem, family, **options):
    env = fde.envelope(problem.tests, alpha=problem.alpha, **options)
    assert env.curve().max_false.tolist() == twin_curve(problem, family)
    assert env.max_nulls == env.curve().max_false[-1]


@both_forms
@pytest.mark.parametrize("name", naive.REJECTS)
def test_homogeneous(name, adaptive):
    for problem in (problems.discrete(seed, 40) for seed in SEEDS):
        family = naive.homogeneous(name, problem.p, problem.alpha, adaptive)
        assert_same(problem, family, method=name, adaptive=adaptive)


@both_forms
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["bretagnolle", "heterogeneous-hommel"])
def test_sums_of_largest_cdfs(name, kind, adaptive):
    twin = getattr(naive, name.replace("-", "_"))
    for problem in (kind(seed, 30) for seed in SEEDS):
        family = twin(problem.p, problem.F, problem.alpha, adaptive)
        assert_same(problem, family, method=name, adaptive=adaptive)


@pytest.mark.parametrize("kind", KINDS)
def test_van_zuijlen(kind):
    for problem in (kind(seed, 30) for seed in SEEDS):
        family = naive.van_zuijlen(problem.p, problem.F, problem.alpha)
        assert_same(problem, family, method="van-zuijlen")


@both_forms
@pytest.mark.parametrize("m0", ["jer", "local"])
def test_heterogeneous_simes(m0, adaptive):
    options = {"method": "heterogeneous-simes", "m0": m0, "adaptive": adaptive}
    for seed in SEEDS:
        one = problems.discrete(seed, 25)
        cap = naive.largest_cap(one.grid, one.F, one.alpha, m0 == "local")
        family = naive.heterogeneous_simes(one.p, one.F, one.alpha, adaptive, cap, m0 == "local")
        assert_same(one, family, **options)
        one, cap = problems.mixed(seed, 25), 0.02 if m0 == "local" else 0.2
        family = naive.heterogeneous_simes(one.p, one.F, one.alpha, adaptive, cap, m0 == "local")
        assert_same(one, family, max_threshold=cap, **options)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["hazard", "hazard-simes", "hazard-kr"])
def test_hazard(name, kind):
    improved = 0
    for problem in (kind(seed, 25) for seed in SEEDS):
        counts = np.arange(1, len(problem.p) + 1)
        line = {
            "hazard": boundary.curved_boundary(len(counts), problem.alpha),
            "hazard-simes": counts * problem.alpha,
            "hazard-kr": counts / naive.kr_constant(problem.alpha) - 1,
        }[name]
        given = problem.p, problem.cdfs, line
        assert_same(problem, naive.hazard(*given), method=name, adaptive=False)
        assert_same(problem, naive.hazard_adaptive(*given), method=name)
        gain = np.subtract(
            twin_curve(problem, naive.hazard_by_iteration(*given)),
            twin_curve(problem, naive.hazard_adaptive(*given)),
        )
        assert gain.min() >= 0
        improved += gain.any()
    assert improved or name != "hazard-simes"


@pytest.mark.parametrize("kind", KINDS)
def test_adaptive_hazard_claims_no_more_than_its_event_implies(kind):
    """Any set that could be the nulls, with no crossing, is within the bound."""
    for problem in (kind(seed, 8) for seed in SEEDS):
        env = fde.envelope(problem.tests, method="hazard", alpha=problem.alpha)
        line = np.append(-1, boundary.curved_boundary(len(problem.p), problem.alpha))
        clocks = {t: naive.clocks(problem.p, problem.cdfs, t) for t in problem.p}
        for nulls in naive.subsets(len(problem.p)):
            if all(line[sum(problem.p[nulls] <= t)] < L[nulls].sum() for t, L in clocks.items()):
                assert env.bound(nulls).min_true == 0


def test_sweeps_over_thousands_of_slots():
    """Long empty stretches, which the small problems never make the cursor skip."""
    rng = np.random.default_rng(0)
    supports = [np.append(np.sort(rng.random(size) ** 5), 1) for size in [9000, 3, 5000, 2, 40] * 2]
    index = rng.integers(len(supports), size=60)
    p = np.array([supports[k][int(len(supports[k]) * rng.random() ** 3)] for k in index])
    cdfs = [lambda t, s=supports[k]: s[s <= t].max(initial=0) for k in index]
    tests = fde.PValues(p, supports=supports, support_index=index)
    one = problems.Problem(tests, p, cdfs, None, 0.1)
    assert_same(one, naive.bretagnolle(p, one.F, 0.1, True), method="bretagnolle")
    assert_same(one, naive.hazard_adaptive(p, cdfs, boundary.curved_boundary(60, 0.1)))
    family = naive.heterogeneous_simes(p, one.F, 0.1, True, 0.09, local=True)
    assert_same(one, family, method="heterogeneous-simes", m0="local", max_threshold=0.09)


@pytest.mark.parametrize("name", [name for name in METHODS if METHODS[name].uses_nulls])
def test_rounding_many_weights_only_raises_bounds_and_only_a_little(name, monkeypatch):
    rng = np.random.default_rng(1)
    p = np.append(rng.random(1000), rng.random(500) ** 9)
    tests = fde.PValues(p, weights=rng.uniform(0.5, 1.5, size=len(p)))
    options = {"max_threshold": 0.04} if name == "heterogeneous-simes" else {}
    exact = fde.envelope(tests, method=name, **options).curve().min_true
    monkeypatch.setattr(jumps, "TABLE_BUDGET", 60_000)
    rounded = fde.envelope(tests, method=name, **options).curve().min_true
    assert (rounded <= exact).all()
    assert rounded[-1] >= 0.97 * exact[-1] > 100


def test_step_up_thresholds_and_rejections():
    for problem in (problems.discrete(seed, 25) for seed in SEEDS):
        grid = {0.0, *problem.tests.nulls.points}
        cap = naive.largest_cap(grid, problem.F, problem.alpha, local=False)
        expected = naive.simes_thresholds(grid, problem.F, problem.alpha, cap, len(problem.p))
        found = step_up(problem.tests, alpha=problem.alpha)
        assert found.thresholds.tolist() == expected
        passing = np.flatnonzero(np.sort(problem.p) <= expected)
        assert len(found.rejected) == (passing[-1] + 1 if len(passing) else 0)
        assert satisfies_c1(problem.tests, expected, alpha=problem.alpha)


def test_condition_c1_against_its_definition():
    verdicts = set()
    for seed in SEEDS:
        one = problems.discrete(seed, 6)
        size = len(one.p)
        steps = np.sort(np.random.default_rng(seed).choice(problems.POINTS[:9], size))
        sums = [naive.top(one.F(t) / (1 - one.F(steps[-1])), size - k) for k, t in enumerate(steps)]
        holds = bool((sums <= one.alpha * np.arange(1, size + 1)).all())
        assert satisfies_c1(one.tests, steps, alpha=one.alpha) == holds
        verdicts.add(holds)
    assert verdicts == {True, False}
    with pytest.raises(fde.InputError, match="C1"):
        step_up([0.01, 0.02], thresholds=[0.04, 0.05])


def test_a_cut_list_fixes_the_cap_also_when_joined_to_others():
    shown = fde.PValues([0.06] * 9 + [1] * 9, supports=[[0.06, 1]] * 9 + [[0.5, 1]] * 9)
    cut, options = shown.with_total(19), {"method": "heterogeneous-simes"}
    for tests in (cut, cut.weighted(1), fde.PValues.concatenate([cut, shown])):
        found, fixed, free = (
            fde.envelope(one, max_threshold=cap, **options).limits.tolist()
            for one, cap in (
                (tests, None),
                (tests, 0.05 / 1.05),
                (fde.PValues.from_parts(tests.pvalues, tests.nulls, tests.null_index), None),
            )
        )
        assert found == fixed != free


def test_harmonic_numbers():
    sizes = np.array([1, 2, 64, 65, 66, 1000])
    exact = [float(naive.harmonic(size)) for size in sizes]
    np.testing.assert_allclose(hommel.harmonic(sizes), exact, rtol=2e-15)


@pytest.mark.parametrize("alpha", [0.05, 0.01, 0.1])
def test_simes_is_exact_on_and_beside_its_thresholds(alpha):
    for size in range(1, 40):
        on = np.arange(1, size + 1) * alpha / size
        for p in (on, np.nextafter(on, 0), np.nextafter(on, 1)):
            family = naive.homogeneous("simes", p, alpha, False)
            env = fde.envelope(p, alpha=alpha, adaptive=False)
            assert env.limits.tolist() == [bound for _, bound in family]


@pytest.mark.parametrize("alpha", [5e-324, 1e-310, 1e-300, 1e-12, 0.3, 0.999999])
@pytest.mark.parametrize("name", METHODS)
@pytest.mark.filterwarnings("ignore:alpha is 0.[5-9]")
def test_extreme_levels_and_pvalues(name, alpha):
    if name == "kr" and alpha > 0.31:
        with pytest.raises(fde.InputError, match=r"0\.31"):
            fde.envelope([0.1], method=name, alpha=alpha)
        return
    for p in ([1.0], [0.0], [0.0, 5e-324, 1e-200, 0.5, 1.0, 1.0]):
        curve = fde.envelope(p, method=name, alpha=alpha).curve()
        assert set(np.diff(curve.max_false, prepend=0)) <= {0, 1}
        if alpha < 0.1:
            assert curve.min_true[-1] <= sum(x < 1e-100 for x in p)
