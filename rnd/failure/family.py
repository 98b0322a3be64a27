"""Failure flow's table of methods, and its other parts."""

from rnd.engine.family import Family
from rnd.failure.auto import Auto
from rnd.failure.check import evaluate
from rnd.failure.exact import Exact
from rnd.failure.formulation import exact_model, from_values, relaxation_model
from rnd.failure.heuristic import Heuristic
from rnd.failure.interdiction import Interdiction
from rnd.failure.problem import FailureSolution
from rnd.failure.starts import completed, repair

FAMILY = Family(
    solution=FailureSolution,
    methods=(Auto(), Exact(), Heuristic(), Interdiction()),
    evaluate=evaluate,
    objective_step=lambda problem: None,
    explain_infeasible=lambda problem: None,  # sending nothing is always feasible
    relaxation=relaxation_model,
    formulation=lambda problem, _: exact_model(problem),
    from_values=from_values,
    decisions=lambda solution: FailureSolution(solution.paths),
    completed=completed,
    repair=repair,
    maximise=True,
)
