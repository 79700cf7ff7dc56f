import io
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import fdenvelope as fde
from fdenvelope.display import plots
from fdenvelope.envelopes.adjacency import along_positions
from fdenvelope.files.chromosomes import in_natural_order

TESTS = fde.binomial_test([20, 0, 19, 3, 8], [20, 5000, 20, 5, 15], names=["$x^$", *"_bcd"])


@pytest.fixture
def ax():
    figure = Figure()
    yield figure.subplots()
    figure.savefig(io.BytesIO())


@pytest.mark.parametrize("show", ["min_true", "max_false", "max_fdp"])
def test_curve(ax, show):
    env = fde.envelope(TESTS)
    assert plots.plot_curve(env, show=show, ax=ax) is ax
    assert ax.lines[0].get_ydata().tolist() == getattr(env.curve(), show).tolist()


def test_comparison(ax):
    named = {name: fde.envelope(TESTS, method=name) for name in ("simes", "dkw")}
    plots.compare_envelopes(named, top=2, ax=ax)
    assert [line.get_ydata().tolist() for line in ax.lines] == [
        env.curve().min_true[:2].tolist() for env in named.values()
    ]
    assert [text.get_text() for text in ax.get_legend().texts] == list(named)


def test_volcano_draws_a_pvalue_of_zero_and_states_the_bound(ax):
    plots.plot_volcano(fde.envelope(TESTS), [1, -2, 3, 4, 5], [0, 1, 4], ax=ax)
    selected = ax.collections[1].get_offsets()
    assert selected[:, 0].tolist() == [1, -2, 5] and np.isfinite(selected).all()
    assert "At least 2 of the 3 selected are real, if the tests are independent" in ax.get_title()
    up, down, _ = (to_hex(colour).upper() for colour in ax.collections[1].get_facecolors())
    assert (down, up) == plots.COLOURS[:2]
    assert [text.get_text() for text in ax.texts] == ["_", r"\$x^\$", "d"]
    with pytest.raises(fde.InputError, match="one value for each"):
        plots.plot_volcano(fde.envelope(TESTS), [1], ax=ax)


def test_pandas_objects_in_another_order_are_refused(ax):
    frame = pd.DataFrame({"p": [1e-6, 0.5, 0.01], "x": [30, 10, 20]}, index=[*"abc"])
    by_index, by_names = fde.PValues(frame["p"]), fde.PValues([*frame["p"]], names=[*"abc"])
    unnamed, moved = fde.envelope([*frame["p"]]), frame["x"].sort_values()
    for env in map(fde.envelope, (by_index, by_names)):
        for plot in (plots.plot_volcano, plots.plot_manhattan):
            with pytest.raises(fde.InputError, match="pandas index"):
                plot(env, moved, ax=ax)
            plot(env, frame["x"], ax=ax)
    with pytest.raises(fde.InputError, match="selection has a pandas index"):
        plots.plot_volcano(unnamed, frame["x"], moved > 10, ax=ax)
    with pytest.raises(fde.InputError, match="chromosomes has a pandas index"):
        plots.plot_manhattan(unnamed, frame["x"], moved, ax=ax)


@pytest.mark.parametrize(("smallest", "scale"), [(1e-246, "function"), (1e-12, "linear")])
def test_an_extreme_pvalue_leaves_room_for_the_rest(ax, smallest, scale):
    pvalues = np.append(smallest, np.geomspace(1e-9, 1, 99))
    plots.plot_volcano(fde.envelope(pvalues), np.arange(100), ax=ax)
    points = ax.collections[0].get_offsets()
    np.testing.assert_allclose(points[:, 1], -np.log10(pvalues))
    shares = (ax.transData + ax.transAxes.inverted()).transform(points)[:, 1]
    assert ax.get_yscale() == scale and shares[0] < 1 and shares[1] > 0.55
    assert (np.diff(shares) < 0).all()


@pytest.mark.parametrize(
    "names",
    ["1 2 10 X Y MT GL0.2 GL0.10", "chr2L chr2R chr10 chrX chrM chr1_alt", "II V IX X XI M"],
)
def test_natural_order(names):
    assert in_natural_order(sorted(names.split())) == names.split()


@pytest.mark.parametrize("series", [list, np.array, pd.Series, pl.Series])
def test_manhattan_marks_clusters(ax, series):
    env = fde.envelope([0.7, 1e-7, 1e-6, 0.4, 1e-5])
    positions, chromosomes = [5, 120, 100, 900, 40], series(["$^$", "2", "2", "2", "10"])
    found = env.clusters(along_positions(positions, max_gap=50, chromosomes=chromosomes), fdp=0)
    plots.plot_manhattan(env, positions, chromosomes, found, ax=ax)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["2", "10", r"\$^\$"]
    assert "2 clusters: at least 3 of the 3 sites are real" in ax.get_title()
    x, y = ax.lines[-1].get_data()
    np.testing.assert_allclose(y, [7, 6, 5])
    assert x[:2].tolist() == [120, 100] and x[2] > 900
    with pytest.raises(fde.InputError, match=r"chromosomes\[1\] is missing"):
        plots.plot_manhattan(env, positions, series(["1", None, "1", "1", "1"]), ax=ax)


def test_manhattan_thins_points_until_one_zooms(ax):
    pvalues = np.random.default_rng(0).uniform(size=500_000)
    plots.plot_manhattan(fde.envelope(pvalues), np.arange(len(pvalues)), ax=ax)
    drawn = ax.lines[0].get_xdata()
    assert len(drawn) < len(pvalues) / 3 and np.isin(np.argsort(pvalues)[:20], drawn).all()
    ax.set_xlim(1000, 1999)
    assert ax.lines[0].get_xdata().tolist() == list(range(1000, 2000))


def test_a_filtered_table_needs_values_for_its_own_rows(ax):
    env = fde.envelope([1e-9, 1e-8], total_tests=1000)
    plots.plot_volcano(env, [1, -1], [0, 1], ax=ax)
    assert ax.collections[1].get_offsets().tolist() == [[1, 9], [-1, 8]]
    assert plots.plot_manhattan(env, [7, 3], ax=ax).lines[0].get_xdata().tolist() == [7, 3]


def test_effect_sizes_are_the_bounds_of_a_selection(ax):
    effects = np.r_[np.linspace(-3, 5, 40), np.zeros(60)]
    env = fde.effect_envelope(effects, 0.2, min_effect=0.585)
    plots.plot_effect_sizes(env, np.arange(30), ax=ax)
    sizes = ax.lines[0].get_xdata().tolist()
    bounds = [env.with_min_effect(size).bound(np.arange(30)) for size in sizes]
    assert sizes[0] == 0 and {0.585, 1, 2} < {*sizes} and bounds[-1].min_true == 0
    for line, count in zip(ax.lines, ("min_true", "min_up", "min_down"), strict=False):
        assert line.get_ydata().tolist() == [getattr(bound, count) for bound in bounds]
        assert line.get_ydata()[0] > 0
    with pytest.raises(fde.InputError, match="claims no sign or size"):
        plots.plot_effect_sizes(fde.envelope(TESTS), ax=ax)


def test_the_volcano_of_a_size_keeps_the_pvalues_of_no_effect(ax):
    env = fde.effect_envelope([3, -3, 0.9, 0], 0.2, min_effect=1)
    plots.plot_volcano(env, [3, -3, 0.9, 0], [0, 1, 2], ax=ax)
    assert "2 of the 3 selected are of the sign seen and beyond 1" in ax.get_title()
    assert [line.get_xdata()[0] for line in ax.lines[:2]] == [-1, 1]
    assert ax.collections[1].get_offsets()[2, 1] == pytest.approx(5.168, abs=1e-3)


def test_null_cdfs(ax):
    plots.plot_null_cdfs(TESTS, [3, 0], ax=ax)
    np.testing.assert_allclose(ax.lines[1].get_ydata(), [0, 2 / 32, 12 / 32, 1])
    at, mean = ax.lines[-1].get_data()
    np.testing.assert_allclose(mean, TESTS.cdf(at).mean(axis=0))


@pytest.mark.parametrize(("kind", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_the_command_saves_the_curve(command, kind, start):
    command(f"bound counts.csv --counts a,b,c,d --plot curve.{kind}")
    assert Path(f"curve.{kind}").read_bytes().startswith(start)
