"""How time and memory grow from a million tables to ten million."""

import contextlib
import io
import tempfile
from functools import partial
from pathlib import Path

import polars as pl

from fdenvelope.cli import app
from fdenvelope.methods.catalogue import METHODS

from .inputs import methylation
from .measuring import alone, best_times, heading, machine, peak_gigabytes, row, whole_job

SIZES = (10**6, 10**7)


def main(_: Path | None) -> None:
    print(machine())
    heading("Whole job", "10^6 tables", "10^7 tables", "Time grows", "Peak at 10^7", "Memory grows")
    for name in METHODS:
        _report(f"`{name}`", *(alone(_in_memory, name, size) for size in SIZES))
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{size}.csv") for size in SIZES]
        for size, path in zip(SIZES, paths, strict=True):
            frame = pl.DataFrame(methylation(size), schema=list("abcd"), orient="row")
            frame.select(pl.format("site{}", pl.int_range(size)).alias("id"), pl.all()).write_csv(
                path
            )
        _report("The command, from CSV", *(alone(_from_file, path) for path in paths))


def _report(name: str, small: tuple[float, float], large: tuple[float, float]) -> None:
    time, memory = (
        f"{after / before:.1f}-fold" for before, after in zip(small, large, strict=True)
    )
    row(name, f"{small[0]:.2f} s", f"{large[0]:.2f} s", time, f"{large[1]:.2f} GB", memory)


def _in_memory(method: str, size: int) -> tuple[float, float]:
    job = partial(whole_job, methylation(size), method)
    return best_times(job, rounds=4)[0], peak_gigabytes()


def _from_file(path: Path) -> tuple[float, float]:
    job = partial(app, ["bound", str(path), "--counts", "a,b,c,d"], standalone_mode=False)
    with contextlib.redirect_stdout(io.StringIO()):
        job()
        peak = peak_gigabytes()  # Of one run: Polars keeps what it frees.
        return best_times(job, rounds=2)[0], peak
