"""Shortest paths by reduced costs, from one node that is out of balance to the nearest that is so the other way.

Side 0 starts at an excess and follows the arcs, and side 1 starts at a deficit and goes against them. Each kind of
search has its own half of the frontier, so the path that buys nothing is still there if the other finds none.
"""

from rnd.design.kernels.frontier import FOLLOWED, SETTLED, Frontier, noise, settle
from rnd.design.kernels.open_close.state import Pricing, needed, offer_of, part_of
from rnd.design.kernels.state import STAMP, WORK, Graph, Search
from rnd.design.kernels.stepped.state import Excesses, Work, can_grow, carried, step_for
from rnd.engine.jit import helper, routine
from rnd.graphs.heap import pop, push

WITHIN, BUYING = range(2)

_NOISE = 0.4
_PATIENCE = 2.0  # typical edges; savings can come after the purchases that they pay for


@routine
def nearest_within(work: Work, pricing: Pricing, q: int, start: int) -> int:
    """The other end of the shortest path over capacity that is there, or -1."""
    graph, search, excesses, front = work.graph, work.search, work.excesses, work.front
    side, nodes = 0 if excesses.excess[q, start] > 0 else 1, len(pricing.effort)
    sign, reached, effort = 1 - 2 * side, _begin(search, front, WITHIN, start), 0
    node, found, least = start, -1, 1e308
    while node >= 0:
        here = front.distance[2 * node]
        first, opened, free = graph.first[node], search.open_count[node], pricing.free_first[side * nodes + node]
        for place in range(-opened, pricing.free_first[side * nodes + node + 1] - free):
            if place < 0:
                arc, neighbour = search.open_arc[first + opened + place], search.open_neighbour[first + opened + place]
            else:
                arc, neighbour = pricing.free_arc[free + place], pricing.free_neighbour[free + place]
            effort += 1
            if front.stamp[2 * neighbour] > reached:
                continue
            distance = here + sign * (pricing.price[q, node] - pricing.price[q, neighbour])
            if place >= 0 and distance + pricing.unit_cost[arc >> 1] >= least:
                continue
            room, unit_cost = offer_of(graph, work.costs, search, pricing, arc ^ side, q)
            distance += unit_cost
            is_new = front.stamp[2 * neighbour] < reached
            if room > 0 and distance < least and (is_new or distance < front.distance[2 * neighbour]):
                _label(front, 2 * neighbour, distance, arc, reached)
                effort += 2
                if sign * excesses.excess[q, neighbour] < 0:
                    found, least = neighbour, distance
                    if least <= here:
                        break
                elif distance <= here:
                    settle(front, neighbour, WITHIN, reached + 1)
                else:
                    push(front.heap[WITHIN], distance, neighbour)
        node = -1 if least <= here else _next(front, WITHIN, reached, least)
    pricing.effort[start] = effort
    search.counters[WORK] += effort + 10
    return found


@helper
def reprice(excesses: Excesses, pricing: Pricing, front: Frontier, q: int, start: int, end: int) -> None:
    """Gives the path that `nearest_within` found a reduced cost of 0, and no arc a negative one."""
    sign, length = 1 if excesses.excess[q, start] > 0 else -1, front.distance[2 * end]
    for place in range(front.tally[WITHIN, SETTLED] if length > 0 else 0):
        node = front.queue[WITHIN, place]
        pricing.price[q, node] += sign * min(front.distance[2 * node] - length, 0.0)


@routine
def nearest_buying(work: Work, pricing: Pricing, q: int, start: int, worth: float, dearest: float) -> int:
    """The other end of a cheap path for all of the start's imbalance, or -1. Unit costs count `worth` times.

    A node with no capacity around it has no price to speak of, so it takes that of the node before it.
    """
    graph, search, excesses, front = work.graph, work.search, work.excesses, work.front
    side, amount = 0 if excesses.excess[q, start] > 0 else 1, abs(excesses.excess[q, start])
    sign, reached, effort = 1 - 2 * side, _begin(search, front, BUYING, start), 0
    node, found, patience = start, -1, _PATIENCE * work.costs.typical
    while node >= 0:
        here, origin = front.distance[2 * node + 1], node
        while search.open_count[origin] == 0 and origin != start:
            origin = graph.origin[front.via[2 * origin + 1]]
        for place in range(graph.first[node], graph.first[node + 1]):
            arc, neighbour = graph.arc[place], graph.neighbour[place]
            slot = 2 * neighbour + 1
            effort += 1
            if front.stamp[slot] > reached:
                continue
            price, unit_cost = _quote(work, pricing, arc ^ side, q, amount)
            is_end = sign * excesses.excess[q, neighbour] < 0
            if is_end or search.open_count[neighbour] > 0:
                unit_cost += sign * (pricing.price[q, origin] - pricing.price[q, neighbour])
            distance = here + price + unit_cost * worth * amount
            effort += 2
            if distance < dearest + patience and (front.stamp[slot] < reached or distance < front.distance[slot]):
                _label(front, slot, distance, arc, reached)
                if not is_end:
                    push(front.heap[BUYING], distance, neighbour)
                elif distance < dearest:
                    found, dearest, patience = neighbour, distance, 0.0
        node = _next(front, BUYING, reached, dearest + patience)
    search.counters[WORK] += effort + 10
    return found


@helper
def load_for(graph: Graph, search: Search, pricing: Pricing, arc: int, q: int, amount: int) -> int:
    """The capacity that the arc would need for so much more, as far as it can get that."""
    edge = arc >> 1
    return min(needed(pricing, edge, q, max(carried(search, arc, q) + amount, 0)), graph.ceiling[edge])


@helper
def _quote(work: Work, pricing: Pricing, arc: int, q: int, amount: int) -> tuple[float, float]:
    """What an arc must buy for an amount, and its unit cost. What it cannot take will cost as much elsewhere."""
    graph, costs, search = work.graph, work.costs, work.search
    edge = arc >> 1
    room, unit_cost = offer_of(graph, costs, search, pricing, arc, q)
    is_full = pricing.is_free[edge] or (pricing.is_flat[edge] and search.capacity[edge] > graph.existing[edge])
    if room < amount and not is_full and can_grow(graph, costs, search, arc):
        load = load_for(graph, search, pricing, arc, q, amount)
        taken = min(part_of(pricing, edge, q, load) - carried(search, arc, q), amount)
        if taken > room:
            price = max(step_for(costs, edge, load - graph.existing[edge])[1] - work.excesses.paid[edge], 0.0)
            return price * search.markup[edge] * (1.0 + _NOISE * noise(search, edge)) * amount / taken, unit_cost
    if room <= 0:
        return 1e308, 0.0
    return costs.typical * max(amount - room, 0) / amount, unit_cost


@helper
def _begin(search: Search, front: Frontier, half: int, start: int) -> int:
    search.counters[STAMP] += 2
    reached = search.counters[STAMP]
    front.tally[half, SETTLED] = front.heap[half].size[0] = 0
    front.tally[half, FOLLOWED] = 1
    _label(front, 2 * start + half, 0.0, -1, reached)
    settle(front, start, half, reached + 1)
    return reached


@helper
def _label(front: Frontier, slot: int, distance: float, arc: int, reached: int) -> None:
    front.stamp[slot], front.distance[slot], front.via[slot] = reached, distance, arc


@helper
def _next(front: Frontier, half: int, reached: int, farthest: float) -> int:
    """The node to go on from, or -1 if none is nearer than `farthest`."""
    tally = front.tally
    while tally[half, FOLLOWED] == tally[half, SETTLED]:
        if front.heap[half].size[0] == 0 or front.heap[half].key[0] >= farthest:
            return -1
        node = pop(front.heap[half])[1]
        if front.stamp[2 * node + half] == reached:
            settle(front, node, half, reached + 1)
    tally[half, FOLLOWED] += 1
    return front.queue[half, tally[half, FOLLOWED] - 1]
