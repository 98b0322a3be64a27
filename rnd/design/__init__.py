"""Robust network design: its methods, its solution and its instance families."""

from typing import TYPE_CHECKING

from rnd.base.lazy_exports import lazy_exports

if TYPE_CHECKING:
    from rnd.design.auto import Auto
    from rnd.design.constructive import Constructive
    from rnd.design.cut_set import CutSet
    from rnd.design.diagnosis.reroute import reroute
    from rnd.design.explanation import Explanation, explain
    from rnd.design.generate import cables, geometric, hypercube, sited, transmission
    from rnd.design.mip import Mip
    from rnd.design.modules import Module
    from rnd.design.problem import DesignSolution
    from rnd.design.rounding import Rounding
    from rnd.design.sites import Site
    from rnd.design.stress import rank_failures, stress_test
    from rnd.design.three_phase import ThreePhase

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
        "auto": ["Auto"],
        "constructive": ["Constructive"],
        "cut_set": ["CutSet"],
        "explanation": ["Explanation", "explain"],
        "generate": ["cables", "geometric", "hypercube", "sited", "transmission"],
        "modules": ["Module"],
        "mip": ["Mip"],
        "problem": ["DesignSolution"],
        "rounding": ["Rounding"],
        "sites": ["Site"],
        "stress": ["rank_failures", "stress_test"],
        "diagnosis.reroute": ["reroute"],
        "three_phase": ["ThreePhase"],
    },
)
