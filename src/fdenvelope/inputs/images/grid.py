"""Tests at the voxels of a mask: their clusters, coordinates, regions and maps."""

import gzip
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from ..._arrays import Bools, Floats, Ints
from ...envelopes.spatial.adjacency import on_grid
from ...envelopes.spatial.clusters import Clusters
from ...errors import InputError
from ...files.writing import check_destination, replacing
from ...notes import Note, some_of
from ..geometry import Cells, Geometry, Row
from .volumes import Image, is_image, open_image

NEIGHBOURS = (6, 18, 26)
_AXES, _INDICES = ("x_mm", "y_mm", "z_mm"), ("i", "j", "k")


class Pixels(NamedTuple):
    """Each voxel's cell in a box along the axes of the space, whatever way the image lies."""

    cells: Ints  # Voxels by 3.
    sizes: Floats  # Of a cell, in millimetres.


@dataclass(frozen=True, eq=False, kw_only=True)
class Grid(Geometry):
    """The rows are the voxels as in `volume[mask]`."""

    space: Image
    mask: Bools
    connectivity: int
    notes: list[Note] = field(default_factory=list)
    files: tuple[str, ...] = ()  # Those that were read, which no map may overwrite.
    effects: Floats | None = None
    statistics: Floats | None = None
    directions: tuple[str, str] = ("positive", "negative")

    view = "projections"
    has_places = True
    usual_fdp = 0.1
    cluster_formats = map_formats = (".nii", ".nii.gz")

    @cached_property
    def voxels(self) -> pl.DataFrame:
        """Where each lies: in millimetres, and by its indices from 0."""
        indices, affine = np.argwhere(self.mask), self.space.affine
        places = np.round(indices @ affine[:3, :3].T + affine[:3, 3], 6) + 0.0  # Not -0.
        return pl.DataFrame(dict(zip(_AXES + _INDICES, (*places.T, *indices.T), strict=True)))

    def _touching(self) -> Any:
        return on_grid(self.mask, connectivity=NEIGHBOURS.index(self.connectivity) + 1)

    def regions(self, atlas: Any) -> dict[str, Ints] | None:
        if not is_image(atlas):
            return None
        image = open_image(atlas, "the atlas")
        self.space.check_same_grid(image)
        values = np.nan_to_num(image.volume("an atlas"), nan=0.0, posinf=0.0, neginf=0.0)
        labels = np.rint(values)  # A scale factor in the header leaves them nearly whole.
        if (apart := np.abs(values - labels)).max() > 0.01:
            raise InputError(
                f"{image.name}: holds {values.flat[apart.argmax()]:g}, but an atlas needs a whole "
                "number for each region; if it was resampled, do that by nearest neighbour"
            )
        order = np.argsort(inside := labels[self.mask], kind="stable")
        numbers, starts = np.unique(inside[order], return_index=True)
        found = dict(zip(map(int, numbers), np.split(order, starts[1:]), strict=True))
        found.pop(0, None)
        if not found:
            raise InputError(f"{image.name}: has no region inside the mask; check both images")
        if outside := [int(one) for one in np.unique(labels) if one and int(one) not in found]:
            said = f"Regions of {image.name} that lie outside the mask have no row"
            self.notes.append(Note("atlas", f"{said}: {some_of(outside)}."))
        return {
            f"{number}{name and ', '}{name}": rows + layer * len(inside)
            for layer, name in enumerate(self.contrasts or [""])
            for number, rows in found.items()
        }

    def peaks(self, found: Clusters) -> Ints:
        """By the statistic, which still tells voxels apart where p-values are all 0."""
        if self.statistics is None:
            return found.best
        inside = np.flatnonzero(found.labels)
        inside = inside[np.argsort(-np.abs(self.statistics[inside]), kind="stable")]
        return inside[np.unique(found.labels[inside], return_index=True)[1]]

    def signs(self, found: Clusters) -> Ints:
        """Of each cluster: 1, -1, or 0 if its tests have none."""
        effects = np.zeros(len(found)) if self.effects is None else self.effects[found.best]
        return np.sign(np.nan_to_num(effects)).astype(np.int64)

    def coordinates(self, found: Clusters) -> tuple[dict[str, Any], dict[str, Any]]:
        peaks = self.peaks(found)
        volume = float(f"{abs(np.linalg.det(self.space.affine)):.6g}")  # The header's precision.
        place = {
            "sign": pl.Series(self.signs(found)).replace(0, None),
            "volume_mm3": found.size * volume,
        }
        values = np.full(len(found), np.nan) if self.statistics is None else self.statistics[peaks]
        finite = pl.Series(np.where(np.isfinite(values), values, np.nan)).fill_nan(None)
        return place, {"statistic": finite} | self.voxels[peaks % len(self.voxels)].to_dict()

    def cells(self, cluster: Row, bounds: Cells) -> Cells:
        shown = {"Cluster": str(cluster["cluster"])}
        if self.effects is not None:
            shown["Sign"] = ("", *self.directions)[cluster["sign"] or 0]
        shown |= {"Voxels": bounds["Size"], "mm\u00b3": f"{cluster['volume_mm3']:,.7g}"}
        shown |= {heading: text for heading, text in bounds.items() if "at least" in heading}
        peak = cluster["statistic"]
        shown["Peak"] = f"p = {cluster['pvalue']:.2g}" if peak is None else f"{peak:.3f}"
        return shown | {axis[0]: f"{round(cluster[axis], 1) + 0.0:g}" for axis in _AXES}

    def map_of(self, tdps: Floats) -> Any:
        stored = tdps.astype(np.float32)
        stored = np.where(stored > tdps, np.nextafter(stored, np.float32(0)), stored)
        return self._image_of(stored, "TDP, at least")

    def write_map(self, tdps: Floats, path: Path) -> None:
        self._write(self.map_of(tdps), path)

    def write_clusters(self, found: Clusters, path: Path) -> None:
        self._write(self._image_of(found.labels.astype(np.int32), "cluster numbers"), path)

    def _image_of(self, values: Any, description: str) -> Any:
        """With the input's space, but nothing that its header says of its values."""
        import nibabel

        data = np.zeros((*self.mask.shape, self.times), dtype=values.dtype)
        data[self.mask] = values.reshape(self.times, -1).T
        given = self.space.nibabel
        kind: Any = nibabel.Nifti1Image if max(data.shape) < 2**15 else nibabel.Nifti2Image
        affine = given.header.get_best_affine() if given.affine is None else given.affine
        image = kind(data if self.contrasts else data[..., 0], affine)
        if "sform_code" in given.header and np.allclose(
            image.affine, given.header.get_best_affine()
        ):
            image.set_qform(*given.header.get_qform(coded=True))
            image.set_sform(*given.header.get_sform(coded=True))
            image.header["xyzt_units"] = given.header["xyzt_units"] % 8
        image.header["descrip"] = f"fdenvelope: {description}"
        return image

    def _write(self, image: Any, path: Path) -> None:
        check_destination(path, self.map_formats, self.files)
        data = image.to_bytes()
        with replacing(path) as scratch:
            packed = path.suffix.lower() == ".gz"
            scratch.write_bytes(gzip.compress(data, 6, mtime=0) if packed else data)

    def pixels(self) -> Pixels:
        """A cell is as wide as a tilted voxel, so that a projection has no holes."""
        places = self.voxels.select(_AXES).to_numpy()
        sizes = np.abs(self.space.affine[:3, :3]).sum(axis=1)
        return Pixels(np.rint((places - places.min(axis=0)) / sizes).astype(np.int64), sizes)

    def page_data(self, rows: Ints, found: Clusters | None) -> dict[str, Any]:
        cells, sizes = self.pixels()
        layers, voxels = np.divmod(rows, len(cells))
        facts = {"shape": (cells.max(axis=0) + 1).tolist(), "sizes": sizes.tolist()}
        clusters = [] if found is None else self.table(found).to_dicts()
        return {
            "grid": facts | {"contrasts": self.contrasts, "names": list(map(self._name, clusters))},
            "pixels": np.column_stack([cells[voxels], layers]).ravel(),
            "clusterLabels": None if found is None else found.labels[rows],
        }

    def _name(self, cluster: Row) -> str:
        place = ", ".join(f"{round(cluster[axis], 1) + 0.0:g}" for axis in _AXES)
        about = [cluster.get("contrast"), ("", *self.directions)[cluster["sign"] or 0]]
        return ", ".join(filter(None, [f"{cluster['cluster']}: peak at ({place}) mm", *about]))
