"""Input that could pass for something else, and so give the bound of the wrong tests."""

from pathlib import Path

import numpy as np
import pandas as pd
import problems
import pytest
from reading import read_tests

import fdenvelope as fde
from fdenvelope import exact_tests as et


def test_a_missing_count_leaves_both_totals(command):
    tests = et.fisher_from_totals([500, np.nan, 400], [500, 700, 400], nan_policy="omit")
    np.testing.assert_equal(tests.pvalues, [1, np.nan, 1])
    Path("t.csv").write_text("t,c\n500,500\nNA,700\n400,400\n")
    assert command.json("bound t.csv --test fisher-totals --counts t,c")["max_nulls"] == 2


@pytest.mark.parametrize("index", [range(4), list("wxyz")])
@problems.may_look_cut
def test_pandas_rows_in_another_order_are_refused(index):
    p = pd.Series([0.9, 0.8, 1e-9, 1e-9], index=index)
    counts, backwards = (p * 10).astype(int), p[::-1]
    for mistake in (
        lambda: fde.envelope(backwards).bound(p > 0.5),
        lambda: fde.envelope(fde.binomial_test(counts, 9)).bound(backwards > 0.5),
        lambda: fde.PValues(p, weights=backwards),
        lambda: fde.PValues(p).weighted(backwards),
        lambda: fde.PValues(p, names=backwards),
        lambda: fde.binomial_test(counts, counts[::-1] + 9),
        lambda: et.mann_whitney_test(p.to_frame(), backwards > 0.5),
    ):
        with pytest.raises(fde.InputError, match="pandas index"):
            mistake()
    assert fde.envelope(backwards).bound(backwards < 0.5).min_true == 2


def test_row_labels_numeric_names_and_masks_of_numbers():
    p = pd.Series([0.9, 0.8, 1e-9, 1e-9])
    assert fde.envelope(p).bound(p.index[p < 0.5]).min_true == 2
    with pytest.raises(fde.InputError, match="row labels"):
        fde.envelope(p.sort_values()).bound(p.index[p > 0.5])
    with pytest.warns(UserWarning, match="True and False"):
        fde.envelope(p).bound([0, 0, 1, 1])
    with pytest.warns(UserWarning, match="names as text"):
        fde.envelope(fde.PValues(p, names=[1, 2, 3, 4])).bound([2])
    with pytest.raises(fde.InputError, match="True and False"):
        fde.envelope(p < 0.05)


def test_a_named_column_of_logarithms(command):
    Path("t.csv").write_text("LOG10P\n0.01\n0.002\n")
    assert command.json("bound t.csv --pvalue LOG10P")["max_nulls"] == 2


@pytest.mark.parametrize("expression", ["0 < c < 15", "0 < abs(c) < 15", "a < 5 & c > 1"])
def test_chained_comparisons_are_refused(command, expression):
    assert "AND" in command.error(f"bound counts.csv --counts a,b,c,d --where '{expression}'")


def test_a_files_own_pvalue_column_is_noted(command):
    Path("t.csv").write_text("pvalue,a,b,c,d\n0.9,19,1,2,18\n")
    line = "bound t.csv --counts a,b,c,d --where 'pvalue < 0.01' --where 'fde_pvalue < 0.01'"
    assert [one["size"] for one in command.json(line)["selections"]] == [0, 1]
    assert "fde_pvalue" in command(line).err


@pytest.mark.parametrize(
    "listed",
    ['"","x"\n"1","7157"\n', '"x"\n"1" "7157"\n', "partner\tentrez\n1\t7157\n", "a,b\nTP53,7157\n"],
)
def test_a_table_of_names_gives_one_column(command, listed):
    Path("t.csv").write_text("entrez,p\n7157,0.9\n1,1e-9\n2,0.5\n")
    Path("ids.csv").write_text(listed)
    line = "bound t.csv --id entrez --ids ids.csv"
    (found,) = command.json(line)["selections"]
    assert (found["size"], found["min_true"]) == (1, 0)
    Path("ids.csv").write_text("a,b\n1,7157\n")
    assert "several columns" in command.error(line)


def test_totals_and_repeated_columns(command):
    Path("t.csv").write_text("g,a,b,c,d\nx,19,1,2,18\n__y,10,10,10,10\nSum,29,11,12,28\n")
    assert "row 3 is the sum" in command("bound t.csv --counts a,b,c,d").err
    assert "HTSeq" in command("bound t.csv --counts a,c --test fisher-totals").err
    assert "twice" in command.error("bound t.csv --counts a,b,c,b")


def test_sample_numbers_are_not_tested_and_true_or_false_is(command):
    Path("t.csv").write_text("sample_id,arm,f\n101,t,TRUE\n102,t,TRUE\n103,c,FALSE\n")
    tests = read_tests("t.csv", test="fisher-matrix", groups="arm").tests
    assert tests.names.tolist() == ["f"] and tests.pvalues == pytest.approx([1 / 3])


def test_options_as_python_values_and_pandas_json(command):
    pd.DataFrame({"k, n": [9], "n": [20]}, index=["x"]).to_json("t.json")
    tests = read_tests("t.json", test="binomial", counts=["k, n", 3], rate=0.2).tests
    assert tests.names.tolist() == ["x"]
    assert tests.pvalues[0] == fde.binomial_test(9, 20, 0.2).pvalues[0]
