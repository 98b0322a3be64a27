"""Robust flow decomposition: its methods, its solution, its generators, and serving a new scenario."""

from typing import TYPE_CHECKING

from rnd.base.lazy_exports import lazy_exports

if TYPE_CHECKING:
    from rnd.decomposition.auto import Auto
    from rnd.decomposition.ccg import Ccg
    from rnd.decomposition.generate import planted, random_dag, sample_scenarios
    from rnd.decomposition.mip import Mip
    from rnd.decomposition.naive import Naive
    from rnd.decomposition.problem import DecompositionSolution, Uncertainty
    from rnd.decomposition.serving import serve

__all__ = [
    "Auto",
    "Ccg",
    "DecompositionSolution",
    "Mip",
    "Naive",
    "Uncertainty",
    "planted",
    "random_dag",
    "sample_scenarios",
    "serve",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "auto": ["Auto"],
        "ccg": ["Ccg"],
        "generate": ["planted", "random_dag", "sample_scenarios"],
        "mip": ["Mip"],
        "naive": ["Naive"],
        "problem": ["DecompositionSolution", "Uncertainty"],
        "serving": ["serve"],
    },
)
