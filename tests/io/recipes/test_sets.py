"""Uncertainty sets in tables, recipes, objects and a plan's outputs."""

import warnings

import networkx
import openpyxl
import pandas
import pytest

import rnd
from tests.samples import SETS

STAR = rnd.Network([("p", "h"), ("h", "a"), ("h", "b")])
FORECAST = {"demand": "node,demand\na,4\nb,2\n", "supply": "node,supply\np,99\n"}


@pytest.fixture
def read(tmp_path):
    def read(tables, **options):
        for role, text in ({"edges": "source,target,cost\np,h,10\nh,a,1\nh,b,1\n"} | tables).items():
            (tmp_path / f"{role}.csv").write_text(text)
        files = {role: tmp_path / f"{role}.csv" for role in tables}
        problem = rnd.read(tmp_path / "edges.csv", problem="design", save_recipe=tmp_path / "r.toml", **files | options)
        with warnings.catch_warnings(action="ignore"):
            assert rnd.read(tmp_path / "r.toml") == problem
        return problem

    return read


@pytest.mark.parametrize(
    "table",
    [
        "node,deviation\na,2\nb,1\n",
        "Town;Extra\na;2,0\nb;1,0\n",
        "a,b\n2,1\n",
        "node,deviation\na,50%\nb,50 %\n",
        "node,deviation (%)\na,50\nb,50\n",
    ],
)
def test_a_deviation_may_have_any_shape_of_a_demand_or_be_in_per_cent(read, table):
    problem = read(FORECAST | {"deviation": table}, budget=1, strict=True)
    assert (problem.deviation.tolist(), problem.budget) == ([[0, 0, 2, 1]], (1,))


def test_a_share_goes_for_every_scenario_and_a_table_is_matched_by_name(read):
    seasons = FORECAST | {"demand": "node,winter,summer\na,4,2\nb,2,1\n"}
    assert read(seasons, deviation="12,5 %").deviation[:, 2:].tolist() == [[0.5, 0.25], [0.25, 0.125]]
    assert read(seasons | {"deviation": "node,summer,winter\na,1,3\n"}).deviation[:, 2].tolist() == [3, 1]


def test_a_deviation_with_no_amounts_is_a_doubt(read):
    with pytest.warns(rnd.RndWarning, match="deviation.csv.*the deviations are all 0"):
        assert read(FORECAST | {"deviation": "node,deviation\na,\n"}).deviation is None


def test_units_are_converted(read):
    tables = {"demand": "node,demand (MW)\na,4\n", "supply": "node,supply (MW)\np,9\n"}
    with pytest.warns(rnd.RndWarning, match="the price of one MW"):
        assert read(tables | {"deviation": "node,deviation (kW)\na,500\n"}).deviation.max() == 0.5


def test_one_table_may_serve_as_the_demand_and_the_deviation(read, tmp_path):
    tables = FORECAST | {"demand": "node,demand,deviation\na,4,2\nb,2,1\n"}
    problem = read(tables, deviation=tmp_path / "demand.csv", strict=True)
    assert (problem.balances.tolist(), problem.deviation.tolist()) == ([[0, 0, -4, -2]], [[0, 0, 2, 1]])


def test_a_column_beside_the_demand_is_a_deviation_only_by_the_users_word(read):
    tables = FORECAST | {"demand": "node,demand,deviation\na,4,2\nb,2,1\n"}
    with pytest.warns(rnd.RndWarning, match="'deviation' is passed over.*--column 'deviation="):
        assert read(tables).deviation is None
    assert read(tables, columns={"deviation": "deviation"}, strict=True).deviation.tolist() == [[0, 0, 2, 1]]


@pytest.mark.parametrize(
    "table",
    [
        "node,low,high\np,0,5\na,-3,1\n",
        "Site,Max,Min\np,5,\na,1,-3\n",
        "scenario,node,lower,upper\nall,p,0,5\nall,a,-3,1\n",
    ],
)
def test_a_range_needs_no_other_table(read, table):
    assert read({"range": table}, strict=True).range.tolist() == [[[0, 5], [0, 0], [-3, 1], [0, 0]]]


@pytest.mark.parametrize(
    ("tables", "text"),
    [
        ({"range": "node,low\na,1\n"}, "range.csv.*needs the columns 'node', 'low' and 'high'"),
        ({"range": "node,low,high\na,2,1\n"}, r"range.csv.*\['a'\]: its low of 2 is above its high of 1"),
        (FORECAST | {"deviation": "node,deviation\na,-1\n"}, "deviation.csv.*line 2.*negative"),
        (FORECAST | {"deviation": "node,deviation\na,1\nz,1\n"}, "deviation.csv.*line 3.*'z'"),
        (FORECAST | {"deviation": "node,deviation\na,10%\nb,1\n"}, "mixes percentages and amounts"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(read, tables, text):
    with pytest.raises(rnd.InputError, match=text):
        read(tables)


@pytest.mark.parametrize("ending", ["json", "xlsx", "graphml", "gml"])
@pytest.mark.parametrize("problem", [SETS, rnd.design.hose(8), rnd.design.budgeted(8)], ids=["mixed", "hose", "budget"])
def test_sets_survive_a_file(tmp_path, problem, ending):
    rnd.write(problem, tmp_path / f"sets.{ending}")
    again = rnd.read(tmp_path / f"sets.{ending}", strict=True)
    for key in ("balances", "supply", "deviation", "budget", "range"):
        assert str(getattr(again, key)) == str(getattr(problem, key))


def test_objects_take_sets():
    edges = pandas.DataFrame({"source": ["a"], "target": ["b"], "cost": [3]})
    ends = pandas.DataFrame({"low": [-1, -2], "high": [2, 2]}, index=["a", "b"])
    problems = [
        rnd.from_pandas("design", edges, range=ends),
        rnd.from_pandas("design", edges, range={"a": (-1, 2), "b": (-2, 2)}),
        rnd.from_networkx("design", networkx.Graph([("a", "b", {"cost": 3})]), supply={"a": 5}, deviation={"b": 2}),
        rnd.Design(rnd.Network([("a", "b")]), 3, range=ends),
    ]
    assert [rnd.solve(problem).objective for problem in problems] == [6] * 4


def test_an_earlier_version_cannot_have_a_set(tmp_path):
    rnd.write(SETS, path := tmp_path / "sets.json")
    path.write_text(path.read_text().replace('"version": 4', '"version": 3'))
    with pytest.raises(rnd.InputError, match="there is a key 'deviation', and version 3 does not have that"):
        rnd.read(path)


def test_the_commands_name_members_and_hand_a_plan_over(cli, tmp_path):
    problem = rnd.Design(STAR, [10, 1, 1], [{"a": -4, "b": -2}], supply={"p": 99})
    rnd.write(problem, tmp_path / "towns.json")
    sets = ["--deviation", "50%", "--budget", "1"]
    assert cli("solve", "towns.json", *sets, "-o", "plan.xlsx", "-o", "plan.html", "--plot", "plan.png").returncode == 0
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert dict(book["summary"].values)["proved to serve"] == "the demand with any 1 of the nodes deviating at once"
    assert list(book["worst cases"].values)[1][1] == "'a' takes 2 more"
    assert "unserved in 1 when 'a' takes 2 more" in " ".join(
        cli("explain", "towns.json", "plan.xlsx", *sets).stdout.split()
    )
    stressed = cli("stress", "towns.json", "plan.xlsx", *sets[:3], "2", "-o", "stress.csv")
    assert stressed.returncode == 3
    assert "'a' takes 2 more and 'b' takes 1 more" in (tmp_path / "stress.csv").read_text()
