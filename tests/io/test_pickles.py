"""Problems and results as earlier releases pickled them."""

import pickle
from pathlib import Path

import pytest

import rnd
from tests.io.tables.test_planning import PROBLEM
from tests.samples import SAMPLES


@pytest.mark.parametrize(("name", "expected"), [("version-1", SAMPLES), ("version-2", {"design": PROBLEM})])
def test_stored_pickles_open_whole(tmp_path, name, expected):
    stored = pickle.loads((Path(__file__).parent / "stored" / f"{name}.pickle").read_bytes())
    assert {kind: problem for kind, (problem, _) in stored.items()} == expected
    for problem, result in stored.values():
        assert rnd.verify(problem, result) == pytest.approx(result.objective)
        assert rnd.solve(problem, start=result).objective == pytest.approx(result.objective)
        rnd.write(result, tmp_path / "result.json")
        assert rnd.read_result(tmp_path / "result.json") == result
