"""Where to draw the nodes."""

import random

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from rnd.base.arrays import Floats, Ints
from rnd.graphs.dag import find_cycle, topological_rank
from rnd.network import Network, as_igraph

_PIVOTS = 40
_MOST_REFINED = 1000  # nodes


def positions(
    network: Network, lengths: Floats | None, sources: list[int] | None, sinks: list[int]
) -> tuple[Floats, bool]:
    """The points, and whether their two axes have one scale.

    They are the coordinates if all are given. Otherwise a flow from a few `sources` is drawn in layers, and
    anything else as a map of the distances.
    """
    count, tail, head = network.node_count, network.tail, network.head
    if network.coordinates is not None and not np.isnan(network.coordinates).any():
        return _projected(network.coordinates), True
    if count < 3:
        return np.array([[0.0, 0.0], [1.0, 0.0]])[:count], False
    if sources is not None and not find_cycle(count, tail, head):
        depth = np.zeros(count, dtype=np.int64)
        for edge in np.argsort(topological_rank(count, tail, head)[tail], kind="stable"):
            depth[head[edge]] = max(depth[head[edge]], depth[tail[edge]] + 1)
    elif sources:
        hops = dijkstra(_matrix(network, np.ones(len(tail))), indices=sources, unweighted=True, min_only=True)
        hops[np.isinf(hops)] = count
        hops[sinks] = count + 1
        depth = np.unique(hops, return_inverse=True)[1]
    else:
        return _by_distance(network, lengths), True
    return _folded(_layers(network, depth)), False


def _projected(points: Floats) -> Floats:
    """Fractions that lie in a narrow band of latitudes are taken for degrees, which shrink towards the poles."""
    if not len(points) or (points % 1 == 0).all() or np.abs(points[:, 0]).max() > 180:
        return points
    latitude = np.abs(points[:, 1])
    if latitude.max() > 80 or np.ptp(points[:, 1]) >= latitude.min():
        return points
    return points * [np.cos(np.radians(latitude.mean())), 1]


def _matrix(network: Network, lengths: Floats) -> sp.csr_array:
    ends = network.tail.astype(np.int32), network.head.astype(np.int32)
    return sp.csr_array((lengths, ends), shape=(network.node_count,) * 2)


def _folded(points: Floats) -> Floats:
    """A long, thin drawing winds down the page."""
    length, height = np.ptp(points, axis=0) + 1
    if length < 40 or length < 8 * height:
        return points
    width = np.ceil(length / np.ceil(np.sqrt(length / height) / 1.3))
    row, along = np.divmod(points[:, 0], width)
    return np.column_stack([np.where(row % 2, width - 1 - along, along), points[:, 1] - row * height])


def _layers(network: Network, depth: Ints) -> Floats:
    """From left to right; within a layer, each node near its neighbours."""
    count, tail, head = network.node_count, network.tail, network.head
    sizes, height = np.bincount(depth), np.linspace(-1, 1, count)
    for near, far in ((head, tail), (tail, head), (head, tail)) * 3:
        pull = (np.bincount(near, height[far], count) + 0.1 * height) / (np.bincount(near, minlength=count) + 0.1)
        order = np.lexsort((pull, depth))
        height[order] = np.arange(count) - np.searchsorted(depth[order], depth[order]) - (sizes[depth[order]] - 1) / 2
    # Staggered and bowed, so that an edge that skips a layer, or stays in one, does not run through nodes.
    steps, inner = depth[head] - depth[tail], np.isin(np.arange(count), head) & np.isin(np.arange(count), tail)
    bow = (steps == 0).any() * 0.45 * np.cos(np.pi * height / sizes[depth])
    if (steps <= 0).any():
        height *= np.sqrt(sizes.max() / sizes[depth])
    return np.column_stack([depth + bow, height + (steps > 1).any() * 0.35 * np.sin(2.1 * depth) * inner])


def _by_distance(network: Network, lengths: Floats | None) -> Floats:
    """Scaling from a few pivots, which Kamada and Kawai's method refines where it is quick."""
    count = network.node_count
    lengths = np.ones(network.edge_count) if lengths is None or not lengths.any() else lengths / lengths.mean() + 0.2
    graph = _matrix(network, lengths)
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
