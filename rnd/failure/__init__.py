"""Flows that survive arc failures: their methods, the hybrid model, and the generators."""

from typing import TYPE_CHECKING

from rnd.base.lazy_exports import lazy_exports

if TYPE_CHECKING:
    from rnd.failure.assessment import worst_case
    from rnd.failure.auto import Auto
    from rnd.failure.exact import Exact
    from rnd.failure.generate import p1, p2, p3, rmat
    from rnd.failure.heuristic import Heuristic
    from rnd.failure.hybrid import estimate, guarantee
    from rnd.failure.interdiction import Interdiction
    from rnd.failure.problem import FailureClass, FailureSolution

__all__ = [
    "Auto",
    "Exact",
    "FailureClass",
    "FailureSolution",
    "Heuristic",
    "Interdiction",
    "estimate",
    "guarantee",
    "p1",
    "p2",
    "p3",
    "rmat",
    "worst_case",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "auto": ["Auto"],
        "exact": ["Exact"],
        "generate": ["p1", "p2", "p3", "rmat"],
        "heuristic": ["Heuristic"],
        "hybrid": ["estimate", "guarantee"],
        "interdiction": ["Interdiction"],
        "problem": ["FailureClass", "FailureSolution"],
        "assessment": ["worst_case"],
    },
)
