"""How often each method fails on 2,000 correlated null normal scores, at alpha = 0.05."""

import os
from pathlib import Path

from fdenvelope.methods.catalogue import METHODS
from fdenvelope.simulation import CorrelatedNormals, run_study
from fdenvelope.simulation.executors import process_executor

from .measuring import heading, row

DRAWS, SEED = 4000, 2026
DESIGNS = {
    "Independent": CorrelatedNormals(),
    **{f"All at {rho}": CorrelatedNormals(correlation=rho) for rho in (0.01, 0.05, 0.5)},
    **{
        f"Blocks of {size} at {rho}": CorrelatedNormals(correlation=rho, block_size=size)
        for size, rho in ((10, 0.2), (10, 0.8), (100, 0.5))
    },
}


def main(_: Path | None) -> None:
    with process_executor(os.cpu_count() or 1) as executor:
        rates = [
            run_study(
                design, list(METHODS), draws=DRAWS, seed=SEED, fdps=(), executor=executor
            ).failed.mean(axis=0)
            for design in DESIGNS.values()
        ]
    heading("Method", *DESIGNS)
    for number, name in enumerate(METHODS):
        row(f"`{name}`", *(f"{column[number]:.1%}" for column in rates))
