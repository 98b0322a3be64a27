"""The graph that the methods work on: one source, one sink, no useless edge, and chains contracted."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rnd.arrays import Ints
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

    @classmethod
    def of(cls, problem: Decomposition) -> Dag:
        network, (sources, sinks), (lower, upper) = problem.network, problem._ends, problem._whole_bounds
        edges = np.flatnonzero(upper.any(axis=0))
        edges = edges[on_some_walk(network.node_count, network.tail[edges], network.head[edges], sources, sinks)]
        rank = 1 + topological_rank(network.node_count, network.tail[edges], network.head[edges])
        tail, head, last = rank[network.tail[edges]], rank[network.head[edges]], network.node_count + 1
        # A terminal that flow can also pass through gets an edge of its own; the others merge.
        fed, drained = np.intersect1d(rank[sources], head), np.intersect1d(rank[sinks], tail)
        tail, head = np.where(np.isin(tail, head), tail, 0), np.where(np.isin(head, tail), head, last)
        plenty, extra = (
            int(max(lower.sum(axis=1).max(), upper[upper < 2**52].max(initial=0))) + 1,
            ((0, 0), (0, len(fed) + len(drained))),
        )
        whole = cls(
            np.r_[tail, np.zeros_like(fed), drained],
            np.r_[head, fed, np.full_like(drained, last)],
            np.pad(lower[:, edges], extra).astype(np.int64),
            np.pad(np.minimum(upper[:, edges], plenty), extra, constant_values=plenty).astype(np.int64),
            [(edge,) for edge in edges.tolist()] + [()] * extra[1][1],
            plenty,
        )
        return _contracted(whole)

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
        return replace(self, lower=self.lower[scenarios], upper=self.upper[scenarios])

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
        return bool(((self.lower[scenario] <= load) & ((load <= upper) | (upper == self.plenty))).all())

    def expanded(self, path: Route) -> Route:
        return tuple(original for edge in path for original in self.expansion[edge])


def _contracted(dag: Dag) -> Dag:
    """Removes nodes with one way in and one way out or, where one exact flow implies the lost bound, with either."""
    exact = dag.exact and dag.scenario_count == 1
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
    return Dag(tail, head, lower[:, kept], upper[:, kept], [expansion[edge] for edge in kept], dag.plenty)
