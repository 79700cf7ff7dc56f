"""Writes the simulated files of this folder: python examples/simulate.py

`simulated_counts.csv` comes from `fdenvelope simulate --signal-rate 0.35 --seed 1` instead.
"""

from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import polars as pl
from scipy import sparse, stats

FOLDER = Path(__file__).parent
GENES = [f"gene{number:04}" for number in range(1, 1501)]
REAL = 200  # The first genes differ between the groups; no others do.


def effects(rng, low, high, real=REAL, features=None):
    sizes = rng.uniform(low, high, real) * rng.choice([-1, 1], real)
    return np.append(sizes, np.zeros((features or len(GENES)) - real))


def matrix_and_sheet(rng):
    """Log expression in 24 samples. Five hidden factors, batch and age correlate the genes."""
    names = [f"s{number:02}" for number in range(1, 25)]
    treated, batch = np.tile([True, False], 12), np.repeat([0, 1, 2], 8)
    age = rng.integers(25, 70, 24)
    values = rng.uniform(3, 9, (len(GENES), 1)) + rng.normal(0, 0.4, (len(GENES), 24))
    values += rng.normal(0, 0.15, (len(GENES), 5)) @ rng.normal(size=(5, 24))
    values += rng.normal(0, 0.3, (len(GENES), 3))[:, batch]
    values += np.outer(rng.normal(0, 0.01, len(GENES)), age - 45)
    values += np.outer(effects(rng, 0.4, 1.4), treated)
    matrix = pl.DataFrame({"gene": GENES} | dict(zip(names, values.T.round(2), strict=True)))
    sheet = {
        "sample": names,
        "group": np.where(treated, "treated", "control"),
        "batch": np.array(list("ABC"))[batch],
        "age": age,
    }
    return matrix, pl.DataFrame(sheet)


def results(rng):
    """With DESeq2's columns. Genes with a low mean have no adjusted p-value, as there."""
    mean = np.exp(rng.normal(5, 1.5, len(GENES)))
    error = np.sqrt(0.06 + 2 / mean)
    change = effects(rng, 0.5, 1.6) + error * rng.normal(size=len(GENES))
    pvalue, adjusted = 2 * stats.norm.sf(np.abs(change / error)), np.full(len(GENES), np.nan)
    adjusted[mean > 10] = stats.false_discovery_control(pvalue[mean > 10])
    columns = {"gene": GENES, "baseMean": mean, "log2FoldChange": change, "lfcSE": error}
    columns |= {"stat": change / error, "pvalue": pvalue, "padj": adjusted}
    return pl.DataFrame(columns).with_columns(pl.col(pl.Float64).fill_nan(None).round_sig_figs(4))


def gene_sets(rng):
    for name, real, null, absent in (
        ("cell_cycle", 8, 52, []),
        ("interferon_response", 36, 4, ["gene9001", "gene9002"]),
        ("ribosome", 0, 50, []),
        ("inflammation", 45, 35, ["gene9003"]),
    ):
        members = [*rng.choice(GENES[:REAL], real, False), *rng.choice(GENES[REAL:], null, False)]
        yield "\t".join([name, "simulated", *sorted(members), *absent]) + "\n"


def sites(rng):
    """Methylated and total reads in two samples. Six runs of 30 sites differ."""
    rates = np.tile(rng.beta(0.5, 0.5, 3000), (2, 1))
    for start in range(200, 3000, 500):
        rates[:, start : start + 30] = rng.permutation([0.15, 0.8])[:, None]
    reads = 5 + rng.negative_binomial(4, 1 / 6, rates.shape)
    methylated = rng.binomial(reads, rates)
    columns = {
        "chromosome": np.repeat(["chr1", "chr2"], 1500),
        "position": 10_000 + rng.integers(2, 220, (2, 1500)).cumsum(axis=1).ravel(),
    }
    for sample in (0, 1):
        columns |= {f"meth{sample + 1}": methylated[sample], f"reads{sample + 1}": reads[sample]}
    return pl.DataFrame(columns)


def rnaseq(rng):
    """Raw counts of four samples a group, in two batches, at unequal depths."""
    names = [f"{group}{number}" for group in ("control", "treated") for number in range(1, 5)]
    treated, batch = np.repeat([False, True], 4), np.array([0, 0, 1, 1, 0, 1, 0, 1])
    logs = rng.normal(6.5, 2.5, (len(GENES), 1)) + np.outer(effects(rng, 0.5, 2.2), treated)
    logs += rng.normal(0, 0.4, (len(GENES), 2))[:, batch]
    means = 2**logs * rng.uniform(0.6, 1.6, 8)
    shapes = rng.gamma(6, 8, (len(GENES), 1))  # One over each gene's dispersion.
    counts = rng.poisson(means * rng.gamma(shapes, 1 / shapes, means.shape))
    sheet = {
        "sample": names,
        "condition": np.where(treated, "treated", "control"),
        "batch": np.array(list("AB"))[batch],
    }
    table = {"gene": GENES} | dict(zip(names, counts.T, strict=True))
    return pl.DataFrame(table), pl.DataFrame(sheet)


def cells(rng):
    """Raw counts of six patients and six controls. The first 60 genes differ, in monocytes only."""
    genes, each = 500, rng.integers(20, 40, 24)
    donor, monocyte = np.repeat(np.arange(24) // 2, each), np.repeat(np.arange(24) % 2 == 0, each)
    patient = donor >= 6
    logs = rng.normal(-0.7, 1.2, genes) + np.outer(monocyte, rng.normal(0, 0.7, genes))
    logs += rng.normal(0, 0.25, (12, genes))[donor] + rng.normal(0, 0.4, (len(donor), 1))
    logs += np.outer(patient & monocyte, effects(rng, 0.8, 2.2, 60, genes))
    described = {
        "donor": [f"d{number + 1:02}" for number in donor],
        "condition": np.where(patient, "patient", "control"),
        "cell_type": np.where(monocyte, "monocyte", "T cell"),
    }
    return anndata.AnnData(
        sparse.csr_matrix(rng.poisson(2**logs).astype(np.int16)),
        pd.DataFrame(described, [f"cell{number + 1}" for number in range(len(donor))]),
        pd.DataFrame(index=GENES[:genes]),
    )


def proteins(rng):
    """In MaxQuant's layout, where 0 is missing. The first 100 differ; the last 10 are no tests."""
    names = [f"{group}{number}" for group in ("control", "treated") for number in range(1, 5)]
    treated, rows = np.repeat([False, True], 4), np.arange(810)
    logs = rng.normal(24, 2, (810, 1)) + np.outer(effects(rng, 0.6, 2.5, 100, 810), treated)
    logs += rng.normal(size=(810, 8)) * 0.3 / np.sqrt(rng.gamma(4, 1 / 4, (810, 1)))
    logs += rng.normal(0, 0.3, 8)
    seen = logs > rng.normal(20.5, 1, logs.shape)
    decoy, contaminant = (rows >= 800) & (rows < 805), rows >= 805
    table = {
        "Protein IDs": [
            f"{'REV__' * int(decoy[n])}{'CON__' * int(contaminant[n])}protein{n + 1:03}"
            for n in rows
        ]
    }
    for name, values in zip(names, np.where(seen, 2**logs, 0).T, strict=True):
        table[f"LFQ intensity {name}"] = values.round(-2).astype(int)
    for heading, flags in (("Reverse", decoy), ("Potential contaminant", contaminant)):
        table[heading] = ["+" if flag else None for flag in flags]
    sheet = {"sample": names, "condition": np.where(treated, "treated", "control")}
    return pl.DataFrame(table), pl.DataFrame(sheet)


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    frames = *matrix_and_sheet(rng), results(rng), sites(rng)
    for name, frame in zip(("matrix", "samples", "results", "sites"), frames, strict=True):
        frame.write_csv(FOLDER / f"simulated_{name}.csv")
    (FOLDER / "simulated_sets.gmt").write_text("".join(gene_sets(rng)))
    for name, frame in zip(("counts", "samples"), rnaseq(rng), strict=True):
        frame.write_csv(FOLDER / f"rnaseq_{name}.csv")
    cells(rng).write_h5ad(FOLDER / "cells.h5ad", compression="gzip")
    table, sheet = proteins(rng)
    table.write_csv(FOLDER / "proteinGroups.txt", separator="\t")
    sheet.write_csv(FOLDER / "protein_samples.csv")
