"""log2(1 + counts per million). A zero stays zero, so a sparse matrix stays sparse."""

from typing import Any

import numpy as np

from ..forms import Matrix
from ..values import is_sparse, like, stored
from .base import Transformed, depths_of


def log_cpm(matrix: Matrix, _: Any) -> Transformed:
    values, depths = matrix.values, depths_of(matrix)
    own = np.repeat(depths, np.diff(values.indptr)) if is_sparse(values) else depths[:, None]
    scaled = stored(values) / own
    scaled *= 1e6
    scaled += 1
    return Transformed(like(values, np.log2(scaled, out=scaled)), depths=depths)
