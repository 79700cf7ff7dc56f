"""Listings with a row for each set or cluster."""

from collections.abc import Sequence

import polars as pl

from ..envelopes.base import Envelope
from ..envelopes.results import Bound
from ..envelopes.spatial.clusters import Clusters
from ..errors import InputError, check_proportion
from ..inputs.analysis import Analysis
from ..inputs.options import Options
from .sets import Selected


def sets_frame(
    sets: Sequence[Selected], bounds: Sequence[Bound], simes: Envelope | None = None
) -> pl.DataFrame:
    """Ranked by the guaranteed share of real discoveries, then by their number."""
    tdps = pl.Series([bound.min_tdp for bound in bounds], dtype=pl.Float64)
    columns = {
        "set": pl.Series([one.name for one in sets], dtype=pl.String),
        **{
            key: pl.Series([getattr(bound, key) for bound in bounds], dtype=pl.Int64)
            for key in ("size", "min_true", "max_false")
        },
        "max_fdp": pl.Series([bound.max_fdp for bound in bounds], dtype=pl.Float64),
        "min_share": tdps,
        "unmatched": pl.Series([len(one.unmatched) for one in sets], dtype=pl.Int64),
        "unmatched_names": pl.Series([";".join(one.unmatched) for one in sets], dtype=pl.String),
        "min_tdp": tdps,
    }
    if simes is not None:
        columns["simes_min_true"] = pl.Series([simes.bound(one.rows).min_true for one in sets])
    return pl.DataFrame(columns).sort("min_share", "min_true", descending=True, maintain_order=True)


def find_clusters(analysis: Analysis, envelope: Envelope, options: Options, fdp: float) -> Clusters:
    fdp, signs = check_proportion("--clusters", fdp), None
    adjacency = analysis.geometry.adjacency()
    if analysis.geometry.same_sign:
        if (effect := analysis.effect(options.tests.effect)) is None:
            raise InputError(
                f"{analysis.table.name}: --same-sign needs effects, and no column has a usual "
                "name for them; give it with --effect"
            )
        signs = effect[1]
    return envelope.clusters(adjacency, fdp=fdp, signs=signs)
