"""Logarithms of intensities, where 0 means that nothing was measured."""

from typing import Any

import numpy as np

from ...._arrays import Floats
from ....errors import InputError
from ....notes import Note
from ..forms import Matrix
from ..values import dense
from .base import Transformed

_ENOUGH_COMPLETE, _ROUNDS = 50, 5


def log2(matrix: Matrix, _: Any) -> Transformed:
    values = dense(matrix.values)
    present = values > 0
    if not (seen := present.any(axis=1)).all():
        raise InputError(
            f"{matrix.features.name}: sample {matrix.names[int(np.argmin(seen))]!r} has no "
            "intensity above 0; remove it"
        )
    logs = np.log2(values, out=np.full(values.shape, np.nan), where=present)
    logs -= _offsets(logs)[:, None]
    matrix.notes.append(
        Note(
            "transform",
            f"Took log2, with {1 - present.mean():.0%} of the values as missing, and centred the "
            "samples on their median difference from each other.",
        )
    )
    return Transformed(logs)


def _offsets(logs: Floats) -> Floats:
    """Samples are compared feature by feature.

    A sample's own median would not do: it rises when faint features go missing, and centring on it
    would then make every other feature look lower.
    """
    counts = np.count_nonzero(~np.isnan(logs), axis=0)
    complete = counts == len(logs)
    shared = logs[:, complete if complete.sum() >= _ENOUGH_COMPLETE else counts > 0]
    offsets = np.zeros(len(logs))
    for _ in range(_ROUNDS if np.isnan(shared).any() else 1):
        offsets = np.nanmedian(shared - np.nanmean(shared - offsets[:, None], axis=0), axis=1)
    return np.asarray(offsets - offsets.mean())
