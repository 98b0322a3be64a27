"""Design's table of methods, and its other parts."""

from rnd.base.arrays import common_step
from rnd.design.analysis.check.designs import evaluate
from rnd.design.analysis.diagnosis.blockages import decides_infeasibility, explain_infeasible
from rnd.design.analysis.diagnosis.operating import purchases_of, with_flows
from rnd.design.methods.auto import Auto
from rnd.design.methods.constructive import Constructive
from rnd.design.methods.cut_set import CutSet
from rnd.design.methods.mip import Mip
from rnd.design.methods.repair import Repair, repair_start
from rnd.design.methods.rounding import Rounding
from rnd.design.methods.three_phase import ThreePhase
from rnd.design.models.for_users import exact_model, from_values, relaxation_model
from rnd.design.problem import DesignSolution
from rnd.engine.family import Family

FAMILY = Family(
    solution=DesignSolution,
    methods=(Auto(), Constructive(), ThreePhase(), Mip(), Rounding(), CutSet(), Repair()),
    evaluate=evaluate,
    objective_step=lambda problem: None if problem._is_priced else common_step(problem._edge_sales.prices),
    explain_infeasible=explain_infeasible,
    infeasibility_is_easy=decides_infeasibility,
    relaxation=relaxation_model,
    formulation=exact_model,
    from_values=from_values,
    decisions=purchases_of,
    completed=with_flows,
    repair=repair_start,
)
