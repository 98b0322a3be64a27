"""Outages and N-1 survivability, on top of either flow recourse."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design import work
from rnd.design.cases import Case, with_cases
from rnd.design.instance.flow_costs import with_super_source
from rnd.design.instance.instance import Instance
from rnd.design.problem import Design, DesignSolution
from rnd.design.recourse.base import Candidate, Master, Plan, Recourse
from rnd.design.recourse.flow import Flow
from rnd.design.recourse.priced_flow import PricedFlow, arc_flow_master
from rnd.design.routing.dispatch import Dispatcher, short_flows

if TYPE_CHECKING:
    from rnd.design.kernels.survivable.detour_search import Cuts

_BATCH = 48  # scenarios in one call of the detour kernel
_MAX_UNCOMPILED_SIZE = 300  # edges x scenarios, for which min-cost flows are quicker than importing numba
_MAX_CUTS = 1500  # from one batch
_MAX_NEW_SCENARIOS = 4  # from one batch
_CASES_PER_SCENARIO = 4  # about, once the MIP has those that bind


class Survivable(Recourse):
    """Adds room for every contingency to the loads of `base`, which prices them. It keeps no flow for one."""

    instance: Instance

    def __init__(self, base: Flow | PricedFlow, problem: Design) -> None:
        super().__init__(base.run, base.cases, base.node_count)
        self._base, self.is_priced = base, base.is_priced
        self.instance, self.relaxation = with_super_source(base.instance, problem.outages), base.relaxation
        self.size = base.size * (_CASES_PER_SCENARIO if self.cases.has_contingencies else 1)
        self._wants_kernel = self.cases.has_contingencies and base.size > _MAX_UNCOMPILED_SIZE
        self._has_kernel = False

    def initial_designs(self) -> Iterator[Candidate]:
        if self._wants_kernel:
            self.load_kernel()  # which starts a compile as early as can be
        return self._base.initial_designs()

    def repair(self, candidate: Candidate, until: float) -> Plan:
        capacity, served = self._paid_for(candidate.purchases), None
        if self._wants_kernel:  # min-cost flows do the work for as long as the kernel is being compiled
            served = self._by_min_cost_flows(capacity, self.load_kernel) or self._by_detours(capacity)
        served = served or self._by_min_cost_flows(capacity, lambda: False)
        assert served is not None
        (loads, flows), own = served, self._base.instance.edge_count
        cost, purchases, priced = self._base.priced(loads[:own], flows[:own])
        return Plan(cost, self._on_all_edges(purchases), np.vstack([priced, flows[own:]]))

    def solution(self, plan: Plan) -> DesignSolution:
        own = self._base.instance.edge_count
        self.run.charge(work.SURVIVABLE_OFFER(self.instance.size))
        return self._base.solution(Plan(plan.cost, plan.purchases[:own], plan.flows[:own]))

    def master(self, best: Plan | None, until: float, *, strong: bool) -> Master:
        assert best is not None
        some = self.instance if self.is_priced else self.instance.among(self.cases.scenarios)
        stated = with_cases(some, self.instance, self.cases.contingencies)
        return arc_flow_master(stated, short_flows(self.run, stated, self._paid_for(best.purchases)), strong)

    def violated(self, purchases: Ints) -> list[Case]:
        """The cases that still have to buy when each in turn may use what the others have bought."""
        dispatcher = Dispatcher(self.run, self.instance, self._paid_for(purchases))
        flows = dispatcher.serve_all(order=self.cases.all_scenarios)
        if self._wants_kernel and self.load_kernel():
            found = self.cuts(dispatcher.capacity, self.cases.all_scenarios)
            for q, failed in dict.fromkeys(zip(found.scenario.tolist(), found.failed.tolist(), strict=True)):
                dispatcher.serve(q, flows[:, q], failed)
        else:
            self._reserve(dispatcher, flows, lambda: False)
        return dispatcher.buyers

    def cuts(self, capacity: Floats | Ints, scenarios: Ints) -> Cuts:
        """Cuts that are too small for some case, from the first batch of these scenarios that has any."""
        from rnd.design.kernels.survivable.detour_search import DetourSearch

        self.load_kernel(wait=True)
        integral = np.ceil(np.minimum(self._on_all_edges(capacity), self.instance.ceiling) - 1e-6).astype(np.int64)
        for batch in _batches(scenarios):
            found = DetourSearch(self.run, self.instance.among(batch), integral, self.run.rng).cuts(_MAX_CUTS)
            if len(found.failed):
                break
        return found._replace(scenario=batch[found.scenario])

    def report_unroutable(self) -> None:
        self._base.report_unroutable()

    def _on_all_edges(self, capacity: Floats | Ints) -> Ints:
        return np.r_[capacity, self.instance.existing[len(capacity) :]]

    def _paid_for(self, purchases: Ints) -> Ints:
        return self.instance.paid_for(np.clip(self._on_all_edges(purchases), 0, self.instance.ceiling))

    def load_kernel(self, *, wait: bool = False) -> bool:
        """Sees to it that the detour kernel is being compiled, and returns whether it is ready."""
        from rnd.design.kernels.survivable.detour_search import load_kernel

        self._has_kernel = self._has_kernel or load_kernel(self.run, wait=wait)
        self._wants_kernel = self.cases.has_contingencies
        return self._has_kernel

    def _by_detours(self, capacity: Ints) -> tuple[Ints, Ints] | None:
        """The loads and flows, or None if the kernel cannot buy what some contingency lacks."""
        from rnd.design.kernels.survivable.detour_search import DetourSearch

        instance, loads = self.instance, self.instance.existing
        flows = np.zeros((instance.edge_count, instance.scenario_count), dtype=np.int64)
        for batch in _batches(self.cases.all_scenarios):
            if len(inactive := np.setdiff1d(batch, self.cases.scenarios)):
                failing = np.unique(self.cuts(capacity, inactive).scenario)
                self.cases.add(map(Case, failing[:_MAX_NEW_SCENARIOS].tolist()))
            search = DetourSearch(self.run, instance.among(batch), capacity, self.run.rng)
            if not search.protect():
                return None
            flows[:, batch], loads = search.flows, np.maximum(loads, search.loads)
            capacity = np.maximum(capacity, search.capacity)
        return loads, flows

    def _by_min_cost_flows(self, capacity: Ints, gives_up: Callable[[], bool]) -> tuple[Ints, Ints] | None:
        """The loads and flows, with one min-cost flow for each contingency that matters."""
        if gives_up():
            return None
        dispatcher = Dispatcher(self.run, self.instance, capacity)
        flows = dispatcher.serve_all(order=self.cases.all_scenarios)
        self.cases.add(dispatcher.buyers[-_MAX_NEW_SCENARIOS:])
        loads = self._reserve(dispatcher, flows, gives_up)
        return None if loads is None else (loads, flows)

    def _reserve(self, dispatcher: Dispatcher, flows: Ints, gives_up: Callable[[], bool]) -> Ints | None:
        """The loads in the worst case. The failure of an edge that some flow avoids needs no flow of its own."""
        instance, loads = self.instance, self.instance.loads(flows)
        for q in self.cases.all_scenarios.tolist():
            waiting, alone = np.flatnonzero(instance.contingencies & (flows[:, q] != 0)), instance.among(np.array([q]))
            while len(waiting):
                if gives_up():
                    return None
                flow = dispatcher.serve(q, flows[:, q], int(waiting[0]))
                loads, waiting = np.maximum(loads, alone.loads(flow[:, None])), waiting[flow[waiting] != 0]
        return loads


def _batches(scenarios: Ints) -> list[Ints]:
    return [scenarios[first : first + _BATCH] for first in range(0, len(scenarios), _BATCH)]
