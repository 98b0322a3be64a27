"""Connected components and spanning forests."""

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.network import as_igraph


def component_labels(node_count: int, tail: Ints, head: Ints) -> Ints:
    """Numbers each node's component from 0, ignoring direction."""
    return np.array(as_igraph(node_count, tail, head, directed=False).connected_components().membership, dtype=np.int64)


def spanning_forest(node_count: int, tail: Ints, head: Ints, length: Floats) -> Ints:
    """The edges of a shortest one, ignoring direction."""
    graph = as_igraph(node_count, tail, head, directed=False)
    return np.array(graph.spanning_tree(weights=length.tolist() or None, return_tree=False), dtype=np.int64)
