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
    labels = component_labels(nodes, pairs[:, 0], pairs[:, 1])
    links = np.zeros((labels.max(), 2), dtype=np.int64)
    for link in links:
        small = labels == np.bincount(labels).argmin()
        inside, outside = np.flatnonzero(small), np.flatnonzero(~small)
        distance, nearest = KDTree(points[outside], balanced_tree=False, compact_nodes=False).query(points[inside])
        link[:] = sorted([inside[distance.argmin()], outside[nearest[distance.argmin()]]])
        kept, gone = sorted(labels[link])
        labels = np.where(labels == gone, kept, labels - (labels > gone))
    pairs = np.vstack([pairs, links])
    pairs = np.column_stack(np.divmod(np.sort(pairs[:, 0] * nodes + pairs[:, 1]), nodes))
    length = np.maximum(np.rint(1000 * np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)), 1)
    return points.round(5), pairs, length
