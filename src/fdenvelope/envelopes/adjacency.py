"""Which tests touch: sparse matrices for `Envelope.clusters`, from positions or from a grid."""

from .spatial.adjacency import along_positions, on_grid

__all__ = ["along_positions", "on_grid"]
