"""The linear model beside nilearn, with missing values, and at scale."""

import tempfile
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

import fdenvelope as fde

from .matrices import read_matrix
from .measuring import (
    alone,
    best_times,
    compare,
    heading,
    machine,
    peak_gigabytes,
    python,
    row,
    seconds,
)

_FIRST_RUN = """
import numpy as np, fdenvelope as fde
random = np.random.default_rng(0).random
values, design, weights = random((20, 99)), np.c_[np.ones(20), random((20, 2))], {weights}
values[0, 0] = {first}
fde.envelope(fde.linear_model(values, design, [0, 0, 1], weights=weights)).curve()
"""


def main(data: Path | None) -> None:
    print(machine())
    heading("Work", "Beside", "Ours", "Peer", "Ratio")
    if found := read_matrix(data, "all"):
        _with_covariates(*found)
    for name, weights, first in (
        ("weights", "random((20, 99))", "0"),
        ("covariates and missing values", "None", "np.nan"),
    ):
        with tempfile.TemporaryDirectory() as cache:
            code = _FIRST_RUN.format(weights=weights, first=first)
            command = partial(python, "-c", code, NUMBA_CACHE_DIR=cache)
            compiling = seconds(command) - seconds(command)
        row(f"Compiling, on the first run with {name}", "", f"{compiling:.3g} s", "", "")
    heading(
        "200 samples, 6 columns, 2,000 permutations", "Time", "Per p-value", "Beyond the matrix"
    )
    for features in (85_000, 850_000):
        taken, beyond = alone(_at_scale, features)
        each = f"{1e9 * taken / features / 2000:.1f} ns"
        row(f"{features:,} features", f"{taken:.3g} s", each, f"{beyond:.2f} GB")


def _with_covariates(values: Any, first: Any) -> None:
    generator, work = np.random.default_rng(0), "`all`, 4 covariates, 1,000 permutations"
    covariates = generator.normal(size=(len(values), 4))
    holed = np.where(generator.random(values.shape) < 0.1, np.nan, values)

    def job(matrix: Any) -> object:
        tests = fde.t_test(matrix, first, covariates=covariates)
        return fde.envelope(tests, permutations=1000).curve().min_true

    whole, missing = best_times(partial(job, values), partial(job, holed))
    theirs = None
    if find_spec("nilearn"):
        from nilearn.mass_univariate import permuted_ols

        tested = first[:, None].astype(float)
        peer = partial(permuted_ols, tested, values, covariates, n_perm=1000, random_state=0)
        (theirs,) = best_times(peer, rounds=2)
    compare(work, "nilearn's `permuted_ols`", whole, theirs)
    compare("The same, a tenth of the values missing", "The complete matrix", missing, whole, False)


def _at_scale(features: int) -> tuple[float, float]:
    generator = np.random.default_rng(0)
    design = np.column_stack([np.ones(200), generator.normal(size=(200, 4)), np.arange(200) % 2])
    values, spreads = np.empty((200, features)), np.exp(generator.normal(0, 0.5, features))
    for sample, group in zip(values, design[:, -1], strict=True):
        sample[:] = generator.standard_normal(features) * spreads
        sample[::10] += 0.6 * group

    def job(matrix: Any) -> object:
        tests = fde.linear_model(matrix, design, np.eye(6)[-1])
        return fde.envelope(tests, permutations=2000).curve().min_true

    job(values[:, :2000])
    return seconds(partial(job, values)), peak_gigabytes() - values.nbytes / 1e9
