"""Recognises a Steiner tree in a design, and turns a tree back into that design's flows.

Each edge must cost the same for any load, each scenario must have one giver or one taker, and the scenarios must
hang together by their nodes. Plants that can each supply everything count as one giver. One-way edges will do if all
flow starts at one node, and each has an opposite one at the same price.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import depth_first_order

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.instance.instance import Instance
from rnd.graphs.components import component_labels
from rnd.graphs.steiner import as_matrix, pair_of


@dataclass(frozen=True, eq=False)
class Structure:
    """A simple graph on the instance's nodes, whose edges are in the order of their pairs of nodes."""

    instance: Instance
    tail: Ints
    head: Ints
    length: Floats
    terminal: Flags
    root: int
    arcs: Ints
    """By edge, the instance's arc from tail to head, and the one back. Arc 2e + 1 is the reverse of edge e."""
    entries: tuple[Ints, Ints]
    """The scenarios and nodes at which there is a balance."""

    def edges_within(self, capacity: Ints) -> Flags:
        """Marks the edges that a design with these total capacities has."""
        built, count = np.flatnonzero(capacity > 0), len(self.terminal)
        stands_for = np.arange(count)
        if self.instance.supply is not None:
            stands_for[self.instance.supply.any(axis=0)] = self.root
        ends = stands_for[self.instance.tail[built]], stands_for[self.instance.head[built]]
        return np.isin(pair_of(count, self.tail, self.head), pair_of(count, *ends))

    def flows(self, chosen: Flags) -> tuple[Ints, Ints]:
        """Some of the instance's edges, and each scenario's flow on them, for edges that connect the terminals."""
        count, (scenario, node) = len(self.terminal), self.entries
        matrix = as_matrix(count, self.tail[chosen], self.head[chosen], np.ones(np.count_nonzero(chosen)))
        order, parent = (part.astype(np.int64) for part in depth_first_order(matrix, self.root, directed=False))
        place = np.zeros(count, dtype=np.int64)
        place[order] = np.arange(len(order))
        taken = np.zeros((len(order), self.instance.scenario_count), dtype=np.int64)
        taken[place[node], scenario] = -self.instance.balances[scenario, node]
        for child, above in reversed(list(enumerate(place[parent[order[1:]]].tolist(), 1))):
            taken[above] += taken[child]
        nodes = order[1:]
        edges = np.searchsorted(pair_of(count, self.tail, self.head), pair_of(count, nodes, parent[nodes]))
        arcs = self.arcs[edges, (self.tail[edges] == nodes).astype(np.int64)]
        taken[1:][arcs % 2 == 1] *= -1
        return arcs >> 1, taken[1:]


def tree_structure(instance: Instance) -> Structure | None:
    if not instance.largest_supply or (length := _flat_prices(instance)) is None:
        return None
    count, (scenario, node) = instance.node_count, np.nonzero(instance.balances)
    gives = instance.balances[scenario, node] > 0
    terminal, stands_for = np.isin(np.arange(count), node), np.arange(count)
    if instance.supply is not None:
        plants, taken = np.flatnonzero(instance.supply.any(axis=0)), -instance.balances.sum(axis=1)
        if gives.any() or (instance.supply[:, plants] < taken[:, None]).any():
            return None
        root, has_one_giver = int(plants[0]), True
        stands_for[plants], terminal[plants], terminal[root] = root, False, True
    elif _needs_connection(scenario, node, gives, count):
        root, has_one_giver = int(node[gives][0]), len(np.unique(node[gives])) == 1
    else:
        return None
    is_one_way = instance.directed & np.isfinite(length)
    if is_one_way.any() and not has_one_giver:
        return None
    origin = stands_for[np.column_stack([instance.tail, instance.head]).ravel()]
    price = np.column_stack([length, np.where(is_one_way, np.inf, length)]).ravel()
    pairs, arcs, prices = _cheapest_arcs(origin, price, count)
    tail, head = np.divmod(pairs, count)
    if has_one_giver:  # nothing flows into it
        prices[tail == root, 1], prices[head == root, 0] = prices[tail == root, 0], prices[head == root, 1]
    if (prices[:, 0] != prices[:, 1]).any():
        return None
    kept = np.isfinite(prices[:, 0])
    return Structure(instance, tail[kept], head[kept], prices[kept, 0], terminal, root, arcs[kept], (scenario, node))


def _flat_prices(instance: Instance) -> Floats | None:
    """Each edge's one price for any load, with infinity if it carries nothing, or None if some price varies."""
    largest, usable = instance.largest_supply, (instance.ceiling > 0) & (instance.tail != instance.head)
    if (instance.ceiling < largest)[usable].any():
        return None
    full = instance.spend(np.maximum(largest - instance.existing, 0) * usable)
    first = instance.spend((usable & (instance.existing == 0)).astype(np.int64))
    return np.where(usable, full, np.inf) if (full == first).all() else None


def _needs_connection(scenario: Ints, node: Ints, gives: Flags, count: int) -> bool:
    """Whether the balances can be routed only if all their nodes are connected."""
    if (np.minimum(np.bincount(scenario, gives), np.bincount(scenario, ~gives)) > 1).any():
        return False
    return len(np.unique(component_labels(count + scenario.max() + 1, node, count + scenario)[node])) == 1


def _cheapest_arcs(origin: Ints, price: Floats, count: int) -> tuple[Ints, Ints, Floats]:
    """The pairs of nodes that have edges and, for each and either way, the cheapest arc and its price."""
    target = origin[np.arange(len(origin)) ^ 1]
    key = 2 * pair_of(count, origin, target) + (origin > target)
    order = np.lexsort((price, key))
    arcs = order[(np.diff(key[order], prepend=-1) != 0) & (origin != target)[order]].reshape(-1, 2)
    return key[arcs[:, 0]] // 2, arcs, price[arcs]
