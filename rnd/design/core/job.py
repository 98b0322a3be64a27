"""What every design method starts from: the instance, a first solution and a first bound."""

from __future__ import annotations

from functools import partial
from typing import Self

import numpy as np

from rnd.base.arrays import Floats, Ints, exact_dot
from rnd.base.checkpoints import Stopped
from rnd.design import work
from rnd.design.bounds.cuts.requirements import requirements_of, sets_of
from rnd.design.core.parts import Parts
from rnd.design.instance.dominated_scenarios import find_implications
from rnd.design.instance.translation import Translation
from rnd.design.problem import Design, DesignSolution
from rnd.design.routing.min_cost import Unroutable, route, route_all, route_greedily, route_within
from rnd.design.routing.tiles import first_flows
from rnd.engine.run import Run
from rnd.graphs.mincost import integer_costs

_ROUTED_ALONE = 12  # of a crowd of scenarios


class Job:
    """Methods see only the scenarios that no other implies. The rest are routed when a design is offered."""

    def __init__(self, problem: Design, run: Run, translation: Translation | None = None) -> None:
        self.run = run
        self._translation = translation or Translation(problem)
        self._translation.limit_claims(run)
        self._all = whole = self._translation.instance
        self._implied = find_implications(
            whole.balances if whole.supply is None else np.hstack([whole.balances, whole.supply]),
            reversible=whole.supply is None and not whole.directed.any(),
        )
        self._smaller = np.flatnonzero((self._implied.factor == 0) & whole.balances.any(axis=1))
        self.instance = whole.among(self._implied.kept)
        self._edges = self._keep_useful_edges() if Parts(whole).drops_needless_edges else None
        self.has_start = run.best.solution is not None
        self.leading: list[int] = []
        """The scenarios that are known to matter, the dearest first. Unless there is a crowd, that is all of them."""

    @classmethod
    def begin(cls, problem: Design, run: Run, translation: Translation | None = None) -> Self:
        """Raises Stopped if the first solution and bound already end the run."""
        job = cls(problem, run, translation)
        with run.phase("first bound"):
            job.complete_start(problem)
            run.best.offer_bound(job._degree_bound())
            try:
                job._route_first()
            except Unroutable:
                run.warn("no counts of modules were found that fill the limits closely enough")
                raise Stopped from None
        run.check()
        return job

    @property
    def best_flows(self) -> Ints:
        """A copy of the best design's flows."""
        flows = self._translation.in_grains(self.run.best.solution.flows[self._implied.kept]).T
        return np.array(flows if self._edges is None else flows[self._edges], order="C")

    @property
    def best_cost(self) -> float:
        return self.run.best.value

    @property
    def offer_work(self) -> float:
        return work.offer(self._all, self.instance, len(self._smaller))

    def offer(self, flows: Ints) -> bool:
        if self._edges is not None:
            flows, kept = np.zeros((self._all.edge_count, flows.shape[1]), dtype=np.int64), flows
            flows[self._edges] = kept
        installed = self._all.installed(flows)
        if not self.run.best.beaten_by(self._translation.cost(installed)):
            return False
        return self.run.best.offer(self._translation.solution(installed, self._for_all_scenarios(flows)))

    def offer_within(self, capacity: Floats | Ints) -> bool:
        """Offers a design with about these total capacities, and more wherever they are not enough."""
        return self.offer(route_all(self.run, self.instance, capacity))

    def add_leading(self, scenarios: list[int]) -> None:
        self.leading = list(dict.fromkeys([*self.leading, *scenarios]))

    def _keep_useful_edges(self) -> Ints:
        """Narrows and reorders the instance. Returns the problem's position of each of its edges."""
        from rnd.design.routing.dominated_edges import dominated_edges

        is_useful = ~dominated_edges(self.run, self.instance)
        if (start := self.run.best.solution) is not None:
            is_useful |= start.capacity > 0
        self.instance, order = self.instance.only(np.flatnonzero(is_useful)).localised()
        return np.flatnonzero(is_useful)[order]

    def _for_all_scenarios(self, flows: Ints) -> Ints:
        if not flows.size:
            return np.zeros((self._all.scenario_count, self._all.edge_count), dtype=np.int64)
        expanded = flows.T[self._implied.source]
        expanded *= self._implied.factor[:, None]
        if len(self._smaller):
            load = np.abs(flows).max(axis=1)
            expanded[self._smaller] = route_within(self.run, self._all.among(self._smaller), load)[0].T
        return expanded

    def complete_start(self, problem: Design) -> None:
        """A start may have no flows, or flows that are finer than the instance counts."""
        start = self.run.best.solution
        if start is None or (problem._is_papers_model and start.flows is not None and start.flows.dtype.kind == "i"):
            return
        translation = self._translation
        flows = route_within(self.run, self._all, self._all.existing + translation.in_grains(start.capacity))[0]
        needed = translation.solution(self._all.installed(flows), flows.T)
        counts = needed.modules if problem.modules is None else start.modules
        if counts is None and problem.modules is not None:
            counts = [np.zeros(len(offer), dtype=np.int64) for offer in problem.modules]
        self.run.best.complete(DesignSolution(start.capacity, needed.flows, counts))

    def _route_first(self) -> None:
        parts = Parts(self.instance)
        if parts.spares_whole_graph and not parts.shortlists_scenarios:
            self.leading = list(range(self.instance.scenario_count))
            self.offer(first_flows(self.run, self.instance))
        else:
            self._route_separately()
            self._route_together()

    def _route_separately(self) -> None:
        """Each scenario's own optimum is a bound, and together they are a design."""
        instance, run = self.instance, self.run
        chosen = np.arange(instance.scenario_count)
        if Parts(instance).shortlists_scenarios:
            chosen = np.argsort(-np.abs(instance.balances).sum(axis=1), kind="stable")[:_ROUTED_ALONE]
        cost, scale = integer_costs(instance.cost, instance.node_count + (instance.supply is not None))
        flows = np.zeros((instance.edge_count, len(chosen)), dtype=np.int64)
        costs: dict[int, float] = {}

        def lane(columns: range) -> None:
            for column in columns:
                q = int(chosen[column])
                flows[:, column] = route(run, instance, instance.scenario(q), instance.existing, cost)
                costs[q] = exact_dot(cost, instance.installed(flows[:, [column]]))
                run.best.offer_bound(costs[q] if scale == 1 else costs[q] / scale)

        lanes = run.threads if work.routing(instance) > 1 else 1
        run.together(*(partial(lane, range(first, len(chosen), lanes)) for first in range(lanes)))
        self.leading = sorted(costs, key=lambda q: (-costs[q], q))
        if len(costs) == instance.scenario_count:
            self.offer(flows)

    def _route_together(self) -> None:
        buyers: list[int] = []
        self.offer(route_greedily(self.run, self.instance, buyers))
        self.add_leading(buyers)

    def _degree_bound(self) -> float:
        """Each node needs units for its largest balance, at best on its cheapest edge, which has two ends."""
        instance = self.instance
        ends, cheapest = np.r_[instance.tail, instance.head], np.full(instance.node_count, np.inf)
        np.minimum.at(cheapest, ends, np.tile(instance.cost, 2))
        there = np.bincount(ends, np.tile(instance.existing, 2), instance.node_count)
        lacking = np.maximum(*requirements_of(instance, sets_of(np.arange(instance.node_count)))) - there
        return float(cheapest[lacking > 0] @ lacking[lacking > 0]) / 2
