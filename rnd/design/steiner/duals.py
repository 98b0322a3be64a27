"""Dual solutions for the trees that lead away from a root, with their bounds and their reduced-cost fixing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from rnd.base.arrays import Flags, Floats
from rnd.design.bounds.dual_ascent import ascend_from_terminals
from rnd.design.steiner.graph import SteinerGraph
from rnd.engine.run import Run
from rnd.graphs.steiner import as_matrix


class Dual(NamedTuple):
    """A dual solution: a tree is as long as the bound and its arcs' reduced costs at least, without the offset."""

    root: int
    bound: float
    reduced: Floats
    """Each arc's reduced cost."""
    sets: sp.csr_array | None = None
    shares: Floats | None = None
    """For each node and terminal, the part of the bound from that terminal's sets which hold the node."""


def ascended(run: Run, graph: SteinerGraph, root: int, until: float, *, with_shares: bool = False) -> Dual:
    found, shares = ascend_from_terminals(
        run, graph.instance, graph.adjacency, graph.terminal, root, until, with_shares
    )
    return Dual(root, found.bound, found.reduced, next(iter(found.sets.values())), shares)


def from_root(graph: SteinerGraph, dual: Dual) -> Floats:
    """Each node's distance from the root, in reduced costs."""
    origin = graph.adjacency.origin
    distance: Floats = dijkstra(as_matrix(graph.node_count, origin, _target(graph), dual.reduced), indices=dual.root)
    return distance


def fixed_by_reduced_cost(graph: SteinerGraph, dual: Dual, most: float) -> Flags:
    """The edges that are in no tree of at most this length, offset included."""
    origin, target = graph.adjacency.origin, _target(graph)
    leaves = graph.terminals[graph.terminals != dual.root]
    onward = dijkstra(as_matrix(graph.node_count, target, origin, dual.reduced), indices=leaves, min_only=True)
    extra = np.where(target == dual.root, np.inf, from_root(graph, dual)[origin] + dual.reduced + onward[target])
    return extra.reshape(-1, 2).min(axis=1) * (1 - 1e-10) > most - graph.offset - dual.bound + 0.01


def _target(graph: SteinerGraph) -> np.ndarray:
    return np.column_stack([graph.head, graph.tail]).ravel()
