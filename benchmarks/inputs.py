"""What is measured on: published tables, if the user has them, and simulated ones."""

from pathlib import Path

import numpy as np
import polars as pl

from fdenvelope._arrays import Ints

PAPER_METHODS = ("simes", "dkw", "kr", "wellner", "bretagnolle", "heterogeneous-simes")


def published(folder: Path | None, name: str) -> Path | None:
    return folder / name if folder and (folder / name).exists() else None


def read_tables(path: Path) -> Ints:
    """The last four columns are the cells."""
    return np.ascontiguousarray(pl.read_csv(path, infer_schema_length=None)[:, -4:].to_numpy())


def methylation(size: int) -> Ints:
    """Coverages are negative binomial with mean 30 and size 3; a tenth of the rates change."""
    generator, tables = np.random.default_rng(0), np.empty((size, 4), dtype=np.int64)
    for block in np.array_split(tables, max(size // 100_000, 1)):
        coverages = generator.negative_binomial(3, 3 / 33, (len(block), 2))
        rates = generator.beta(0.5, 0.5, (len(block), 2))
        same = generator.random(len(block)) >= 0.1
        rates[same, 1] = rates[same, 0]
        block[:, ::2] = generator.binomial(coverages, rates)
        block[:, 1::2] = coverages - block[:, ::2]
    return tables
