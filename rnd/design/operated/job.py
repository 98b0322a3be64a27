"""What the methods for a design with running costs start from, and how their designs are completed and offered."""

from __future__ import annotations

import threading
from typing import NamedTuple, Self

import numpy as np

from rnd.base.arrays import Ints
from rnd.base.checkpoints import Stopped
from rnd.design import work
from rnd.design.instance.instance import Instance
from rnd.design.instance.priced_translation import PricedTranslation
from rnd.design.instance.scenario_reduction import Case, ScenarioClusters, demand_order, with_cases
from rnd.design.problem import Design
from rnd.design.routing.dispatch import Dispatcher
from rnd.design.routing.first_design import first_capacity
from rnd.design.routing.min_cost import Unroutable
from rnd.design.search.draft import Draft
from rnd.engine.run import Run
from rnd.errors import InputError

_MOST_SEARCHED, _FEWEST_GROUPS, _MOST_GROUPS = 32, 8, 24  # scenarios
_GROUPED_SIZE = 20_000  # edges x groups
_MOST_NEW_CASES = 6  # from one design, unless they are failures


class Plan(NamedTuple):
    cost: float
    capacity: Ints
    flows: Ints


class OperatedJob:
    """Designs come as total capacities, or as flows. They get what they lack, and lose what they do not use."""

    def __init__(self, problem: Design, run: Run) -> None:
        self.run, self._translation = run, PricedTranslation(problem)
        if np.isfinite(self._translation.trusted_up_to):
            run.best.cap_bounds(self._translation.trusted_up_to)
        self.instance = instance = self._translation.instance
        self._can_fail, self._order = np.flatnonzero(problem._can_fail), demand_order(instance)
        count = int(np.clip(_GROUPED_SIZE // max(instance.edge_count, 1), _FEWEST_GROUPS, _MOST_GROUPS))
        self.groups = ScenarioClusters(instance, count if instance.scenario_count > _MOST_SEARCHED else None, run.rng)
        self.cases: dict[Case, None] = {}
        """Those that have had to buy something, beside the scenarios that the search sees anyway."""
        self._best: Plan | None = None
        self._lock = threading.Lock()

    @classmethod
    def begin(cls, problem: Design, run: Run) -> Self:
        """Raises Stopped if the first solution and bound already end the run."""
        job = cls(problem, run)
        with run.phase("first bound"):
            run.best.offer_bound(0)
            try:
                if (start := run.best.solution) is not None:
                    job.offer_within(job.instance.existing + job._translation.installed(start))
                else:
                    job.offer_within(first_capacity(run, job.shortlist()))
            except Unroutable:
                if len(job._translation.clipped):
                    raise InputError(job._translation.uncountable_text()) from None
                run.warn("no counts of modules were found that fill the limits closely enough")
                raise Stopped from None
        run.check()
        return job

    @property
    def is_screened(self) -> bool:
        """Whether the search sees only some of what a design must do."""
        return self.groups.are_many or len(self._can_fail) > 0

    @property
    def best(self) -> Plan:
        assert self._best is not None
        return self._best

    @property
    def best_flows(self) -> Ints:
        return self.best.flows.copy()

    @property
    def best_cost(self) -> float:
        return self.best.cost

    @property
    def offer_work(self) -> float:
        instance = self.instance
        used = instance.edge_count if self._best is None else int(np.count_nonzero(self._best.capacity))
        flows = instance.scenario_count * (2 + len(self._can_fail) / 4)
        return work.offer(instance, instance, 0) + flows * work.dispatch(used, instance.node_count)

    def shortlist(self) -> Instance:
        """A scenario for each group, with the weight of all its members; and the cases, with none."""
        return with_cases(self.groups.typical, self.instance, list(self.cases))

    @property
    def best_design(self) -> Ints:
        return self.best.capacity

    def drafted(self, capacity: Ints) -> Draft:
        instance = self.shortlist()
        return Draft(self.run, instance, Dispatcher(self.run, instance, capacity).serve_all())

    def completed(self, draft: Draft) -> tuple[Ints, float]:
        plan = self.offer_within(draft.instance.existing + draft.instance.installed(draft.best_flows))
        return plan.capacity, plan.cost

    def offer(self, flows: Ints) -> bool:
        before = self.best_cost
        return self.offer_within(self.instance.existing + self.instance.installed(flows), flows).cost < before

    def offer_within(self, capacity: Ints, flows: Ints | None = None) -> Plan:
        """Any flows must fit."""
        run, instance = self.run, self.instance
        dispatcher = Dispatcher(run, instance, capacity)
        flows = dispatcher.serve_all(flows, self._order)
        if self.groups.are_many:
            self._add_cases([Case(q) for q in dispatcher.buyers[-_MOST_NEW_CASES:]])
        served, reserve = dispatcher.capacity, self._reserve(dispatcher, flows)
        installed = np.maximum(instance.installed(flows), reserve - instance.existing)
        _, new, building = self._translation.purchases(installed)
        capacity = np.minimum(instance.existing + new, instance.ceiling)
        if (capacity > served).any():
            flows = Dispatcher(run, instance, capacity, exactly=True).serve_all(flows)
        plan = Plan(building + instance.running_cost(flows), capacity, flows)
        with self._lock:
            is_best = self._best is None or plan.cost < self._best.cost * (1 - 1e-12)
            self._best = plan if is_best else self._best
        if is_best:
            self._publish(plan, installed)
        return plan

    def _publish(self, plan: Plan, installed: Ints) -> None:
        best, solution = self.run.best, self._translation.solution(installed, plan.flows)
        self.run.charge(work.offer(self.instance, self.instance, 0))
        if not best.offer(solution) and best.solution.flows is None:
            best.complete(solution)

    def _reserve(self, dispatcher: Dispatcher, flows: Ints) -> Ints:
        """The capacity that is used after any failure. One of an edge that some flow avoids needs no test."""
        reserve = np.zeros_like(dispatcher.capacity)
        for q in self._order.tolist() if len(self._can_fail) else ():
            waiting = self._can_fail[flows[self._can_fail, q] != 0]
            while len(waiting):
                before, failed = dispatcher.capacity, int(waiting[0])
                flow = dispatcher.serve(q, flows[:, q], failed)
                if dispatcher.capacity is not before:
                    self._add_cases([Case(q, failed)])
                reserve = np.maximum(reserve, dispatcher.second_stage.among(np.array([q])).load(flow[:, None]))
                waiting = waiting[flow[waiting] != 0]
        return reserve

    def _add_cases(self, cases: list[Case]) -> None:
        with self._lock:
            self.cases = self.cases | dict.fromkeys(cases)
