"""Telling, from a table's first rows, its delimiter, its header and where its data start."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ..errors import InputError
from .numbers import MISSING, looks_numeric
from .table import plain

SPACES = " "
SAMPLE_ROWS = 300

_DECIMAL_COMMA = re.compile(r"\s*(<\s*)?(0(,\d+)?|1(,0+)?|\d(,\d+)?[eE]-\d+)\s*")
_FIELD = re.compile(r'"(?:[^"]|"")*"|\S+')


class Layout(NamedTuple):
    names: list[str] | None
    first_data: int  # Index of the first row after the header.
    width: int
    titles: int  # How many rows above the header were skipped, other than comments.


def split_on_spaces(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    fields = _FIELD.findall(line)
    return [one[1:-1].replace('""', '"') if one[0] == one[-1] == '"' else one for one in fields]


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return split_on_spaces(line)
    if '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def find_delimiter(lines: Sequence[str]) -> str:
    """The one that splits the most lines into one number of fields. A tab if there is none."""
    filled = [line for line in lines if line.strip()]
    body = [line for line in filled if not line.startswith("#")] or filled
    values = [line for line in body[1:] if line.strip().lower() not in MISSING]
    if values and all(map(_DECIMAL_COMMA.fullmatch, values)):
        one_name = "," not in body[0] or _DECIMAL_COMMA.fullmatch(body[0])
        if one_name:
            return "\t"
    best, best_score = "\t", 0.0
    for delimiter in ("\t", ";", ",", "|", SPACES):
        rows = [split_line(line, delimiter) for line in body]
        width = _usual_width(rows)
        regular = [row for row in rows if len(row) == width]
        if width < 2 or 2 * len(regular) < len(rows) - 1:
            continue
        # A true delimiter leaves numbers standing alone.
        numeric = sum(any(map(looks_numeric, row)) for row in regular) + 1
        score = (len(regular) + numeric) * (0.8 if delimiter == SPACES else 1.0)
        if score > best_score * 1.05:
            best, best_score = delimiter, score
    return best


def _usual_width(rows: Sequence[Sequence[str]]) -> int:
    """Ties go to the later rows, which are the likelier to be data."""
    widths = Counter(len(row) for row in reversed(rows))
    several = Counter({width: count for width, count in widths.items() if width > 1})
    ends_in_several = rows and len(rows[-1]) > 1
    return (several if ends_in_several else widths).most_common(1)[0][0] if rows else 0


def find_layout(
    rows: Sequence[list[str]], name: str, header_row: int | None, expected: Collection[str]
) -> Layout:
    """`expected` holds plain names, any of which marks a row as the header."""
    filled = [number for number, row in enumerate(rows) if any(cell.strip() for cell in row)]
    if not filled:
        raise InputError(f"{name}: is empty; it needs at least one row of data")
    if header_row is None:
        header = _find_header(rows, filled, expected)
    elif 0 <= header_row <= len(rows):
        header = header_row - 1 if header_row else None
    else:
        raise InputError(f"{name}: has no line {header_row} near its top; check --header-row")
    body = [rows[n] for n in filled if (header is None or n > header) and not _is_comment(rows[n])]
    width = _usual_width(body)
    if header is None:
        first = next((n for n in filled if len(rows[n]) == width and not _is_comment(rows[n])), 0)
        return Layout(None, first, width, _titles(rows[:first]))
    names = [cell.strip().strip("\ufeff") for cell in rows[header]]
    if len(names) == width + 1 and names[0] == "#":
        del names[0]
    names[:1] = [names[0].lstrip("#").strip() or names[0]] if names else []
    if len(names) == width - 1 and any(row[-1].strip() for row in body if len(row) == width):
        names.insert(0, "")  # R leaves its row names without a heading.
    width = max(len(names), width if len(names) >= width - 1 else 0)
    return Layout(names + [""] * (width - len(names)), header + 1, width, _titles(rows[:header]))


def _is_comment(row: Sequence[str]) -> bool:
    return (
        row[0].startswith("#")
        and row[0].lower() not in MISSING
        and not any(map(looks_numeric, row[1:]))
    )


def _titles(rows: Sequence[list[str]]) -> int:
    return sum(any(map(str.strip, row)) and not row[0].startswith(("#", "sep=")) for row in rows)


def _find_header(
    rows: Sequence[list[str]], filled: list[int], expected: Collection[str]
) -> int | None:
    width = _usual_width([rows[number] for number in filled if not _is_comment(rows[number])])
    wide = [number for number in filled if abs(len(rows[number]) - width) <= 1] or filled
    late = [rows[number] for number in wide[len(wide) // 2 :] if len(rows[number]) == width]
    numeric = [
        column
        for column in range(min(width, 200))
        if 2 * sum(looks_numeric(row[column]) for row in late)
        > sum(row[column].strip().lower() not in MISSING for row in late)
    ]

    def is_data(row: list[str]) -> bool:
        cells = [row[column].strip() for column in numeric if column < len(row)]
        marked = [cell for cell in cells if cell]
        values = sum(looks_numeric(cell) or cell.lower() in MISSING for cell in marked)
        return len(row) == width and not _is_comment(row) and 2 * values > len(marked)

    def named(number: int) -> int:
        return len({plain(cell) for cell in rows[number]} & {*expected})

    first_data = next((number for number in wide if is_data(rows[number])), len(rows))
    # A title such as "Year,2024" passes for data, so look a little beyond it for known names.
    near = [n for n in filled if n <= first_data or (n < first_data + 20 and not is_data(rows[n]))]
    best = max(near, key=lambda number: (named(number), number in wide))
    if named(best):
        return best

    def headings(number: int) -> int:
        return sum(bool(cell.strip()) for cell in rows[number])

    above = [n for n in wide if n < first_data and 2 * headings(n) >= width]
    if not numeric:
        return max(above, key=headings, default=None)
    if first_data < len(rows) and not rows[first_data][0].strip() and first_data == filled[0]:
        return first_data  # An empty corner over row names, then headings that are numbers.
    return max(reversed(above), key=headings, default=None)
