"""A graph's arcs by node, in the form that compiled searches of large graphs take."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnd.base.arrays import Ints


class Layout(NamedTuple):
    """Nodes are numbered so that neighbours lie close in memory. Arc 2e + 1 is the reverse of edge e."""

    number: Ints  # by the caller's node
    first: Ints
    arc: Ints
    neighbour: NDArray[np.int32]
    place: Ints  # by arc
    origin: Ints


def adjacency_in_order(node_count: int, tail: Ints, head: Ints) -> Layout:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    order = reverse_cuthill_mckee(csr_array((np.ones(len(tail)), (tail, head)), shape=(node_count, node_count)))
    number = np.argsort(order)
    origin = number[np.column_stack([tail, head]).ravel()]
    arc = np.argsort(origin, kind="stable")
    first = np.r_[0, np.cumsum(np.bincount(origin, minlength=node_count))]
    return Layout(number, first, arc, origin[arc ^ 1].astype(np.int32), np.argsort(arc), origin)
