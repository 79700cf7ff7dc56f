"""Every test against rational arithmetic, and values that other tools have got wrong."""

from fractions import Fraction
from itertools import combinations, product

import naive
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fdenvelope as fde
from fdenvelope import exact_tests as et
from fdenvelope import limits

RULES = {rule: {"alternative": rule} for rule in ("less", "greater")} | {
    rule: {"two_sided": rule} for rule in ("minlike", "central", "blaker", "absdist")
}
every_rule = pytest.mark.parametrize("rule", RULES)


def assert_exact(tests, outcomes, pmf, rule):
    """`tests` has one test for each of `outcomes`, all with the null `pmf`."""
    exact = naive.exact_pvalues(pmf, rule)
    np.testing.assert_allclose(tests.pvalues, [float(exact[x]) for x in outcomes], rtol=1e-11)
    masses = {x: float(pmf[x]) for x in outcomes}
    seen = dict(zip(outcomes, tests.pvalues, strict=True))
    for position, t in enumerate(tests.pvalues):
        assert t in tests.support(position)
        assert sum(masses[x] for x in seen if seen[x] <= t) <= tests.cdf(t)[position] * (1 + 1e-11)


@every_rule
def test_fisher(rule):
    rng = np.random.default_rng(0)
    margins = [(0, 0, 0), (5, 5, 10), (3, 6, 12), (150, 140, 300)]
    margins += [(*rng.integers(total + 1, size=2).tolist(), total) for total in range(1, 60)]
    for row, column, total in margins:
        pmf = naive.hypergeometric(row, column, total)
        tables = [[x, row - x, column - x, total - row - column + x] for x in pmf]
        assert_exact(fde.fisher_exact(tables, **RULES[rule]), list(pmf), pmf, rule)


@every_rule
def test_binomial_and_mcnemar(rule):
    rates = [Fraction(0), Fraction(1, 5), Fraction(1, 2), Fraction(7, 8), Fraction(1)]
    for size, rate in [*product([0, 1, 4, 9, 20], rates), (270, Fraction(1, 4))]:
        pmf = naive.binomial(size, rate)
        tests = fde.binomial_test(list(pmf), size, float(rate), **RULES[rule])
        assert_exact(tests, list(pmf), pmf, rule)
        if rate == 0.5:
            tests = et.mcnemar_test([[3, x, size - x, 8] for x in pmf], **RULES[rule])
            assert_exact(tests, list(pmf), pmf, rule)


@every_rule
def test_poisson(rule):
    for mean in (Fraction(1, 100), Fraction(23, 5), Fraction(12)):
        outcomes = list(range(60))
        tests = et.poisson_test(outcomes, float(mean), **RULES[rule])
        assert_exact(tests, outcomes, naive.poisson(mean, 120), rule)


@every_rule
def test_mann_whitney(rule):
    rng = np.random.default_rng(1)
    for size in [2, 5, 7, 8, 9, 9, 9]:
        values = (rng.poisson(rng.choice([0.4, 2, 30]), size) - rng.integers(2, size=size)).tolist()
        taken, ranks = int(rng.integers(1, size)), naive.mid_ranks(values)
        splits = list(combinations(range(size), taken))
        columns = [[values[i] for i in (*split, *({*range(size)} - {*split}))] for split in splits]
        sums = [sum(ranks[i] for i in split) for split in splits]
        tests = et.mann_whitney_test(np.transpose(columns), np.arange(size) < taken, **RULES[rule])
        assert_exact(tests, sums, naive.pmf_of(sums), rule)


@every_rule
def test_signed_rank_and_sign(rule):
    for sizes in ([0, 0], [1, 2, 3, 4, 5], [0, 1, 1, 2, 0, 2, 2], [3, 3, 3]):
        columns = [np.multiply(signs, sizes) for signs in product([-1, 1], repeat=len(sizes))]
        ranks = naive.mid_ranks([size for size in sizes if size])
        sums = [sum(r for r, x in zip(ranks, c[c != 0], strict=True) if x > 0) for c in columns]
        tests = et.signed_rank_test(np.transpose(columns), **RULES[rule])
        assert_exact(tests, sums, naive.pmf_of(sums), rule)
        signs = [int(sum(column > 0)) for column in columns]
        tests = et.sign_test(np.transpose(columns), **RULES[rule])
        assert_exact(tests, signs, naive.pmf_of(signs), rule)


def test_rank_tests_default_to_the_usual_pvalue_which_minlike_is_not():
    column, groups = np.arange(8.0)[:, None], [0] * 4 + [1] * 4
    usual = stats.mannwhitneyu(column[:4], column[4:]).pvalue
    assert et.mann_whitney_test(column, groups).pvalues == pytest.approx(usual)
    assert et.mann_whitney_test(column, groups, two_sided="minlike").pvalues == pytest.approx(
        2 * usual
    )


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ([18, 16, 12, 14], 0.7947745256),
        ([12, 14, 18, 16], 0.7947745256),
        ([345, 455, 260, 345], 0.9566778640),
        ([22, 0, 0, 102], 7.175066786e-25),
        ([5829225, 5692693, 5760959, 5760959], 6.12621271e-178),
    ],
)
def test_hard_tables(table, expected):
    tests = fde.fisher_exact(np.array([table], dtype=np.int32))
    assert tests.pvalues[0] == pytest.approx(expected, rel=1e-9, abs=0)
    assert tests.cdf(tests.pvalues[0])[0] == tests.pvalues[0]


def test_other_hard_values():
    assert fde.fisher_exact([[21, 16, 2, 2], [9, 0, 0, 0]]).pvalues.tolist() == [1, 1]
    extreme = [[781, 23171, 4963, 2455001], [3, 1, 1, 3]]
    assert fde.fisher_exact(extreme, alternative="less").pvalues[0] == 1
    assert fde.envelope(fde.fisher_exact(extreme, alternative="greater")).largest(0).tolist() == [0]
    half = fde.binomial_test([10**9], [2 * 10**9], alternative="greater").pvalues[0]
    assert half == pytest.approx(0.5000089, abs=5e-8)
    assert et.mcnemar_test([[4, 0, 0, 9]]).pvalues.tolist() == [1]


def test_equivalent_tables_get_identical_pvalues():
    for a, b, c, d in np.random.default_rng(3).integers(12, size=(200, 4)):
        forms = [[a, b, c, d], [c, d, a, b], [b, a, d, c], [a, c, b, d], [d, c, b, a]]
        assert len(set(fde.fisher_exact(forms).pvalues)) == 1


def test_a_cut_support_still_bounds_the_null():
    outcomes = np.arange(3001)
    tests = fde.binomial_test(outcomes, 3000, 0.3, alternative="greater")
    exact = stats.binom.sf(outcomes - 1, 3000, 0.3)
    np.testing.assert_allclose(tests.pvalues[exact > 1e-250], exact[exact > 1e-250], rtol=1e-9)
    assert len(tests.support(0)) < 600
    assert all(tests.cdf(t)[0] == t for t in tests.pvalues[::20])
    assert tests.cdf(1e-23)[0] >= tests.pvalues[tests.pvalues <= 1e-23].max()


def test_other_forms_of_fisher():
    expected = fde.fisher_exact([[[3, 1], [0, 3]], [[1, 3], [3, 0]]], alternative="greater").pvalues
    matrix = pd.DataFrame({"f": [1, 1, 1, 0, 0, 0, 0], "g": [0, 0, 0, 1, 1, 1, 1]})
    from_matrix = et.fisher_from_matrix(matrix, list("xxxxyyy"), alternative="greater")
    assert from_matrix.names.tolist() == ["f", "g"]
    for tests in (
        from_matrix,
        et.fisher_from_trials([3, 1], 4, [0, 3], [3, 3], alternative="greater"),
        et.fisher_from_totals([3, 1], [0, 3], alternative="greater"),
        et.fisher_from_totals([0, 3], [3, 1], totals=(3, 4), alternative="less"),
    ):
        assert tests.pvalues.tolist() == expected.tolist()


@pytest.mark.parametrize(
    "build",
    [
        lambda **o: fde.fisher_exact([[1, 2, 3, 4], [1, np.nan, 3, 4]], **o),
        lambda **o: et.fisher_from_trials([1, 2], [3, np.nan], [1, 1], 4, **o),
        lambda **o: fde.binomial_test([1, 2], [3, np.nan], **o),
        lambda **o: fde.binomial_test([1, 2], 3, [0.5, np.nan], **o),
        lambda **o: et.poisson_test([1, 2], [3, np.nan], **o),
        lambda **o: et.mann_whitney_test([[1, 2], [3, np.nan]], [0, 1], **o),
        lambda **o: et.sign_test([[1, 2], [3, np.nan]], **o),
    ],
)
def test_missing_counts_raise_unless_omitted(build):
    with pytest.raises(fde.InputError, match="nan_policy"):
        build()
    assert np.isnan(build(nan_policy="omit").pvalues).tolist() == [False, True]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: fde.fisher_exact([[1, 2, 3, -4]]), r"tables\[0, 3\] is -4"),
        (lambda: fde.fisher_exact([[1, 2.5, 3, 4]]), "whole number"),
        (lambda: fde.fisher_exact([[1, np.inf, 3, 4]]), "whole number"),
        (lambda: fde.fisher_exact([[1, 2, 3]]), "shape"),
        (lambda: fde.fisher_exact([]), "empty"),
        (lambda: fde.fisher_exact([[1, 2, 3, 4]], alternative="both"), "alternative"),
        (lambda: fde.binomial_test([5], [4]), "exceeds"),
        (lambda: fde.binomial_test([1], [4], 1.5), "rate"),
        (lambda: fde.binomial_test([1, 2], [4, 4, 4]), "shapes"),
        (lambda: et.poisson_test([1], [-1]), "expected"),
        (lambda: et.fisher_from_matrix([[2], [0]], [0, 1]), "0 or 1"),
        (lambda: et.mann_whitney_test([[2], [0]], [1, 1]), "exactly two"),
        (lambda: fde.binomial_test([1], [limits.COUNT + 1]), "whole number"),
        (lambda: fde.binomial_test(1, 10**11 + np.arange(1000)), "limits are"),
        (lambda: et.poisson_test([1], [1e12]), "the limit is"),
    ],
)
def test_bad_counts(build, message):
    with pytest.raises(fde.InputError, match=message):
        build()
