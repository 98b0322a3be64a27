import numpy as np
import pytest

import rnd
from rnd.design import geometric
from rnd.mip.model import ModelBuilder
from rnd.mip.running import solve_model
from tests.design.oracle import optimum, random_design
from tests.runs import new_run
from tests.seeds import seeds

SOLVERS = ["highs", "gurobi", "cvxpy:HIGHS", "cvxpy:SCIPY"]


def small_model(most=10.0):
    builder = ModelBuilder()
    builder.variables("x", 2, cost=[3, 2], upper=most, integer=[True, False])
    builder.rows(x=[2, 1], lower=5.5)
    builder.rows(x=[0, 1], lower=0.25, upper=1)
    return builder.build()


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_solver_gives_values_bounds_duals_and_infeasibility(solver, triangle):
    run = new_run(triangle, solver=solver)
    whole, relaxed = solve_model(run, small_model()), solve_model(run, small_model().relaxed())
    assert (whole.status, whole.bound) == ("optimal", pytest.approx(9.5))
    np.testing.assert_allclose(whole.values, [3, 0.25])
    np.testing.assert_allclose(relaxed.duals, [1.5, 0.5])
    assert solve_model(run, small_model(most=1)).status == "infeasible"
    assert list(run.solvers_used) == [solver]
    run.children.close()


@pytest.mark.parametrize("solver", SOLVERS[1:3])
def test_each_solver_proves_the_brute_force_optimum(solver, capfd):
    used = set()
    for seed in seeds(4):
        problem = random_design(seed, plain=True)
        result = rnd.solve(problem, method="mip", solver=solver)
        assert (result.status, result.objective) == ("optimal", optimum(problem))
        used.update(result.solvers)
    assert used == {solver}
    assert capfd.readouterr() == ("", "")


def test_a_model_past_gurobis_licence_goes_to_highs_with_one_warning():
    with pytest.warns(rnd.RndWarning, match="size-limited licence") as caught:
        result = rnd.solve(geometric(60, 5), method="rounding", solver="gurobi")
    assert (len(caught), result.solvers, result.status) == (1, ("highs",), "feasible")


def test_a_continuous_solver_leaves_integer_models_to_highs(triangle):
    with pytest.warns(rnd.RndWarning, match="cannot solve integer models"):
        assert rnd.solve(triangle, method="mip", solver="cvxpy:CLARABEL").status == "optimal"


def test_a_time_out_in_cvxpy_gives_no_false_solution():
    problem = geometric(150)
    result = rnd.solve(problem, method="mip", solver="cvxpy:HIGHS", time_limit=4)
    assert result.status == "feasible"
    assert result.bound < rnd.verify(problem, result)


def test_cvxpy_treats_gurobis_licence_as_the_direct_backend_does(tmp_path, monkeypatch, triangle):
    with pytest.warns(rnd.RndWarning, match="size-limited licence"):
        assert rnd.solve(geometric(60, 5), method="rounding", solver="cvxpy:GUROBI").solvers == ("highs",)
    (tmp_path / "gurobi.lic").write_text("TYPE=ACADEMIC\nKEY=NONE\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    with pytest.warns(rnd.RndWarning, match="no valid licence"):
        assert rnd.solve(triangle, method="mip", solver="cvxpy:GUROBI").status == "optimal"
