"""Planners' fields in every format and object that holds them."""

import csv
import dataclasses
import io
import json
import warnings

import igraph
import networkx
import numpy as np
import pandas
import pytest

import rnd
from rnd.design import Module, cables
from tests.design.plan_oracle import random_plan
from tests.io.test_formats import NATIVE, saved

FILES = {
    "lines.csv": "source,target,length,fixed_cost,existing,directed\nmill,town,2,10,,\ntown,farm,3,5,1.5,yes\n",
    "modules.csv": "name,capacity,cost\nthin,4,1\nthick,12.5,2.5\n",
    "demand.csv": "node,day,night\ntown,6.5,2\nfarm,3,4.25\n",
    "supply.csv": "node,night,day\nmill,8,20\nfarm,,1\n",
    "nodes.csv": "node,x,y\nfarm,2,0\nmill,0,0\ntown,1,1\n",
}
PROBLEM = rnd.Design(
    rnd.Network([("mill", "town"), ("town", "farm")], ["mill", "town", "farm"], [[0, 0], [1, 1], [2, 0]]),
    balances=[{"town": -6.5, "farm": -3}, {"town": -2, "farm": -4.25}],
    supply=[{"mill": 20, "farm": 1}, {"mill": 8}],
    modules=[[Module(4, far, "thin"), Module(12.5, 2.5 * far, "thick")] for far in (2, 3)],
    fixed_cost=[10, 5],
    existing=[0, 1.5],
    directed=[False, True],
    scenario_names=["day", "night"],
)
ROLES = ("modules", "demand", "supply", "nodes")
OPTIONS = ["--problem", "design", *(word for role in ROLES for word in (f"--{role}", f"{role}.csv"))]


def read(tmp_path, options=None, **changes):
    for name, text in FILES.items():
        saved(tmp_path, name, changes.get(name.removesuffix(".csv"), text))
    tables = {role: tmp_path / f"{role}.csv" for role in ROLES} | (options or {})
    return dataclasses.replace(rnd.read(tmp_path / "lines.csv", problem="design", **tables), name=None)


def frames():
    return {name.removesuffix(".csv"): pandas.read_csv(io.StringIO(text)) for name, text in FILES.items()}


@pytest.mark.parametrize(
    "demand",
    [
        FILES["demand.csv"],
        "scenario,farm,town\nday,3,6.5\nnight,4.25,2\n",
        ",town,farm\nday,6.5,3\nnight,2,4.25\n",
        "period;Bus;MW\nday;town;6,5\nday;farm;3\nnight;farm;4,25\nnight;town;2\n",
        "node,scenario,demand\ntown,day,6.5\nfarm,day,3\ntown,night,2\nfarm,night,4.25\n",
        "node,day,night\ntown,6.5,2\nfarm,3,4.25\nTotal,9.5,6.25\n",
    ],
)
def test_every_shape_of_table_gives_the_same_problem(tmp_path, demand):
    assert read(tmp_path, demand=demand) == PROBLEM


def test_times_match_however_they_are_written_and_one_supply_serves_all(tmp_path):
    demand = "time,town\n2030-01-01 00:00,1\n2030-01-01 01:00,2\n"
    problem = read(tmp_path, demand=demand, supply="time,mill\n2030-01-01T01:00:00,5\n2030-01-01T00:00:00,4\n")
    assert problem.supply[:, 0].tolist() == [4, 5]
    assert read(tmp_path, demand=demand, supply="node,most\nmill,7\n").supply[:, 0].tolist() == [7, 7]


def test_signed_balances_go_beside_demand_and_supply(tmp_path):
    signed = saved(tmp_path, "signed.csv", "hour,mill\nday,1\nnight,0.5\n")
    assert read(tmp_path, {"scenarios": signed}).balances.tolist() == [[1, -6.5, -3], [0.5, -2, -4.25]]


def test_a_column_for_each_module_size_is_empty_where_it_is_not_offered(tmp_path):
    lines = "source,target,cost,module_4,Module 12.5\nmill,town,,2,5\ntown,farm,1,,7.5\n"
    problem = read(tmp_path, {"modules": None, "directed": True}, lines=lines)
    assert problem.modules == ((Module(4, 2), Module(12.5, 5)), (Module(12.5, 7.5),))
    assert (problem.cost.tolist(), problem.directed.tolist()) == ([np.inf, 1], [True, True])


@pytest.mark.parametrize("header", ["max_mw", "toll_cost", "cable_40"])
def test_a_column_that_looks_like_a_field_is_not_passed_over_in_silence(tmp_path, header):
    with pytest.warns(rnd.RndWarning, match=f"{header}.* is passed over: .*(give --column|module_SIZE)"):
        read(tmp_path, lines=f"source,target,length,{header}\nmill,town,2,1\ntown,farm,3,1\n")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("modules", "thin,4", "thin,0", "modules.csv.*line 2.*size must be above 0"),
        ("modules", "12.5,2.5", "12.5,-2.5", "modules.csv.*line 3.*'cost'.*negative"),
        ("modules", "capacity", "kV", "modules.csv.*need one column 'capacity'"),
        ("lines", "3,5", "3,-5", "lines.csv.*line 3.*'fixed_cost'.*negative"),
        ("lines", "yes", "perhaps", "lines.csv.*line 3.*'directed'"),
        ("lines", "existing", "module_0", "lines.csv.*'module_0'.*size must be above 0"),
        ("supply", "farm", "form", "supply.csv.*line 3.*unknown node 'form'"),
        ("supply", "8,", "-8,", "supply.csv.*line 2.*'night'.*negative"),
        ("supply", "night", "dusk", "supply.csv.*'dusk' has no match in the demand"),
        ("demand", "4.25", "lots", "demand.csv.*line 3.*'night'"),
        ("nodes", "town", "mill", "nodes.csv.*line 4.*already in"),
    ],
)
def test_bad_input_names_the_file_the_row_and_the_cause(tmp_path, name, old, new, message):
    with pytest.raises(rnd.InputError, match=message):
        read(tmp_path, **{name: FILES[f"{name}.csv"].replace(old, new)})


def test_demand_alone_asks_for_the_supply(tmp_path):
    with pytest.raises(rnd.InputError, match="give the most that nodes can supply as --supply"):
        read(tmp_path, {"supply": None})


def test_frames_and_graphs_take_the_same_keywords():
    tables = frames()
    lines, tables["supply"] = tables.pop("lines").fillna({"existing": 0}), tables["supply"].fillna(0)
    assert rnd.from_pandas("design", lines, **tables) == PROBLEM
    by_hour = {role: tables[role].set_index("node").T for role in ("demand", "supply")}
    assert rnd.from_pandas("design", lines, **tables | by_hour) == PROBLEM
    graph, tables["directed"] = (
        networkx.from_pandas_edgelist(lines, edge_attr=True, create_using=networkx.DiGraph),
        False,
    )
    assert rnd.from_networkx("design", graph, **tables) == PROBLEM
    assert rnd.from_igraph("design", igraph.Graph.DataFrame(lines, use_vids=False), **tables) == PROBLEM


def test_a_directed_graph_is_two_way_unless_the_option_says_otherwise():
    graph = networkx.DiGraph([("a", "b", {"cost": 1})])
    with pytest.warns(rnd.RndWarning, match="--directed"):
        assert rnd.from_networkx("design", graph, [{"b": 1, "a": -1}]).directed is None
    assert rnd.from_networkx("design", graph, [{"b": 1, "a": -1}], directed=True).directed.all()
    assert rnd.from_matrix("design", [[0, 1], [2, 0]], [[1, -1]], directed=True).cost.tolist() == [1, 2]


@pytest.mark.parametrize("extension", ["json", "xlsx", "graphml", "gml"])
def test_problems_survive_a_round_trip(tmp_path, extension):
    for problem in [PROBLEM, cables(6, 2), *map(random_plan, range(12))]:
        rnd.write(problem, path := tmp_path / f"plan.{extension}")
        back = rnd.read(path)
        assert dataclasses.replace(back, name=problem.name) == problem


def test_problems_survive_graph_objects():
    for problem in [PROBLEM, *map(random_plan, range(12))]:
        best = rnd.solve(problem).objective
        for there, back in ((rnd.to_networkx, rnd.from_networkx), (rnd.to_igraph, rnd.from_igraph)):
            assert rnd.solve(back("design", there(problem))).objective == pytest.approx(best)


def test_only_what_needs_version_2_is_written_in_it(tmp_path, triangle):
    for problem, version in ((triangle, 1), (PROBLEM, 2), (dataclasses.replace(triangle, existing=0.5), 2)):
        result = rnd.solve(problem)
        for item, reader in ((problem, rnd.read), (result, rnd.read_result)):
            rnd.write(item, path := tmp_path / "x.json")
            assert (json.loads(path.read_text())["version"], reader(path)) == (version, item)


def test_a_version_1_file_with_newer_fields_is_told_the_remedy(tmp_path):
    rnd.write(PROBLEM, path := tmp_path / "x.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"version": 1}))
    with pytest.raises(rnd.InputError, match='set "version": 2'):
        rnd.read(path)


def test_sndlib_costs_are_read_in_full_only_on_request(tmp_path):
    path = saved(tmp_path, "net.txt", NATIVE.replace("0.00 ( 10.00 5.00", "7.00 ( 10.00 5.00").replace("14.0", "14.5"))
    with pytest.warns(rnd.RndWarning, match="--full-costs keeps both"):
        assert rnd.read(path).modules is None
    with warnings.catch_warnings(action="ignore"):
        problem = rnd.read(path, full_costs=True)
    assert problem.modules == ((Module(10, 30), Module(40, 80)), (Module(10, 5),), ())
    assert (problem.fixed_cost.tolist(), problem.balances.tolist()) == ([0, 7, 0], [[27.5, -14.5, -13]])
    assert rnd.solve(problem).objective == 30 + 7 + 5


def test_the_commands_plan_verify_stress_and_convert(tmp_path, cli):
    read(tmp_path)
    assert cli("solve", "lines.csv", *OPTIONS, "--output", "plan.csv", "--plot", "plan.svg").returncode == 0
    first, second = csv.DictReader(io.StringIO((tmp_path / "plan.csv").read_text(encoding="utf-8-sig")))
    columns = ("capacity", "modules_thin", "modules_thick", "spend_on_thick", "spend_fixed", "spend")
    assert [[row[key] for key in columns] for row in (first, second)] == [
        ["12.5", "0", "1", "5", "10", "15"],
        ["4", "1", "0", "0", "5", "8"],
    ]
    cli("convert", "lines.csv", *OPTIONS, "whole.json")
    cli("solve", "whole.json", "--output", "plan.json")
    assert cli("verify", "lines.csv", "plan.json", *OPTIONS).stdout == "verified: objective 23\n"
    saved(tmp_path, "frost.csv", "hour,town\nfrost,15\n")
    saved(tmp_path, "more.csv", "node,most\nmill,50\n")
    stressed = cli("stress", "whole.json", "plan.json", "frost.csv", "--new-supply", "more.csv")
    assert (stressed.returncode, "2.5" in stressed.stdout) == (3, True)
