"""What an editor can tell a user."""

from pathlib import Path

from mypy import api

ROOT = Path(__file__).parents[2]
PROGRAM = """
from typing import assert_type
import rnd

design = assert_type(rnd.read("in.csv", problem="design", decimal=","), rnd.Design)
assert_type(rnd.solve(design).solution, rnd.design.DesignSolution | None)
assert_type(rnd.solve(rnd.decomposition.planted()).solution, rnd.decomposition.DecompositionSolution | None)
assert_type(rnd.solve(rnd.from_pandas("minmax-flow", None)).solution, rnd.minmax.MinMaxSolution | None)
assert_type(rnd.solve(rnd.read("in.min", problem="failure-flow")).solution, rnd.failure.FailureSolution | None)
assert_type(rnd.solve(rnd.consistent.transport()).solution, rnd.consistent.ConsistentSolution | None)
"""


def test_problems_and_their_solutions_have_their_own_types(monkeypatch, tmp_path):
    monkeypatch.chdir(ROOT)
    (tmp_path / "program.py").write_text(PROGRAM)
    report, _, status = api.run([str(tmp_path / "program.py")])
    assert status == 0, report
