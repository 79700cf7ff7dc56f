"""How often the default on a matrix fails, at alpha = 0.05.

Real matrices have their labels shuffled, or signs flipped, so that nothing is real but what is
planted. Covariates are simulated, since a shuffle would break their tie to the groups.
"""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import binom

import fdenvelope as fde

from .matrices import read_matrix
from .measuring import heading, row

SHUFFLES, DRAWS, SEED = 1000, 2000, 2026
# The theorem holds for any number of permutations, and fewer leave time for a closer measurement.
CLOSER_SHUFFLES, FEW_PERMUTATIONS = 10_000, 200
TESTS = {"t": fde.t_test, "Mann-Whitney": fde.exact_tests.mann_whitney_test}
ROWS = [
    *(
        (name, "t", SHUFFLES, None)
        for name in ("all", "golub", "fmri_diff", "pickrell", "pbmc68k_reduced")
    ),
    ("golub", "Mann-Whitney", SHUFFLES, None),
    ("throat", "Mann-Whitney", CLOSER_SHUFFLES, FEW_PERMUTATIONS),
]


def main(data: Path | None) -> None:
    warnings.simplefilter("ignore", fde.AnalysisWarning)
    heading("Covariates", "10 samples", "20 samples", "60 samples", "A true 5% gives")
    for label, skewed in (("Normal", False), ("Skewed, as is the noise", True)):
        rates = (np.mean([_confounded(n, skewed, d) for d in range(DRAWS)]) for n in (10, 20, 60))
        row(label, *(f"{rate:.1%}" for rate in rates), _interval(DRAWS))
    rates = (np.mean([_noisy_batch(n, draw) for draw in range(DRAWS)]) for n in (20, 60))
    row("A batch twice as noisy", "", *(f"{rate:.1%}" for rate in rates), _interval(DRAWS))
    heading("Data", "Test", "Nothing real", "A tenth planted", "A true 5% gives")
    for name, test, shuffles, permutations in ROWS:
        if found := read_matrix(data, name):
            rates = (
                np.mean(
                    [
                        _shuffled(TESTS[test], *found, share, draw, permutations)
                        for draw in range(shuffles)
                    ]
                )
                for share in (0, 0.1)
            )
            cells = (f"{rate:.1%}" for rate in rates)
            row(f"`{name}`", test, *cells, _interval(shuffles))


def _interval(draws: int) -> str:
    low, high = binom.interval(0.95, draws, 0.05)
    return f"{low / draws:.1%} to {high / draws:.1%}"


def _shuffled(
    test: Any, values: Any, first: Any, share: float, draw: int, permutations: int | None
) -> bool:
    generator = np.random.default_rng([SEED, draw, share > 0])
    if first is None:
        values, raised = values * generator.choice([-1, 1], (len(values), 1)), slice(None)
    else:
        values, first = values.copy(), generator.permutation(first)
        raised = first
    is_null = generator.random(values.shape[1]) >= share
    shifts = 8 / np.sqrt(len(values)) * values[:, ~is_null].std(axis=0)
    planted = values[:, ~is_null]
    planted[raised] += shifts
    values[:, ~is_null] = planted
    envelope = fde.envelope(test(values, first), seed=draw, permutations=permutations)
    return envelope.bound(is_null).min_true > 0


def _confounded(samples: int, skewed: bool, draw: int) -> bool:
    """Two covariates move all 500 correlated features, and one differs between the groups."""
    generator = np.random.default_rng([SEED, draw, samples, skewed])
    noise = generator.standard_exponential if skewed else generator.standard_normal
    first = np.arange(samples) % 2 == 0
    covariates = noise((samples, 2)) + np.outer(first, [1, 0])
    values = noise((samples, 500)) + noise((samples, 3)) @ generator.normal(0, 0.4, (3, 500))
    values += covariates @ generator.normal(size=(2, 500))
    return fde.envelope(fde.t_test(values, first, covariates=covariates), seed=draw).max_nulls < 500


def _noisy_batch(samples: int, draw: int) -> bool:
    """It is given as a covariate, and most of one group is in it."""
    generator, at = np.random.default_rng([SEED, draw, samples]), np.arange(samples)
    noisy = at < 0.4 * samples
    first = noisy ^ (at % 5 == 0)
    values = generator.normal(size=(samples, 500)) * (1 + noisy[:, None])
    tests = fde.t_test(values, first, covariates={"batch": np.where(noisy, "x", "y")})
    return fde.envelope(tests, method="permutation", seed=draw).max_nulls < 500
