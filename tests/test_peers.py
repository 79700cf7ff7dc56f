"""What R's DiscreteTests, DiscreteFDR, hommel and sanssouci printed, from `peer_values.R`."""

import json
from pathlib import Path

import numpy as np
import pytest

import fdenvelope as fde
from fdenvelope import exact_tests as et
from fdenvelope.methods.step_up import step_up

PRINTED = json.loads(Path(__file__).with_name("peer_values.json").read_text())
TABLES, RATES, ORDER = (np.array(PRINTED[key]) for key in ("tables", "rates", "order"))
FEW = slice(40, 50)


@pytest.mark.parametrize("rule", PRINTED["exact"])
def test_two_sided_rules(rule):
    ones, failures, rates = TABLES[FEW, 0], TABLES[FEW, 1], RATES[FEW]
    for name, tests in {
        "fisher": fde.fisher_exact(TABLES[FEW], two_sided=rule),
        "binomial": fde.binomial_test(ones, ones + failures, rates, two_sided=rule),
        "poisson": et.poisson_test(ones, 20 * rates, two_sided=rule),
    }.items():
        np.testing.assert_allclose(tests.pvalues, PRINTED["exact"][rule][name], rtol=1e-9)


def test_mcnemar():
    np.testing.assert_allclose(et.mcnemar_test(TABLES[FEW]).pvalues, PRINTED["mcnemar"], rtol=1e-9)


def test_support_and_step_up():
    tests = fde.fisher_exact(TABLES)
    np.testing.assert_allclose(tests.support(0), PRINTED["support"], rtol=1e-9)
    found = step_up(tests)
    assert sorted(found.rejected) == PRINTED["step_up"]["rejected"]
    np.testing.assert_allclose(found.thresholds, PRINTED["step_up"]["thresholds"], rtol=1e-9)


@pytest.mark.parametrize(
    ("key", "method", "adaptive"),
    [("simes", "simes", True), ("hommel", "hommel", True), ("plain_simes", "simes", False)],
)
def test_bounds_along_an_order(key, method, adaptive):
    env = fde.envelope(fde.fisher_exact(TABLES).pvalues, method=method, adaptive=adaptive)
    assert env.curve(ORDER).min_true.tolist() == PRINTED[key]


def test_dkw_and_its_regions():
    pvalues = fde.fisher_exact(TABLES).pvalues
    assert fde.envelope(pvalues, method="dkw").max_nulls == PRINTED["dkw"]
    env = fde.region_envelope(pvalues, [range(60), range(30), range(30, 60)], method="dkw")
    assert env.limits.tolist() == PRINTED["zetas"]
    assert env.curve(ORDER).max_false.tolist() == PRINTED["regions"]
