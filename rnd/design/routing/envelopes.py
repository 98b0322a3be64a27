"""Designs that serve an uncertainty set by construction, and the members that reach furthest."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design import work
from rnd.design.data.demand_sets import DemandSet, Member
from rnd.design.instance.instance import Instance, Scenario
from rnd.design.routing.min_cost import Unroutable, route
from rnd.engine.run import Run
from rnd.graphs.components import spanning_forest

_CELLS = 750_000  # edges x the nodes from which distances are measured
_FEWEST_SOURCES = 4
_SIDES = 4


def envelope_loads(run: Run, instance: Instance, demands: DemandSet, free: Ints) -> list[Ints]:
    """Up to two loads that serve every member, given the total capacity that is paid for already."""
    return [np.minimum(loads, instance.ceiling) for loads in _envelopes(run, instance, demands, free)]


def _envelopes(run: Run, instance: Instance, demands: DemandSet, free: Ints) -> Iterator[Ints]:
    """Everyone's peak, if there is supply for that, and all deviations served from one hub."""
    top, supply, width, budget, is_range = demands
    is_endless = instance.ceiling >= instance.largest_supply  # so a load beyond that can be cut down to it
    ceiling = np.where(is_endless, np.abs(top).sum() + 2 * width.sum(), instance.ceiling)
    linear = replace(instance, cost=_lengths(instance), step_costs=None)

    def loads(balance: Ints, spare: Ints | None, paid: Ints, room: Ints = ceiling) -> Ints:
        if balance.sum() > 0 or -balance.sum() > (0 if spare is None else spare.sum(dtype=float)):
            raise Unroutable
        return np.abs(route(run, linear, Scenario(balance, spare), paid, ceiling=room))

    with suppress(Unroutable):
        if is_range:
            taking, giving = hub_scenarios(demands, medians(run, instance, width)[0])
            inward = loads(taking, None, free)
            yield np.maximum(inward, loads(giving, None, np.maximum(free, inward)))
            return
        nominal = loads(top, supply, free)
        with suppress(Unroutable):
            peak = demands.fallen(width * (budget > 0))
            yield np.maximum(nominal, loads(peak.balance, peak.supply, np.maximum(free, nominal)))
        if not 0 < budget < np.count_nonzero(width):
            return
        at_hub, reserve = np.arange(len(top)) == medians(run, instance, width)[0], np.sort(width)[-budget:].sum()
        for room in (ceiling * _forest(linear, is_endless, nominal > 0), ceiling):  # a forest is the quickest to check
            with suppress(Unroutable):
                steady = loads(top - at_hub * reserve, supply, free, room)
                spread = loads(at_hub * width.sum() - width, None, 0 * free, room - steady * ~is_endless)
                yield np.maximum(loads(top, supply, steady, room), steady + np.minimum(spread, reserve))
                return


def _forest(instance: Instance, is_endless: Flags, is_preferred: Flags) -> Flags:
    """A short spanning forest of the edges that can carry anything either way."""
    edges, chosen = np.flatnonzero(is_endless & ~instance.directed), np.zeros(instance.edge_count, dtype=bool)
    lengths = np.where(is_preferred, 0, instance.cost)[edges]
    chosen[edges[spanning_forest(instance.node_count, instance.tail[edges], instance.head[edges], lengths)]] = True
    return chosen


def across_the_network(run: Run, instance: Instance, demands: DemandSet) -> list[Member]:
    """Members of a range in which one side of the network takes and the other gives, each from another far corner."""
    graph, nearest, members = shortest_edges(instance), np.full(instance.node_count, np.inf), list[Member]()
    distance = dijkstra(graph, directed=False, indices=int(demands.width.argmax()))
    for _ in range(_SIDES):
        far = np.where(np.isfinite(distance) & (demands.width > 0), nearest if members else distance, -1).argmax()
        nearest = np.minimum(nearest, distance := dijkstra(graph, directed=False, indices=int(far)))
        members.append(demands.member(np.argsort(distance, kind="stable")))
    run.charge(_SIDES * work.GRAPH_PASS(instance.edge_count))
    return members


def hub_scenarios(demands: DemandSet, hub: int) -> Ints:
    """Two balances that cover a range: everyone's most from a hub, and to it.

    A cut without the hub then brings all that its nodes can take, and one with it all that the others can give.
    """
    at_hub = np.arange(len(demands.top)) == hub
    takes, gives = np.maximum(demands.width - demands.top, 0), np.maximum(demands.top, 0)
    return np.array([at_hub * takes.sum() - takes, gives - at_hub * gives.sum()])


def medians(run: Run, instance: Instance, weight: Ints) -> Ints:
    """The nodes, roughly by their weighted distance to the others, the least first."""
    sources, most = np.flatnonzero(weight), max(_CELLS // max(instance.edge_count, 1), _FEWEST_SOURCES)
    sources = sources if len(sources) <= most else run.rng.choice(sources, most, replace=False)
    run.charge(len(sources) * work.GRAPH_PASS(instance.edge_count) / 8)
    distances = dijkstra(shortest_edges(instance), directed=False, indices=sources)
    return np.argsort(weight[sources] @ np.minimum(distances, 1e200), kind="stable")


def shortest_edges(instance: Instance) -> sp.csr_array:
    """The shortest of the edges between each two nodes, which SciPy would add up."""
    count, edges, lengths = instance.node_count, np.flatnonzero(instance.is_route), _lengths(instance)
    edges = edges[np.argsort(lengths[edges], kind="stable")]
    ends = np.sort([instance.tail[edges], instance.head[edges]], axis=0)
    first = np.unique(ends[0] * count + ends[1], return_index=True)[1]
    return sp.csr_array((lengths[edges[first]] + 1e-300, ends[:, first]), shape=(count, count))


def _lengths(instance: Instance) -> Floats:
    return instance.cost if instance.step_costs is None else instance.lengths
