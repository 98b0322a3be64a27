"""One move of the search: ruin, then route what was cancelled, then keep or undo."""

import math

from rnd.design.kernels.frontier import Frontier, reset, start_from, trace_path
from rnd.design.kernels.state import BOUGHT, FLOW_CHANGES, WORK, Search, begin_move, next_scenario, send
from rnd.design.kernels.stepped.paths import find_meeting
from rnd.design.kernels.stepped.ruin import log_has_room, ruin, trim
from rnd.design.kernels.stepped.state import Excesses, Work, bottleneck, clear_move, provide, running_change, take_back
from rnd.engine.jit import helper, kernel
from rnd.engine.xorshift import below, uniform

_REACH = 1.6  # prices overstate costs, so paths are sought up to this multiple of what may be spent
_SLACK = 0.5  # and this many typical edges further, since a repair can also save
_THRIFTY = 0.7  # the chance that a move uses up all spare capacity, however scattered, before it buys


@kernel
def make_moves(work: Work, temperature: float, effort: int, enough: float) -> float:
    """Moves until `effort` is spent or the cost has changed by less than `enough`. Returns the change in cost."""
    costs, search = work.costs, work.search
    counters = search.counters
    end, total = counters[WORK] + effort, 0.0
    while counters[WORK] < end and counters[BOUGHT] > 0 and total >= enough:
        tolerated = begin_move(search, temperature)
        change = ruin(work)
        change += _recreate(work, tolerated - change)
        if change < math.inf:
            change += trim(work)
            change += running_change(costs, search) if len(costs.unit_cost) else 0.0
        if change <= tolerated:
            total += change
        else:
            take_back(work)
        clear_move(search, work.excesses)
        counters[WORK] += 30 + 3 * counters[FLOW_CHANGES]
    return total


@helper
def _recreate(work: Work, budget: float) -> float:
    """Repairs the scenarios in random order. Returns what that cost, or infinity once it passes the budget."""
    search, excesses = work.search, work.excesses
    spent, count = 0.0, len(search.order)
    thrifty = uniform(search.random) < _THRIFTY
    for done in range(count):
        scenario = next_scenario(search, done)
        buying = not thrifty
        while True:
            chosen = _some_end(search, excesses, scenario)
            if chosen < 0:
                break
            amount = abs(excesses.excess[scenario, chosen]) if buying else 0
            dearest = _REACH * (budget - spent) + _SLACK * work.costs.typical
            _begin(search, excesses, work.front, scenario, chosen if buying else -1, dearest)
            meeting = find_meeting(work, scenario, amount)
            if meeting < 0 and buying:
                return math.inf
            if meeting >= 0:
                spent += _augment(work, scenario, meeting, buying)
                if budget < spent < math.inf:
                    spent += trim(work)
                if spent > budget:
                    return math.inf
            buying = meeting < 0 or not thrifty
    return spent


@helper
def _some_end(search: Search, excesses: Excesses, scenario: int) -> int:
    """A random node with an excess or a deficit, or -1."""
    while excesses.end_count[scenario] > 0:
        place = below(search.random, excesses.end_count[scenario])
        node = excesses.ends[scenario, place]
        if excesses.excess[scenario, node] != 0:
            return node
        excesses.end_count[scenario] -= 1
        excesses.ends[scenario, place] = excesses.ends[scenario, excesses.end_count[scenario]]
    return -1


@helper
def _begin(search: Search, excesses: Excesses, front: Frontier, scenario: int, chosen: int, dearest: float) -> None:
    """Starts a search from all excesses to all deficits, except that a chosen node is alone on its side."""
    reset(search, front, dearest)
    for place in range(excesses.end_count[scenario]):
        node = excesses.ends[scenario, place]
        excess = excesses.excess[scenario, node]
        if excess != 0 and (chosen < 0 or node == chosen or (excess > 0) != (excesses.excess[scenario, chosen] > 0)):
            start_from(search, front, node, 0 if excess > 0 else 1)


@helper
def _augment(work: Work, scenario: int, meeting: int, buying: bool) -> float:
    """Sends all that the path can take. Returns the cost of new capacity."""
    graph, _, search, excesses, front = work
    length, start, end = trace_path(graph, front, meeting)
    amount = min(excesses.excess[scenario, start], -excesses.excess[scenario, end])
    amount = bottleneck(work, scenario, length, amount, buying)
    if amount <= 0 or not log_has_room(search, length):
        return math.inf
    price = 0.0
    for position in range(length):
        arc = front.path[position]
        send(search, arc, scenario, amount)
        load = abs(search.flow[arc >> 1, scenario])
        if load > search.capacity[arc >> 1]:
            price += provide(work, arc >> 1, load)
    excesses.excess[scenario, start] -= amount
    excesses.excess[scenario, end] += amount
    return price
