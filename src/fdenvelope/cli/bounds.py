"""The arguments of `bound`, `report` and `methods`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import typer

from ..display.text import aligned
from ..methods.catalogue import ASSUMPTIONS, METHODS, Dependence, MethodName
from ..options import FileOptions, TestOptions, option
from .grouping import with_option_groups

File = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="A table: CSV, TSV, Parquet, xlsx or JSON, gzipped or not. - is standard input.",
    ),
]


@dataclass(frozen=True, kw_only=True)
class MethodOptions:
    """The guarantee: fix these before you look"""

    alpha: float = option("The chance that any bound fails.", "NUMBER", 0.05)
    dependence: Dependence | None = option(
        "What you can assume of the tests. By default independent for counts, and positive for "
        "bare p-values.",
        "KIND",
    )
    method: MethodName | None = option("By default it follows from --dependence.", "NAME")
    no_adaptive: bool = option("Do not use the bound on the number of nulls.", default=False)
    m0: Literal["jer", "local"] | None = option(
        "For heterogeneous-simes: its bound on nulls.", "KIND"
    )


@dataclass(frozen=True, kw_only=True)
class SelectionOptions:
    """Selections: as many as you like, even after looking"""

    top: list[int] | None = option("The K smallest p-values.", "K")
    where: list[str] | None = option(
        "Rows that meet a SQL condition on the columns, pvalue and rank.", "EXPRESSION"
    )
    ids: list[str] | None = option("A list of names, or a .gmt file of sets.", "FILE")
    by: list[str] | None = option("Each group of rows with one value.", "COLUMN")
    fdp: list[float] | None = option(
        "The largest top set whose false share is at most this.", "NUMBER"
    )


@with_option_groups
def bound(
    file: File,
    *,
    tests: TestOptions,
    selections: SelectionOptions,
    guarantee: MethodOptions,
    form: FileOptions,
    regions: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN[,COLUMN...]", help="Labels of regions fixed in advance, coarse to fine."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            metavar="TABLE", help="Write the rows with their bounds: .csv, .tsv or .parquet."
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the curve: .png, .svg or .pdf.")
    ] = None,
    json: Annotated[
        bool, typer.Option("--json", metavar="", help="Print one JSON object.")
    ] = False,
) -> None:
    """Say how many tests in each selection are real."""
    from . import jobs

    job = jobs.Job(file, tests, form, guarantee, regions)
    print(jobs.bound(job, selections, output, plot, json))


@with_option_groups
def report(
    file: File,
    *,
    tests: TestOptions,
    guarantee: MethodOptions,
    form: FileOptions,
    output: Annotated[Path, typer.Option(metavar="FILE", help="The page to write.")] = Path(
        "report.html"
    ),
    effect: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="The volcano's x axis. By default, from the counts."),
    ] = None,
) -> None:
    """Write one HTML page in which to select tests and see their bound."""
    from . import jobs

    print(jobs.report(jobs.Job(file, tests, form, guarantee), effect, output))


def methods() -> None:
    """List the methods, with what each assumes."""
    rows = [
        [one.name, one.assumption, "yes" if one.uses_nulls else "no", one.summary, one.source]
        for one in METHODS.values()
    ]
    print(
        aligned(["Method", "Dependence", "Uses nulls", "What it is", "Source"], rows, 5), end="\n\n"
    )
    for name, assumed in ASSUMPTIONS.items():
        print(f"{name}: assumes {assumed}")
    print("\nChoose before you look: picking the best result afterwards voids the guarantee.")
