"""Where to draw the nodes."""

import random

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from rnd.arrays import Floats
from rnd.graphs.dag import find_cycle, topological_rank
from rnd.network import Network, as_igraph

_PIVOTS = 40
_MOST_REFINED = 1000  # nodes


def positions(network: Network, lengths: Floats | None, *, directed: bool) -> tuple[Floats, bool]:
    """The points, and whether their two axes have one scale.

    They are the coordinates if all are given, else layers for an acyclic graph, else a map of the distances.
    """
    if network.coordinates is not None and not np.isnan(network.coordinates).any():
        return network.coordinates, True
    if network.node_count < 3:
        return np.array([[0.0, 0.0], [1.0, 0.0]])[: network.node_count], False
    if directed and not find_cycle(network.node_count, network.tail, network.head):
        return _layers(network), False
    return _by_distance(network, lengths), True


def _layers(network: Network) -> Floats:
    """From left to right; within a layer, each node near those that feed it."""
    count, tail, head = network.node_count, network.tail, network.head
    depth = np.zeros(count, dtype=np.int64)
    for edge in np.argsort(topological_rank(count, tail, head)[tail], kind="stable"):
        depth[head[edge]] = max(depth[head[edge]], depth[tail[edge]] + 1)
    sizes, height = np.bincount(depth), np.linspace(-1, 1, count)
    for near, far in ((head, tail), (tail, head), (head, tail)) * 3:
        pull = (np.bincount(near, height[far], count) + 0.1 * height) / (np.bincount(near, minlength=count) + 0.1)
        order = np.lexsort((pull, depth))
        height[order] = np.arange(count) - np.searchsorted(depth[order], depth[order]) - (sizes[depth[order]] - 1) / 2
    # Staggered, so that an edge that skips a layer does not run through its nodes.
    skips = (depth[head] - depth[tail] > 1).any()
    return np.column_stack(
        [
            depth,
            height
            + skips * 0.35 * np.sin(2.1 * depth) * (np.isin(np.arange(count), head) & np.isin(np.arange(count), tail)),
        ]
    )


def _by_distance(network: Network, lengths: Floats | None) -> Floats:
    """Scaling from a few pivots, which Kamada and Kawai's method refines where it is quick."""
    count = network.node_count
    lengths = np.ones(network.edge_count) if lengths is None or not lengths.any() else lengths / lengths.mean() + 0.2
    graph = sp.csr_array(
        (lengths, (network.tail.astype(np.int32), network.head.astype(np.int32))), shape=(count, count)
    )
    distance = dijkstra(graph, directed=False, indices=np.linspace(0, count - 1, min(count, _PIVOTS)).astype(int))
    squares = np.where(np.isinf(distance), 1.2 * distance[np.isfinite(distance)].max() + 1, distance).T ** 2
    left, scale, _ = np.linalg.svd(
        squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean(), full_matrices=False
    )
    points = left[:, :2] * scale[:2] / scale[0] * count + np.random.default_rng(0).normal(0, 0.05, (count, 2))
    if count > _MOST_REFINED:
        return points
    state = random.getstate()  # igraph draws on Python's generator
    try:
        refined = as_igraph(count, network.tail, network.head, directed=False).layout_kamada_kawai(
            seed=points.tolist(), weights=lengths.tolist() or None
        )
    finally:
        random.setstate(state)
    return np.array(refined.coords)
