"""A scenario's cheapest flow by successive shortest paths, for large graphs.

Each search starts at one node and ends at the nearest that it can serve, so with scattered balances nearly all are
short. Long ones wait until the short ones are done. Unlike the network simplex method, it lets other threads run.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Ints
from rnd.design import work
from rnd.engine.jit import helper, kernel
from rnd.engine.run import Run
from rnd.graphs.adjacency import Layout
from rnd.graphs.heap import Heap, new_heap, pop, push

_CALL = 0.03  # work units between looks at the clock
_FIRST_REACH = 16  # nodes that a search may settle in the first round
_GROWTH = 3  # of that, from round to round
_FULL = 2**62  # the price of an arc with no room

# The columns of Paths.label, and the slots of Paths.tally.
_POTENTIAL, _DISTANCE, _SEEN, _VIA = range(4)
_STAMP, _EFFORT, _NEXT, _IS_STUCK = range(4)


class Prices(NamedTuple):
    """Each edge's prices: so much is free either way, and the rest, up to the ceiling, has a cost."""

    free: Ints
    ceiling: Ints
    cost: Ints
    directed: Flags


class Paths(NamedTuple):
    flow: Ints
    price: Ints  # by place: of one more unit
    excess: Ints
    label: Ints
    settled: Ints
    heap: Heap
    tally: Ints


class SuccessivePaths:
    def __init__(self, run: Run, layout: Layout, prices: Prices, balance: Ints) -> None:
        self._run, self._layout, nodes = run, layout, len(balance)
        self._prices = Prices._make(map(np.array, prices))  # writable, for one signature
        first_unit = np.where(prices.free > 0, 0, np.where(prices.ceiling > 0, prices.cost, _FULL))
        price = np.column_stack([first_unit, np.where(prices.directed, _FULL, first_unit)]).ravel()[layout.arc]
        excess, label = np.zeros(nodes, dtype=np.int64), np.zeros((nodes, 4), dtype=np.int64)
        excess[layout.number] = balance
        flow, tally = np.zeros(len(prices.cost), dtype=np.int64), np.zeros(4, dtype=np.int64)
        self._paths = Paths(flow, price, excess, label, np.zeros_like(excess), new_heap(len(price)), tally)
        run.charge(work.ARRAY_PASS(len(price)))

    @property
    def arguments(self) -> tuple[Any, ...]:
        """Arguments of the types that the kernel takes."""
        return self._layout, self._prices, self._paths, self._paths.excess[:0], 0, 0

    @property
    def flow(self) -> Ints:
        return self._paths.flow

    @property
    def is_stuck(self) -> bool:
        """Whether some excess has no way out."""
        return bool(self._paths.tally[_IS_STUCK])

    def advance(self, most: float) -> bool:
        """Augments for at most so much work, and returns whether the flow is complete."""
        run, paths, reach, left = self._run, self._paths, _FIRST_REACH, work.AUGMENTING.steps_in(most)
        while len(sources := np.flatnonzero(paths.excess > 0)):
            paths.tally[_NEXT] = 0
            while paths.tally[_NEXT] < len(sources):
                run.check_time()
                if left <= 0 or self.is_stuck:
                    return False
                paths.tally[_EFFORT] = 0
                send_excess(self._layout, self._prices, paths, sources, reach, work.AUGMENTING.steps_in(_CALL))
                run.charge(work.AUGMENTING(paths.tally[_EFFORT]))
                left -= paths.tally[_EFFORT]
            reach = min(reach * _GROWTH, len(paths.excess) + 1)
        return True


@kernel
def send_excess(layout: Layout, prices: Prices, paths: Paths, sources: Ints, reach: int, effort: int) -> None:
    tally = paths.tally
    while tally[_NEXT] < len(sources) and tally[_EFFORT] < effort:
        source = sources[tally[_NEXT]]
        sink = _search(layout, paths, source, reach)
        if sink >= 0:
            _augment(layout, prices, paths, source, sink)
        tally[_NEXT] += sink < 0 or paths.excess[source] == 0


@helper
def _search(layout: Layout, paths: Paths, source: int, reach: int) -> int:
    """Returns the nearest node with a deficit, or -1. Nodes at the same distance go by a queue, not the heap."""
    paths.tally[_STAMP] += 1
    stamp, label, heap, settled = paths.tally[_STAMP], paths.label, paths.heap, paths.settled
    label[source, _SEEN], label[source, _DISTANCE], settled[0], heap.size[0] = stamp, 0, source, 0
    done, count, radius, sink, nearest = 0, 1, 0, -1, _FULL
    while radius < nearest and done < reach:
        if done == count:
            if heap.size[0] == 0:
                paths.tally[_IS_STUCK], radius = paths.tally[_IS_STUCK] or sink < 0, nearest if sink >= 0 else radius
                break
            radius, node = pop(heap)
            radius = min(radius, nearest)
            if radius < nearest and radius == label[node, _DISTANCE]:
                settled[count], count = node, count + 1
            paths.tally[_EFFORT] += 8
            continue
        node, done = settled[done], done + 1
        level = radius + label[node, _POTENTIAL]
        paths.tally[_EFFORT] += 4 + layout.first[node + 1] - layout.first[node]
        for place in range(layout.first[node], layout.first[node + 1]):
            neighbour, price = layout.neighbour[place], paths.price[place]
            distance = level + price - label[neighbour, _POTENTIAL]
            is_nearer = label[neighbour, _SEEN] != stamp or distance < label[neighbour, _DISTANCE]
            if is_nearer and distance < nearest and price != _FULL:
                label[neighbour, _SEEN], label[neighbour, _DISTANCE], label[neighbour, _VIA] = stamp, distance, place
                if paths.excess[neighbour] < 0:
                    sink, nearest = neighbour, distance
                elif distance == radius:
                    settled[count], count = neighbour, count + 1
                else:
                    push(heap, distance, neighbour)
    for position in range(done):
        label[settled[position], _POTENTIAL] += label[settled[position], _DISTANCE] - radius
    return sink if radius == nearest else -1


@helper
def _augment(layout: Layout, prices: Prices, paths: Paths, source: int, sink: int) -> None:
    amount, node = min(paths.excess[source], -paths.excess[sink]), sink
    while node != source:
        arc = layout.arc[paths.label[node, _VIA]]
        amount, node = min(amount, _next_units(prices, paths, arc)[1]), layout.origin[arc]
    paths.excess[source] -= amount
    paths.excess[sink] += amount
    while sink != source:
        arc = layout.arc[paths.label[sink, _VIA]]
        paths.flow[arc >> 1] += (1 - 2 * (arc & 1)) * amount
        for way in (arc, arc ^ 1):
            paths.price[layout.place[way]] = _next_units(prices, paths, way)[0]
        sink = layout.origin[arc]
        paths.tally[_EFFORT] += 20


@helper
def _next_units(prices: Prices, paths: Paths, arc: int) -> tuple[int, int]:
    """What one more unit along the arc costs, and how many go at that price."""
    edge = arc >> 1
    flow, free, ceiling = (1 - 2 * (arc & 1)) * paths.flow[edge], prices.free[edge], prices.ceiling[edge]
    if flow < -free:
        return -prices.cost[edge], -free - flow
    if arc & 1 and prices.directed[edge]:
        free = ceiling = 0
    if flow < free:
        return 0, free - flow
    return prices.cost[edge] if flow < ceiling else _FULL, ceiling - flow
