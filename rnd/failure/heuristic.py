"""The heuristic (H) of Bertsimas, Nasrabadi and Stiller."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats
from rnd.engine.family import Method
from rnd.engine.run import Run
from rnd.failure.graph import PathFlow
from rnd.failure.job import Job
from rnd.failure.problem import FailureFlow


@dataclass(frozen=True, kw_only=True)
class Heuristic(Method):
    """Maximises the flow less k times the fullest arc that can fail. The objective is that flow's true worst case.

    In the hybrid model, k is the expected number of failures.
    """

    name: ClassVar[str] = "heuristic"
    _is_heuristic: ClassVar[bool] = True

    def _solve(self, problem: FailureFlow, run: Run) -> None:
        level_flow(Job(problem, run))


class Levelled(NamedTuple):
    flow: PathFlow
    chance: Floats
    """The dual: each arc's probability of failing."""
    price: Floats
    """The dual: the price of each arc's capacity."""


class _Tangent(NamedTuple):
    """A cut's capacity as a function of the cap: `fixed` + cap x the number of `capped` arcs."""

    cut: Flags
    capped: Flags
    fixed: float

    @property
    def slope(self) -> int:
        return int(self.capped.sum())


def level_flow(job: Job) -> Levelled:
    """Offers the best flow with a cap on every arc that can fail.

    The maximum flow is concave in the cap, and cuts are its tangents. The next cap to try is where the last
    tangents on either side of the optimum meet.
    """
    graph, run = job.graph, job.run
    failures = sum(
        e.probability * (max(map(len, e.sets)) if e.sets else sum(k for _, k in e.budgets)) for e in graph.events
    )

    def probe(cap: float) -> tuple[Floats, _Tangent]:
        run.check_time()
        flow, cut = graph.max_flow(np.where(graph.can_fail, np.minimum(graph.capacity, cap), graph.capacity))
        job.offer_cut(cut)
        run.charge(1e-3 + 2e-6 * graph.arc_count)
        capped = cut & graph.can_fail & (graph.capacity > cap)
        return flow, _Tangent(cut, capped, float(graph.capacity[cut & ~capped].sum()))

    with run.phase("heuristic"):
        smallest = float(graph.capacity.min()) if len(graph.edges) else 1.0
        (flow, high), (_, low) = probe(np.inf), probe(smallest / (2 * graph.arc_count))
        if low.slope <= failures and failures:
            flow, high = probe(0.0)[0], low  # only flow on safe arcs pays
        while failures and low.slope > failures >= high.slope:
            cap = (high.fixed - low.fixed) / (low.slope - high.slope)
            flow, tangent = probe(cap)
            if tangent.fixed + cap * tangent.slope >= (low.fixed + cap * low.slope) * (1 - 1e-12):
                break
            low, high = (tangent, high) if tangent.slope > failures else (low, tangent)
        paths = graph.paths_of(flow)
        run.details["heuristic_value"] = value = job.offer(paths)
        run.record_own(value)
        run.awaits_own = False
    share = (failures - high.slope) / (low.slope - high.slope) if low.slope > failures else 0.0
    chance = share * low.capped + (1 - share) * high.capped
    return Levelled(paths, chance, share * low.cut + (1 - share) * high.cut - chance)
