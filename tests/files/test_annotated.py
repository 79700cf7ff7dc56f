"""AnnData gives the same matrix however it is held, and a large one is not copied."""

import bz2
import gzip
import hashlib
import lzma
import tracemalloc
from pathlib import Path

import anndata
import dask.array as da
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from fdenvelope import InputError
from fdenvelope.files import annotated
from fdenvelope.files.annotated import is_annotated, read_annotated

COUNTS = np.random.default_rng(0).poisson(1, (12, 150)).astype(np.float32)


def cells(values):
    rows, columns = values.shape
    obs = pd.DataFrame(
        {"batch": pd.Categorical(np.arange(rows) % 3)}, index=[f"c{n}" for n in range(rows)]
    )
    return anndata.AnnData(values, obs, pd.DataFrame(index=[f"g{n}" for n in range(columns)]))


def dense(source, layer=None):
    values = read_annotated(source, layer, False).values
    return values if type(values) is np.ndarray else values.toarray()


@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix, sparse.csc_matrix])
def test_backed_and_dask_arrays(tmp_path, form):
    data, path = cells(form(COUNTS)), tmp_path / "cells.h5ad"
    data.raw = data.copy()
    data.write_h5ad(path)
    backed = anndata.read_h5ad(path, backed="r")
    chunked = cells(da.from_array(COUNTS, chunks=(5, -1)).map_blocks(form))
    for source in (path, backed, chunked):
        np.testing.assert_array_equal(dense(source), COUNTS)
        assert read_annotated(source, None, False).samples.is_labels("batch")
    for source in (backed, chunked):
        np.testing.assert_array_equal(dense(source[2:9]), COUNTS[2:9])
    np.testing.assert_array_equal(dense(backed, "raw"), COUNTS)
    backed.file.close()


def test_a_lazy_anndata(tmp_path):
    cells(sparse.csr_matrix(COUNTS)).write_h5ad(tmp_path / "cells.h5ad")
    with h5py.File(tmp_path / "cells.h5ad") as file:
        values, samples, features = read_annotated(
            anndata.experimental.read_lazy(file), None, False
        )
    np.testing.assert_array_equal(values.toarray(), COUNTS)
    assert samples.frame.row(1) == ("c1", "1") and features.frame.row(1) == ("g1",)


@pytest.mark.parametrize("kind", [np.float32, np.int64])
def test_a_masked_value_is_missing(kind):
    masked = np.ma.masked_equal(COUNTS.astype(kind), 2)
    data, expected = cells(masked), np.where(COUNTS == 2, np.nan, COUNTS)
    data.layers["masked"] = masked
    for source in (data, cells(da.from_array(masked, chunks=5))):
        np.testing.assert_array_equal(dense(source), expected)
    for layer in (None, "masked"):
        for part in (np.s_[[1, 4, 5], 3:], np.s_[2:, [7, 3]]):
            np.testing.assert_array_equal(dense(data[part], layer), expected[part])


@pytest.mark.parametrize("repeats", [False, True])
def test_unsorted_rows_are_put_in_order_but_not_the_users_own(repeats):
    rng = np.random.default_rng(1)
    rows = [rng.choice(130, size, repeats) for size in rng.integers(0, 60, 40)] + [[129, 64, 63, 0]]
    columns, edges = np.concatenate(rows), np.cumsum([0, *map(len, rows)])
    entries, expected = rng.integers(1, 9, len(columns)).astype(np.float32), np.zeros((41, 130))
    np.add.at(expected, (np.repeat(np.arange(41), np.diff(edges)), columns), entries)
    data = cells(sparse.csr_matrix((entries, columns, edges), shape=(41, 130)))
    values, tidy = read_annotated(data, None, False).values, sparse.csr_matrix(expected)
    for part in ("data", "indices", "indptr"):
        assert getattr(values, part).tolist() == getattr(tidy, part).tolist()
    assert data.X.indices.tolist() == columns.tolist()


def test_only_the_wanted_matrix_is_read_and_only_once(tmp_path):
    matrix = sparse.csr_matrix(np.ones((500, 1000), np.float32))[:, ::-1]
    data = cells(matrix)
    data.layers["other"] = matrix
    data.write_h5ad(tmp_path / "cells.h5ad")
    read_annotated(data, None, False)  # Imports and compiles.
    tracemalloc.start()
    read_annotated(tmp_path / "cells.h5ad", None, False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.4 * (matrix.data.nbytes + matrix.indices.nbytes)


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_a_compressed_h5ad(tmp_path, packer):
    path = tmp_path / "cells"
    cells(sparse.csr_matrix(COUNTS)).write_h5ad(path)
    path.write_bytes(packer.compress(path.read_bytes()))
    assert is_annotated(path)
    np.testing.assert_array_equal(dense(path), COUNTS)


def test_a_large_file_is_hashed_when_asked_unless_it_has_changed(tmp_path, monkeypatch):
    path = tmp_path / "cells.h5ad"
    cells(COUNTS).write_h5ad(path)
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    assert read_annotated(path, None, True).features.checksum == digest
    monkeypatch.setattr(annotated, "_HASHED_AT_ONCE", 0)
    features = read_annotated(path, None, True).features
    assert (features.checksum, features.late_checksum()) == ("", digest)
    path.unlink()
    assert "changed" in features.late_checksum()


def test_names_that_repeat_draw_no_warning_from_anndata(tmp_path, recwarn):
    data = cells(COUNTS)
    data.write_h5ad(tmp_path / "cells.h5ad")
    with h5py.File(tmp_path / "cells.h5ad", "r+") as file:
        file["var/_index"][1] = "g0"
    assert read_annotated(tmp_path / "cells.h5ad", None, False).features.frame[1, 0] == "g0"
    assert not recwarn


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ("matrix/barcodes matrix/data", r"10x Genomics(?s:.*)read_10x_h5"),
        ("GRCh38/barcodes GRCh38/genes", "10x Genomics"),
        ("matrix row_attrs/Gene", "loom"),
        ("mod/rna obs/a var/a", "MuData"),
        ("table", "an HDF5 file, but no .h5ad"),
    ],
)
def test_other_hdf5_files_are_named(tmp_path, parts, message):
    with h5py.File(tmp_path / "file", "w") as file:
        file.update(dict.fromkeys(parts.split(), 1))
    with pytest.raises(InputError, match=message):
        read_annotated(Path(tmp_path, "file"), None, False)
