"""Parquet files, Arrow tables and polars frames."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import rnd
from tests.samples import SAMPLES

EDGES = pd.DataFrame({"source": ["NA", "007"], "target": ["007", "c"], "cost": [100, 1]})
SUPPLY = pd.DataFrame({"node": ["NA"], "supply": [999]})
DEMAND = pd.DataFrame({"node": ["007", "c"], "demand": np.array([100.3, 24.7], "float32")})


@pytest.fixture(params=["pandas", "nullable", "arrow", "polars", "lazy", "parquet"])
def given(request, tmp_path):
    def as_file(frame):
        frame.to_parquet(path := tmp_path / f"{frame.columns[-1]}.parquet")
        return path

    return {
        "pandas": lambda frame: frame,
        "nullable": lambda frame: frame.astype({name: "Float32" for name in frame if name == "demand"}),
        "arrow": pa.Table.from_pandas,
        "polars": pl.from_pandas,
        "lazy": lambda frame: pl.from_pandas(frame).lazy(),
        "parquet": as_file,
    }[request.param]


def test_every_table_may_be_one_and_a_float32_is_its_short_decimal(given):
    problem = rnd.read(given(EDGES), problem="design", demand=given(DEMAND), supply=given(SUPPLY), strict=True)
    assert (problem.network.nodes, (result := rnd.solve(problem)).objective) == (("NA", "007", "c"), 12525)
    assert rnd.read_solution(problem, given(rnd.to_pandas(problem, result))).capacity.tolist() == [125, 25]
    assert [
        trial.missing for trial in rnd.design.stress_test(problem, result, given(DEMAND.assign(demand=[1, 26])))
    ] == [1]


def test_a_missing_amount_is_a_doubt(given):
    tables = {"demand": given(DEMAND.assign(demand=[5, np.nan])), "supply": given(SUPPLY)}
    with pytest.warns(rnd.RndWarning, match="join"):
        assert rnd.solve(rnd.read(given(EDGES), problem="design", **tables)).objective == 500
    with pytest.raises(rnd.InputError, match="join"):
        rnd.read(given(EDGES), problem="design", **tables, strict=True)


def test_float32_arrays_count_as_short_decimals():
    balances = np.array([[125, -100.3, -24.7]], "float32")
    problem = rnd.Design(rnd.Network([(0, 1), (1, 2)]), np.array([0.1, 0.2], "float32"), balances)
    assert (problem.balances.tolist(), problem.cost.tolist()) == ([[125, -100.3, -24.7]], [0.1, 0.2])


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_plan_goes_out_as_parquet_and_comes_back(kind, tmp_path, cli):
    rnd.write(problem := SAMPLES[kind], tmp_path / "sample.json")
    assert cli("solve", "sample.json", "--output", "plan.parquet").returncode == 0
    solution = rnd.read_solution(problem, tmp_path / "plan.parquet")
    assert rnd.verify(problem, solution) == pytest.approx(rnd.solve(problem).objective)


def test_a_damaged_parquet_file_is_refused(tmp_path):
    EDGES.to_parquet(path := tmp_path / "edges.parquet")
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(rnd.InputError, match=r"edges.parquet: .*Parquet"):
        rnd.read(path, problem="design", demand=DEMAND, supply=SUPPLY)
