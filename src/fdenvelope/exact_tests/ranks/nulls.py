"""The null of each pattern of ties: counted where that is cheap, and approximated elsewhere.

The choice depends on the pattern and the size of the group alone, so a feature's p-value is one
function of its statistic, whatever the labels and whatever else is in the matrix.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ... import limits
from ..._arrays import Floats, Ints, offsets_of
from ..._compiled import in_threads, kernel
from ...errors import AnalysisWarning, InputError
from ...notes import warn
from ...nulls.distributions import Nulls
from ...samples.bins import UNCOUNTED, Bins, bins_of
from ...samples.sums import BinTables
from ..draws import ANY_SIZE, all_sums, log_ways
from ..rules import ABSDIST, MINLIKE, Order, accumulate, merge_from_both_ends, score_outcomes
from .approximate import Approximated
from .subset_sums import LEAST_MASS, sums_of_any_subset, sums_of_subsets

# Additions that counting one pattern may take. All untied features share theirs.
_BUDGET, _SMALL_GROUP_BUDGET, _UNTIED_BUDGET = 3e6, 3e7, 3e8
_SMALL_GROUP = 20
_MOST_LISTED = 1 << 15
_LONGEST_SUPPORT = 4096
_COUNTED_CELLS, _APPROXIMATED_CELLS = 8192, 2048
_PVALUE_THAT_MATTERS = 1e-11
_LEAST_FLOOR = 2.0**-24
_PATTERNS_PER_TASK, _SUPPORTS_PER_TASK = 64, 1024


class ApproximationWarning(AnalysisWarning):
    """Some p-values come from a saddlepoint approximation, so the guarantee is approximate too."""


@dataclass(frozen=True)
class Counted:
    outcomes: Ints
    by_outcome: Floats
    support: Floats | None  # None if it is too long to be worth keeping.

    def pvalues(self, sums: Ints) -> Floats:
        return self.by_outcome[self.outcomes.searchsorted(sums)]


@dataclass(frozen=True)
class RankNulls:
    """Distinct patterns, as ties.py packs them, and the size of the group whose scores are summed.

    With `ANY_SIZE`, the statistic is the sum of all the scores with their signs.
    """

    patterns: list[bytes]
    size: int
    rule: int

    def test(self, index: Ints, statistics: Ints) -> tuple[Floats, Nulls, Ints]:
        """The p-values of statistics with the patterns `index`, their nulls, and which each has."""
        order, edges = np.argsort(index, kind="stable"), offsets_of(np.bincount(index)).tolist()
        sums = (statistics[order] + self._shifts[index[order]]) // self._scale
        in_order, floors = np.empty(len(index)), np.zeros(len(self.patterns))
        supports: list[Floats | None] = [None] * len(self.patterns)
        approximated, points = [], [0]

        def test_pattern(pattern: int, null: Counted | Approximated) -> None:
            members = slice(edges[pattern], edges[pattern + 1])
            if isinstance(null, Approximated):
                found = null.pvalues(np.append(sums[members], [null.lowest, null.highest]))
                in_order[members], floors[pattern] = found[:-2], found.min()
                approximated.append(len(found) - 2)
                return
            in_order[members], supports[pattern] = null.pvalues(sums[members]), null.support
            if null.support is None:
                floors[pattern] = null.by_outcome.min()
                return
            points[0] += len(null.support)
            if points[0] > limits.SUPPORT_POINTS:
                raise InputError(f"the supports pass the limit of {limits.SUPPORT_POINTS:,} points")

        self._for_each(test_pattern)
        if approximated:
            warn(
                "saddlepoint",
                f"{sum(approximated):,} of {len(index):,} features have too many outcomes to count "
                "and use a saddlepoint approximation, so a guarantee that does not come from "
                "permutation is approximate too",
                ApproximationWarning,
            )
        pvalues = np.empty(len(index))
        pvalues[order] = in_order
        nulls, null_of_pattern = _nulls(supports, floors)
        return pvalues, nulls, null_of_pattern[index]

    def bin_tables(self) -> BinTables:
        origins, steps = np.empty((2, len(self.patterns)), dtype=np.int64)
        tables: list[Any] = [None] * len(self.patterns)

        def tabulate(pattern: int, null: Counted | Approximated) -> None:
            table = _counted_table(null) if isinstance(null, Counted) else _approximated_table(null)
            origins[pattern], steps[pattern], tables[pattern] = table

        self._for_each(tabulate)
        offsets = offsets_of([len(table) for table in tables])
        origins = origins * self._scale - self._shifts
        return BinTables(origins, steps * self._scale, offsets, np.concatenate(tables))

    @property
    def _scale(self) -> int:
        return 2 if self.size == ANY_SIZE else 1

    @cached_property
    def _shifts(self) -> Ints:
        """A statistic plus its pattern's shift is `_scale` times the subset's doubled ranks."""
        if self.size != ANY_SIZE:
            firsts = b"".join(pattern[:4] for pattern in self.patterns)
            return np.frombuffer(firsts, dtype=np.int32).astype(np.int64) * self.size
        numbers = (np.frombuffer(pattern, dtype=np.int32) for pattern in self.patterns)
        ranked = np.array([one.sum() for one in numbers], dtype=np.int64)
        return ranked * (ranked + 1)

    def _for_each(self, work: Callable[[int, Counted | Approximated], None]) -> None:
        def run(start: int, stop: int) -> None:
            for pattern in range(start, stop):
                ties = np.frombuffer(self.patterns[pattern], dtype=np.int32)[1:].astype(np.int64)
                work(pattern, null_of(ties, self.size, self.rule))

        in_threads(run, [*range(0, len(self.patterns), _PATTERNS_PER_TASK), len(self.patterns)])


def null_of(ties: Ints, size: int, rule: int) -> Counted | Approximated:
    """Of the sum of the doubled mid-ranks of a subset, given the sizes of the ties."""
    scores = np.empty_like(ties)
    samples, largest = _score_ties(ties, scores)
    free, smaller = size == ANY_SIZE, min(size, samples - size)
    few = (samples if free else samples - largest) <= limits.EXACT_RANK_SAMPLES
    budget = _SMALL_GROUP_BUDGET if 0 < smaller <= _SMALL_GROUP else _BUDGET
    budget = np.inf if few else _UNTIED_BUDGET if len(ties) == samples else budget
    if free:
        outcomes, masses = sums_of_any_subset(scores, ties, budget)
    else:
        outcomes, masses = sums_of_subsets(scores, ties, smaller, budget)
        if smaller < size:
            outcomes, masses = samples * (samples + 1) - outcomes[::-1], masses[::-1].copy()
    if not len(outcomes):
        choices = (ties if free else np.minimum(ties, smaller)) + 1
        if log_ways(choices, size, samples) > np.log(_MOST_LISTED):
            return Approximated(scores, ties, size, rule)
        outcomes, masses = all_sums(scores, ties, size)
        masses = np.maximum(masses, LEAST_MASS)
    order = np.empty(len(masses), dtype=np.uint32)
    if rule == MINLIKE:
        order[:] = np.argsort(masses)
    mean = (samples + 1) * (samples / 2 if free else float(size))
    pvalues, support = _outcome_pvalues(outcomes, masses, mean, rule, order)
    return Counted(outcomes, pvalues, support if few or len(support) <= _LONGEST_SUPPORT else None)


@kernel
def _score_ties(ties: Ints, scores: Ints) -> tuple[int, int]:
    """Gives the number of samples and the largest tie. NumPy would hold up the threads."""
    samples = largest = 0
    for group, tie in enumerate(ties):
        scores[group] = 2 * samples + tie + 1
        samples, largest = samples + tie, max(largest, tie)
    return samples, largest


@kernel
def _outcome_pvalues(
    outcomes: Ints, masses: Floats, mean: float, rule: int, order: Order
) -> tuple[Floats, Floats]:
    """Also their support. `order` is filled here, but for "minlike", whose scores have no shape."""
    scores, pvalues = np.empty(len(masses)), np.empty(len(masses))
    if rule == ABSDIST:
        for place, outcome in enumerate(outcomes):
            scores[place] = -abs(outcome - mean)
    else:
        score_outcomes(masses, 0.0, rule, scores)
    if rule != MINLIKE:
        merge_from_both_ends(scores, order)
    accumulate(masses, scores, order, rule, pvalues)
    distinct, previous = 0, -1.0
    for place in order:
        scores[distinct] = pvalue = pvalues[place]
        distinct, previous = distinct + (previous < pvalue < 1), pvalue
    support = np.ones(distinct + 1)
    for place in range(distinct):
        support[place] = scores[place]
    return pvalues, support


@dataclass(frozen=True)
class _UniformAbove:
    """The cdf of a p-value that cannot be below `floor`."""

    floor: float

    def __call__(self, thresholds: Floats) -> Floats:
        return np.where(thresholds < self.floor, 0.0, thresholds)


def _nulls(supports: list[Floats | None], floors: Floats) -> tuple[Nulls, Ints]:
    """Patterns without a support share a few nulls, by the power of two under their least p."""
    kept = [support for support in supports if support is not None]
    listed = np.array([support is not None for support in supports])
    powers = np.ldexp(0.5, np.frexp(floors[~listed])[1]) * (floors[~listed] >= _LEAST_FLOOR)
    distinct, which = np.unique(powers, return_inverse=True)
    index = np.empty(len(supports), dtype=np.int32)
    index[listed], index[~listed] = np.arange(len(kept)), len(kept) + which
    offsets = offsets_of([*map(len, kept), *[1] * len(distinct)])
    points = np.empty(offsets[-1])
    points[offsets[len(kept)] :] = 1.0
    in_threads(
        lambda start, stop: np.concatenate(
            kept[start:stop], out=points[offsets[start] : offsets[stop]]
        ),
        [*range(0, len(kept), _SUPPORTS_PER_TASK), len(kept)],
    )
    slopes = np.append(np.zeros(len(kept)), np.ones(len(distinct)))
    cdfs = {len(kept) + n: _UniformAbove(one) for n, one in enumerate(distinct.tolist()) if one}
    return Nulls(offsets, points, points, slopes, cdfs), index


def _counted_table(null: Counted) -> tuple[int, int, Bins]:
    likely = null.outcomes[null.by_outcome >= _PVALUE_THAT_MATTERS]
    unit = max(int(np.gcd.reduce(likely - likely[0])), 1)
    step = unit * (int(likely[-1] - likely[0]) // unit // _COUNTED_CELLS + 1)
    origin, cells = int(likely[0]) - step, int(likely[-1] - likely[0]) // step + 3
    table = np.full(cells, UNCOUNTED, dtype=np.uint16)
    places = np.clip((null.outcomes - origin) // step, 0, cells - 1)
    np.minimum.at(table, places, bins_of(null.by_outcome))
    return origin, step, table


def _approximated_table(null: Approximated) -> tuple[int, int, Bins]:
    """The p-value rises and then falls, so it is least at one end of a cell."""
    low, high = null.likely_range()
    step = (high - low) // _APPROXIMATED_CELLS + 1
    edges = np.concatenate([[null.lowest], np.arange(low, high + 1, step), [null.highest]])
    bins = bins_of(null.pvalues(edges))
    return low - step, step, np.minimum(bins[:-1], bins[1:])
