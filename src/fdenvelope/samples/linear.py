"""The samples of a t or correlation test: observed p-values, and levels under permutation.

What is permuted is the residual of each feature on the strata and covariates. For strata that
changes nothing. For covariates it is the scheme of Freedman and Lane (1983).
"""

from copy import copy
from typing import Any

import numpy as np

from .._arrays import Floats, Ints
from .._compiled import in_threads
from ..errors import InputError
from ..nulls.permutable import Samples
from . import products
from .levels import UNCOUNTED, Levels
from .regression import Model, regress
from .student import pvalues_of, student_table
from .swaps import Swaps

_VALUES_PER_TASK = 1 << 17


class LinearSamples(Samples):
    """`features` has a row for each, dense or in CSR form. `columns` ends with the tested one."""

    design: Swaps
    assumes_normal = True

    def __init__(
        self, features: Any, columns: Floats, design: Swaps, welch: bool, side: int
    ) -> None:
        self.design, self.approximate = design, len(columns) > 1
        self._model = Model(design.strata, 0 if design.flips else design.strata.max() + 1, welch)
        self._columns, self._side = columns, side
        self._basis = products.on_grid(orthonormal(columns, design)[0], products.LABEL_STEP)
        self._freedom = int(len(design) - self._model.means - len(columns))
        two_groups = {*np.unique(columns)} == {0, 1}
        self._only_groups = two_groups and len(columns) == 1 and self._model.means == 1
        if welch:  # It grows from a split of 42 to 58, and is whole from 30 to 70.
            smaller = min(columns[-1].mean(), 1 - columns[-1].mean())
            self.heavy_tails = float(np.clip((0.42 - smaller) / 0.12, 0, 1))
        self._test_observed(features)

    def _test_observed(self, features: Any) -> None:
        size, dense = features.shape[0], isinstance(features, np.ndarray)
        # Residuals are dense, so those of a sparse matrix are made again for each use.
        self._stored = np.empty(features.shape, dtype=np.float32) if dense else features
        self.pvalues, self._gaps = np.empty(size), np.empty(size, dtype=np.int64)
        self._varies = np.empty(size, dtype=np.bool_)

        def test(start: int, stop: int) -> None:
            part = slice(start, stop)
            values, (statistics, freedoms) = self._residuals(features[part], start)
            gaps = np.isnan(values)
            self._gaps[part] = np.count_nonzero(gaps, axis=1)
            self._varies[part] = (np.abs(values) > 0).any(axis=1)
            if dense:
                self._stored[part] = values
            pvalues = np.nan_to_num(pvalues_of(statistics, freedoms, self._side), nan=1.0)
            for fitted in np.flatnonzero(np.isinf(statistics)):
                pvalues[fitted] = max(pvalues[fitted], self._chance_of_a_fit(~gaps[fitted]))
            self.pvalues[part] = pvalues

        step = max(_VALUES_PER_TASK // len(self.design), 1)
        in_threads(test, [*range(0, size, step), size])

    def _chance_of_a_fit(self, present: Any) -> float:
        """Normal data never fit exactly, but counts do. Student's p-value would then be 0."""
        if self.design.flips:
            return 1.0  # The feature is constant.
        # Covariates tell more samples apart, but make it no rarer to match the tested column.
        tested = np.unique(self._columns[-1], return_inverse=True)[1]
        ways = Swaps(tested, self.design.strata).among(present).size
        return min(1.0, (1 if self._side else 2) / ways)

    def _residuals(self, features: Any, first: int = 0) -> tuple[Floats, Floats]:
        values = features if isinstance(features, np.ndarray) else features.toarray()
        values = np.array(values, dtype=np.float64, order="C")
        if np.isinf(values).any():
            feature, sample = np.argwhere(np.isinf(values))[0].tolist()
            raise InputError(
                f"matrix[{sample}, {first + feature}] is {values[feature, sample]}; it must be "
                "finite, or NaN for a gap",
                first + feature,
            )
        found = regress(values, self._columns[None], self._model, residuals=True)
        return products.on_grid(values, products.FEATURE_STEP), found[:, 0]

    def __len__(self) -> int:
        return len(self._gaps)

    def take(self, features: Ints) -> "LinearSamples":
        part = copy(self)
        for name in ("pvalues", "_stored", "_gaps", "_varies"):
            setattr(part, name, getattr(self, name)[features])
        return part

    def permuted(self, numbers: Ints, total: int, seed: int) -> tuple[Floats, Floats]:
        """The model's columns and their orthonormal basis."""
        permutations = self.design.draw(numbers, total, seed)
        if self.design.flips:
            return self._columns * permutations[:, None], self._basis * permutations[:, None]
        columns, basis = (
            np.ascontiguousarray(one[:, permutations].swapaxes(0, 1))
            for one in (self._columns, self._basis)
        )
        return columns, basis

    def fill_levels(self, prepared: Any, features: slice, levels: Levels) -> None:
        stored = self._stored[features]
        dense = isinstance(stored, np.ndarray)
        values = stored.astype(np.float64) if dense else self._residuals(stored)[0]
        gappy = self._gaps[features] > 0
        if not gappy.any():
            self._fill(prepared, values, False, levels)
        else:
            for gaps, chosen in ((False, ~gappy), (True, gappy)):
                part = np.empty((len(levels), np.count_nonzero(chosen)), dtype=np.uint16)
                self._fill(prepared, values[chosen], gaps, part)
                levels[:, chosen] = part
        levels[:, np.flatnonzero(~self._varies[features])] = UNCOUNTED

    def _fill(self, prepared: Any, values: Floats, gaps: bool, levels: Levels) -> None:
        (columns, basis), welch, side = prepared, self._model.welch, self._side
        least, most = self._freedom, self._freedom
        if gaps or (welch and not self._only_groups):
            least, most = 1, len(self.design)
        elif welch:
            least = int(min(self._columns.sum(), (1 - self._columns).sum())) - 1
        table = student_table(least, most, side != 0)
        if not (gaps or welch):
            products.by_projection(basis, values, most, side, table, levels)
        elif self._only_groups:
            products.by_moments(columns[:, 0], values, welch, side, table, levels)
        else:
            found = regress(values, columns, self._model, residuals=False)
            products.from_statistics(found, side, table, levels)


def orthonormal(columns: Floats, design: Swaps) -> tuple[Floats, Floats]:
    """The part of each column that the strata and earlier columns leave, and its share."""
    basis, shares = columns.copy(), np.zeros(len(columns))
    for number, column in enumerate(basis):
        whole = np.linalg.norm(column if design.flips else column - column.mean())
        for _ in range(2):  # Once more for what rounding left.
            if not design.flips:
                means = np.bincount(design.strata, column) / np.bincount(design.strata)
                column -= means[design.strata]
            column -= basis[:number] @ column @ basis[:number]
        if (length := np.linalg.norm(column)) > 0 and whole > 0:
            column /= length
            shares[number] = length / whole
    return basis, shares
