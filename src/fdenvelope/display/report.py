"""The report: one page that holds its words, its data, and the scripts that bound any selection."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path

from .. import __version__, limits
from .._arrays import Ints
from ..envelopes.effects import EffectEnvelope
from ..envelopes.nested import NestedEnvelope
from ..envelopes.spatial.clusters import Clusters
from ..errors import InputError, missing_extra
from ..inputs.analysis import Analysis
from .report_columns import columns_for
from .report_data import packed, page_order, sets_part, tests_part
from .report_samples import samples_part
from .report_sizes import sizes_part
from .wording import basis, methods_text, total

try:
    from plotly.offline import get_plotlyjs
except ModuleNotFoundError:
    raise missing_extra("plot", "The report") from None

_SCRIPTS = (
    *("text", "data", "bounds", "columns", "conditions", "names", "selection", "saving"),
    *("charts", "labels", "scatter", "volcano", "manhattan", "projections", "samples", "feature"),
    *("lists", "table", "controls", "sizes", "start"),
)


def report_page(
    analysis: Analysis,
    envelope: NestedEnvelope,
    simes: NestedEnvelope | None = None,
    *,
    effect: str | None = None,
    options: Sequence[str] = (),
    sets: Iterable[tuple[str, Ints]] = (),
    clusters: Clusters | None = None,
) -> str:
    """The page, as HTML.

    Parameters
    ----------
    analysis
        The table and its tests. The page has the plot of their geometry.
    envelope, simes
        The bounds, and a Simes envelope to show beside each.
    effect
        The column for the volcano's x axis. By default the analysis's own effect.
    options
        The command's words, to be recorded on the page.
    sets
        Gene sets and groups, as names with their rows.
    clusters
        Clusters of the tests.

    Returns
    -------
    str
        One file's text, which needs no network.
    """
    table = analysis.table
    if len(table) > limits.REPORT_TESTS:
        raise InputError(
            f"{table.name}: has {len(table):,} rows, and a report holds at most "
            f"{limits.REPORT_TESTS:,}; use `fdenvelope bound` with --plot and --output"
        )
    columns = columns_for(analysis, effect)
    data = tests_part(analysis, envelope, simes, effect) | sets_part(analysis, sets)
    data |= analysis.geometry.page_data(page_order(analysis), clusters) | columns.part
    data |= samples_part(analysis)
    if isinstance(envelope, EffectEnvelope):
        data |= sizes_part(analysis, envelope)
    beside = ""
    if simes is not None:
        beside = (
            " If the tests may be positively dependent, use the Simes bound: at least "
            f"{simes.tests.count - simes.max_nulls:,}."
        )
    texts = {
        "file": Path(table.name).name,
        "headline": total(envelope),
        "assumption": basis(envelope.guarantee) + beside,
        "meaning": analysis.tested.meaning,
        "omitted": columns.omitted,
        "methods": methods_text(envelope, analysis.tested),
        "version": __version__,
        "options": shlex.join(options) or "none",
        "checksum": table.checksum or table.late_checksum() or "not a file",
    }
    page = files(__package__) / "page"
    parts = {name: escape(text) for name, text in texts.items()} | {
        "warnings": _listed(note for note in analysis.notes if note.severity == "warning"),
        "notes": _listed(note for note in analysis.notes if note.severity != "warning"),
        "style": (page / "report.css").read_text("utf-8"),
        "plotly": get_plotlyjs(),
        "script": "\n".join((page / f"{name}.js").read_text("utf-8") for name in _SCRIPTS),
        "data": packed(data),
    }
    # One pass, so that nothing in a user's text is taken for a placeholder.
    template = (page / "report.html").read_text("utf-8")
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], template)


def _listed(notes: Iterable[str]) -> str:
    return "".join(f"<li>{escape(note)}</li>" for note in notes)
