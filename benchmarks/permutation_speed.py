"""The permutation method beside its peers and beside bare arithmetic, in one run."""

import tempfile
import time
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

import fdenvelope as fde

from .matrices import read_matrix
from .measuring import (
    alone,
    best_times,
    compare,
    heading,
    in_r,
    machine,
    peak_gigabytes,
    python,
    row,
    seconds,
)

EXAMPLES = Path(__file__).parents[1] / "examples"


def main(data: Path | None) -> None:
    print(machine())
    heading("Work", "Beside", "Ours", "Peer", "Ratio")
    if found := read_matrix(data, "all"):
        _published(*found)
    values, first = _simulated(150, 200_000)
    ours, product = _beside_product(values, first, lambda sums: sums)
    compare(
        "150 samples by 200,000 features, pooled t", "The bare matrix product", ours, product, False
    )
    _first_runs()
    heading("200 samples", "Permutations", "Time", "Per p-value", "Peak beyond the matrix")
    for features, permutations in ((10**5, 10**4), (10**6, 10**3), (10**6, 10**4)):
        taken, beyond = alone(_at_scale, features, permutations)
        each = f"{1e9 * taken / features / permutations:.1f} ns"
        row(
            f"{features:,} features",
            f"{permutations:,}",
            f"{taken:.3g} s",
            each,
            f"{beyond:.2f} GB",
        )


def _job(values: Any, first: Any, permutations: int = 1000, **options: Any) -> object:
    curve = fde.envelope(fde.t_test(values, first, **options), permutations=permutations).curve()
    return curve.min_true, curve.max_fdp


def _simulated(samples: int, features: int) -> tuple[Any, Any]:
    """One shared factor, and a tenth of the features real."""
    generator, first = np.random.default_rng(0), np.arange(samples) % 2 == 0
    values, loadings = np.empty((samples, features)), generator.normal(0, 0.4, features)
    for sample, raised in zip(values, first, strict=True):
        sample[:] = generator.standard_normal(features) + loadings * generator.standard_normal()
        sample[::10] += 0.6 * raised
    return values, first


def _beside_product(values: Any, first: Any, then: Any) -> list[float]:
    labels = np.random.default_rng(0).permuted(np.tile(first, (1000, 1)), axis=1).astype(float)

    def bare() -> None:
        then(labels @ values)

    def rested(work: Any) -> float:
        time.sleep(0.3)  # The threads of a product spin for a while, and would slow what follows.
        return seconds(work)

    return np.min([[*map(rested, (partial(_job, values, first), bare))] for _ in range(7)], axis=0)


def _published(values: Any, first: Any) -> None:
    ours, theirs = _beside_product(values, first, partial(np.sort, axis=1))
    compare("`all`, pooled t", "One product, and `numpy.sort` of its rows", ours, theirs, False)
    (ours,) = best_times(partial(_job, values, first, equal_var=False), rounds=9)
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "matrix"), np.column_stack([first, values]))
        compare(
            "`all`, Welch", "R sanssouci's `fit`", ours, in_r("sanssouci", Path(folder, "matrix"))
        )
    theirs = seconds(partial(_sanssouci, values, first)) if find_spec("sanssouci") else None
    compare("`all`, Welch", "Python `sanssouci`", ours, theirs)


def _sanssouci(values: Any, first: Any) -> object:
    import sanssouci as peer

    size, labels = values.shape[1], first.astype(int)
    permuted = peer.get_permuted_p_values(values, labels, 1000, peer.row_welch_tests)
    slope = np.quantile(peer.get_pivotal_stats(permuted), 0.05)
    observed = peer.row_welch_tests(values, labels)["p_value"].ravel()
    return peer.curve_max_fp(observed, peer.linear_template(slope, size, size))


def _first_runs() -> None:
    line = [
        "-m",
        "fdenvelope",
        "bound",
        str(EXAMPLES / "simulated_matrix.csv"),
        "--groups",
        "group",
    ]
    line += ["--sample-sheet", str(EXAMPLES / "simulated_samples.csv"), "--test"]
    for test in ("t", "welch", "mann-whitney"):
        with tempfile.TemporaryDirectory() as cache:
            command = partial(python, *line, test, NUMBA_CACHE_DIR=cache)
            compiling = seconds(command) - seconds(command)
        row(f"Compiling, on the first run of `--test {test}`", "", f"{compiling:.3g} s", "", "")


def _at_scale(features: int, permutations: int) -> tuple[float, float]:
    _job(*_simulated(200, 2000))
    values, first = _simulated(200, features)
    taken = seconds(partial(_job, values, first, permutations))
    return taken, peak_gigabytes() - values.nbytes / 1e9
