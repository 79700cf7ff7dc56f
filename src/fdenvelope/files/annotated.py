"""AnnData, from memory or from an .h5ad file: a matrix with a table for each of its sides."""

import hashlib
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, did_you_mean, missing_extra
from ..notes import Note
from .frames import table_of_frame
from .table import Table

_HDF5 = b"\x89HDF\r\n\x1a\n"


class Annotated(NamedTuple):
    values: Any  # Samples by features, dense or SciPy sparse.
    samples: Table
    features: Table


def is_annotated(source: Any) -> bool:
    if not isinstance(source, str | Path):
        return all(hasattr(source, part) for part in ("obs", "var", "layers"))
    try:
        if not Path(source).is_file():  # A look at a pipe would use up its start.
            return False
        with open(source, "rb") as stream:
            return stream.read(len(_HDF5)) == _HDF5
    except OSError:
        return False


def read_annotated(source: Any, layer: str | None, checksum: bool) -> Annotated:
    """`layer` is a key of `.layers`, "raw" for `.raw`, or by default `.X`."""
    stored = isinstance(source, str | Path)
    name, data = (str(source), _read_h5ad(source)) if stored else ("the AnnData", source)
    held = {"X": data} if data.X is not None else {}
    held |= {"raw": data.raw} if data.raw is not None else {}
    held |= {key: data for key in data.layers if key is not None}
    wanted = layer or "X"
    if wanted not in held:
        raise InputError(
            f"{name}: has no matrix {wanted!r}; give --layer with one of {', '.join(held)}."
            + did_you_mean(wanted, held)
        )
    values = data.layers[wanted] if wanted in data.layers else held[wanted].X
    values = values.to_memory() if hasattr(values, "to_memory") else values
    values = values.tocsr() if hasattr(values, "tocsr") else values
    if not getattr(values, "has_canonical_format", True):  # An entry may be stored in parts.
        values = values.copy()
        values.sum_duplicates()
    values = values if hasattr(values, "tocsr") else np.asarray(values)
    features = _side(held[wanted].var, "feature", name)
    if others := [key for key in held if key != wanted]:
        features.notes.append(
            Note(
                "layer",
                f"Using the matrix {wanted!r}; --layer chooses another: {', '.join(others)}.",
            )
        )
    if stored and checksum:
        with open(source, "rb") as stream:
            features.checksum = hashlib.file_digest(stream, "sha256").hexdigest()
    return Annotated(values, _side(data.obs, "sample", f"{name} (.obs)"), features)


def _side(frame: Any, heading: str, name: str) -> Table:
    unnamed = frame.index.name in (None, "index", "_index")
    return table_of_frame(frame.rename_axis(heading) if unnamed else frame, name)


def _read_h5ad(path: str | Path) -> Any:
    try:
        import anndata
    except ModuleNotFoundError:
        raise missing_extra("anndata", "Reading an .h5ad file") from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About older versions of the format.
            return anndata.read_h5ad(path)
    except MemoryError:
        raise
    except Exception as error:  # It has no one kind of error for a file that it cannot use.
        raise InputError(
            f"{path}: is not a readable .h5ad file ({error}); write it again with AnnData"
        ) from None
