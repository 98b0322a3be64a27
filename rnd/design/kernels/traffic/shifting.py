"""The routing test: shifts traffic between paths, so as to minimise the sum of the squared overloads.

That sum is convex. If it cannot reach 0, the overloads at its minimum are the lengths of a violated metric inequality.
"""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.instance.traffic_translation import OVERLOAD
from rnd.engine.jit import by_reference, helper, kernel, routine
from rnd.graphs.adjacency import Adjacency
from rnd.graphs.heap import Heap, pop, push

SLOTS = 10  # paths of one pair
FITS, OVERLOADED, IS_FULL = -1, -2, -3
"""What `shift` returns, unless that is a pair without a path."""
USED, EFFORT, _STAMP = range(3)

_SHARE_OVER, _GRAINS_OVER = OVERLOAD
_TIE = 1e-3  # of the worst overload: the length of a full arc that has none
_RELAXATION = 1.5
_NEWTON_STEPS = 4


class Shifts(NamedTuple):
    graph: Adjacency
    channel: Ints
    first_pair: Ints  # by source
    target: Ints
    start: Ints  # pair by slot: where in `arena` the path is
    length: Ints
    share: Floats
    arena: Ints
    counters: Ints
    is_open: Flags  # by arc
    price: Floats  # by arc, about 1: it decides between paths that are not overloaded
    room: Floats  # by channel
    excess: Floats  # by channel: the load less the room
    weight: Floats  # by arc, for a search
    distance: Floats
    via: Ints
    heap: Heap
    mark: Ints  # by channel
    changed: Ints  # the channels that a shift loads, and then those that it relieves


@kernel
def shift(members: Shifts, amounts: Ints, sweeps: int) -> int:
    """Sweeps the sources, and moves each pair from blocked or overloaded paths to its shortest."""
    state = by_reference(members)
    is_blocked = _load(state, amounts)
    for sweep in range(sweeps + 1):
        worst = 0.0
        for channel in range(len(state.room)):
            if _is_over(state, channel):
                worst = max(worst, state.excess[channel])
        if not worst and not is_blocked:
            return FITS
        for source in range(len(state.first_pair) - 1 if sweep < sweeps else 0):
            has_tree = False
            for pair in range(state.first_pair[source], state.first_pair[source + 1]):
                if not amounts[pair] or not _wants_to_move(state, pair):
                    continue
                if not has_tree:
                    _weigh(state, _TIE * (worst or 1.0))
                    _grow_tree(state, source)
                    has_tree = True
                if state.distance[state.target[pair]] == np.inf:
                    return pair
                if state.counters[USED] + len(state.distance) > len(state.arena):
                    return IS_FULL
                _move(state, pair, amounts[pair], _slot_of_shortest(state, source, pair, amounts[pair]))
        is_blocked = False
    return OVERLOADED


@kernel
def all_distances(members: Shifts, sources: Ints, distances: Floats) -> None:
    """Fills a row for each source, by the arcs' `weight`."""
    state = by_reference(members)
    for row in range(len(sources)):
        _grow_tree(state, sources[row])
        for node in range(len(state.distance)):
            distances[row, node] = state.distance[node]


@helper
def _is_over(state: Shifts, channel: int) -> bool:
    return bool(state.excess[channel] > min(_SHARE_OVER * state.room[channel], _GRAINS_OVER))


@routine
def _load(state: Shifts, amounts: Ints) -> bool:
    """Computes the excesses, without the paths that are blocked. Returns whether some pair has traffic off them."""
    for channel in range(len(state.room)):
        state.excess[channel] = -state.room[channel]
    is_blocked = False
    for pair in range(len(amounts)):
        routed = 0.0
        for slot in range(SLOTS if amounts[pair] else 0):
            if state.share[pair, slot]:
                first = state.start[pair, slot]
                for place in range(first, first + state.length[pair, slot]):
                    if not state.is_open[state.arena[place]]:
                        state.share[pair, slot] = 0.0
                routed += state.share[pair, slot]
                _add(state, pair, slot, state.share[pair, slot] * amounts[pair])
        is_blocked |= amounts[pair] > 0 and routed < 1 - 1e-12
    return is_blocked


@helper
def _add(state: Shifts, pair: int, slot: int, amount: float) -> None:
    for place in range(state.start[pair, slot], state.start[pair, slot] + state.length[pair, slot]):
        state.excess[state.channel[state.arena[place]]] += amount
    state.counters[EFFORT] += 2 + state.length[pair, slot]


@helper
def _wants_to_move(state: Shifts, pair: int) -> bool:
    routed = 0.0
    for slot in range(SLOTS):
        if state.share[pair, slot]:
            routed += state.share[pair, slot]
            for place in range(state.start[pair, slot], state.start[pair, slot] + state.length[pair, slot]):
                if _is_over(state, state.channel[state.arena[place]]):
                    return True
    state.counters[EFFORT] += SLOTS
    return routed < 1 - 1e-12


@helper
def _weigh(state: Shifts, tie: float) -> None:
    for arc in range(len(state.weight)):
        excess, room = state.excess[state.channel[arc]], state.room[state.channel[arc]]
        fullness = min(1 + excess / room, 1.0) if state.is_open[arc] else np.inf
        state.weight[arc] = max(excess, 0.0) + tie * (state.price[arc] + fullness**8)


@routine
def _grow_tree(state: Shifts, source: int) -> None:
    graph, heap, distance = state.graph, state.heap, state.distance
    for node in range(len(distance)):
        distance[node] = np.inf
    distance[source], heap.size[0] = 0.0, 0
    push(heap, 0.0, source)
    while heap.size[0]:
        reached, node = pop(heap)
        for place in range(graph.first[node], graph.first[node + 1] if reached == distance[node] else 0):
            arc, other = graph.arc[place], graph.neighbour[place]
            further = reached + state.weight[arc]
            if further < distance[other]:
                distance[other], state.via[other] = further, arc
                push(heap, further, other)
    state.counters[EFFORT] += 2 * len(state.weight) + 10 * len(distance)


@helper
def _slot_of_shortest(state: Shifts, source: int, pair: int, amount: int) -> int:
    """Finds or makes the slot of the tree's path, which takes the place of the least used. It gets what is unrouted."""
    first, count, node = state.counters[USED], 0, state.target[pair]
    while node != source:
        state.arena[first + count] = state.via[node]
        count, node = count + 1, state.graph.origin[state.via[node]]
    for place in range(count // 2):
        one, other = first + place, first + count - 1 - place
        state.arena[one], state.arena[other] = state.arena[other], state.arena[one]
    found, least, unrouted = -1, 0, 1.0
    for slot in range(SLOTS):
        unrouted -= state.share[pair, slot]
        least = slot if state.share[pair, slot] < state.share[pair, least] else least
        same = 0
        while same < count == state.length[pair, slot]:
            if state.arena[state.start[pair, slot] + same] != state.arena[first + same]:
                break
            same += 1
        found = slot if same == count else found
    if found < 0:
        found, unrouted = least, unrouted + state.share[pair, least]
        _add(state, pair, found, -state.share[pair, found] * amount)
        state.start[pair, found], state.length[pair, found], state.share[pair, found] = first, count, 0.0
        state.counters[USED] += count
    if unrouted > 1e-13:
        state.share[pair, found] += unrouted
        _add(state, pair, found, unrouted * amount)
    return found


@helper
def _move(state: Shifts, pair: int, amount: int, to: int) -> None:
    for slot in range(SLOTS):
        if slot != to and state.share[pair, slot]:
            loaded = _list_apart(state, pair, to, slot, 0)
            count = _list_apart(state, pair, slot, to, loaded)
            moved = min(_best_shift(state, loaded, count) / amount, state.share[pair, slot])
            state.share[pair, slot] -= moved
            state.share[pair, to] += moved
            for place in range(count):
                state.excess[state.changed[place]] += moved * amount if place < loaded else -moved * amount
            state.counters[EFFORT] += 10 * count


@helper
def _list_apart(state: Shifts, pair: int, slot: int, other: int, count: int) -> int:
    """Appends one path's channels that the other does not have to `changed`."""
    state.counters[_STAMP] += 1
    for place in range(state.start[pair, other], state.start[pair, other] + state.length[pair, other]):
        state.mark[state.channel[state.arena[place]]] = state.counters[_STAMP]
    for place in range(state.start[pair, slot], state.start[pair, slot] + state.length[pair, slot]):
        channel = state.channel[state.arena[place]]
        if state.mark[channel] != state.counters[_STAMP]:
            state.changed[count] = channel
            count += 1
    return count


@helper
def _best_shift(state: Shifts, loaded: int, count: int) -> float:
    """A line search. Where several amounts clear all overloads it takes more than the least, so that the test ends."""
    spare, wanted = np.inf, 0.0
    for place in range(count):
        excess = state.excess[state.changed[place]]
        spare, wanted = (min(spare, -excess), wanted) if place < loaded else (spare, max(wanted, excess))
    if wanted <= max(spare, 0.0):
        return min((wanted + spare) / 2, 4 * wanted) if wanted else 0.0
    amount, low, high = 0.0, 0.0, wanted
    for _ in range(_NEWTON_STEPS):
        slope, curvature = 0.0, 0
        for place in range(count):
            sign = 1 if place < loaded else -1
            excess = state.excess[state.changed[place]] + sign * amount
            if excess > 0:
                slope, curvature = slope + sign * excess, curvature + 1
        if abs(slope) <= 1e-9 * wanted or (slope > 0 and not amount):
            break
        low, high = (amount, high) if slope < 0 else (low, amount)
        amount -= slope / curvature
        amount = amount if low < amount < high else (low + high) / 2
    return _RELAXATION * amount
