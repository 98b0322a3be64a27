"""Anneals one path for each pair and scenario, by ruin and recreate at marginal costs.

A commodity is pair x scenarios + scenario. Capacity past an edge's ceiling has a penalty. Each unit pays a small
toll besides its running cost, since paths would else wander through whatever is spare.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.kernels.stepped.state import Steps, step_below, step_for
from rnd.engine.jit import by_reference, helper, kernel, routine
from rnd.engine.xorshift import State, below, uniform
from rnd.graphs.adjacency import Adjacency
from rnd.graphs.heap import Heap, pop, push

EFFORT, MOVES, _RIPPED, _STAMP, _FAVOURED, _CAPPED, _CAP, _OWED = range(8)
MOST_RIPPED = 4096  # commodities in a move
WORD = 62  # bits
_FEW = 4  # pairs that a small move reroutes


class Unsplit(NamedTuple):
    graph: Adjacency
    steps: Steps
    channel: Ints
    existing: Ints
    ceiling: Ints
    is_usable: Flags  # arc by scenario
    source: Ints
    target: Ints
    amounts: Ints  # pair by scenario
    toll: Floats  # arc by scenario, for a unit
    least: Floats  # target by node: a bound on the tolls of a unit, in any scenario. It may have no rows
    haste: float  # the weight of that bound in the order of a search; above 1, it may miss the cheapest path
    penalty: Floats  # by edge, for a unit
    path: NDArray[np.int32]  # by commodity
    length: Ints
    users: Ints  # a bit for each commodity that uses an edge, in words of `WORD`. Edges may share a row
    load: Ints  # channel by scenario
    peak: Ints  # by channel
    paid: Floats  # by edge
    room: Ints  # by edge: the total capacity that is paid for
    ripped: Ints
    saved_path: NDArray[np.int32]
    saved_length: Ints
    order: Ints
    distance: Floats
    via: Ints
    stamp: Ints  # by node
    heap: Heap
    counters: Ints
    random: State


@kernel
def anneal_paths(members: Unsplit, temperature: float, together: float, effort: int) -> None:
    """Makes moves. In the share `together` of them, a pair's scenarios all take one path."""
    state = by_reference(members)
    counters, random, end = state.counters, state.random, state.counters[EFFORT] + effort
    while counters[EFFORT] < end:
        counters[MOVES], counters[_RIPPED], counters[_FAVOURED], counters[_CAPPED] = counters[MOVES] + 1, 0, -1, -1
        is_joint, edge, change = uniform(random) < together, below(random, len(state.paid)), 0.0
        began, is_small = counters[EFFORT], counters[_OWED] > 0  # small moves get half of the effort
        if is_small:
            for _ in range(1 + below(random, _FEW)):
                change += _rip(state, below(random, len(state.length)), is_joint)
        elif max(state.peak[2 * edge], state.peak[2 * edge + 1]) > state.existing[edge] and uniform(random) < 0.8:
            change = _relieve(state, edge, is_joint)
        else:
            change = _attract(state, edge, is_joint)
        _recreate(state, is_joint, -temperature * np.log(uniform(random)) - change)
        counters[EFFORT] += 50
        counters[_OWED] += (counters[EFFORT] - began) * (-1 if is_small else 1)


@helper
def _price(state: Unsplit, edge: int, load: int) -> tuple[int, float]:
    """The total capacity that comes with a load, and its cost."""
    bought, cost = step_for(state.steps, edge, min(load, state.ceiling[edge]) - state.existing[edge])
    room = max(min(state.existing[edge] + bought, state.ceiling[edge]), load)
    return room, cost + state.penalty[edge] * max(load - state.ceiling[edge], 0)


@routine
def _carry(state: Unsplit, commodity: int, sign: int) -> float:
    """Adds or removes a commodity's load along its path, and returns the change in cost."""
    count, change = state.amounts.shape[1], 0.0
    q, amount = commodity % count, sign * state.amounts[commodity // count, commodity % count]
    for place in range(state.length[commodity]):
        arc = state.path[commodity, place]
        channel, edge, before = state.channel[arc], arc >> 1, state.load[state.channel[arc], q]
        state.load[channel, q], change = before + amount, change + amount * state.toll[arc, q]
        if max(before, before + amount) >= state.peak[channel]:
            state.peak[channel] = 0
            for other in range(count):
                state.peak[channel] = max(state.peak[channel], state.load[channel, other])
            state.room[edge], cost = _price(state, edge, max(state.peak[2 * edge], state.peak[2 * edge + 1]))
            change, state.paid[edge] = change + cost - state.paid[edge], cost
    state.counters[EFFORT] += 4 * state.length[commodity]
    return change


@routine
def _rip(state: Unsplit, commodity: int, is_joint: bool) -> float:
    """Takes out a commodity, or all of its pair."""
    count, change = state.amounts.shape[1] if is_joint else 1, 0.0
    if state.counters[_RIPPED] + count > len(state.ripped):
        return 0.0
    for own in range(commodity // count * count, (commodity // count + 1) * count):
        if state.length[own]:
            at = state.counters[_RIPPED]
            state.ripped[at], state.saved_length[at], state.counters[_RIPPED] = own, state.length[own], at + 1
            for place in range(state.length[own]):
                state.saved_path[at, place] = state.path[own, place]
            change += _carry(state, own, -1)
            state.length[own] = 0
    return change


@helper
def _relieve(state: Unsplit, edge: int, is_joint: bool) -> float:
    """Takes out commodities until the edge needs a step less, and caps it there."""
    load, words, change = max(state.peak[2 * edge], state.peak[2 * edge + 1]), state.users.shape[1], 0.0
    cap, first, users = state.existing[edge], below(state.random, words), state.users[edge & (len(state.users) - 1)]
    if load > state.ceiling[edge]:
        cap = state.ceiling[edge]
    elif uniform(state.random) < 0.7:
        cap += step_below(state.steps, edge, load - cap)
    state.counters[_CAPPED], state.counters[_CAP] = edge, cap
    for turn in range(words):
        word = first + turn - (words if first + turn >= words else 0)
        for bit in range(WORD if users[word] else 0):
            commodity = word * WORD + bit
            if not users[word] >> bit & 1:
                continue
            for place in range(state.length[commodity]):
                arc = state.path[commodity, place]
                state.counters[EFFORT] += 1
                if arc >> 1 == edge:
                    if state.load[state.channel[arc], commodity % state.amounts.shape[1]] > cap:
                        change += _rip(state, commodity, is_joint)
                    break
        state.counters[EFFORT] += 1 + 8 * (users[word] != 0)
        if max(state.peak[2 * edge], state.peak[2 * edge + 1]) <= cap:
            break
    return change


@helper
def _users_at(state: Unsplit, node: int, word: int) -> int:
    users = 0
    for place in range(state.graph.first[node], state.graph.first[node + 1]):
        users |= state.users[state.graph.arc[place] >> 1 & (len(state.users) - 1), word]
    return users


@helper
def _attract(state: Unsplit, edge: int, is_joint: bool) -> float:
    """Takes out commodities that pass both ends of an edge without using it, and lets it look cheap to them."""
    origin, words, change = state.graph.origin, state.users.shape[1], 0.0
    one, other, first = origin[2 * edge], origin[2 * edge + 1], below(state.random, words)
    state.counters[_FAVOURED], most = edge, 2 ** (2 + 10 * uniform(state.random))
    for turn in range(words):
        word = first + turn - (words if first + turn >= words else 0)
        passing = _users_at(state, one, word) & _users_at(state, other, word)
        passing &= ~state.users[edge & (len(state.users) - 1), word]
        for bit in range(WORD if passing else 0):
            if passing >> bit & 1 and state.counters[_RIPPED] < most:
                change += _rip(state, word * WORD + bit, is_joint)
        state.counters[EFFORT] += 8
        if state.counters[_RIPPED] >= most:
            break
    return change


@helper
def _recreate(state: Unsplit, is_joint: bool, budget: float) -> None:
    """Routes what was taken out, in random order, and puts all back as it was if that costs more than the budget."""
    count, scenarios, groups, owed = state.counters[_RIPPED], state.amounts.shape[1], 0, 0.0
    for at in range(count):
        owed += _least_toll(state, state.ripped[at])
        if not (is_joint and at and state.ripped[at] // scenarios == state.ripped[at - 1] // scenarios):
            swap = below(state.random, groups + 1)
            state.order[groups] = state.order[swap]
            state.order[swap], groups = at, groups + 1
    for group in range(groups):
        first = last = state.order[group]
        pair = state.ripped[first] // scenarios
        while last == first or (is_joint and last < count and state.ripped[last] // scenarios == pair):
            owed, last = owed - _least_toll(state, state.ripped[last]), last + 1
        if budget < owed or not _find_path(state, first, last, budget - owed):
            budget = -1.0
            break
        for at in range(first, last):
            budget -= _carry(state, state.ripped[at], 1)
    for at in range(count):
        commodity = state.ripped[at]
        if budget >= 0:
            _update_users(state, at)
            continue
        _carry(state, commodity, -1)
        state.length[commodity] = state.saved_length[at]
        for place in range(state.saved_length[at]):
            state.path[commodity, place] = state.saved_path[at, place]
        _carry(state, commodity, 1)


@helper
def _update_users(state: Unsplit, at: int) -> None:
    """Records a ripped commodity's new path. The table misses the cache, so only accepted changes are written."""
    commodity, same = state.ripped[at], 0
    word, bit, mask = commodity // WORD, 1 << commodity % WORD, len(state.users) - 1
    while same < state.length[commodity] == state.saved_length[at]:
        if state.path[commodity, same] != state.saved_path[at, same]:
            break
        same += 1
    if same < state.length[commodity]:
        for place in range(state.saved_length[at]):
            state.users[state.saved_path[at, place] >> 1 & mask, word] &= ~bit
        for place in range(state.length[commodity]):
            state.users[state.path[commodity, place] >> 1 & mask, word] |= bit


@helper
def _least_toll(state: Unsplit, commodity: int) -> float:
    pair, q = commodity // state.amounts.shape[1], commodity % state.amounts.shape[1]
    return state.amounts[pair, q] * state.least[state.target[pair], state.source[pair]] if len(state.least) else 0.0


@helper
def _marginal(state: Unsplit, arc: int, pair: int, first: int, last: int, most: float) -> float:
    """What it costs to put some ripped commodities of one pair on an arc, or infinity if that is clearly too much."""
    channel, edge = state.channel[arc], arc >> 1
    if not state.room[edge] and state.steps.fixed[edge] > most and edge != state.counters[_FAVOURED]:
        return np.inf
    cost, load, base = 0.0, 0, pair * state.amounts.shape[1]
    for at in range(first, last):
        q = state.ripped[at] - base
        if not state.is_usable[arc, q]:
            return np.inf
        cost += state.amounts[pair, q] * state.toll[arc, q]
        load = max(load, state.load[channel, q] + state.amounts[pair, q])
    if cost > most or (edge == state.counters[_CAPPED] and load > state.counters[_CAP]):
        return np.inf
    if load <= state.room[edge] or (edge == state.counters[_FAVOURED] and load <= state.ceiling[edge]):
        return cost
    return cost + _price(state, edge, load)[1] - state.paid[edge]


@routine
def _find_path(state: Unsplit, first: int, last: int, budget: float) -> bool:
    """A* search, which gives the cheapest path to these ripped commodities if it is within the budget."""
    graph, heap, distance, scenarios = state.graph, state.heap, state.distance, state.amounts.shape[1]
    pair, total = state.ripped[first] // scenarios, 0
    for at in range(first, last):
        total += state.amounts[pair, state.ripped[at] % scenarios]
    source, target, node, state.counters[_STAMP] = (
        state.source[pair],
        state.target[pair],
        -1,
        state.counters[_STAMP] + 2,
    )
    reached, settled = state.counters[_STAMP], state.counters[_STAMP] + 1
    distance[source], state.stamp[source], heap.size[0] = 0.0, reached, 0
    push(heap, 0.0, source)
    while heap.size[0] and node != target:
        node = pop(heap)[1]
        if state.stamp[node] == settled or node == target:
            continue
        state.stamp[node] = settled
        for place in range(graph.first[node], graph.first[node + 1]):
            arc, other = graph.arc[place], graph.neighbour[place]
            if state.stamp[other] == settled:
                continue
            ahead = total * state.least[target, other] if len(state.least) else 0.0
            most = min(budget - ahead, distance[other] if state.stamp[other] == reached else np.inf)
            further = distance[node] + _marginal(state, arc, pair, first, last, most - distance[node])
            if further < most:
                distance[other], state.via[other], state.stamp[other] = further, arc, reached
                budget = further if other == target else budget
                push(heap, further + state.haste * ahead, other)
        state.counters[EFFORT] += 10 + (graph.first[node + 1] - graph.first[node]) * (2 + last - first) // 2
    hops = 0
    while node != source and (hops or node == target):
        hops, node = hops + 1, graph.origin[state.via[node]]
    if not 0 < hops <= state.path.shape[1]:
        return False
    for at in range(first, last):
        state.length[state.ripped[at]], node = hops, target
        for place in range(hops - 1, -1, -1):
            state.path[state.ripped[at], place], node = state.via[node], graph.origin[state.via[node]]
    return True
