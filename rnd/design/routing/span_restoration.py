"""Spare capacity with which each failed edge's traffic makes a detour between its ends, and all other traffic stays."""

from collections.abc import Sequence

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design import work
from rnd.design.instance.traffic_translation import Routing, TrafficTranslation
from rnd.engine.run import Run
from rnd.graphs.shortest_paths import ShortestPaths

_TOLL = 0.1  # of the price of capacity, which is paid where it is spare too


def protected_loads(
    run: Run, translation: TrafficTranslation, routings: Sequence[Routing], rate: Floats
) -> Ints | None:
    """Total loads with which these routings survive any one failure, or None if some edge has no detour with room."""
    edges, channel = translation.instance, translation.channel
    origin, count = edges.adjacency.origin, len(channel)
    alike = translation.carried_by_outages(routings)
    loads = np.max([translation.needed(row) for carried in alike.values() for row in carried], axis=0)
    if (loads > edges.ceiling).any():
        return None
    toll, twice = np.repeat(_TOLL * rate + 1e-6 * (rate.mean() or 1), 2), edges.steps.only(np.arange(count) >> 1)
    existing, ceiling = np.repeat(edges.existing, 2), np.repeat(edges.ceiling, 2)
    for outages, carried in alike.items():
        by_arc, q = np.ceil(carried.max(axis=0)).astype(np.int64), translation.outages.index(outages)
        working = np.ceil(np.max([np.bincount(channel, row, count) for row in carried], axis=0))
        heaviest = by_arc.reshape(-1, 2).sum(axis=1) * translation.can_fail
        for failed in np.argsort(-heaviest, kind="stable")[: np.count_nonzero(heaviest)].tolist():
            run.check()
            used, works = working.astype(np.int64), translation.usable(q, failed)
            for arc in (arc for arc in (2 * failed, 2 * failed + 1) if by_arc[arc]):
                now, after = np.repeat(loads, 2), used[channel] + by_arc[arc]
                price = twice.step(np.clip(after, now, ceiling) - existing)[1] - twice.step(now - existing)[1]
                length = np.where(works & (after <= ceiling), price + by_arc[arc] * toll, np.inf)
                search = ShortestPaths(edges.node_count, origin, origin[np.arange(count) ^ 1], length)
                distance, (_, detour) = search.paths(origin[[arc]], origin[[arc ^ 1]])
                if np.isinf(distance[0]):
                    return None
                used[channel[detour]] += by_arc[arc]
                loads[detour >> 1] = np.maximum(loads[detour >> 1], used[channel[detour]])
                run.charge(2 * work.GRAPH_PASS(edges.edge_count))
    return np.asarray(loads)
