"""Failure flow's table of methods, and its other parts."""

from rnd.engine.family import Family
from rnd.failure.auto import Auto
from rnd.failure.check import evaluate
from rnd.failure.exact import Exact
from rnd.failure.formulation import relaxation_model
from rnd.failure.heuristic import Heuristic
from rnd.failure.interdiction import Interdiction
from rnd.failure.problem import FailureSolution

FAMILY = Family(
    solution=FailureSolution,
    methods=(Auto(), Exact(), Heuristic(), Interdiction()),
    evaluate=evaluate,
    objective_step=lambda problem: None,
    explain_infeasible=lambda problem: None,  # sending nothing is always feasible
    relaxation=relaxation_model,
    maximise=True,
)
