"""Turning a selection, given as positions, a mask or names, into positions."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Ints, offsets_of, ranges
from ..errors import InputError
from ..nulls.pvalues import PValues

Selection = Iterable[Any] | str | int | slice


class Selector:
    def __init__(self, tests: PValues) -> None:
        self._tests = tests

    def as_set(self, selection: Selection) -> Ints:
        """Ascending, each once."""
        positions = np.sort(self._listed(selection))
        return positions[np.diff(positions, prepend=-1) > 0]

    def as_path(self, selection: Selection) -> Ints:
        """In the order given, each at its first appearance."""
        positions = self._listed(selection)
        if (np.diff(np.sort(positions)) > 0).all():
            return positions
        return positions[np.sort(np.unique(positions, return_index=True)[1])]

    def _listed(self, selection: Selection) -> Ints:
        size = len(self._tests)
        if isinstance(selection, slice):
            return np.arange(*selection.indices(size))
        if isinstance(selection, str) or not isinstance(selection, Iterable):
            selection = [selection]
        items = np.asarray(selection if hasattr(selection, "__array__") else list(selection))
        if items.ndim != 1:
            raise InputError(f"the selection has shape {items.shape}; it must be one-dimensional")
        if items.dtype == object:
            items = np.array(items.tolist())
        if not len(items) and items.dtype != np.bool_:
            return np.empty(0, dtype=np.int64)
        if items.dtype == np.bool_:
            if len(items) != size:
                raise InputError(f"the mask has {len(items)} entries; it needs {size}, one a test")
            return np.flatnonzero(items)
        if items.dtype.kind in "UT":
            return self._named(items.tolist())
        if items.dtype.kind not in "iu":
            raise InputError(
                f"the selection holds values such as {items[:3].tolist()}; give whole-number "
                "positions, a boolean mask without missing values, or names"
            )
        if items.min() < 0 or items.max() >= size:
            wrong = items[(items < 0) | (items >= size)][0]
            raise InputError(f"the selection has position {wrong}; positions run 0 to {size - 1}")
        return items.astype(np.int64)

    def _named(self, names: list[str]) -> Ints:
        numbers, positions, offsets = self._by_name
        unknown = [name for name in names if name not in numbers]
        if unknown:
            more = f", nor {len(unknown) - 1:,} more in the selection" if len(unknown) > 1 else ""
            raise InputError(f"no test is named {unknown[0]!r}{more}; names must match exactly")
        chosen = np.array([numbers[name] for name in names])
        return positions[ranges(offsets[chosen], offsets[chosen + 1] - offsets[chosen])]

    @cached_property
    def _by_name(self) -> tuple[dict[str, int], Ints, Ints]:
        if self._tests.names is None:
            raise InputError("the selection has names, but the tests have none; pass names=")
        names = self._tests.names.tolist()
        numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
        codes = np.fromiter(map(numbers.__getitem__, names), dtype=np.int64, count=len(names))
        return numbers, np.argsort(codes, kind="stable"), offsets_of(np.bincount(codes))
