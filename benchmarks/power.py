"""What each method certifies, on the paper's design and on published tables, at alpha = 0.05."""

from pathlib import Path

import numpy as np

import fdenvelope as fde
from fdenvelope.methods.catalogue import METHODS
from fdenvelope.simulation import PaperDesign, run_study
from fdenvelope.simulation.paper import SETTINGS

from .inputs import PAPER_METHODS, published, read_tables
from .measuring import heading, row

DRAWS, SEED = 200, 2026
LOCAL = "heterogeneous-simes, local"
OPTIONS = {name: {"method": name} for name in METHODS} | {
    LOCAL: {"method": "heterogeneous-simes", "m0": "local"}
}
IN_PAPER = np.array([label in (*PAPER_METHODS, LOCAL) for label in OPTIONS])
TABLES = {
    "impc.csv.gz": "two-sided",
    "lister.csv": "two-sided",
    "hiv.csv": "two-sided",
    "amnesia.csv": "greater",
}


def main(data: Path | None) -> None:
    logs = []
    for number, setting in enumerate(SETTINGS):
        study = run_study(
            PaperDesign(**setting._asdict()), OPTIONS, draws=DRAWS, seed=SEED + number
        )
        means = np.column_stack([study.largest.mean(axis=0), study.min_true.mean(axis=0)]) + 1
        logs.append(np.log(means / means[IN_PAPER].max(axis=0)))
    sizes = {}
    for name, alternative in TABLES.items():
        if path := published(data, name):
            tests = fde.fisher_exact(read_tables(path), alternative=alternative)
            sizes[name.split(".")[0]] = [
                len(fde.envelope(tests, **options).largest(0.1)) for options in OPTIONS.values()
            ]
    heading("Method", "FDP 0", "5%", "10%", "20%", "Total", *sizes)
    for number, (label, ratios) in enumerate(zip(OPTIONS, np.exp(np.mean(logs, 0)), strict=True)):
        real = (f"{column[number]:,}" for column in sizes.values())
        row(f"`{label}`", *(f"{ratio:.2f}" for ratio in ratios), *real)
