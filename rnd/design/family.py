"""Design's table of methods, and its other parts."""

from rnd.arrays import common_step
from rnd.design.auto import Auto
from rnd.design.check import evaluate, explain_infeasible
from rnd.design.constructive import Constructive
from rnd.design.cut_set import CutSet
from rnd.design.formulation import relaxation_model
from rnd.design.instance import Instance
from rnd.design.mip import Mip
from rnd.design.problem import DesignSolution
from rnd.design.rounding import Rounding
from rnd.design.three_phase import ThreePhase
from rnd.problem import Family

FAMILY = Family(
    solution=DesignSolution,
    methods=(Auto(), Constructive(), ThreePhase(), Mip(), Rounding(), CutSet()),
    evaluate=evaluate,
    objective_step=lambda problem: common_step(problem.cost),
    explain_infeasible=explain_infeasible,
    relaxation=lambda problem: relaxation_model(Instance.of(problem)),
)
