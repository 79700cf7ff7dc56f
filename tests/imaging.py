"""Small images for the tests."""

import shutil
from pathlib import Path

import nibabel
import numpy as np
from scipy import ndimage

BRAIN = Path(__file__).parents[1] / "examples" / "brain"
AFFINE = np.diag([2.0, 2, 2, 1])


def image(data, affine=AFFINE, *, intent=None, descrip=""):
    made = nibabel.Nifti1Image(np.asarray(data, dtype=np.float32), affine)
    made.header["descrip"] = descrip
    if intent:
        made.header.set_intent(*intent)
    return made


def save(name, data, affine=AFFINE, **header):
    image(data, affine, **header).to_filename(name)


def z_map(data, affine=AFFINE):
    return image(data, affine, intent=["z score"])


def noise(shape=(12, 14, 10), seed=0, smooth=1.0):
    values = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), smooth)
    return values / values.std()


def copy_the_study():
    shutil.copytree(BRAIN, "brain")


def voxels(path):
    return nibabel.load(path).get_fdata()
