"""One sample's methylation calls, from the files of Bismark, MethylDackel and methylKit."""

import io
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ..._arrays import Bools, Floats, Ints
from ...errors import InputError
from ...notes import Note, caution
from ..numbers import looks_numeric
from ..sources import as_utf8, check_rows, name_of, read_bytes, unpacked

POSITION_BITS = 40

# Each format's columns, in order. Those without a name are not read.
_INTERVALS = ("chromosome", "start", "end", "percentage", "methylated", "unmethylated")
_REPORT = ("chromosome", "position", "strand", "methylated", "unmethylated", "context")
_METHYLKIT = ("", "chromosome", "position", "strand", "coverage", "freqC", "freqT")
_METHYLKIT_COUNTS = ("chromosome", "position", "", "strand", "", "methylated", "unmethylated")
_WORDS = ("chromosome", "strand", "context")
_STRANDS = {"+": "+", "F": "+", "-": "-", "R": "-", "*": None, ".": None}
_PREAMBLE = re.compile(rb"(?:(?:track\s|browser\s|#)[^\n]*\n|[ \t]*\n)*")


@dataclass(frozen=True, eq=False)
class Calls:
    """The sites of a file that have reads.

    `sites` has chromosome, position (of the cytosine, from 1), methylated and unmethylated, and
    strand and context where the format gives them. `merged` sites sum a CpG's two strands, at the
    position of the first.
    """

    name: str
    format: str
    sites: pl.DataFrame
    merged: bool = False
    notes: list[Note] = field(default_factory=list)


def read_calls(source: str | Path) -> Calls:
    """Read a file in any of the formats, compressed or not. Its content says which it is."""
    name, notes = name_of(source), list[Note]()
    rows = _Rows(as_utf8(unpacked(read_bytes(source), name), name, None, notes), name)
    merged = False
    if rows.columns == _INTERVALS:
        described, positions, merged = _interval_positions(rows)
    else:
        described = "a cytosine report" if rows.columns == _REPORT else "a methylKit table"
        positions = rows.whole("position", 1)
    if rows.columns == _METHYLKIT:
        counts = _from_percentages(rows)
    else:
        counts = rows.whole("methylated", 0), rows.whole("unmethylated", 0)
    if rows.columns == _INTERVALS:
        notes += _percentage_warnings(rows, *counts)
    chromosomes = rows.frame["chromosome"]
    rows.refuse(chromosomes.is_null().to_numpy(), "chromosome", "must name the chromosome")
    _check_distinct(rows, chromosomes, positions)
    covered = counts[0] + counts[1] > 0
    if not covered.any():
        raise InputError(f"{name}: no site has any reads; check that the sample was called")
    sites = pl.DataFrame([chromosomes, *_annotations(rows)]).with_columns(
        position=positions,
        methylated=counts[0].astype(np.uint32),
        unmethylated=counts[1].astype(np.uint32),
    )
    return Calls(name, described, sites.filter(covered), merged, notes)


class _Rows:
    """A file's rows with their types, as text would take too much memory for a genome."""

    def __init__(self, data: bytes, name: str) -> None:
        preamble = _PREAMBLE.match(data)
        self.name, self.preamble = name, preamble[0] if preamble else b""
        top = data[len(self.preamble) : len(self.preamble) + 4096].decode(errors="replace")
        above, separator, cells = _first_row(top.split("\n"), name)
        filled = cells if cells[-1] else cells[:-1]  # A delimiter may end each line.
        self.columns = _columns_of(filled, "".join(above).strip(), name)
        self._skipped = self.preamble.count(b"\n") + len(above)
        if separator != " " and data.find(b" ", len(self.preamble)) >= 0:
            data = _without_padding(data, separator.encode())
        self._data, self._separator = data, separator
        headings = dict(enumerate(self.columns))
        self._headings = [headings.get(place) or str(place) for place in range(len(cells))]
        named = list(filter(None, self.columns))
        frame = self._read(
            {one: pl.Categorical if one in _WORDS else pl.Float64 for one in named}, named
        )
        blank = frame.select(pl.all_horizontal(pl.all().is_null())).to_series()
        self._places = np.flatnonzero(~blank.to_numpy()) if blank.any() else range(len(frame))
        self.frame = frame.filter(~blank) if blank.any() else frame
        check_rows(len(self.frame), name)

    def _read(
        self, types: dict[str, Any], wanted: list[str], rows: int | None = None
    ) -> pl.DataFrame:
        try:
            table = pl.scan_csv(
                io.BytesIO(self._data),
                has_header=False,
                separator=self._separator,
                skip_lines=self._skipped,
                schema={one: types.get(one, pl.String) for one in self._headings},
                ignore_errors=True,  # Such a cell is null, and `refuse` says where.
                n_rows=rows,
            )
            return table.select(wanted).collect()
        except pl.exceptions.PolarsError as error:
            raise InputError(
                f"{self.name}: cannot be read ({str(error).splitlines()[0]}); each line must have "
                f"the same {len(self._headings)} cells"
            ) from None

    def text(self, column: str, rows: int) -> pl.Series:
        return self._read({}, [column], rows)[column]

    def line(self, row: int) -> int:
        return int(self._places[row]) + self._skipped + 1

    def refuse(self, bad: Bools, column: str, remedy: str) -> None:
        if bad.any():
            row = int(np.argmax(bad))
            cell = self.text(column, int(self._places[row]) + 1)[-1]
            raise InputError(
                f"{self.name}, line {self.line(row)}, column {self.columns.index(column) + 1} "
                f"({column}): is {repr(cell) if cell else 'missing'}, and {remedy}"
            )

    def numbers(self, column: str) -> Floats:
        return self.frame[column].to_numpy()

    def whole(self, column: str, least: int) -> Ints:
        values = self.numbers(column)
        most = 2**POSITION_BITS - 4 if column in ("position", "start", "end") else 2**30
        good = (values >= least) & (values <= most) & (values == np.floor(values))
        remedy = f"must be a whole number from {least} to {most:,}; correct or remove the line"
        self.refuse(~good, column, remedy)
        return values.astype(np.int64)


def _first_row(lines: list[str], name: str) -> tuple[list[str], str, list[str]]:
    """The titles and header above the first line with numbers, its delimiter, and its cells."""
    for place, line in enumerate(lines):
        separator = next((mark for mark in "\t;," if mark in line), " ")
        cells = [cell.strip(' "') for cell in line.split(separator)]
        if sum(map(looks_numeric, cells)) > 1:
            return lines[:place], separator, cells
    if sum(bool(line.strip()) for line in lines) > 1:
        raise _other_format(next(filter(str.strip, lines)).split(), name)
    raise InputError(f"{name}: has no sites; give a file of methylation calls")


def _without_padding(data: bytes, separator: bytes) -> bytes:
    """Otherwise "chr1 " would be a chromosome of its own."""
    for mark in (separator, b"\n"):
        for padded in (b" " + mark, mark + b" "):
            while padded in data:
                data = data.replace(padded, mark)
    return data.strip(b" ")


def _columns_of(cells: list[str], header: str, name: str) -> tuple[str, ...]:
    if len(cells) == 7 and cells[3] in _STRANDS and cells[2] not in _STRANDS:
        if "numCs" in header:
            return _METHYLKIT_COUNTS
        if "freqC" in header or not header:
            return _METHYLKIT
    elif len(cells) in (6, 7, 10) and cells[2] in ("+", "-") and cells[5].isalpha():
        return _REPORT
    elif len(cells) == 6 and not {cells[2], cells[5]} & {"+", "-", "."}:
        return _INTERVALS
    if len(cells) == 4:
        raise InputError(
            f"{name}: has four columns, so it has no read counts; give Bismark's .cov file or "
            "cytosine report, or MethylDackel's output without --fraction, --counts or --logit"
        )
    raise _other_format(cells, name)


def _other_format(cells: list[str], name: str) -> InputError:
    return InputError(
        f"{name}: is not a Bismark coverage file or cytosine report, a MethylDackel bedGraph or a "
        f"methylKit table; its first row is {' '.join(cells)[:80]!r}"
    )


def _interval_positions(rows: _Rows) -> tuple[str, Ints, bool]:
    """The width of the intervals tells 1-based from 0-based, and a cytosine from a CpG."""
    starts = rows.whole("start", 0)
    widths = rows.whole("end", 1) - starts
    width = widths[0]
    rows.refuse(
        (widths < 0) | (widths > 3) | (np.minimum(widths, 2) != min(width, 2)),
        "end",
        "must lie as far past the start as on the first line, and at most 3; give single sites",
    )
    if width == 0:
        return "a Bismark coverage file (1-based)", starts, False
    if width > 1:
        return "a bedGraph with merged strands (0-based)", starts + 1, True
    if b"track" not in rows.preamble and _is_merged_by_bismark(rows, starts):
        return "a Bismark coverage file with merged strands (1-based)", starts, True
    return "a bedGraph with counts (0-based)", starts + 1, False


def _is_merged_by_bismark(rows: _Rows, starts: Ints) -> bool:
    """Its CpGs are as wide as 0-based cytosines, but never adjoin, and have six decimals."""
    named = "merged_CpG" in Path(rows.name).name
    decimals = rows.text("percentage", 1000).str.contains(r"\.\d{6}$").all()
    return (named or decimals) and not (np.diff(starts[:1000]) == 1).any()


def _from_percentages(rows: _Rows) -> tuple[Ints, Ints]:
    """Each is rounded by itself: the coverage also counts reads that have neither base."""
    coverage, cytosines, thymines = rows.whole("coverage", 0), *map(rows.numbers, _METHYLKIT[-2:])
    covered, total = coverage > 0, cytosines + thymines
    rows.refuse(covered & ~(cytosines >= 0), "freqC", "must be a percentage")
    remedy = "must be a percentage that adds up with freqC to at most 100"
    rows.refuse(covered & ~((thymines >= 0) & (total <= 101)), "freqT", remedy)
    if covered.any() and total[covered].max() < 1.1:
        rows.refuse(covered, "freqC", "must be a percentage, not a fraction; multiply by 100")

    def count(percentages: Floats) -> Ints:
        return np.rint(np.where(covered, percentages, 0) * coverage / 100).astype(np.int64)

    return count(cytosines), count(thymines)


def _percentage_warnings(rows: _Rows, methylated: Ints, unmethylated: Ints) -> list[Note]:
    coverage = methylated + unmethylated
    wrong = np.abs(rows.numbers("percentage") * coverage - 100 * methylated) > coverage
    if not wrong.any():
        return []
    return [
        caution(
            "percentages",
            f"on {wrong.sum():,} lines of {rows.name}, first on line "
            f"{rows.line(int(np.argmax(wrong)))}, the percentage does not match the counts. The "
            "last two columns were read as methylated and unmethylated reads; check that they are.",
        )
    ]


def _annotations(rows: _Rows) -> list[pl.Series]:
    if "strand" not in rows.columns:
        return []
    given = rows.frame["strand"].cast(pl.Enum(list(_STRANDS)), strict=False)
    rows.refuse(given.is_null().to_numpy(), "strand", "must be +, -, F or R")
    strands = pl.Series("strand", list(_STRANDS.values()), pl.Enum(["+", "-"]))
    contexts = [rows.frame["context"]] if "context" in rows.columns else []
    return [strands.gather(given.to_physical()), *contexts]


def _check_distinct(rows: _Rows, chromosomes: pl.Series, positions: Ints) -> None:
    keys = chromosomes.to_physical().to_numpy().astype(np.int64) << POSITION_BITS | positions
    ordered = np.sort(keys)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if len(repeated):
        first, second = np.flatnonzero(keys == repeated[0])[:2].tolist()
        raise InputError(
            f"{rows.name}: the site {chromosomes[first]}:{positions[first]} is listed twice, on "
            f"lines {rows.line(first)} and {rows.line(second)}; a file must hold one sample, with "
            "each site once"
        )
