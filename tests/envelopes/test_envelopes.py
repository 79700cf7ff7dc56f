"""Interpolation, conversions, regions, and the questions that an envelope answers."""

import naive
import numpy as np
import pandas as pd
import polars as pl
import problems
import pytest

import fdenvelope as fde
from fdenvelope.envelopes import custom
from fdenvelope.envelopes.regions import by_labels, dyadic


def best_compatible(size, family, selection):
    allowed = (A for A in naive.subsets(size) if all(len({*A} & {*R}) <= z for R, z in family))
    return max(len({*A} & {*selection}) for A in allowed)


def assert_interpolates(env, family, rng):
    size = len(env.tests)
    order = rng.permutation(size)
    expected = [best_compatible(size, family, order[: k + 1]) for k in range(size)]
    assert env.curve(order).max_false.tolist() == expected
    assert [env.bound(order[: k + 1]).max_false for k in range(size)] == expected
    top = env.curve().order
    assert env.curve().max_false.tolist() == env.curve(top).max_false.tolist()
    assert env.curve().max_false.tolist() == [
        env.bound(top[: k + 1]).max_false for k in range(size)
    ]


def test_nested_interpolation_is_the_maximum_over_compatible_sets():
    for seed in range(80):
        rng, p = np.random.default_rng(seed), problems.discrete(seed, 7).p
        steps = np.sort(rng.choice(problems.POINTS, rng.integers(1, 9)))
        family = [(np.flatnonzero(p <= t), k) for k, t in enumerate(steps)]
        assert_interpolates(custom.k_fwer_envelope(p, steps), family, rng)


def test_forest_interpolation_is_the_maximum_over_compatible_sets():
    for seed in range(80):
        rng, sets = np.random.default_rng(seed), []
        for candidate in ({*np.flatnonzero(rng.random(7) < rng.random())} for _ in range(20)):
            if all(candidate & other in (candidate, other, set()) for other in sets):
                sets.append(candidate)
        bounds = [rng.integers(len(members) // 2, len(members) + 1) for members in sets]
        env = custom.family_envelope(rng.random(7), sets, bounds)
        assert_interpolates(env, list(zip(sets, bounds, strict=True)), rng)


@problems.may_look_cut
def test_conversions_leave_every_bound_unchanged():
    for seed in range(40):
        one = problems.discrete(seed, 7)
        env = fde.envelope(one.tests, alpha=one.alpha)
        as_k_fwer = custom.k_fwer_envelope(one.p, custom.to_k_fwer(env))
        as_top_k = custom.top_k_envelope(one.p, custom.to_top_k(env))
        for selection in naive.subsets(len(one.p)):
            assert len({e.bound(selection).max_false for e in (env, as_k_fwer, as_top_k)}) == 1


@problems.may_look_cut
def test_worked_example_of_a_conversion():
    p = 0.05 * np.array([0.001, 1.5, 1.9, 3.5]) / 4
    env = custom.k_fwer_envelope(p, 0.05 * np.arange(1, 5) / 4)
    assert custom.to_top_k(env).tolist() == [0, 1, 1, 3]
    assert env.limits.tolist() == fde.envelope(p, adaptive=False).limits.tolist()


def test_top_k_path_equals_interpolation_and_skips_calls():
    p, calls = np.random.default_rng(0).random(300) ** 4, []

    def bound(t):
        calls.append(t)
        return int(300 * t + 3)

    path = custom.top_k_path(p, bound)
    assert len(calls) < 250
    assert (
        path.tolist()
        == custom.top_k_envelope(p, [*map(bound, sorted(p))]).curve().max_false.tolist()
    )


@pytest.mark.parametrize("method", ["dkw", "bretagnolle", "hazard", "heterogeneous-simes"])
@problems.may_look_cut
def test_each_region_is_bounded_at_alpha_over_k(method):
    tables = np.random.default_rng(1).binomial(40, [0.1, 0.9, 0.4, 0.6], size=(90, 4))
    regions = [range(90), range(30), range(30, 90), range(30), []]
    env = fde.region_envelope(fde.fisher_exact(tables), regions, method=method)
    alone = [
        fde.envelope(
            fde.fisher_exact(tables[list(region)]), method=method, alpha=0.05 / 3
        ).max_nulls
        for region in regions[:4]
    ]
    assert env.limits.tolist() == [*alone, 0]
    assert env.max_nulls < 60


def test_regions_from_labels_and_trees():
    p = np.append(np.full(4, 1e-5), np.full(4, 0.6))
    outer, inner = list("aaaabbbb"), list("xxyyxxyy")
    frames = pl.DataFrame({"o": outer, "i": inner}), pd.DataFrame({"o": outer, "i": inner})
    for regions in (by_labels(outer, inner), *frames):
        assert fde.region_envelope(p, regions).limits.tolist() == [0, 4, 0, 0, 2, 2]
    assert fde.region_envelope(p, outer).limits.tolist() == [0, 4]
    assert fde.region_envelope(p, dyadic(8, leaf_size=4)).limits.tolist() == [4, 0, 4]
    assert list(by_labels(["a", None, float("nan")], ["x", "y", "z"])) == ["a", "a / x"]


def test_regions_follow_the_dependence():
    tests = fde.binomial_test(np.resize([20, 17, 16, 15, 15, 14, 9], 140), 20)
    found = set()
    for dependence in ("independent", "positive", "arbitrary"):
        env = fde.region_envelope(tests, [range(140)], dependence=dependence)
        alone = fde.envelope(tests, dependence=dependence)
        assert (env.assumption, env.max_nulls) == (dependence, alone.max_nulls)
        found.add(env.max_nulls)
    assert len(found) == 3
    with pytest.raises(fde.InputError, match="assumes"):
        fde.region_envelope(tests, [range(140)], method="hazard", dependence="positive")


def test_selections_of_every_size_agree_with_the_curve():
    rng = np.random.default_rng(2)
    p = np.where(rng.random(400) < 0.1, np.nan, np.round(rng.random(400) ** 8, 4))
    env, order = fde.envelope(p, nan_policy="omit", method="hazard"), rng.permutation(400)
    bounds = [env.bound(np.tile(order[:size], 2)).max_false for size in range(1, 401)]
    assert bounds == env.curve(order).max_false.tolist()
    assert env.overall == env.bound(~np.isnan(p))


def test_overlapping_regions_are_named():
    with pytest.raises(fde.InputError, match="regions left and right overlap"):
        fde.region_envelope([0.1] * 5, {"all": range(5), "left": [0, 1, 2], "right": [2, 3]})


@pytest.fixture
def env():
    return fde.envelope(fde.PValues([0.9, 1e-6, 1e-5, 0.03], names=["a", "b", "b", "007"]))


@pytest.mark.parametrize(
    "selection",
    [
        [1, 2],
        [2, 1, 1],
        {1, 2},
        range(1, 3),
        slice(1, 3),
        np.array([1, 2], dtype=np.uint8),
        [False, True, True, False],
        pl.Series([False, True, True, False]),
        pd.Series([False, True, True, False], dtype="boolean"),
        "b",
        ["b", "b"],
        pd.Series(["b"]),
        pl.Series(["b"]),
    ],
)
def test_forms_of_a_selection(env, selection):
    bound = env.bound(selection)
    assert (bound.size, bound.max_false, bound.min_true, bound.max_fdp) == (2, 0, 2, 0)


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        ([True], "mask has 1"),
        ([4], "position 4"),
        ([-1], "position -1"),
        (["z"], "'z'"),
        ([0.5], "whole-number"),
        ([True, None, False, True], "missing"),
        ([[0, 1]], "one-dimensional"),
    ],
)
def test_bad_selections(env, selection, message):
    with pytest.raises(fde.InputError, match=message):
        env.bound(selection)


def test_questions(env):
    empty = env.bound([])
    assert (empty.size, empty.max_false, empty.min_true, empty.max_fdp) == (0, 0, 0, 0)
    assert env.curve().order.tolist() == [1, 2, 3, 0]
    assert env.curve(["a", "b", "a"]).min_true.tolist() == [0, 1, 2]
    assert len(env.curve([])) == 0
    assert [env.at_threshold(t).size for t in (0, 1e-5, 0.5, 1)] == [0, 2, 3, 4]
    assert env.largest(fdp=0.34).tolist() == [1, 2, 3]
    assert fde.envelope([0.9]).largest().tolist() == []


def test_results_display_and_convert(env):
    assert "At least 2 of these 3" in repr(env.bound([1, 2, 3]))
    assert "33.4%" in repr(env.bound([1, 2, 3]))  # Rounded up.
    assert "positively dependent" in repr(env)
    assert ", if " not in repr(env)
    independent = fde.envelope(env.tests, dependence="independent")
    for result in (independent, independent.bound("b"), independent.curve()):
        assert "true discoveries, if the tests are independent" in repr(result)
    assert "<table>" in env._repr_html_()
    assert env.to_frame()["name"].to_list() == ["b", "b", "007", "a"]
    assert env.curve().to_frame("pandas")["min_true"].tolist() == [1, 2, 2, 2]
    assert env.bound("b").to_frame()["min_true"].item() == 2
    hostile = fde.envelope(fde.PValues([0.1], names=["<script>"]))
    assert "<script>" not in hostile.curve()._repr_html_()


def test_defaults_follow_the_dependence():
    bare, known = [0.1], fde.binomial_test([3], [4])
    chosen = {
        dependence: [fde.envelope(tests, dependence=dependence).method for tests in (bare, known)]
        for dependence in (None, "independent", "positive", "arbitrary")
    }
    assert chosen == {
        None: ["simes", "hazard"],
        "independent": ["hazard", "hazard"],
        "positive": ["simes", "simes"],
        "arbitrary": ["hommel", "heterogeneous-hommel"],
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 0}, "alpha"),
        ({"alpha": 1}, "alpha"),
        ({"alpha": float("nan")}, "alpha"),
        ({"method": "sims"}, "Did you mean 'simes'"),
        ({"method": "hazard", "dependence": "positive"}, "assumes"),
        ({"method": "simes", "dependence": "arbitrary"}, "assumes"),
        ({"method": "dkw", "m0": "local"}, "heterogeneous-simes"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(fde.InputError, match=message):
        fde.envelope([0.1], **options)


@problems.may_look_cut
def test_missing_tests_keep_their_place_and_count_as_false():
    tests = fde.PValues([np.nan, 0.02, np.nan, 0.04], nan_policy="omit")
    for env in (fde.envelope(tests), fde.region_envelope(tests, [range(4)])):
        assert (tests.count, env.max_nulls, env.curve().order.tolist()) == (2, 0, [1, 3])
        assert env.bound(range(4)).max_false == 2
        assert env.curve(range(4)).max_false.tolist() == [1, 1, 2, 2]
