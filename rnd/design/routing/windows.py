"""Windows: small parts of the graph that can be improved on their own, several at once."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.instance.instance import Instance
from rnd.graphs.adjacency import adjacency_of

_CENTRE_TRIES = 20
_HOP = 1e-9  # of the longest edge, so that a window on free edges is still round


class Territory(NamedTuple):
    """A graph with the nodes that open windows hold, and the arrays in which `claim_nearest` works."""

    first: Ints
    neighbour: Ints
    edge: Ints  # by place, as in an adjacency
    length: Floats
    is_taken: Flags  # by node, but for a super-source: that is in every window, and no way leads through it
    place: Ints  # in the frontier, or one of the two marks below
    frontier: Ints
    distance: Floats  # by place in the frontier
    nodes: Ints
    edges: Ints


_UNSEEN, _CLAIMED = -1, -2


def territory_of(instance: Instance, edges: Ints) -> Territory:
    first, arc, neighbour, _ = adjacency_of(instance.node_count, instance.tail[edges], instance.head[edges])
    count, edge = instance.node_count - (instance.super_source is not None), edges[arc >> 1].astype(np.int64)
    length = instance.cost[edge].astype(float)
    length += _HOP * (length[np.isfinite(length)].max(initial=0) or 1)
    marks = np.zeros(count, dtype=bool), np.full(count, _UNSEEN)
    frontier, nodes, among = (np.empty(size, dtype=np.int64) for size in (count, count, len(edges)))
    return Territory(first, neighbour, edge, length, *marks, frontier, np.empty(count), nodes, among)


def claim_nearest(territory: Territory, centre: int, size: int) -> tuple[int, int]:
    """Takes the free nodes nearest to the centre, lists them and the edges among them, and returns how many of each.

    This is Dijkstra's algorithm cut short; igraph's would visit the entire graph. It is plain Python that numba can
    compile, since the paper's methods do without numba. A window's frontier is too short to need a heap.
    """
    first, neighbour, edge, length, is_taken, place, frontier, distance, nodes, edges = territory
    node_count, edge_count, waiting = 0, 0, 0 if is_taken[centre] else 1
    frontier[0], distance[0] = centre, 0.0
    while waiting and node_count < size:
        nearest = distance[:waiting].argmin()
        node, reached, waiting = frontier[nearest], distance[nearest], waiting - 1
        frontier[nearest], distance[nearest] = frontier[waiting], distance[waiting]
        place[frontier[nearest]] = nearest
        is_taken[node], place[node], nodes[node_count] = True, _CLAIMED, node
        node_count += 1
        for arc in range(first[node], first[node + 1]):
            other, way = neighbour[arc], reached + length[arc]
            if other >= len(place) or place[other] == _CLAIMED:
                edges[edge_count] = edge[arc]
                edge_count += 1
            elif place[other] != _UNSEEN:
                distance[place[other]] = min(distance[place[other]], way)
            elif not is_taken[other] and way < np.inf:
                place[other], frontier[waiting], distance[waiting] = waiting, other, way
                waiting += 1
    for position in range(waiting):
        place[frontier[position]] = _UNSEEN
    for position in range(node_count):
        place[nodes[position]] = _UNSEEN
    return node_count, edge_count


@dataclass
class Window:
    """The edges among some nodes. Whatever is in `flows` when the window is closed is kept."""

    edges: Ints
    instance: Instance
    flows: Ints


class SharedDesign:
    """One design that several threads work on, each in a window that no other touches."""

    def __init__(
        self,
        instance: Instance,
        flows: Ints,
        edges: Ints | None = None,
        claim: Callable[[Territory, int, int], tuple[int, int]] = claim_nearest,
    ) -> None:
        """Takes over the flows. Windows hold only `edges`, if those are given."""
        self.instance, self._flows, self._claim = instance, flows, claim
        self.cost = instance.price(flows)
        self._edges = np.arange(instance.edge_count) if edges is None else edges
        self._territory = territory_of(instance, self._edges)
        self._taken = self._territory.is_taken
        self._centres: list[int] = []
        self._lock = threading.Lock()

    def snapshot(self) -> Ints:
        with self._lock:
            return self._flows.copy()

    @contextmanager
    def window(self, size: int, rng: np.random.Generator) -> Iterator[Window | None]:
        """Opens a window on up to `size` free nodes near a random one. Yields None if they hold no new capacity."""
        with self._lock:
            nodes, edges = self._take(size, rng)
        try:
            flows = self._flows[edges]
            window = Window(edges, self.instance.window(edges, self._flows), flows)
            before = window.instance.price(flows)
            yield window if before > 0 else None
            change = window.instance.price(window.flows) - before
            with self._lock:
                self._flows[edges] = window.flows
                self.cost += change
        finally:
            self._taken[nodes] = False

    def _take(self, size: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
        if size >= len(self._taken) and not self._taken.any():
            self._taken[:] = True
            return np.arange(len(self._taken)), self._edges
        nodes, edges = self._claim(self._territory, self._next_centre(rng), size)
        return self._territory.nodes[:nodes].copy(), np.sort(self._territory.edges[:edges])

    def _next_centre(self, rng: np.random.Generator) -> int:
        for _ in range(_CENTRE_TRIES):
            if not self._centres:
                self._centres = rng.permutation(len(self._taken)).tolist()
            if not self._taken[centre := self._centres.pop()]:
                break
        return centre
