"""Designs that serve an uncertainty set by construction, and so need no test."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from rnd.base.arrays import Ints
from rnd.design import work
from rnd.design.data.demand_sets import DemandSet
from rnd.design.instance.instance import Instance, Scenario
from rnd.design.routing.min_cost import Unroutable, route
from rnd.engine.run import Run

_CELLS = 400_000  # edges x the nodes from which distances are measured
_FEWEST_SOURCES = 4


def envelope_loads(run: Run, instance: Instance, demands: DemandSet, free: Ints) -> Ints | None:
    """The cheapest of a few total loads that serve every member, given those that are paid for already."""
    found = [np.minimum(loads, instance.ceiling) for loads in _envelopes(run, instance, demands, free)]
    costs = [instance.spend(np.maximum(loads, free) - instance.existing).sum() for loads in found]
    return np.maximum(found[int(np.argmin(costs))], free) if found else None


def _envelopes(run: Run, instance: Instance, demands: DemandSet, free: Ints) -> Iterator[Ints]:
    """Everyone's peak, if there is supply for that, and all deviations served from one hub."""
    top, supply, width, budget, is_range = demands
    is_endless = instance.ceiling >= instance.largest_supply  # so a load beyond that can be cut down to it
    ceiling = np.where(is_endless, np.abs(top).sum() + 2 * width.sum(), instance.ceiling)
    lengths = instance.cost if instance.step_costs is None else instance.lengths
    linear = replace(instance, cost=lengths, step_costs=None)

    def loads(balance: Ints, spare: Ints | None, paid: Ints, room: Ints = ceiling) -> Ints:
        if balance.sum() > 0 or -balance.sum() > (0 if spare is None else spare.sum(dtype=float)):
            raise Unroutable
        return np.abs(route(run, linear, Scenario(balance, spare), paid, ceiling=room))

    at_hub = np.arange(len(top)) == (_median(run, linear, width) if width.any() else 0)
    with suppress(Unroutable):
        if is_range:  # a cut without the hub brings all that its nodes can take, and one with it all that others can give
            takes, gives = np.maximum(width - top, 0), np.maximum(top, 0)
            inward = loads(at_hub * takes.sum() - takes, None, free)
            yield np.maximum(inward, loads(gives - at_hub * gives.sum(), None, np.maximum(free, inward)))
            return
        nominal = loads(top, supply, free)
        with suppress(Unroutable):
            peak = demands.fallen(width * (budget > 0))
            yield np.maximum(nominal, loads(peak.balance, peak.supply, np.maximum(free, nominal)))
        if 0 < budget < np.count_nonzero(width):
            reserve = np.sort(width)[-budget:].sum()
            steady = loads(top - at_hub * reserve, supply, free)
            spread = loads(at_hub * width.sum() - width, None, 0 * free, ceiling - steady * ~is_endless)
            yield np.maximum(nominal, steady + np.minimum(spread, reserve))


def _median(run: Run, instance: Instance, weight: Ints) -> int:
    """The node with about the least weighted distance to the others."""
    usable, count = instance.is_route, instance.node_count
    sources, most = np.flatnonzero(weight), max(_CELLS // max(instance.edge_count, 1), _FEWEST_SOURCES)
    sources = sources if len(sources) <= most else run.rng.choice(sources, most, replace=False)
    order = np.flatnonzero(usable)[np.argsort(instance.cost[usable], kind="stable")]
    ends = np.sort([instance.tail[order], instance.head[order]], axis=0)
    first = np.unique(ends[0] * count + ends[1], return_index=True)[1]  # SciPy would add up parallel edges
    graph = sp.csr_array((instance.cost[order[first]] + 1e-300, ends[:, first]), shape=(count, count))
    run.charge(len(sources) * work.GRAPH_PASS(instance.edge_count) / 8)
    return int(np.argmin(weight[sources] @ np.minimum(dijkstra(graph, directed=False, indices=sources), 1e200)))
