"""The cheapest path from any excess to any deficit in one scenario's residual graph.

Dijkstra's algorithm runs from both ends, and the side that has done less work goes next. Most arcs that
matter are free, so each side follows those breadth-first and prices the others only when it runs dry.
A move that cuts off a few nodes thus never explores the rest of the graph.
"""

from rnd.design.kernels.frontier import (
    EFFORT,
    FOLLOWED,
    PRICED,
    SETTLED,
    SHORTEST,
    Frontier,
    label,
    noise,
    reset,
    settle,
    settle_nearest,
    start_from,
)
from rnd.design.kernels.state import CUTS, STAMP, WORK, Graph, Search, spare
from rnd.engine.jit import helper
from rnd.graphs.heap import push

_NOISE = 0.5  # each move raises each price by up to this share, so that it does not always buy the same edges


@helper
def find_meeting(graph: Graph, search: Search, front: Frontier, scenario: int, dearest: float) -> int:
    """The node at which the two halves of the cheapest path meet, or -1 if no path is under `dearest`."""
    _begin(graph, search, front, dearest)
    tally, reach = front.tally, front.reach
    while reach[0] + reach[1] < reach[SHORTEST]:
        side = 0 if tally[0, EFFORT] <= tally[1, EFFORT] else 1
        if tally[side, FOLLOWED] < tally[side, SETTLED]:
            _follow_free_arcs(graph, search, front, scenario, side)
        elif tally[side, PRICED] < tally[side, SETTLED]:
            _price_arcs(graph, search, front, side)
        elif not settle_nearest(search, front, side):
            break
    search.counters[WORK] += tally[0, EFFORT] + tally[1, EFFORT] + 10
    return front.meeting[0]


@helper
def _begin(graph: Graph, search: Search, front: Frontier, dearest: float) -> None:
    reset(search, front, dearest)
    for end in range(2 * search.counters[CUTS]):
        node = graph.origin[2 * search.cut[end >> 1] + (end & 1)]
        if search.excess[node] != 0:
            start_from(search, front, node, 0 if search.excess[node] > 0 else 1)


@helper
def _follow_free_arcs(graph: Graph, search: Search, front: Frontier, scenario: int, side: int) -> None:
    node = front.queue[side, front.tally[side, FOLLOWED]]
    front.tally[side, FOLLOWED] += 1
    front.tally[side, EFFORT] += search.open_count[node] + 1
    reached = search.counters[STAMP]
    for place in range(graph.first[node], graph.first[node] + search.open_count[node]):
        neighbour, arc = search.open_neighbour[place], search.open_arc[place]
        if (front.stamp[2 * neighbour + side] <= reached) & (spare(search, arc ^ side, scenario) > 0):
            label(front, neighbour, side, front.reach[side], arc, reached)
            settle(front, neighbour, side, reached + 1)


@helper
def _price_arcs(graph: Graph, search: Search, front: Frontier, side: int) -> None:
    node = front.queue[side, front.tally[side, PRICED]]
    front.tally[side, PRICED] += 1
    reached, radius = search.counters[STAMP], front.reach[side]
    effort = 1
    for place in range(graph.first[node], graph.first[node + 1]):
        if radius + graph.arc_price[place] + front.reach[1 - side] >= front.reach[SHORTEST]:
            break
        effort += 1
        neighbour = graph.neighbour[place]
        slot = 2 * neighbour + side
        if front.stamp[slot] > reached:
            continue
        edge = graph.arc[place] >> 1
        distance = radius + graph.arc_price[place] * search.markup[edge] * (1.0 + _NOISE * noise(search, edge))
        nearer = front.stamp[slot] < reached or distance < front.distance[slot]
        if nearer and search.capacity[edge] < graph.ceiling[edge]:
            label(front, neighbour, side, distance, graph.arc[place], reached)
            push(front.heap[side], distance, neighbour)
            effort += 1
    front.tally[side, EFFORT] += effort
