"""Splitting draws between processes or machines, with the same result however they are split."""

import multiprocessing
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from ..errors import InputError, missing_extra

Result = TypeVar("Result")


def generator_for(seed: int, draw: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(draw,)))


def over_draws(
    work: Callable[[range], Result],
    draws: int,
    per_task: int,
    executor: Executor | None,
    progress: Callable[[int], object] | None,
) -> list[Result]:
    tasks = [range(start, min(start + per_task, draws)) for start in range(0, draws, per_task)]
    futures = [executor.submit(work, task) for task in tasks] if executor else []
    results = []
    try:
        for number, task in enumerate(tasks):
            results.append(futures[number].result() if futures else work(task))
            if progress:
                progress(len(task))
    finally:
        for future in futures:
            future.cancel()
    return results


def process_executor(workers: int) -> Executor:
    """Workers ignore Ctrl-C, so that only the parent reports it."""
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(workers, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """An executor on the Dask cluster whose scheduler is at `address`."""
    try:
        from distributed import Client
    except ModuleNotFoundError:
        raise missing_extra("dask", "Running on a cluster") from None
    try:
        client = Client(address, set_as_default=False, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
