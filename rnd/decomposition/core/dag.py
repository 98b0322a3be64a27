"""The graph that the methods work on: one source, one sink, no useless edge, and chains contracted."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rnd.base.arrays import Flags, Ints
from rnd.decomposition.problem import Decomposition
from rnd.graphs.dag import on_some_walk, topological_rank

Route = tuple[int, ...]
Routing = dict[Route, int]
"""Paths with their positive weights."""


@dataclass(frozen=True, eq=False)
class Dag:
    """Node 0 is the source and the last the sink. Nodes are in topological order, and edges in order of their tails."""

    tail: Ints
    head: Ints
    lower: Ints  # scenario by edge
    upper: Ints  # `plenty` where unlimited
    expansion: list[Route]  # the problem's edges that each stands for
    plenty: int  # more than any edge ever needs to carry
    subpaths: list[list[Route]]  # by scenario; each has several edges, and lies within no other

    @classmethod
    def of(cls, problem: Decomposition) -> Dag:
        graph = problem._flow_graph()
        sources, sinks, lower, upper = graph.sources, graph.sinks, graph.lower, graph.upper
        edges = np.flatnonzero(upper.any(axis=0))
        edges = edges[on_some_walk(graph.node_count, graph.tail[edges], graph.head[edges], sources, sinks)]
        rank = 1 + topological_rank(graph.node_count, graph.tail[edges], graph.head[edges])
        tail, head, last = rank[graph.tail[edges]], rank[graph.head[edges]], graph.node_count + 1
        # A terminal that flow can also pass through gets an edge of its own; the others merge.
        fed, drained = np.intersect1d(rank[sources], head), np.intersect1d(rank[sinks], tail)
        tail, head = np.where(np.isin(tail, head), tail, 0), np.where(np.isin(head, tail), head, last)
        needed = lower.sum(axis=1).max() + max(map(len, problem._routing_subpaths))
        plenty = int(max(needed, upper[upper < 2**52].max(initial=0))) + 1
        extra = ((0, 0), (0, len(fed) + len(drained)))
        whole = cls(
            np.r_[tail, np.zeros_like(fed), drained],
            np.r_[head, fed, np.full_like(drained, last)],
            np.pad(lower[:, edges], extra).astype(np.int64),
            np.pad(np.minimum(upper[:, edges], plenty), extra, constant_values=plenty).astype(np.int64),
            [(edge,) * (edge < graph.own_edge_count) for edge in edges.tolist()] + [()] * extra[1][1],
            plenty,
            [[] for _ in lower],
        )
        if not any(problem._routing_subpaths):
            return _contracted(whole, exact=whole.exact and whole.scenario_count == 1)
        dag = _contracted(whole, exact=False)
        within = {own: edge for edge, part in enumerate(dag.expansion) for own in part}
        return replace(
            dag,
            subpaths=[
                _longest({within[edge] for edge in subpath} for subpath in subpaths)
                for subpaths in problem._routing_subpaths
            ],
        )

    @property
    def node_count(self) -> int:
        return int(self.head.max(initial=1)) + 1

    @property
    def edge_count(self) -> int:
        return len(self.tail)

    @property
    def scenario_count(self) -> int:
        return len(self.lower)

    @property
    def exact(self) -> bool:
        return bool(np.array_equal(self.lower, self.upper))

    def only(self, scenarios: list[int] | Ints) -> Dag:
        return replace(
            self,
            lower=self.lower[scenarios],
            upper=self.upper[scenarios],
            subpaths=[self.subpaths[q] for q in scenarios],
        )

    @cached_property
    def arcs(self) -> list[tuple[int, int, int]]:
        """(edge, tail, head), for loops in plain Python."""
        return list(zip(range(self.edge_count), self.tail.tolist(), self.head.tolist(), strict=True))

    @cached_property
    def path_count(self) -> int:
        counts = [1] + [0] * (self.node_count - 1)
        for _, tail, head in self.arcs:
            counts[head] += counts[tail]
        return counts[-1]

    def all_paths(self) -> list[Route]:
        reaching: list[list[Route]] = [[] for _ in range(self.node_count)]
        reaching[0].append(())
        for edge, tail, head in self.arcs:
            reaching[head] += [(*path, edge) for path in reaching[tail]]
        return reaching[-1]

    def serves(self, scenario: int, routing: Routing) -> bool:
        load = np.zeros(self.edge_count, dtype=np.int64)
        for path, weight in routing.items():
            load[list(path)] += weight
        upper = self.upper[scenario]
        fits = (self.lower[scenario] <= load) & ((load <= upper) | (upper == self.plenty))
        return bool(fits.all()) and self.holds_subpaths(scenario, routing)

    def holds_subpaths(self, scenario: int, routing: Routing) -> bool:
        paths = list(map(set, routing)) if self.subpaths[scenario] else []
        return all(any(path.issuperset(subpath) for path in paths) for subpath in self.subpaths[scenario])

    def along(self, subpath: Route) -> Flags:
        """A path holds the subpath just if it keeps to these edges, since no other passes by one of the subpath's."""
        edges = list(subpath)
        beside = (self.tail < self.head[edges, None]) & (self.head > self.tail[edges, None])
        beside[np.arange(len(edges)), edges] = False
        return np.asarray(~beside.any(axis=0))

    def expanded(self, path: Route) -> Route:
        return tuple(original for edge in path for original in self.expansion[edge])


def _longest(subpaths: Iterable[set[int]]) -> list[Route]:
    kept: list[set[int]] = []
    for subpath in sorted(subpaths, key=len, reverse=True):
        if len(subpath) > 1 and not any(subpath <= other for other in kept):
            kept.append(subpath)
    return [tuple(sorted(subpath)) for subpath in kept]


def _contracted(dag: Dag, *, exact: bool) -> Dag:
    """Removes nodes with one way in and one way out or, where one exact flow implies the lost bound, with either."""
    ends, expansion = [dag.tail.tolist(), dag.head.tolist()], list(dag.expansion)
    lower, upper, alive = dag.lower.copy(), dag.upper.copy(), set(range(dag.edge_count))
    for near, far in ((0, 1), (1, 0)) if exact else ((0, 1),):
        arriving, leaving = defaultdict(list), defaultdict(list)
        for edge in sorted(alive):
            arriving[ends[far][edge]].append(edge)
            leaving[ends[near][edge]].append(edge)
        for node in sorted(arriving.keys() & leaving.keys(), reverse=bool(near)):
            if len(arriving[node]) > 1 or not (exact or len(leaving[node]) == 1):
                continue
            alive.remove(only := arriving[node][0])
            for edge in leaving[node]:
                ends[near][edge] = ends[near][only]
                expansion[edge] = expansion[edge] + expansion[only] if near else expansion[only] + expansion[edge]
                if not exact:
                    lower[:, edge] = np.maximum(lower[:, edge], lower[:, only])
                    upper[:, edge] = np.minimum(upper[:, edge], upper[:, only])
    kept = sorted(alive, key=lambda edge: (ends[0][edge], edge))
    tail, head = np.unique(np.array(ends, dtype=np.int64)[:, kept].ravel(), return_inverse=True)[1].reshape(2, -1)
    return Dag(tail, head, lower[:, kept], upper[:, kept], [expansion[edge] for edge in kept], dag.plenty, dag.subpaths)
