import json

import pytest

import rnd

MANY = """# graph one
# a second line
4
a b 3.00
007 b 2
b z 5
#two
3
0 1 2
1 x
# cycle
2
0 1 1
1 0 1
# leaks
2
0 1 4
1 2 5
# intervals
9
10 30 1 4
30 20 3 9
"""


def test_a_bad_graph_does_not_lose_the_others(tmp_path, cli):
    (tmp_path / "g.graph").write_text(MANY)
    done = cli("solve", "g.graph", "--output", "out.jsonl")
    results = [json.loads(line) for line in (tmp_path / "out.jsonl").read_text().splitlines()]
    assert [result["status"] for result in results] == ["optimal", "error", "error", "infeasible", "optimal"]
    assert (done.returncode, results[0]["objective"], results[0]["name"]) == (3, 2, "graph one")
    assert "line 10" in results[1]["message"]
    assert cli("verify", "g.graph", "out.jsonl").returncode == 0
    cli("solve", "g.graph", "--widen", 1, "--start", "out.jsonl", "--output", "wide.jsonl")
    assert rnd.read_results(tmp_path / "wide.jsonl")[3].objective == 1
    assert cli("solve", "g.graph", "--output", "out.json").returncode == 2


def test_reading_from_python(tmp_path):
    (tmp_path / "g.grp").write_text(MANY)
    assert rnd.read_all(tmp_path / "g.grp", errors="keep")[0].network.nodes == ("a", "b", "007", "z")
    with pytest.raises(rnd.InputError, match=r"g.grp: graph 1 .*line 10"):
        rnd.read_all(tmp_path / "g.grp")


@pytest.mark.parametrize(
    "text", ["2\n0 1 3\n2\n0 1 4\n", "#a\n0 1 3\n#b\n0 1 4\n", "#a\n2\n# note\n0 1 3\n#b\n2\n0 1 4"]
)
def test_graphs_are_told_apart_by_headings_or_counts(tmp_path, text):
    (tmp_path / "g.graph").write_text(text)
    assert [problem.lower.tolist() for problem in rnd.read_all(tmp_path / "g.graph")] == [[[3]], [[4]]]
