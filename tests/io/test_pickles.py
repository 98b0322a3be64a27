"""Problems and results as earlier releases pickled them."""

import pickle
from pathlib import Path

import pytest

import rnd
from tests.io.tables.test_planning import PROBLEM
from tests.samples import GRID, REAL_GRID, SAMPLES, SETS, SITED, TRAFFIC

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("version-1", SAMPLES),
        ("version-2", {"design": PROBLEM}),
        ("version-3", {"design": SITED, "grid": GRID}),
        ("version-4", {"grid": REAL_GRID}),
        ("version-4-sets", {"sets": SETS}),
        ("version-4-traffic", {"traffic": TRAFFIC}),
    ],
)
def test_stored_pickles_open_whole(tmp_path, name, expected):
    stored = pickle.loads((STORED / f"{name}.pickle").read_bytes())
    assert {kind: problem for kind, (problem, _) in stored.items()} == expected
    for problem, result in stored.values():
        assert rnd.verify(problem, result) == pytest.approx(result.objective)
        assert rnd.solve(problem, start=result).objective == pytest.approx(result.objective)
        rnd.write(result, tmp_path / "result.json")
        assert rnd.read_result(tmp_path / "result.json") == result


@pytest.mark.parametrize(
    ("name", "expected"),
    [("3-design", SITED), ("3-grid", GRID), ("4-grid", REAL_GRID), ("4-sets", SETS), ("4-traffic", TRAFFIC)],
)
def test_stored_files_of_later_versions_open_whole_and_are_written_the_same(tmp_path, name, expected):
    path = STORED / f"version-{name}.json"
    problem, result = rnd.read(path), rnd.read_result(path.with_suffix(".result.json"))
    assert problem == expected
    assert rnd.verify(problem, result) == pytest.approx(result.objective)
    rnd.write(problem, tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == path.read_text()
