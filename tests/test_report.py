"""The report in a real browser: each bound that it shows equals the library's."""

import hashlib
import os
import re
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from matplotlib.path import Path as Polygon
from playwright.sync_api import expect, sync_playwright

import fdenvelope as fde
from fdenvelope import limits
from fdenvelope.files import read_tests

AWKWARD = ["</script><b>x</b>", '=HYPERLINK("x")', "a, b &amp; {{data}}", "007"]


@pytest.fixture(scope="module")
def browser():
    found = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), ""
    )
    if not found:
        assert not os.environ.get("CI"), "CI must have Chromium"
        pytest.skip("Chromium is not installed, so the report was not tested in a browser")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)


@pytest.fixture
def visit(browser):
    page, faults = browser.new_page(), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda one: one.url.endswith("/report.html") or faults.append(one.url))

    def run(width=1280):
        page.set_viewport_size({"width": width, "height": 1000})
        page.goto(Path("report.html").resolve().as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield run
    page.close()
    assert not faults


class Screen:
    """Enough tests that points are merged for drawing, with awkward names and a missing row."""

    def __init__(self, command, visit):
        command("simulate --tests 6000 --seed 2 --output many.csv")
        frame = pl.read_csv("many.csv")
        names = [*frame["name"][:-6], "twice", "twice", *AWKWARD]
        frame = frame.with_columns(name=pl.Series(names), a=frame["a"].scatter(0, None))
        frame.write_csv("many.csv")
        command("report many.csv --counts a,b,c,d")
        analysis = read_tests("many.csv", counts="a,b,c,d")
        self.tests, self.effects = analysis.tests, analysis.effect()[1]
        self.envelope = fde.envelope(self.tests)
        self.simes = fde.envelope(self.tests, method="simes")
        self.page = visit()

    def shows(self, selection):
        bound, simes = self.envelope.bound(selection), self.simes.bound(selection)
        assert bound.min_true > 0
        claim = f"At least {bound.min_true:,} of the {bound.size:,} selected are real."
        expect(self.page.locator("#claim")).to_have_text(claim)
        fdp = re.search(r"\((.*?%)\)", repr(bound))[1]
        expect(self.page.locator("#detail")).to_contain_text(
            f"at most {bound.max_false:,} false, an FDP of at most {fdp}. "
            f"Under positive dependence (Simes): at least {simes.min_true:,} real."
        )

    def drag(self, *corners):
        """Through corners given as shares of the plot; returns them in the plot's units."""
        box = self.page.locator("#volcano .nsewdrag").bounding_box()
        origin, size = np.array([box["x"], box["y"]]), np.array([box["width"], box["height"]])
        pixels = np.rint(origin + np.array(corners) * size)
        self.page.mouse.move(*pixels[0])
        self.page.mouse.down()
        for pixel in pixels[1:]:
            self.page.mouse.move(*pixel)
            self.page.wait_for_timeout(150)
        x, y = self.page.evaluate("['xaxis', 'yaxis'].map(a => volcano.layout[a].range)")
        shares = (pixels - origin) / size
        return np.column_stack([x[0] + shares[:, 0] * np.ptp(x), y[1] - shares[:, 1] * np.ptp(y)])

    def inside(self, corners):
        points = np.column_stack([self.effects, -np.log10(self.tests.pvalues)])
        return Polygon(corners).contains_points(points)


@pytest.fixture
def screen(command, visit):
    return Screen(command, visit)


def test_the_control_and_thresholds(screen):
    page, p = screen.page, screen.tests.pvalues
    screen.shows(screen.envelope.largest(0.1))
    for percent in (0, 7, 29):
        page.fill("#fdp", str(percent))
        screen.shows(screen.envelope.largest(percent / 100))
    page.fill("#max-p", "0.02")
    screen.shows(p <= 0.02)
    page.fill("#min-effect", "2.5")
    page.select_option("#direction", "-1")
    screen.shows((p <= 0.02) & (screen.effects <= -2.5))
    text = page.inner_text("body")
    assert hashlib.sha256(Path("many.csv").read_bytes()).hexdigest() in text
    assert f"Simes bound: at least {screen.tests.count - screen.simes.max_nulls}" in text
    assert "--counts a,b,c,d" in text and fde.__version__ in text


def test_dragging_counts_every_test_and_updates_at_once(screen):
    page = screen.page
    assert page.locator("#volcano .points .point").count() < 1000
    (left, top), (right, bottom) = screen.drag((0.05, 0.1), (0.45, 0.87))
    chosen = screen.inside([(left, top), (right, top), (right, bottom), (left, bottom)])
    screen.shows(chosen)
    page.mouse.up()
    expect(page.locator("#listed")).to_contain_text(f"of {chosen.sum():,}")
    screen.shows(chosen)
    page.click("text=Zoom")
    screen.drag((0.02, 0.3), (0.7, 0.98))
    page.mouse.up()
    page.click("text=Lasso")
    corners = screen.drag((0.1, 0.05), (0.8, 0.2), (0.4, 0.5), (0.9, 0.9), (0.15, 0.8))
    page.mouse.up()
    screen.shows(screen.inside(corners))


def test_pasted_names_stay_text(screen):
    page = screen.page
    page.fill("#names", "\n".join([*AWKWARD, "twice, twice;test1\ttest5990 nobody"]))
    screen.shows([*AWKWARD, "twice", "test1", "test5990"])
    expect(page.locator("#unknown")).to_have_text("1 not in the table, and left out: nobody")
    cells = page.locator("#rows td:first-child")
    expect(cells).to_have_count(8)
    assert {*AWKWARD} < {*cells.all_inner_texts()}
    page.fill("#search", "SCRIPT")
    expect(cells).to_have_text([AWKWARD[0]])
    with page.expect_download() as download:
        page.click("#download")
    saved = pl.read_csv(download.value.path())
    assert {AWKWARD[0], f"'{AWKWARD[1]}", *AWKWARD[2:]} < {*saved["name"]}
    np.testing.assert_equal(saved["pvalue"].to_numpy(), screen.tests.pvalues[saved["row"] - 1])
    page.fill("#names", AWKWARD[0])
    expect(page.locator("#listed")).to_contain_text("of 1 ")
    expect(page.locator("#volcano .scatterlayer .trace").last.locator(".point")).to_have_count(1)
    page.evaluate("Plotly.Fx.hover(volcano, [{curveNumber: 1, pointNumber: 0}])")
    expect(page.locator("#volcano .hovertext")).to_contain_text(AWKWARD[0])


@pytest.mark.parametrize(
    ("content", "options", "claim"),
    [
        ("p\n0\n", "", "At least 1 of the 1 "),
        ("p\n1\n1\n", "", "Nothing is selected"),
        ("p,<i>\n1e-9,Inf\n1e-8,NA\n0.001,2\n", "--total-tests 900 --effect '<i>'", "2 of the 2 "),
    ],
)
def test_odd_tables_on_a_phone(command, visit, content, options, claim):
    Path("odd.csv").write_text(content)
    command(f"report odd.csv {options}")
    page = visit(width=360)
    expect(page.locator("#claim")).to_contain_text(claim)
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_large_real_file(reference, command, visit):
    command(f"report '{reference.folder / 'impc.csv.gz'}' --counts 3,4,5,6")
    assert Path("report.html").stat().st_size < 15e6
    size = len(fde.envelope(reference.tests("impc.csv.gz")).largest(0.1))
    expect(visit().locator("#claim")).to_contain_text(f"of the {size:,} selected")


def test_refuses_past_its_limit(command, monkeypatch):
    monkeypatch.setattr(limits, "REPORT_TESTS", 1999)
    assert "at most 1,999" in command.error("report counts.csv --counts a,b,c,d")
    assert not Path("report.html").exists()
