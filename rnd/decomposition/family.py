"""Decomposition's table of methods, and its other parts."""

import numpy as np

from rnd.base.arrays import common_step
from rnd.decomposition.auto import Auto
from rnd.decomposition.ccg import Ccg
from rnd.decomposition.check import evaluate
from rnd.decomposition.infeasibility import explain_infeasible
from rnd.decomposition.mip import Mip
from rnd.decomposition.models.for_users import exact_model, from_values
from rnd.decomposition.models.formulation import relaxation_model
from rnd.decomposition.naive import Naive
from rnd.decomposition.problem import DecompositionSolution
from rnd.decomposition.starts import repair
from rnd.engine.family import Family

FAMILY = Family(
    solution=DecompositionSolution,
    methods=(Auto(), Mip(), Ccg(), Naive()),
    evaluate=evaluate,
    objective_step=lambda problem: common_step(np.array([problem.path_cost, problem.weight_cost])),
    explain_infeasible=explain_infeasible,
    relaxation=relaxation_model,
    formulation=exact_model,
    from_values=from_values,
    decisions=lambda solution: solution,
    completed=lambda problem, solution: solution,
    repair=repair,
    infeasibility_is_easy=lambda problem: not any(problem._routing_subpaths),
)
