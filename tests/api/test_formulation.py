"""The exact model, in cvxpy and as files, against the exact methods."""

import dataclasses

import cvxpy
import gurobipy
import highspy
import pytest

import rnd
from rnd.failure import FailureClass
from tests.random_problems import KINDS
from tests.samples import GRID, SAMPLES, SITED
from tests.seeds import seeds

pytestmark = pytest.mark.filterwarnings("ignore::rnd.RndWarning", "ignore:.*dimension greater than 2")


def with_one_failure(problem, seed):
    if seed % 3:
        return dataclasses.replace(problem, failures=min(problem.failures, 1))
    arcs = [[arc] for arc, is_safe in enumerate(problem.safe) if not is_safe]
    classes = [FailureClass(0.5, 0), FailureClass(0.3, 1), FailureClass(0.2, sets=arcs[:2])]
    return dataclasses.replace(problem, failures=0, classes=classes)


def exact_result(problem):
    result = rnd.solve(problem, method="exact" if problem.kind == "failure-flow" else "mip", threads=1)
    assert result.status in ("optimal", "infeasible")
    return result


def by_highs(model, answer, style=0):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False), solver.setOptionValue("mip_rel_gap", 0)
    assert solver.readModel(str(model)) != highspy.HighsStatus.kError
    solver.run(), solver.writeSolution(str(answer), style)
    return solver.getObjectiveValue() if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal else None


def by_gurobi(model, answer):
    with gurobipy.Env(params={"OutputFlag": 0, "MIPGap": 0}) as env, gurobipy.read(str(model), env) as solver:
        solver.optimize()
        if solver.Status != gurobipy.GRB.OPTIMAL:
            return None
        solver.write(str(answer))
        return solver.ObjVal


@pytest.mark.parametrize("kind", KINDS)
def test_the_model_has_the_problems_optimum_in_cvxpy_highs_and_gurobi(kind, tmp_path):
    solved = 0
    for seed in seeds(6):
        problem = with_one_failure(KINDS[kind](seed), seed) if kind == "failure" else KINDS[kind](seed)
        best, model = exact_result(problem).objective, rnd.formulation(problem)
        expected = None if best is None else pytest.approx(best, rel=1e-5, abs=1e-5)
        value = model.problem.solve(solver="HIGHS", mip_rel_gap=0)
        assert (value if model.problem.status == "optimal" else None) == expected, seed
        assert best is None or rnd.verify(problem, model.solution()) == expected, seed
        rnd.write(problem, file := tmp_path / ("model.mps" if seed % 3 else "model.lp"))
        for solve in (by_highs, by_gurobi):
            assert solve(file, answer := tmp_path / "answer.sol") == expected, seed
            assert best is None or rnd.verify(problem, rnd.read_solution(problem, answer)) == expected, seed
        solved += best is not None
    assert solved >= 2


@pytest.mark.parametrize("problem", [*SAMPLES.values(), SITED, GRID], ids=[*SAMPLES, "sited", "grid"])
@pytest.mark.parametrize("style", [0, 1, 4], ids=["raw", "pretty", "sparse"])
def test_each_style_of_highs_is_read_back(problem, style, tmp_path):
    rnd.write(problem, tmp_path / "model.mps")
    value = by_highs(tmp_path / "model.mps", tmp_path / "answer.sol", style)
    assert rnd.verify(problem, rnd.read_solution(problem, tmp_path / "answer.sol")) == pytest.approx(value)


def test_a_grid_gets_its_integer_optimum_and_takes_a_constraint():
    model = rnd.formulation(GRID)
    assert model.problem.solve(solver="HIGHS") == pytest.approx(rnd.solve(GRID).objective)
    mine = cvxpy.Problem(model.problem.objective, [*model.problem.constraints, model.variables["modules"][2] == 1])
    assert mine.solve(solver="HIGHS") == pytest.approx(10) == rnd.verify(GRID, model.solution())


def test_a_named_constraint_can_be_left_out(triangle):
    model = rnd.formulation(triangle)
    with pytest.raises(rnd.InputError, match="solve the problem first"):
        model.solution()
    rest = [constraint for name, constraint in model.constraints.items() if name != "load"]
    assert cvxpy.Problem(model.problem.objective, rest).solve(solver="HIGHS") == 0
    with pytest.raises(rnd.VerificationError):
        rnd.verify(triangle, model.solution())


def test_problems_with_nothing_in_them_have_models(tmp_path):
    lone, pair = rnd.Network([], ["a"]), rnd.Network([("a", "b")])
    empty = [
        rnd.Design(lone, [], [{}]),
        rnd.Design(pair, 3, []),
        rnd.Design(pair, 3, [{}]),
        rnd.Decomposition(pair, [0]),
    ]
    for problem in [*empty, rnd.FailureFlow(pair, [2], "b", "a", 1), rnd.ConsistentFlow(pair, [1], [{}])]:
        assert (model := rnd.formulation(problem)).problem.solve(solver="HIGHS") == 0
        assert rnd.verify(problem, model.solution()) == 0
        rnd.write(problem, tmp_path / "model.mps")


def test_a_model_that_is_not_compact_or_too_large_is_refused_with_its_size():
    with pytest.raises(rnd.InputError, match=r"no compact model when 2 arcs fail.*10\^"):
        rnd.formulation(dataclasses.replace(SAMPLES["failure-flow"], failures=2))
    with pytest.raises(rnd.InputError, match=r"about [\d,]{9,} variables.*cases"):
        rnd.formulation(dataclasses.replace(rnd.design.geometric(400, 5, seed=1), failures=1))


def test_the_command_takes_scips_solution_to_verify_and_to_start(triangle, tmp_path, cli):
    rnd.write(triangle, tmp_path / "t.json")
    lines = ["solution status: optimal solution found", "objective value:   11", "capacity_0   1 \t(obj:3)"]
    (tmp_path / "t.sol").write_text("\r\n".join([*lines, "capacity_2   2.0000000001 \t(obj:4)", "mine 7 (obj:0)"]))
    assert "objective 11" in cli("verify", "t.json", "t.sol").stdout
    assert cli("solve", "t.json", "--start", "t.sol", "--method", "repair", "--output", "r.json").returncode == 0
    assert rnd.read_result(tmp_path / "r.json").objective == 11


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("capacity_0 0.5", r"must be whole; was only the LP solved"),
        ("capacity_0 1\ncapacity_0 2", "line 2: capacity_0 repeats"),
        ("capacity_0 one", "line 1: the value of capacity_0"),
        ("capacity_9 1", "not this problem's values"),
        ("C0 1\nC1 1", "none of our variables"),
        ("", "none of our variables|empty"),
        ("solution status: infeasible\nno solution available", "no solution"),
        ("# Columns 15\ncapacity_0 1", "truncated"),
    ],
)
def test_a_bad_solution_file_is_refused(triangle, tmp_path, text, message):
    (tmp_path / "t.sol").write_text(text)
    with pytest.raises(rnd.InputError, match=f"t.sol: .*({message})"):
        rnd.read_solution(triangle, tmp_path / "t.sol")
