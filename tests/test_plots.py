import io
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import fdenvelope as fde
from fdenvelope.display import plots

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
    assert "At least 2 of the 3" in ax.get_title()
    with pytest.raises(fde.InputError, match="one value for each"):
        plots.plot_volcano(fde.envelope(TESTS), [1], ax=ax)


def test_null_cdfs(ax):
    plots.plot_null_cdfs(TESTS, [3, 0], ax=ax)
    np.testing.assert_allclose(ax.lines[1].get_ydata(), [0, 2 / 32, 12 / 32, 1])
    at, mean = ax.lines[-1].get_data()
    np.testing.assert_allclose(mean, TESTS.cdf(at).mean(axis=0))


@pytest.mark.parametrize(("kind", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_the_command_saves_the_curve(command, kind, start):
    command(f"bound counts.csv --counts a,b,c,d --plot curve.{kind}")
    assert Path(f"curve.{kind}").read_bytes().startswith(start)
