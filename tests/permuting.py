"""Slow, obvious twins of the permutation method, which share no code with it."""

import warnings
from functools import cache
from itertools import permutations, product

import numpy as np
from scipy import stats


def shuffles_within(strata):
    """Every permutation that keeps each sample in its stratum."""
    members = [np.flatnonzero(np.equal(strata, one)) for one in np.unique(strata)]
    for parts in product(*map(permutations, members)):
        order = np.empty(len(strata), dtype=int)
        order[np.concatenate(members)] = np.concatenate(parts)
        yield order


def distinct_shuffles(labels, strata):
    """One permutation for each way of placing the labels."""
    return _distinct_shuffles(tuple(labels), tuple(strata))


@cache
def _distinct_shuffles(labels, strata):
    labels = np.asarray(labels)
    return list({labels[order].tobytes(): order for order in shuffles_within(strata)}.values())


def linear_pvalue(y, tested, others, welch=False, alternative="two-sided"):
    """For the column `tested` of a least-squares fit, on the samples that y has."""
    kept = ~np.isnan(y)
    y, tested, others = y[kept], tested[kept], others[kept]
    model = np.column_stack([others, tested])
    rank = np.linalg.matrix_rank(model) if len(y) else 0
    smaller = np.linalg.matrix_rank(others) if others.size else 0
    if rank == smaller or len(y) <= rank or np.allclose(residuals(y, others), 0, atol=1e-12):
        return 1.0
    weights, left = np.linalg.pinv(model)[-1], residuals(y, model)
    variance, freedom = weights @ weights * (left @ left) / (len(y) - rank), len(y) - rank
    if welch:
        free = 1 - np.diag(model @ np.linalg.pinv(model))
        groups = [tested == 1, tested == 0]
        freedoms = np.array([free[one].sum() for one in groups])
        if freedoms.min() < 1e-6:
            return 1.0
        parts = [(weights[one] ** 2).sum() * (left[one] ** 2).sum() for one in groups] / freedoms
        variance = parts.sum()
        freedom = variance**2 / max((parts**2 / freedoms).sum(), 1e-300) if variance else 1
    with warnings.catch_warnings(action="ignore"):
        t = weights @ y / np.sqrt(variance)
    tails = {"less": stats.t.cdf(t, freedom), "greater": stats.t.sf(t, freedom)}
    return tails.get(alternative, 2 * min(tails.values()))


def residuals(y, columns):
    left, kept = y.copy(), ~np.isnan(y)
    if columns.shape[1] and kept.any():
        left[kept] -= columns[kept] @ np.linalg.lstsq(columns[kept], y[kept])[0]
    return left


def counts_at(bins, size):
    """A row for each permutation: how many features are at or below each bin."""
    return (bins[:, :, None] <= np.arange(size)).sum(axis=1)


def first_boundary(counts, allowed, crossings):
    """The first that at most this many rows cross."""
    low, high = 0, len(allowed) - 1
    while low < high:
        middle = (low + high) // 2
        if (counts > allowed[middle]).any(axis=1).sum() <= crossings:
            high = middle
        else:
            low = middle + 1
    return low


def most_nulls(members, observed, boundary):
    """Of a set, given that at most boundary[bin] nulls have an observed bin that low."""
    bins = observed[members]
    inside = [bin for bin in set(bins) if bin < len(boundary)]
    return min([len(bins), *(boundary[one] + (bins > one).sum() for one in inside)])


def stepped_down(bins, allowed, crossings):
    """The boundary at which the step-down ends. The first row is the observed one."""
    size = allowed.shape[1]
    chosen = first_boundary(counts_at(bins, size), allowed, crossings)
    while True:
        counts = np.zeros((len(bins), size), dtype=int)
        for row, permuted in zip(counts, bins, strict=True):
            for bin in np.unique(permuted[permuted < size]):
                row[bin:] = most_nulls(permuted <= bin, bins[0], allowed[chosen])
        last, chosen = chosen, first_boundary(counts, allowed, crossings)
        if chosen == last:
            return chosen
