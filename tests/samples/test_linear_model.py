"""`linear_model`: its fit beside statsmodels' and limma's, and its bins under permutation."""

import json
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd
import permuting
import polars as pl
import pytest
from limma_cases import CASES, experiment
from limma_cases import DESIGN as LIMMA_DESIGN
from scipy import sparse, stats
from statsmodels.regression.linear_model import WLS

import fdenvelope as fde
from fdenvelope.samples import student, tally
from fdenvelope.samples.bins import bins_of
from fdenvelope.samples.tally import bins_under

GROUP, BATCH = np.arange(15) % 3, np.array([0] * 7 + [1] * 8)
AGE = np.random.default_rng(0).normal(50, 9, 15)
DESIGN = np.column_stack([np.eye(3)[GROUP], BATCH, AGE])
T, F = [0.5, 0.5, -1, 0, 0], [[1, -1, 0, 0, 0], [0, 1, -1, 0, 0]]
CONTRASTS = {"t": T, "F": F, "slope": [0, 0, 0, 0, 10], "one mean": [1, 0, 0, 0, 50]}


def simulated(missing=0.0, weighted=False, features=8):
    rng = np.random.default_rng(1)
    values = rng.normal(size=(15, features)) * np.exp(rng.normal(size=features))
    values += np.outer(GROUP, rng.normal(size=features))
    values[rng.random(values.shape) < missing * (np.arange(features) % 2)] = np.nan
    return values, rng.uniform(0.1, 9, values.shape) if weighted else None


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("name", CONTRASTS)
def test_the_ordinary_fit_is_statsmodels(name, weighted):
    (values, weights), contrast = simulated(0.15, weighted), CONTRASTS[name]
    tests = fde.linear_model(values, DESIGN, contrast, False, weights)
    fit = tests.fit
    for number, y in enumerate(values.T):
        theirs = WLS(y, DESIGN, weights[:, number] if weighted else 1.0, missing="drop").fit()
        if name == "F":
            test = theirs.f_test(contrast)
            pairs = [(fit.statistic, test.fvalue)]
            assert fit.effect is fit.standard_error is None
        else:
            test = theirs.t_test(contrast)
            pairs = [(fit.effect, test.effect), (fit.standard_error, test.sd)]
            pairs += [(fit.statistic, test.tvalue)]
        pairs += [(tests.pvalues, test.pvalue), (fit.degrees_of_freedom, theirs.df_resid)]
        for ours, expected in [*pairs, (fit.mean, np.nanmean(y))]:
            assert ours[number] == pytest.approx(np.asarray(expected).item(), rel=1e-9)


@pytest.mark.parametrize("case", CASES)
def test_the_moderated_fit_is_limmas(case):
    printed = json.loads(Path(__file__).with_name("limma_values.json").read_text())[case]
    values, weights = experiment(case)
    tests = fde.linear_model(values, LIMMA_DESIGN, [0, 0, 0, 1], weights=weights)
    both, fit = fde.linear_model(values, LIMMA_DESIGN, np.eye(4)[2:], weights=weights), tests.fit
    ours = {"prior": fit.prior, "effect": fit.effect, "t": fit.effect / fit.standard_error}
    ours |= {"p": tests.pvalues, "freedom": fit.degrees_of_freedom}
    ours |= {"F": both.fit.statistic, "p_of_F": both.pvalues}
    ours["t"][fit.statistic == 0] = 0
    for key, listed in printed.items():
        expected = np.array(listed, dtype=float)
        if key == "freedom":
            expected[np.isnan(tests.pvalues)] = np.nan
        if key == "p_of_F" and case == "equal variances":
            # limma limits the degrees of freedom for t to those pooled, and we do so for F too.
            expected = stats.f.sf(printed["F"], 2, printed["freedom"])
        np.testing.assert_allclose(ours[key], expected, rtol=2e-5, atol=1e-12, err_msg=key)


def permuted_pvalue(y, w, contrast, drawn, flips, prior):
    """Freedman and Lane's scheme for one feature, with weights and prior held fixed."""
    contrast, kept = np.atleast_2d(contrast), ~np.isnan(y)
    null, roots = np.linalg.svd(contrast)[2][len(contrast) :].T, np.sqrt(w)[:, None]
    left, design = permuting.residuals(y * roots[:, 0], roots * DESIGN @ null), DESIGN
    if not kept.all():  # The design moves instead, as no weight has a place among the missing.
        design = DESIGN * drawn[:, None] if flips else DESIGN[drawn]
    else:
        left = left * drawn if flips else left[np.argsort(drawn)]
    whole, smaller = (roots * design)[kept], (roots * design @ null)[kept]
    rank, less = np.linalg.matrix_rank(whole), np.linalg.matrix_rank(smaller)
    if rank - less < len(contrast):
        return 1.0
    squares, more = (np.sum(permuting.residuals(left[kept], one) ** 2) for one in (whole, smaller))
    freedom = kept.sum() - rank + prior[0]
    ratio = (more - squares) / len(contrast) * freedom / (squares + prior[0] * prior[1])
    return stats.f.sf(ratio, len(contrast), freedom)


@pytest.mark.parametrize(("moderated", "weighted"), list(product([False, True], repeat=2)))
@pytest.mark.parametrize("name", CONTRASTS)
def test_permuted_bins_against_refitting(name, moderated, weighted):
    (values, weights), contrast = simulated(0.2, weighted), CONTRASTS[name]
    tests, numbers = fde.linear_model(values, DESIGN, contrast, moderated, weights), np.arange(6)
    swaps, prior = tests.samples.design, tests.fit.prior or (0, 0)
    assert swaps.flips == (name == "one mean") and tests.samples.approximate
    by_feature = list(zip(values.T, weights.T if weighted else np.ones((8, 15)), strict=True))
    exact = np.array(
        [
            [permuted_pvalue(y, w, contrast, drawn, swaps.flips, prior) for y, w in by_feature]
            for drawn in swaps.draw(numbers, 50, 3)
        ]
    )
    np.testing.assert_allclose(exact[0], tests.pvalues, rtol=1e-7)
    bins = bins_under(tests.samples, numbers, 50, 3)
    assert (bins <= bins_of(exact)).all()
    assert (bins >= bins_of(exact**1.02 * 0.98)).all()
    some = np.array([7, 2, 4])
    assert (bins_under(tests.take(some).samples, numbers, 50, 3) == bins[:, some]).all()
    assert tests.take(some).fit.statistic.tolist() == tests.fit.statistic[some].tolist()


@pytest.mark.parametrize(("contrast", "side"), [(T, "two-sided"), (T, "less"), (F, "two-sided")])
def test_single_precision_changes_no_bin(contrast, side, monkeypatch):
    values, numbers = simulated(features=1500)[0], np.arange(128)
    values[:, :40] += np.outer(GROUP, np.geomspace(1, 1e9, 40))
    samples = fde.linear_model(values, DESIGN, contrast, side == "less", alternative=side).samples
    bins = bins_under(samples, numbers, 200, 0)
    monkeypatch.setattr("fdenvelope.samples.products._MOST_IN_SINGLE_PRECISION", 0)
    assert (bins_under(samples, numbers, 200, 0) == bins).all()


@pytest.mark.parametrize("name", CONTRASTS)
def test_missing_values_get_the_bins_of_a_fit_from_scratch(name, monkeypatch):
    """So many are missing that batches, groups and degrees of freedom run out."""
    values, numbers = simulated(0.5, features=200)[0], np.arange(20)
    values[:, :60] = values[:, :60].round()
    samples = fde.linear_model(values, DESIGN, CONTRASTS[name], name == "F").samples
    bins = bins_under(samples, numbers, 200, 0)
    monkeypatch.setattr("fdenvelope.samples.missing._LEAST_PIVOT", np.inf)
    assert (bins_under(samples, numbers, 200, 0) == bins).all()


@pytest.mark.parametrize("tested", [2, 7, 60])
def test_no_cell_of_the_f_table_is_too_high(tested):
    rng, table = np.random.default_rng(0), student.student_table(1, 40.5, False, tested)
    ratios = np.exp2(rng.uniform(-4, 12, 20_000)).astype(np.float32)
    freedoms = rng.uniform(1, 40.5, len(ratios)).astype(np.float32)
    rows = ((freedoms.view(np.int32) - 1) >> 17) - table.first_row
    columns = ((ratios.view(np.int32) - 1) >> 14) - table.first_column
    bins = table.bins[rows, np.clip(columns, 0, table.bins.shape[1] - 1)]
    assert (bins <= bins_of(stats.f.sf(ratios.astype(float), tested, freedoms.astype(float)))).all()


THREE, HALVES, PAIR = np.arange(6) % 3, np.arange(6) // 3, np.array([0, 1, 0, 1, 0, 1, 2, 2, 3, 3])
SITE, ARM = np.arange(8) // 4, np.arange(8) % 2
THREE_GROUPS = np.column_stack([np.ones(6), THREE == 1, THREE == 2])

# The test, its labels, and the strata within which it must permute them.
EXACT = {
    "F": (lambda x: fde.linear_model(x, THREE_GROUPS, np.eye(3)[1:], False), THREE, 0 * THREE),
    "F, strata": (
        lambda x: fde.linear_model(x, THREE_GROUPS, np.eye(3)[1:], False, strata=HALVES),
        THREE,
        HALVES,
    ),
    "F, batch in the design": (
        lambda x: fde.linear_model(x, np.c_[THREE_GROUPS, HALVES], np.eye(4)[1:3], False),
        THREE,
        HALVES,
    ),
    "two of four groups": (
        lambda x: fde.linear_model(x, np.eye(4)[PAIR], [1, -1, 0, 0], False),
        PAIR,
        np.maximum(PAIR, 1),
    ),
    "labels as a covariate": (lambda x: fde.t_test(x, ARM == 1, covariates=SITE == 1), ARM, SITE),
}


@pytest.mark.parametrize("name", EXACT)
def test_the_exact_level(name, monkeypatch):
    """Each permutation moves the null features only. At most alpha of them may fail."""
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 1)
    (test, labels, strata), rng = EXACT[name], np.random.default_rng(len(name))
    nulls = rng.normal(size=(len(labels), 30)) + rng.normal(size=(len(labels), 1))
    nulls = (nulls * (1 + 3 * strata[:, None]) + 5 * strata[:, None]).round(1)
    nulls[0, ::3] = np.nan
    real = rng.normal(size=(len(labels), 6)) + 30 * labels[:, None]
    moved = [nulls[np.argsort(one)] for one in permuting.distinct_shuffles(labels, strata)]
    failures = found = 0
    for one in moved:
        env = fde.envelope(test(np.hstack([one, real])), alpha=0.25, method="permutation")
        assert env.permutations == len(moved) and not env.approximate
        failures += env.bound(range(30)).min_true > 0
        found += env.bound(range(30, 36)).min_true
    assert 0 < failures <= 0.25 * len(moved) and found > len(moved)


@pytest.mark.parametrize("method", ["permutation", "max-t", "permutation-total", "regions"])
def test_the_exact_level_when_the_labels_decide_what_can_be_tested(method):
    rng, labels = np.random.default_rng(0), np.arange(12) < 2
    nulls = np.where(rng.random((12, 200)) < 0.3, rng.normal(size=(12, 200)), np.nan)
    design, failures = np.column_stack([np.ones(12), labels]), 0
    shuffles = [[*two, *np.delete(np.arange(12), two)] for two in combinations(range(12), 2)]
    for one in shuffles:
        tests = fde.linear_model(nulls[one], design, [0, 1], moderated=False)
        if method == "regions":
            env = fde.region_envelope(tests, [range(200)], alpha=0.1, method="permutation")
        else:
            env = fde.envelope(tests, alpha=0.1, method=method)
        assert tests.count < 150 and env.permutations == len(shuffles) and not env.approximate
        failures += env.overall.min_true > 0
    assert 0 < failures <= 0.1 * len(shuffles)


def swapped_within(tests):
    return pd.factorize(tests.samples.design.strata)[0].tolist()


def test_every_kind_of_label_is_permuted_within():
    values, letters = simulated()[0], ["ab"[one] for one in BATCH]
    expected = fde.t_test(values, GROUP == 0, strata=BATCH)
    for labels in (
        letters,
        BATCH == 1,
        pd.Series(BATCH, dtype="category"),
        pd.Series(BATCH == 1, dtype="boolean"),
        pl.DataFrame({"b": pl.Series(letters, dtype=pl.Categorical)}),
        {"b": pl.Series(letters, dtype=pl.Enum(["b", "a"]))},
    ):
        tests = fde.t_test(values, GROUP == 0, covariates=labels)
        np.testing.assert_allclose(tests.pvalues, expected.pvalues, rtol=1e-9)
        assert swapped_within(tests) == BATCH.tolist() and not tests.samples.approximate
    with_age = fde.t_test(values, GROUP == 0, covariates={"age": AGE, "batch": letters})
    assert swapped_within(with_age) == BATCH.tolist() and with_age.samples.approximate
    assert not fde.t_test(values, GROUP == 0, covariates=BATCH).samples.design.stratified


def test_crossed_factors_restrict_the_swaps_while_enough_are_left():
    rng, at = np.random.default_rng(0), np.arange(24)
    values, arm, site, sex = rng.normal(size=(24, 5)), at % 2, at // 12, at // 2 % 2
    design = np.column_stack([np.ones(24), site, sex, arm])
    plain = fde.linear_model(values, design, [0, 0, 0, 1], False)
    for tests in (
        plain,
        fde.linear_model(values, design, [0, 0, 0, 1], False, strata={"a": site, "b": sex}),
        fde.linear_model(values, design[:, [0, 3]], [0, 1], False, strata=np.c_[site, sex]),
        fde.t_test(values, arm == 1, covariates={"a": site == 1, "b": sex == 1}),
    ):
        np.testing.assert_allclose(tests.pvalues, plain.pvalues, rtol=1e-9)
        assert tests.samples.design.size == 20**4 and not tests.samples.approximate
    # Most combinations of these have one sample, which could not move.
    lane = rng.permutation(at % 8).astype(str)
    tests = fde.t_test(values, arm == 1, covariates={"a": (at // 6).astype(str), "b": lane})
    assert swapped_within(tests) == (at // 6).tolist() and tests.samples.approximate
    # An interaction is the same throughout each combination.
    design[:, 2] = site * arm
    tests = fde.linear_model(values, design, [0, 0, 1, 0], False, strata=np.c_[site, arm])
    assert swapped_within(tests) == site.tolist() and tests.samples.approximate


def test_groups_outside_a_contrast_keep_their_samples():
    group = np.arange(20) % 5
    values = np.random.default_rng(0).normal(size=(20, 5))
    tests = fde.linear_model(values, np.eye(5)[group], [0.5, 0.5, -1, 0, 0], False)
    assert swapped_within(tests) == np.maximum(group - 2, 0).tolist() and tests.samples.approximate
    design = np.column_stack([np.ones(20), np.eye(5)[group, 1:], values[:, 0]])
    tests = fde.linear_model(values, design, [0, 1, -1, 0, 0, 0], False)
    assert swapped_within(tests) == [0, 1, 1, 2, 3] * 4


def test_the_flags():
    values, two = simulated()[0], np.column_stack([np.ones(15), BATCH])
    for tests, approximate, small in (
        (fde.t_test(values[3:11], BATCH[3:11]), False, False),
        (fde.linear_model(values[3:12], two[3:12], [0, 1], False), False, True),
        (fde.linear_model(values[2:12], two[2:12], [0, 1], False), False, False),
        (fde.linear_model(values, two, [0, 1]), True, False),
        (fde.linear_model(values, two, [0, 1], False, AGE), True, False),
        (fde.linear_model(values, two[:, :1], [1], False), False, False),
    ):
        samples = tests.samples
        assert (samples.approximate, samples.small) == (
            approximate,
            small,
        ) and samples.assumes_normal
    assert fde.PValues([0.5]).fit is None


def test_the_released_tests_have_the_same_fit():
    values, ones = simulated(0.15)[0], np.ones(15)
    for tests, design, contrast in (
        (fde.t_test(values, BATCH, first=1, covariates=AGE), np.c_[ones, AGE, BATCH], [0, 0, 1]),
        (fde.correlation_test(values, AGE, strata=BATCH), np.c_[ones, BATCH, AGE], [0, 0, 1]),
        (fde.t_test(values), ones[:, None], [1]),
    ):
        expected = fde.linear_model(values, design, contrast, False).fit
        for name in ("mean", "effect", "standard_error", "statistic", "degrees_of_freedom"):
            np.testing.assert_allclose(getattr(tests.fit, name), getattr(expected, name), rtol=1e-9)
    welch = fde.t_test(values, BATCH == 1, equal_var=False).fit
    theirs = stats.ttest_ind(values[7:], values[:7], equal_var=False, nan_policy="omit")
    np.testing.assert_allclose(welch.effect / welch.standard_error, theirs.statistic)
    np.testing.assert_allclose(welch.degrees_of_freedom, theirs.df)


def test_forms_of_the_same_input():
    values, weights = simulated(weighted=True)
    weights[0, 0] = 0
    expected = fde.linear_model(values, DESIGN, F, weights=weights)
    blank = np.where(weights == 0, np.nan, 1)
    for tests in (
        fde.linear_model(sparse.csr_array(values), DESIGN, F, weights=weights),
        fde.linear_model(values * blank, pd.DataFrame(DESIGN), F, weights=weights * blank),
        fde.linear_model(values, DESIGN, [*F, [1, 0, -1, 0, 0]], weights=weights * 1e-30),
    ):
        np.testing.assert_allclose(tests.pvalues, expected.pvalues, rtol=1e-9)
        assert fde.envelope(tests, permutations=40).limits.tolist() == (
            fde.envelope(expected, permutations=40).limits.tolist()
        )


def test_a_contrast_that_the_samples_cannot_estimate_has_no_test():
    values = simulated()[0]
    values[GROUP == 0, 0] = values[GROUP == 2, 1] = values[:, 2] = np.nan
    for moderated, scale in product([False, True], [1, 0.1, 1 / 3]):
        tests = fde.linear_model(values, DESIGN, np.array(F[0]) * scale, moderated)
        assert np.isnan(tests.pvalues[:4]).tolist() == [True, False, True, False]
        assert np.isnan(tests.fit.effect[:4]).tolist() == [True, False, True, False]
    assert np.isnan(fde.linear_model(values, DESIGN, F).pvalues[:3]).all()
    assert fde.envelope(tests, permutations=40).tests.count == 6


def test_an_exact_fit_of_three_groups_gets_its_chance():
    tests = fde.linear_model(THREE[:, None], THREE_GROUPS, np.eye(3)[1:], False)
    assert tests.pvalues.tolist() == pytest.approx([6 / 90])


def test_a_large_model_takes_few_permutations_at_a_time(monkeypatch):
    samples, numbers = fde.linear_model(simulated(0.1)[0], DESIGN, T).samples, np.arange(9)
    expected = bins_under(samples, numbers, 9, 0), tally.counts_of(samples, numbers, 9, 0)
    monkeypatch.setattr(tally, "_MOST_VALUES", 2 * samples.depth)
    assert max(len(bins) for *_, bins in tally._tiles(samples, numbers, 9, 0)) == 2
    assert (bins_under(samples, numbers, 9, 0) == expected[0]).all()
    assert (tally.counts_of(samples, numbers, 9, 0) == expected[1]).all()


X = simulated()[0]
NAMED = pd.DataFrame({"one": np.ones(15), "age": AGE, "a": BATCH, "b": 1 - BATCH})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"design": NAMED, "contrast": [0, 1, 0, 0]}, "full rank: column 'b' .* of 'one', 'a',"),
        ({"design": np.c_[0 * AGE, AGE], "contrast": [0, 1]}, "column 0 is 0 for every sample"),
        ({"design": np.eye(15), "contrast": np.eye(15)[0]}, "no residual degrees"),
        ({"design": AGE}, "design has shape"),
        ({"design": DESIGN * np.nan}, r"design\[0, 0\] is nan"),
        ({"design": [["a"] * 5] * 15}, "array of numbers"),
        ({"matrix": X.T}, "transpose"),
        ({"matrix": X[:, :2]}, "too few features"),
        ({"matrix": 0 * X}, "too few features"),
        ({"contrast": [1, -1]}, "it needs 5 numbers"),
        ({"contrast": [0] * 5}, "all zeros"),
        ({"contrast": [np.inf] * 5}, "must be finite"),
        ({"contrast": F, "alternative": "less"}, "no side"),
        ({"strata": GROUP}, "cannot be estimated"),
        ({"strata": np.maximum(np.arange(15), 3)}, "no residual degrees"),
        ({"strata": BATCH[1:]}, "strata has shape"),
        ({"weights": X.T}, "weights has shape"),
        ({"weights": -AGE}, r"weights\[0, 0\] is -5.*>= 0"),
        ({"weights": X * np.nan}, r"weights\[0, 0\] is nan"),
        ({"matrix": pd.DataFrame(X), "design": pd.DataFrame(DESIGN)[::-1]}, "pandas index"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(fde.InputError, match=message):
        fde.linear_model(**{"matrix": X, "design": DESIGN, "contrast": T} | changes)
