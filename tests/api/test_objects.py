import dataclasses

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import rnd
from tests.samples import BALANCES, SAMPLES


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize(("out", "back"), [(rnd.to_networkx, rnd.from_networkx), (rnd.to_igraph, rnd.from_igraph)])
def test_graphs_round_trip_with_or_without_results(kind, out, back):
    problem = SAMPLES[kind]
    assert back(kind, out(problem)) == back(kind, out(problem, rnd.solve(problem))) == problem


@pytest.mark.parametrize("kind", SAMPLES)
def test_dataframes_round_trip(kind):
    problem = SAMPLES[kind]
    keys = ("name", "criterion", "failures", "robustness", "weight_cost")
    settings = {key: getattr(problem, key) for key in keys if hasattr(problem, key)}
    settings |= {"source": "NA", "sink": "Köln"} if kind == "failure-flow" else {}
    balances = pd.DataFrame(dict(zip(["day", "@night <b>"], BALANCES, strict=True))).fillna(0)
    scenarios = {"minmax-flow": BALANCES[0], "design": balances, "consistent-flow": balances}.get(kind)
    copy = rnd.from_pandas(kind, rnd.to_pandas(problem), scenarios, **settings)
    assert copy.network.edges == problem.network.edges
    assert rnd.to_pandas(copy).equals(rnd.to_pandas(problem))
    assert rnd.solve(copy).objective == pytest.approx(rnd.solve(problem).objective)
    assert len(rnd.to_pandas(copy, rnd.solve(copy)))


def test_results_go_back_under_the_users_columns_and_index():
    edges = pd.DataFrame(
        {"a": ["x", "y"], "b": ["y", "z"], "km": [2, 3], "capacity": ["new", "old"]}, index=["r1", "r2"]
    )
    demand = pd.DataFrame({"town": ["x", "z"], "peak": [4, -4]})
    problem = rnd.from_pandas(
        "design", edges, demand, columns={"source": "a", "target": "b", "cost": "km", "node": "town"}
    )
    table = rnd.to_pandas(problem, rnd.solve(problem), like=edges)
    assert table.loc["r2"].to_dict() == {
        "a": "y",
        "b": "z",
        "km": 3,
        "capacity": "old",
        "result_capacity": 4,
        "spend": 12,
        "flow_peak": 4,
    }


@pytest.mark.filterwarnings("ignore:the attribute .dry. is passed over")
def test_a_multigraph_keeps_its_labels_and_keys():
    graph = nx.MultiDiGraph()
    graph.add_edge((0, 0), (0, 1), "rail", dry=1, wet=9)
    graph.add_edge((0, 0), (0, 1), "road", dry=4, wet=4)
    problem = rnd.from_networkx("minmax-flow", graph, {(0, 0): 2, (0, 1): -2}, columns={"cost": ["dry", "wet"]})
    solved = rnd.to_networkx(problem, rnd.solve(problem), like=graph)
    assert (problem.scenario_names, nx.get_edge_attributes(solved, "flow")) == (
        ("dry", "wet"),
        {((0, 0), (0, 1), "rail"): 0, ((0, 0), (0, 1), "road"): 2},
    )
    assert (
        rnd.solve(
            rnd.from_networkx(
                "failure-flow", graph, columns={"capacity": "wet"}, source=(0, 0), sink=(0, 1), failures=1
            )
        ).objective
        == 4
    )


def test_igraph_attributes_are_scenarios():
    graph = igraph.Graph([(0, 1), (1, 2)], edge_attrs={"weight": [1, 2]}, vertex_attrs={"peak": [3, None, -3]})
    problem = rnd.from_igraph("design", graph, ["peak"], columns={"cost": "weight"})
    assert rnd.to_igraph(problem, rnd.solve(problem), like=graph).es["capacity"] == [3, 3]
    with pytest.raises(rnd.InputError, match="undirected"):
        rnd.from_igraph("consistent-flow", graph, ["peak"], columns={"cost": "weight"})


@pytest.mark.parametrize("as_matrix", [np.array, sp.csr_array, sp.dok_array, lambda rows: sp.triu(np.array(rows))])
def test_matrices_round_trip(as_matrix):
    problem = rnd.from_matrix(
        "design", as_matrix([[0, 3, 4], [3, 0, 2], [4, 2, 0]]), np.array([[1, -1, 0], [2, 0, -2]]), labels="abc"
    )
    result = rnd.solve(problem)
    assert (problem.network.edges, result.objective) == ([("a", "b"), ("a", "c"), ("b", "c")], 9)
    assert rnd.to_matrix(problem, result, dense=True).tolist() == [[0, 1, 1], [1, 0, 1], [1, 1, 0]]
    assert rnd.to_matrix(problem, result, "flow_2").toarray().tolist() == [[0, 1, 1], [0, 0, 1], [0, 0, 0]]


def test_directed_matrices_round_trip_and_asymmetry_is_refused_for_design():
    flow = np.array([[0, 5, 2], [0, 0, 5], [0, 0, 0]])
    problem = rnd.from_matrix("decomposition", flow)
    assert np.array_equal(rnd.to_matrix(problem, rnd.solve(problem), dense=True), flow)
    with pytest.raises(rnd.InputError, match="differ"):
        rnd.from_matrix("design", [[0, 1], [2, 0]], [[1, -1]])


@pytest.mark.parametrize(("write", "name"), [(nx.write_gml, "g.gml"), (nx.write_graphml, "g.graphml")])
def test_files_from_networkx_are_read(tmp_path, write, name):
    graph = nx.Graph([("Köln", "007", {"cost": 2, "limit": 9}), ("007", "NA", {"cost": 1.5, "limit": 4})])
    nx.set_node_attributes(graph, {"Köln": 2, "NA": -2}, "balance")
    write(graph, path := tmp_path / name)
    assert rnd.read(path, problem="design") == rnd.from_networkx("design", graph, name="g")


def test_a_stress_test_says_which_scenarios_fail_by_how_much_and_where(triangle):
    result, others = rnd.solve(triangle), {"calm": {"b": 2, "c": -2}, "storm": {"a": 5, "b": -3, "c": -2}}
    for scenarios in (
        others,
        pd.DataFrame(others).fillna(0),
        dataclasses.replace(triangle, balances=others.values(), scenario_names=list(others)),
    ):
        calm, storm = rnd.design.stress_test(triangle, result, scenarios)
        assert (calm.missing, storm) == (0, (1, "storm", 5, 3, ("a",), (0, 2)))


def test_a_notebook_shows_names_as_text(triangle):
    page = rnd.solve(dataclasses.replace(triangle, name="<script>"))._repr_html_()
    assert ("<script>" in page, "&lt;script&gt;" in page) == (False, True)
