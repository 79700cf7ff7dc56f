import itertools
import subprocess
import sys
from typing import get_args

import numpy as np
import pandas as pd
import polars as pl
import problems
import pytest
from scipy import stats

import fdenvelope as fde
from fdenvelope._sorting import PACK_FROM, stable_order
from fdenvelope.envelopes.inversion import LOCAL_TESTS, LocalTestName
from fdenvelope.exact_tests.distinct import distinct_rows
from fdenvelope.methods.catalogue import ALL_METHODS, MethodName
from fdenvelope.nulls import randomised_pvalues


def test_names_match_their_catalogues():
    assert all(getattr(fde, name).__name__ == name for name in fde.__all__)
    assert set(get_args(MethodName)) == set(ALL_METHODS)
    assert set(get_args(LocalTestName)) == set(LOCAL_TESTS)


def test_the_statistics_load_no_files_display_or_pandas():
    code = (
        "import sys, fdenvelope as f; f.envelope(f.fisher_exact([[1, 2, 3, 4]]));"
        "f.region_envelope, f.inversion_envelope, f.simulation; print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    unwanted = {"fdenvelope.files", "fdenvelope.display", "fdenvelope.cli", "pandas", "matplotlib"}
    assert "fdenvelope.methods.hazard" in loaded
    assert not loaded & unwanted


@pytest.mark.parametrize("kind", [problems.discrete, problems.mixed])
def test_cdf(kind):
    for one in map(kind, range(40)):
        np.testing.assert_array_equal(one.tests.pvalues, one.p)
        at = [0, *one.p, 0.2, 1]
        np.testing.assert_allclose(one.tests.cdf(at).T, [one.F(t) for t in at], rtol=1e-14)


def test_equal_supports_are_stored_once():
    tests = fde.PValues([0.5, 0.5, 1], supports=[[0.5, 1], [1, 0.5, 0.5], [0.5]])
    assert "1 distinct" in repr(tests)
    assert tests.support(2).tolist() == [0.5, 1]
    assert fde.PValues([0.5]).support(0) is None


@pytest.mark.parametrize(
    ("given", "support", "matched"),
    [
        ([0.0312], [0.03125, 1], [0.03125]),
        ([0.333], [1 / 3, 1], [1 / 3]),
        ([0.001, 0.667], [0.0013, 2 / 3], [0.0013, 2 / 3]),
        ([1.2e-8], [1.16e-8, 1.24e-8, 1.3e-8], [1.24e-8]),
        ([0.0, 0.3333], [1e-6, 4e-5, 1 / 3], [4e-5, 1 / 3]),
        ([0.05, 0.333], [0.05, 0.0503, 1 / 3], [0.0503, 1 / 3]),
        (np.float32([1 / 3]), [1 / 3], [1 / 3]),
    ],
)
def test_rounded_pvalues_take_the_largest_point_that_they_could_be(given, support, matched):
    tests = fde.PValues(given, supports=[support] * len(given))
    assert tests.pvalues.tolist() == matched


@pytest.mark.parametrize(
    ("pvalues", "options", "message"),
    [
        ([0.1, np.nan], {}, r"pvalues\[1\] is nan"),
        ([0.1, 1.5], {}, r"pvalues\[1\] is 1.5"),
        ([-1e-9], {}, r"\[0, 1\]"),
        ([], {}, "no tests"),
        ([[0.1]], {}, "one-dimensional"),
        (["x"], {}, "numbers"),
        ([0.3], {"supports": [[0.25, 0.5, 1]]}, "matches no point"),
        ([0.5], {"supports": [[0.5, 2]]}, r"supports\[0\] holds 2"),
        ([0.5, 1], {"supports": [[0.5]]}, "support_index"),
        ([0.5], {"supports": [[0.5]], "support_index": [1]}, "from 0 to 0"),
        ([0.5], {"weights": [-1]}, r"weights\[0\]"),
        ([0.5], {"names": ["a", "b"]}, "2 names"),
    ],
)
def test_bad_pvalues(pvalues, options, message):
    with pytest.raises(fde.InputError, match=message):
        fde.PValues(pvalues, **options)


def test_pandas_and_polars_input():
    assert fde.PValues(pd.Series([0.1, 0.2], index=["a", "b"])).names.tolist() == ["a", "b"]
    for gappy in (pl.Series([0.1, None]), pd.Series([0.1, None], dtype="Float64")):
        assert fde.PValues(gappy, nan_policy="omit").count == 1


def test_input_is_copied():
    p = np.array([0.1, 0.2])
    tests = fde.PValues(p)
    p[0] = 0
    assert tests.pvalues[0] == 0.1


@pytest.mark.parametrize("options", [{"weights": [2, 0.5]}, {"cdfs": np.sqrt}])
def test_homogeneous_methods_refuse_what_is_not_super_uniform(options):
    tests = fde.PValues([0.01, 0.3], **options)
    for build in (
        lambda: fde.envelope(tests, method="simes"),
        lambda: fde.inversion_envelope(tests, "dkw"),
        lambda: fde.region_envelope(tests, [[0, 1]], method="kr"),
    ):
        with pytest.raises(fde.InputError, match="F_i"):
            build()
    assert fde.envelope(fde.PValues([0.01], cdfs=problems.bent), method="simes").max_nulls == 0


@pytest.mark.parametrize("null", [{}, {"cdfs": lambda t: t / 2}, {"supports": [[0.1, 0.7, 1]] * 3}])
def test_weighting_never_loses_mass(null):
    """A statistic is at least as likely as the p-value that it came from, even at p = 1."""
    plain = fde.PValues([0.1, 0.7, 1], **null)
    for first, second in itertools.product([0, 0.25, 1, 3, 49], repeat=2):
        once = plain.weighted(first)
        assert (once.cdf(once.pvalues).diagonal() >= plain.cdf(plain.pvalues).diagonal()).all()
        if 0 < first < 1 < second and "supports" not in null:
            with pytest.raises(fde.InputError, match="weight once"):
                once.weighted(second)
            continue
        twice = once.weighted(second)
        assert (twice.cdf(twice.pvalues).diagonal() >= plain.cdf(plain.pvalues).diagonal()).all()


def test_weighted_nulls_with_mass_at_one_are_not_called_real():
    p = np.minimum(np.linspace(0.01, 1.99, 100), 1)
    assert fde.envelope(fde.PValues(p, cdfs=lambda t: t / 2, weights=2)).max_nulls == 100


def test_concatenation_keeps_each_null():
    parts = [
        fde.binomial_test([5], [5]),
        fde.PValues([0.2], weights=2),
        fde.PValues([0.3], cdfs=np.sqrt),
    ]
    joined = fde.PValues.concatenate(parts)
    assert joined.cdf(0.25).tolist() == [part.cdf(0.25)[0] for part in parts]


def test_randomised_pvalues_are_uniform_smaller_and_seeded():
    tests = fde.binomial_test(np.random.default_rng(0).binomial(6, 0.5, 5000), 6)
    drawn = randomised_pvalues(tests, seed=1).pvalues
    assert (drawn <= tests.pvalues).all()
    assert stats.kstest(drawn, "uniform").pvalue > 0.01
    assert drawn.tolist() == randomised_pvalues(tests, seed=1).pvalues.tolist()


@pytest.mark.parametrize("size", [20_000, 600_000, 1_100_000])
def test_packed_sort_against_numpy(size):
    rng = np.random.default_rng(0)
    near_ties = 0.5 + rng.integers(50, size=PACK_FROM) * 2.0**-53
    values = rng.permutation([*near_ties, *rng.random(size) ** 30, 0, -0.0, 1, np.nan, 7.5])
    order, ordered = stable_order(values)
    np.testing.assert_array_equal(order, np.argsort(values, kind="stable"))
    np.testing.assert_array_equal(ordered, np.sort(values))


@pytest.mark.parametrize("width", [1, 3])
def test_distinct_rows_against_numpy(width):
    keys = np.random.default_rng(0).integers(-(40_000 ** (1 / width)), 9, size=(100_000, width))
    distinct, index = distinct_rows(keys)
    np.testing.assert_array_equal(distinct[index], keys)
    assert len(distinct) == len(np.unique(keys, axis=0))
