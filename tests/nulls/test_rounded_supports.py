"""Supports and p-values that another program rounded must not make F too small."""

import numpy as np
import polars as pl
import pytest
from reading import read_tests
from scipy import stats

import fdenvelope as fde


def as_r_json(x):
    """Four decimals, but an exponent for the tiniest: 3e-5 becomes 0 while 3e-6 stays."""
    return round(x, 4) if x > 1e-5 else float(f"{x:.5g}")


PRINTERS = {
    "R's JSON": as_r_json,
    "2 decimals": lambda x: round(x, 2),
    "3 decimals": lambda x: round(x, 3),
    "8 decimals": lambda x: round(x, 8),
    "1 digit": lambda x: float(f"{x:.1g}"),
    "3 digits": lambda x: float(f"{x:.3g}"),
    "a spreadsheet": lambda x: round(x, 9) if x >= 1e-4 else float(f"{x:.3g}"),
}


def one_sided_supports(trials):
    return [np.minimum(stats.binom.cdf(np.arange(n + 1), n, 0.47), 1).tolist() for n in trials]


@pytest.mark.parametrize("printer", PRINTERS)
@pytest.mark.parametrize("supports_too", [True, False])
def test_no_outcome_is_read_below_its_true_pvalue(printer, supports_too):
    supports, printed = one_sided_supports(range(3, 30)), PRINTERS[printer]
    true, index = np.concatenate(supports), np.repeat(range(27), list(map(len, supports)))
    given = [list(map(printed, one)) for one in supports] if supports_too else supports
    tests = fde.PValues(list(map(printed, true.tolist())), supports=given, support_index=index)
    assert (tests.pvalues >= true * (1 - 1e-7)).all()
    assert (tests.cdf(tests.pvalues).diagonal() == tests.pvalues).all()
    assert (tests.pvalues <= np.maximum(2 * true, true + 0.0101)).all()
    assert all((np.diff(tests.support(row)) >= 0).all() for row in range(0, len(true), 20))


@pytest.mark.parametrize(
    ("support", "printed", "size"),
    [
        (one_sided_supports([16])[0], as_r_json, 10_000),  # Its least point is 3.9e-5.
        ([1 / 70, 17 / 70, 53 / 70, 69 / 70, 1.0], PRINTERS["2 decimals"], 10_000),
    ],
    ids=["to zero", "a few points"],
)
def test_null_files_keep_the_level(tmp_path, support, printed, size):
    """Taken as printed, the least point would come up too often in many files."""
    rng, points, failed = np.random.default_rng(0), list(map(printed, support)), 0
    (tmp_path / "points.csv").write_text("kind,point\n" + "".join(f"x,{x}\n" for x in points))
    as_printed = 0
    for _ in range(60):
        drawn = np.take(points, np.searchsorted(support, rng.random(size)))
        pl.DataFrame({"kind": "x", "p": drawn}).write_csv(tmp_path / "null.csv")
        tests = read_tests(tmp_path / "null.csv", supports=tmp_path / "points.csv").tests
        failed += fde.envelope(tests).max_nulls < size
        as_printed += (drawn == points[0]).sum() > stats.binom.isf(0.05, size, points[0])
    assert failed <= stats.binom.isf(0.01, 60, 0.05) < as_printed


@pytest.mark.parametrize(
    ("given", "support", "read"),
    [
        ([0.0], [1e-4, 0.004, 1], [0.004]),
        ([0.0, 0.25], [1e-4, 0.004, 0.0051, 0.25, 1], [0.004, 0.25]),
        ([0.0, 1.2345e-7], [0, 1.2345e-7, 0.0012, 0.2501, 1], [5e-5, 1.23455e-7]),
        ([0.0, 1.2345e-7, 0.0012], [1.2345e-7, 3e-5, 0.00124, 1], [3e-5, 1.2345e-7, 0.00124]),
        ([0.0, 1 / 3], [0, 1 / 3, 1], [5e-17, 1 / 3]),
    ],
)
def test_a_zero_is_the_most_that_it_could_stand_for(given, support, read):
    tests = fde.PValues(given, supports=[support] * len(given))
    np.testing.assert_allclose(tests.pvalues, read, rtol=1e-6)


@pytest.mark.parametrize(
    "support",
    [[0.01, 0.05, 1], np.arange(1, 1001) / 1000, stats.binom.cdf(range(21), 20, 0.3).clip(max=1)],
    ids=["typed", "a grid", "in full"],
)
def test_exact_supports_stay_as_they_are(support):
    tests = fde.PValues(support, supports=[support], support_index=[0] * len(support))
    assert tests.pvalues.tolist() == list(support)


def test_other_rows_keep_their_pvalues():
    tests = fde.PValues([0, 0.02, np.nan], supports=[[0, 1], None, [0, 1]], nan_policy="omit")
    np.testing.assert_array_equal(tests.pvalues, [0.005, 0.02, np.nan])
