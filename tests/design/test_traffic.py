"""What users state as traffic, and the check, stress tests, explanations and outputs of its plans."""

from dataclasses import replace

import highspy
import numpy as np
import openpyxl
import pytest

import rnd
from rnd.design import DesignSolution
from tests.design.traffic_oracle import optimum, random_traffic
from tests.samples import TRAFFIC
from tests.seeds import seeds

LINE = rnd.Network([("a", "b"), ("b", "c")])
BOTH_WAYS = rnd.Design(LINE, [3, 2], traffic=[{("a", "c"): 4, ("c", "a"): 1}])


def test_lists_mappings_and_matrices_say_the_same():
    rows = [("a", "c", 3), ("c", "a", 1), ("a", "c", 1), ("b", "b", 9)]
    listed = [dict(zip(("source", "target", "amount"), row, strict=True)) for row in rows]
    assert rnd.Design(LINE, [3, 2], traffic=[listed]) == BOTH_WAYS
    assert rnd.Design(LINE, [3, 2], traffic=[np.array([[0, 0, 4], [0, 0, 0], [1, 0, 0]])]) == BOTH_WAYS
    assert rnd.solve(BOTH_WAYS).objective == 25
    assert rnd.solve(replace(BOTH_WAYS, duplex=True)).objective == 20


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"traffic": [{("a", "x"): 1}]}, "'x'"),
        ({"traffic": [{("a", "b"): -1}]}, "-1"),
        ({"traffic": [np.ones((2, 2))]}, "matrix"),
        ({"traffic": [{("a", "b"): 1}], "balances": [{"a": 1, "b": -1}]}, "cannot go with balances"),
        ({"traffic": [{("a", "b"): 1}], "supply": {"a": 1}}, "cannot go with supply"),
    ],
)
def test_bad_traffic_is_refused(given, message):
    with pytest.raises(rnd.InputError, match=message):
        rnd.Design(LINE, 1, **given)


def test_other_methods_refuse_and_a_pair_without_a_path_is_named():
    with pytest.raises(rnd.InputError, match="not point-to-point traffic; use auto or mip"):
        rnd.solve(BOTH_WAYS, method="three-phase")
    result = rnd.solve(replace(BOTH_WAYS, directed=True))
    assert result.status == "infeasible"
    assert "from 'c' to 'a'" in str(result)


@pytest.mark.parametrize("traffic", [[{}], [{("a", "b"): 0}, {}]])
def test_no_traffic_costs_nothing(traffic):
    result = rnd.solve(rnd.Design(LINE, 1, traffic=traffic, failures=1))
    assert (result.status, result.objective) == ("optimal", 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"amount": 3}, "sends 3 from 'a' to 'c', not 4"),
        ({"edges": [0]}, "short of its target"),
        ({"edges": [1, 0]}, "is no path"),
        ({"edges": [0, 1, 1, 1]}, "which has capacity 5"),
        ({"edges": [0, 7]}, "uses edge 7"),
    ],
)
def test_the_check_finds_wrong_routes(change, message):
    there = {"source": "a", "target": "c", "edges": [0, 1], "amount": 4}
    back = {"source": "c", "target": "a", "edges": [1, 0], "amount": 1}
    assert rnd.verify(BOTH_WAYS, DesignSolution([5, 5], routes=[[there, back]])) == 25
    with pytest.raises(rnd.VerificationError, match=message):
        rnd.verify(BOTH_WAYS, DesignSolution([5, 5], routes=[[there | change, back]]))


def test_a_stress_test_says_what_is_left_over():
    outcomes = rnd.design.stress_test(
        BOTH_WAYS, rnd.solve(BOTH_WAYS), [{("a", "b"): 5}, {("a", "b"): 4, ("c", "a"): 3}]
    )
    assert [outcome.missing for outcome in outcomes] == pytest.approx([0, 2], abs=1e-4)
    assert list(outcomes[1].edges) == [0]


def test_the_formulation_has_the_optimum(tmp_path):
    for problem in map(random_traffic, seeds(12)):
        if (best := optimum(problem)) is not None:
            rnd.write(problem, path := tmp_path / "model.mps")
            (highs := highspy.Highs()).silent()
            highs.readModel(str(path))
            highs.run()
            assert highs.getObjectiveValue() == pytest.approx(best, rel=1e-4)


def test_a_plan_is_handed_over_with_its_routes(tmp_path):
    result = rnd.solve(TRAFFIC)
    assert result.objective == pytest.approx(optimum(TRAFFIC))
    assert str(rnd.design.explain(TRAFFIC, result))
    for name in ("plan.xlsx", "plan.csv"):
        rnd.write_table(TRAFFIC, result, tmp_path / name)
    rows = list(openpyxl.load_workbook(tmp_path / "plan.xlsx")["routes"].values)
    assert sum(row[3] for row in rows[1:]) == pytest.approx(TRAFFIC.traffic.amounts.sum())


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("source,target,amount\na,c,4\nc,a,1\n", [{("a", "c"): 4, ("c", "a"): 1}]),
        (",a,b,c\na,,,4\nb,0,0,0\nc,1,,\n", [{("a", "c"): 4, ("c", "a"): 1}]),
        ("Origin,Destination,Day,Night\na,c,4,1\nb,a,1,0\n", [{("a", "c"): 4, ("b", "a"): 1}, {("a", "c"): 1}]),
        ("from,to,day,Gbps\na,c,1,4\na,c,2,1\n", [{("a", "c"): 4}, {("a", "c"): 1}]),
    ],
)
def test_tables_of_traffic(tmp_path, table, expected):
    (tmp_path / "edges.csv").write_text("source,target,cost\na,b,3\nb,c,2\n")
    (tmp_path / "traffic.csv").write_text(table)
    problem = rnd.read(tmp_path / "edges.csv", problem="design", traffic=tmp_path / "traffic.csv")
    assert problem.traffic == rnd.Design(LINE, 1, traffic=expected).traffic


@pytest.mark.parametrize("name", ["traffic.json", "traffic.xlsx"])
def test_traffic_survives_a_file(tmp_path, name):
    rnd.write(TRAFFIC, tmp_path / name)
    assert replace(rnd.read(tmp_path / name), name=TRAFFIC.name) == TRAFFIC


SNDLIB = """?SNDlib native format; type: network; version: 1.0
NODES (
  a ( 0 0 )
  b ( 1 0 )
)
LINKS (
  ab ( a b ) 0.00 0.00 2.00 7.00 ( 10.00 100.00 )
)
DEMANDS (
  there ( a b ) 1 8.00 UNLIMITED
  back ( b a ) 1 8.00 UNLIMITED
)
ADMISSIBLE_PATHS (
)
"""


@pytest.mark.parametrize(
    ("name", "text", "options", "best"),
    [
        ("ab.txt", SNDLIB, {"point_to_point": True}, 7 + 200 + 2 * 16),
        ("ab.txt", SNDLIB, {"point_to_point": True, "duplex": True}, 7 + 100 + 2 * 16),
        ("c.dow", "MULTIGEN.DAT:\n3 3 1\n1 2 1 5 10 1 1\n2 3 1 5 10 1 2\n1 3 4 5 30 1 3\n1 3 7\n", {}, 50 + 10 + 8),
    ],
)
def test_benchmark_files_are_read_as_traffic(tmp_path, name, text, options, best):
    (tmp_path / name).write_text(text)
    assert rnd.solve(rnd.read(tmp_path / name, **options)).objective == pytest.approx(best)


@pytest.mark.parametrize("option", ["scenarios", "demand", "traffic"])
def test_tntp_trips_keep_their_pairs(tmp_path, option):
    links = "".join(f"{ends} 5 6 6 ;\n" for ends in ("1 2", "2 1"))
    header = "<NUMBER OF LINKS> 2\n<END OF METADATA>\n~ init_node term_node capacity length free_flow_time ;\n"
    (tmp_path / "net.tntp").write_text(header + links)
    (trips := tmp_path / "trips.tntp").write_text("<END OF METADATA>\nOrigin 1\n 2 : 10.0;\nOrigin 2\n 1 : 8.0;\n")
    problem = rnd.read(tmp_path / "net.tntp", problem="design", point_to_point=True, **{option: trips})
    assert rnd.solve(problem).objective == 6 * (5 + 3)
