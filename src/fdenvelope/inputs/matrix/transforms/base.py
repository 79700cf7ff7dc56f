"""What a transform gives, and what those for counts share."""

from typing import Any, NamedTuple

import numpy as np

from ...._arrays import Floats, Ints
from ....errors import InputError
from ..forms import Matrix
from ..values import totals


class Transformed(NamedTuple):
    values: Any  # Samples by the features that were kept.
    kept: Ints | None = None
    weights: Floats | None = None
    depths: Floats | None = None


def unchanged(matrix: Matrix, _: Any) -> Transformed:
    return Transformed(matrix.values)


def depths_of(matrix: Matrix) -> Floats:
    if not (depths := totals(matrix.values)).all():
        raise InputError(
            f"{matrix.features.name}: sample {matrix.names[int(np.argmin(depths))]!r} has no "
            "counts, so it has no counts per million; remove it"
        )
    return depths
