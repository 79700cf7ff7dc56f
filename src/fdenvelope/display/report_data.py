"""The numbers that the report's scripts work on. Its rows go by increasing p-value."""

from __future__ import annotations

import base64
import gzip
import json
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._arrays import Floats, Ints, offsets_of
from ..envelopes.effects import EffectEnvelope
from ..envelopes.nested import NestedEnvelope
from ..inputs.analysis import Analysis, Tested
from ..nulls.pvalues import PValues
from .scales import Squeeze, informative_size, null_counts, volcano_heights
from .wording import confidence, proviso

Part = dict[str, Any]

_BINS = 20
_FITS_A_KEY = 24
_TRAVELS_AS = {"f": "<f8", "i": "<i4", "u": "<i4"}
_MEAN_COUNTS, _MEAN_LOGS = ("baseMean",), ("AveExpr", "logCPM")


def page_order(analysis: Analysis) -> Ints:
    """The table's rows by increasing p-value, then those without one."""
    return np.append(analysis.ranked_rows, np.flatnonzero(np.isnan(analysis.tests.pvalues)))


def tests_part(
    analysis: Analysis, envelope: NestedEnvelope, simes: NestedEnvelope | None, effect: str | None
) -> Part:
    tests, rows, ranked = analysis.tests, page_order(analysis), len(analysis.ranked_rows)
    measured, means = analysis.effect(effect), _means(analysis)
    label, values = measured or means or ("Row", np.arange(1.0, len(rows) + 1))
    return {
        "rows": rows,
        "effects": values[rows],
        "effectLabel": label,
        "hasEffect": measured is not None,
        "directions": _directions(analysis, effect, label),
        "means": means[1][rows] if means and measured else None,
        "meanLabel": means and means[0],
        "thresholds": tests.ranking.thresholds,
        "ranks": np.minimum(tests.ranking.ranks, ranked),
        "limits": None if isinstance(envelope, EffectEnvelope) else envelope.limits,
        "simesLimits": None if simes is None else simes.limits,
        "method": envelope.method,
        "confidence": confidence(envelope.guarantee),
        "proviso": proviso(envelope.guarantee),
        "curveSize": informative_size(envelope.curve().min_true[:ranked]),
        "histogram": _histogram(tests),
    } | _heights(tests)


def _directions(analysis: Analysis, effect: str | None, label: str) -> tuple[str, str]:
    """What a positive effect is, and what a negative one is."""
    named = analysis.tested.directions
    if effect is None and named != Tested._field_defaults["directions"]:
        return named
    label = label if len(label) <= _FITS_A_KEY else "effect"
    return f"with {label} > 0", f"with {label} < 0"


def _means(analysis: Analysis) -> tuple[str, Floats] | None:
    """The MA plot's x axis: a label and values."""
    table, tested = analysis.table, analysis.tested
    if tested.means is not None:
        return f"Mean {tested.experiment.unit if tested.experiment else 'value'}", tested.means
    column = next(filter(table.is_numeric, table.matching(*_MEAN_COUNTS, *_MEAN_LOGS)), None)
    if column is None:
        return None
    values = table.numbers(column)
    if column in table.matching(*_MEAN_COUNTS):
        return f"log2 {column}", np.log2(np.where(values > 0, values, np.nan))
    return column, values


def _heights(tests: PValues) -> Part:
    """Where each distinct p-value is drawn. Drawn selections are taken in these units too."""
    _, thresholds, ranks = tests.ranking
    heights = volcano_heights(thresholds)
    squeeze = Squeeze.fitted(np.repeat(heights, np.diff(ranks, prepend=0)))
    if squeeze is None:
        return {"heights": heights, "squeeze": None}
    ticks = squeeze.ticks()
    axis = {"knee": squeeze.knee, "ticks": ticks.tolist(), "at": squeeze.forward(ticks).tolist()}
    return {"heights": squeeze.forward(heights), "squeeze": axis}


def _histogram(tests: PValues) -> Part:
    edges = np.arange(1, _BINS + 1) / _BINS
    _, thresholds, ranks = tests.ranking
    observed = np.append(0, ranks)[np.searchsorted(thresholds, edges, side="right")]
    return {
        "observed": np.diff(observed, prepend=0).tolist(),
        "predicted": np.diff(null_counts(tests, edges), prepend=0).tolist(),
        "uniform": tests.count / _BINS,
        "knownNulls": tests.has_known_nulls,
    }


def sets_part(analysis: Analysis, sets: Iterable[tuple[str, Ints]]) -> Part:
    """Each set's members are ascending, so by p-value, and are there once."""
    places = np.argsort(page_order(analysis))
    members = [(name, np.unique(places[rows])) for name, rows in sets]
    return {
        "setNames": [name for name, _ in members],
        "setMembers": np.concatenate([places[:0], *(own for _, own in members)]),
        "setOffsets": offsets_of([len(own) for _, own in members]),
    }


def packed(data: Part) -> str:
    """A line of JSON, then the arrays, little-endian: all gzipped, in base 64."""
    arrays = {
        name: value if value.dtype == np.uint8 else value.astype(_TRAVELS_AS[value.dtype.kind])
        for name, value in data.items()
        if isinstance(value, np.ndarray)
    }
    facts = {name: value for name, value in data.items() if name not in arrays}
    facts["arrays"] = {name: (array.itemsize, len(array)) for name, array in arrays.items()}
    head = json.dumps(facts, separators=(",", ":")).encode() + b"\n"
    body = b"".join(array.tobytes() for array in arrays.values())
    return base64.b64encode(gzip.compress(head + body, 5, mtime=0)).decode()
