"""Flows with consistent loads: their methods, their solution, series-parallel trees and the generators."""

from typing import TYPE_CHECKING

from rnd.base.lazy_exports import lazy_exports

if TYPE_CHECKING:
    from rnd.consistent.auto import Auto
    from rnd.consistent.dynamic_program import DynamicProgram
    from rnd.consistent.excess_first import ExcessFirst
    from rnd.consistent.generate import partition, sat, series_parallel, transport
    from rnd.consistent.loads import flows_for
    from rnd.consistent.mip import Mip
    from rnd.consistent.problem import ConsistentSolution
    from rnd.consistent.structure import series_parallel_tree

__all__ = [
    "Auto",
    "ConsistentSolution",
    "DynamicProgram",
    "ExcessFirst",
    "Mip",
    "flows_for",
    "partition",
    "sat",
    "series_parallel",
    "series_parallel_tree",
    "transport",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "auto": ["Auto"],
        "dynamic_program": ["DynamicProgram"],
        "excess_first": ["ExcessFirst"],
        "generate": ["partition", "sat", "series_parallel", "transport"],
        "loads": ["flows_for"],
        "mip": ["Mip"],
        "problem": ["ConsistentSolution"],
        "structure": ["series_parallel_tree"],
    },
)
