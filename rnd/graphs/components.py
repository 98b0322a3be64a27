"""Connected components and spanning forests."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from rnd.base.arrays import Flags, Floats, Ints
from rnd.network import as_igraph


def component_labels(node_count: int, tail: Ints, head: Ints) -> Ints:
    """Numbers each node's component from 0, ignoring direction."""
    # Every design asks for this first, and importing igraph can take a second, with the Matplotlib that it brings.
    adjacency = sp.coo_array((np.ones(len(tail), dtype=bool), (tail, head)), shape=(node_count, node_count))
    return np.asarray(connected_components(adjacency, directed=False)[1], dtype=np.int64)


def spanning_forest(node_count: int, tail: Ints, head: Ints, length: Floats) -> Ints:
    """The edges of a shortest one, ignoring direction."""
    graph = as_igraph(node_count, tail, head, directed=False)
    return np.array(graph.spanning_tree(weights=length.tolist() or None, return_tree=False), dtype=np.int64)


def component_roots(node_count: int, tail: Ints, head: Ints) -> Flags:
    """Whether each node is the first of its component."""
    firsts = np.unique(component_labels(node_count, tail, head), return_index=True)[1]
    return np.isin(np.arange(node_count), firsts)
