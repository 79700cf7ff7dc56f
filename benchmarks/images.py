"""Brain images: from files to the table of clusters beside nilearn, and the level on real noise."""

import importlib.util
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
import polars as pl
from scipy import ndimage
from scipy.stats import binom, ttest_1samp

import fdenvelope as fde

from .matrices import read_matrix
from .measuring import alone, heading, machine, peak_gigabytes, row

SUBJECTS, VOXELS, PERMUTATIONS, SHAPE = 100, 200_000, 2000, (91, 109, 91)
DRAWS = 500


def main(data: Path | None) -> None:
    print(machine())
    speed()
    if found := read_matrix(data, "fmri_diff"):
        level(found[0])


def speed() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_study(folder)
        alone(ours, folder, 100)  # To compile.
        heading(f"{SUBJECTS} subjects of {VOXELS:,} voxels", "Time", "CPU time", "Peak memory")
        peers = [("nilearn", theirs)] * bool(importlib.util.find_spec("nilearn"))
        times = []
        for label, work in [("fdenvelope", ours), *peers]:
            wall, cpu, memory = alone(work, folder, PERMUTATIONS)
            row(label, f"{wall:.1f} s", f"{cpu:.1f} s", f"{memory:.2f} GB")
            times.append(wall)
        if peers:
            print(f"\n{times[1] / times[0]:.1f} times faster, with {PERMUTATIONS:,} permutations")


def write_study(folder: Path) -> None:
    """Smooth noise in the grid of MNI space at 2 mm, with a ball of real effect."""
    generator, affine = np.random.default_rng(0), np.diag([-2.0, 2, 2, 1])
    places = np.moveaxis(np.indices(SHAPE), 0, -1)
    depth = ((places / SHAPE - 0.5001) ** 2).sum(axis=-1)
    mask = depth.argsort(axis=None).argsort().reshape(SHAPE) < VOXELS
    effect = 0.5 * (((places - (30, 50, 45)) ** 2).sum(axis=-1) < 100)
    nibabel.Nifti1Image(mask.astype(np.uint8), affine).to_filename(folder / "mask.nii.gz")
    names = [f"sub-{number:03}.nii.gz" for number in range(SUBJECTS)]
    for name in names:
        noise = ndimage.gaussian_filter(generator.standard_normal(SHAPE, np.float32), 1.5)
        volume = (mask * (noise / noise[mask].std() + effect)).astype(np.float32)
        nibabel.Nifti1Image(volume, affine).to_filename(folder / name)
    pl.DataFrame({"image": names}).write_csv(folder / "subjects.csv")


def _clocks() -> Any:
    return np.array([time.perf_counter(), time.process_time()])


def ours(folder: Path, permutations: int) -> tuple[float, ...]:
    start = _clocks()
    run = fde.analyse(
        folder / "subjects.csv",
        images="image",
        mask=folder / "mask.nii.gz",
        test="t",
        permutations=permutations,
    )
    run.clusters_at("z=3.1")
    return *(_clocks() - start), peak_gigabytes()


def theirs(folder: Path, permutations: int) -> tuple[float, ...]:
    """Its quickest form: voxels alone, with neither clusters nor TFCE."""
    import pandas
    from nilearn.glm.second_level import non_parametric_inference

    start = _clocks()
    non_parametric_inference(
        sorted(map(str, folder.glob("sub-*"))),
        design_matrix=pandas.DataFrame({"intercept": np.ones(SUBJECTS)}),
        mask=str(folder / "mask.nii.gz"),
        n_perm=permutations,
        two_sided_test=True,
        random_state=0,
    )
    return *(_clocks() - start), peak_gigabytes()


def level(values: Any, draws: int = DRAWS) -> None:
    """With signs flipped or groups dealt at random, nothing is real."""
    warnings.simplefilter("ignore", fde.AnalysisWarning)
    low, high = binom.interval(0.95, draws, 0.05)
    heading("`fmri_diff` on a grid", "Method", "Fails", "A true 5% gives")
    for label, analyse in NULL_ROUTES.items():
        failures = 0
        for draw in range(draws):
            envelope = analyse(values, np.random.default_rng([21, draw])).envelope
            failures += envelope.overall.min_true > 0
        expected = f"{low / draws:.1%} to {high / draws:.1%}"
        row(label, envelope.method, f"{failures / draws:.1%}", expected)


def _image(values: Any) -> Any:
    return nibabel.Nifti1Image(values.T.reshape(30, 10, -1, *values.shape[:-1]), np.eye(4))


def _flipped(values: Any, generator: Any) -> Any:
    return values * generator.choice([-1, 1], (len(values), 1))


def _one_sample(values: Any, generator: Any) -> fde.Run:
    image = _image(_flipped(values, generator))
    return fde.analyse(image, test="t", permutations=200, seed=generator.integers(1000))


def _split(values: Any, generator: Any) -> fde.Run:
    sheet = {"group": np.where(generator.permutation(len(values)) < 5, "a", "b")}
    shuffles = {"permutations": 200, "seed": generator.integers(1000)}
    return fde.analyse(_image(values), sample_sheet=sheet, groups="group", **shuffles)


def _t_map(values: Any, generator: Any) -> fde.Run:
    t = ttest_1samp(_flipped(values, generator), 0).statistic
    return fde.analyse(_image(t), statistic="t", df=len(values) - 1)


NULL_ROUTES = {"4D, signs flipped": _one_sample, "4D, 5 against 10": _split, "One t map": _t_map}
