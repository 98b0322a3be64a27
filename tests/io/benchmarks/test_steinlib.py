import pytest

import rnd

STAR = """33D32945 STP File, STP Format Version 1.0
SECTION Comment
Name "star"
END
SECTION Graph
Nodes 5
Edges 5
E 1 2 10
E 2 3 10
E 1 4 6
E 2 4 6
E 3 4 6.5
END

SECTION Terminals
Terminals 3
T 2
T 1
T 3
END
EOF
"""
PACE = STAR[STAR.index("SECTION Graph") :].replace("EOF", "SECTION Tree Decomposition\ns td 1 2 3\n1 2\nEND\nEOF")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.stp", STAR),
        ("a.STP", STAR.lower()),
        ("a.gr", PACE),
        ("a.stp", STAR.replace(" ", "\t").replace("6.5", "6,5")),
    ],
)
def test_terminals_become_scenarios(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    problem = rnd.read(tmp_path / name)
    assert problem.balances.tolist() == [[-1, 1, 0, 0, 0], [0, 1, -1, 0, 0]]
    assert rnd.solve(problem).solution.capacity.tolist() == [0, 0, 1, 1, 1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("E 2 3 10", "E 2 9 10", "line 9: unknown node 9"),
        ("E 2 3 10", "E 2 3 -1", "line 9: the cost -1 is negative"),
        ("E 2 3 10", "E 2 3 nan", "line 9: the cost 'nan' is not a number"),
        ("E 2 3 10", "E 2 3 1,000", "line 9: the cost '1,000' is not a number"),
        ("E 2 3 10", "E 2 3", "line 9: expected `E node node cost`"),
        ("E 2 3 10", "A 2 3 1", "line 9: the graph is directed"),
        ("E 2 3 10\n", "", "line 7: 5 edges are announced, but 4 follow"),
        ("Nodes 5", "Nodes 1000000000000", "line 6: .* too many"),
        ("T 3\nEND\nEOF\n", "", "line 15: .*truncated"),
    ],
)
def test_faults_name_their_line(tmp_path, old, new, message):
    (tmp_path / "a.stp").write_text(STAR.replace(old, new))
    with pytest.raises(rnd.InputError, match=f"a.stp: {message}"):
        rnd.read(tmp_path / "a.stp")
