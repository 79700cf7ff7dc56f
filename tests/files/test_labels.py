"""Labels that look like numbers are labels, wherever the source can say so."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from fdenvelope.files import read_table
from fdenvelope.files.frames import table_of_frame


def labelled(table):
    return [column for column in table.frame.columns if table.is_labels(column)]


@pytest.mark.parametrize("form", [pd.DataFrame, dict])
def test_the_columns_of_a_pandas_frame(form):
    labels = {
        "whole": pd.Series([3, 1, None], dtype=pd.CategoricalDtype([3, 1])),
        "words": pd.Categorical(["1", "2", "3"]),
        "text": ["1", "2", "3"],
        "flag": [True, False, True],
    }
    table = table_of_frame(form(labels | {"age": [1, 2, 3], "dose": [0.5, np.nan, 1]}), "sheet")
    assert labelled(table) == list(labels)
    assert table.labels("whole").to_list() == ["3", "1", None]
    assert table.numbers("words").tolist() == [1, 2, 3]  # For those who ask for a slope.


def test_the_columns_of_a_polars_frame_and_its_parquet_file(tmp_path):
    kinds = {"category": pl.Categorical, "enum": pl.Enum(["1", "2"]), "text": pl.String}
    frame = pl.DataFrame([pl.Series(name, ["1", "2"], kind) for name, kind in kinds.items()])
    frame = frame.with_columns(age=pl.Series([1, 2]), batch=pl.Series([1, 2]))
    assert labelled(table_of_frame(frame, "sheet")) == list(kinds)
    record = '{"columns": [{"name": "batch", "pandas_type": "categorical"}]}'
    frame.write_parquet(tmp_path / "sheet", metadata={"pandas": record})
    assert labelled(read_table(tmp_path / "sheet")) == [*kinds, "batch"]


def test_leading_zeros_in_a_file(tmp_path):
    (tmp_path / "sheet").write_text(
        "batch,dose,day,arm\n09,0.5,0,NA\n10,0,10,none\n11,05.5,20,ko\n"
    )
    table = read_table(tmp_path / "sheet")
    assert labelled(table) == ["batch", "arm"]
    assert table.labels("arm").to_list() == [None, "none", "ko"]
    assert table.labels("arm", named=["NA"]).to_list() == ["NA", "none", "ko"]


@pytest.mark.parametrize("heading", ["sample-id", "#SampleID"])
@pytest.mark.parametrize("as_frame", [False, True])
def test_a_qiime_sheet(tmp_path, heading, as_frame):
    rows = [
        f"{heading} age run weight",
        "#q2:types numeric Categorical ",
        "#q2:missing blank blank blank",
        "s1 30 1 7",
        "#s2 40 1 8",
        "s3 50 2 9",
    ]
    path = tmp_path / "sheet"
    path.write_text("\n".join(rows).replace(" ", "\t"))
    table = table_of_frame(pd.read_table(path), "") if as_frame else read_table(path, as_is=True)
    assert table.numbers("age").tolist() == [30, 50]
    assert labelled(table)[1:] == ["run"]


def test_a_pandas_index_is_marked_unless_it_only_counts():
    frame = pd.DataFrame({"s1": [1.0, 2], "s2": [3.0, 4]})
    assert table_of_frame(frame, "").index is None
    for name in (None, "ENTREZ"):
        table = table_of_frame(frame.set_axis(pd.Index([7157, 672], name=name)), "")
        assert table.text(table.index).to_list() == ["7157", "672"]
