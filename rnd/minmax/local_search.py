"""The paper's local search (Figure 2), and its four starts (Table 2)."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rnd.base.arguments import check_count, check_range
from rnd.base.arrays import Ints
from rnd.engine.family import Method
from rnd.engine.run import Run
from rnd.minmax.job import Job
from rnd.minmax.problem import MinMaxFlow
from rnd.minmax.procedures import FlowSpace


class Heuristic:
    """The procedures, with the objective and the scenarios' own flows."""

    def __init__(self, problem: MinMaxFlow, run: Run) -> None:
        self.run, self._job = run, Job.begin(problem, run, offer=False)
        self.space = FlowSpace(problem, run.rng)
        self.own_flows = [self.space.inward(flow) for flow in self._job.own_flows]
        self._constant = problem.costs @ problem.lower - np.array(self._job.optima, dtype=float) * self._job.is_regret

    def score(self, flow: Ints) -> float:
        """Every flow that is scored is also offered, so the run can end at any point."""
        value = float((self.space.costs @ flow + self._constant).max())
        self.run.record_own(round(value) if self.run.best.step else value)
        self.run.awaits_own = False
        if self.run.best.beaten_by(value):
            self._job.offer(self.space.outward(flow))
        self.run.charge(1e-7 * self.space.steps + 2e-5)
        self.space.steps = 0
        self.run.check()
        return value

    def descent(self, flow: Ints, size: int, limit: int | None) -> Iterator[Ints]:
        """Yields the start and each better flow."""
        value = self.score(flow)
        yield flow
        for _ in range(limit) if limit is not None else itertools.count():
            scored = [(self.score(neighbour), neighbour) for neighbour in self._neighbours(flow, size)]
            best, neighbour = min(scored, key=lambda pair: pair[0], default=(value, flow))
            if best >= value:
                return
            value, flow = best, neighbour
            yield flow

    def _neighbours(self, flow: Ints, size: int) -> Iterator[Ints]:
        """Cost reductions for each scenario in turn, the dearest first, and then reductions of those."""
        queue = [(q, flow) for q in (-(self.space.costs @ flow + self._constant)).argsort(kind="stable").tolist()]
        for scenario, current in queue:
            if size and (reduced := self.space.cost_reduction(current, scenario)) is not None:
                queue.append((scenario, reduced))
                size -= 1
                yield reduced


_STARTS: dict[int, Callable[[Heuristic], list[Ints]]] = {
    1: lambda h: [h.space.flow_with_value(h.space.required)],
    2: lambda h: [min(h.own_flows, key=h.score)],
    3: lambda h: [h.space.rounding(h.space.centring(h.own_flows))],
    4: lambda h: h.own_flows,
}


@dataclass(frozen=True, kw_only=True)
class LocalSearch(Method):
    """LS-1 to LS-4. They start from any flow, the best scenario's flow, the rounded mean, and every scenario's flow."""

    _is_heuristic: ClassVar[bool] = True

    variant: int = 4
    neighbourhood_size: int = 30
    iteration_limit: int | None = None

    def __post_init__(self) -> None:
        check_count("variant", self.variant)
        check_range("variant", self.variant, 1, len(_STARTS))
        check_count("neighbourhood_size", self.neighbourhood_size)
        if self.iteration_limit is not None:
            check_count("iteration_limit", self.iteration_limit, 0)

    @property
    def name(self) -> str:  # type: ignore[override]
        return f"ls-{self.variant}"

    def _solve(self, problem: MinMaxFlow, run: Run) -> None:
        heuristic = Heuristic(problem, run)
        with run.phase("local search"):
            for start in _STARTS[self.variant](heuristic):
                for _ in heuristic.descent(start, self.neighbourhood_size, self.iteration_limit):
                    run.count("iterations")
