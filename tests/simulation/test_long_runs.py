"""Workers stop when they are told to, and a cluster is checked before it is given work."""

import operator
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor
from contextlib import suppress

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import fdenvelope as fde
from fdenvelope.simulation import executors
from fdenvelope.simulation.executors import process_executor

LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
# Each task takes far longer than the test may.
ENDLESS = """
from statistics import mean
from fdenvelope import cli, simulation
from fdenvelope.simulation.executors import over_draws
simulation.run_study = lambda *_, executor, **__: over_draws(mean, 10**13, 10**12, executor, None)
cli.main()
"""


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize(
    ("stop", "status", "said"),
    [
        (lambda pid, _: os.killpg(pid, signal.SIGINT), 130, "Stopped by Ctrl-C"),
        (lambda pid, _: os.kill(pid, signal.SIGTERM), 143, "Stopped by SIGTERM"),
        (lambda _, workers: workers[1].kill(), 1, "Error: a worker was killed by signal 9"),
        (lambda pid, _: os.kill(pid, signal.SIGKILL), -9, ""),
    ],
)
def test_a_stopped_run_says_why_and_leaves_no_process(stop, status, said):
    with subprocess.Popen(
        [sys.executable, "-c", ENDLESS, "study", "--workers", "2"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:

        def workers():
            children = psutil.Process(run.pid).children()
            found = [one for one in children if "spawn_main" in "".join(one.cmdline())]
            # Ctrl-C comes while they start, when they could not yet have chosen to ignore it.
            ready = [one for one in found if status == 130 or one.num_threads() > 1]
            return ready if len(ready) == 2 else None

        try:
            started, family = wait_until(workers), psutil.Process(run.pid).children()
            stop(run.pid, started)
            lines = run.communicate(timeout=60)[1].splitlines()
            assert run.returncode == status and len(lines) == bool(said)
            assert "".join(lines).startswith(said)
            wait_until(lambda: not any(map(is_alive, family)))
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(run.pid, signal.SIGKILL)


def test_processes_get_the_matrix_once_and_report_as_they_go(monkeypatch):
    tests = fde.t_test(np.random.default_rng(0).normal(0.7, size=(14, 200)))
    alone, sent, seen = fde.envelope(tests).limits.tolist(), [], []
    monkeypatch.setattr(
        type(tests.samples), "__getstate__", lambda one: sent.append(1) or vars(one), raising=False
    )
    with process_executor(1) as pool:
        found = fde.envelope(
            tests, adaptive=False, executor=pool, progress=lambda done, _: seen.append(done)
        )
        assert len(sent) == 1 and seen == list(range(250, 2001, 250))
        assert fde.envelope(tests, executor=pool).limits.tolist() == alone != found.limits.tolist()
        with pytest.raises(ZeroDivisionError):
            pool.submit(operator.truediv, 1, 0).result()
        with pytest.raises(BrokenExecutor, match="status 3"):
            pool.submit(os._exit, 3).result()


def test_a_cluster_is_checked_first(command, monkeypatch):
    with LocalCluster(n_workers=0, **LOCAL) as cluster:
        line = f"study --scheduler {cluster.scheduler_address}"
        with monkeypatch.context() as impatient:
            impatient.setattr(executors, "_PATIENCE", 1)
            assert "has had no workers" in command.error(line)
        cluster.scale(1)
        with Client(cluster, set_as_default=False) as client:
            client.wait_for_workers(1)
            client.run(exec, "import fdenvelope; fdenvelope.__version__ = '0.0.1'")
            assert f"has fdenvelope 0.0.1, and this is fdenvelope {fde.__version__}" in (
                command.error(line)
            )
            client.run(exec, "import sys; sys.modules['fdenvelope'] = None")
            assert "has no fdenvelope" in command.error(line)


def test_a_large_matrix_draws_no_warning_from_dask(recwarn):
    tests = fde.t_test(np.random.default_rng(0).normal(size=(300, 10_000)))
    with (
        LocalCluster(n_workers=1, processes=False, protocol="tcp", **LOCAL) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        fde.envelope(tests, permutations=20, executor=client.get_executor(pure=False))
    assert not [one for one in recwarn if "large graph" in str(one.message)]
