import dataclasses
import json

import networkx as nx
import pandas as pd
import pytest

import rnd

EDGES = "s a 3\ns b 5\na m 3\nb m 5\nm c 3\nm d 5\nc t 3\nd t 5\n"
NUMBERED = EDGES.translate(str.maketrans("sabmcdt", "0123456"))
NETWORK = rnd.Network([tuple(line.split()[:2]) for line in EDGES.splitlines()])
FLOW = [3, 5] * 4
RICH = rnd.Decomposition(
    NETWORK,
    [FLOW, [1] * 8],
    subpaths=[[2, 5]],
    scenario_subpaths=[[], [[0, 6]]],
    node_lower=[{"m": 9}, {}],
    node_upper={"a": 7.5},
    robustness="less-adjustable",
    name="rich",
)


def graphs(tmp_path, text):
    (path := tmp_path / "g.graph").write_text(text)
    return list(rnd.read_all(path))


@pytest.mark.parametrize(
    "text",
    [
        f"# g\n#S a m d\n7\n{EDGES}",
        f"#S a m d\n# g\n7\n{EDGES}",
        f"# g\n7\n{EDGES}#S a m d\n",
        f"# g\n7\n{EDGES}subpaths\na m d 2\n",
        f"# g\n7\n{EDGES}Subpaths:\n# from long reads\na m d\n",
        f"# g\n7\n{NUMBERED}subpaths\n1 3 5 1.0\n",
        f"# g\n7\n{NUMBERED}subpaths\n1\n1 3 5 6\n",
    ],
)
def test_subpaths_in_graph_files(tmp_path, text):
    (problem,) = graphs(tmp_path, text)
    assert (problem.name, problem.subpaths) == ("g", ((2, 5),))
    assert "subpaths" in str(problem.reading)


@pytest.mark.parametrize("heading", ["# g\n7\n", "7\n", "# g\n"])
def test_each_graph_has_its_own_subpaths(tmp_path, heading):
    text = f"{heading}{NUMBERED}subpaths\n1 3 5 1\n0 2 1\n{heading}{NUMBERED}#S 2 3 4\n{heading}{NUMBERED}"
    assert [problem.subpaths for problem in graphs(tmp_path, text)] == [((2, 5), (1,)), (), ((3, 4),)]


@pytest.mark.parametrize(
    ("line", "message"),
    [("#S a m x", "line 2: unknown node 'x'"), ("#S a d", "line 2: no edge leads from 'a' to 'd'")],
)
def test_a_bad_subpath_names_its_line(tmp_path, line, message):
    (path := tmp_path / "g.graph").write_text(f"# g\n{line}\n7\n{EDGES}")
    with pytest.raises(rnd.InputError, match=message):
        rnd.read(path)


def test_a_comment_that_only_looks_like_a_subpath(tmp_path):
    with pytest.warns(rnd.RndWarning, match="line 1 is passed over"):
        assert graphs(tmp_path, f"#S is the source here\n7\n{EDGES}")[0].subpaths == ()


@pytest.mark.parametrize("extension", ["json", "graphml", "gml", "xlsx"])
def test_constraints_survive_a_file(tmp_path, extension):
    rnd.write(RICH, path := tmp_path / f"rich.{extension}")
    assert rnd.read(path) == RICH


def test_a_file_that_cannot_hold_them_says_so(tmp_path):
    with pytest.warns(rnd.RndWarning, match="node_lower"):
        rnd.write(RICH, tmp_path / "rich.csv")
    with pytest.warns(rnd.RndWarning, match="bounds on nodes; subpaths with gaps"):
        rnd.write(dataclasses.replace(RICH, subpaths=[[2, 5], [0, 7]]), path := tmp_path / "rich.graph")
    assert rnd.read(path).subpaths == ((2, 5),)


def test_only_the_new_fields_need_version_2(tmp_path):
    path = tmp_path / "p.json"
    rnd.write(rnd.Decomposition(NETWORK, [4, *FLOW[1:]], [4, *FLOW[1:]], node_lower={"a": 0}).corrected(), path)
    assert json.loads(path.read_text())["version"] == 1
    rnd.write(RICH, path)
    document = json.loads(path.read_text())
    assert document["version"] == 2
    path.write_text(json.dumps(document | {"version": 1}))
    with pytest.raises(rnd.InputError, match='set "version": 2'):
        rnd.read(path)


def test_bounds_from_a_table_of_nodes(tmp_path):
    (edges := tmp_path / "edges.csv").write_text("source,target\n" + "".join(f"{u},{v}\n" for u, v in NETWORK.edges))
    (nodes := tmp_path / "exons.csv").write_text("node,flow_liver,flow_brain\na,3,1\nb,5,\nc,3,2\nd,5,2\n")
    problem = rnd.read(edges, problem="decomposition", nodes=nodes)
    counts = [{"a": 3, "b": 5, "c": 3, "d": 5}, {"a": 1, "c": 2, "d": 2}]
    assert problem == rnd.Decomposition(
        NETWORK, node_lower=counts, node_upper=counts, scenario_names=["liver", "brain"], name="edges"
    )
    nodes.write_text("node,lower\na,3\nz,1\n")
    with pytest.raises(rnd.InputError, match=r"exons\.csv, (row|line) 3: unknown node 'z'"):
        rnd.read(edges, problem="decomposition", nodes=nodes)


def test_bounds_from_node_attributes_and_arguments():
    graph = nx.DiGraph([(u, v, {"lower": 1}) for u, v in NETWORK.edges])
    graph.nodes["m"].update(lower=4, upper=6)
    problem = rnd.from_networkx("decomposition", graph, subpaths=[[("a", "m"), ("m", "d")]])
    middle = problem.network.index("m")
    assert (problem.node_lower[0, middle], problem.node_upper[0, middle], len(problem.subpaths)) == (4, 6, 1)
    frame = pd.DataFrame(NETWORK.edges, columns=["source", "target"])
    assert rnd.from_pandas("decomposition", frame, node_lower={"m": 4}) == rnd.Decomposition(
        NETWORK, node_lower={"m": 4}
    )
