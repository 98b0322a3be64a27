"""One move of the search: take capacity away, reroute what no longer fits, then keep or undo."""

import math

from rnd.design.kernels.frontier import Frontier, trace_path
from rnd.design.kernels.state import (
    BOUGHT,
    CUTS,
    FLOW_CHANGES,
    MOST_CUTS,
    WORK,
    Graph,
    Search,
    begin_move,
    next_scenario,
    note_cut,
    resize,
    send,
    spare,
    undo,
)
from rnd.design.kernels.unit.paths import find_meeting
from rnd.engine.jit import helper, kernel
from rnd.engine.xorshift import below, uniform

_ANOTHER_CUT = 0.6  # the chance of cutting one edge more
_BRANCHING = 0.1  # the chance that the walk goes back to an edge already cut
_FIRST_MARKUP = 5.0  # the first cut edge looks so much dearer, so that the move is not undone
_MARKUP = 2.6  # the most for the others
_REACH = 1.6  # prices overstate costs, so paths are sought up to this multiple of what may be spent


@kernel
def make_moves(graph: Graph, search: Search, front: Frontier, temperature: float, effort: int, enough: float) -> float:
    """Moves until `effort` is spent or the cost has changed by less than `enough`. Returns the change in cost."""
    counters = search.counters
    end, total = counters[WORK] + effort, 0.0
    while counters[WORK] < end and counters[BOUGHT] > 0 and total >= enough:
        tolerated = begin_move(search, temperature)
        change = _ruin(graph, search)
        change += _recreate(graph, search, front, tolerated - change)
        if change < math.inf:
            change += _trim(graph, search)
        if change <= tolerated:
            total += change
        else:
            undo(graph, search)
        _clear(graph, search)
        counters[WORK] += 20 + 2 * counters[FLOW_CHANGES]
    return total


@helper
def _ruin(graph: Graph, search: Search) -> float:
    """Takes capacity off the edges along a short random walk. Returns the change in cost."""
    edge = search.bought[below(search.random, search.counters[BOUGHT])]
    step = _step(graph, search, edge)
    wanted = 1
    while wanted < MOST_CUTS and uniform(search.random) < _ANOTHER_CUT:
        wanted += 1
    change = _cut(graph, search, edge, step, _FIRST_MARKUP)
    node = graph.origin[2 * edge + below(search.random, 2)]
    for _ in range(4 * wanted):
        if search.counters[CUTS] == wanted:
            break
        if search.open_count[node] == 0 or uniform(search.random) < _BRANCHING:
            node = graph.origin[2 * search.cut[below(search.random, search.counters[CUTS])] + below(search.random, 2)]
            continue
        place = graph.first[node] + below(search.random, search.open_count[node])
        edge, node = search.open_arc[place] >> 1, search.open_neighbour[place]
        if search.capacity[edge] > graph.existing[edge] and search.markup[edge] == 1:
            change += _cut(graph, search, edge, step, 1 + (_MARKUP - 1) * uniform(search.random))
    return change


@helper
def _step(graph: Graph, search: Search, edge: int) -> int:
    """How many units to take off each edge: mostly one, but on any scale where many are installed."""
    installed = search.capacity[edge] - graph.existing[edge]
    if installed < 4:
        return 1
    return int((installed + 1.0) ** (uniform(search.random) ** 2))


@helper
def _cut(graph: Graph, search: Search, edge: int, step: int, markup: float) -> float:
    note_cut(search, edge, markup)
    return resize(graph, search, edge, max(search.capacity[edge] - step, graph.existing[edge]))


@helper
def _recreate(graph: Graph, search: Search, front: Frontier, budget: float) -> float:
    """Repairs the scenarios in random order. Returns what that cost, or infinity once it passes the budget."""
    spent, count = 0.0, len(search.order)
    for done in range(count):
        scenario = next_scenario(search, done)
        search.counters[WORK] += 2
        if not _log_has_room(search, MOST_CUTS):
            return math.inf
        unrouted = _cancel_overflow(graph, search, scenario)
        while unrouted > 0:
            meeting = find_meeting(graph, search, front, scenario, _REACH * (budget - spent) + 1e-300)
            if meeting < 0:
                return math.inf
            length, start, end = trace_path(graph, front, meeting)
            if not _log_has_room(search, length):
                return math.inf
            amount = min(search.excess[start], -search.excess[end])
            amount, price = _augment(graph, search, front, scenario, length, amount)
            search.excess[start] -= amount
            search.excess[end] += amount
            unrouted -= amount
            spent += price
            if spent > budget:
                return math.inf
    return spent


@helper
def _log_has_room(search: Search, rows: int) -> bool:
    return search.counters[FLOW_CHANGES] + rows + MOST_CUTS <= len(search.flow_log)


@helper
def _cancel_overflow(graph: Graph, search: Search, scenario: int) -> int:
    """Takes the flow that no longer fits off the cut edges. Returns the total excess that this leaves."""
    unrouted = 0
    for position in range(search.counters[CUTS]):
        edge = search.cut[position]
        flow = search.flow[edge, scenario]
        overflow = abs(flow) - search.capacity[edge]
        if overflow > 0:
            arc = 2 * edge + (flow < 0)
            send(search, arc, scenario, -overflow)
            unrouted += _add_excess(search, graph.origin[arc], overflow)
            unrouted += _add_excess(search, graph.origin[arc ^ 1], -overflow)
    return unrouted


@helper
def _add_excess(search: Search, node: int, amount: int) -> int:
    before = search.excess[node]
    search.excess[node] = before + amount
    return max(before + amount, 0) - max(before, 0)


@helper
def _augment(
    graph: Graph, search: Search, front: Frontier, scenario: int, length: int, amount: int
) -> tuple[int, float]:
    """Sends as much along the path as keeps its price per unit. Returns the amount and the cost of new capacity."""
    for position in range(length):
        arc = front.path[position]
        room = spare(search, arc, scenario)
        amount = min(amount, room if room > 0 else graph.ceiling[arc >> 1] - search.capacity[arc >> 1])
    price = 0.0
    for position in range(length):
        arc = front.path[position]
        send(search, arc, scenario, amount)
        load = abs(search.flow[arc >> 1, scenario])
        if load > search.capacity[arc >> 1]:
            price += resize(graph, search, arc >> 1, load)
    return amount, price


@helper
def _trim(graph: Graph, search: Search) -> float:
    """Gives back the capacity that rerouting has left unused. Returns the change in cost."""
    change = 0.0
    for row in range(search.counters[FLOW_CHANGES]):
        edge = search.flow_log[row, 0]
        capacity, needed = search.capacity[edge], graph.existing[edge]
        if abs(search.flow[edge, search.flow_log[row, 1]]) == capacity:
            continue
        for scenario in range(len(search.order)):
            if needed == capacity:
                break
            needed = max(needed, abs(search.flow[edge, scenario]))
        if needed < capacity:
            change += resize(graph, search, edge, needed)
    return change


@helper
def _clear(graph: Graph, search: Search) -> None:
    for position in range(search.counters[CUTS]):
        edge = search.cut[position]
        search.markup[edge] = 1.0
        search.excess[graph.origin[2 * edge]] = 0
        search.excess[graph.origin[2 * edge + 1]] = 0
