"""A Steiner problem that reductions have shrunk, and the way back to the edges that it began with."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.instance.instance import Instance
from rnd.graphs.adjacency import Adjacency
from rnd.graphs.components import component_labels
from rnd.graphs.steiner import shortest_parallels

# What has become of a first edge that is part of none of the present ones. They count from the end of a table.
DROPPED = -1
FIXED = -2


@dataclass(frozen=True, eq=False)
class SteinerGraph:
    """A reduced graph. Its lengths are integers, and floats hold their sums exactly."""

    tail: Ints
    head: Ints
    length: Floats
    terminal: Flags
    owner: Ints
    """For each first edge, the present one that it is part of, or DROPPED or FIXED."""
    offset: int = 0
    """The length of the fixed edges."""

    @property
    def node_count(self) -> int:
        return len(self.terminal)

    @property
    def edge_count(self) -> int:
        return len(self.tail)

    @cached_property
    def terminals(self) -> Ints:
        return np.flatnonzero(self.terminal)

    @cached_property
    def degree(self) -> Ints:
        return np.bincount(np.r_[self.tail, self.head], minlength=self.node_count)

    @cached_property
    def parts(self) -> Ints:
        return component_labels(self.node_count, self.tail, self.head)

    @property
    def is_connected(self) -> bool:
        return len(np.unique(self.parts[self.terminal])) == 1

    @cached_property
    def instance(self) -> Instance:
        """The graph as one scenario on edges that are opened or not, which the kernel and the dual ascent take."""
        none, unit = np.zeros(self.edge_count, dtype=np.int64), np.zeros((1, self.node_count), dtype=np.int64)
        unit[0, self.terminals[:2]] = [1, -1][: len(self.terminals)]
        return Instance(self.tail, self.head, self.length, none, np.ones(len(none)), none > 0, unit)

    @property
    def adjacency(self) -> Adjacency:
        return self.instance.adjacency

    @property
    def brief_cooling(self) -> float:
        """The work in which key-path moves get most of what there is to get."""
        return 2e-3 + 3e-4 * len(self.terminals) + 1e-6 * self.edge_count

    def expanded(self, edges: Ints) -> Flags:
        """The first edges that these stand for, with the fixed ones."""
        is_chosen = np.zeros(self.edge_count + 2, dtype=bool)
        is_chosen[edges], is_chosen[FIXED] = True, True
        return is_chosen[self.owner]

    def projected(self, first_edges: Flags) -> Flags:
        """The present edges that hold any of these."""
        is_touched = np.zeros(self.edge_count + 2, dtype=bool)
        is_touched[self.owner[first_edges]] = True
        return is_touched[:-2]

    def only(self, edges: Ints) -> SteinerGraph:
        """The graph on some of the edges. Nodes that then have none go too, unless they are terminals."""
        place = np.r_[np.full(self.edge_count, DROPPED), FIXED, DROPPED]
        place[edges] = np.arange(len(edges))
        stays = self.terminal.copy()
        stays[self.tail[edges]] = stays[self.head[edges]] = True
        node = np.cumsum(stays) - 1
        ends = node[self.tail[edges]], node[self.head[edges]]
        return SteinerGraph(*ends, self.length[edges], self.terminal[stays], place[self.owner], self.offset)

    def simplified(self) -> SteinerGraph:
        return self.only(shortest_parallels(self.node_count, self.tail, self.head, self.length))

    def contracted(self, edges: Ints) -> SteinerGraph:
        """The graph with some edges contracted. Those with a length are in the tree, so they become a terminal."""
        node, place = component_labels(self.node_count, self.tail[edges], self.head[edges]), np.arange(self.edge_count)
        terminal = np.zeros(node.max() + 1, dtype=bool)
        terminal[node[np.r_[self.terminals, self.tail[edges[self.length[edges] > 0]]]]] = True
        place[edges] = FIXED
        owner, offset = np.r_[place, FIXED, DROPPED][self.owner], self.offset + int(self.length[edges].sum())
        return SteinerGraph(node[self.tail], node[self.head], self.length, terminal, owner, offset).simplified()
