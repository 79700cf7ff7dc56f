"""Simulated tables, studies however they are split, and the paper's figures."""

import io
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl
from distributed import LocalCluster

from fdenvelope.simulation import PaperDesign, run_study
from fdenvelope.simulation.paper import FIGURES

STUDY = "study --tests 300 --draws 60 --seed 4 --method hazard --method simes"


def test_simulate_follows_the_design(command):
    line = "simulate --tests 4000 --null-share 0.5 --signal-rate 0.3 --seed"
    printed = command(f"{line} 1").out
    assert printed == command(f"{line} 1").out != command(f"{line} 2").out
    frame = pl.read_csv(io.StringIO(printed))
    assert frame["is_null"].to_list() == [True] * 2000 + [False] * 2000
    rates = frame.select("a", "c").to_numpy().reshape(4, 1000, 2).mean(axis=1) / 50
    np.testing.assert_allclose(rates, [[0.01, 0.01], [0.1, 0.1], *[[0.1, 0.3]] * 2], rtol=0.15)


def test_a_study_does_not_depend_on_how_it_is_split():
    def study(seed=3, **options):
        found = run_study(PaperDesign(tests=300), ["hazard", "dkw"], draws=9, seed=seed, **options)
        return found.largest.tolist(), found.min_true.tolist()

    finished = []
    with ThreadPoolExecutor(3) as executor:
        split = study(executor=executor, draws_per_task=2, progress=finished.append)
    assert study() == split != study(seed=4)
    assert finished == [2, 2, 2, 2, 1]


def test_processes_and_a_dask_cluster_give_the_same_study(command):
    alone = command(STUDY).out
    assert command(f"{STUDY} --workers 2").out == alone
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        assert command(f"{STUDY} --scheduler {cluster.scheduler_address}").out == alone
        assert cluster.scheduler.n_tasks == 3 + 1  # One task checks that the cluster works.


def test_reproduce(command):
    command("reproduce --draws 2 --seed 5")
    assert len(FIGURES) == 7
    for name in FIGURES:
        assert Path(f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")
    lower = pl.read_csv("figures/7-adaptive-lower.csv")
    assert lower.equals(FIGURES["7-adaptive-lower"].numbers(5))
    totals = lower.filter(size=2000, null_share=0.2, signal_rate=0.4)
    found = dict(totals.select("curve", "min_true").rows())
    assert found["Simes, adaptive"] < found["Bretagnolle, adaptive"] < found["Oracle"] == 1600
    findings = pl.read_csv("figures/findings.csv")
    assert findings.filter(pl.col("claim").str.contains("lowest at t = 0.2"))["held_in"][0] == 2
