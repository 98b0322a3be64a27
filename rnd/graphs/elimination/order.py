"""A min-fill elimination order, in compiled code."""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.engine.jit import helper, routine
from rnd.engine.xorshift import State, new_state, uniform
from rnd.graphs.adjacency import Adjacency
from rnd.graphs.heap import Heap, new_heap, pop, push

WIDEST = 12
"""The most neighbours that a node can have when it is eliminated."""

_STUCK = 1e18
_BY_FILL = 1e6  # above any height
_STAMP, _USED = range(2)


class Ordering(NamedTuple):
    """The graph as it fills in. Node v's neighbours are `degree[v]` entries of `near`, from `start[v]`."""

    position: Ints
    near: Ints
    start: Ints
    degree: Ints
    room: Ints
    height: Ints
    key: Floats
    tie_break: Floats  # while it stays the same, a small change of the graph changes the order little
    mark: Ints
    heap: Heap
    counters: Ints
    random: State


def new_ordering(graph: Adjacency, rng: np.random.Generator) -> Ordering:
    count = len(graph.first) - 1
    near = np.empty(5 * len(graph.arc) + 8 * (WIDEST + 2) * count, dtype=np.int64)
    position, start, degree, room, height, mark = np.zeros((6, count), dtype=np.int64)
    heap, counters = new_heap((WIDEST + 1) * count, float), np.zeros(2, dtype=np.int64)
    keys = np.zeros(count), rng.random(count)
    return Ordering(position, near, start, degree, room, height, *keys, mark, heap, counters, new_state(rng))


@helper
def shuffle_ties(ordering: Ordering) -> None:
    for node in range(len(ordering.tie_break)):
        ordering.tie_break[node] = uniform(ordering.random)


@routine
def find_order(graph: Adjacency, capacity: Floats, ordering: Ordering, widest: int) -> int:
    """Orders the nodes on the edges that have capacity. Returns the size of all its tables, or -1 if it is too wide."""
    near, start, degree, heap = ordering.near, ordering.start, ordering.degree, ordering.heap
    ordering.counters[_USED] = heap.size[0] = 0
    for node in range(len(degree)):
        start[node], degree[node], ordering.height[node] = ordering.counters[_USED], 0, 0
        ordering.room[node], ordering.position[node] = graph.first[node + 1] - graph.first[node] + 2, -1
        ordering.counters[_USED] += ordering.room[node]
        stamp = _mark_neighbours(ordering, node)
        for place in range(graph.first[node], graph.first[node + 1]):
            if capacity[graph.arc[place] >> 1] > 0 and ordering.mark[graph.neighbour[place]] != stamp:
                ordering.mark[graph.neighbour[place]] = stamp
                _append(ordering, node, graph.neighbour[place])
    for node in range(len(degree)):
        _rank(ordering, node, widest)
    size = done = 0
    while heap.size[0]:
        key, node = pop(heap)
        if ordering.position[node] >= 0 or key != ordering.key[node]:
            continue
        if key >= _STUCK:
            return -1
        ordering.position[node] = done
        size, done = size + (1 << degree[node]), done + 1
        for place in range(start[node], start[node] + degree[node]):
            _take_over(ordering, near[place], node)
        for place in range(start[node], start[node] + degree[node]):
            _rank(ordering, near[place], widest)
    return size


@helper
def _mark_neighbours(ordering: Ordering, node: int) -> int:
    ordering.counters[_STAMP] += 1
    stamp = ordering.counters[_STAMP]
    for place in range(ordering.start[node], ordering.start[node] + ordering.degree[node]):
        ordering.mark[ordering.near[place]] = stamp
    return stamp


@routine
def _append(ordering: Ordering, node: int, neighbour: int) -> None:
    near, degree = ordering.near, ordering.degree[node]
    if degree == ordering.room[node]:
        for place in range(degree):
            near[ordering.counters[_USED] + place] = near[ordering.start[node] + place]
        ordering.start[node], ordering.room[node] = ordering.counters[_USED], 2 * degree
        ordering.counters[_USED] += 2 * degree
    near[ordering.start[node] + degree], ordering.degree[node] = neighbour, degree + 1


@helper
def _take_over(ordering: Ordering, node: int, gone: int) -> None:
    """Gives a node the neighbours of one that is eliminated, in place of that."""
    near, place = ordering.near, ordering.start[node]
    while near[place] != gone:
        place += 1
    ordering.degree[node] -= 1
    near[place] = near[ordering.start[node] + ordering.degree[node]]
    ordering.height[node] = max(ordering.height[node], ordering.height[gone] + 1)
    if ordering.degree[gone] > 1:
        stamp = _mark_neighbours(ordering, node)
        for place in range(ordering.start[gone], ordering.start[gone] + ordering.degree[gone]):
            if near[place] != node and ordering.mark[near[place]] != stamp:
                _append(ordering, node, near[place])


@routine
def _rank(ordering: Ordering, node: int, widest: int) -> None:
    """Leaves and paths go by height, which keeps the tree of tables shallow, so that a change touches few."""
    near, degree, key = ordering.near, ordering.degree[node], _STUCK
    if degree <= 2:
        key = ordering.height[node] + 0.4 * degree + 0.3 * ordering.tie_break[node]
    elif degree <= widest:
        stamp, missing = _mark_neighbours(ordering, node), degree * (degree - 1)
        for place in range(ordering.start[node], ordering.start[node] + degree):
            for far in range(ordering.start[near[place]], ordering.start[near[place]] + ordering.degree[near[place]]):
                missing -= ordering.mark[near[far]] == stamp
        key = _BY_FILL * (missing + 1) + degree + ordering.tie_break[node]
    ordering.key[node] = key
    push(ordering.heap, key, node)
