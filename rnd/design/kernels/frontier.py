"""The labels and heaps of a shortest-path search that runs from both ends."""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design.kernels.state import SALT, STAMP, Graph, Index, Search
from rnd.engine.jit import helper
from rnd.graphs.heap import Heap, new_heap, pop

# The columns of Frontier.tally.
SETTLED, FOLLOWED, PRICED, EFFORT = range(4)
# The slots of Frontier.reach, after each side's radius.
SHORTEST = 2


class Frontier(NamedTuple):
    """The two sides' labels, at 2 x node + side. Side 0 grows from the excesses and side 1 from the deficits."""

    stamp: Ints  # the search's stamp once reached, and one more once settled
    distance: Floats
    via: Index  # the arc by which the side came, or -1
    queue: Index  # by side: nodes in the order settled
    heap: tuple[Heap, Heap]
    tally: Ints
    reach: Floats
    meeting: Ints
    path: Index


def build_frontier(graph: Graph) -> Frontier:
    nodes, arcs = len(graph.first) - 1, len(graph.arc)
    return Frontier(
        stamp=np.zeros(2 * nodes, dtype=np.int64),
        distance=np.zeros(2 * nodes),
        via=np.zeros(2 * nodes, dtype=np.int32),
        queue=np.empty((2, nodes), dtype=np.int32),
        heap=(new_heap(arcs, float), new_heap(arcs, float)),
        tally=np.zeros((2, 4), dtype=np.int64),
        reach=np.zeros(3),
        meeting=np.zeros(1, dtype=np.int64),
        path=np.empty(2 * nodes, dtype=np.int32),
    )


@helper
def reset(search: Search, front: Frontier, dearest: float) -> None:
    search.counters[STAMP] += 2
    for side in range(2):
        front.reach[side], front.heap[side].size[0] = 0.0, 0
        for column in range(4):
            front.tally[side, column] = 0
    front.reach[SHORTEST] = dearest
    front.meeting[0] = -1


@helper
def start_from(search: Search, front: Frontier, node: int, side: int) -> None:
    settled = search.counters[STAMP] + 1
    if front.stamp[2 * node + side] != settled:
        label(front, node, side, 0.0, -1, settled - 1)
        settle(front, node, side, settled)


@helper
def noise(search: Search, edge: int) -> float:
    """A random number from 0 to 1, which is the same for an edge throughout a move."""
    return ((((edge + 1) * search.counters[SALT]) >> 20) & 1023) / 1024


@helper
def label(front: Frontier, node: int, side: int, distance: float, arc: int, reached: int) -> None:
    slot = 2 * node + side
    front.stamp[slot] = reached
    front.distance[slot] = distance
    front.via[slot] = arc
    if front.stamp[slot ^ 1] >= reached and distance + front.distance[slot ^ 1] < front.reach[SHORTEST]:
        front.reach[SHORTEST] = distance + front.distance[slot ^ 1]
        front.meeting[0] = node


@helper
def settle(front: Frontier, node: int, side: int, settled: int) -> None:
    front.stamp[2 * node + side] = settled
    front.queue[side, front.tally[side, SETTLED]] = node
    front.tally[side, SETTLED] += 1


@helper
def settle_nearest(search: Search, front: Frontier, side: int) -> bool:
    reached = search.counters[STAMP]
    while front.heap[side].size[0] > 0:
        distance, node = pop(front.heap[side])
        front.tally[side, EFFORT] += 3
        if front.stamp[2 * node + side] == reached and front.stamp[2 * node + 1 - side] <= reached:
            front.reach[side] = distance
            settle(front, node, side, reached + 1)
            return True
    return False


@helper
def trace_path(graph: Graph, front: Frontier, meeting: int) -> tuple[int, int, int]:
    """Lists the path's arcs in `front.path`. Returns their number, and the nodes at its start and end."""
    length, start, node = 0, meeting, meeting
    for side in range(2):
        start, node = node, meeting
        while front.via[2 * node + side] >= 0:
            arc = front.via[2 * node + side]
            front.path[length] = arc ^ side
            length += 1
            node = graph.origin[arc]
    return length, start, node
