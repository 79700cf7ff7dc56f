"""Values from R's DiscreteTests, DiscreteFDR, hommel and sanssouci, and from direct formulas."""

import numpy as np
import polars as pl
import pytest

import fdenvelope as fde
from fdenvelope import exact_tests as et
from fdenvelope.methods.step_up import step_up

every_dataset = pytest.mark.parametrize(
    "name", ["hiv.csv", "amnesia.csv", "lister.csv", "impc.csv.gz"]
)


@every_dataset
def test_bounds(reference, name):
    entry = reference.expected["datasets"][name]
    direct = entry.get("direct_from_formulas", {}).get("min_true", {})
    for label, expected in (entry["published_packages"]["min_true"] | direct).items():
        method, *words = label.split()
        options = dict(word.split("=") for word in words[1:])
        env = fde.envelope(reference.tests(name), method=method, adaptive=bool(words), **options)
        assert env.curve().min_true[np.array(entry["top"]) - 1].tolist() == expected, label


@every_dataset
def test_pvalues_step_up_and_dkw(reference, name):
    expected, tests = (
        reference.expected["datasets"][name]["published_packages"],
        reference.tests(name),
    )
    np.testing.assert_allclose(tests.pvalues[:5], expected["first_pvalues"], rtol=1e-10)
    assert fde.envelope(tests, method="dkw").max_nulls == expected["dkw_max_nulls"]
    found = step_up(tests)
    assert len(found.rejected) == expected["step_up_rejections"]
    for rank, threshold in expected.get("step_up_thresholds", {}).items():
        assert found.thresholds[int(rank) - 1] == pytest.approx(threshold, rel=1e-10)


def test_totals_on_the_largest_files(reference):
    impc = reference.tests("impc.csv.gz")
    assert impc.count - fde.envelope(impc, method="bretagnolle").max_nulls == 1047
    airway = reference.tests("airway.csv.gz")
    assert fde.envelope(airway).max_nulls < fde.envelope(airway, method="simes").max_nulls


def test_regions(reference):
    expected = reference.expected["regions"]
    regions = [range(*span) for span in expected["regions_half_open"]]
    env = fde.region_envelope(reference.tests(expected["data"]), regions, method="dkw")
    assert env.limits.tolist() == expected["zeta"]
    assert env.max_nulls == expected["max_false"]["all rows"]
    assert env.bound(range(1000)).max_false == expected["max_false"]["first 1000 rows"]


def test_single_tests(reference):
    expected = reference.expected["single_tests"]
    for label, build in {
        "fisher 7,2,3,11": lambda **rule: fde.fisher_exact([[7, 2, 3, 11]], **rule),
        "binomial 9 of 20, rate 0.2": lambda **rule: fde.binomial_test(9, 20, 0.2, **rule),
        "poisson 1, mean 4.6": lambda **rule: et.poisson_test(1, 4.6, **rule),
    }.items():
        for rule, value in expected[label].items():
            assert build(two_sided=rule).pvalues[0] == pytest.approx(value, rel=1e-10)
    paired = et.mcnemar_test([[30, 12, 3, 25]]).pvalues[0]
    assert paired == pytest.approx(expected["mcnemar 30,12,3,25"], rel=1e-14)
    rows = pl.read_csv(reference.folder / "coverage.csv").head(5)
    found = et.poisson_test(rows["observed"], rows["expected"]).pvalues
    np.testing.assert_allclose(found, expected["poisson, first rows of coverage.csv"], rtol=1e-10)
