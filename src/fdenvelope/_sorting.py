"""A stable argsort of non-negative doubles, several times faster than NumPy's.

NumPy sorts plain integers much faster than it argsorts. So each position is packed into the
low bits of its value, and the few values that differ only in those bits are put right afterwards.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Bools, Floats, Ints
from ._compiled import kernel, over_rows

PACK_FROM = 1 << 13


def stable_order(values: Floats) -> tuple[Ints, Floats]:
    """The positions by increasing value, ties by position, and the values in that order."""
    if len(values) < PACK_FROM:
        order = np.argsort(values, kind="stable")
        return order, values[order]
    bits = np.ascontiguousarray(values).view(np.uint64)
    low = np.uint64((1 << len(values).bit_length()) - 1)
    keys, ordered = np.empty_like(bits), np.empty_like(bits)
    over_rows(lambda rows: _pack(bits[rows], low, rows.start, keys[rows]), len(keys))
    keys.sort()
    over_rows(lambda rows: _unpack(bits, low, keys[rows], ordered[rows]), len(keys))
    unsorted = np.zeros(len(keys), dtype=np.bool_)
    _mark_unsorted_runs(ordered, low, unsorted)
    order, result = keys.view(np.int64), ordered.view(np.float64)
    places = np.flatnonzero(unsorted)
    sources = places[np.argsort(result[places], kind="stable")]
    order[places], result[places] = order[sources], result[sources]
    return order, result


@kernel
def _pack(bits: NDArray[Any], low: np.uint64, first: int, keys: NDArray[Any]) -> None:
    for row in range(len(bits)):
        keys[row] = (bits[row] << np.uint64(1)) & ~low | np.uint64(first + row)


@kernel
def _unpack(bits: NDArray[Any], low: np.uint64, keys: NDArray[Any], out: NDArray[Any]) -> None:
    for row in range(len(keys)):
        keys[row] &= low
        out[row] = bits[keys[row]] << np.uint64(1) >> np.uint64(1)  # -0.0 becomes 0.0.


@kernel
def _mark_unsorted_runs(bits: NDArray[Any], low: np.uint64, unsorted: Bools) -> None:
    ignored = low >> np.uint64(1)
    for row in range(1, len(bits)):
        if bits[row] < bits[row - 1] and not unsorted[row]:
            run = bits[row] | ignored
            member = row
            while member > 0 and bits[member - 1] | ignored == run:
                member -= 1
            while member < len(bits) and bits[member] | ignored == run:
                unsorted[member] = True
                member += 1
