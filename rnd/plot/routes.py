"""Makes a large flow something that the eye can follow: its heaviest routes, laid out along the flow itself."""

import numpy as np

from rnd.base.arrays import Floats
from rnd.graphs.dag import find_cycle, topological_rank
from rnd.network import Network

_SWEEPS = 12


def heaviest_routes(network: Network, flow: Floats, count: int) -> list[tuple[list[int], float]]:
    """Takes the widest route from a supply to a demand out of the flow, so many times."""
    left = _without_cycles(network, flow)
    excess, used = network.incidence() @ left, np.flatnonzero(left)
    rank = topological_rank(network.node_count, network.tail[used], network.head[used])
    used = used[np.argsort(rank[network.tail[used]], kind="stable")]
    arcs, routes = list(zip(used.tolist(), network.tail[used].tolist(), network.head[used].tolist(), strict=True)), []
    for _ in range(count):
        width, via, amounts = np.maximum(excess, 0).tolist(), {}, left.tolist()
        for edge, tail, head in arcs:
            if (through := min(width[tail], amounts[edge])) > width[head]:
                width[head], via[head] = through, edge
        node = end = int(np.minimum(width, -excess).argmax())
        if (weight := min(width[end], -excess[end])) <= 1e-9 * flow.max():
            break
        route = []
        while node in via:
            route.append(via[node])
            node = int(network.tail[via[node]])
        left[route] -= weight
        excess[[node, end]] -= [weight, -weight]
        routes.append((route[::-1], float(weight)))
    return routes


def positions_along(network: Network, flow: Floats) -> Floats:
    """From left to right, with heavy arcs as level as can be. A node that no flow touches is at NaN."""
    count, onward = network.node_count, np.flatnonzero(_without_cycles(network, flow))
    rank = topological_rank(count, network.tail[onward], network.head[onward])
    onward = onward[np.argsort(rank[network.tail[onward]], kind="stable")]
    before, after = np.zeros((2, count))
    for edge in onward:
        before[network.head[edge]] = max(before[network.head[edge]], before[network.tail[edge]] + 1)
    for edge in onward[::-1]:
        after[network.tail[edge]] = max(after[network.tail[edge]], after[network.head[edge]] + 1)
    used = np.flatnonzero(flow)
    tail, head, weight = network.tail[used], network.head[used], (flow[used] / flow.max()) ** 2
    nodes = np.union1d(tail, head)
    layer = np.rint(before / np.maximum(before + after, 1) * min(before.max(), 30)).astype(np.int64)[nodes]
    sizes, height = np.bincount(layer), np.linspace(-1, 1, count)
    for near, far in ((head, tail), (tail, head)) * _SWEEPS:
        pull = (np.bincount(near, weight * height[far], count) + 1e-9 * height) / (
            np.bincount(near, weight, count) + 1e-9
        )
        order = np.lexsort((pull[nodes], layer))
        place = np.arange(len(nodes)) - np.searchsorted(layer[order], layer[order])
        height[nodes[order]] = (place + 0.5) / sizes[layer[order]] - 0.5
    points = np.full((count, 2), np.nan)
    points[nodes] = np.column_stack([layer, height[nodes]])
    return points


def _without_cycles(network: Network, flow: Floats) -> Floats:
    left = flow.astype(float)
    while cycle := find_cycle(network.node_count, network.tail[used := np.flatnonzero(left)], network.head[used]):
        left[used[cycle]] -= left[used[cycle]].min()
    return left
