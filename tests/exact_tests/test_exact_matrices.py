"""The exact tests on a matrix: sparse input, permutation, and ties that rounding has split."""

import numpy as np
import pytest
from scipy import sparse, stats

import fdenvelope as fde
from fdenvelope import exact_tests as et
from fdenvelope.samples.bins import bins_of

pytestmark = pytest.mark.filterwarnings("ignore::fdenvelope.exact_tests.ApproximationWarning")

TESTS = {
    "mann-whitney": et.mann_whitney_test,
    "fisher": lambda matrix, first, **o: et.fisher_from_matrix(matrix != 0, first, **o),
    "signed-rank": lambda matrix, _, **o: et.signed_rank_test(matrix, **o),
    "sign": lambda matrix, _, **o: et.sign_test(matrix, **o),
}
every_test = pytest.mark.parametrize("test", TESTS.values(), ids=TESTS)


def mixed_matrix(samples):
    """Features that are empty, sparse or full; counts or not; of one sign or both."""
    rng = np.random.default_rng(samples)
    values = np.hstack([rng.poisson(2, (samples, 8)), rng.normal(size=(samples, 8))])
    values[:, 1::4], values[:, 2::4] = np.abs(values[:, 1::4]), -np.abs(values[:, 2::4])
    matrix = values * (rng.random((samples, 16)) < np.tile([0, 0.1, 0.3, 0.5, 0.7, 0.9, 1, 1], 2))
    return matrix, np.arange(samples) % 3 == 0


@every_test
@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.csc_array, sparse.coo_array])
def test_sparse_input_gives_what_dense_does(test, form, monkeypatch):
    matrix, first = mixed_matrix(30)
    dense, stored = test(matrix, first), form(matrix)
    for kind in (sparse.csr_matrix, sparse.csr_array, sparse.csc_matrix, sparse.csc_array):
        monkeypatch.setattr(kind, "toarray", None)
    tests = test(stored, first)
    assert tests.pvalues.tolist() == dense.pvalues.tolist()
    ours, theirs = (fde.envelope(one, permutations=100).curve() for one in (tests, dense))
    assert ours.max_false.tolist() == theirs.max_false.tolist()


def test_stored_zeros_repeats_and_gaps_of_a_sparse_matrix():
    values, rows = [0.0, 1, 1, 3, np.nan, 5], [0, 1, 1, 2, 1, 3]
    stored = sparse.csc_array((values, rows, [0, 4, 6]), shape=(5, 2))
    tests = et.mann_whitney_test(stored, list("abbaa"), nan_policy="omit")
    expected = et.mann_whitney_test([[0], [2], [3], [0], [0]], list("abbaa")).pvalues[0]
    np.testing.assert_array_equal(tests.pvalues, [expected, np.nan])
    assert stored.nnz == 6
    with pytest.raises(fde.InputError, match=r"matrix\[1, 1\] is nan.*nan_policy"):
        et.mann_whitney_test(stored, list("abbaa"))
    with pytest.raises(fde.InputError, match=r"matrix\[1, 0\] is 2.0; it must be 0 or 1"):
        et.fisher_from_matrix(stored, list("abbaa"), nan_policy="omit")


@every_test
@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("samples", [14, 400])
def test_permuted_bins_are_those_of_testing_again(test, alternative, samples):
    matrix, first = mixed_matrix(samples)
    matrix[first, 12:] += 30 / samples**0.5 * (matrix[first, 12:] != 0)
    permuted = test(sparse.csr_array(matrix), first, alternative=alternative).samples
    draws = permuted.design.draw(np.arange(4), 100, 0)
    bins = np.empty((len(draws), matrix.shape[1]), dtype=np.uint16)
    permuted.fill_bins(permuted.permuted(np.arange(4), 100, 0), slice(None), bins)
    for draw, found in zip(draws, bins, strict=True):
        data = (matrix * draw[:, None], first) if permuted.design.flips else (matrix, first[draw])
        pvalues = test(*data, alternative=alternative).pvalues
        assert (found <= bins_of(pvalues)).all()
        # A cell of a large table holds several statistics.
        least = pvalues if samples == 14 else np.where(pvalues < 1e-9, 0, 0.85 * pvalues)
        assert (found >= bins_of(least)).all()


@pytest.mark.parametrize("test", ["mann-whitney", "fisher"])
def test_strata_leave_the_pvalues_and_restrict_the_permutations(test):
    matrix, first = mixed_matrix(12)
    tests = TESTS[test](matrix, first, strata=np.arange(12) // 6)
    assert tests.pvalues.tolist() == TESTS[test](matrix, first).pvalues.tolist()
    assert tests.samples.design.size == 15 * 15 and tests.samples.only_permutation


@pytest.mark.parametrize(
    "subtract",
    [
        lambda x, y: x / 100 - y / 100,
        lambda x, y: (x / 100 + 1e9) - (y / 100 + 1e9),
        lambda x, y: x * 1e-32 - y * 1e-32,
        lambda x, y: (x / 3 + 1e5) - (y / 3 + 1e5),
        lambda x, y: (x / 10 - y / 10) / 7,
        lambda x, y: (x / 10 + 0.1 + 0.2) - (y / 10 + 0.3),
        lambda x, y: np.log(2.0**x * 3) - np.log(2.0**y) - np.log(3),
        lambda x, y: np.float32(x / 100 + 500) - np.float32(y / 100 + 500),
        lambda x, y: np.float32(x / 10).astype(float) - np.float32(y / 10),
    ],
)
def test_computed_values_are_tested_as_the_true_ones(subtract):
    rng = np.random.default_rng(0)
    y = rng.integers(0, 40, (14, 200))
    x = y + rng.integers(-3, 6, y.shape)
    x[:, 0], x[:, 1] = y[:, 0], y[:, 1] + 1
    for name in ("signed-rank", "sign", "mann-whitney"):
        computed, true = (TESTS[name](d, np.arange(14) < 6) for d in (subtract(x, y), x - y))
        assert computed.pvalues.tolist() == true.pvalues.tolist()


@pytest.mark.parametrize(
    "sizes",
    [
        10.0 ** np.linspace(-300, 300, 12),
        10.0 ** np.arange(-11, 1),
        2.0 ** np.arange(-110, 1, 10),
        np.append(np.arange(1, 7) * 1e-17, np.arange(1, 7)),
        1e15 + np.arange(12),
        1.7e9 + np.arange(12) / 1000,
        1 + np.arange(12) * 1e-11,
        1 + np.arange(12) / 256,
        np.float32(np.pi) + np.arange(12, dtype=np.float32) * np.float32(2**-22),
    ],
)
def test_distinct_values_stay_distinct(sizes):
    signs = np.random.default_rng(1).choice([-1, 1], (12, 30))
    expected = stats.wilcoxon(signs * np.arange(1, 13)[:, None]).pvalue
    np.testing.assert_allclose(et.signed_rank_test(signs * sizes[:, None]).pvalues, expected)
    orders = np.argsort(signs, axis=0)
    expected = stats.mannwhitneyu(orders[:5], orders[5:], method="exact").pvalue
    tests = et.mann_whitney_test(sizes[orders], np.arange(12) < 5)
    np.testing.assert_allclose(tests.pvalues, expected)
