"""What every failure-flow method starts from: a maximum flow, and the bound that its cut gives."""

from __future__ import annotations

import numpy as np

from rnd.base.arrays import Flags
from rnd.engine.run import Run
from rnd.failure.attack import Attacker
from rnd.failure.graph import Event, Graph, PathFlow
from rnd.failure.hybrid import guarantee
from rnd.failure.problem import FailureFlow, FailureSet, FailureSolution
from rnd.failure.starts import completed
from rnd.paths import path_along

_PLENTY = 1000
_CAP_FALL = 30  # from one cut to the next


class Job:
    def __init__(self, problem: FailureFlow, run: Run) -> None:
        self.problem, self.run, self.graph = problem, run, Graph(problem)
        self.max_flow, cut = self.graph.max_flow(self.graph.capacity)
        self.max_value = self.full_max_value = float(self.graph.capacity[cut].sum())
        self._left_by_cuts = np.full(len(self.graph.events), np.inf)
        run.details["max_flow"] = self.max_value
        self.offer_cut(cut)
        self._narrow()
        if (start := run.best.solution) is None:
            self.offer({})
        elif start.worst_failures is None:
            run.best.complete(completed(problem, start))

    def offer_cut(self, cut: Flags) -> None:
        """No more survives a class than a cut's capacity without the largest arcs that can fail in it."""
        self._left_by_cuts = np.minimum(self._left_by_cuts, [self._left(cut, event) for event in self.graph.events])
        self.run.best.offer_bound(float(self._left_by_cuts @ [event.probability for event in self.graph.events]))

    def left_by_cuts(self, event: Event) -> float:
        return float(self._left_by_cuts[[other is event for other in self.graph.events].index(True)])

    @property
    def is_narrowed(self) -> bool:
        return self.graph.capacity is not self.graph.full_capacity

    def _narrow(self) -> None:
        """Where far more can flow than survive, the capacities are cut down to a multiple of what can survive."""
        graph, cap = self.graph, self.max_value / _PLENTY
        while cap > graph.capacity.min():
            self.offer_cut(graph.max_flow(np.where(graph.can_fail, np.minimum(graph.capacity, cap), graph.capacity))[1])
            cap /= _CAP_FALL
        cap = _PLENTY * max(left for left, e in zip(self._left_by_cuts, graph.events, strict=True) if e.probability)
        if 0 < cap < self.max_value:
            graph.capacity = np.where(np.isfinite(graph.capacity), np.minimum(graph.capacity, cap), np.inf)
            self.max_flow, cut = graph.max_flow(graph.capacity)
            self.max_value = float(graph.capacity[cut].sum())

    def offer(self, flow: PathFlow, worst: list[FailureSet] | None = None) -> float:
        """Returns the flow's value, or an upper bound on it that is no better than the best. `worst` is one a class."""
        given, flow, events = flow, self._within_capacity(flow), self.graph.events
        if any(amount < given[path] * (1 - 1e-9) for path, amount in flow.items()):
            worst = None  # they were the worst for another flow
        attacker = Attacker(self.graph, flow)

        def survivors(failures: list[FailureSet]) -> list[float]:
            return list(map(attacker.surviving, failures))

        def value(failures: list[FailureSet]) -> float:
            return sum(event.probability * left for event, left in zip(events, survivors(failures), strict=True))

        if worst is None and not self.run.awaits_own:
            hoped = value([attacker.greedy(event) for event in events])
            if not self.run.best.beaten_by(hoped):
                return hoped
        worst = worst or [attacker.worst(self.run, event) for event in events]
        if self.run.best.beaten_by(value(worst) * (1 - 1e-12)):
            own = len(self.graph.edges)
            paths = [
                path_along(self.problem.network, self.graph.edges[[a for a in arcs if a < own]].tolist(), x)
                for arcs, x in flow.items()
            ]
            assured = None if self.problem.observations is None else guarantee(self.problem, value(worst))
            self.run.best.offer(FailureSolution(paths, self._named(worst), survivors(worst), assured))
        return value(worst)

    def _named(self, worst: list[FailureSet]) -> list[FailureSet]:
        """In the problem's edges. A listed set is given whole, with the edges that carry nothing."""
        return [
            tuple(given.sets[event.sets.index(failed)] if given.sets else self.graph.edges[list(failed)].tolist())
            for given, event, failed in zip(self.problem._events, self.graph.events, worst, strict=True)
        ]

    def _left(self, cut: Flags, event: Event) -> float:
        capacity = np.where(cut, self.graph.full_capacity, 0)
        if event.sets:
            return min(
                float(np.delete(capacity, failed).sum()) if failed else float(capacity.sum()) for failed in event.sets
            )
        for arcs, count in event.budgets:
            capacity[np.argsort(-np.where(arcs, capacity, -1), kind="stable")[: min(count, int(arcs.sum()))]] = 0
        return float(capacity.sum())

    def _within_capacity(self, flow: PathFlow) -> PathFlow:
        """A solver's flow may be a tolerance over."""
        load = self.graph.matrix(list(flow)).T @ np.array(list(flow.values()))
        excess = np.maximum(load / self.graph.capacity, 1)
        excess[excess < 1 + 1e-12] = 1
        return {path: float(amount / excess[list(path)].max()) for path, amount in flow.items()}
