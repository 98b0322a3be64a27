"""Dual ascent on directed cuts (after Wong), for what it costs just to open edges.

A scenario's flow uses each edge in one direction. So a set of nodes that needs more than its existing edges
bring must have an edge opened towards it, and each direction of an edge can be charged its whole opening cost.
A set grows from each needy node, along the arcs whose cost has been used up.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Flags, Floats, Ints, exact_dot
from rnd.design import work
from rnd.design.instance.instance import Instance
from rnd.design.instance.requirements import INWARD, OUTWARD, Requirements, crossing, mean_requirements
from rnd.design.routing.min_cost import route
from rnd.engine import jit
from rnd.engine.jit import helper, kernel
from rnd.engine.run import Run
from rnd.graphs.adjacency import Adjacency
from rnd.graphs.mincost import integer_costs

_GROWTH = 1.15  # of the largest cut that may be raised, from round to round; small cuts first give the best bound
_MOST_MEMBERS = 400_000  # of the sets that are kept

# The slots of Growth.counters.
_STAMP, _SIZE, _ARCS, _KEPT, _EFFORT, _ACROSS = range(6)


class Growth(NamedTuple):
    """The state of the ascent. Arc arrays go by the arc that leaves the set, whichever way the flow goes."""

    reduced: Floats
    existing: Ints
    active: Flags  # by node
    cut_size: Ints  # by node, when it was last seen
    seen: Ints
    members: Ints
    cut: Ints
    total: Ints  # by form
    kept: Ints  # the members of the sets that were raised, each ended by -1
    counters: Ints
    joined_at: Floats  # by member: the gain when it joined
    column: Ints  # by needy node, in `shares`
    shares: Floats  # by node: the gain from each needy node's sets that hold it. With no columns, that is not kept


class Ascent(NamedTuple):
    bound: float
    reduced: Floats
    """What is left of each arc's opening cost."""
    sets: dict[int, sp.csr_array]
    """The sets whose duals were raised, by the way that their flow goes."""


def ascend(run: Run, instance: Instance, scenarios: Ints, until: float, first_way: int = INWARD) -> Ascent:
    """Runs the ascent for the mean of some scenarios, in both directions."""
    graph, for_sale = instance.adjacency, instance.ceiling > instance.existing
    # Integer costs keep the sums exact.
    cost, scale = integer_costs(np.where(for_sale, instance.opening_cost, 0), 2**10 * instance.node_count)
    reduced = np.where(np.repeat(for_sale, 2) & crossing(instance, OUTWARD), np.repeat(cost, 2), np.inf)
    bound, sets = 0.0, {}
    for way in (first_way, 1 - first_way):
        turned = np.arange(len(reduced)) ^ (way == INWARD)
        needs = mean_requirements(instance, scenarios, way)
        growth = _build(instance, reduced[turned], way, needs)
        bound += _raise_all(run, graph, needs, growth, until)
        reduced[turned], sets[way] = growth.reduced, _kept_sets(growth, instance.node_count)
    return Ascent(bound / scale, reduced / scale, sets)


def ascend_from_terminals(
    run: Run, instance: Instance, graph: Adjacency, terminal: Flags, root: int, until: float, with_shares: bool
) -> tuple[Ascent, Floats]:
    """Runs the ascent for a tree from a root, on integer costs. Each other terminal has a column of shares."""
    weight = terminal.astype(np.int64)
    weight[root] -= weight.sum()
    needs = Requirements(weight[:, None].copy(), np.zeros(1, dtype=np.int64))
    growth = _build(instance, np.repeat(instance.cost, 2), INWARD, needs, with_shares)
    jit.load(run, raise_cuts, graph, needs, growth, 0)
    bound = _raise_all(run, graph, needs, growth, until)
    reduced = growth.reduced[np.arange(len(growth.reduced)) ^ 1]
    return Ascent(bound, reduced, {INWARD: _kept_sets(growth, instance.node_count)}), growth.shares


def capacity_bound(run: Run, instance: Instance, scenario: int) -> float:
    """What a scenario must pay beyond the cost of opening edges, which the ascent has taken."""
    step_costs = instance.steps
    rate = np.where(step_costs.size > 0, step_costs.price / np.maximum(step_costs.size, 1), np.inf).min(axis=1)
    cheapest = np.where(step_costs.size > 0, step_costs.price, np.inf).min(axis=1)
    priced = np.isfinite(rate) & (rate > 0)
    rate, included = np.where(priced, rate, 0), np.zeros(len(rate), dtype=np.int64)
    included[priced] = np.ceil(np.minimum(cheapest[priced] / rate[priced], instance.largest_supply))
    cost, scale = integer_costs(rate * (1 - 1e-15), instance.node_count + 1)
    free = instance.existing + included
    flow = route(run, instance, instance.scenario(scenario), free, cost)
    return exact_dot(cost, np.maximum(np.abs(flow) - free, 0)) / scale


def load_kernel(run: Run, instance: Instance) -> None:
    needs = mean_requirements(instance, np.array([0]), INWARD)
    growth = _build(instance, np.zeros(2 * instance.edge_count), INWARD, needs)
    jit.load(run, raise_cuts, instance.adjacency, needs, growth, 0)


def _build(instance: Instance, reduced: Floats, way: int, needs: Requirements, with_shares: bool = False) -> Growth:
    nodes, is_needy = instance.node_count, (needs.weight > 0).any(axis=1)
    return Growth(
        reduced=reduced,
        existing=np.repeat(np.minimum(instance.existing, instance.largest_supply), 2) * crossing(instance, way),
        active=np.zeros(nodes, dtype=bool),
        cut_size=np.zeros(nodes, dtype=np.int64),
        seen=np.zeros(nodes, dtype=np.int64),
        members=np.zeros(nodes, dtype=np.int64),
        cut=np.zeros(len(reduced), dtype=np.int64),
        total=np.zeros(len(needs.offset), dtype=np.int64),
        kept=np.zeros(_MOST_MEMBERS, dtype=np.int64),
        counters=np.zeros(6, dtype=np.int64),
        joined_at=np.zeros(nodes),
        column=np.cumsum(is_needy) - 1,
        shares=np.zeros((nodes, int(is_needy.sum()) * with_shares)),
    )


def _raise_all(run: Run, graph: Adjacency, needs: Requirements, growth: Growth, until: float) -> float:
    """Raises all sets. A node rests once its set holds another's, which may be met first, so all get more turns."""
    total, gained = 0.0, 1.0
    while gained > 0:
        growth.active[:], gained, largest = (needs.weight > 0).any(axis=1), 0.0, 0
        while growth.active.any() and run.before(until):
            largest = max(int(largest * _GROWTH) + 1, int(growth.cut_size[growth.active].min()))
            growth.counters[_EFFORT] = 0
            gained += raise_cuts(graph, needs, growth, largest)
            run.charge(work.ASCENT(growth.counters[_EFFORT]))
        total += gained
    return total


def _kept_sets(growth: Growth, node_count: int) -> sp.csr_array:
    kept = growth.kept[: growth.counters[_KEPT]]
    ends = np.flatnonzero(kept < 0)
    members, first = kept[kept >= 0], np.r_[0, ends - np.arange(len(ends))]
    return sp.csr_array((np.ones_like(members), members, first), shape=(len(ends), node_count))


@kernel
def raise_cuts(graph: Adjacency, needs: Requirements, growth: Growth, largest: int) -> float:
    """Raises each active node's cut while that has at most `largest` arcs. Returns the gain in the bound."""
    gained = 0.0
    for root in range(len(growth.active)):
        if growth.active[root] and growth.cut_size[root] <= largest:
            gain = _raise_from(graph, needs, growth, root, largest)
            for place in range(growth.counters[_SIZE] if growth.shares.shape[1] else 0):
                growth.shares[growth.members[place], growth.column[root]] += gain - growth.joined_at[place]
            gained += gain
    return gained


@helper
def _raise_from(graph: Adjacency, needs: Requirements, growth: Growth, root: int, largest: int) -> float:
    counters, gained, explored = growth.counters, 0.0, 0
    counters[_STAMP] += 1
    counters[_SIZE] = counters[_ARCS] = 0
    for form in range(len(growth.total)):
        growth.total[form] = needs.offset[form]
    growth.active[root] = False
    _join(needs, growth, root, gained)
    while True:
        while explored < counters[_SIZE]:
            if growth.active[growth.members[explored]]:
                return gained
            _explore(graph, needs, growth, growth.members[explored], gained)
            explored += 1
        least, need = _tidy_cut(graph, growth), 0
        for form in range(len(growth.total)):
            need = max(need, -(-growth.total[form] // needs.divisor))
        if need <= counters[_ACROSS] or least == np.inf:
            return gained
        if counters[_ARCS] > largest:
            growth.active[root], growth.cut_size[root] = True, counters[_ARCS]
            return gained
        gained += least
        _keep(growth)
        for place in range(counters[_ARCS]):
            arc = growth.cut[place]
            growth.reduced[arc] -= least
            if growth.reduced[arc] == 0 and growth.seen[graph.origin[arc ^ 1]] != counters[_STAMP]:
                _join(needs, growth, graph.origin[arc ^ 1], gained)


@helper
def _join(needs: Requirements, growth: Growth, node: int, gained: float) -> None:
    growth.seen[node] = growth.counters[_STAMP]
    growth.members[growth.counters[_SIZE]], growth.joined_at[growth.counters[_SIZE]] = node, gained
    growth.counters[_SIZE] += 1
    for form in range(len(growth.total)):
        growth.total[form] += needs.weight[node, form]


@helper
def _explore(graph: Adjacency, needs: Requirements, growth: Growth, node: int, gained: float) -> None:
    growth.counters[_EFFORT] += graph.first[node + 1] - graph.first[node]
    for place in range(graph.first[node], graph.first[node + 1]):
        arc, neighbour = graph.arc[place], graph.neighbour[place]
        if growth.seen[neighbour] == growth.counters[_STAMP]:
            continue
        if growth.reduced[arc] == 0:
            _join(needs, growth, neighbour, gained)
        elif growth.reduced[arc] < np.inf or growth.existing[arc] > 0:
            growth.cut[growth.counters[_ARCS]] = arc
            growth.counters[_ARCS] += 1


@helper
def _tidy_cut(graph: Adjacency, growth: Growth) -> float:
    """Drops the arcs that have ended up inside. Returns the least cost that is left on the others."""
    count, across, least = 0, 0, np.inf
    growth.counters[_EFFORT] += 2 * growth.counters[_ARCS]
    for place in range(growth.counters[_ARCS]):
        arc = growth.cut[place]
        if growth.seen[graph.origin[arc ^ 1]] != growth.counters[_STAMP]:
            growth.cut[count] = arc
            count = count + 1
            across = min(across + growth.existing[arc], 1 << 62)
            least = min(least, growth.reduced[arc])
    growth.counters[_ARCS], growth.counters[_ACROSS] = count, across
    return least


@helper
def _keep(growth: Growth) -> None:
    start, size = growth.counters[_KEPT], growth.counters[_SIZE]
    if start + size < len(growth.kept):
        for place in range(size):
            growth.kept[start + place] = growth.members[place]
        growth.kept[start + size] = -1
        growth.counters[_KEPT] = start + size + 1
