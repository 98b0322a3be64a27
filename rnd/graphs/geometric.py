"""Random geometric graphs."""

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.graphs.components import component_labels


def geometric_graph(nodes: int, alpha: float, rng: np.random.Generator) -> tuple[Floats, Ints, Floats]:
    """Points in the unit square, the pairs nearer than alpha / √nodes, and 1000 x their distances, rounded.

    If that leaves several components, each is joined to the rest by its shortest link.
    """
    from scipy.spatial import KDTree

    points = rng.random((nodes, 2))
    pairs = KDTree(points).query_pairs(alpha / nodes**0.5, output_type="ndarray")
    while (labels := component_labels(nodes, pairs[:, 0], pairs[:, 1])).max() > 0:
        small = labels == np.bincount(labels).argmin()
        inside, outside = np.flatnonzero(small), np.flatnonzero(~small)
        distance, nearest = KDTree(points[outside]).query(points[inside])
        pairs = np.vstack([pairs, sorted([inside[distance.argmin()], outside[nearest[distance.argmin()]]])])
    pairs = pairs[np.lexsort(pairs.T[::-1])]
    length = np.maximum(np.rint(1000 * np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)), 1)
    return points.round(5), pairs, length
