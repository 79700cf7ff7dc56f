"""What the permutation method certifies on published matrices, with 1,000 permutations."""

from functools import partial
from pathlib import Path

import numpy as np

import fdenvelope as fde
from fdenvelope.envelopes.base import USUAL_FDPS, Envelope

from .matrices import read_matrix
from .measuring import heading, row

SEEDS = range(20)
WELCH = partial(fde.t_test, equal_var=False)
ROWS = [
    ("all", "pooled t", fde.t_test),
    ("golub", "pooled t", fde.t_test),
    ("fmri_diff", "one-sample t", fde.t_test),
    ("pbmc68k_reduced", "Mann-Whitney", fde.exact_tests.mann_whitney_test),
    ("all", "Welch", WELCH),
    ("golub", "Welch", WELCH),
    ("throat", "Mann-Whitney", fde.exact_tests.mann_whitney_test),
]


def main(data: Path | None) -> None:
    heading("Data", "Test", "`simes`", "`permutation`")
    for name, label, test in ROWS:
        if found := read_matrix(data, name):
            tests = test(*found)
            runs = [_counts(fde.envelope(tests, permutations=1000, seed=seed)) for seed in SEEDS]
            cells = _counts(fde.envelope(tests, method="simes")), np.mean(runs, axis=0)
            row(
                f"`{name}`",
                label,
                *("{:.0f}, {:.0f}, {:.0f}, {:.0f}; {:.0f}".format(*c) for c in cells),
            )


def _counts(envelope: Envelope) -> list[int]:
    sizes = [len(envelope.largest(fdp)) for fdp in USUAL_FDPS]
    return [*sizes, envelope.tests.count - envelope.max_nulls]
