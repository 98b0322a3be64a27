"""What every method for a protected design starts from, and how its designs are completed and offered."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design import kernel_sets as kernel_sets
from rnd.design import work
from rnd.design.core.job import Job
from rnd.design.core.parts import Parts
from rnd.design.instance.translation import Translation
from rnd.design.kernels.survivable.detour_search import Cuts, DetourSearch
from rnd.design.problem import Design
from rnd.design.protected.instance import Protected, flow_near, short_flow
from rnd.design.routing.portions import constructed
from rnd.engine.kernel_plan import IsOver
from rnd.engine.run import Run

_BATCH = 48  # scenarios
_MOST_DROPPED = 3  # edges, in a move that needs no compiled code
_MEMORY = 0.8  # of how long an offer takes
_MOST_CUTS = 200  # from one batch


class ProtectedJob(Job):
    """The bounds without failures hold with them. A design is offered as capacities, and first made good."""

    instance: Protected

    def __init__(self, problem: Design, run: Run, translation: Translation | None = None) -> None:
        self.run, self._translation = run, translation or Translation(problem)
        self._translation.limit_claims(run)
        self.instance = self._all = Protected.of(self._translation.instance, problem)
        self.unprotected = self._translation.instance
        self.has_start = run.best.solution is not None
        self.leading = []
        self._is_loaded, self._offer_work = False, 0.0

    @property
    def best_flows(self) -> Ints:
        """One column, which uses all of the best design's capacity."""
        return self.best_capacity[:, None]

    @property
    def best_capacity(self) -> Ints:
        new = self._translation.in_grains(self.run.best.solution.capacity)
        return np.minimum(self.instance.existing + new, self.instance.ceiling)

    @property
    def offer_work(self) -> float:
        return self._offer_work

    def offer(self, flows: Ints) -> bool:
        return self.offer_within(np.abs(flows).max(axis=1, initial=0))

    def offer_within(self, capacity: Floats | Ints) -> bool:
        began, instance = self.run.clock, self.instance
        capacity = instance.paid_for(np.clip(np.rint(capacity), 0, instance.ceiling).astype(np.int64))
        if not instance.balances.any():
            return self._offer(0 * capacity, np.zeros((instance.edge_count, instance.scenario_count), dtype=np.int64))
        if not self._is_loaded:
            self.run.kernels.fallback = partial(self._fallback, capacity)
            DetourSearch(self.run, instance.among(np.array([0])), capacity, self.run.rng).load_kernel()
            self.run.kernels.kernel_set, self.run.kernels.fallback = kernel_sets.STEPPED, None
            self._is_loaded, began = True, self.run.clock
        is_better = self._offer_protected(capacity)
        self._offer_work = max(self.run.clock - began, _MEMORY * self._offer_work)
        return is_better

    def cuts(self, capacity: Floats | Ints, scenarios: Ints, most: int) -> Cuts:
        """Those of the first batch of these scenarios that has any."""
        whole = np.ceil(np.minimum(capacity, self.instance.ceiling) - 1e-6).astype(np.int64)
        for batch in _batches(scenarios):
            found = DetourSearch(self.run, self.instance.among(batch), whole, self.run.rng).cuts(most)
            if len(found.failed):
                break
        return found._replace(scenario=batch[found.scenario])

    @property
    def in_order(self) -> Ints:
        """All scenarios, the leading ones first."""
        return np.array(list(dict.fromkeys([*self.leading, *range(self.instance.scenario_count)])))

    def _offer_protected(self, capacity: Ints) -> bool:
        instance, loads = self.instance, 0 * capacity
        flows = np.zeros((instance.edge_count, instance.scenario_count), dtype=np.int64)
        for position, batch in enumerate(_batches(self.in_order)):
            detour_search = DetourSearch(self.run, instance.among(batch), capacity, self.run.rng)
            if position and len(buyers := np.unique(self.cuts(capacity, batch, _MOST_CUTS).scenario)):
                self.add_leading(batch[np.isin(batch, buyers)][:4].tolist())
            if not detour_search.protect():
                return self._offer_plainly(capacity, lambda: self.run.clock > self.run.horizon)
            flows[:, batch], loads = detour_search.flows, np.maximum(loads, detour_search.loads)
            capacity = np.maximum(capacity, detour_search.capacity)
        return self._offer(loads, flows)

    def _fallback(self, capacity: Ints, is_over: IsOver) -> None:
        """Protects these capacities and the constructive phase's, and then the best with a few edges taken away."""
        run, existing = self.run, self.instance.existing
        self._offer_plainly(capacity, is_over)
        if not is_over():
            flows = constructed(run, self.unprotected)[0]
            self._offer_plainly(
                np.minimum(self.instance.paid_for(np.abs(flows).max(axis=1)), self.instance.ceiling), is_over
            )
        while not is_over() and not run.done and len(bought := np.flatnonzero((best := self.best_capacity) > existing)):
            dropped = run.rng.choice(bought, run.rng.integers(_MOST_DROPPED) + 1)
            best[dropped] = existing[dropped]
            self._offer_plainly(best, is_over)

    def _offer_plainly(self, capacity: Ints, is_over: IsOver) -> bool:
        """With a whole min-cost flow for each failure that matters: slow, but it needs no compiled code."""
        run, instance, loads = self.run, self.instance, 0 * capacity
        flows = np.zeros((instance.edge_count, instance.scenario_count), dtype=np.int64)
        for q in range(instance.scenario_count):
            waiting = np.r_[-1, np.flatnonzero(instance.can_fail)]
            while len(waiting):
                if is_over():
                    return False
                flow = flow_near(run, instance, capacity, q, int(waiting[0]))
                flows[:, q] = flow if waiting[0] < 0 else flows[:, q]
                loads, waiting = np.maximum(loads, np.abs(flow)), waiting[1:][flow[waiting[1:]] != 0]
                capacity = np.maximum(capacity, np.minimum(instance.paid_for(loads), instance.ceiling))
        return self._offer(loads, flows)

    def _offer(self, loads: Ints, flows: Ints) -> bool:
        installed = np.maximum(loads - self.instance.existing, 0)
        if not self.run.best.beaten_by(self._translation.cost(installed)):
            return False
        self.run.charge(work.SURVIVABLE_OFFER(self.instance.size))
        return self.run.best.offer(self._translation.solution(installed, flows.T))

    def complete_start(self, problem: Design) -> None:
        if (start := self.run.best.solution) is not None and start.flows is None:
            capacity = self.best_capacity
            flows = [short_flow(self.run, self.instance, capacity, q) for q in range(self.instance.scenario_count)]
            table = np.array(flows, dtype=np.int64).reshape(len(flows), len(capacity))
            self.run.best.complete(replace(start, flows=self._translation.solution(0 * capacity, table).flows))

    def _route_first(self) -> None:
        self._route_separately()
        if self.instance.step_costs is not None or Parts(self.instance).shortlists_scenarios:
            self._route_together()
        if self.run.best.solution is None:
            self.offer_within(self.instance.existing)


def _batches(scenarios: Ints) -> list[Ints]:
    return [scenarios[first : first + _BATCH] for first in range(0, len(scenarios), _BATCH)]
