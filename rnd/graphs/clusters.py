"""Connected clusters of nodes, each around a centre."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from rnd.base.arrays import Floats, Ints
from rnd.graphs.components import component_labels
from rnd.graphs.steiner import as_matrix, shortest_parallels


class Clusters(NamedTuple):
    label: Ints
    """By node."""
    depth: Floats
    """By node: the distance from its cluster's centre."""


def random_clusters(
    count: int, tail: Ints, head: Ints, length: Floats, size: int, rng: np.random.Generator
) -> Clusters:
    """Each node goes with the nearest of some random centres. Clusters have `size` nodes on average."""
    firsts = np.unique(component_labels(count, tail, head), return_index=True)[1]
    centres = np.union1d(firsts, rng.choice(count, count // size, replace=False))
    simple = shortest_parallels(count, tail, head, length)
    matrix = as_matrix(count, tail[simple], head[simple], length[simple])
    depth, _, centre = dijkstra(matrix, False, centres, return_predecessors=True, min_only=True)
    return Clusters(np.searchsorted(centres, centre), depth)
