"""What the permutation methods certify on published matrices, with 1,000 permutations."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import fdenvelope as fde
from fdenvelope.envelopes.base import USUAL_FDPS, Envelope
from fdenvelope.methods.catalogue import MethodName

from .matrices import read_matrix
from .measuring import heading, row

SEEDS = range(20)
WELCH = partial(fde.t_test, equal_var=False)
ROWS = [
    ("all", "pooled t", fde.t_test),
    ("golub", "pooled t", fde.t_test),
    ("singh2002", "pooled t", fde.t_test),
    ("fmri_diff", "one-sample t", fde.t_test),
    ("erp_diff", "one-sample t", fde.t_test),
    ("pbmc68k_reduced", "Mann-Whitney", fde.exact_tests.mann_whitney_test),
    ("golub", "Welch", WELCH),
    ("throat", "Mann-Whitney", fde.exact_tests.mann_whitney_test),
]
METHODS: list[MethodName] = ["permutation", "max-t", "permutation-total"]


def main(data: Path | None) -> None:
    warnings.simplefilter("ignore", fde.exact_tests.ApproximationWarning)
    heading("Data", "Test", "`simes`", *(f"`{method}`" for method in METHODS))
    for name, label, test in ROWS:
        if found := read_matrix(data, name):
            tests = test(*found)
            usual, strict, total = (_over_seeds(tests, method) for method in METHODS)
            row(
                f"`{name}`",
                label,
                _cell(_counts(fde.envelope(tests, method="simes"))),
                f"{_cell(usual.mean(axis=0))} ± {usual[:, -1].std(ddof=1):.0f}",
                f"{strict[:, 0].mean():.0f}",
                f"{_cell(total.mean(axis=0))} ± {total[:, -1].std(ddof=1):.0f}",
            )


def _over_seeds(tests: fde.PValues, method: MethodName) -> Any:
    envelopes = (fde.envelope(tests, method=method, permutations=1000, seed=s) for s in SEEDS)
    return np.array([_counts(envelope) for envelope in envelopes])


def _cell(counts: Any) -> str:
    return "{:.0f}, {:.0f}, {:.0f}, {:.0f}; {:.0f}".format(*counts)


def _counts(envelope: Envelope) -> list[int]:
    sizes = [len(envelope.largest(fdp)) for fdp in USUAL_FDPS]
    return [*sizes, envelope.tests.count - envelope.max_nulls]
