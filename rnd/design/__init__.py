"""Robust network design: its methods, its solution and its instance families."""

from typing import TYPE_CHECKING

from rnd.base.lazy_exports import lazy_exports

if TYPE_CHECKING:
    from rnd.design.analysis.diagnosis.reroute import reroute
    from rnd.design.analysis.explanation import Explanation, explain
    from rnd.design.analysis.stress import rank_failures, stress_test
    from rnd.design.generate import cables, geometric, hypercube, sited, transmission
    from rnd.design.methods.auto import Auto
    from rnd.design.methods.constructive import Constructive
    from rnd.design.methods.cut_set import CutSet
    from rnd.design.methods.mip import Mip
    from rnd.design.methods.rounding import Rounding
    from rnd.design.methods.three_phase import ThreePhase
    from rnd.design.modules import Module
    from rnd.design.problem import DesignSolution
    from rnd.design.sites import Site

__all__ = [
    "Auto",
    "Constructive",
    "CutSet",
    "DesignSolution",
    "Explanation",
    "Mip",
    "Module",
    "Rounding",
    "Site",
    "ThreePhase",
    "cables",
    "explain",
    "geometric",
    "hypercube",
    "rank_failures",
    "reroute",
    "sited",
    "stress_test",
    "transmission",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "methods.auto": ["Auto"],
        "methods.constructive": ["Constructive"],
        "methods.cut_set": ["CutSet"],
        "analysis.explanation": ["Explanation", "explain"],
        "generate": ["cables", "geometric", "hypercube", "sited", "transmission"],
        "modules": ["Module"],
        "methods.mip": ["Mip"],
        "problem": ["DesignSolution"],
        "methods.rounding": ["Rounding"],
        "sites": ["Site"],
        "analysis.stress": ["rank_failures", "stress_test"],
        "analysis.diagnosis.reroute": ["reroute"],
        "methods.three_phase": ["ThreePhase"],
    },
)
