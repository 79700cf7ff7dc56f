"""Where tests lie. Nothing outside a geometry asks which one it is."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from .._arrays import Ints
from ..envelopes.spatial.clusters import Clusters
from ..errors import InputError

Row = dict[str, Any]
Writer = Callable[[Clusters, Path], None]


class Geometry:
    """Tests that lie nowhere. A subclass gives them places, and so clusters."""

    view = "curve"
    """The name of its plot, in `display/views.py`."""
    same_sign = False
    """Whether a cluster keeps to effects of one sign."""

    def adjacency(self) -> Any:
        """Which tests touch, as a sparse matrix."""
        raise InputError("--clusters needs --positions, as in --positions chromosome,position")

    def neighbours(self) -> dict[str, Any]:
        """The arguments of `envelope` that say which tests may depend on each other."""
        return {}

    def coordinates(self, found: Clusters) -> tuple[dict[str, Any], dict[str, Any]]:
        """Columns that say where each cluster lies, and then where its best test does."""
        raise NotImplementedError

    def cells(self, cluster: Row) -> tuple[dict[str, str], dict[str, str]]:
        """Those two parts of one cluster's row as text, by heading."""
        raise NotImplementedError

    @property
    def writers(self) -> Mapping[str, Writer]:
        """Its own formats for clusters, by the ending of a file's name."""
        return {}

    def page_data(self, rows: Ints, found: Clusters | None) -> dict[str, Any]:
        """What the report needs to draw the tests, taken in the order of `rows`."""
        return {}

    def table(self, found: Clusters) -> pl.DataFrame:
        """A row for each cluster."""
        place, peak = self.coordinates(found)
        bounds = {key: getattr(found, key) for key in ("size", "min_true", "max_false", "max_fdp")}
        number = {"cluster": pl.int_range(1, len(found) + 1, eager=True)}
        last = {"pvalue": found.pvalue, "min_tdp": found.min_tdp}
        return pl.DataFrame(number | place | bounds | peak | last)
