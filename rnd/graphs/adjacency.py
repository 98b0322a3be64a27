"""A graph's arcs by node, in the compressed form that compiled searches take.

Arc 2e is edge e from tail to head, and arc 2e + 1 is its reverse. Loops are in no node's list.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnd.base.arrays import Floats, Ints


class Adjacency(NamedTuple):
    first: Ints  # node v's arcs are in the places from first[v] to first[v + 1]
    arc: Ints  # by place
    neighbour: Ints
    origin: Ints  # by arc


def adjacency_of(node_count: int, tail: Ints, head: Ints, price: Floats | None = None) -> Adjacency:
    """Lists each node's arcs by their edges' prices if those are given, and else in the edges' order."""
    origin = np.column_stack([tail, head]).ravel().astype(np.int64, copy=False)
    arc = np.argsort(origin, kind="stable") if price is None else np.lexsort((np.repeat(price, 2), origin))
    arc = arc[origin[arc] != origin[arc ^ 1]]
    return Adjacency(np.r_[0, np.cumsum(np.bincount(origin[arc], minlength=node_count))], arc, origin[arc ^ 1], origin)


class Layout(NamedTuple):
    """An adjacency whose nodes are renumbered by reverse Cuthill–McKee, so that neighbours lie close in memory."""

    number: Ints  # by the caller's node
    first: Ints
    arc: Ints
    neighbour: NDArray[np.int32]
    place: Ints  # by arc
    origin: Ints


def layout_of(node_count: int, tail: Ints, head: Ints) -> Layout:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    order = reverse_cuthill_mckee(csr_array((np.ones(len(tail)), (tail, head)), shape=(node_count, node_count)))
    number = np.argsort(order)
    first, arc, neighbour, origin = adjacency_of(node_count, number[tail], number[head])
    place = np.zeros_like(origin)
    place[arc] = np.arange(len(arc))
    return Layout(number, first, arc, neighbour.astype(np.int32), place, origin)
