"""Designs in `.npz` files."""

import io
from pathlib import Path

import numpy as np
import pytest

import rnd
from tests.design.plan_oracle import random_plan
from tests.samples import GRID, REAL_GRID, SAMPLES, SETS, SITED, TRAFFIC
from tests.seeds import seeds

STORED = Path(__file__).parent / "stored"
EVERY_FIELD = {"design": SAMPLES["design"], "sited": SITED, "grid": REAL_GRID, "sets": SETS, "traffic": TRAFFIC}


def test_designs_come_back_the_same(tmp_path):
    odd_ids = rnd.Design(rnd.Network([(2**70, -1), (-1, 5)]), [127, 128], [{5: 2**40, -1: -(2**40)}])
    others = [GRID, odd_ids, rnd.design.geometric(30, 2), rnd.Design(rnd.Network([]), [], [])]
    for problem in [*EVERY_FIELD.values(), *others, *map(random_plan, seeds(20))]:
        rnd.write(problem, tmp_path / "design.npz")
        assert rnd.read(tmp_path / "design.npz") == problem


@pytest.mark.parametrize("name", EVERY_FIELD)
def test_stored_arrays_open_whole_under_any_name(name):
    assert rnd.read(io.BytesIO((STORED / f"arrays-1-{name}.npz").read_bytes())) == EVERY_FIELD[name]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"header": None}, "no array 'header'"),
        ({"header": np.frombuffer(b'{"format": "rnd-arrays", "version": 2}', np.uint8)}, "newer than this rnd"),
        ({"tail": None}, "'tail' is missing"),
        ({"costs": np.ones(3)}, "unknown key 'costs'"),
        ({"head": np.array([99] * TRAFFIC.network.edge_count)}, "past the last"),
        ({"traffic_source": TRAFFIC.traffic.source + 99}, "traffic"),
        ({"traffic_amounts": -TRAFFIC.traffic.amounts}, "negative"),
        ({"cost": np.array([None])}, "damaged"),
    ],
)
def test_arrays_that_were_changed_are_checked(tmp_path, change, message):
    with np.load(STORED / "arrays-1-traffic.npz") as stored:
        np.savez(tmp_path / "bad.npz", **{key: one for key, one in ({**stored} | change).items() if one is not None})
    with pytest.raises(rnd.InputError, match=message):
        rnd.read(tmp_path / "bad.npz")


def test_a_truncated_file_and_another_problem_are_refused(tmp_path):
    (tmp_path / "cut.npz").write_bytes((STORED / "arrays-1-design.npz").read_bytes()[:-50])
    with pytest.raises(rnd.InputError, match="truncated"):
        rnd.read(tmp_path / "cut.npz")
    with pytest.raises(rnd.InputError, match="holds a design"):
        rnd.write(SAMPLES["minmax-flow"], tmp_path / "flow.npz")
