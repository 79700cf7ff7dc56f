"""The Mann-Whitney test beside SciPy's and scanpy's, which approximate and do not permute."""

import warnings
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse, stats

import fdenvelope as fde
from fdenvelope.exact_tests import ApproximationWarning, mann_whitney_test

from .inputs import published
from .measuring import alone, best_times, heading, peak_gigabytes, row, seconds

PERMUTATIONS = 1000


def main(data: Path | None, cells: int = 50_000, genes: int = 20_000) -> None:
    heading("Work", "Beside", "Ours", "Peer", "Ratio")
    _pickrell(published(data, "matrices/pickrell.csv.gz"))
    for normalised in (False, True):
        testing, whole, memory = alone(_our_job, cells, genes, normalised)
        work = (
            f"{cells:,} cells x {genes:,} genes, {'log-normalised' if normalised else 'counts'}, "
            f"{PERMUTATIONS:,} permutations ({memory:.1f} GB; the tests alone take {testing:.3g} s)"
        )
        theirs = alone(_scanpy_job, cells, genes, normalised) if find_spec("scanpy") else None
        _compare(work, "scanpy's Wilcoxon", whole, theirs)


def single_cells(cells: int, genes: int, normalised: bool) -> tuple[Any, Any]:
    """A CSR matrix with 5% nonzero, from rare genes to common ones, and a cluster of a tenth.

    A twentieth of the genes are seen twice as often in the cluster.
    """
    rng = np.random.default_rng(0)
    shares = np.minimum(rng.lognormal(0, 1.3, genes), 25)
    shares = (shares * 0.05 / shares.mean()).astype(np.float32)
    cluster, blocks = np.arange(cells) % 10 == 0, []
    for inside in np.array_split(cluster, max(cells // 500, 1)):
        seen = rng.random((len(inside), genes), dtype=np.float32)
        seen[inside, ::20] /= 2
        block = sparse.csr_matrix(seen < shares, dtype=np.float32)
        block.data[:] = rng.geometric(1 / (1.2 + 4 * shares[block.indices]))
        if normalised:
            depths = np.rint(rng.lognormal(8, 0.5, len(inside)))
            block.data[:] = np.log1p(block.data * 1e4 / depths.repeat(np.diff(block.indptr)))
        blocks.append(block)
    return sparse.vstack(blocks, format="csr"), cluster


def _compare(work: str, peer: str, ours: float, theirs: float | None) -> None:
    if theirs is None:
        row(work, peer, f"{ours:.3g} s", "not installed", "")
    else:
        row(work, peer, f"{ours:.3g} s", f"{theirs:.3g} s", f"{ours / theirs:.2f} of its time")


def _pickrell(path: Path | None) -> None:
    work = "Exact Mann-Whitney on `pickrell`"
    if path is None:
        row(work, "", "not in --data", "", "")
        return
    counts, sheet = pl.read_csv(path), pl.read_csv(path.with_name("pickrell.samples.csv"))
    matrix = counts.select(sheet[:, 0].to_list()).to_numpy().T.astype(np.float64)
    first = (sheet[:, 1] == sheet[0, 1]).to_numpy()
    peer = partial(stats.mannwhitneyu, matrix[first], matrix[~first], method="asymptotic")
    ours, theirs = best_times(partial(mann_whitney_test, matrix, first), peer)
    _compare(work, "SciPy's approximate test", ours, theirs)


def _our_job(cells: int, genes: int, normalised: bool) -> tuple[float, float, float]:
    warnings.simplefilter("ignore", ApproximationWarning)
    for size in ((5000, 100), (cells, genes)):  # The first run compiles.
        testing, permutation = _steps(*single_cells(*size, normalised))
    return testing, testing + permutation, peak_gigabytes()


def _steps(matrix: Any, cluster: Any) -> tuple[float, float]:
    tests = []
    testing = seconds(lambda: tests.append(mann_whitney_test(matrix, cluster)))
    return testing, seconds(lambda: fde.envelope(tests[0], permutations=PERMUTATIONS).curve())


def _scanpy_job(cells: int, genes: int, normalised: bool) -> float:
    import scanpy

    for size in ((5000, 100), (cells, genes)):
        matrix, cluster = single_cells(*size, normalised)
        data = scanpy.AnnData(matrix, obs={"cluster": np.where(cluster, "in", "out")})
        taken = seconds(
            partial(scanpy.tl.rank_genes_groups, data, "cluster", groups=["in"], method="wilcoxon")
        )
    return taken
