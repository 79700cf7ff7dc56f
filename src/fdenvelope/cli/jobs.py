"""What `bound` and `report` add to an analysis: checked destinations, progress and printing."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..analysis.run import Run, run_of  # isort: skip
from ..analysis.answers import Answers, check_selections
from ..display import terminal
from ..errors import InputError
from ..files import writing
from ..inputs.arguments import options_of
from ..notes import warnings_into
from ..options import SelectionOptions
from ..selections.listings import find_clusters
from .progress import note, permuting, working

Paths = tuple[Path | None, Path | None, Path | None]  # --output, --save and --plot.


@contextmanager
def _analysed(file: str, options: dict[str, Any], checksum: bool) -> Iterator[Run]:
    """The notes follow the work, and so come before any result."""
    # Doubts about a selection are for positions typed in Python, not for those that we make.
    with working("Reading and testing") as step, warnings_into([]):
        run = run_of(
            file, options_of(options), None, permuting(step), named=False, checksum=checksum
        )
        step(label="Selecting and writing")
        yield run
    for remark in dict.fromkeys(run.analysis.notes):
        note(remark)


def _inputs(file: str, options: dict[str, Any], ids: list[str] | None) -> list[str | None]:
    return [file, options["supports"], options["sample_sheet"], *(ids or [])]


def _check_destinations(paths: Paths, asked: SelectionOptions, inputs: list[str | None]) -> None:
    output, save, _ = paths
    for path in (output, save if asked.clusters is None else None):
        if path and path.suffix.lower() == ".bed":
            raise InputError("BED lists clusters; write it with --clusters FDP --save FILE.bed")
    if output and save and output.resolve() == save.resolve():
        raise InputError(f"{save}: --output and --save write different tables; give each a name")
    formats = writing.TABLE_FORMATS, (*writing.TABLE_FORMATS, ".bed"), (".png", ".svg", ".pdf")
    for path, endings in zip(paths, formats, strict=True):
        if path:
            writing.check_destination(path, endings, inputs)


def bound(
    file: str,
    options: dict[str, Any],
    asked: SelectionOptions,
    paths: Paths,
    as_json: bool,
) -> str:
    output, save, plot = paths
    check_selections(asked, options["positions"])
    _check_destinations(paths, asked, _inputs(file, options, asked.ids))
    if plot:
        from ..display import plots  # noqa: F401  A missing extra must show before the work.
    with _analysed(file, options, checksum=False) as run:
        answers = Answers(run, asked)
        text = json.dumps(answers.json(), indent=2) if as_json else answers.text()
        for path, write in (
            (save, answers.save),
            (output, answers.write_rows),
            (plot, answers.plot),
        ):
            if path:
                write(path)
    for path in filter(None, paths):
        note(f"Wrote {path}")
    return text


def report(file: str, options: dict[str, Any], asked: SelectionOptions, output: Path) -> str:
    from ..display import report  # noqa: F401  A missing extra must show before the work.

    check_selections(asked, options["positions"])
    writing.check_destination(output, (".html", ".htm"), _inputs(file, options, asked.ids))
    with _analysed(file, options, checksum=True) as run:
        found = None
        if asked.clusters is not None:
            found = find_clusters(run.analysis, run.envelope, run.options, asked.clusters)
        run.write_report(
            output, asked.ids or [], asked.by or [], found, [("clusters", asked.clusters)]
        )
    note(f"Wrote {output}. Open it in a browser; it works offline.")
    return terminal.headline(run.envelope)
