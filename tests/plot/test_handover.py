"""The workbook, and the sentences that it shares with the web page."""

from dataclasses import replace

import openpyxl
import pytest

import rnd
from rnd.design import Module
from rnd.design.analysis.diagnosis.operating import purchases_of
from rnd.io.tables.solutions.summary import in_words
from rnd.io.tables.solutions.writing import planner_table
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


def words_of(problem, result):
    solution = getattr(result, "solution", result)
    return in_words(problem, result, solution, planner_table(problem, solution))


def test_the_summary_begins_in_words(tmp_path):
    assert list(sheets_of(PROBLEM, tmp_path / "plan.xlsx")["summary"].values)[1:5] == [
        ("total cost", "2,007"),
        ("what is built", "New capacity on 1 of 1 route, for 2,007."),
        ("demand", "All of it is served in each of the 2 scenarios."),
        ("how good", "This plan is proved to be the cheapest possible."),
    ]


def test_the_words_give_running_costs_and_what_is_not_served():
    problem = rnd.Design(
        rnd.Network([("dam", "town")]),
        1,
        [{"town": -4}, {"town": -10}],
        limit=6,
        sites=[{"name": "turbine", "node": "dam", "cost": 2, "flow_cost": 1}],
        shortfall_cost=50,
        weight=[3, 1],
    )
    result = rnd.solve(problem)
    for given in (result, purchases_of(result.solution)):
        words = words_of(problem, given)
        assert (words["total cost"], words["what is built"]) == (
            "236",
            "New capacity on 1 of 1 route and at 1 of 1 site, for 18.",
        )
        assert words["what is run"].startswith("Running costs are 218, of which 200 is the price of demand not served.")
        assert words["demand"] == "Some is not served, at 1 place and in 1 of 2 scenarios: at most 4, in scenario 2."
    assert "not known how much cheaper" in words["how good"]


def test_the_words_claim_no_more_than_is_proved():
    result = replace(rnd.solve(PROBLEM), status=rnd.Status.FEASIBLE)
    assert words_of(PROBLEM, replace(result, bound=1006))["how good"].endswith("save more than 1,010 (50%).")
    assert "not known" in words_of(PROBLEM, replace(result, bound=0))["how good"]
    stuck = replace(PROBLEM, limit=5)
    assert words_of(stuck, rnd.solve(stuck))["no plan"].startswith("It is proved that none exists. The reason: ")
    nothing = replace(result, status=rnd.Status.UNKNOWN, solution=None, objective=None)
    assert words_of(PROBLEM, nothing) == {"no plan": "None was found in the time."}
