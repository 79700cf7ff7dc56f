"""Timing, memory and tables."""

import multiprocessing
import os
import platform
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import fdenvelope as fde


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_times(*works: Callable[[], object], rounds: int = 5) -> list[float]:
    return np.min(_in_turns(works, rounds), axis=0).tolist()


def median_times(*works: Callable[[], object], rounds: int) -> list[float]:
    """For whole processes, whose best time is a rare stroke of luck."""
    return np.median(_in_turns(works, rounds), axis=0).tolist()


def _in_turns(works: Sequence[Callable[[], object]], rounds: int) -> list[list[float]]:
    """Taking turns lets a slow spell hit all alike."""
    return [[seconds(work) for work in works] for _ in range(rounds)]


def whole_job(tables: Any, method: Any = None) -> object:
    curve = fde.envelope(fde.fisher_exact(tables), method=method).curve()
    return curve.min_true, curve.max_fdp


def peak_gigabytes() -> float:
    """Of this whole process, input included. NaN outside Linux."""
    status = Path("/proc/self/status")
    if not status.exists():
        return float("nan")
    return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9


def alone(function: Callable[..., Any], *arguments: Any) -> Any:
    """In a new process, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def python(*arguments: str, **variables: str) -> None:
    # An installed package has its bytecode, whatever this shell says.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables
    subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return (
        f"{os.cpu_count()} cores, {names[0] if names else platform.processor()}, "
        f"Python {platform.python_version()}, NumPy {np.__version__}"
    )


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells: object) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def compare(work: str, peer: str, ours: float, theirs: float | None, faster: bool = True) -> None:
    if theirs is None:
        row(work, peer, f"{ours:.3g} s", "not installed", "")
        return
    ratio = f"{theirs / ours:,.1f} times faster" if faster else f"{ours / theirs:.2f} of its time"
    row(work, peer, f"{ours:.3g} s", f"{theirs:.3g} s", ratio)


def in_r(peer: str, path: Path, *more: str) -> float | None:
    if not shutil.which("Rscript"):
        return None
    done = subprocess.run(
        ["Rscript", Path(__file__).with_name("peers.R"), peer, path, *more], stdout=subprocess.PIPE
    )
    if done.returncode == 3:
        return None
    done.check_returncode()
    return float(done.stdout)
