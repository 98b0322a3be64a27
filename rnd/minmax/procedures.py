"""The eleven procedures with flows of the paper's Table 1.

They work on a network with one source, one sink and no lower bounds, into which any problem is put. Unit flows
are kept as weighted paths, so that no procedure's time grows with the flow value.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.graphs.cycles import negative_cycle
from rnd.graphs.mincost import min_cost_flow, net_outflow
from rnd.minmax.problem import MinMaxFlow

_COMPOSITION_STEPS = 150  # larger flows are composed several units at a time


class Decomposed(NamedTuple):
    paths: list[tuple[list[int], int]]
    """Each path's arcs, and how many unit flows take it."""
    cycles: Ints
    """The circulation that is left."""


class FlowSpace:
    """Arc e is residual arc e forwards, and residual arc e + `arc_count` backwards."""

    def __init__(self, problem: MinMaxFlow, rng: np.random.Generator) -> None:
        network, self._lower, self._rng = problem.network, problem.lower, rng
        balance = problem.balance - net_outflow(network.node_count, network.tail, network.head, problem.lower)
        givers, takers = np.flatnonzero(balance > 0), np.flatnonzero(balance < 0)
        self.source, self.sink, self.node_count = network.node_count, network.node_count + 1, network.node_count + 2
        self.tail = np.r_[network.tail, np.full(len(givers), self.source), takers]
        self.head = np.r_[network.head, givers, np.full(len(takers), self.sink)]
        self.capacity = np.r_[problem._ceiling - problem.lower, balance[givers], -balance[takers]]
        self.costs = np.pad(problem.costs, ((0, 0), (0, len(givers) + len(takers))))
        self.arc_count, self.required = len(self.tail), int(balance[givers].sum())
        self._from, self._to = np.r_[self.tail, self.head], np.r_[self.head, self.tail]
        self._leaving: list[list[tuple[int, int]]] = [[] for _ in range(self.node_count)]
        for arc in rng.permutation(2 * self.arc_count).tolist():
            self._leaving[self._from[arc]].append((arc, int(self._to[arc])))
        self._origins = self._from.tolist()
        self.steps = 0

    def inward(self, flow: Ints) -> Ints:
        return np.r_[flow - self._lower, self.capacity[len(flow) :]]

    def outward(self, flow: Ints) -> Ints:
        return flow[: len(self._lower)] + self._lower

    def value(self, flow: Ints | Floats) -> float:
        return flow[self.tail == self.source].sum().item()

    @staticmethod
    def summation(flows: Sequence[Ints]) -> Ints:
        return np.sum(flows, axis=0)

    def centring(self, flows: Sequence[Ints]) -> Floats:
        return self.summation(flows) / len(flows)

    def decomposition(self, flow: Ints, most: float = np.inf) -> Decomposed:
        """Takes out paths, up to a total weight of `most`."""
        left, paths = flow.tolist() + [0] * self.arc_count, []
        while most > 0 and (path := self._path(left, self.source, self.sink)):
            weight = int(min(most, *(left[arc] for arc in path)))
            for arc in path:
                left[arc] -= weight
            paths.append((path, weight))
            most -= weight
        return Decomposed(paths, np.array(left[: self.arc_count], dtype=np.int64))

    def augmentation(self, flow: Ints, most: float = np.inf) -> Ints | None:
        """None if the flow is maximal."""
        path = self._path(self._room(flow).tolist(), self.source, self.sink)
        return self._pushed(flow, path, most) if path else None

    def rounding(self, flow: Floats) -> Ints:
        wanted = int(self.value(flow) + 0.5)
        nearest = np.minimum(np.floor(flow + 0.5).astype(np.int64), self.capacity)
        left = self.decomposition(nearest, wanted).cycles
        return self._filled(nearest - left + self._cycles_within(left), wanted)

    def composition(self, first: Decomposed, second: Decomposed) -> Ints:
        room, pools = self.capacity.tolist(), [list(first.paths), list(second.paths)]
        missing, turn, batch = self.required, 0, max(self.required // _COMPOSITION_STEPS, 1)
        while missing and (pool := pools[turn]):
            # A path that does not fit now never will, so it leaves the pool and the draw is repeated.
            position = self._draw([weight for _, weight in pool])
            path, weight = pool[position]
            amount = min(batch, missing, weight, *(room[arc] for arc in path))
            for arc in path:
                room[arc] -= amount
            pool[position] = (path, weight - amount)
            if not amount or amount == weight:
                del pool[position]
            missing, turn = missing - amount, turn ^ (amount > 0)
            self.steps += 30
        flow = self._filled(self.capacity - np.array(room, dtype=np.int64), self.required)
        cycles = (first, second)[self._rng.integers(2)].cycles
        return flow + self._cycles_within(np.minimum(cycles, self.capacity - flow))

    def cost_reduction(self, flow: Ints, scenario: int) -> Ints | None:
        """None if the flow is the scenario's cheapest."""
        arcs = np.flatnonzero(self._room(flow))
        cost = np.r_[self.costs[scenario], -self.costs[scenario]][arcs]
        cycle = negative_cycle(self.node_count, self._from[arcs], self._to[arcs], cost)
        self.steps += 2000 + 5 * self.arc_count
        return self._pushed(flow, arcs[cycle].tolist()) if cycle else None

    def perturbation(self, flow: Ints) -> Ints:
        return self._around_a_cycle(flow, self._room(flow) > 0)

    def harmonisation(self, flow: Ints, other: Ints) -> Ints:
        return self._around_a_cycle(flow, (self._room(flow) > 0) & np.r_[other > 0, other == 0])

    def flow_with_value(self, value: int) -> Ints:
        return self._filled(np.zeros(self.arc_count, dtype=np.int64), value)

    def _room(self, flow: Ints) -> Ints:
        return np.concatenate([self.capacity - flow, flow])

    def _pushed(self, flow: Ints, arcs: list[int], most: float = np.inf) -> Ints:
        change = np.zeros(2 * self.arc_count, dtype=np.int64)
        change[arcs] = int(min(most, self._room(flow)[arcs].min().item()))
        return flow + change[: self.arc_count] - change[self.arc_count :]

    def _filled(self, flow: Ints, value: int) -> Ints:
        while (missing := value - self.value(flow)) > 0 and (larger := self.augmentation(flow, missing)) is not None:
            flow = larger
        return flow

    def _cycles_within(self, amounts: Ints) -> Ints:
        """The largest circulation under these amounts."""
        if not amounts.any() or not (self.costs < 0).any():  # only a negative arc can make a cycle worth keeping
            return np.zeros_like(amounts)
        circulation = min_cost_flow(
            self.tail, self.head, amounts, -np.ones_like(amounts), np.zeros(self.node_count, dtype=np.int64)
        )
        assert circulation is not None
        return circulation

    def _around_a_cycle(self, flow: Ints, usable: Flags) -> Ints:
        """Pushes along a random cycle of the usable residual arcs. The flow stays as it is if they hold none."""
        open_arcs = usable.tolist()
        for arc in self._rng.permutation(np.flatnonzero(usable)).tolist():
            reverse, start, end = (arc + self.arc_count) % (2 * self.arc_count), int(self._to[arc]), self._origins[arc]
            was_open, open_arcs[reverse] = open_arcs[reverse], False
            path = [] if start == end else self._path(open_arcs, start, end)
            if path or start == end:
                return self._pushed(flow, [arc, *path])
            open_arcs[reverse], open_arcs[arc] = was_open, False
        return flow

    def _draw(self, weights: list[int]) -> int:
        point = self._rng.random() * sum(weights)
        for position, weight in enumerate(weights):
            if (point := point - weight) < 0:
                return position
        return len(weights) - 1

    def _path(self, usable: Sequence[int], start: int, end: int) -> list[int]:
        """Breadth-first; empty if there is none. On graphs this small, building one for igraph would cost more."""
        via, queue = {start: -1}, [start]
        for node in queue:
            self.steps += len(self._leaving[node])
            for arc, neighbour in self._leaving[node]:
                if usable[arc] and neighbour not in via:
                    via[neighbour] = arc
                    queue.append(neighbour)
            if end in via:
                path = []
                while end != start:
                    path.append(via[end])
                    end = self._origins[via[end]]
                return path[::-1]
        return []
