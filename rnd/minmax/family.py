"""Min-max flow's table of methods, and its other parts."""

from rnd.base.arrays import common_step
from rnd.engine.family import Family
from rnd.minmax.auto import Auto
from rnd.minmax.check import evaluate, explain_infeasible
from rnd.minmax.evolution import Evolution
from rnd.minmax.formulation import exact_model, from_values, relaxation_model
from rnd.minmax.local_search import LocalSearch
from rnd.minmax.mip import Mip
from rnd.minmax.problem import MinMaxSolution
from rnd.minmax.starts import completed, repair

FAMILY = Family(
    solution=MinMaxSolution,
    methods=(
        Auto(),
        Mip(),
        *(LocalSearch(variant=v) for v in range(1, 5)),
        *(Evolution(variant=v) for v in range(1, 10)),
    ),
    evaluate=evaluate,
    objective_step=lambda problem: common_step(problem.costs),
    explain_infeasible=explain_infeasible,
    relaxation=relaxation_model,
    formulation=lambda problem, _: exact_model(problem),
    from_values=from_values,
    decisions=lambda solution: MinMaxSolution(solution.flow),
    completed=completed,
    repair=repair,
)
