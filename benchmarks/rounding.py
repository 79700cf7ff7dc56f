"""What tabulating many weighted nulls costs, against a table with every weight and threshold."""

from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.special import ndtr

import fdenvelope as fde
from fdenvelope.nulls import jumps

from .measuring import heading, row


def main(_: Path | None) -> None:
    heading("Tests", "Distinct weights", "Method", "Real in all, unrounded", "As shipped")
    generator = np.random.default_rng(0)
    for size, distinct in ((5_000, 5_000), (300_000, 100)):
        p = ndtr(-generator.normal(3.0 * (np.arange(size) % 10 == 0)))
        tests = fde.PValues(p, weights=np.resize(generator.uniform(0.5, 1.5, distinct), size))
        for method in ("hazard", "bretagnolle", "heterogeneous-simes"):
            with patch.object(jumps, "TABLE_BUDGET", size * distinct):
                exact = size - fde.envelope(tests, method=method).max_nulls
            shipped = size - fde.envelope(tests, method=method).max_nulls
            row(f"{size:,}", f"{distinct:,}", f"`{method}`", f"{exact:,}", f"{shipped:,}")
