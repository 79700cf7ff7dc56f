"""Connected sets found after looking, and the adjacencies that they are found in."""

from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import problems
import pytest
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

import fdenvelope as fde
from fdenvelope.envelopes.adjacency import along_positions, on_grid
from fdenvelope.envelopes.regions import dyadic


def connected_sets(p, touching, t):
    inside = np.flatnonzero(p <= t)
    count, parts = connected_components(touching[np.ix_(inside, inside)], directed=False)
    return {frozenset(inside[parts == part].tolist()) for part in range(count)}


def by_search(env, touching, fdp):
    p = env.tests.pvalues
    every = set().union(*(connected_sets(p, touching, t) for t in p))
    passing = [members for members in every if env.bound(members).max_fdp <= fdp]
    return {members for members in passing if not any(members < other for other in passing)}


def checked_sets(env, found):
    """The clusters as sets, once each column is known to describe them."""
    sets = [np.flatnonzero(found.labels == number + 1) for number in range(len(found))]
    assert found.labels.max() == len(found)
    assert found.size.tolist() == [len(members) for members in sets]
    assert found.max_false.tolist() == [env.bound(members).max_false for members in sets]
    assert found.best.tolist() == [m[np.argmin(env.tests.pvalues[m])] for m in sets]
    assert found.pvalue.tolist() == env.tests.pvalues[found.best].tolist()
    assert (np.diff(found.min_true) <= 0).all()
    return {frozenset(members.tolist()) for members in sets}


ENVELOPES = {
    "nested": (60, lambda p: fde.envelope(p, alpha=0.3, method="hazard")),
    "regions": (25, lambda p: fde.region_envelope(p, dyadic(len(p), leaf_size=8), alpha=0.3)),
    "shortcut": (25, lambda p: fde.inversion_envelope(p, "simes", alpha=0.3)),
    "enumerated": (7, lambda p: fde.inversion_envelope(p, "bretagnolle", shortcut="exact")),
}


@problems.may_look_cut
@pytest.mark.parametrize("kind", ENVELOPES)
def test_clusters_equal_a_search_over_thresholds(kind):
    most, build = ENVELOPES[kind]
    partly_false = 0
    for seed in range(40 if kind == "nested" else 12):
        rng = np.random.default_rng(seed)
        size = rng.integers(1, most + 1)
        p = rng.choice(problems.POINTS, size) if seed % 2 else rng.random(size) ** 6
        p[1:][rng.random(size - 1) < 0.1] = np.nan
        env = build(fde.PValues(p, nan_policy="omit"))
        touching = rng.random((size, size)) < rng.uniform(0.5, 2.5) / size  # One way only.
        adjacency, signs = sparse.coo_matrix(touching), None
        if seed % 3 == 0:
            signs = rng.choice([-2, 0, 0.5, 3, np.nan], size)
            sides = np.sign(np.nan_to_num(signs))
            touching &= sides[:, None] == sides
        for fdp in (0, 0.25, 0.6, 1):
            found = env.clusters(adjacency, fdp, signs=signs)
            assert checked_sets(env, found) == by_search(env, touching, fdp)
            partly_false += ((found.min_true > 0) & (found.max_false > 0)).sum()
        for t in (0, 0.0083, 0.3, 1):
            found = env.clusters_at(adjacency, t, signs=signs)
            assert checked_sets(env, found) == connected_sets(p, touching, t)
    assert partly_false


@problems.may_look_cut
@pytest.mark.parametrize("kind", ENVELOPES)
def test_every_member_counts_in_a_clusters_bound(kind):
    env = ENVELOPES[kind][1](fde.PValues([0.6, 0.7, 0.8, 0.9]))
    assert env.clusters_at(np.ones((4, 4)), 1).max_false.tolist() == [4]
    assert env.clusters_at(np.eye(4), 1).max_false.tolist() == [1] * 4


def test_tied_pvalues_enter_together():
    env, line = fde.envelope([1e-9] * 3 + [0.9] * 3), on_grid([True] * 6)
    assert env.bound(range(4)).max_fdp == 0.25
    assert env.clusters(line, 0.25).labels.tolist() == [1, 1, 1, 0, 0, 0]


def test_added_tests_are_in_no_cluster():
    env = fde.envelope(fde.PValues([1e-9, 1e-9, 1.0]).with_total(50))
    assert env.clusters(on_grid([True] * 3), 1).labels.tolist() == [1, 1, 1]


def test_a_stored_zero_joins_nothing_and_the_matrix_is_left_alone():
    adjacency = sparse.csr_array(([0.0, 2.0], ([0, 1], [1, 2])), shape=(4, 4))
    env = fde.envelope([1e-9, 1e-9, 1e-9, 0.9])
    for form in (adjacency, adjacency.toarray(), adjacency.tolil()):
        assert env.clusters(form).labels.tolist() == [2, 1, 1, 0]
    assert adjacency.nnz == 2


def test_clusters_display_and_convert():
    env = fde.envelope([1e-9, 1e-8, 0.9, 1e-7], dependence="independent")
    found = env.clusters(on_grid([True] * 4))
    assert found.to_frame().rows() == [(1, 2, 0, 2, 0, 0, 1e-9, 1), (2, 1, 0, 1, 0, 3, 1e-7, 1)]
    assert "at least 3 true discoveries, if the tests are independent" in repr(found)
    none = fde.envelope([0.9]).clusters(on_grid([True]))
    assert (len(none), none.labels.tolist(), len(none.to_frame("pandas"))) == (0, [0], 0)
    assert "<table>" in none._repr_html_()


@pytest.mark.parametrize("form", [list, np.array, pd.Series, pd.Categorical, pl.Series])
def test_along_positions_joins_each_site_to_the_next(form):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        positions = rng.choice(np.arange(-5, 40), 15, replace=seed % 2) * 2 ** (45 * (seed == 3))
        chromosomes = rng.choice(["1", "2", "X"], 15)
        if seed % 4 == 0:
            chromosomes, positions = np.sort(chromosomes)[::-1], np.sort(positions)
        expected = np.zeros((15, 15), dtype=bool)
        for i, j in product(range(15), repeat=2):
            low, high = sorted(positions[[i, j]])
            between = (chromosomes == chromosomes[i]) & (low < positions) & (positions < high)
            near = chromosomes[i] == chromosomes[j] and high - low <= 6
            expected[i, j] = i != j and near and not between.any()
        adjacency = along_positions(positions, max_gap=6, chromosomes=form(chromosomes.tolist()))
        assert np.array_equal(adjacency.toarray(), expected)


@pytest.mark.parametrize("shape", [(30,), (7, 6), (5, 1, 4), (4, 5, 4), (3, 3, 2, 3)])
def test_grids_agree_with_scipy(shape):
    mask = np.random.default_rng(0).random(shape) < 0.4
    cells = np.argwhere(mask)
    steps = np.abs(cells[:, None] - cells)
    for connectivity in range(1, len(shape) + 1):
        adjacency = on_grid(mask, connectivity=connectivity)
        expected = (steps.max(axis=2) == 1) & (steps.sum(axis=2) <= connectivity)
        assert np.array_equal(adjacency.toarray(), expected)
        structure = ndimage.generate_binary_structure(len(shape), connectivity)
        assert connected_components(adjacency)[0] == ndimage.label(mask, structure)[1]


SERIES = pd.Series([0.9, 1e-9, 0.3], index=list("abc"))
REVERSED = pd.Series([1, 2, 3], index=list("cba"))
LINE = on_grid([True] * 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda env: env.clusters(on_grid([True] * 4)), r"shape \(4, 4\).* 3 tests"),
        (lambda env: env.clusters([10, 20, 30]), "along_positions"),
        (lambda env: env.clusters(np.full((3, 3), np.nan)), "NaN"),
        (lambda env: env.clusters(LINE, 10), "fdp is 10"),
        (lambda env: env.clusters_at(LINE, 3.1), "threshold is 3.1"),
        (lambda env: env.clusters(LINE, signs=[1, -1]), "signs has shape"),
        (lambda env: env.clusters(LINE, signs=REVERSED), "signs has a pandas index"),
        (lambda env: env.clusters(along_positions(REVERSED, max_gap=1)), "positions has a pandas"),
        (lambda _: along_positions(SERIES // 1, max_gap=1, chromosomes=REVERSED), "pandas index"),
        (lambda _: along_positions([1, None], max_gap=1), r"positions\[1\] is nan"),
        (lambda _: along_positions([1, 2.5], max_gap=1), r"positions\[1\] is 2.5"),
        (lambda _: along_positions([1, np.inf], max_gap=1), r"positions\[1\] is inf"),
        (lambda _: along_positions([], max_gap=1), "shape"),
        (lambda _: along_positions([1, 2], max_gap=-1), "max_gap is -1"),
        (lambda _: along_positions([1, 2], max_gap=1, chromosomes=["1"]), "2 tests"),
        (lambda _: along_positions(np.zeros(20_000), max_gap=1), "20,000 tests have the same"),
        (lambda _: on_grid([[0.3, 1.2]]), "True and False"),
        (lambda _: on_grid(np.ones((2, 2, 2)), connectivity=26), "from 1 to 3"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(fde.InputError, match=message):
        call(fde.envelope(SERIES))
