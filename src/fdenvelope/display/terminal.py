"""Plain-text summaries."""

import textwrap
from collections.abc import Sequence

from ..envelopes.base import Envelope
from ..envelopes.results import Bound, percent, percent_at_most
from ..methods.catalogue import ASSUMPTIONS
from .text import aligned

TOP_SET = "top set"


def headline(envelope: Envelope) -> str:
    count = envelope.tests.count
    real = count - envelope.max_nulls
    opening = f"With {percent(1 - envelope.alpha)} confidence"
    if not real:
        return f"{opening}, none of the {count:,} tests can be guaranteed to be a real discovery."
    claim = "is a real discovery" if real == 1 else "are real discoveries"
    return f"{opening}, at least {real:,} of the {count:,} tests {claim}."


def assumption_of(envelope: Envelope) -> str:
    """As it follows the word "assumes"."""
    text = next(text for name, text in ASSUMPTIONS.items() if name == envelope.assumption)
    return text if envelope.assumption == "arbitrary" else f"that {text}"


def summary(
    envelope: Envelope, rows: Sequence[tuple[str, Bound]], simes: Sequence[Bound] | None
) -> str:
    """`simes` has the Simes bound for each row, where the method needs independence."""
    headings = ["Selection", "Size", "Real, at least", "False, at most", "FDP, at most"]
    cells = [
        [
            name,
            *(f"{n:,}" for n in (b.size, b.min_true, b.max_false)),
            percent_at_most(b.max_false, b.size),
        ]
        for name, b in rows
    ]
    notes = [
        "The FDP is the share of a set that is false. All rows hold together, as does the bound "
        "for any other set, even one chosen after looking.",
        f"Method {envelope.method} assumes {assumption_of(envelope)}.",
    ]
    if any(name.startswith(TOP_SET) for name, _ in rows):
        notes.insert(0, "A top set takes as many of the smallest p-values as its FDP limit allows.")
    if simes is not None:
        headings.append("Simes*")
        for row, bound in zip(cells, simes, strict=True):
            row.append(f"{bound.min_true:,}")
        notes.append(
            "* Real, at least, by the Simes bound, which holds under positive dependence too."
        )
    wrapped = "\n".join(textwrap.fill(note, 88) for note in notes)
    return f"{headline(envelope)}\n\n{aligned(headings, cells)}\n\n{wrapped}"
