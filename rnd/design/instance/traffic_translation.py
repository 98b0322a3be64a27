"""A problem with point-to-point traffic in integers, and routings of it. Arcs are numbered as in `Adjacency`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.data.amounts import counted
from rnd.design.instance.translation import Translation
from rnd.design.problem import Design, DesignSolution
from rnd.design.traffic import Routes
from rnd.graphs.shortest_paths import Paths, ShortestPaths

OVERLOAD = (2e-7, 0.01)
"""The most by which a routing may pass a capacity: as a share of it, and in grains."""


class Routing(NamedTuple):
    """Paths, each with its pair and the share of that pair's traffic which it takes. They are in the pairs' order."""

    pair: Ints
    paths: Paths
    share: Floats


class Metric(NamedTuple):
    """Whole lengths by edge. The sum of length times total capacity must reach that of amount times distance."""

    lengths: Floats
    need: float


class TrafficTranslation(Translation):
    """The instance holds the edges and what they sell. The pairs are in the order of their sources."""

    def __init__(self, problem: Design) -> None:
        assert problem.traffic is not None
        order = np.argsort(problem.traffic.source, kind="stable")
        amounts = counted(problem.traffic.amounts[:, order], problem._scale)
        super().__init__(problem, amounts, int(amounts.sum(axis=1).max(initial=0)))
        self.source, self.target = problem.traffic.source[order], problem.traffic.target[order]
        self.amounts: Ints = np.ascontiguousarray(amounts // self.grain)
        self.duplex, self.weights = problem._duplex, np.array(problem._weights, dtype=float)
        self.flow_cost: Floats = np.repeat(problem._edge_sales.flow_cost, 2) * (self.grain / self._scale)
        """By arc, for a grain."""
        self.can_fail = problem._can_fail & bool(problem.failures)
        arcs = np.arange(2 * self.instance.edge_count)
        self.channel: Ints = np.where(self.duplex[arcs >> 1], arcs, arcs & ~1)
        """By arc: the arc under which its load counts. Both directions of an edge share one, unless it is duplex."""
        self.is_usable: Flags = (self.instance.ceiling > 0)[arcs >> 1] & (problem._two_way[arcs >> 1] | (arcs % 2 == 0))
        self.outages = [tuple(edges) for edges in problem._outages]

    def usable(self, scenario: int, failed: int = -1) -> Flags:
        """Whether each arc works in a case."""
        works = self.is_usable.copy()
        works.reshape(-1, 2)[[*self.outages[scenario], *[failed] * (failed >= 0)]] = False
        return works

    def shortest(self, length: Floats) -> tuple[Floats, Routing]:
        """Each pair's distance, and a routing of the pairs that have a path."""
        origin = self.instance.adjacency.origin
        search = ShortestPaths(self.instance.node_count, origin, origin.reshape(-1, 2)[:, ::-1].ravel(), length)
        distance, paths = search.paths(self.source, self.target)
        joined = np.flatnonzero(np.isfinite(distance))
        return distance, Routing(joined, paths.take(joined), np.ones(len(joined)))

    def carried(self, routing: Routing, scenario: int) -> Floats:
        """What each arc carries."""
        amounts = np.repeat(routing.share * self.amounts[scenario, routing.pair], np.diff(routing.paths.first))
        return np.bincount(routing.paths.arcs, amounts, len(self.channel)).astype(float)

    def carried_by_outages(self, routings: Sequence[Routing]) -> dict[tuple[int, ...], Floats]:
        """For each set of outages, what each arc carries in each scenario that has those."""
        rows = defaultdict(list)
        for q, routing in enumerate(routings):
            rows[self.outages[q]].append(self.carried(routing, q))
        return {outages: np.array(alike) for outages, alike in rows.items()}

    def load(self, carried: Floats) -> Ints:
        """The capacity that each edge needs for what its arcs carry."""
        load = np.bincount(self.channel, carried, len(carried)).reshape(-1, 2).max(axis=1, initial=0)
        return np.ceil(load - np.minimum(2 * OVERLOAD[0] * load, 2 * OVERLOAD[1])).astype(np.int64)

    def needed(self, carried: Floats) -> Ints:
        """The total capacity that each edge needs for what its arcs carry, or the existing one if that is more."""
        return np.maximum(self.load(carried), self.instance.existing)

    def running_cost(self, routings: Sequence[Routing]) -> float:
        if not self.flow_cost.any():
            return 0.0
        return float(self.weights @ [self.flow_cost @ self.carried(own, q) for q, own in enumerate(routings)])

    def with_routes(self, installed: Ints, routings: Sequence[Routing]) -> DesignSolution:
        """The solution that installs these loads, and has a routing for each scenario."""
        nodes, routes = self._problem.network.nodes, []
        for amounts, (pair, paths, share) in zip(self.amounts, routings, strict=True):
            used = np.flatnonzero(amounts[pair])
            (first, arcs), ends = paths.take(used), (self.source[pair[used]], self.target[pair[used]])
            sent = share[used] * (amounts[pair[used]] * self.grain / self._scale)
            routes.append(Routes._of(nodes, ends, first, arcs >> 1, sent))
        bought = self.solution(installed, np.zeros((0, len(installed)), dtype=np.int64))
        solution = replace(bought, flows=None, routes=tuple(routes))
        if not self._problem._is_priced:
            return solution
        costs = (float(f"{cost:.13g}") for cost in (self.cost(installed), self.running_cost(routings)))
        return replace(solution, building_cost=next(costs), running_cost=next(costs))
