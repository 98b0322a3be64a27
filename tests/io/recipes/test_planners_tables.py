"""Tables that could be misread, each with what it means."""

import io
import re
import warnings
import zipfile

import openpyxl
import pandas
import pytest

import rnd
from rnd.io.recipes.units import factor, parsed
from tests.io.test_formats import saved
from tests.io.test_meaning import workbook

CLEAN = {
    "path": "from,to,length,fixed_cost,existing\nA,B,3,10,2\nB,C,2,10,\nA,C,4,20,\n",
    "modules": "name,capacity,cost\nthin,5,30\nthick,18,70\n",
    "demand": "hour,B,C\nwinter,8,4\nsummer,3,9\n",
    "supply": "node,most\nA,500\n",
}


def read(**changes):
    """The problem, and its warnings."""
    given = {key: io.StringIO(value) if isinstance(value, str) else value for key, value in (CLEAN | changes).items()}
    with warnings.catch_warnings(record=True, action="always") as caught:
        problem = rnd.read(problem="design", **given, format=None if hasattr(given["path"], "suffix") else "csv")
    return problem, " ".join(str(warning.message) for warning in caught)


def content(problem):
    fields = (problem.balances, problem.supply, problem.existing, problem.fixed_cost)
    return problem.network.edges, problem.modules, [values.tolist() for values in fields]


@pytest.mark.parametrize(
    ("role", "text", "doubt"),
    [
        ("path", ",,Length,Fixed cost,Existing\nFrom,To,(km),(EUR),(MW)\nA,B,3,10,2\nB,C,2,10,-\nA,C,4,20,-\n", ""),
        (
            "path",
            "from_id,to_id,from_name,to_name,km,fixed_cost,existing\n1,2,A,B,3,10,2\n2,3,B,C,2,10,\n1,3,A,C,4,20,\n",
            "",
        ),
        (
            "path",
            "from,to,length,fixed_cost,existing\nNorth side\nA,B,3 km,10,2\nB,C,2000 m,10,\nA,C,4 km,20,\n",
            "line 2",
        ),
        ("path", CLEAN["path"].replace("existing", "existing,status") + "A,C,1,1,9,retired\n", ""),
        (
            "path",
            "from,to,length,fixed_cost,existing,capacity\nA,B,3,10,1,2\nB,C,2,10,0,7\nA,C,4,20,0,\n",
            "existing=capacity",
        ),
        ("modules", "Type,Size (mm2),Rating (MW),Cost (EUR/km)\nthin,95,5,30\nthick,300,18,70\n", "'Size (mm2)'"),
        ("modules", "name;capacity;cost\nthin;5;30,000\nthick;18;70,000\n", "'30,000'"),
        ("demand", "node,Demand (MW),\n,winter,summer\nB,8,3\nC,4,9\n", ""),
        ("demand", "hour,b,Load C [MW]\nwinter,8,4\nsummer,3,9\n", "'b' is read as the node 'B'"),
        ("demand", "ID,Name,winter,summer\n101,B,8,3\n102,C,4,9\nSource: a forecast, 2025\n", ""),
        ("demand", "node,winter,summer,All,Foo\nB,8,3,11,900\nC,4,9,13,70\n", "'Foo' is passed over"),
        ("demand", "node,winter,regatta\nB,8,3\nC,4,9\n", "'regatta' is read as a scenario"),
        ("demand", "node,season,demand,unit\nB,winter,8,MW\nB,summer,3000,kW\nC,winter,4,MW\nC,summer,9,MW\n", ""),
        ("supply", "name,bus,p_nom,marginal_cost\ng1,A,300,10\ng2,A,200,20\n", "'marginal_cost'"),
        ("supply", "bus,p_mw,max_p_mw,in_service\nA,100,500,True\nB,9,9,False\n", "'p_mw'"),
        ("supply", "node,supply_summer,supply_winter\nA,500,500\n", ""),
    ],
)
def test_a_table_means_what_the_clean_one_does(role, text, doubt):
    problem, said = read(**{role: text})
    assert (content(problem), doubt in said, bool(said)) == (content(read()[0]), True, bool(doubt))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"path": "from,to,length,fixed_cost (USD),cost (EUR)\nA,B,3,1,2\nB,C,2,1,1\n"},
            "in EUR, and other prices are in USD",
        ),
        (
            {"path": "from,to,length,existing (t/h)\nA,B,3,1\n", "demand": "node,demand (MW)\nB,1\n"},
            "MW cannot be converted to t/h",
        ),
        ({"path": "from,to,cost (EUR/km)\nA,B,3\nB,C,2\n"}, "a price by length, and the edges have no length"),
        ({"modules": "capacity,material cost,labour cost\n5,20,10\n"}, "--column 'module_cost=labour cost'"),
        ({"demand": "node,Voltage\nB,11\n"}, "no column of amounts"),
        ({"demand": "hour,B,D\nwinter,8,4\n"}, "unknown node 'D'"),
        ({"outages": "scenario,from,to\nspring,A,B\n"}, "line 2: there is no scenario 'spring'"),
        ({"outages": "scenario,from,to\nwinter,A,A\n"}, "line 2: there is no edge between 'A'"),
        ({"columns": {"demand": "wnter"}}, "no table has a column 'wnter'"),
    ],
)
def test_what_cannot_be_settled_is_refused(changes, message):
    with pytest.raises(rnd.InputError, match=message):
        read(**changes)


def test_a_table_of_outages_may_be_empty():
    edges = "id,from,to,length\nL1,A,B,3\nL2,B,C,2\n"
    for outages in ("line,scenario\n", "from,to,scenario\n"):
        assert read(path=edges, outages=outages) == read(path=edges)


def test_a_table_with_only_one_of_the_scenarios_is_doubted():
    assert "only the scenario 'winter'" in read(supply="node,winter\nA,500\n")[1]


def test_a_unit_in_wide_brackets_counts_and_a_strange_one_is_doubted():
    edges = "from,to,length {},fixed_cost,existing\nA,B,3000,10,2\nB,C,2000,10,\nA,C,4000,20,\n"
    modules = CLEAN["modules"].replace("cost", "cost (EUR/km)")
    assert content(read(path=edges.format("（m）"), modules=modules)[0]) == content(read()[0])
    assert "no known unit" in read(path=edges.format("(ells)").replace("000", ""), modules=modules)[1]


@pytest.mark.parametrize("twin", ["C.", "Ｃ", "c"])
def test_a_node_that_is_nearly_another_is_doubted(twin):
    assert "differ only" in read(path=CLEAN["path"].replace("A,C", f"A,{twin}"))[1]


def test_headings_may_stand_over_a_row_a_scenario():
    assert content(read(demand="When,Towns,Towns\n" + CLEAN["demand"])[0]) == content(read()[0])


def test_the_user_names_scenarios_and_silences_columns():
    demand = "node,height,Foo,kV\nB,3,8,11\nC,9,4,33\n"
    problem, said = read(demand=demand, columns={"demand": ["Foo", "height"], "ignored": "kV"})
    assert (content(problem), said) == (content(read()[0]), "")


def test_sectors_and_customers_add_up_and_one_table_may_have_demand_and_supply():
    for demand in (
        "node,domestic,industrial,Total\nB,5,3,8\nC,1,3,4\n",
        "node,type,demand\nB,home,4\nB,shop,4\nC,home,2\nC,shop,2\n",
    ):
        assert read(demand=demand)[0].balances.tolist() == [[0, -8, -4]]
    problem, said = read(demand="bus,gen_max,load\nA,9,0\nB,0,5\n", supply=None)
    assert (problem.balances.tolist(), problem.supply.tolist(), said) == ([[0, -5, 0]], [[9, 0, 0]], "")


@pytest.mark.parametrize(
    "changes",
    [
        {"path": "from,to,length,outages\nA,B,3,winter; Summer\nB,C,2,\nA,C,4,summer\n"},
        {"outages": "hour,from,to\nwinter,B,A\nsummer,A,B\nsummer,A,C\n"},
        {
            "path": "id,from,to,length\nL1,A,B,3\nL2,B,C,2\nL3,A,C,4\n",
            "outages": "line,scenario\nL1,winter\nL1,summer\nL3,summer\n",
        },
    ],
)
def test_outages_come_in_a_column_or_a_table(changes):
    assert read(**changes)[0].outages == ((0,), (0, 2))


@pytest.mark.parametrize(
    ("text", "wanted", "times"),
    [
        ("kW", "MW", 1e-3),
        ("Gbps", "Mbit/s", 1e3),
        ("m³/h", "l/s", 1 / 3.6),
        ("miles", "km", 1.609344),
        ("t/day", "kg/h", 1000 / 24),
    ],
)
def test_units_are_converted(text, wanted, times):
    assert factor(parsed(text).amount, parsed(wanted).amount) == pytest.approx(times, 1e-12)


def test_prices_follow_their_units_and_outputs_name_them():
    edges = "from,to,length (m),cost (k€/MW/km),fixed_cost (EUR),existing (kW)\nA,B,500,2,7,1500\n"
    problem, _ = read(path=edges, modules=None, demand="node,demand (kW)\nB,2500\n", supply="node,most (MW)\nA,9\n")
    assert (problem.cost[0], problem.fixed_cost[0], problem.existing[0], problem.balances.min()) == (1000, 7, 1.5, -2.5)
    result = rnd.solve(problem)
    assert (result.objective, result.details["units"]) == (1007, {"amount": "MW", "money": "EUR"})
    assert rnd.to_pandas(problem, result).loc[0, ["capacity", "amount_unit", "money_unit"]].tolist() == [1, "MW", "EUR"]


def test_units_that_dwarf_the_demand_get_a_warning_and_a_remedy():
    small = {"path": "from,to,cost\nA,B,10\n", "modules": None, "demand": "node,demand\nB,0.06\n"}
    assert "--unit 0.001" in read(**small)[1]
    problem, said = read(**small, unit=0.001)
    assert (rnd.solve(problem).objective, said) == (pytest.approx(0.6), "")


def test_a_workbook_is_read_whatever_its_sheets_are_called(tmp_path):
    nothing = dict.fromkeys(("modules", "demand", "supply"))
    unnamed = {f"Sheet{number}": text for number, text in enumerate(CLEAN.values())}
    assert content(read(path=workbook(tmp_path, **unnamed), **nothing)[0]) == content(read()[0])
    sheets = {"Routes": CLEAN["path"], "Cables": CLEAN["modules"], "Load": CLEAN["demand"]}
    problem, said = read(
        path=workbook(tmp_path, **sheets, Nodes="node,x,y,supply\nA,0,0,500\nB,1,0,\nC,0,1,\n"), **nothing
    )
    assert (content(problem), problem.network.coordinates[1].tolist(), said) == (content(read()[0]), [1, 0], "")


def rewritten(path, change):
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(copy := path.with_name("copy.xlsx"), "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return copy


def test_merged_cells_strict_workbooks_and_formulas_that_were_never_computed(tmp_path):
    book = openpyxl.load_workbook(path := workbook(tmp_path, Demand=CLEAN["demand"]))
    book.active.merge_cells("C2:C3")
    book.save(path)
    usual, strict = b"schemas.openxmlformats.org/spreadsheetml/2006/main", b"purl.oclc.org/ooxml/spreadsheetml/main"
    problem, said = read(demand=rewritten(path, lambda data: data.replace(usual, strict)))
    assert (problem.balances[:, 2].tolist(), "C2:C3 are merged" in said) == ([-4, -4], True)
    book.active["B2"], book.calculation.fullCalcOnLoad = "=2*4", True
    book.save(path)
    with pytest.raises(rnd.InputError, match="row 2: a formula has no stored result"):
        read(demand=rewritten(path, lambda data: re.sub(rb"</f><v\s*/>|</f><v></v>", b"</f><v>0</v>", data)))


def test_stress_takes_what_read_takes(tmp_path):
    edges = "from,to,cost (EUR/MW)\nA,B,1\n"
    problem, _ = read(path=edges, modules=None, demand="node,demand (MW)\nB,8\n")
    result, frame = rnd.solve(problem), pandas.DataFrame({"B": [12, 3]}, index=["winter", "summer"])
    tables = [
        frame,
        frame.T,
        -frame,
        {"winter": {"B": 12}, "summer": {"B": 3}},
        io.StringIO("node,winter (kW),summer (kW)\nB,12000,3000\n"),
    ]
    for table in [*tables, saved(tmp_path, "more.csv", "hour,bus,load\nwinter,B,12\nsummer,B,3\n")]:
        assert [each.missing for each in rnd.design.stress_test(problem, result, table)] == [4, 0]
    supply = io.StringIO("node,summer,winter\nA,1,20\n")
    assert [each.missing for each in rnd.design.stress_test(problem, result, frame, supply=supply)] == [4, 2]


@pytest.mark.parametrize("cost", ["", "9"])
def test_a_plan_whose_cable_was_edited_away_is_not_passed(tmp_path, cli, cost):
    saved(tmp_path, "e.csv", f"source,target,cost,module_5\na,b,{cost},30\n")
    scenarios = saved(tmp_path, "s.csv", "node,day\na,5\nb,-5\n")
    problem = rnd.read(tmp_path / "e.csv", problem="design", scenarios=scenarios)
    plan = rnd.to_pandas(problem, rnd.solve(problem))
    ax = rnd.plot.network(problem, rnd.read_solution(problem, plan), scenario="day")
    assert "5" in [text.get_text() for text in ax.texts]
    plan.assign(modules_5=0).to_csv(tmp_path / "plan.csv")
    done = cli("stress", "e.csv", "plan.csv", "--problem", "design", "--scenarios", "s.csv")
    assert (done.returncode, "gets a capacity of 5" in done.stderr) == (2, True)
