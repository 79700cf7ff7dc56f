"""A permutation envelope is the same however its permutations are split, and wherever they run."""

import os
import pickle
import subprocess
import sys
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from threadpoolctl import threadpool_info

import fdenvelope as fde
from fdenvelope.methods import permutation
from fdenvelope.samples import tally

FIRST = np.arange(20) < 9


def matrix():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(20, 1500)) + rng.normal(size=(20, 1))
    values[FIRST, :700] += 3
    return values


def limits_of(tests, **options):
    return fde.envelope(tests, permutations=1200, seed=4, **options).limits.tolist()


class Counting(Executor):
    """Pickles each task, as an executor on other machines would."""

    _max_workers = 3
    sent = 0

    def submit(self, function, *arguments):
        packed, future = pickle.dumps((function, arguments)), Future()
        self.sent += 1
        function, arguments = pickle.loads(packed)
        future.set_result(function(*arguments))
        return future


@pytest.mark.parametrize(
    "build",
    [
        lambda: fde.t_test(matrix(), FIRST, equal_var=False),
        lambda: fde.exact_tests.mann_whitney_test(sparse.csr_array(matrix().clip(0)), FIRST),
    ],
)
def test_any_executor_and_any_tiles(build, monkeypatch):
    tests, seen, threads = build(), [], [one["num_threads"] for one in threadpool_info()]
    alone = limits_of(tests, progress=lambda *counts: seen.append(counts))
    assert seen == sorted(seen) and seen[-1] == (1200, 1200) and len(seen) > 2
    with ThreadPoolExecutor(3) as pool:
        assert limits_of(tests, executor=pool) == alone
    assert [one["num_threads"] for one in threadpool_info()] == threads
    counting = Counting()
    assert limits_of(tests, executor=counting) == alone
    assert counting.sent == 3
    monkeypatch.setattr(tally, "_MOST_ROWS", 37)
    monkeypatch.setattr(tally, "_MOST_FEATURES", 301)
    assert limits_of(tests) == alone


def test_a_step_down_short_of_memory_only_claims_less(monkeypatch):
    tests = fde.t_test(matrix(), FIRST)
    whole, plain = limits_of(tests), limits_of(tests, adaptive=False)
    monkeypatch.setattr(permutation, "_MOST_BINS", 100_000)
    short = limits_of(tests)
    assert sum(whole) < sum(short) < sum(plain) and np.greater_equal(short, whole).all()


def test_any_number_of_threads():
    script = "from test_sharing import *; print(limits_of(fde.t_test(matrix(), FIRST)))"
    variables = os.environ | {"NUMBA_NUM_THREADS": "5", "OPENBLAS_NUM_THREADS": "1"}
    line = [sys.executable, "-c", script]
    printed = subprocess.check_output(line, env=variables, cwd=Path(__file__).parent, text=True)
    assert printed.strip() == str(limits_of(fde.t_test(matrix(), FIRST)))


def test_a_cluster_that_loses_a_worker_midway():
    from distributed import Client, LocalCluster

    tests, stopped = fde.t_test(matrix(), FIRST), []
    alone = fde.envelope(tests, permutations=40_000).limits.tolist()
    addresses = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **addresses) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        processes = client.run(os.getpid)

        def stop_one_that_has_the_matrix(done, total):
            if not stopped:
                held = client.who_has().items()
                holders = next(workers for key, workers in held if key.startswith("open"))
                os.kill(processes[holders[0]], 9)
                stopped.append(done / total)

        options = {"executor": client.get_executor(pure=False), "permutations": 40_000}
        found = fde.envelope(tests, progress=stop_one_that_has_the_matrix, **options)
        assert found.limits.tolist() == alone and stopped[0] < 0.5
        deadline = time.monotonic() + 20
        while cluster.scheduler.tasks and time.monotonic() < deadline:
            time.sleep(0.05)
        assert not cluster.scheduler.tasks  # The matrix does not stay behind.
