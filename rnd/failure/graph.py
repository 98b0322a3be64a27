"""The graph that the methods work on: the useful arcs, between one source and one sink."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Flags, Floats, Ints
from rnd.base.checkpoints import checkpoint
from rnd.failure.problem import FailureFlow, FailureSet
from rnd.graphs.dag import on_some_walk
from rnd.network import as_igraph

_WIDEST = 1e4

Route = tuple[int, ...]
PathFlow = dict[Route, float]


class Event(NamedTuple):
    """A class of failures in this graph's arcs: listed sets, or so many from each of some sets of arcs."""

    probability: float
    sets: list[FailureSet]
    budgets: list[tuple[Flags, int]]


class Graph:
    """Arcs from the new source and to the new sink come after the problem's own, whose positions are `edges`."""

    def __init__(self, problem: FailureFlow) -> None:
        network, (sources, sinks) = problem.network, problem._ends
        # Passing through a source or a sink only adds ways to fail.
        useful = (
            (problem.capacity > 0)
            & (network.tail != network.head)
            & ~np.isin(network.head, sources)
            & ~np.isin(network.tail, sinks)
        )
        edges = np.flatnonzero(useful)
        self.edges = edges = edges[
            on_some_walk(network.node_count, network.tail[edges], network.head[edges], sources, sinks)
        ]
        self.source, self.sink, self.node_count = network.node_count, network.node_count + 1, network.node_count + 2
        self.tail: Ints = np.r_[network.tail[edges], [self.source] * len(sources), sinks]
        self.head: Ints = np.r_[network.head[edges], sources, [self.sink] * len(sinks)]
        self.arc_count = len(self.tail)
        self.capacity: Floats = np.r_[problem._ceiling[edges], [np.inf] * (len(sources) + len(sinks))]
        """What the methods use. It may be cut down to keep their numbers in range."""
        self.full_capacity = self.capacity
        """What bounds must use."""
        self.can_fail = self._extended(~problem.safe)
        self._igraph = as_igraph(self.node_count, self.tail, self.head, directed=True)
        position = dict(zip(edges.tolist(), range(len(edges)), strict=True))
        self.events = [
            Event(
                event.probability,
                [tuple(position[edge] for edge in failed if edge in position) for failed in event.sets or ()],
                []
                if event.sets
                else [(self._extended(arcs), min(count, self.arc_count)) for arcs, count in problem._budgets(event)],
            )
            for event in problem._events
        ]

    def _extended(self, flags: Flags) -> Flags:
        return np.r_[flags[self.edges], np.zeros(self.arc_count - len(self.edges), dtype=bool)]

    def max_flow(self, capacity: Floats) -> tuple[Floats, Flags]:
        """A maximum flow, and the arcs of a minimum cut."""
        while True:
            flow, cut = self._pushed(capacity)
            # No arc needs more than a cut carries, and the digits of a far larger one would swamp the flow.
            if capacity[np.isfinite(capacity)].max(initial=0) <= _WIDEST * (most := capacity[cut].sum()) or not most:
                return flow * bool(most), cut
            capacity = np.where(np.isfinite(capacity), np.minimum(capacity, 2 * most), capacity)

    def _pushed(self, capacity: Floats) -> tuple[Floats, Flags]:
        checkpoint()
        finite = np.isfinite(capacity)
        # Push-relabel starts by filling the source's arcs, and would lose digits to a huge capacity there.
        room = np.bincount(self.tail[finite], capacity[finite], self.node_count)[self.head]
        room += np.bincount(self.head[finite], capacity[finite], self.node_count)[self.tail]
        answer = self._igraph.maxflow(
            self.source, self.sink, np.where(finite, capacity, 2 * room + room.max() + 1e-300).tolist()
        )
        near = np.array(answer.membership) == answer.membership[self.source]
        return np.array(answer.flow), near[self.tail] & ~near[self.head]

    def paths_of(self, flow: Floats) -> PathFlow:
        """Splits a flow into paths. Cycles, and crumbs of rounding error, are dropped."""
        crumb = 1e-13 * flow.max(initial=0)
        left, heads, paths = flow.tolist(), self.head.tolist(), {}
        leaving: list[list[int]] = [[] for _ in range(self.node_count)]
        for arc in np.flatnonzero(flow > crumb)[np.argsort(flow[flow > crumb], kind="stable")].tolist():
            leaving[self.tail[arc]].append(arc)
        walk: list[int] = []
        reached = {self.source: 0}  # each node on the walk, and the number of arcs before it
        while walk or leaving[self.source]:
            onward = leaving[heads[walk[-1]] if walk else self.source]
            if onward and left[onward[-1]] <= crumb:
                onward.pop()
                continue
            if onward:
                walk.append(onward[-1])
                node = heads[walk[-1]]
                if node != self.sink and reached.setdefault(node, len(walk)) == len(walk):
                    continue
                part = walk[reached.get(node, 0) :]
                amount = min(map(left.__getitem__, part))
                for arc in part:
                    left[arc] -= amount
                if node == self.sink:
                    paths[tuple(walk)] = amount
            else:
                left[walk[-1]] = 0
            del walk[next(position for position, arc in enumerate(walk) if left[arc] <= crumb) :]
            while len(reached) > len(walk) + 1:
                reached.popitem()
        return paths

    def without_cycles(self, walk: Iterable[int]) -> Route:
        path: list[int] = []
        reached = {self.source: 0}
        for arc in walk:
            path.append(arc)
            if (length := reached.setdefault(int(self.head[arc]), len(path))) < len(path):
                del path[length:]
                reached = {node: at for node, at in reached.items() if at <= length}
        return tuple(path)

    def matrix(self, sets: Sequence[Sequence[int]]) -> sp.csr_array:
        """A 0/1 row over the arcs for each path or failure."""
        first = np.r_[0, np.cumsum([len(arcs) for arcs in sets])].astype(np.int64)
        arcs = np.fromiter((arc for members in sets for arc in members), dtype=np.int64)
        return sp.csr_array((np.ones(len(arcs)), arcs, first), shape=(len(sets), self.arc_count))
