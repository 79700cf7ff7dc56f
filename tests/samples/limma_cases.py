"""Small simulated experiments. `limma_values.json` has what limma 3.54.1 printed for each.

That was `eBayes(lmFit(t(values), design, weights = t(weights)))`, for the last coefficients.
"""

import numpy as np

GROUP, BATCH = np.arange(9) % 3, np.array([0, 0, 0, 0, 1, 1, 1, 1, 1])
DESIGN = np.column_stack([np.ones(9), BATCH, GROUP == 1, GROUP == 2])
CASES = "plain", "weights", "missing", "weights, missing", "equal variances", "zero variances"


def experiment(case):
    """Values and weights, samples by features."""
    rng = np.random.RandomState(1)  # Its stream is frozen.
    noise = rng.normal(size=(9, 12))
    if case == "equal variances":
        noise /= np.linalg.norm(noise - DESIGN @ np.linalg.pinv(DESIGN) @ noise, axis=0) ** 0.8
    else:
        noise *= np.exp(rng.normal(0, 0.8, 12))
    values = (8 + noise + np.outer(GROUP, rng.normal(size=12))).round(2)
    if "missing" in case:
        values[[0, 4, 5, 7], [0, 1, 1, 2]] = np.nan
        values[GROUP == 2, 3] = values[BATCH == 1, 4] = np.nan  # No effect; no second batch.
        values[[0, 1, 6, 7, 8], 5] = np.nan  # No residual degrees of freedom.
    if case == "zero variances":
        values[:, 0], values[:, 1] = 3, GROUP
    return values, rng.uniform(0.2, 5, values.shape).round(2) if "weights" in case else None
