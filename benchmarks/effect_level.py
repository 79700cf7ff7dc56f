"""How often any claim of sign and size fails at any size, at alpha = 0.05, and what that costs.

A false claim's p-value grows with the size, so the sizes of the true effects are the worst cases.
Real noise is one group of a real matrix, split at random, with effects added or counts thinned.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from scipy import stats

import fdenvelope as fde

from .matrices import read_matrix
from .measuring import best_times, heading, row

DRAWS, SPLITS, FEATURES, SEED = 2000, 300, 2000, 2026
TRUTHS = {
    "All 0": [0.0],
    "All on the threshold": [-1.0, 1.0],
    "On and around 0 and 1": [0, 0, 0, 0, -0.02, 0.02, -0.9, 0.9, -1, 1, -1.1, 1.1],
}
Draw = Callable[[np.random.Generator, Any], Any]


def main(data: Path | None) -> None:
    warnings.simplefilter("ignore", fde.AnalysisWarning)
    heading("Noise", *TRUTHS, "A true 5% gives")
    for label, draw, draws in (*_simulated(), *_real(data)):
        rates = (_rate(draw, truths, draws) for truths in TRUTHS.values())
        low, high = np.array(stats.binom.interval(0.95, draws, 0.05)) / draws
        row(label, *(f"{rate:.1%}" for rate in rates), f"{low:.1%} to {high:.1%}")
    if data:
        _cost(data)
    _speed()


def _rate(draw: Draw, truths: list[float], draws: int) -> float:
    failures = 0
    for number in range(draws):
        rng = np.random.default_rng([SEED, number, len(truths)])
        true = rng.choice(truths, FEATURES)
        env = draw(rng, true)
        failures += any(
            env.with_min_effect(size).bound(env.signs * true <= size).min_true
            for size in np.unique(np.abs([0, *truths]))
        )
    return failures / draws


def _simulated() -> Iterator[tuple[str, Draw, int]]:
    def draw(loadings: Any, rng: np.random.Generator, true: Any) -> Any:
        values = rng.normal(size=(10, FEATURES)) + rng.normal(size=(10, len(loadings))) @ loadings
        values = 0.3 * values + np.outer(np.arange(10) < 4, true)
        fit = fde.t_test(values, np.arange(10) < 4, first=True).fit
        assert fit is not None and fit.effect is not None
        return fde.effect_envelope(fit.effect, fit.standard_error, 0, fit.degrees_of_freedom)

    for label, loadings in {
        "Independent": np.zeros((1, FEATURES)),
        "All correlated by 0.5": np.ones((1, FEATURES)),
        "Five factors, correlations of both signs": np.random.default_rng(SEED).normal(
            0, 0.45, (5, FEATURES)
        ),
    }.items():
        yield f"{label}, t, 4 v 6", partial(draw, loadings), DRAWS


def _real(data: Path | None) -> Iterator[tuple[str, Draw, int]]:
    for name in ("all", "golub"):
        if found := read_matrix(data, name):
            values, first = found
            assert first is not None
            group = values[first == (first.mean() > 0.5)]
            for test, ones, others in (("moderated", 3, 3), ("t", 12, 12), ("welch", 8, 16)):
                draw = partial(_split, group, ones, others, {"test": test})
                yield f"`{name}`, {test}, {ones} v {others}", draw, SPLITS
    if data and (path := data / "experiments" / "yeast.csv.gz").exists():
        sheet = pl.read_csv(path.with_name("yeast.samples.csv"))
        counts = pl.read_csv(path)[sheet.filter(strain="WT")[:, 0].to_list()].to_numpy().T
        for ones, others in ((3, 3), (4, 8)):
            draw = partial(_split, counts, ones, others, {"transform": "voom"})
            yield f"`yeast`, voom, {ones} v {others}", draw, SPLITS


def _split(
    group: Any, ones: int, others: int, options: Any, rng: np.random.Generator, true: Any
) -> Any:
    first = np.arange(ones + others) < ones
    samples = rng.permutation(len(group))[: len(first)]
    values = group[np.ix_(samples, rng.permutation(group.shape[1])[:FEATURES])]
    if "transform" in options:
        values = rng.binomial(values, 2.0 ** np.minimum(np.outer(2 * first - 1, true), 0))
    else:
        values = values + np.outer(first, true)
    names = [f"s{sample}" for sample in samples]
    table = pl.DataFrame(values.T, schema=names, orient="row")
    run = fde.analyse(table, samples=names[:ones], against=names[ones:], min_effect=0, **options)
    return run.envelope


def _cost(data: Path) -> None:
    """The peer tests |effect| <= size for one size, with no sign, and then may adapt."""
    matrix = data / "experiments" / "pasilla.csv.gz"
    table = fde.analyse(data / "experiments" / "limma" / matrix.name, min_effect=0)
    own = fde.analyse(
        matrix,
        sample_sheet=matrix.with_name("pasilla.samples.csv"),
        transform="voom",
        design="~ type + condition",
        contrast="treated - untreated",
        min_effect=0,
    )
    effects, errors, freedom = table.analysis.tested.estimates[:3]  # type: ignore[index]
    heading("`pasilla`, log2", "From the matrix", "From limma's table", "A size fixed in advance")
    for size in (0, 0.585, 1):
        fixed = sum(stats.t.sf((abs(effects) + side) / errors, freedom) for side in (-size, size))
        envelopes = [run.with_min_effect(size).envelope for run in (own, table)]
        row(size, *map(_counts, [*envelopes, fde.envelope(np.minimum(fixed, 1))]))


def _counts(env: fde.Envelope) -> str:
    tops = ", ".join(str(len(env.largest(fdp))) for fdp in (0, 0.05, 0.1, 0.2))
    return f"{tops}; {env.overall.min_true}"


def _speed() -> None:
    rng = np.random.default_rng(SEED)
    effects = rng.normal(0, 0.3, 10**6) + rng.normal(0, 1, 10**6) * (rng.random(10**6) < 0.2)
    heading("A million tests", "Size", "A new size, over one Simes envelope")
    for label, freedom in (("Normal", None), ("10 degrees of freedom", 10)):
        env = fde.effect_envelope(effects, 0.3, 0, freedom)
        for size in (0.1, 1):
            ours, simes = best_times(
                partial(env.with_min_effect, size), partial(fde.envelope, env.tests.pvalues)
            )
            row(label, size, f"{ours / simes:.2f}")
