"""Design's table of methods, and its other parts."""

from rnd.base.arrays import common_step
from rnd.design.auto import Auto
from rnd.design.check.designs import evaluate
from rnd.design.constructive import Constructive
from rnd.design.cut_set import CutSet
from rnd.design.diagnosis.blockages import explain_infeasible
from rnd.design.mip import Mip
from rnd.design.models.relaxation import relaxation_model
from rnd.design.problem import DesignSolution
from rnd.design.rounding import Rounding
from rnd.design.three_phase import ThreePhase
from rnd.engine.family import Family

FAMILY = Family(
    solution=DesignSolution,
    methods=(Auto(), Constructive(), ThreePhase(), Mip(), Rounding(), CutSet()),
    evaluate=evaluate,
    objective_step=lambda problem: None if problem._is_operated else common_step(problem._edge_sales.prices),
    explain_infeasible=explain_infeasible,
    infeasibility_is_easy=lambda problem: not problem._is_grid,
    relaxation=relaxation_model,
)
