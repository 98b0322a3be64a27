"""Connected components."""

import numpy as np

from rnd.arrays import Ints
from rnd.network import as_igraph


def component_labels(node_count: int, tail: Ints, head: Ints) -> Ints:
    """Numbers each node's component from 0, ignoring direction."""
    return np.array(as_igraph(node_count, tail, head, directed=False).connected_components().membership, dtype=np.int64)
