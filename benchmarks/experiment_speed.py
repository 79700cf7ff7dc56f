"""Raw counts beside edgeR's and limma's steps, and single cells beside their reading."""

import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import fdenvelope as fde

from .measuring import (
    alone,
    best_times,
    compare,
    heading,
    in_r,
    machine,
    peak_gigabytes,
    row,
    seconds,
)

CELLS, GENES, NONZERO, DONORS = 200_000, 20_000, 0.05, 20
EXPERIMENTS = {
    "mammary": ("~ 0 + group", "basal.lactating - basal.pregnant", "counts to curve"),
    "yeast": ("~ strain", "Snf2 - WT", "all 86, with 2,000 permutations"),
}


def main(data: Path | None) -> None:
    warnings.simplefilter("ignore", fde.AnalysisWarning)
    print(machine())
    heading("Work", "Peer", "Ours", "The peer's", "Ratio")
    for name in EXPERIMENTS if data else ():
        _experiment(data / "experiments" / f"{name}.csv.gz", name)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cells.h5ad"
        size = alone(_write_cells, path)
        times, peaks = zip(
            *(alone(_on_cells, path, ours) for ours in (True, False) * 3), strict=True
        )
    work = f"{CELLS:,} cells x {GENES:,} genes from `.h5ad`"
    compare(work, "anndata's read", min(times[::2]), min(times[1::2]), faster=False)
    row(
        "Its peak memory",
        "the matrix",
        f"{peaks[0]:.2f} GB",
        f"{size:.2f} GB",
        f"{peaks[0] / size:.2f}",
    )


def _experiment(path: Path, name: str) -> None:
    """Both start from counts in memory."""
    design, contrast, work = EXPERIMENTS[name]
    counts, sheet = pl.read_csv(path), pl.read_csv(path.with_name(f"{name}.samples.csv"))
    options: Any = {"sample_sheet": sheet, "transform": "voom", "design": design}
    (ours,) = best_times(lambda: fde.analyse(counts, contrast=contrast, **options).envelope.curve())
    compare(f"`{name}`, {work}", "edgeR and limma", ours, in_r("limma", path, design))


def _write_cells(path: Path) -> float:
    import anndata
    import pandas as pd
    from scipy.sparse import csr_matrix

    random, each = np.random.default_rng(0), int(GENES * NONZERO)
    step = GENES // each
    columns = random.integers(step, size=(CELLS, each), dtype=np.int32)
    columns += np.arange(0, GENES, step, dtype=np.int32)
    counts = random.integers(1, 5, size=columns.size, dtype=np.int8).astype(np.float32)
    values = csr_matrix((counts, columns.ravel(), np.arange(CELLS + 1) * each), (CELLS, GENES))
    donors = random.integers(DONORS, size=CELLS)
    labels = {"donor": donors.astype(str), "group": np.where(donors % 2, "a", "b")}
    described = pd.DataFrame(labels, index=np.arange(CELLS).astype(str))
    anndata.AnnData(values, described).write_h5ad(path)
    return (values.data.nbytes + values.indices.nbytes) / 1e9


def _on_cells(path: Path, ours: bool) -> tuple[float, float]:
    import anndata

    if not ours:
        return seconds(lambda: anndata.read_h5ad(path)), peak_gigabytes()
    options: Any = {"groups": "group", "subjects": "donor", "transform": "voom", "checksum": False}
    times = best_times(lambda: fde.analyse(path, **options).envelope.curve(), rounds=2)
    return times[0], peak_gigabytes()
