"""The paper's second stage: each scenario needs a feasible flow, which costs nothing."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rnd.base.arrays import Ints, exact_dot
from rnd.design import work
from rnd.design.cases import ActiveCases, Case
from rnd.design.instance.dominated_scenarios import implications_of
from rnd.design.instance.instance import Instance
from rnd.design.instance.requirements import INWARD, OUTWARD, requirement_forms, sets_of
from rnd.design.instance.translation import Translation
from rnd.design.models.paper import as_capacity, as_point, flow_model, suits_interior_point
from rnd.design.models.purchases import Purchases
from rnd.design.problem import DesignSolution
from rnd.design.recourse.base import Candidate, Master, Plan, Recourse
from rnd.design.routing.min_cost import route, route_all, route_greedily, route_within
from rnd.design.routing.tiles import Guide, first_flows
from rnd.engine.run import Run
from rnd.graphs.mincost import integer_costs

_ROUTED_ALONE = 12  # scenarios, where there are many
_PRESOLVED_FROM = 2000  # nodes


class Flow(Recourse):
    """Feasible flows on an instance without its dominated scenarios and edges, which return in each solution."""

    instance: Instance

    def __init__(self, run: Run, translation: Translation, guide: Guide | None = None) -> None:
        self._guide = guide
        self.run, self._translation, entire = run, translation, translation.instance
        run.best.cap_bounds(translation.trusted_up_to)
        self._implied = implications_of(entire)
        self._smaller = np.flatnonzero((self._implied.factor == 0) & entire.balances.any(axis=1))
        self.instance, self._edges = entire.among(self._implied.kept), np.arange(entire.edge_count)
        if entire.can_fail is None and (entire.is_large or entire.node_count > _PRESOLVED_FROM):
            self._drop_dominated_edges()
        self.relaxation, self.size = self.instance, self.instance.size
        super().__init__(run, ActiveCases.of(self.instance), entire.node_count)

    def initial_designs(self) -> Iterator[Candidate]:
        run, instance = self.run, self.instance
        if (start := run.best.solution) is not None:
            yield self._with_flows(start)
        run.best.offer_bound(self._degree_bound())
        if instance.is_large and not instance.has_many_scenarios:
            self.cases.add(map(Case, range(instance.scenario_count)))
            yield self._needing(first_flows(run, instance, self._guide))
            return
        if (flows := self._route_separately()).shape[1] == instance.scenario_count:
            yield self._needing(flows)
        buyers: list[int] = []
        flows = route_greedily(run, instance, buyers)
        self.cases.add(map(Case, buyers))
        yield self._needing(flows)

    def repair(self, candidate: Candidate, until: float) -> Plan:
        if candidate.flows is not None:
            return self.priced(candidate.purchases, candidate.flows)
        buyers: list[int] = []
        flows = route_all(self.run, self.instance, candidate.purchases, buyers)
        self.cases.add(map(Case, buyers))
        return self.priced(self.instance.loads(flows), flows)

    def priced(self, loads: Ints, flows: Ints) -> Plan:
        """The plan that buys these total loads."""
        return Plan(self._translation.cost(self._on_all_edges(loads - self.instance.existing)), loads, flows)

    def solution(self, plan: Plan) -> DesignSolution:
        entire, implied = self._translation.instance, self._implied
        self.run.charge(work.offer(entire))
        flows = np.zeros((entire.scenario_count, entire.edge_count), dtype=np.int64)
        if plan.flows.size:
            flows = self._on_all_edges(plan.flows).T[implied.source]
            flows *= implied.factor[:, None]
        if len(self._smaller):
            flows[self._smaller] = route_within(self.run, entire.among(self._smaller), np.abs(flows).max(axis=0))[0].T
        return self._translation.solution(self._on_all_edges(plan.purchases - self.instance.existing), flows)

    def master(self, best: Plan | None, until: float, *, strong: bool) -> Master:
        assert best is not None
        model = flow_model(purchases := Purchases(self.instance))
        start, read = as_point(model, purchases, best.flows), partial(as_capacity, model, purchases)
        return Master(model, start, read, suits_interior_point=suits_interior_point(self.instance))

    def _needing(self, flows: Ints) -> Candidate:
        return Candidate(self.instance.loads(flows), flows)

    def _on_all_edges(self, values: Ints) -> Ints:
        spread = np.zeros((self._translation.instance.edge_count, *values.shape[1:]), dtype=np.int64)
        spread[self._edges] = values
        return spread

    def _drop_dominated_edges(self) -> None:
        """Drops the dominated edges, and reorders the rest so that neighbours are close in memory."""
        from rnd.design.routing.dominated_edges import dominated_edges

        is_useful = ~dominated_edges(self.run, self.instance)
        if (start := self.run.best.solution) is not None:
            is_useful |= (start.capacity > 0) | (start.flows is not None and start.flows.any(axis=0))
        self.instance, order = self.instance.only(np.flatnonzero(is_useful)).localised()
        self._edges = np.flatnonzero(is_useful)[order]

    def _with_flows(self, start: DesignSolution) -> Candidate:
        """A start as a candidate. It may have no flows, or flows that are finer than the instance counts."""
        capacity = self.instance.existing + self._translation.in_grains(start.capacity)[self._edges]
        if self.instance.can_fail is not None:
            return Candidate(capacity)
        if self._translation.is_identity and start.flows is not None and start.flows.dtype.kind == "i":
            return self._needing(np.array(start.flows[self._implied.kept].T[self._edges], order="C"))
        return self._needing(route_within(self.run, self.instance, capacity)[0])

    def _route_separately(self) -> Ints:
        """Routes each scenario alone, which gives a bound, and activates the dearest first."""
        instance, run = self.instance, self.run
        chosen = np.arange(instance.scenario_count)
        if instance.has_many_scenarios:
            chosen = np.sort(np.argsort(-np.abs(instance.balances).sum(axis=1), kind="stable")[:_ROUTED_ALONE])
        cost, scale = integer_costs(instance.cost, instance.node_count + (instance.supply is not None))
        flows = np.zeros((instance.edge_count, len(chosen)), dtype=np.int64)
        costs: dict[int, float] = {}

        def route_alone(column: int) -> None:
            q = int(chosen[column])
            flows[:, column] = route(run, instance, instance.scenario(q), instance.existing, cost)
            costs[q] = exact_dot(cost, instance.installed(flows[:, [column]]))
            run.best.offer_bound(costs[q] if scale == 1 else costs[q] / scale)

        threads = run.threads if work.routing(instance) > 1 else 1
        run.for_each(route_alone, range(len(chosen)), threads, is_essential=True)
        self.cases.add(Case(q) for q in sorted(costs, key=lambda q: (-costs[q], q)))
        return flows

    def _degree_bound(self) -> float:
        """The bound by which each node needs units for its largest balance, at best on its cheapest edge."""
        instance = self.instance
        ends, cheapest = np.r_[instance.tail, instance.head], np.full(instance.node_count, np.inf)
        np.minimum.at(cheapest, ends, np.tile(instance.cost, 2))
        there = np.bincount(ends, np.tile(instance.existing, 2), instance.node_count)
        forms = (requirement_forms(instance.balances, instance.supply, way) for way in (INWARD, OUTWARD))
        lacking = np.maximum(*(form.of(sets_of(np.arange(instance.node_count))) for form in forms)) - there
        return float(cheapest[lacking > 0] @ lacking[lacking > 0]) / 2
