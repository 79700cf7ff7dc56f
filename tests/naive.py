"""Slow, obvious twins of the kernels, straight from the formulas. They share no code with them."""

import math
from fractions import Fraction
from functools import cache
from itertools import combinations

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import lambertw


def subsets(size):
    return [list(chosen) for n in range(size + 1) for chosen in combinations(range(size), n)]


def top(values, count):
    return math.fsum(sorted(values, reverse=True)[:count])


def harmonic(n):
    return sum(Fraction(1, k) for k in range(1, n + 1))


def interpolate(p, family, selection):
    """`family` lists (t, bound on the nulls with p <= t)."""
    return min([len(selection)] + [z + sum(p[i] > t for i in selection) for t, z in family])


def at_each(p, bound):
    return [(t, bound(t)) for t in sorted(set(p))]


# Homogeneous local tests: is a set of n, with k p-values at or below t, rejected at t?


@cache
def wellner_bound(n, t, alpha):
    if n * t == 0:
        return 0
    level = (2 * math.log(math.pi**2 / 6 / alpha) + 4 * math.log(1 + math.log2(1 / t))) / (n * t)
    return n * t * brentq(lambda x: x * (math.log(x) - 1) + 1 - level, 1, level + 10)


def kr_constant(alpha):
    return math.log(1 / alpha) / math.log(1 + math.log(1 / alpha))


REJECTS = {
    "simes": lambda k, n, t, a: k > 0 and Fraction(t) * n <= k * Fraction(a),
    "hommel": lambda k, n, t, a: k > 0 and Fraction(t) * n * harmonic(n) <= k * Fraction(a),
    "dkw": lambda k, n, t, a: k > n * t + math.sqrt(n * math.log(1 / a) / 2),
    "kr": lambda k, n, t, a: k >= kr_constant(a) * (1 + n * t),
    "wellner": lambda k, n, t, a: k > wellner_bound(n, t, a),
}


def homogeneous(name, p, alpha, adaptive):
    n = len(p)
    rejects = REJECTS[name]
    while adaptive and n and any(rejects(n - sum(p > t).item(), n, t, alpha) for t in set(p)):
        n -= 1
    family = at_each(p, lambda t: sum(not rejects(k, n, t, alpha) for k in range(1, n + 1)))
    return family + ([(0, 0)] if not adaptive and name == "dkw" else [])


# Methods with known nulls. F(t) is the vector of all cdfs at t.


def spread(alpha):
    return math.sqrt((1 + math.log(1 / alpha)) / 2)


def bretagnolle(p, F, alpha, adaptive):
    def accepted(n):
        return all(sum(sorted((p <= t) - F(t))[:n]) <= spread(alpha) * n**0.5 for t in set(p))

    n = max(filter(accepted, range(len(p) + 1))) if adaptive else len(p)
    return at_each(p, lambda t: min(n, math.floor(top(F(t), n) + spread(alpha) * n**0.5)))


def van_zuijlen(p, F, alpha):
    factor = -1 / lambertw(-alpha / (math.e * (1 + alpha))).real
    return at_each(p, lambda t: math.floor(factor * F(t).sum()))


def largest_cap(grid, F, alpha, local):
    def feasible(t):
        if F(t).max() >= 1:
            return False
        odds = F(t) / (1 - F(t))
        return odds.max() <= alpha if local else odds.sum() <= len(odds) * alpha

    return max(filter(feasible, grid))


def simes_thresholds(grid, F, alpha, cap, n):
    table = {t: F(t) / (1 - F(cap)) for t in grid if t <= cap}
    return [
        max((t for t, H in table.items() if top(H, n - k + 1) <= k * alpha), default=-1)
        for k in range(1, n + 1)
    ]


def k_fwer(thresholds):
    return [*((t, k) for k, t in enumerate(thresholds)), (1, len(thresholds))]


def step_down(p, thresholds_for, adaptive):
    n = len(p)
    while True:
        family = k_fwer(thresholds_for(n))
        implied = interpolate(p, family, range(len(p)))
        if not adaptive or implied == n:
            return family
        n = implied


def heterogeneous_simes(p, F, alpha, adaptive, cap, local=False):
    def thresholds_for(n):
        return simes_thresholds(set(p), F, alpha, cap, n)

    if not (local and adaptive):
        return step_down(p, thresholds_for, adaptive)

    return k_fwer(thresholds_for(simes_sc1(p, F, alpha, cap, p <= 1)))


def heterogeneous_hommel(p, F, alpha, adaptive):
    def thresholds_for(n):
        sums = {t: top(F(t), n) * harmonic(n) for t in set(p)}
        return [max((t for t in sums if sums[t] <= k * alpha), default=-1) for k in range(1, n + 1)]

    return step_down(p, thresholds_for, adaptive)


def clocks(p, cdfs, t):
    values = [cdf(min(t, own)) for own, cdf in zip(p, cdfs, strict=True)]
    return np.array([-math.log1p(-value) if value < 1 else math.inf for value in values])


def hazard(p, cdfs, boundary):
    return at_each(p, lambda t: sum(s < clocks(p, cdfs, t).sum() for s in boundary))


def hazard_by_iteration(p, cdfs, boundary):
    """Keep only the k largest stopped clocks, and repeat."""

    def bound(t):
        L, k = clocks(p, cdfs, t), sum(p <= t)
        while (lower := sum(s < L[p > t].sum() + top(L[p <= t], k) for s in boundary)) < k:
            k = lower
        return k

    return at_each(p, bound)


def hazard_adaptive(p, cdfs, boundary):
    def sweep(nulls):
        family, k, passed = [], 0, 0
        for t in sorted(set(p)):
            L = clocks(p, cdfs, t)
            k, passed = k + sum(p <= t) - passed, sum(p <= t)
            while k > 0 and (nulls == len(p) or passed - k < len(p) - nulls):
                if k <= nulls and boundary[k - 1] < top(L[p <= t], k) + top(L[p > t], nulls - k):
                    break
                k -= 1
            family.append((t, k))
        return family

    first = sweep(len(p))
    return first + sweep(first[-1][1])


def crossing_probability(boundary):
    alive, time = np.array([1.0]), 0.0
    for k, s in enumerate(boundary, 1):
        alive, time = np.convolve(alive, stats.poisson.pmf(np.arange(k), s - time))[:k], s
    return 1 - alive.sum()


# Local tests as phi(A, t), and inversion by its definitions.


def local_test(name, p, F, alpha, cap=None):
    F = cache(F)

    def rejects(A, t):
        k, n = int(sum(p[A] <= t)), len(A)
        if name in REJECTS:
            return REJECTS[name](k, n, t, alpha)
        pool = list(range(len(p))) if name.startswith("homogenised") else A
        if name.endswith("bretagnolle"):
            return k > top(F(t)[pool], n) + spread(alpha) * n**0.5
        return k > 0 and t <= cap and top((F(t) / (1 - F(cap)))[pool], n - k + 1) <= k * alpha

    return rejects


class Inversion:
    def __init__(self, p, rejects):
        self.sets = subsets(len(p))
        self.table = np.array([[bool(rejects(A, t)) for t in sorted(set(p))] for A in self.sets])

    def bounds(self, selection):
        """Exact, SC1 and SC2."""
        overlap = np.array([len(set(A) & set(selection)) for A in self.sets])
        sizes = np.arange(len(selection) + 1)
        phi = np.array([self.table[overlap == n].all(axis=0) for n in sizes])
        exact = overlap[~self.table.any(axis=1)].max()
        return exact, sizes[~phi.any(axis=1)].max(), min(sizes[~column].max() for column in phi.T)


# Exact tests, in rational arithmetic. A pmf maps outcomes to Fractions.


def exact_pvalues(pmf, rule):
    lower = {x: sum(q for y, q in pmf.items() if y <= x) for x in pmf}
    upper = {x: sum(q for y, q in pmf.items() if y >= x) for x in pmf}
    if rule in ("less", "greater"):
        return lower if rule == "less" else upper
    tail = {x: min(lower[x], upper[x]) for x in pmf}
    if rule == "central":
        return {x: min(1, 2 * tail[x]) for x in pmf}
    mean = sum(x * q for x, q in pmf.items())
    score = {"minlike": pmf, "blaker": tail, "absdist": {x: -abs(x - mean) for x in pmf}}[rule]
    reach = {x: score[x] + abs(score[x]) / 10**7 for x in pmf}
    return {x: sum(q for y, q in pmf.items() if score[y] <= reach[x]) for x in pmf}


def hypergeometric(row, column, total):
    outcomes = range(max(0, row + column - total), min(row, column) + 1)
    ways = {x: math.comb(column, x) * math.comb(total - column, row - x) for x in outcomes}
    return {x: Fraction(count, math.comb(total, row)) for x, count in ways.items()}


def binomial(n, rate):
    return {x: math.comb(n, x) * rate**x * (1 - rate) ** (n - x) for x in range(n + 1)}


def poisson(mean, last):
    masses = {x: mean**x / math.factorial(x) for x in range(last + 1)}
    total = sum(masses.values())
    return {x: mass / total for x, mass in masses.items()}


def mid_ranks(values):
    return [Fraction(2 * sum(y < x for y in values) + values.count(x) + 1, 2) for x in values]


def pmf_of(statistics):
    return {x: Fraction(statistics.count(x), len(statistics)) for x in set(statistics)}


# The paper's lemmas for SC1 on a selection, given as a mask.


def bretagnolle_sc1(p, F, alpha, inside):
    accepted = np.ones(inside.sum() + 1, dtype=bool)
    for t in set(p):
        G = (p <= t) - F(t)
        own, other = (np.cumsum([0, *sorted(G[part])]) for part in (inside, ~inside))
        sizes = np.add.outer(np.arange(len(own)), np.arange(len(other)))
        accepted &= (np.add.outer(own, other) <= spread(alpha) * np.sqrt(sizes)).any(axis=1)
    return np.flatnonzero(accepted).max()


def simes_sc1(p, F, alpha, cap, inside):
    accepted = np.ones(inside.sum() + 1, dtype=bool)
    for t in set(p[p <= cap]):
        H = F(t) / (1 - F(cap))
        below = sorted(H[inside & (p <= t)], reverse=True)
        for k in range(1, len(below) + 1):
            if top([*H[p > t], *below[:k]], sum(p > t) + 1) <= k * alpha:
                accepted[k + sum(inside & (p > t))] = False
    return np.flatnonzero(accepted).max()
