"""How often the default fails on real null data, through the command's own steps, at alpha = 0.05.

One group of a real matrix is split at random, so any discovery is a failure.
"""

import os
import warnings
from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import fdenvelope as fde

from .measuring import heading, row

SPLITS, GENES, SEED = int(os.environ.get("SPLITS", 500)), 3000, 2026
GROUPS = {
    "pickrell": ("matrices", "group", "female"),
    "throat": ("matrices", "group", "NonSmoker"),
    "all": ("matrices", "group", "NEG"),
    "yeast": ("experiments", "strain", "WT"),
}
VOOM, LOG_CPM = (
    {"transform": "voom", "groups": "group"},
    {"transform": "log-cpm", "groups": "group"},
)
LOG2 = {"transform": "log2", "groups": "group"}


@cache
def one_group(data: Path, name: str) -> Any:
    """Features by samples."""
    folder, column, label = GROUPS[name]
    sheet = pl.read_csv(data / folder / f"{name}.samples.csv", infer_schema=False)
    table = pl.read_csv(data / folder / f"{name}.csv.gz", infer_schema_length=None)
    return table.select(sheet.filter(pl.col(column) == label)[:, 0].to_list()).to_numpy()


@cache
def control_cells(data: Path) -> Any:
    import anndata

    cells: Any = anndata.read_h5ad(data / "experiments" / "kang.h5ad")
    return cells.X[(cells.obs["group_id"] == "ctrl").to_numpy()].toarray().astype(np.int64)


def split(
    name: str,
    sizes: tuple[int, ...],
    options: Any,
    data: Path,
    random: Any,
    depth: float = 1,
    lost: float = 0,
    dropped: float = 0,
) -> fde.Run:
    values = one_group(data, name)
    genes = np.sort(random.permutation(len(values))[:GENES])
    values = values[genes][:, random.permutation(values.shape[1])[: sum(sizes)]]
    if options["transform"] == "log2":  # Intensities at unequal loadings, and the faint ones lost.
        values = 2**values * np.where(np.arange(sum(sizes)) < sizes[0], depth, 1)
        values[values < np.quantile(values, lost)] = 0
        if dropped:  # At a rate of each feature's own.
            values[random.random(values.shape) < random.uniform(0, 2 * dropped, (GENES, 1))] = 0
    elif depth < 1:
        values[:, : sizes[0]] = random.binomial(values[:, : sizes[0]], depth)
    names = [f"s{number}" for number in range(sum(sizes))]
    sheet = {"sample": names, "group": np.repeat(list("abc")[: len(sizes)], sizes)}
    sheet["batch"] = np.resize(["x", "y"], sum(sizes))
    table = pl.DataFrame({"gene": genes.astype(str)} | dict(zip(names, values.T, strict=True)))
    seed = int(random.integers(1 << 30))
    return fde.analyse(table, sample_sheet=pl.DataFrame(sheet), seed=seed, **options)


def dealt(
    cells: tuple[int, int], options: Any, data: Path, random: Any, depth: float = 1
) -> fde.Run:
    """Control cells dealt to 8 donors a group, with so many cells each."""
    import anndata
    import pandas as pd
    from scipy.sparse import csr_array

    donors, counts = np.repeat(np.arange(16), np.repeat(cells, 8)), control_cells(data)
    counts = csr_array(counts[random.permutation(len(counts))[: len(donors)]])
    thinned = slice(counts.indptr[8 * cells[0]])
    counts.data[thinned] = random.binomial(counts.data[thinned], depth)
    labels = {"donor": donors.astype(str), "group": np.where(donors < 8, "a", "b")}
    described = pd.DataFrame(labels, index=[f"c{number}" for number in range(len(donors))])
    seed = int(random.integers(1 << 30))
    return fde.analyse(anndata.AnnData(counts, described), subjects="donor", seed=seed, **options)


def _formula(design: str, *contrasts: str) -> dict[str, Any]:
    return {"transform": "voom", "design": design, "contrast": list(contrasts)}


def _row(name: str, sizes: tuple[int, ...], options: Any, note: str = "", *faults: float) -> Any:
    make = partial(dealt, sizes) if name == "kang" else partial(split, name, sizes)
    sized = " v ".join(map(str, sizes)) + " cells a donor" * (name == "kang")
    route = options["transform"] + (f" --test {options['test']}" if "test" in options else "")
    return (
        f"`{name}`, {sized}{note}",
        route,
        lambda data, random: make(options, data, random, *faults),
    )


_QUARTER, _HALF = (", one at a quarter of the depth", 0.25), (", one at half the depth", 0.5)
ROWS: list[tuple[str, str, Callable[[Path, Any], fde.Run]]] = [
    _row("pickrell", (3, 3), VOOM),
    _row("pickrell", (4, 4), VOOM),
    _row("yeast", (3, 3), VOOM),
    _row("yeast", (6, 6), VOOM),
    _row("yeast", (12, 12), VOOM, *_QUARTER),
    _row("pickrell", (10, 10), VOOM, *_QUARTER),
    _row("kang", (45, 45), VOOM, *_HALF),
    _row("kang", (15, 70), VOOM),
    _row("pickrell", (4, 16), VOOM),
    _row("pickrell", (3, 3), VOOM, *_QUARTER),
    _row("throat", (3, 3), VOOM),
    _row("throat", (4, 4), VOOM),
    _row("throat", (12, 12), VOOM),
    _row("pickrell", (4, 4), _formula("~ batch + group", "a - b"), ", with a batch"),
    _row("pickrell", (4, 4, 4), _formula("~ group", "group"), ", by F"),
    _row("pickrell", (4, 4, 4), _formula("~ group", "a - b", "a - c"), ", two contrasts"),
    _row("pickrell", (4, 4), LOG_CPM),
    _row("throat", (4, 4), LOG_CPM),
    _row("pickrell", (3, 3), LOG_CPM),
    _row("kang", (45, 45), LOG_CPM, *_HALF),
    _row("kang", (45, 45), LOG_CPM, ", one at 80% of the depth", 0.8),
    _row("all", (3, 3), LOG2, *_HALF),
    _row("all", (3, 3), LOG2 | {"test": "moderated"}, ", the faintest tenth lost", 1, 0.1),
    _row("all", (8, 8), LOG2, ", the faintest tenth lost", 1, 0.1),
    _row("all", (8, 8), LOG2, ", one at half the depth, the faintest tenth lost", 0.5, 0.1),
    _row("pickrell", (3, 3), VOOM | {"test": "t"}),
    _row("all", (6, 6), LOG2 | {"test": "moderated"}, ", 45% missing at random", 1, 0, 0.45),
    _row("all", (4, 16), LOG2 | {"test": "moderated"}, ", 45% missing at random", 1, 0, 0.45),
]


def main(data: Path | None) -> None:
    if data is None:
        raise SystemExit("This needs the published data; give --data.")
    warnings.simplefilter("ignore", fde.AnalysisWarning)
    heading("Null data", "Transform", "Method", "Fails", "Fails with no warning", "Refused")
    wanted = os.environ.get("ROWS")
    for number, (label, transform, analyse) in enumerate(ROWS):
        if wanted and str(number) not in wanted.split(","):
            continue
        seen, methods = Counter[str](), set()
        for draw in range(SPLITS):
            try:
                run = analyse(data, np.random.default_rng([SEED, number, draw]))
            except fde.InputError:
                seen["refused"] += 1
                continue
            methods.add(run.envelope.method)
            failed = run.envelope.overall.min_true > 0
            seen["failed"] += failed
            seen["silent"] += failed and not any(one.severity == "warning" for one in run.notes)
        shares = (f"{seen[key] / SPLITS:.1%}" for key in ("failed", "silent", "refused"))
        row(label, f"`{transform}`", ", ".join(sorted(methods)), *shares)
