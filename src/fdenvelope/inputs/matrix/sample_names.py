"""Matching a sample sheet to a matrix, whose names have often been through R or an aligner."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from ...errors import InputError
from ...files.layouts.tools import TOOLS
from ...files.table import Table
from ...notes import Note, some_of

_NAMES_SAMPLES = re.compile(r"sample([ ._-]?(id|name))?s?", re.IGNORECASE)
_ALIGNMENTS = re.compile(
    r"([._-]?(aligned|sortedbycoord|out|sorted|sort|dedup|markdup))*\.(bam|sam|cram)$"
)


def sample_family(table: Table, sheet: Table) -> list[str]:
    """Where a tool writes several columns for each sample, the set that the sheet fits best."""
    families = {
        prefix: [name for name in table.frame.columns if _after(prefix, name)]
        for prefix in (table.tool.sample_prefixes if table.tool else ())
    }
    matched = {prefix: len(match_samples(sheet, names)[1]) for prefix, names in families.items()}
    best = max(matched, key=matched.__getitem__, default=None)
    if best is None or matched[best] < 2:
        return []
    if sum(count > 1 for count in matched.values()) > 1:
        table.notes.append(
            Note(
                "column",
                f"Using the {best!r} columns; for others, list their whole headings in the sheet.",
            )
        )
    return families[best]


def match_samples(sheet: Table, names: Sequence[str]) -> tuple[str, dict[str, int]]:
    """The sheet's column of names, and its row for each of `names` that it lists."""
    spelt = [_spelt_as(spell, names) for spell in _SPELLINGS]
    found = {
        column: _matched(sheet.text(column).to_list(), spelt)
        for column in sheet.frame.columns
        if not sheet.frame[column].dtype.is_nested()
    }
    most = max(map(len, found.values()), default=0)
    # Row numbers can match more samples than the right column does, if the samples are numbered.
    best = [column for column, rows in found.items() if 2 * len(rows) > most] or list(found)
    best = [column for column in best if _NAMES_SAMPLES.fullmatch(column)] or best
    best.sort(key=lambda column: -len(found[column]))
    rows = found[best[0]]
    if not rows:
        return best[0], {}
    if any(rows.get(name, row) != row for column in best for name, row in found[column].items()):
        raise InputError(
            f"{sheet.name}: the columns {some_of(best)} could each name the samples; "
            "give the right one the heading 'sample'"
        )
    listed = sheet.text(best[0])
    repeats = (~listed.is_first_distinct() & (listed != "")).to_numpy()
    sheet.refuse(repeats, best[:1], "is a duplicated sample name; list each sample once")
    return best[0], rows


def _matched(listed: list[str], spelt: list[dict[str, list[str]]]) -> dict[str, int]:
    """Exact names first. A looser spelling counts only where it leaves no doubt on either side."""
    rows: dict[str, int] = {}
    for spell, by_spelling in zip(_SPELLINGS, spelt, strict=True):
        used = set(rows.values())
        if len(used) == len(listed):
            break
        pairs = {
            (name, row)
            for row, own in enumerate(listed)
            if own and row not in used
            for name in by_spelling.get(spell(own)[0], [])
            if name not in rows
        }
        # A name that the sheet repeats is matched, so that it can be refused as a duplicate.
        distinct = {(name, listed[row]) for name, row in pairs}
        names, owns = (Counter(pair[side] for pair in distinct) for side in (0, 1))
        rows |= {name: row for name, row in sorted(pairs) if names[name] == owns[listed[row]] == 1}
    return rows


def _spelt_as(spell: Callable[[str], list[str]], names: Sequence[str]) -> dict[str, list[str]]:
    found = defaultdict(list)
    for name in names:
        for spelling in dict.fromkeys(spell(name)):
            found[spelling].append(name)
    return found


def _as_in_r(name: str) -> str:
    """As `make.names` leaves it: 01005 becomes X01005, and a-b becomes a.b."""
    return re.sub(r"[^\w.]", ".", name if re.match(r"[^\W\d_]|\.(?!\d)", name) else f"X{name}")


def _loosely(name: str) -> str:
    """Also without case, an alignment file's ending, or the zeros that a spreadsheet drops."""
    folded = unicodedata.normalize("NFKC", name).casefold()  # é has two codes.
    bare = _as_in_r(_ALIGNMENTS.sub("", folded)).casefold().replace("_", ".")
    return re.sub(r"^x0*(?=\d+$)", "x", bare)


def _parts_of_path(name: str) -> list[str]:
    """The file's name, then what else in an alignment's path could be the sample's name."""
    parts = re.split(r"[/\\]", name)[::-1]
    if len(parts) == 1 and _ALIGNMENTS.search(name.casefold()):  # R turns / into a point.
        pieces = _ALIGNMENTS.sub("", name.casefold()).split(".")
        parts = [".".join(pieces[start:]) for start in range(len(pieces))]
    return [_loosely(part) for part in parts]


def _after(prefix: str, name: str) -> str:
    """What follows the prefix, whatever R has made of its spaces. Empty if it is not there."""
    found = re.match(f"{prefix} ".replace(" ", "[ ._]"), name, re.IGNORECASE)
    return name[found.end() :] if found else ""


def _without_prefix(name: str) -> list[str]:
    rests = (_after(prefix, name) for tool in TOOLS for prefix in tool.sample_prefixes)
    return [_loosely(spelling) for spelling in (name, *rests) if spelling] or [name]


# The first spelling of the sheet's name is looked up among all those of the matrix's.
_SPELLINGS: tuple[Callable[[str], list[str]], ...] = (
    lambda name: [name],
    lambda name: [_as_in_r(name)],
    lambda name: [_loosely(name)],
    _parts_of_path,
    _without_prefix,
)
