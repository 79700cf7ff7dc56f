"""An image for each sample, from a 4D image, a list, or a sheet of paths: samples by voxels."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from ..._arrays import Bools
from ...errors import InputError
from ...files.frames import is_frame, table_of_frame
from ...files.reader import read_table
from ...files.table import Table
from ...notes import Note, caution
from ..matrix.forms import design_columns
from ..options import Options
from .volumes import Image, is_image, open_image


class Study(NamedTuple):
    """Row i of the sheet describes volume i, counting through the images in turn."""

    name: str
    images: list[Image]
    sheet: Table
    names: list[str]

    def volumes(self) -> Iterator[Any]:
        return (volume for image in self.images for volume in image.volumes())


def study_of_sheet(source: Any, options: Options, checksum: bool) -> Study:
    wanted = options.image.images or ""
    if is_image(source) or options.matrix.sample_sheet is not None:
        raise InputError(
            "with --images the source is the sample sheet itself. Give that sheet alone; or a 4D "
            "image with --sample-sheet, and no --images"
        )
    if is_frame(source):
        sheet, folder = table_of_frame(source, "the sample sheet"), Path()
    else:
        form, expected = vars(options.form) | {"as_is": True}, [wanted, *design_columns(options)]
        sheet = read_table(source, expected=expected, checksum=checksum, **form)
        folder = Path(source).parent
    column = sheet.column(wanted)
    paths = sheet.text(column)
    sheet.refuse((paths == "").to_numpy(), [column], "is empty; each sample needs an image")
    cells: list[Any] = [folder / os.path.expanduser(path) for path in paths]
    if is_frame(source) and column in source:  # It may hold the images themselves.
        given = zip(source[column], cells, strict=True)
        cells = [one if is_image(one) and not isinstance(one, str) else at for one, at in given]
    images = []
    for row, cell in enumerate(cells):
        try:
            images.append(open_image(cell, f"image {row + 1}"))
        except InputError as error:
            raise sheet.error(row, column, str(error)) from None
    names = _check_one_each(images)
    if not all(isinstance(cell, Path) for cell in cells):
        sheet.frame = sheet.frame.with_columns(pl.Series(column, names))
    return Study(sheet.name, images, sheet, names)


def study_of_images(images: list[Image], sheet: Table | None, options: Options) -> Study:
    """Of one 4D image, or of several with a volume each."""
    if len(images) == 1:
        name, names = images[0].name, [f"volume {n + 1}" for n in range(images[0].count)]
    else:
        name, names = "the list of images", _check_one_each(images)
    if sheet is None and (columns := design_columns(options)):
        raise InputError(
            f"{name}: needs a table with the column {columns[0]!r} and a row for each volume, in "
            "their order; give it with --sample-sheet"
        )
    if sheet is None:
        sheet = Table(name, pl.DataFrame({"sample": names}))
    elif len(sheet) != len(names):
        raise InputError(
            f"{name}: has {len(names):,} volume(s), but {sheet.name} has {len(sheet):,} rows. The "
            "sheet needs a row for each volume of the fourth dimension, in the same order."
        )
    else:
        said = f"Took the {len(names):,} volumes in the order of the sample sheet's rows."
        sheet.notes.append(Note("samples", said))
    return Study(name, images, sheet, names)


def _check_one_each(images: list[Image]) -> list[str]:
    """Their names."""
    seen = set()
    for image in images:
        images[0].check_same_grid(image)
        if image.count != 1:
            raise InputError(
                f"{image.name}: has {image.count:,} volumes, but a sample's image must have one; "
                "give each sample's contrast map"
            )
        file = image.nibabel.get_filename()
        if (key := os.path.realpath(file) if file else id(image.nibabel)) in seen:
            raise InputError(
                f"{image.name}: is listed twice, but a sample counts once; check the list"
            )
        seen.add(key)
    return [image.name for image in images]


def values_in(volumes: Iterable[Any], mask: Bools | None, notes: list[Note]) -> tuple[Any, Bools]:
    """Samples by voxels, and the mask: without one, the voxels that every sample has."""
    if mask is not None:
        at = _flat(mask)
        return np.stack([volume.ravel("F")[at] for volume in volumes]), mask
    rows: list[Any] = []
    for volume in volumes:
        present = np.isfinite(volume) & (volume != 0)
        if not rows:
            first, some, at = present, present.copy(), _flat(present)
        some |= present
        rows.append(volume.ravel("F")[at])
    everywhere = np.logical_and.reduce([np.isfinite(row) & (row != 0) for row in rows])
    first[first.copy()] = everywhere
    if (partial := some.sum() - first.sum()) and first.any():
        said = f"{partial:,} voxels that some images lack were left out; see --mask."
        notes.append(caution("coverage", said) if partial > first.sum() else Note("coverage", said))
    return np.stack([row[everywhere] for row in rows]), first


def _flat(mask: Bools) -> Any:
    """Where `volume[mask]` lies in the order of a file, which is quicker to gather from."""
    return np.ravel_multi_index(np.nonzero(mask), mask.shape, order="F")
