"""The workbook and the web page."""

import shutil

import openpyxl
import pytest

import rnd
from rnd.design import Module
from tests.samples import SAMPLES, SITED

LABEL = "</script><img src=x onerror=document.title=1>"
PROBLEM = rnd.Design(
    rnd.Network([(LABEL, "=quay")], [LABEL, "=quay"], [(0, 0), (900, 0)]),
    balances=[{LABEL: 9, "=quay": -9}, {LABEL: 2, "=quay": -2}],
    modules=[Module(5, 1000, f"<b>{LABEL}")],
    fixed_cost=7,
    scenario_names=[LABEL, "night"],
    name=LABEL,
)


def sheets_of(problem, path):
    rnd.write_table(problem, result := rnd.solve(problem), path)
    assert rnd.verify(problem, rnd.read_solution(problem, path)) == pytest.approx(result.objective)
    return {sheet.title: sheet for sheet in openpyxl.load_workbook(path)}


def test_the_workbook_adds_up_and_keeps_text(tmp_path):
    sheets = sheets_of(PROBLEM, tmp_path / "plan.xlsx")
    assert list(sheets) == ["solution", "summary", "materials", "build", "flows"]
    assert dict(sheets["summary"].values).items() >= {"status": "optimal", "objective": 2007, "gap": "0.00%"}.items()
    assert [row[3:] for row in sheets["materials"].values][1:] == [(2, 2000), (1, 7), (None, 2007)]
    assert (sheets["build"]["B2"].value, sheets["build"]["B2"].data_type) == ("=quay", "s")


def test_the_workbook_has_sites_and_what_is_not_served_and_suits_any_problem(tmp_path):
    sheets = sheets_of(SITED, tmp_path / "plan.xlsx")
    assert list(sheets["materials"].values)[-1][-1] == dict(sheets["summary"].values)["cost to build"] == 23
    assert list(sheets["unserved"].values)[1] == ("farm", 1, 1, 0)
    for problem in SAMPLES.values():
        assert list(sheets_of(problem, tmp_path / "plan.xlsx"))[:2] == ["solution", "summary"]


def test_a_format_that_we_do_not_write_is_refused(tmp_path):
    for name, message in (("plan.shp", "is written as one of"), ("plan.geojson", "needs the problem")):
        with pytest.raises(rnd.InputError, match=message):
            rnd.write(rnd.solve(PROBLEM), tmp_path / name)
    with pytest.raises(rnd.InputError, match="--crs"):
        rnd.write_table(PROBLEM, rnd.solve(PROBLEM), tmp_path / "plan.geojson")


def test_the_page_works_in_a_browser_with_no_network(tmp_path):
    if (
        browser := next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    ) is None:
        pytest.skip("there is no Chromium on the PATH to open the page in")
    from playwright.sync_api import sync_playwright

    rnd.write_table(PROBLEM, rnd.solve(PROBLEM), path := tmp_path / "plan.html")
    with sync_playwright() as driver:
        page, faults = driver.chromium.launch(executable_path=browser).new_page(offline=True), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-drawn]")
        assert (page.title(), page.locator("img, b").count()) == (LABEL, 0)
        assert f"<b>{LABEL}" in page.locator(".legend").text_content()
        page.select_option("#scenario", label="flows in night")
        box = page.locator(".nsewdrag").bounding_box()
        page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        page.wait_for_selector("#tip:visible")
        assert "flow: 2 towards =quay, 20% of its capacity" in page.text_content("#tip")
        span = "() => { const [low, high] = document.getElementById('map').layout.xaxis.range; return high - low; }"
        before = page.evaluate(span)
        page.mouse.wheel(0, -300)
        page.wait_for_function(f"({span})() < {before}")
        page.get_by_role("button", name="build").click()
        assert LABEL in page.text_content("#sheet")
        assert faults == []
