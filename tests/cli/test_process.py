"""The command as a process: starting, compiling, being interrupted, and being installed."""

import os
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXAMPLE = [str(ROOT / "examples" / "simulated_counts.csv"), "--counts", "a,b,c,d"]


def python(*arguments, cwd=None, **variables):
    environment = {k: v for k, v in (os.environ | variables).items() if v is not None}
    done = subprocess.run(
        [sys.executable, *arguments], env=environment, cwd=cwd, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize("words", [[], ["bound"], ["reproduce"]])
def test_help_loads_no_numba(words):
    done = python("-X", "importtime", "-m", "fdenvelope", *words, "--help")
    assert "Usage" in done.stdout and "typer" in done.stderr
    assert "numba" not in done.stderr and "polars" not in done.stderr


def test_submodules_load_when_named():
    script = (
        "import fdenvelope as f; print(*f.envelopes.regions.dyadic(4), hasattr(f.methods, 'x'))"
    )
    assert python("-c", script).stdout == "0:4 False\n"


def test_only_the_first_run_compiles_and_says_so(tmp_path):
    first, second = (
        python("-m", "fdenvelope", "bound", *EXAMPLE, NUMBA_CACHE_DIR=str(tmp_path))
        for _ in range(2)
    )
    assert first.stderr.count("Compiling") == 1 and "Compiling" not in second.stderr
    assert first.stdout == second.stdout
    assert not [*tmp_path.rglob("bretagnolle*"), *tmp_path.rglob("subset_sums*")]


def test_the_wheel_works_elsewhere_with_nowhere_to_cache(tmp_path):
    python("-m", "hatchling", "build", "-t", "wheel", "-d", str(tmp_path), cwd=ROOT)
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    assert (site / "fdenvelope" / "py.typed").exists()
    # Permissions do not stop root, so files stand where the cache folders would go.
    for package in list(site.rglob("__init__.py")):
        (package.parent / "__pycache__").touch()
    home = tmp_path / "home"
    home.touch()
    done = python(
        *("-m", "fdenvelope", "report", *EXAMPLE),
        cwd=tmp_path,
        PYTHONPATH=str(site),
        HOME=str(home),
        XDG_CACHE_HOME=str(home),
        NUMBA_CACHE_DIR=None,
    )
    assert "Compiling" in done.stderr and "real discoveries" in done.stdout
    assert not list(tmp_path.rglob("*.nbi"))
    assert (tmp_path / "report.html").exists()


def test_results_do_not_depend_on_the_number_of_threads():
    script = """
import hashlib, numpy as np, fdenvelope as fde
tests = fde.fisher_exact(np.random.default_rng(0).poisson([30, 40, 42, 30], (1_200_000, 4)))
curve = fde.envelope(tests).curve()
print(hashlib.sha256(b"".join(map(bytes, (tests.pvalues, curve.order, curve.max_false)))).digest())
"""
    assert len({python("-c", script, NUMBA_NUM_THREADS=n).stdout for n in ("1", "3")}) == 1


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_stops_cleanly(tmp_path):
    screen, terminal = os.openpty()
    line = [sys.executable, "-m", "fdenvelope", "study", "--draws", "99999", "--output", "out.csv"]
    with subprocess.Popen(
        line,
        stderr=terminal,
        cwd=tmp_path,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown, interrupted = b"", False
        try:
            while chunk := os.read(screen, 4096):
                shown += chunk
                if not interrupted and (b"25/99999" in shown or b"50/99999" in shown):
                    process.send_signal(signal.SIGINT)
                    interrupted = True
        except OSError:  # The other end has closed.
            pass
    assert interrupted and process.returncode == 130
    assert b"Traceback" not in shown and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("blocked", "words", "extra"),
    [
        ("plotly.offline", ["report", *EXAMPLE], "plot"),
        ("matplotlib.axes", ["bound", *EXAMPLE, "--plot", "curve.png"], "plot"),
        ("distributed", ["study", "--scheduler", "tcp://127.0.0.1:1"], "dask"),
    ],
)
def test_a_missing_extra_gives_the_command_that_installs_it(
    command, monkeypatch, blocked, words, extra
):
    import fdenvelope.display

    monkeypatch.setitem(sys.modules, blocked, None)
    for name in ("plots", "report"):
        monkeypatch.delitem(sys.modules, f"fdenvelope.display.{name}", raising=False)
        monkeypatch.delitem(vars(fdenvelope.display), name, raising=False)
    assert f'pip install ".[{extra}]"' in command.error(" ".join(f"'{word}'" for word in words))
