"""One move of the search: ruin, then route what was cancelled, then keep or undo."""

import math

from rnd.design.search.frontier import Frontier, reset, start_from, trace_path
from rnd.design.search.state import (
    BOUGHT,
    CAPACITY_CHANGES,
    CUTS,
    FLOW_CHANGES,
    MOVES,
    SALT,
    WORK,
    Graph,
    Search,
    send,
)
from rnd.design.search.stepped.paths import find_meeting
from rnd.design.search.stepped.ruin import log_has_room, ruin, trim
from rnd.design.search.stepped.state import (
    Repairs,
    Terms,
    can_grow,
    carried,
    clear_move,
    provide,
    room,
    running_change,
    take_back,
)
from rnd.engine.jit import helper, kernel
from rnd.engine.xorshift import below, uniform

_REACH = 1.6  # prices overstate costs, so paths are sought up to this multiple of what may be spent
_SLACK = 0.5  # and this many typical edges further, since a repair can also save
_THRIFTY = 0.7  # the chance that a move uses up all spare capacity, however scattered, before it buys


@kernel
def make_moves(
    graph: Graph,
    terms: Terms,
    search: Search,
    repairs: Repairs,
    front: Frontier,
    temperature: float,
    effort: int,
    enough: float,
) -> float:
    """Moves until `effort` is spent or the cost has changed by less than `enough`. Returns the change in cost."""
    counters = search.counters
    end, total = counters[WORK] + effort, 0.0
    while counters[WORK] < end and counters[BOUGHT] > 0 and total >= enough:
        counters[FLOW_CHANGES] = counters[CAPACITY_CHANGES] = counters[CUTS] = 0
        counters[SALT] = below(search.random, 1 << 31)
        tolerated = -temperature * math.log(uniform(search.random))
        change = ruin(graph, terms, search, repairs)
        change += _recreate(graph, terms, search, repairs, front, tolerated - change)
        if change < math.inf:
            change += trim(graph, terms, search, repairs)
            change += running_change(terms, search) if len(terms.toll) else 0.0
        if change <= tolerated:
            total += change
        else:
            take_back(graph, terms, search, repairs)
        clear_move(search, repairs)
        counters[MOVES] += 1
        counters[WORK] += 30 + 3 * counters[FLOW_CHANGES]
    return total


@helper
def _recreate(graph: Graph, terms: Terms, search: Search, repairs: Repairs, front: Frontier, budget: float) -> float:
    """Repairs the scenarios in random order. Returns what that cost, or infinity once it passes the budget."""
    spent, count = 0.0, len(search.order)
    thrifty = uniform(search.random) < _THRIFTY
    for done in range(count):
        pick = done + below(search.random, count - done)
        scenario = search.order[pick]
        search.order[pick] = search.order[done]
        search.order[done] = scenario
        buying = not thrifty
        while True:
            chosen = _some_end(search, repairs, scenario)
            if chosen < 0:
                break
            amount = abs(repairs.excess[scenario, chosen]) if buying else 0
            _begin(
                search,
                repairs,
                front,
                scenario,
                chosen if buying else -1,
                _REACH * (budget - spent) + _SLACK * terms.typical,
            )
            meeting = find_meeting(graph, terms, search, repairs, front, scenario, amount)
            if meeting < 0 and buying:
                return math.inf
            if meeting >= 0:
                spent += _augment(graph, terms, search, repairs, front, scenario, meeting, buying)
                if budget < spent < math.inf:
                    spent += trim(graph, terms, search, repairs)
                if spent > budget:
                    return math.inf
            buying = meeting < 0 or not thrifty
    return spent


@helper
def _some_end(search: Search, repairs: Repairs, scenario: int) -> int:
    """A random node with an excess or a deficit, or -1."""
    while repairs.end_count[scenario] > 0:
        place = below(search.random, repairs.end_count[scenario])
        node = repairs.ends[scenario, place]
        if repairs.excess[scenario, node] != 0:
            return node
        repairs.end_count[scenario] -= 1
        repairs.ends[scenario, place] = repairs.ends[scenario, repairs.end_count[scenario]]
    return -1


@helper
def _begin(search: Search, repairs: Repairs, front: Frontier, scenario: int, chosen: int, dearest: float) -> None:
    """From all excesses to all deficits, except that a chosen node is alone on its side."""
    reset(search, front, dearest)
    for place in range(repairs.end_count[scenario]):
        node = repairs.ends[scenario, place]
        excess = repairs.excess[scenario, node]
        if excess != 0 and (chosen < 0 or node == chosen or (excess > 0) != (repairs.excess[scenario, chosen] > 0)):
            start_from(search, front, node, 0 if excess > 0 else 1)


@helper
def _augment(
    graph: Graph,
    terms: Terms,
    search: Search,
    repairs: Repairs,
    front: Frontier,
    scenario: int,
    meeting: int,
    buying: bool,
) -> float:
    """Sends all that the path can take. Returns the cost of new capacity."""
    length, start, end = trace_path(graph, front, meeting)
    if not log_has_room(search, length):
        return math.inf
    amount = min(repairs.excess[scenario, start], -repairs.excess[scenario, end])
    for position in range(length):
        arc = front.path[position]
        if buying and can_grow(graph, terms, search, arc):
            amount = min(amount, graph.ceiling[arc >> 1] - carried(search, arc, scenario))
        else:
            amount = min(amount, room(terms, search, arc, scenario))
    if amount <= 0:
        return math.inf
    price = 0.0
    for position in range(length):
        arc = front.path[position]
        send(search, arc, scenario, amount)
        load = abs(search.flow[arc >> 1, scenario])
        if load > search.capacity[arc >> 1]:
            price += provide(graph, terms, search, repairs, arc >> 1, load)
    repairs.excess[scenario, start] -= amount
    repairs.excess[scenario, end] += amount
    return price
