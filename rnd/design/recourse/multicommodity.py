"""The second stage for point-to-point traffic: each case needs a multi-commodity flow, which may have a price."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design import work
from rnd.design.cases import ActiveCases, Case
from rnd.design.instance.traffic_translation import Metric, Routing, TrafficTranslation
from rnd.design.models.multicommodity import MulticommodityModel
from rnd.design.problem import Design, DesignSolution
from rnd.design.recourse.base import Candidate, Master, Plan, Recourse
from rnd.design.routing.min_cost import Unroutable
from rnd.design.routing.span_restoration import protected_loads
from rnd.engine.run import Run
from rnd.graphs.components import component_labels
from rnd.mip.running import search_model

if TYPE_CHECKING:
    from rnd.design.recourse.traffic_router import Router

_SMALL_LP = 30_000  # flow variables, up to which a routing LP is an everyday tool
_LARGEST_MIP = 3_000_000
_MOST_SWEEPS = 300
_MOST_VIOLATED = 5  # cases at a time
_SLOPE_ROUNDS = 12
_SLOPE_SHARE = 0.1  # of the time
_UNUSED_LOAD = 0.3  # of the mean load: what an unused edge's fixed cost is spread over


class Multicommodity(Recourse):
    """Purchases are total loads by edge. A plan's flows are a `Routing` for each scenario."""

    def __init__(self, run: Run, problem: Design) -> None:
        self.problem = problem
        self.translation = translation = TrafficTranslation(problem)
        self.edges, self.is_priced = translation.instance, problem._is_priced
        """The edges and what they sell, with no balances."""
        run.best.cap_bounds(translation.trusted_up_to)
        count, failing = len(translation.amounts), int(translation.can_fail.sum())
        super().__init__(run, ActiveCases(count, bool(failing)), self.edges.node_count)
        self.order: list[int] = np.argsort(-translation.amounts.sum(axis=1), kind="stable").tolist()
        """The scenarios, the heaviest first."""
        self.cases.add(map(Case, self.order if self.is_priced else self.order[:1]))
        self.case_size = len(np.unique(translation.source)) * int(translation.is_usable.sum())
        self.size = self.case_size * count * (1 + failing)
        size, price = self.edges.steps.size, self.edges.steps.price
        self.unit_price = np.nan_to_num(np.where(size > 0, price / size.clip(min=1), np.inf).min(axis=1), posinf=0)
        """By edge: the least that a unit of capacity costs, without the fixed cost."""
        self.splits_cheaply = self.is_priced and self.case_size <= _SMALL_LP
        self.metrics: list[Metric] = []
        """Inequalities that some design has violated. Any thread may append to it."""
        self._shortest: list[Routing] = []

    def initial_designs(self) -> Iterator[Candidate]:
        """Scales slopes: all pairs take their shortest paths, at what a unit cost on each edge the time before."""
        run, translation, edges = self.run, self.translation, self.edges
        if not len(translation.source):
            run.best.offer_bound(0)
            yield Candidate(edges.existing, [translation.shortest(translation.flow_cost)[1]] * len(self.order))
            return
        rate, start = self.unit_price, run.best.solution
        self._shortest = routings = self.routed_at(rate)
        self._offer_bound(rate)
        if start is not None:
            yield Candidate(edges.existing + translation.in_grains(start.capacity), is_feasible=True)
        until, slope, best = run.after(_SLOPE_SHARE), rate, (math.inf, Candidate(edges.existing))
        for _ in range(_SLOPE_ROUNDS):
            loads = self.loads(routings)
            spend = edges.spend(np.minimum(loads, edges.ceiling) - edges.existing)
            if (cost := spend.sum() + translation.running_cost(routings)) < best[0]:
                best = cost, Candidate(loads, routings)
            if not run.before(until) or edges.step_costs is None:
                break
            unused = rate + edges.opening_cost / max(_UNUSED_LOAD * loads[loads > 0].mean(), 1)
            slope = (slope + np.where(loads > 0, rate / 10 + spend / loads.clip(min=1), np.maximum(slope, unused))) / 2
            routings = self.routed_at(slope)
        self._shortest = best[1].flows
        yield self._protected(best[1].flows) or Candidate(np.minimum(best[1].purchases, edges.ceiling))

    def _protected(self, routings: list[Routing]) -> Candidate | None:
        """A design that needs no test, if limits allow: these routings' loads, and a detour for each failure."""
        if self.cases.has_contingencies:
            loads = protected_loads(self.run, self.translation, routings, self.unit_price)
        else:
            loads = self.loads(routings)
        return None if loads is None or (loads > self.edges.ceiling).any() else Candidate(loads, routings)

    def loads(self, routings: list[Routing]) -> Ints:
        carried = (self.translation.carried(routing, q) for q, routing in enumerate(routings))
        return np.max([self.edges.existing, *map(self.translation.needed, carried)], axis=0)

    def router(self) -> Router:
        from rnd.design.recourse.traffic_router import Router

        return Router(self.run, self.translation, self._shortest[self.order[0]])

    def repair(self, candidate: Candidate, until: float) -> Plan | None:
        """A candidate with flows must serve every case."""
        edges, loads, routings = self.edges, candidate.purchases, candidate.flows
        capacity = np.minimum(edges.usable(np.minimum(loads, edges.ceiling) - edges.existing), edges.ceiling)
        if routings is None:
            router, loads, routings = self._ready_router(), edges.existing, list(self._shortest)
            for case in self.cases_of(routings):
                if (found := self._route(router, case, capacity, is_exact=candidate.is_feasible)) is None:
                    self.cases.add([case] * candidate.is_feasible)
                    if router is not None:
                        router.prefer(edges.lengths * np.where(capacity > 0, 0.1, 1))
                    if (found := self._route(router, case, edges.ceiling, is_exact=True)) is None:
                        self.run.check()
                        raise Unroutable
                if case.failed < 0:
                    routings[case.scenario] = found
                loads = np.maximum(loads, self.translation.needed(self.translation.carried(found, case.scenario)))
                capacity = np.maximum(capacity, np.minimum(edges.paid_for(loads), edges.ceiling))
        plan = self._priced(loads, routings)
        if self.splits_cheaply or (self.is_priced and candidate.is_feasible):
            routings = [self._by_lp(Case(q), capacity) or own for q, own in enumerate(routings)]
            kept = loads if self.cases.has_contingencies else edges.existing
            return min(plan, self._priced(np.maximum(self.loads(routings), kept), routings), key=lambda one: one.cost)
        return plan

    def solution(self, plan: Plan) -> DesignSolution:
        self.run.charge(work.ROUTES(sum(len(routing.paths.arcs) for routing in plan.flows)))
        return self.translation.with_routes(plan.purchases - self.edges.existing, plan.flows)

    def master(self, best: Plan | None, until: float, *, strong: bool) -> Master:
        if self.case_size * len(cases := list(self.cases.weights)) > _LARGEST_MIP:
            self.run.warn("the arc-flow model is too large to be solved, so the best design so far is returned")
            self.run.halt("method")
            self.run.check()
        arcs, start = MulticommodityModel(self.translation, cases), None
        model, provides = arcs.to_buy(strong=strong), arcs.purchases.provides
        if best is not None and not self.cases.contingencies:
            start = arcs.point(model, best.purchases, [best.flows[case.scenario] for case in cases])

        def read(values: Floats) -> Ints:
            return self.edges.existing + np.rint(provides @ np.rint(model.part(values, "bought"))).astype(np.int64)

        return Master(model, start, read)

    def violated(self, purchases: Ints) -> list[Case]:
        router, routings, found = self._ready_router(), list(self._shortest), list[Case]()
        for case in self.cases_of(routings):
            if (routing := self._route(router, case, purchases, is_exact=True)) is None:
                found.append(case)
                if len(found) == _MOST_VIOLATED or case.failed < 0 < self.cases.has_contingencies:
                    break
            elif case.failed < 0:
                routings[case.scenario] = routing
        return found

    def empty(self) -> Candidate:
        return Candidate(self.edges.existing)

    def cases_of(self, routings: list[Routing]) -> Iterator[Case]:
        """Each scenario, and then the failures of the edges that its routing by then uses."""
        for q in self.order:
            yield Case(q)
            if self.cases.has_contingencies:
                carried = (
                    self.translation.carried(routings[q], q).reshape(-1, 2).sum(axis=1) * self.translation.can_fail
                )
                yield from (Case(q, int(edge)) for edge in np.argsort(-carried)[: np.count_nonzero(carried)])

    def _ready_router(self) -> Router | None:
        """The compiled test, unless it is not there yet and LPs can stand in for it."""
        router = self.router()
        return router if router.load_kernels(wait=self.case_size > _SMALL_LP) else None

    def _route(self, router: Router | None, case: Case, capacity: Ints, *, is_exact: bool) -> Routing | None:
        if router is None:
            return self._by_lp(case, capacity)
        fits = router.decide(case, capacity) if is_exact else router.fits(case, capacity, _MOST_SWEEPS)
        return router.routing if fits else None

    def _by_lp(self, case: Case, capacity: Ints) -> Routing | None:
        """A cheapest routing within total capacities, if there is one."""
        translation, is_open = self.translation, np.repeat(capacity > 0, 2)
        if not (translation.is_usable & is_open).any():
            return None if translation.amounts[case.scenario].any() else self._shortest[case.scenario]
        arcs = MulticommodityModel(translation, [case], is_open)
        values = search_model(self.run, arcs.within(capacity)).values
        if values is None or (routing := arcs.routing(values)) is None:
            return None
        return routing if (translation.needed(translation.carried(routing, case.scenario)) <= capacity).all() else None

    def _priced(self, loads: Ints, routings: list[Routing]) -> Plan:
        loads = np.minimum(loads, self.edges.ceiling)
        cost = self.translation.cost(loads - self.edges.existing) + self.translation.running_cost(routings)
        return Plan(cost, loads, routings)

    def routed_at(self, price: Floats) -> list[Routing]:
        """Shortest paths for all scenarios, at prices for capacity by edge, which may be infinite."""
        translation, known = self.translation, dict[tuple[int, ...], Routing]()
        length = np.repeat(price, 2) + translation.flow_cost * translation.weights.sum()
        length += 1e-6 * (length.mean(where=np.isfinite(length)) or 1)
        for q, outages in enumerate(translation.outages):
            if outages not in known:
                known[outages] = translation.shortest(np.where(translation.usable(q), length, np.inf))[1]
                self.run.charge(work.ARRAY_PASS(5 * self.case_size))
        return [known[outages] for outages in translation.outages]

    def _offer_bound(self, rate: Floats) -> None:
        """A forest's fixed costs, plus shortest paths with each unit price shared among the scenarios."""
        translation, edges, count = self.translation, self.edges, len(self.order)
        price = np.repeat(np.where(edges.existing > 0, 0, rate / (1 + (translation.duplex & ~edges.directed))), 2)
        heaviest, weighted = translation.amounts[self.order[0]], translation.weights @ translation.amounts
        running = self._least_payment(translation.flow_cost, weighted)
        building = max(
            self._least_payment(price, amounts) for amounts in (heaviest, translation.amounts.sum(0) / count)
        )
        self.run.best.offer_bound((running + building + self.least_fixed_cost()) * (1 - 1e-12))

    def _least_payment(self, price: Floats, amounts: Floats | Ints) -> float:
        if not price.any():
            return 0.0
        distance = self.translation.shortest(np.where(self.translation.is_usable, price, np.inf))[0]
        return float(amounts @ np.nan_to_num(distance, posinf=0))

    def least_fixed_cost(self) -> float:
        """Joining the pairs takes a forest with at least so many edges, and the greedy choice is the cheapest such."""
        import igraph

        edges, translation, usable = self.edges, self.translation, np.flatnonzero(self.edges.ceiling > 0)
        parts = len(np.unique(component_labels(edges.node_count, translation.source, translation.target)))
        fixed = np.where(edges.existing > 0, 0, edges.steps.fixed)[usable]
        graph = igraph.Graph(edges.node_count, np.column_stack([edges.tail, edges.head])[usable].tolist())
        forest = graph.spanning_tree(fixed.tolist(), return_tree=False)
        return float(np.sort(fixed[forest])[: edges.node_count - parts].sum())
