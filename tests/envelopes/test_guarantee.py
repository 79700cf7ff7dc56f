"""The 1 - alpha guarantee itself: by enumeration of all outcomes, and by seeded simulation."""

from itertools import product

import numpy as np
import problems
import pytest
from scipy import stats

import fdenvelope as fde
from fdenvelope.envelopes.custom import k_fwer_envelope
from fdenvelope.methods.catalogue import METHODS
from fdenvelope.methods.step_up import step_up
from fdenvelope.simulation import CorrelatedNormals, Draw, PaperDesign, run_study

ALPHA = 0.2
EVERY_METHOD = {name: {"method": name} for name in METHODS} | {
    "local": {"method": "heterogeneous-simes", "m0": "local"}
}
ANY_DEPENDENCE = [name for name in METHODS if METHODS[name].assumption == "arbitrary"]


def within_level(failed, alpha=ALPHA):
    return failed.sum(axis=0) <= stats.binom.ppf(0.9995, len(failed), alpha)


def weighted_nulls(rng):
    weights = np.resize([0.2, 1, 3], 60)
    p = np.append(rng.random(45), rng.random(15) ** 12)
    return Draw(fde.PValues(p, weights=weights), np.arange(60) < 45)


def adversary(rng):
    """The non-nulls see the nulls, and sit at zero or just under the luckiest of them."""
    nulls = np.sort(rng.random(40))
    luckiest = nulls[np.argmax((np.arange(1, 41) - 40 * nulls) / np.sqrt(40 * nulls + 0.1))]
    p = np.concatenate([nulls, np.zeros(80), np.full(rng.integers(4), luckiest * 0.999)])
    return Draw(fde.PValues(p), np.arange(len(p)) < 40)


@pytest.mark.parametrize(
    "design",
    [
        CorrelatedNormals(tests=50),
        PaperDesign(tests=80, null_share=0.6, rare_share=0.2),
        weighted_nulls,
        adversary,
    ],
)
def test_every_method_keeps_its_level(design):
    methods = EVERY_METHOD
    if design is weighted_nulls:
        methods = {k: v for k, v in methods.items() if METHODS[v["method"]].uses_nulls}
    study = run_study(design, methods, draws=700, seed=1, alpha=ALPHA, fdps=())
    assert within_level(study.failed).all(), study.summary()
    assert study.failed.any()


def test_the_simulation_catches_an_invalid_bound():
    too_bold = {"simes at 1.5 alpha": {"method": "simes", "alpha": 1.5 * ALPHA}}
    study = run_study(CorrelatedNormals(tests=50), too_bold, draws=700, seed=1, fdps=())
    assert not within_level(study.failed).any()


def test_hazard_comes_close_to_alpha_on_thousands_of_uniform_nulls():
    study = run_study(CorrelatedNormals(tests=2000), ["hazard"], draws=3000, seed=2, fdps=())
    assert within_level(study.failed, 0.05).all()
    assert study.failed.mean() > 0.038


def enumerated_level(supports, others, build):
    level = 0.0
    masses = [dict(zip(s, np.diff(s, prepend=0), strict=True)) for s in supports]
    for outcome in product(*supports):
        tests = fde.PValues([*outcome, *others], supports=[*supports, *([p, 1] for p in others)])
        if build(tests).bound(range(len(supports))).min_true:
            level += np.prod([mass[p] for mass, p in zip(masses, outcome, strict=True)])
    return level


@pytest.mark.parametrize("others", [[], [1e-9, 1e-9, 0.03]])
@pytest.mark.parametrize("label", EVERY_METHOD)
@problems.may_look_cut
def test_level_over_all_outcomes_of_a_small_problem(label, others):
    supports = [[0.01, 0.04, 0.2, 1], [0.03, 0.12, 0.5, 1], [0.045, 0.3, 1], [0.06, 0.15, 1]]
    options = EVERY_METHOD[label]
    level = enumerated_level(supports, others, lambda t: fde.envelope(t, alpha=ALPHA, **options))
    assert level <= ALPHA
    if label == "hazard" and not others:
        assert level > ALPHA / 2


def worst_for_simes(rng, size=8):
    """Uniform p-values: with chance alpha / (h k), exactly k fall in the k-th Simes bin."""
    width = ALPHA / size / sum(1 / k for k in range(1, size + 1))
    p = rng.uniform(size * width, 1, size)
    count = np.searchsorted(np.cumsum(size * width / np.arange(1, size + 1)), rng.random()) + 1
    if count <= size:
        p[rng.permutation(size)[:count]] = rng.uniform((count - 1) * width, count * width)
    return Draw(fde.PValues(p), np.ones(size, dtype=bool))


def one_coin_for_all(rng):
    shared = rng.random()
    supports = [[0.01, 0.05, 0.3, 1], [0.02, 0.5, 1], [0.004, 0.11, 1]] * 2
    p = [min(s for s in support if s >= shared) for support in supports]
    return Draw(fde.PValues(p, supports=supports), np.ones(6, dtype=bool))


@pytest.mark.parametrize(
    "design", [worst_for_simes, one_coin_for_all, CorrelatedNormals(tests=50, correlation=0.9)]
)
@problems.may_look_cut
def test_hommel_methods_under_strong_dependence(design):
    study = run_study(design, ANY_DEPENDENCE, draws=1500, seed=3, alpha=ALPHA, fdps=())
    assert within_level(study.failed).all()
    if design is worst_for_simes:
        assert (study.failed.mean(axis=0) > 0.85 * ALPHA).all()


def test_simes_keeps_its_level_under_positive_dependence_and_hazard_does_not():
    design = CorrelatedNormals(tests=500, correlation=0.2)
    study = run_study(design, ["simes", "hazard"], draws=700, seed=4, alpha=0.1, fdps=())
    assert within_level(study.failed, 0.1).tolist() == [True, False]


@pytest.mark.parametrize("method", ["dkw", "bretagnolle", "hazard"])
def test_regions_keep_their_level(method):
    rng = np.random.default_rng(5)
    regions = [range(30), range(30, 60), range(60)]
    envelopes = [
        fde.region_envelope(rng.random(60), regions, method=method, alpha=ALPHA) for _ in range(400)
    ]
    assert within_level(np.array([env.max_nulls < 60 for env in envelopes]))


def test_step_up_controls_the_fdr():
    rng = np.random.default_rng(6)
    fdps = []
    for _ in range(300):
        tests, is_null = PaperDesign(tests=100, null_share=0.7)(rng)
        rejected = step_up(tests, alpha=ALPHA).rejected
        fdps.append(is_null[rejected].sum() / max(len(rejected), 1))
    assert 0.3 * ALPHA < np.mean(fdps) <= ALPHA


def test_known_nulls_buy_power():
    study = run_study(PaperDesign(), ["simes", "dkw", "hazard"], draws=5, seed=7)
    simes, dkw, hazard = study.min_true.mean(axis=0)
    assert hazard > 1.3 * max(simes, dkw)


def test_printed_hommel_thresholds_fail():
    rng = np.random.default_rng(8)
    printed = 0.05 * np.arange(1, 101) / 100 * sum(1 / k for k in range(1, 101))
    draws = rng.random((600, 100))
    assert not within_level(
        np.array([k_fwer_envelope(p, printed).max_nulls < 100 for p in draws]), 0.05
    )
    ours = [fde.envelope(p, method="hommel").max_nulls < 100 for p in draws]
    assert within_level(np.array(ours), 0.05)
