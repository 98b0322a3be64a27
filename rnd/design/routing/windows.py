"""Windows: small parts of the graph that can be improved on their own, several at once."""

import heapq
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from rnd.base.arrays import Ints
from rnd.design.instance.instance import Instance
from rnd.graphs.adjacency import adjacency_of

_CENTRE_TRIES = 20


@dataclass
class Window:
    """The edges among some nodes. Whatever is in `flows` when the window is closed is kept."""

    edges: Ints
    instance: Instance
    flows: Ints


class SharedDesign:
    """One design that several threads work on, each in a window that no other touches."""

    def __init__(self, instance: Instance, flows: Ints, edges: Ints | None = None) -> None:
        """Takes over the flows. Windows hold only `edges`, if those are given."""
        self.instance, self._flows = instance, flows
        self.cost = instance.price(flows)
        self._edges = edges = np.arange(instance.edge_count) if edges is None else edges
        tail, head = instance.tail[edges], instance.head[edges]
        self._first, arc, self._neighbour, _ = adjacency_of(instance.node_count, tail, head)
        self._edge = edges[arc >> 1]
        self._length = instance.cost[self._edge]
        self._super_source = [] if instance.super_source is None else [instance.super_source]
        """The super-source is in every window, and no way leads through it."""
        self._taken = bytearray(instance.node_count - len(self._super_source))
        self._centres: list[int] = []
        self._lock = threading.Lock()

    def snapshot(self) -> Ints:
        with self._lock:
            return self._flows.copy()

    @contextmanager
    def window(self, size: int, rng: np.random.Generator) -> Iterator[Window | None]:
        """Opens a window on up to `size` free nodes near a random one. Yields None if they hold no new capacity."""
        with self._lock:
            is_entire = size >= len(self._taken) and 1 not in self._taken
            nodes = self._all_nodes() if is_entire else self._nearest(self._next_centre(rng), size)
        try:
            edges = self._edges if is_entire else self._edges_among(np.array(nodes, dtype=np.int64))
            flows = self._flows[edges]
            window = Window(edges, self.instance.window(edges, self._flows), flows)
            before = window.instance.price(flows)
            yield window if before > 0 else None
            change = window.instance.price(window.flows) - before
            with self._lock:
                self._flows[edges] = window.flows
                self.cost += change
        finally:
            for node in nodes:
                self._taken[node] = False

    def _all_nodes(self) -> list[int]:
        self._taken[:] = b"\1" * len(self._taken)
        return list(range(len(self._taken)))

    def _next_centre(self, rng: np.random.Generator) -> int:
        for _ in range(_CENTRE_TRIES):
            if not self._centres:
                self._centres = rng.permutation(len(self._taken)).tolist()
            if not self._taken[centre := self._centres.pop()]:
                break
        return centre

    def _nearest(self, centre: int, size: int) -> list[int]:
        """The nearest free nodes, by Dijkstra's algorithm cut short. igraph's would visit the entire graph."""
        nodes: list[int] = []
        heap, known, taken = [(0.0, 0, centre)], {centre: 0.0}, self._taken
        while heap and len(nodes) < size:
            distance, hops, node = heapq.heappop(heap)
            if taken[node]:
                continue
            taken[node] = True
            nodes.append(node)
            arcs = slice(self._first[node], self._first[node + 1])
            for neighbour, length in zip(self._neighbour[arcs].tolist(), self._length[arcs].tolist(), strict=True):
                if neighbour < len(taken) and not taken[neighbour] and distance + length < known.get(neighbour, np.inf):
                    known[neighbour] = distance + length
                    heapq.heappush(heap, (distance + length, hops + 1, neighbour))
        return nodes

    def _edges_among(self, nodes: Ints) -> Ints:
        counts = self._first[nodes + 1] - self._first[nodes]
        arcs = np.repeat(self._first[nodes] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        return np.unique(self._edge[arcs[np.isin(self._neighbour[arcs], [*nodes.tolist(), *self._super_source])]])
