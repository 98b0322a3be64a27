"""Min-max and min-max regret flows: their methods, their solution and their generator."""

from typing import TYPE_CHECKING

from rnd.base.lazy_exports import lazy_exports

if TYPE_CHECKING:
    from rnd.minmax.auto import Auto
    from rnd.minmax.evolution import Evolution
    from rnd.minmax.generate import layered
    from rnd.minmax.local_search import LocalSearch
    from rnd.minmax.mip import Mip
    from rnd.minmax.problem import MinMaxSolution

__all__ = ["Auto", "Evolution", "LocalSearch", "MinMaxSolution", "Mip", "layered"]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "auto": ["Auto"],
        "evolution": ["Evolution"],
        "generate": ["layered"],
        "local_search": ["LocalSearch"],
        "mip": ["Mip"],
        "problem": ["MinMaxSolution"],
    },
)
