"""Design's table of methods, and its other parts."""

from rnd.base.arrays import common_step
from rnd.design.analysis.check.designs import evaluate
from rnd.design.analysis.diagnosis.blockages import explain_infeasible
from rnd.design.methods.auto import Auto
from rnd.design.methods.constructive import Constructive
from rnd.design.methods.cut_set import CutSet
from rnd.design.methods.mip import Mip
from rnd.design.methods.rounding import Rounding
from rnd.design.methods.three_phase import ThreePhase
from rnd.design.models.relaxation import relaxation_model
from rnd.design.problem import DesignSolution
from rnd.engine.family import Family

FAMILY = Family(
    solution=DesignSolution,
    methods=(Auto(), Constructive(), ThreePhase(), Mip(), Rounding(), CutSet()),
    evaluate=evaluate,
    objective_step=lambda problem: None if problem._is_priced else common_step(problem._edge_sales.prices),
    explain_infeasible=explain_infeasible,
    infeasibility_is_easy=lambda problem: not problem._is_grid,
    relaxation=relaxation_model,
)
