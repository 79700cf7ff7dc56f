"""Plain-text summaries."""

import textwrap
from collections.abc import Sequence
from itertools import takewhile
from typing import TYPE_CHECKING

from ..envelopes.base import Envelope
from ..envelopes.effects import SIDES, EffectEnvelope
from ..envelopes.results import Bound, percent_at_most
from ..inputs.geometry import Geometry, Row
from .text import aligned, printable
from .wording import basis, headline

if TYPE_CHECKING:
    import polars as pl

__all__ = ["TOP_SET", "clusters_table", "headline", "sets_table", "summary"]

TOP_SET = "top set"

_WIDTH = 88
_SIMES = "Simes*"
_TDP = "TDP, at least"
_TEXT_HEADINGS = ("Contrast", "Chromosome", "Cluster", "Sign")
_SIDE_HEADINGS = dict(zip(SIDES, ("Up", "Down"), strict=True))
_BOUND_HEADINGS = ("Size", "Real, at least", "False, at most", "FDP, at most")


def summary(
    envelope: Envelope,
    rows: Sequence[tuple[str, Bound]],
    simes: Sequence[Bound] | None,
    *,
    meaning: str = "",
    tables: Sequence[str] = (),
) -> str:
    """`simes` has the Simes bound for each row, where the method needs independence.

    `meaning` says what "real" means for these tests. Further `tables` go before the notes.
    """
    headings = ["Selection", *_BOUND_HEADINGS]
    cells = [[name, *_bound_cells(bound.size, bound.max_false)] for name, bound in rows]
    shares = "The FDP, or false discovery proportion, is the share of a set that is false."
    if any(_TDP in table.partition("\n")[0] for table in tables):
        tdp = "The TDP, or true discovery proportion, is the share of a set that is real."
        shares = f"{shares} {tdp}" if rows or len(tables) > 1 else tdp
    notes = [
        f"{shares} All rows hold together, as does the bound for any other set, even one chosen "
        "after looking.",
        basis(envelope.guarantee),
        printable(meaning),
    ]
    ranked = "smallest p-values"
    if isinstance(envelope, EffectEnvelope):
        ranked = "surest claims"
        for key, heading in _SIDE_HEADINGS.items():
            _add_column(heading, headings, cells, [getattr(bound, key) for _, bound in rows])
        notes.insert(1, _sides_note(envelope))
    if any(name.startswith(TOP_SET) for name, _ in rows):
        notes.insert(0, f"A top set takes as many of the {ranked} as its FDP limit allows.")
    if simes:
        _add_column(_SIMES, headings, cells, [bound.min_true for bound in simes])
    shown = [*([aligned(headings, cells)] if rows else []), *tables]
    if any(table.partition("\n")[0].endswith(_SIMES) for table in shown):
        notes.append(
            "* Real, at least, by the Simes bound, which holds under positive dependence too."
        )
    wrapped = "\n".join(_wrapped(note) for note in notes if note)
    return "\n\n".join([_opening(envelope), *shown, wrapped])


def _opening(envelope: Envelope) -> str:
    text = printable(headline(envelope))
    return _wrapped(text) if isinstance(envelope, EffectEnvelope) else text


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)


def sets_table(frame: "pl.DataFrame", most: int = 20) -> str:
    """The first `most` of a ranked table of sets."""
    headings = ["Set", "Size", "Real, at least", _TDP, "FDP, at most", "Unmatched"]
    cells = [
        [
            row["set"],
            f"{row['size']:,}",
            f"{row['min_true']:,}",
            _tdp_cell(row),
            percent_at_most(row["max_false"], row["size"]),
            f"{row['unmatched']:,}",
        ]
        for row in frame.head(most).iter_rows(named=True)
    ]
    for key, heading in (_SIDE_HEADINGS | {"simes_min_true": _SIMES}).items():
        if key in frame.columns:
            _add_column(heading, headings, cells, frame[key].head(most).to_list())
    return aligned(headings, cells) + _rest(frame, most, "set")


def clusters_table(
    frame: "pl.DataFrame", geometry: Geometry, most: int = 20, at_threshold: bool = False
) -> str:
    """The first `most` of a table of clusters."""
    if frame.is_empty() and at_threshold:
        return "No test passes the threshold, so there is no cluster."
    if frame.is_empty():
        return "No cluster has an FDP bound as low as the one asked for."
    rows = []
    for row in frame.head(most).iter_rows(named=True):
        bounds = dict(
            zip(_BOUND_HEADINGS, _bound_cells(row["size"], row["max_false"]), strict=True)
        )
        bounds[_TDP] = _tdp_cell(row)
        contrast = {"Contrast": row["contrast"]} if "contrast" in row else {}
        sides = {heading: f"{row[key]:,}" for key, heading in _SIDE_HEADINGS.items() if key in row}
        rows.append(contrast | geometry.cells(row, bounds) | sides)
    cells = [list(row.values()) for row in rows]
    named = len(list(takewhile(_TEXT_HEADINGS.__contains__, rows[0])))
    return aligned(list(rows[0]), cells, text_columns=named) + _rest(frame, most, "cluster")


def _tdp_cell(row: Row) -> str:
    """Rounded down."""
    return f"{1000 * row['min_true'] // max(row['size'], 1) / 10:.1f}%"


def _bound_cells(size: int, max_false: int) -> list[str]:
    counts = (size, size - max_false, max_false)
    return [*(f"{count:,}" for count in counts), percent_at_most(max_false, size)]


def _sides_note(envelope: EffectEnvelope) -> str:
    up, down = map(printable, envelope.estimates.directions)
    told = f" Up is {up}, and down is {down}." * ((up, down) != ("up", "down"))
    sizes = ", and for any other --min-effect" * (envelope.estimates.errors is not None)
    return (
        f"Up and Down are lower bounds too, and may add up to less than Real.{told} The guarantee "
        f"holds for both{sizes}, but not together with a run without --min-effect."
    )


def _add_column(heading: str, headings: list[str], cells: list[list[str]], real: list[int]) -> None:
    headings.append(heading)
    for row, count in zip(cells, real, strict=True):
        row.append(f"{count:,}")


def _rest(frame: "pl.DataFrame", most: int, kind: str) -> str:
    more = len(frame) - most
    return f"\n... and {more:,} more {kind}{'s' if more > 1 else ''}" if more > 0 else ""
