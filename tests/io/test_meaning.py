"""What the user meant is what is read, and the account says so."""

import csv
import dataclasses
import io
import json
import re
import warnings

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import rnd
from rnd.design import DesignSolution, cables
from tests.io.benchmarks.test_steinlib import STAR
from tests.io.test_formats import MAX, MIN, NATIVE, saved
from tests.samples import SAMPLES

LINES = "source,target,cost\na,b,3\nb,c,2\na,c,4\n"
DAY = "node,day\na,2\nb,-2\n"
LINE = rnd.Network([("a", "b"), ("b", "c")])


def read(edges=LINES, scenarios=DAY, problem="design", **options):
    return rnd.read(io.StringIO(edges), problem=problem, scenarios=scenarios and io.StringIO(scenarios), **options)


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "Old" else "visible"
        for row in csv.reader(text.splitlines()):
            sheet.append([float(cell) if cell.lstrip("-").isdigit() else cell for cell in row])
    book.save(tmp_path / "w.xlsx")
    return tmp_path / "w.xlsx"


def test_the_account_has_what_was_used_and_what_was_not(tmp_path, cli):
    edges = saved(tmp_path, "e.csv", "Lines of 2030\nid,from,to,Price (EUR),owner\nL1,a,b,3,us\n")
    reading = rnd.read(edges, problem="design", scenarios=saved(tmp_path, "s.csv", DAY)).reading
    assert (reading.nodes, reading.edges, reading.scenarios) == (2, 1, 1)
    assert [entry[1:] for entry in reading.used][2:] == [
        ("column 'Price (EUR)'", "cost in EUR"),
        ("column 'day'", "balances"),
    ]
    assert [entry.part for entry in reading.passed_over] == ["line 1", "the column 'id'", "the column 'owner'"]
    options = ("e.csv", "--problem", "design", "--scenarios", "s.csv")
    assert (
        "read       2 nodes, 1 edge, 1 scenario, money in EUR; column 'from' as source" in cli("solve", *options).stdout
    )
    assert "passed over     the column 'owner': design has no field for it" in cli("info", *options).stdout


@pytest.mark.parametrize(
    ("problem", "header", "option"),
    [
        ("design", "Max MW", "--column 'limit=Max MW' or --column 'existing=Max MW'"),
        ("design", "limt", "--column 'limit=limt'"),
        ("design", "cost 2030", "--column 'fixed_cost=cost 2030'"),
        ("design", "lb", "design has no field"),
        ("minmax-flow", "TruckLimit", "--column 'capacity=TruckLimit'"),
        ("consistent-flow", "power", "consistent-flow has no field"),
    ],
)
def test_a_column_that_might_constrain_gets_a_warning(problem, header, option):
    with pytest.warns(rnd.RndWarning, match=f"'{header}' is passed over.*{option}"):
        read(f"source,target,cost,{header}\na,b,3,1\n", problem=problem)


@pytest.mark.parametrize("problem", ["design", "minmax-flow", "consistent-flow"])
def test_harmless_columns_cause_no_refusal_and_no_warning(problem):
    edges = "source,target,cost,line id,name,name,built,cost centre,\na,b,3,4,x,y,2020-01-31,north,see map\n"
    assert rnd.solve(read(edges, problem=problem)).objective == 6


def test_usual_names_stand_for_fields():
    flow = read("u,v,weight,lb,ub\na,b,3,1,5\n", problem="minmax-flow")
    assert (flow.costs.tolist(), flow.lower.tolist(), flow.capacity.tolist()) == ([[3]], [1], [5])
    bounds = read("u,v,lower_bound (reads),upper (reads)\na,b,1,5\n", None, "decomposition")
    assert (bounds.lower.tolist(), bounds.upper.tolist()) == ([[1]], [[5]])


@pytest.mark.parametrize(
    "table",
    [
        "node,demand\na,-2\nb,2\n",
        "node,Load (t)\na,-2\nb,2\n",
        "node,supply,demand\na,2,\nb,,2\n",
        "scenario,node,demand\nday,a,-2\nday,b,2\n",
        ",balance\na,2\nb,-2\n",
    ],
)
def test_demand_is_what_a_node_takes(table):
    assert read(scenarios=table, problem="minmax-flow").balance.tolist() == [2, -2, 0]


def test_a_demand_attribute_is_what_a_node_takes_but_a_scenario_may_have_that_name(tmp_path):
    graph = nx.DiGraph([("a", "b", {"weight": 3})])
    nx.set_node_attributes(graph, {"a": -2, "b": 2}, "demand")
    assert rnd.solve(rnd.from_networkx("minmax-flow", graph)).objective == nx.min_cost_flow_cost(graph)
    problem = rnd.ConsistentFlow(LINE, 1, [{"a": 1, "b": -1}] * 2, scenario_names=["demand", "total"], name="p")
    for name in ("p.xlsx", "p.gml"):
        rnd.write(problem, tmp_path / name)
        assert rnd.read(tmp_path / name) == problem
    with pytest.warns(rnd.RndWarning, match="scenario_names"):
        rnd.write(problem, tmp_path / "p.csv")
    copy = rnd.read(tmp_path / "p.csv", problem=problem.kind, scenarios=tmp_path / "p-scenarios.csv")
    assert copy.balances.tolist() == problem.balances.tolist()


@pytest.mark.parametrize(
    ("edges", "scenarios", "message", "count"),
    [
        (LINES, "node,day,night,Total\na,1,2,3\nb,-1,-2,-3\n", "'Total' is passed over", 2),
        (LINES, "node,day\n", "no rows", 1),
        (LINES + "A,b,1\n", DAY, "'a' and 'A' differ only in case", 1),
        ("source,target,cost,limit\na,b,1,\na,b,2,3\n", DAY, "line 2, column 'limit': a blank is read as unlimited", 1),
        ("source,target,cost\na,b,$1\na,b,€2\n", DAY, r"mixes \$ and €", 1),
        (LINES, "origin,destination,trips\na,b,5\nb,a,3\n", "25% of the traffic survives", 1),
        (LINES, ",a,b\na,0,5\nb,3,0\n", "25% of the traffic survives", 1),
    ],
)
def test_what_might_mislead_is_said(edges, scenarios, message, count):
    with warnings.catch_warnings(action="ignore"):
        problem = read(edges, scenarios)
    assert len(problem.balances) == count
    assert re.search(message, problem.reading.doubts[0])


def test_sheets_are_chosen_by_what_they_hold_or_by_name(tmp_path):
    sheets = {"Old": LINES.replace("3", "30"), "Notes": "see the map", "Sites": "node,x,y\na,0,1\nb,1,1\nc,2,1\n"}
    path = workbook(tmp_path, **sheets, Lines=LINES, Now=DAY, Later=DAY.replace("2", "5"))
    with pytest.warns(rnd.RndWarning, match="--sheet 'scenarios=Later'|'Old' is passed over: it is hidden"):
        problem = rnd.read(path, problem="design")
    assert (problem.cost[0], problem.balances.max(), problem.network.coordinates[2].tolist()) == (3, 2, [2, 1])
    named = rnd.read(path, problem="design", sheets={"edges": "Old", "scenarios": "later"})
    assert (named.cost[0], named.balances.max()) == (30, 5)
    with pytest.raises(rnd.InputError, match="there is no sheet 'Soon'"):
        rnd.read(path, problem="design", sheets={"scenarios": "Soon"})


def test_frames_and_open_files_stand_for_paths(tmp_path):
    edges, scenarios = (pd.read_csv(io.StringIO(text)) for text in (LINES, DAY))
    problem = rnd.read(edges, problem="design", scenarios=scenarios)
    assert problem == read() == rnd.read(io.BytesIO(LINES.encode("utf-16")), problem="design", scenarios=scenarios)
    with workbook(tmp_path, Lines=LINES, Day=DAY).open("rb") as file:
        assert dataclasses.replace(rnd.read(file, problem="design"), name=None) == problem
    result, text, table = rnd.solve(problem), io.StringIO(), io.StringIO()
    rnd.write(result, text)
    rnd.write_table(problem, result, table)
    assert rnd.read_result(io.StringIO(text.getvalue())) == result
    assert rnd.read_solution(problem, io.StringIO(table.getvalue())).capacity.tolist() == [2, 0, 0]


GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="c" attr.name="cost" attr.type="integer"><default>7</default></key><key id="l" for="node" attr.name="label"/>
<graph edgedefault="undirected"><node id="n0"><data key="l">a</data></node><node id="n1"><data key="l">b</data></node>
<edge source="n1" target="n0"/><edge source="n0" target="n1"><data key="c">3</data></edge></graph></graphml>"""
GML = """# a comment
graph [ node [ id 0 label "a" ] node [ id 1 label "b" graphics [ x 1 ] ]
 edge [ source 1 target 0 cost 7 ] edge [ source 0 target 1 cost 30e-1 ] directed 0 ]"""
NODE_LINK = json.dumps(
    {
        "graph": {"edge_default": {"cost": 7}},
        "nodes": [{"id": "a"}, {"id": "b"}],
        "links": [{"source": "b", "target": "a"}, {"source": "a", "target": "b", "cost": 3}],
    }
)


@pytest.mark.parametrize("text", [GRAPHML, GML, NODE_LINK])
def test_graph_files_follow_their_specifications(text):
    problem = read(text)
    assert (problem.network.edges, problem.cost.tolist()) == ([("b", "a"), ("a", "b")], [7, 3])


def test_nodes_go_by_the_names_that_the_other_inputs_use():
    assert read(GRAPHML, "node,day\nn0,1\nn1,-1\n").network.nodes == ("n0", "n1")
    twice = GML.replace("graph [", 'graph [ node [ id 2 label "x" ] node [ id 3 label "x" ]')
    with pytest.warns(rnd.RndWarning, match="several nodes have the label 'x'"):
        assert read(twice).network.nodes == ("x#2", "x#3", "a", "b")
    with pytest.raises(rnd.InputError, match="2 nodes have the label 'x'"):
        read(twice, "node,day\na,1\nx,-1\n")


def test_a_failure_flow_on_an_undirected_graph_needs_an_option():
    graph, ends = nx.Graph([("t", "s", {"capacity": 3})]), {"source": "s", "sink": "t"}
    with pytest.raises(rnd.InputError, match="give --two-way"):
        rnd.from_networkx("failure-flow", graph, **ends)
    assert rnd.solve(rnd.from_networkx("failure-flow", graph, directed=False, **ends)).objective == 3


def test_tntp_networks_trips_and_nodes(tmp_path):
    network = (
        "<NUMBER OF LINKS> 2\n<END OF METADATA>\n~ Init Term Cap Length Time ;\n1\t2\t9.5\t6\t4\t;\n2 1 9.5 6 5 ;\n"
    )
    trips = "<TOTAL OD FLOW> 8\nOrigin 1\n 1 : 0.0; 2 : 6.0;\nOrigin 2\n 1 : 2.0;\n"
    files = {"scenarios": ("t.tntp", trips), "nodes": ("n.tntp", "Node X Y ;\n1 0 0 ;\n2 5 0 ;\n")}
    with pytest.warns(rnd.RndWarning, match="50% of the traffic"):
        problem = rnd.read(
            saved(tmp_path, "net.tntp", network),
            problem="minmax-flow",
            **{role: saved(tmp_path, *file) for role, file in files.items()},
        )
    assert (problem.capacity.tolist(), rnd.solve(problem).objective, problem.network.coordinates[1, 0]) == (
        [9, 9],
        16,
        5,
    )
    assert rnd.solve(rnd.read(tmp_path / "net.tntp", problem="failure-flow", source=1, sink=2)).objective == 9.5


@pytest.mark.parametrize(("text", "name"), [(MIN, "min"), (MAX, "max"), (STAR, "stp"), (NATIVE, "sndlib")])
def test_the_content_tells_a_format_whose_extension_is_strange(tmp_path, text, name):
    with warnings.catch_warnings(action="ignore"):
        problems = [rnd.read(saved(tmp_path, f"g.{ending}", text)) for ending in ("dat", "txt")]
        assert problems[0] == problems[1] == rnd.read(saved(tmp_path, "g.csv", text), format=name)
    with pytest.raises(rnd.InputError, match="give --format"):
        rnd.read(saved(tmp_path, "g.dat", "hello"))


def test_comments_offsets_and_routing_units():
    with pytest.warns(rnd.RndWarning, match="add its fixed cost of 100"):
        problem = rnd.read(io.StringIO(STAR.replace("\n", " # x\n").replace("EOF", "SECTION Presolve\nFixed 100\nEOF")))
    assert problem.cost.tolist() == rnd.read(io.StringIO(STAR)).cost.tolist()
    with pytest.warns(rnd.RndWarning, match="in which 100% of the traffic"):
        problem = rnd.read(io.StringIO(NATIVE.replace("1 14.0 UNLIMITED", "2 14.0 UNLIMITED#twice")))
    assert problem.balances.tolist() == [[41, -28, -13]]
    assert rnd.read(io.StringIO(MAX.replace("1 2 5", "1 2 -1"))).capacity[0] == np.inf


def test_origin_destination_matrices_are_netted():
    matrix, graph = np.array([[0, 5, 1], [5, 0, 0], [0, 0, 9]]), nx.path_graph("abc")
    frame, pairs = pd.DataFrame(matrix, list("abc"), list("abc")), {("a", "b"): 5, ("b", "a"): 5, ("a", "c"): 1}
    nx.set_edge_attributes(graph, 1, "cost")
    makers = [lambda one=one: rnd.Design(LINE, 1, [one]) for one in (matrix, matrix.tolist(), frame)]
    makers += [lambda one=one: rnd.from_networkx("design", graph, one) for one in (matrix, [matrix], frame, pairs)]
    for make in makers:
        with pytest.warns(rnd.RndWarning, match="9% of the traffic survives"):
            assert make().balances.tolist() == [[1, 0, -1]]
    with pytest.raises(rnd.InputError, match="must be 3 by 3"):
        rnd.Design(LINE, 1, [np.ones((2, 2))])


@pytest.mark.parametrize("function", [rnd.to_pandas, rnd.to_networkx, rnd.to_igraph, rnd.to_matrix, rnd.plot.network])
def test_a_result_without_its_problem_is_our_own_error(function, triangle):
    with pytest.raises(rnd.InputError, match="give the problem first"):
        function(rnd.solve(triangle))


def test_a_gap_of_5_asks_whether_5_percent_was_meant(triangle):
    with pytest.warns(rnd.RndWarning, match="was 5% meant"):
        rnd.solve(triangle, gap=5)


@pytest.mark.parametrize("name", ["r.csv", "r.xlsx"])
@pytest.mark.parametrize("problem", [*SAMPLES.values(), cables(8, 2)], ids=lambda problem: problem.kind)
def test_a_results_table_is_read_back(tmp_path, problem, name):
    result = rnd.solve(problem)
    rnd.write_table(problem, result, tmp_path / name)
    for table in (tmp_path / name, rnd.to_pandas(problem, result)):
        assert rnd.verify(problem, rnd.read_solution(problem, table)) == pytest.approx(result.objective)


def test_the_plan_keeps_own_columns_and_goes_back_in_sorted(tmp_path, cli):
    saved(tmp_path, "e.csv", "id,source,target,cost,spend\n007,a,b,5,x\nL2,a,b,3,y\n")
    saved(tmp_path, "s.csv", DAY)
    options = ("--problem", "design", "--scenarios", "s.csv")
    cli("solve", "e.csv", *options, "--output", "plan.csv")
    header, first, second = (tmp_path / "plan.csv").read_text().splitlines()
    assert (header.split(",")[-2:], first.split(",")[-2:]) == (["id", "input_spend"], ["007", "x"])
    saved(tmp_path, "plan.csv", "\n".join([header, second, first]))
    assert cli("verify", "e.csv", "plan.csv", *options).stdout == "verified: objective 6\n"
    assert cli("stress", "e.csv", "plan.csv", "s.csv", *options).returncode == 0
    assert cli("solve", "e.csv", *options, "--start", "plan.csv", "--gap", "5%").returncode == 0
    saved(tmp_path, "plan.csv", "\n".join([header, first]))
    assert cli("verify", "e.csv", "plan.csv", *options).returncode == 1


def test_a_workbook_loses_no_digit_and_no_long_text(tmp_path):
    network = rnd.Network([(10**17 + 1, 10**17 + 2)])
    names = [f"scenario {q} of a long study" for q in range(2000)]
    problem = rnd.Design(network, 0.1 + 0.2, [[1, -1]] * 2001, scenario_names=[*names, None], name="p")
    rnd.write(problem, tmp_path / "p.xlsx")
    copy = rnd.read(tmp_path / "p.xlsx")
    assert copy.network.nodes == tuple(map(str, network.nodes))
    assert dataclasses.replace(copy, network=network) == problem
    assert rnd.verify(copy, DesignSolution([1])) == 0.1 + 0.2
