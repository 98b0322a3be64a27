"""A large graph in tiles: a first design in near-linear time, and passes that improve one.

Small clusters of nodes are contracted, and that graph is routed first, in the same way if it is still large. Its flows
say what crosses the borders between tiles, which are groups of clusters. Each tile is then routed on its own.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design import work
from rnd.design.instance.contraction import contracted
from rnd.design.instance.instance import Instance, Scenario
from rnd.design.routing.min_cost import Unroutable, route, route_all, route_greedily
from rnd.engine.run import Run
from rnd.graphs.clusters import Clusters
from rnd.graphs.mincost import net_outflow

_CLUSTER = 6  # nodes
_TILE = 4000  # nodes

Improver = Callable[[Instance, Ints, Ints], Ints]
"""A function from a tile, its flows, and its edges' positions in the graph, to other flows."""

Guide = Callable[[Run, Instance], Floats | None]
"""A function that gives total capacities over which to route a contracted graph, if it has the time."""


def first_flows(run: Run, instance: Instance, guide: Guide | None = None) -> Ints:
    """Routes the scenarios in turn, tile by tile unless the graph is small or has no tiles."""
    if instance.has_tiles and (flows := _by_tiles(run, instance, guide)) is not None:
        return flows
    return route_greedily(run, instance, in_parallel=True)


def improved_by_tiles(run: Run, instance: Instance, flows: Ints, improve: Improver, size: int, until: float) -> Ints:
    """Improves flows in one pass over tiles of about so many nodes, with those across borders fixed."""
    flows = flows.copy()

    def visit(edges: Ints) -> None:
        if run.before(until) and (before := (tile := instance.window(edges, flows)).price(flows[edges])):
            with suppress(Unroutable):
                if tile.price(found := improve(tile, flows[edges], edges)) < before:
                    flows[edges] = found

    run.for_each(visit, _edges_within(instance, _clusters(run, instance, size).label))
    return flows


def _by_tiles(run: Run, instance: Instance, guide: Guide | None) -> Ints | None:
    """Routes the contracted graph and then each tile. Returns None if their flows cannot be joined."""
    usable = np.flatnonzero(instance.ceiling > 0)
    clusters = _clusters(run, instance, _CLUSTER)
    if not len(usable) or clusters.label.max() > instance.node_count / 2:
        return None
    coarse, links = contracted(instance, clusters)
    tile = _clusters(run, coarse, _TILE // _CLUSTER).label[clusters.label]
    is_crossing = tile[instance.tail] != tile[instance.head]
    flows, borders = np.zeros((instance.edge_count, instance.scenario_count), dtype=np.int64), links[is_crossing[links]]
    capacity = guide(run, coarse) if guide and instance.is_plain else None
    routed = first_flows(run, coarse, guide) if capacity is None else route_all(run, coarse, capacity)
    flows[borders] = routed[is_crossing[links]]
    sent = net_outflow(instance.node_count, instance.tail[borders], instance.head[borders], flows[borders])
    rest = replace(instance, balances=instance.balances - sent.T)

    def route_tile(edges: Ints) -> None:
        part = rest.on_own_nodes(edges)
        try:
            flows[edges] = route_greedily(run, part)
        except Unroutable:  # the clusters' flows knew nothing of the limits within them
            unlimited = replace(part, limit=part.limit + np.inf, directed=part.directed & False, step_costs=None)
            flows[edges] = route_greedily(run, unlimited)

    run.for_each(route_tile, _edges_within(instance, tile), is_essential=True)
    return _within_limits(run, instance, flows)


def _within_limits(run: Run, instance: Instance, flows: Ints) -> Ints | None:
    """Sends what does not fit on an edge around it."""
    kept = np.clip(flows, (-instance.ceiling * ~instance.directed)[:, None], instance.ceiling[:, None])
    for q in np.flatnonzero((kept != flows).any(axis=0)):
        left = net_outflow(instance.node_count, instance.tail, instance.head, flows[:, q] - kept[:, q])
        room = instance.ceiling - np.abs(kept[:, q])
        try:
            kept[:, q] += route(run, instance, Scenario(left), 0 * room, ceiling=room)
        except Unroutable:
            return None
    return kept


def _edges_within(instance: Instance, label: Ints) -> list[Ints]:
    """The edges of each tile that has any. The largest come first, so that the threads end together."""
    inner = np.flatnonzero((label[instance.tail] == label[instance.head]) & (instance.ceiling > 0))
    inner = inner[np.argsort(label[instance.tail[inner]], kind="stable")]
    tiles = np.split(inner, np.flatnonzero(np.diff(label[instance.tail[inner]])) + 1)
    return sorted(filter(len, tiles), key=len, reverse=True)


def _clusters(run: Run, instance: Instance, size: int) -> Clusters:
    run.charge(work.GRAPH_PASS(instance.edge_count))
    return instance.clusters(size, run.rng)
