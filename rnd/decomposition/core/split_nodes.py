"""A problem with all its bounds on edges: a node that has bounds becomes an edge of its own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.network import Network

Bounds = tuple[Floats, Floats]


class FlowGraph(NamedTuple):
    """The problem's nodes and edges come first. A split node keeps its ways in, and a new node its ways out."""

    node_count: int
    tail: Ints
    head: Ints
    lower: Floats  # routing by edge, whole, and at least 1 along a subpath
    upper: Floats
    sources: list[int]
    sinks: list[int]
    split: Ints

    @classmethod
    def of(
        cls, network: Network, ends: tuple[list[int], list[int]], on_edges: Bounds, on_nodes: Bounds | None
    ) -> FlowGraph:
        (sources, sinks), (lower, upper), split = ends, on_edges, np.zeros(0, dtype=np.int64)
        if on_nodes is not None:
            least, most = on_nodes
            split = np.flatnonzero(((least > 0) | np.isfinite(most)).any(axis=0))
            lower, upper = np.c_[lower, least[:, split]], np.c_[upper, most[:, split]]
        exits = np.arange(network.node_count)
        exits[split] = network.node_count + np.arange(len(split))
        tail, head = np.r_[exits[network.tail], split], np.r_[network.head, exits[split]]
        return cls(network.node_count + len(split), tail, head, lower, upper, sources, exits[sinks].tolist(), split)

    @property
    def own_edge_count(self) -> int:
        return len(self.tail) - len(self.split)

    @property
    def own_nodes(self) -> Ints:
        """The problem's node for each of these."""
        return np.r_[np.arange(self.node_count - len(self.split)), self.split]

    def closed(self) -> tuple[Ints, Ints]:
        """The edges' ends, and after them those of edges through one more node, by which the sinks feed the sources."""
        hub = self.node_count
        tail = np.r_[self.tail, self.sinks, [hub] * len(self.sources)]
        return tail.astype(np.int64), np.r_[self.head, [hub] * len(self.sinks), self.sources].astype(np.int64)
