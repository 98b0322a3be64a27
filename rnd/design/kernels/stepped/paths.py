"""The cheapest path for a given amount in one scenario's residual graph, sought from both ends.

An arc with room for the amount is free. Any other costs what the whole amount would add to its edge's steps.
With one scenario, an arc that cancels flow also earns what that saves. Distances can then fall, so the path is only
a good one; it stays simple, because no node is settled from both sides.
"""

from rnd.design.kernels.frontier import (
    EFFORT,
    FOLLOWED,
    PRICED,
    SETTLED,
    SHORTEST,
    label,
    noise,
    settle,
    settle_nearest,
)
from rnd.design.kernels.state import STAMP, WORK
from rnd.design.kernels.stepped.state import Work, can_grow, carried, room, step_for
from rnd.engine.jit import helper
from rnd.graphs.heap import push

_PATIENCE = 0.5  # typical edges; with savings on the way, a path that looks this much dearer may yet be the best
_NOISE = 0.5  # each move raises each price by up to this share, so that it does not always buy the same edges


@helper
def find_meeting(work: Work, scenario: int, amount: int) -> int:
    """The node at which the two halves of the path meet, or -1. An amount of 0 asks for any room, and buys none."""
    search, front = work.search, work.front
    tally, reach = front.tally, front.reach
    patience = _PATIENCE * work.costs.typical if amount > 0 and len(search.order) == 1 else 0.0
    while reach[0] + reach[1] < reach[SHORTEST] + patience:
        side = 0 if tally[0, EFFORT] <= tally[1, EFFORT] else 1
        if tally[side, FOLLOWED] < tally[side, SETTLED]:
            _follow_free_arcs(work, scenario, side, amount)
        elif amount == 0:
            break
        elif tally[side, PRICED] < tally[side, SETTLED]:
            _price_arcs(work, scenario, side, amount)
        elif not settle_nearest(search, front, side):
            break
    search.counters[WORK] += tally[0, EFFORT] + tally[1, EFFORT] + 10
    return front.meeting[0]


@helper
def _follow_free_arcs(work: Work, scenario: int, side: int, amount: int) -> None:
    graph, costs, search, front = work.graph, work.costs, work.search, work.front
    node = front.queue[side, front.tally[side, FOLLOWED]]
    front.tally[side, FOLLOWED] += 1
    front.tally[side, EFFORT] += 1 if node == costs.super_source else search.open_count[node] + 1
    reached = search.counters[STAMP]
    for place in range(graph.first[node], graph.first[node] + search.open_count[node]):
        neighbour, arc = search.open_neighbour[place], search.open_arc[place]
        if front.stamp[2 * neighbour + side] <= reached and room(costs, search, arc ^ side, scenario) >= max(amount, 1):
            distance = front.distance[2 * node + side]
            if amount > 0 and len(search.order) == 1:
                distance -= _saving(work, arc ^ side, amount)
            label(front, neighbour, side, distance, arc, reached)
            if front.stamp[2 * neighbour + 1 - side] <= reached:
                settle(front, neighbour, side, reached + 1)
            if neighbour == costs.super_source:
                # Charged early, so that the other side has the chance to get here before all plants are looked at.
                front.tally[side, EFFORT] += search.open_count[neighbour]


@helper
def _price_arcs(work: Work, scenario: int, side: int, amount: int) -> None:
    graph, search, front = work.graph, work.search, work.front
    node = front.queue[side, front.tally[side, PRICED]]
    front.tally[side, PRICED] += 1
    reached, first, opened = search.counters[STAMP], graph.first[node], search.open_count[node]
    effort = 1
    # Open arcs come first. The others follow by the price of opening them, until that is too high.
    for place in range(first - opened, graph.first[node + 1]):
        if place < first:
            arc, neighbour = search.open_arc[place + opened], search.open_neighbour[place + opened]
        elif front.distance[2 * node + side] + front.reach[1 - side] + graph.arc_price[place] >= front.reach[SHORTEST]:
            break
        else:
            arc, neighbour = graph.arc[place], graph.neighbour[place]
        effort += 1
        slot = 2 * neighbour + side
        if front.stamp[slot] > reached or (place >= first and search.capacity[arc >> 1] > 0):
            continue
        distance = front.distance[2 * node + side] + _price(work, arc ^ side, scenario, amount)
        effort += 2
        if distance < front.reach[SHORTEST] and (front.stamp[slot] < reached or distance < front.distance[slot]):
            label(front, neighbour, side, distance, arc, reached)
            push(front.heap[side], distance, neighbour)
    front.tally[side, EFFORT] += effort


@helper
def _price(work: Work, arc: int, scenario: int, amount: int) -> float:
    """The price of sending an amount along an arc. What it cannot take pays a share of a typical edge."""
    graph, costs, search = work.graph, work.costs, work.search
    edge, price = arc >> 1, 0.0
    if can_grow(graph, costs, search, arc):
        flow = carried(search, arc, scenario)
        taken = min(amount, graph.ceiling[edge] - flow)
        price = max(step_for(costs, edge, flow + taken - graph.existing[edge])[1] - work.excesses.paid[edge], 0.0)
        price = price * search.markup[edge] + (costs.surcharge[edge] if search.capacity[edge] == 0 else 0.0)
    else:
        taken = room(costs, search, arc, scenario)
    if taken <= 0:
        return 1e308
    if taken < amount:
        price += costs.typical * (amount - taken) / amount
    return price * (1.0 + _NOISE * noise(search, edge))


@helper
def _saving(work: Work, arc: int, amount: int) -> float:
    graph, search = work.graph, work.search
    edge = arc >> 1
    if search.capacity[edge] == graph.existing[edge]:
        return 0.0
    return (
        work.excesses.paid[edge]
        - step_for(work.costs, edge, abs(carried(search, arc, 0) + amount) - graph.existing[edge])[1]
    )
