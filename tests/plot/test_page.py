"""The plan's page, in Chromium with no network."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import rnd
from tests.plot.test_handover import LABEL, PROBLEM

PHONE = {"viewport": {"width": 375, "height": 667}, "has_touch": True, "is_mobile": True}
FARM = rnd.Design(
    rnd.Network([("hill", "Zürich"), ("Zürich", "port")], ["hill", "Zürich", "port"], [(0, 0), (9, 0), (14, 6)]),
    balances=[{"Zürich": -28.8}, {"Zürich": -7.2, "port": -1}],
    existing=[20, 0],
    modules=[(20, 1500)],
    sites=[{"name": "wind", "node": "hill", "cost": 1}],
    availability=[{"wind": 1}, {"wind": 0.5}],
    shortfall_cost={"port": 3},
    scenario_names=["gale", "calm"],
)


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if found is None:
        pytest.skip("there is no Chromium on the PATH to open the page in")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=found)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a problem's page. A test fails if the page has an error, or asks for anything."""
    faults, path = [], tmp_path / "plan.html"

    def open_page(problem, result=None, **device):
        rnd.write_table(problem, rnd.solve(problem, threads=1) if result is None else result, path)
        page = browser.new_page(offline=True, **{"viewport": {"width": 1100, "height": 900}, **device})
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-drawn], #picture[hidden]", state="attached")
        return page

    yield open_page
    for context in browser.contexts:
        context.close()
    assert faults == []


def pixel(page, source, target=None, share=0.5):
    """Where a node is on the screen, or a point on the way to another."""
    script = """(names) => names.map((name) => {
        const [x, y] = planMap.view.toPixel(...pointOf(map.nodes.indexOf(name)));
        const box = byId("map").getBoundingClientRect();
        return [x + box.left, y + box.top];
    })"""
    start, end = np.array(page.evaluate(script, [str(source), str(source if target is None else target)]))
    return (start + share * (end - start)).tolist()


def details(page):
    terms, texts = (page.locator(f"#details {tag}").all_text_contents() for tag in ("dt", "dd"))
    return page.locator("#details h2").all_text_contents(), dict(zip(terms, texts, strict=True))


def column(page, place=1):
    return page.locator(f"#sheet tbody td:nth-child({place})").all_text_contents()


def scale(page):
    return page.evaluate("planMap.view.scale")


def test_users_text_stays_text_and_the_wheel_zooms(opened):
    page = opened(PROBLEM)
    assert f"<b>{LABEL}" in page.text_content("#legend")
    page.select_option("#scenario", label="flows in night")
    page.mouse.move(*pixel(page, LABEL, "=quay"))
    assert details(page)[1].items() >= {"flow": "2 towards =quay", "loading": "20%"}.items()
    before = scale(page)
    page.mouse.wheel(0, -300)
    page.wait_for_function(f"() => planMap.view.scale > {before}")
    page.get_by_role("button", name="build", exact=True).click()
    assert column(page) == [f"{LABEL} to =quay"]
    assert (page.title(), page.locator("img, b").count()) == (LABEL, 0)


def test_the_details_are_of_the_built_line_under_the_pointer(opened):
    problem = rnd.design.geometric(40, 3, 0.5, seed=1)
    page, edges = opened(problem, result := rnd.solve(problem, method="constructive")), problem.network.edges
    long = [edge for edge, (u, v) in enumerate(edges) if np.hypot(*np.subtract(pixel(page, u), pixel(page, v))) > 30]
    built = [edge for edge in long if result.solution.capacity[edge]]
    assert len(built) > 15
    for edge in built:
        page.mouse.move(*pixel(page, *edges[edge], share=0.43))
        assert details(page)[0] == ["{} to {}".format(*edges[edge])]
    x, y = np.subtract(
        pixel(page, *edges[built[-1]], 0.43), [(box := page.locator("#map").bounding_box())["x"], box["y"]]
    )
    assert page.evaluate(f"byId('highlight').getContext('2d').getImageData({x}, {y}, 1, 1).data[3]") > 0


def test_a_built_line_is_preferred_and_the_opening_view_fits_it(opened):
    places = [(0, 0), (100, 0), (100, 1), (3000, 0)]
    network = rnd.Network([("a", "c"), ("a", "b"), ("b", "far")], ["a", "b", "c", "far"], places)
    page = opened(rnd.Design(network, 1, [{"a": 3, "b": -3}]))
    assert pixel(page, "b")[0] - pixel(page, "a")[0] > 300
    page.mouse.move(*pixel(page, "a", "c", 0.3))
    assert details(page)[0] == ["a to b"]
    page.get_by_role("button", name="Fit all").click()
    page.mouse.move(*pixel(page, "b", "far"))
    assert details(page) == (["b to far"], {"capacity": "none: it is not built"})
    page.select_option("#scenario", label="flows in scenario 1")
    assert "bought to fit" in page.text_content("#legend")
    assert "over 90%" not in page.text_content("#legend")


def test_a_site_follows_the_scenario_and_a_reinforced_line_adds_up(opened):
    page = opened(FARM)
    for scenario, expected in (
        ("what to build", {"peak output": "28.8"}),
        ("flows in calm", {"gives": "7.2", "available": "14.5"}),
        ("flows in gale", {"gives": "28.8"}),
    ):
        page.select_option("#scenario", label=scenario)
        page.mouse.click(*pixel(page, "hill"))
        assert details(page)[1].items() >= expected.items()
    page.select_option("#scenario", index=0)
    page.mouse.move(*pixel(page, "hill", "Zürich"))
    assert details(page)[1] == {
        **{"exists": "20", "added": "20 (1 × 20)", "capacity": "40"},
        **{"peak flow": "28.8", "peak loading": "72%", "spend": "1,500"},
    }


def test_on_a_phone_a_tap_shows_details_a_pinch_zooms_and_the_spend_is_in_sight(opened):
    page = opened(FARM, **PHONE)
    page.locator("#map").scroll_into_view_if_needed()
    x, y = pixel(page, "hill", "Zürich")
    page.touchscreen.tap(x, y + 8)
    panel = page.locator("#details").bounding_box()
    assert details(page)[0] == ["hill to Zürich"]
    assert pixel(page, "hill", "Zürich")[1] < panel["y"] < panel["y"] + panel["height"] <= 668
    page.get_by_role("button", name="Close").tap()
    (x, y), before, session = pixel(page, "Zürich"), scale(page), page.context.new_cdp_session(page)
    for kind, reach in (("touchStart", 20), ("touchMove", 40), ("touchMove", 60), ("touchEnd", 0)):
        fingers = [{"x": x + side * reach, "y": y, "id": side + 1} for side in (-1, 1) if reach]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    assert scale(page) == pytest.approx(3 * before, rel=0.02)
    assert page.locator("#details").is_hidden()
    for table in ("materials", "build"):
        page.get_by_role("button", name=table, exact=True).dispatch_event("click")
        spend = page.locator("th", has_text="spend").bounding_box()
        assert spend["x"] + spend["width"] <= page.evaluate("document.documentElement.scrollWidth") == 375


def test_tables_sort_filter_by_what_they_show_and_lead_to_the_map(opened):
    page = opened(FARM)
    page.get_by_role("button", name="build", exact=True).click()
    for order in (["1,500", "29"], ["29", "1,500"]):
        page.get_by_role("button", name="spend").click()
        assert column(page, 2) == order
    for text in ("1,500", "1500", "72%", "zurich", "hill to Z", "hill 1,500"):
        page.fill("#filter", text)
        assert column(page) == ["hill to Zürich"]
    page.fill("#filter", "port")
    assert page.text_content("#count") == "No row of this table has “port”. It is found in: not served."
    page.get_by_role("button", name="not served", exact=True).click()
    page.get_by_role("cell", name="port").click()
    assert details(page) == (["port"], {"takes": "at most 1", "not served": "at most 1"})
    box = page.locator("#map").bounding_box()
    assert pixel(page, "port") == pytest.approx([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2], abs=2)


def test_numbers_are_short_and_have_their_units(opened, tmp_path):
    (tmp_path / "e.csv").write_text("source,target,cost (EUR/MW),id\na,b,1234.5678,1998\n")
    (tmp_path / "s.csv").write_text("node,peak (MW)\na,2.123456\nb,-2.123456\n")
    page = opened(rnd.read(tmp_path / "e.csv", problem="design", scenarios=tmp_path / "s.csv"))
    page.get_by_role("button", name="build", exact=True).click()
    assert page.locator("th").all_text_contents()[1:4] == ["spend (EUR)", "added (MW)", "peak flow (MW)"]
    assert page.locator("td").all_text_contents() == ["a to b", "3,704", "3", "2.12", "71%", "1998"]
    assert page.locator("#headline dd").first.text_content() == "3,704 EUR"


def test_sets_and_traffic_are_described_and_a_route_leads_to_its_path(opened):
    page = opened(rnd.Design(FARM.network, 1, [{"port": -5}], supply={"hill": 9}, deviation="20%", budget=1))
    page.mouse.move(*pixel(page, "port"))
    assert details(page)[1] == {"takes": "5", "may deviate by": "1"}
    assert "any 1 of the nodes" in page.text_content("#headline")
    page = opened(rnd.Design(FARM.network, 1, traffic=[{("hill", "Zürich"): 1}, {("port", "hill"): 4}]))
    page.get_by_role("button", name="routes").click()
    page.get_by_role("cell", name="port > Zürich > hill").click()
    assert (page.input_value("#scenario"), page.evaluate("planMap.pinned.assets")) == ("1", [1, 0])
    page.mouse.move(*pixel(page, "port"))
    assert details(page)[1] == {"sends": "4"}


def test_a_page_with_no_plan_says_why_and_one_with_nothing_to_build_says_so(opened):
    assert "proved that none exists" in opened(replace(PROBLEM, limit=5)).text_content("#headline")
    page = opened(replace(PROBLEM, existing=9))
    page.get_by_role("button", name="build", exact=True).click()
    assert "Nothing new." in page.text_content("#headline")
    assert page.text_content("#count") == "This table has no rows."
