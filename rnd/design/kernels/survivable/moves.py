"""Ruin and recreate on a design that is protected after every move."""

import math

from rnd.design.kernels.state import (
    BOUGHT,
    CAPACITY_CHANGES,
    CUTS,
    FLOW_CHANGES,
    MOST_CUTS,
    MOVES,
    SALT,
    WORK,
    set_capacity,
)
from rnd.design.kernels.stepped.state import provide, step_below, step_for
from rnd.design.kernels.survivable.detours import (
    DOWN,
    EDGE,
    ENTRIES,
    FRESH,
    IS_FULL,
    OWNER_CHANGES,
    SCENARIO,
    UP,
    rewind_detours,
)
from rnd.design.kernels.survivable.rerouting import Work, buy, rewind_flows, settle
from rnd.engine.jit import helper, kernel
from rnd.engine.xorshift import below, uniform

_ANOTHER_CUT = 0.5  # the chance of cutting one edge more
_NEAR = 8  # a walk between cuts may take one of a node's cheapest so many edges, bought or not
_FIRST_MARKUP, _MARKUP = 5.0, 2.0  # cut edges look dearer, the others by up to so much, so that the move is not undone
_FOLLOW_UPS = 5  # tries to drop what a purchase has made needless
_ALLOWANCE = 0.8  # typical edges by which a move may overspend, in that hope
_NO_ALLOWANCE = 0.35  # the share of moves that may not
_SPARE_ENTRIES = 200
_LEAST_MARKUP = 1.0001
_STRAYING, _STEPPING_ON = 0.2, 0.3  # chances, of the walk to the next cut and of that from a raised edge
_EMPTYING, _EMPTYING_BY_OPENING = 0.1, 0.6  # the chance of cutting to nothing grows with the first step's share


@kernel
def make_moves(work: Work, temperature: float, effort: int, enough: float) -> float:
    """Moves until `effort` is spent or the cost has changed by less than `enough`. Returns the change in cost.

    It begins with a full pass if none has been made, and returns infinity if that cannot be finished.
    """
    search, tally, total = work.search, work.detours.tally, 0.0
    end = search.counters[WORK] + effort
    while True:
        if tally[FRESH] == 0 or tally[IS_FULL] or tally[ENTRIES] > 2 * tally[FRESH] + _SPARE_ENTRIES:
            total += _full_pass(work)
        if total == math.inf or total < enough or search.counters[WORK] >= end or search.counters[BOUGHT] == 0:
            return total
        search.counters[FLOW_CHANGES] = search.counters[CAPACITY_CHANGES] = tally[OWNER_CHANGES] = 0
        search.counters[SALT] = below(search.random, 1 << 31)
        total += _move(work, -temperature * math.log(uniform(search.random)))
        search.counters[MOVES] += 1
        search.counters[WORK] += 50


@helper
def _full_pass(work: Work) -> float:
    """Finds every detour afresh, buying what they lack, and gives back what none of them uses."""
    search, detours, peak, change = work.search, work.detours, work.peak, 0.0
    rewind_detours(detours, 0, detours.tally[OWNER_CHANGES])
    detours.tally[IS_FULL] = 0
    for scenario in range(len(detours.order)):
        search.counters[FLOW_CHANGES] = search.counters[CAPACITY_CHANGES] = detours.tally[OWNER_CHANGES] = 0
        change += settle(work, scenario, 1e300, True)
        if change == math.inf:
            return change
    for edge in range(len(peak)):
        peak[edge] = 0
        for scenario in range(len(detours.order)):
            peak[edge] = max(peak[edge], abs(search.flow[edge, scenario]))
    for place in range(detours.tally[ENTRIES]):
        edge = detours.entry[place, EDGE]
        flow = search.flow[edge, detours.entry[place, SCENARIO]]
        peak[edge] = max(peak[edge], flow + detours.entry[place, UP], detours.entry[place, DOWN] - flow)
    for edge in range(len(work.excesses.paid)):
        search.counters[CAPACITY_CHANGES] = 0
        change += buy(work, edge, peak[edge])
    search.counters[WORK] += search.flow.size + detours.tally[ENTRIES]
    detours.tally[FRESH] = detours.tally[ENTRIES] + 1
    return change


@helper
def _move(work: Work, tolerated: float) -> float:
    """Returns the change in cost, which is 0 if it is undone."""
    search, entries = work.search, work.detours.tally[ENTRIES]
    allowance = _ALLOWANCE * work.costs.typical * max(2 * uniform(search.random) - 2 * _NO_ALLOWANCE, 0.0)
    change = _recreate(work, _cut_nearby(work), tolerated + allowance)
    for _ in range(_FOLLOW_UPS if change < math.inf else 0):
        edge = _beside_a_purchase(work)
        if edge >= 0:
            marks = _marks(work)
            saving = _recreate(work, _cut(work, edge, _FIRST_MARKUP), 0.0)
            if saving < math.inf:
                change += saving
            else:
                _rewind(work, marks)
    if change <= tolerated:
        return change
    _rewind(work, (0, 0, entries, 0))
    return 0.0


@helper
def _recreate(work: Work, change: float, most: float) -> float:
    """Goes on from the cuts' change in cost. Returns the whole change, or infinity once it is above `most`."""
    search, order = work.search, work.detours.order
    for turn in range(len(order)):
        change += settle(work, order[turn], most - change, False)
        if change > most:
            change, order[turn], order[turn // 2] = math.inf, order[turn // 2], order[turn]
            break
    for position in range(search.counters[CUTS]):
        search.markup[search.cut[position]] = 1.0
    search.counters[CUTS] = 0
    return change


@helper
def _cut_nearby(work: Work) -> float:
    graph, search = work.graph, work.search
    edge, wanted, change, markup = search.bought[below(search.random, search.counters[BOUGHT])], 1, 0.0, _FIRST_MARKUP
    while wanted < MOST_CUTS and uniform(search.random) < _ANOTHER_CUT:
        wanted += 1
    node = graph.origin[2 * edge + below(search.random, 2)]
    for _ in range(4 * wanted):
        if search.capacity[edge] > graph.existing[edge] and search.markup[edge] == 1:
            change += _cut(work, edge, markup)
            markup = _LEAST_MARKUP + (_MARKUP - 1) * uniform(search.random)
        if search.counters[CUTS] == wanted:
            break
        if node == work.costs.super_source or uniform(search.random) < _STRAYING:
            node = graph.origin[2 * search.cut[below(search.random, search.counters[CUTS])] + below(search.random, 2)]
        if uniform(search.random) < 0.5:
            node = graph.neighbour[
                graph.first[node] + below(search.random, min(graph.first[node + 1] - graph.first[node], _NEAR))
            ]
        if search.open_count[node] > 0:
            place = graph.first[node] + below(search.random, search.open_count[node])
            edge, node = search.open_arc[place] >> 1, search.open_neighbour[place]
    return change


@helper
def _cut(work: Work, edge: int, markup: float) -> float:
    """Down to nothing, the likelier the more of its cost went on opening it, or else to a cheaper step."""
    search, costs, paid, existing = work.search, work.costs, work.excesses.paid[edge], work.graph.existing[edge]
    search.cut[search.counters[CUTS]], search.markup[edge] = edge, markup
    search.counters[CUTS] += 1
    new, left = search.capacity[edge] - existing, 0
    if uniform(search.random) * paid > _EMPTYING * paid + _EMPTYING_BY_OPENING * step_for(costs, edge, 1)[1]:
        left = step_below(costs, edge, max(new + 1 - int((new + 1.0) ** (uniform(search.random) ** 2)), 1))
    return provide(
        work.graph, costs, search, work.excesses, edge, existing + left * (step_for(costs, edge, left)[1] < paid)
    )


@helper
def _beside_a_purchase(work: Work) -> int:
    """A bought edge near one that this move has raised, or -1."""
    graph, search = work.graph, work.search
    for _ in range(4 if search.counters[CAPACITY_CHANGES] else 0):
        row = below(search.random, search.counters[CAPACITY_CHANGES])
        raised = search.capacity_log[row, 0]
        if search.capacity[raised] > search.capacity_log[row, 1]:
            node = graph.origin[2 * raised + below(search.random, 2)]
            if search.open_count[node] > 0 and uniform(search.random) < _STEPPING_ON:
                node = search.open_neighbour[graph.first[node] + below(search.random, search.open_count[node])]
            if search.open_count[node] > 0:
                edge = search.open_arc[graph.first[node] + below(search.random, search.open_count[node])] >> 1
                if edge != raised and search.capacity[edge] > graph.existing[edge]:
                    return edge
    return -1


@helper
def _marks(work: Work) -> tuple[int, int, int, int]:
    counters, tally = work.search.counters, work.detours.tally
    return counters[FLOW_CHANGES], counters[CAPACITY_CHANGES], tally[ENTRIES], tally[OWNER_CHANGES]


@helper
def _rewind(work: Work, marks: tuple[int, int, int, int]) -> None:
    graph, search = work.graph, work.search
    rewind_flows(search, marks[0])
    for row in range(search.counters[CAPACITY_CHANGES] - 1, marks[1] - 1, -1):
        edge, capacity = search.capacity_log[row, 0], search.capacity_log[row, 1]
        set_capacity(graph, search, edge, capacity)
        work.excesses.paid[edge] = step_for(work.costs, edge, capacity - graph.existing[edge])[1]
    search.counters[CAPACITY_CHANGES] = marks[1]
    rewind_detours(work.detours, marks[2], marks[3])
