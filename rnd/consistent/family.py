"""Consistent flow's table of methods, and its other parts."""

from rnd.base.arrays import common_step
from rnd.consistent.auto import Auto
from rnd.consistent.check import evaluate, explain_infeasible
from rnd.consistent.dynamic_program import DynamicProgram
from rnd.consistent.excess_first import ExcessFirst
from rnd.consistent.formulation import exact_model, from_values, load_model
from rnd.consistent.loads import described
from rnd.consistent.mip import Mip
from rnd.consistent.problem import ConsistentSolution
from rnd.consistent.starts import repair
from rnd.engine.family import Family

FAMILY = Family(
    solution=ConsistentSolution,
    methods=(Auto(), Mip(), DynamicProgram(), ExcessFirst()),
    evaluate=evaluate,
    objective_step=lambda problem: common_step(problem.cost),
    explain_infeasible=explain_infeasible,
    relaxation=lambda problem: load_model(problem, problem.balances),
    formulation=lambda problem, _: exact_model(problem),
    from_values=from_values,
    decisions=lambda solution: ConsistentSolution(solution.flows),
    completed=lambda problem, solution: described(problem, solution.flows),
    repair=repair,
    infeasibility_is_easy=lambda problem: False,
)
