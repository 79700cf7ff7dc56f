"""`--where` selects exactly what was typed."""

import datetime as dt
from decimal import Decimal

import numpy as np
import polars as pl
import pytest
from reading import read_tests

from fdenvelope import InputError
from fdenvelope.files.sql.conditions import rows_where
from fdenvelope.selections.conditions import where

ROWS = 200
ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "%": np.fmod}
CALLS = {"abs": np.abs, "sqrt": np.sqrt, "log10": np.log10, "log2": np.log2, "floor": np.floor}
COMPARISONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "=": np.equal,
    "!=": np.not_equal,
}
LITERALS = ["0", "1", "2", "3", "10", "0.1", "0.3", ".5", "2.50", "5e-8", "1E3", "10000000000"]


class RandomSql:
    """Each method gives SQL and its value by NumPy. Truth is 0, 1/2 for unknown, or 1."""

    def __init__(self, columns, seed):
        self.columns, self.rng = columns, np.random.default_rng(seed)

    def pick(self, choices):
        return list(choices)[self.rng.integers(len(choices))]

    def operand(self, depth):
        form = self.rng.integers(6 if depth else 3)
        if form == 0:
            literal = self.pick(LITERALS)
            return literal, np.full(ROWS, float(literal))
        if form < 3:
            name = self.pick(self.columns)
            return name, self.columns[name].astype(float)
        if form == 3:
            sql, value = self.operand(depth - 1)
            return f"- {sql}", -value
        name, (sql, value) = self.pick(CALLS) if form == 4 else "", self.number(depth - 1)
        return f"{name}({sql})", CALLS[name](value) if name else value

    def chain(self, operators, part):
        sql, value = part()
        while self.rng.random() < 0.3:
            operator, (more, other) = self.pick(operators), part()
            sql, value = f"{sql} {operator} {more}", ARITHMETIC[operator](value, other)
        return sql, value

    def number(self, depth):
        return self.chain("+-", lambda: self.chain("*/%", lambda: self.operand(depth)))

    def condition(self, depth):
        def truth(operator, x, y):
            return np.where(np.isnan(x) | np.isnan(y), 0.5, COMPARISONS[operator](x, y))

        form = self.rng.integers(8 if depth else 5)
        if form > 4:
            (one, p), (two, q) = self.condition(depth - 1), self.condition(depth - 1)
            return [
                (f"NOT ({one})", 1 - p),
                (f"({one}) AND ({two})", np.minimum(p, q)),
                (f"({one}) or {two}", np.maximum(p, q)),
            ][form - 5]
        (one, x), (two, y), (three, z) = (self.number(2) for _ in range(3))
        operator = self.pick(COMPARISONS)
        return [
            (f"{one} IS NULL", np.isnan(x) * 1.0),
            (f"{one} BETWEEN {two} AND {three}", np.minimum(truth(">=", x, y), truth("<=", x, z))),
            (f"{one} NOT IN (0, 0.3, -2)", np.where(np.isnan(x), 0.5, ~np.isin(x, [0, 0.3, -2]))),
            (f"{one} {operator} {two}", truth(operator, x, y)),
        ][min(form, 3)]


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_random_expressions_against_numpy(tmp_path, suffix):
    rng = np.random.default_rng(0)
    columns = {
        "pvalue": 10 ** -rng.uniform(0, 12, ROWS),
        "a": rng.poisson(2, ROWS).astype(np.uint8),
        "b": rng.integers(-3, 4, ROWS).astype(np.int8),
        "big": rng.integers(2**31, size=ROWS).astype(np.int32),
        "x": rng.choice([np.nan, 0, 0.1, 0.3, -2.5, 1000, np.inf], ROWS),
    }
    getattr(pl.DataFrame(columns), f"write_{suffix}")(tmp_path / "table")
    analysis, telling = read_tests(tmp_path / "table"), 0
    for seed in range(250):
        with np.errstate(all="ignore"):
            sql, truth = RandomSql(columns, [seed, len(suffix)]).condition(2)
        assert where(analysis, sql).tolist() == np.flatnonzero(truth == 1).tolist(), sql
        telling += 0 < (truth == 1).sum() < ROWS
    assert telling > 100


def test_a_ratio_and_its_product_agree(command):
    line = "bound counts.csv --counts a,b,c,d --where 'c/a > 2' --where 'c > 2*a'"
    assert [one["size"] for one in command.json(line)["selections"]] == [644, 644]


@pytest.fixture(scope="module")
def typed(tmp_path_factory):
    path = tmp_path_factory.mktemp("conditions") / "typed.parquet"
    pl.DataFrame(
        {
            "p": [4e-9, 0.001, 0.3, 0.4],
            "a": [1.0, 0, 3, None],
            "i": [1, 2, 3, 4],
            "start": [1, 5, 2, 8],
            "end": [5, 6, 7, 8],
            "case": [1, 2, 3, 4],
            "year": [1, 2, 3, 4],
            "x y": [1, 2, 3, 4],
            "id": [2**53, 2**53 + 1, 0, 0],
            "single": pl.Series([0.05, 0.1, np.nan, 0.7], dtype=pl.Float32),
            "money": [Decimal("0.10"), Decimal("0.30"), None, Decimal("2.00")],
            "s": ["abc", "1", "x", None],
            "group": pl.Series(["u", "v", "u", None], dtype=pl.Categorical),
            "flag": [True, False, None, True],
            "day": [dt.date(2020, 1, day) for day in (1, 2, 3, 4)],
            "moment": [dt.datetime(2020, 1, day) for day in (1, 2, 3, 4)],
            "members": [[1], [2, 3], [], [1, 4]],
        }
    ).write_parquet(path)
    return read_tests(path)


@pytest.mark.parametrize(
    ("sql", "rows"),
    [
        ("pvalue < 0.05/10000000", [0]),
        ("p < 5e-8", [0]),
        ("-log10(p) >= 3", [0, 1]),
        ("i/10 = 0.3", [2]),
        ("i/2 = 1.5", [2]),
        ("power(10, -i) = 0.01", [1]),
        ("power(a, 0) = 1", [0, 1, 2]),
        ("pow(2, 40 * i) > 1e40", [3]),
        ("ln(a - 2) > -100", [2]),
        ("i--1 = 3", [1]),
        ("-i // 2 = -1 AND mod(-i, 2) = -1", [2]),
        ("i < 1/0", [0, 1, 2, 3]),
        ("id = 9007199254740993", [1]),
        ("single <= 0.05 OR single > 0.5", [0, 3]),
        ("money * 10 = 3 OR money = 0.1", [0, 1]),
        ("end - start > 1 AND case > 1", [2]),
        ("CASE WHEN end > 6 THEN end ELSE 0.5 END > 7", [3]),
        ("CASE s WHEN 'x' THEN true ELSE false END", [2]),
        ('"x y" > 3 OR `x y` = 1 -- a remark', [0, 3]),
        ("i IN (1, 2.5) /* a remark */", [0]),
        ("i = 2 AND i LIKE '2%'", [1]),
        ("round(i / 3, 2) = 0.33", [0]),
        ("left(s, length(s) - 2) = 'a'", [0]),
        ("substring(s FROM 1 FOR 2) = 'ab'", [0]),
        ("s ~* '^A' OR s || 'y' = 'xy'", [0, 2]),
        ("s NOT ILIKE 'A%'", [1, 2]),
        ("coalesce(s, 'z') = 'z'", [3]),
        ("CAST(i + 1 AS varchar(3)) = '2' OR a::double precision = 3", [0, 2]),
        ("(i + 1) & 1 = 1", [1, 3]),
        ("(i > 1) & (i < 3)", [1]),
        ("a IS DISTINCT FROM 1", [1, 2, 3]),
        ("a > avg(a)", [2]),
        ("i = max(i) OVER (PARTITION BY group)", [1, 2, 3]),
        ("group = 'u' OR group IS NULL", [0, 2, 3]),
        ("flag", [0, 3]),
        ("NOT flag OR flag + flag > 2", [1]),
        ("day > '2020-01-02' AND extract(year FROM day) = 2020", [2, 3]),
        ("day + INTERVAL '1 day' <= DATE '2020-01-02'", [0]),
        ("moment <= '2020-01-02'", [0, 1]),
        ("array_contains(members, 1) AND members[2] = 4", [3]),
        ("i BETWEEN 2 AND 3 AND NOT flag OR i NOT BETWEEN 1 AND 3", [1, 3]),
        ("coalesce(flag AND i > 1, i > 2 OR false) AND position('x' IN s) = 1", [2]),
        ("i = max(i) FILTER (WHERE i < 4 AND flag) OR CAST(flag AND i > 3 AS int) = 1", [0, 3]),
        ("sum(i) OVER (ORDER BY i ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW) = 6", [2]),
        ("rank <= 2 AND 1 = 1", [0, 1]),
    ],
)
def test_forms_on_typed_columns(typed, sql, rows):
    assert where(typed, sql).tolist() == rows


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("i > 1,000", "follows a comma"),
        ("i > 1 000", "left over"),
        ("i > 1_000", "not a number"),
        ("i > 1 flag", "left over"),
        ("i > 1 AS x", "left over"),
        ("i > 1 LIMIT 2", "left over"),
        ("i > 1; i < 3", "AND"),
        ("i > 1;", "left over"),
        ("s = 'x' 'y'", "left over"),
        ("i > 1) OR (flag", "is extra"),
        ("(i > 1", "is missing"),
        ("p < 5%", "value is missing"),
        ("i > 0 & flag", "AND"),
        ("s + 1 > 1", "'abc' is not a number"),
        ("lower(s) > 1", "cannot be used"),
        ("s > i", "cannot be used"),
        ("columns('i') > 1", "must be named"),
        ("", "cannot be used"),
        pytest.param("(" * 999 + "flag" + ")" * 999, "nested more than 64 deep", id="deep"),
        pytest.param(" || ".join("s" * 99) + " = 'x'", "nested more than 64", id="long"),
        ("flag" + " BETWEEN false AND true" * 5, "chains"),
        ("i > 1 AND", "left over"),
        ("i > 1 OR OR flag", "cannot be used"),
        ("CASE i END", "cannot be used"),
    ],
)
def test_what_is_not_one_condition_is_refused(typed, sql, message):
    with pytest.raises(InputError, match=message):
        where(typed, sql)


def nested(form, depth):
    sql = "(i > 2)"
    for _ in range(depth):
        sql = form.format(sql)
    return sql


@pytest.mark.parametrize(
    "sql",
    [
        " OR ".join(f"(i = {n} AND p > 0.1)" for n in range(200)),
        " AND ".join(f"i != {2 - n}" for n in range(200)),
        "CASE i " + " ".join(f"WHEN {99 - n} THEN {n} < 97" for n in range(99)) + " END",
        nested("({} BETWEEN true AND true)", 63),
        nested("({} IN (true, i < 9))", 40),
        nested("true IN (i > 9, {} BETWEEN true AND true)", 40),
        nested("CASE {} WHEN true THEN true WHEN false THEN false END", 40),
    ],
    ids=range(7),
)
def test_polars_sees_only_short_pieces_of_a_long_condition(monkeypatch, sql):
    analysis = read_tests({"i": [1, 2, 3, 4], "p": [0.01, 0.02, 0.3, 0.9]})
    pieces, parse = [], pl.sql_expr
    monkeypatch.setattr(pl, "sql_expr", lambda piece: pieces.append(piece) or parse(piece))
    assert where(analysis, sql).tolist() == [2, 3]
    assert max(map(len, pieces)) < 1000 and len(pieces) < len(sql) / 10


@pytest.mark.parametrize(
    "form", ["{}", "abs({})", "sqrt({})", "round({}, 1)", "coalesce({}, 0)", "CAST({} AS float)"]
)
def test_a_cell_that_is_no_number_is_named_under_any_function(tmp_path, form):
    (tmp_path / "t.csv").write_text("p,x\n0.5,1\n0.5,#NAME?\n0.5,3\n")
    with pytest.raises(InputError, match=r"row 2 \(line 3\), column 'x': '#NAME\?' is not a"):
        where(read_tests(tmp_path / "t.csv"), form.format("x") + " > 1")


def test_an_error_names_the_option_that_gave_the_condition(typed):
    assert rows_where(typed.table, "i > 3", "--keep-samples").tolist() == [3]
    with pytest.raises(InputError, match=r"^--keep-samples 'i >' cannot be used"):
        rows_where(typed.table, "i >", "--keep-samples")


@pytest.mark.parametrize(
    ("sql", "rows"),
    [
        ("word IS NULL", [1, 2, 3]),
        ("word IS NOT NULL", [0, 4, 5, 6]),
        ("word != 'liver'", [4, 5, 6]),
        ("word = 'NA'", [2]),
        ("word = ''", [1]),
        ("word IS NULL AND 'NA' != 'x'", [1, 2, 3]),
        ("word IN ('-', 'none')", [4, 5]),
    ],
)
def test_missing_text(tmp_path, sql, rows):
    words = ["liver", "", "NA", "NaN", "-", "none", "Na"]
    (tmp_path / "t.csv").write_text("p,word\n" + "".join(f"0.5,{word}\n" for word in words))
    assert where(read_tests(tmp_path / "t.csv"), sql).tolist() == rows
