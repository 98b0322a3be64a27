"""Anneals capacities against a pool of metric inequalities: lowers some edges, raises others greedily, and prunes."""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design.kernels.stepped.state import Steps, step_below, step_for
from rnd.engine.jit import by_reference, helper, kernel, routine
from rnd.engine.xorshift import State, below, uniform
from rnd.graphs.adjacency import Adjacency

ROWS, EFFORT, MOVES = range(3)
_SLACK = -1e-6  # all else is whole
MOST_LOOKED_AT = 24  # violated rows
_NOISE = 0.4
_PRUNING_HOPE = 1.5  # in what the move first saved


class Cover(NamedTuple):
    graph: Adjacency
    steps: Steps
    most: Ints  # by edge: new capacity
    stride: Ints  # the least change
    installed: Ints
    paid: Floats
    anchor: Ints  # what was installed when it last passed a routing test
    lengths: Floats  # edge by row
    by_row: Floats  # the same, transposed
    slack: Floats
    last_use: Ints  # by row: the move in which it last mattered
    blocker: Ints  # by edge: the row that last kept it from being lowered
    gain: Floats
    offer: Ints
    lowered: Ints  # by edge: the move in which it was
    saved_installed: Ints
    saved_slack: Floats
    violated: Ints
    counters: Ints
    random: State


@kernel
def anneal_capacities(members: Cover, temperature: float, goal: float, effort: int) -> bool:
    """Moves until other capacities than the anchor meet every row for less than `goal`. Returns whether they do.

    With no effort, it only raises them until they meet the rows.
    """
    cover = by_reference(members)
    counters, edges, end = cover.counters, len(cover.most), cover.counters[EFFORT] + effort
    counters[MOVES] += 1
    if not _raise_until_met(cover, np.inf):
        return False
    if effort:
        _prune(cover)
    while not _is_wanted(cover, goal) and counters[EFFORT] < end:
        cost = _cost(cover)
        counters[MOVES] += 1
        for edge in range(edges):
            cover.saved_installed[edge] = cover.installed[edge]
        for row in range(counters[ROWS]):
            cover.saved_slack[row] = cover.slack[row]
        allowance, saving = -temperature * np.log(uniform(cover.random)), _ruin(cover)
        is_met = _raise_until_met(cover, allowance + (1 + _PRUNING_HOPE) * abs(saving))
        if is_met:
            _prune(cover)
        if not is_met or _cost(cover) > cost + allowance:
            for edge in range(edges):
                if cover.installed[edge] != cover.saved_installed[edge]:
                    cover.installed[edge] = cover.saved_installed[edge]
                    cover.paid[edge] = step_for(cover.steps, edge, cover.installed[edge])[1]
            for row in range(counters[ROWS]):
                cover.slack[row] = cover.saved_slack[row]
        counters[EFFORT] += 2 * counters[ROWS] + 20 * edges
    return _is_wanted(cover, goal)


@helper
def _is_wanted(cover: Cover, goal: float) -> bool:
    for edge in range(len(cover.anchor)):
        if cover.installed[edge] != cover.anchor[edge]:
            return bool(_cost(cover) < goal)
    return False


@helper
def _cost(cover: Cover) -> float:
    total = 0.0
    for edge in range(len(cover.paid)):
        total += cover.paid[edge]
    return total


@routine
def _install(cover: Cover, edge: int, load: int) -> float:
    """Gives an edge the step for a load, and returns the change in cost."""
    capacity, cost = step_for(cover.steps, edge, load)
    change, lengths, slack = float(capacity - cover.installed[edge]), cover.lengths[edge], cover.slack
    for row in range(cover.counters[ROWS]):
        slack[row] += change * lengths[row]
    cover.counters[EFFORT] += cover.counters[ROWS]
    cover.installed[edge], more, cover.paid[edge] = capacity, cost - cover.paid[edge], cost
    return more


@helper
def _lower(cover: Cover, edge: int) -> int:
    load = cover.installed[edge] - cover.stride[edge] + 1
    return step_below(cover.steps, edge, load) if load > 0 else 0


@helper
def _ruin(cover: Cover) -> float:
    """Changes a few edges along a random walk, mostly downwards, and returns what that saves."""
    graph, random, saving = cover.graph, cover.random, 0.0
    arc = below(random, len(graph.origin))
    for _ in range(1 + below(random, 3)):
        for _ in range(8):
            node = graph.origin[arc ^ 1]
            degree = graph.first[node + 1] - graph.first[node]
            if degree > 0:
                arc = graph.arc[graph.first[node] + below(random, degree)]
            if cover.installed[arc >> 1] or uniform(random) < 0.1:
                break
        edge, chance = arc >> 1, uniform(random)
        if cover.installed[edge] and chance > 0.1:
            cover.lowered[edge] = cover.counters[MOVES]
            saving -= _install(cover, edge, 0 if chance > 0.9 else _lower(cover, edge))
        elif cover.installed[edge] < cover.most[edge]:
            _install(cover, edge, min(cover.installed[edge] + cover.stride[edge], cover.most[edge]))
    return saving


@routine
def _raise_until_met(cover: Cover, budget: float) -> bool:
    edges, counters = len(cover.most), cover.counters
    while budget >= 0:
        count = 0
        for row in range(counters[ROWS]):
            if cover.slack[row] < _SLACK:
                place = count if count < MOST_LOOKED_AT else below(cover.random, count + 1)
                cover.violated[min(place, MOST_LOOKED_AT)], count = row, count + 1
        if not count:
            return True
        for edge in range(edges):
            load = min(cover.installed[edge] + cover.stride[edge], cover.most[edge])
            cover.gain[edge], cover.offer[edge] = 0.0, step_for(cover.steps, edge, load)[0] - cover.installed[edge]
        for place in range(min(count, MOST_LOOKED_AT)):
            row = cover.violated[place]
            cover.last_use[row], lengths, scale = counters[MOVES], cover.by_row[row], -1 / cover.slack[row]
            for edge in range(edges):
                cover.gain[edge] += min(lengths[edge] * cover.offer[edge] * scale, 1.0)
        best, chosen = 0.0, -1
        for edge in range(edges):
            if cover.gain[edge] > 0:
                price = step_for(cover.steps, edge, cover.installed[edge] + cover.offer[edge])[1] - cover.paid[edge]
                worth = cover.gain[edge] * (1 + _NOISE * uniform(cover.random)) / max(price, 1e-12)
                worth *= 1e-3 if cover.lowered[edge] == counters[MOVES] else 1.0
                best, chosen = (worth, edge) if worth > best else (best, chosen)
        counters[EFFORT] += 2 * counters[ROWS] + edges * (30 + min(count, MOST_LOOKED_AT))
        if chosen < 0:
            return False
        budget -= _install(cover, chosen, cover.installed[chosen] + cover.offer[chosen])
    return False


@routine
def _prune(cover: Cover) -> None:
    edges, rows, first = len(cover.most), cover.counters[ROWS], below(cover.random, len(cover.most))
    for turn in range(2 * edges):  # those that the move raised come last
        edge = (first + turn) % edges
        while cover.installed[edge] and (cover.installed[edge] > cover.saved_installed[edge]) == (turn >= edges):
            lower, row = _lower(cover, edge), cover.blocker[edge]
            loss, lengths = cover.installed[edge] - lower, cover.lengths[edge]
            if cover.slack[row] - loss * lengths[row] >= _SLACK:
                row = 0
                while row < rows and cover.slack[row] - loss * lengths[row] >= _SLACK:
                    row += 1
                cover.counters[EFFORT] += 2 * row
            if row < rows:
                cover.blocker[edge], cover.last_use[row] = row, cover.counters[MOVES]
                break
            _install(cover, edge, lower)
    cover.counters[EFFORT] += 20 * edges
