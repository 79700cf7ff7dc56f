"""Sharing permutations between the workers of an executor, each of which gets the matrix once."""

import os
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from .resampling import Progress

Job = TypeVar("Job")
Result = TypeVar("Result")
Done = Callable[[int], object] | None

_TASKS_PER_WORKER, _LEAST_PER_TASK = 8, 64


def shared_out(
    work: Callable[[Job, range, Done], Result],
    job: Job,
    total: int,
    executor: Executor | None,
    progress: Progress | None,
) -> Iterator[Result]:
    """The results of `work` on ranges that cover `total`. It reports to `Done` if it runs here."""
    finished = 0

    def done(count: int) -> None:
        nonlocal finished
        finished += count
        if progress:
            progress(finished, total)

    if executor is None:
        yield work(job, range(total), done)
        return
    handle, tasks = _placed(job, executor)
    edges = np.linspace(0, total, max(min(tasks, total // _LEAST_PER_TASK), 1) + 1).astype(int)
    spans = [range(*span) for span in pairwise(edges.tolist())]
    waiting = [executor.submit(work, handle, span, None) for span in spans]
    try:
        for span in spans:
            yield waiting[0].result()
            del waiting[0]
            done(len(span))
    finally:
        for future in waiting:
            future.cancel()


def _placed(job: object, executor: Executor) -> tuple[Any, int]:
    """What a task gets in place of the job, and how many tasks there should be."""
    client = getattr(executor, "_client", None)
    if hasattr(client, "scatter"):
        # Dask copies a task's result to each worker that needs it. Unlike scattered data, it
        # outlives any of them.
        assert client is not None
        workers = max(sum(client.nthreads().values()), 1)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(_Parcel(job).open, pure=False), workers * _TASKS_PER_WORKER
    workers = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
    # Any other executor copies the job with each task, unless its workers are threads.
    return job, workers * (_TASKS_PER_WORKER if isinstance(executor, ThreadPoolExecutor) else 1)


class _Parcel:
    """Keeps Dask from taking the job's tuples apart in search of tasks."""

    def __init__(self, content: object) -> None:
        self._content = content

    def open(self) -> object:
        return self._content
