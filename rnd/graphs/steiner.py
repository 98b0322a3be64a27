"""Each node's nearest terminal, and a short tree through the terminals that follows from that (after Mehlhorn)."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from rnd.base.arrays import Flags, Floats, Ints


class Regions(NamedTuple):
    base: Ints
    """By node, its nearest terminal, or a negative number if it reaches none."""
    distance: Floats
    parent: Ints
    crossing: Ints
    """The edges between two regions."""
    span: Floats
    """For each of those, the length of the way through it from one terminal to the other."""


def shortest_parallels(node_count: int, tail: Ints, head: Ints, length: Floats) -> Ints:
    """One edge for each pair of different nodes that has any, in the order of the pairs."""
    pair = pair_of(node_count, tail, head)
    order = np.lexsort((length, pair))
    return order[(np.diff(pair[order], prepend=-1) != 0) & (tail != head)[order]]


def pair_of(node_count: int, one: Ints, other: Ints) -> Ints:
    return np.minimum(one, other).astype(np.int64) * node_count + np.maximum(one, other)


def as_matrix(node_count: int, tail: Ints, head: Ints, length: Floats) -> sp.csr_array:
    """For SciPy's graph routines, which take a stored zero as an arc. There must be no parallel arcs."""
    return sp.csr_array((length, (tail.astype(np.int32), head.astype(np.int32))), shape=(node_count, node_count))


def regions_of(tail: Ints, head: Ints, length: Floats, terminal: Flags) -> Regions:
    """In a graph with no parallel edges."""
    matrix, sources = as_matrix(len(terminal), tail, head, length), np.flatnonzero(terminal)
    distance, parent, base = dijkstra(matrix, False, sources, return_predecessors=True, min_only=True)
    crossing = np.flatnonzero(base[tail] != base[head])
    span = distance[tail[crossing]] + length[crossing] + distance[head[crossing]]
    return Regions(base.astype(np.int64), distance, parent.astype(np.int64), crossing, span)


def links_between(regions: Regions, tail: Ints, head: Ints) -> Ints:
    """The positions in `crossing` that make a shortest spanning forest of the terminals, the shortest first."""
    count, one, other = len(regions.base), regions.base[tail[regions.crossing]], regions.base[head[regions.crossing]]
    links = shortest_parallels(count, one, other, regions.span)
    links = links[np.argsort(regions.span[links], kind="stable")]
    forest = minimum_spanning_tree(as_matrix(count, one[links], other[links], np.arange(1.0, len(links) + 1)))
    return links[np.sort(forest.data).astype(np.int64) - 1]


def steiner_forest(tail: Ints, head: Ints, length: Floats, terminal: Flags) -> Ints:
    """The edges of one that joins all terminals that can be joined, and is at most twice as long as the shortest."""
    count = len(terminal)
    simple = shortest_parallels(count, tail, head, length)
    tail, head = tail[simple], head[simple]
    regions = regions_of(tail, head, length[simple], terminal)
    links = regions.crossing[links_between(regions, tail, head)]
    parent, passed = regions.parent.tolist(), set()
    for node in np.r_[tail[links], head[links]].tolist():
        while parent[node] >= 0 and node not in passed:
            passed.add(node)
            node = parent[node]
    nodes = np.array(sorted(passed), dtype=np.int64)
    ways = np.searchsorted(pair_of(count, tail, head), pair_of(count, nodes, regions.parent[nodes]))
    return simple[np.r_[links, ways]]
