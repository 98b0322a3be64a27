"""Ruin and recreate on a design that is survivable after every move."""

import math

from rnd.design.kernels.state import (
    BOUGHT,
    CAPACITY_CHANGES,
    CUTS,
    FLOW_CHANGES,
    MOST_CUTS,
    WORK,
    begin_move,
    note_cut,
    set_capacity,
)
from rnd.design.kernels.stepped.state import provide, running_change, step_below, step_for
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
from rnd.design.kernels.survivable.rerouting import DetourWork, buy, rewind_flows, settle
from rnd.engine.jit import helper, kernel
from rnd.engine.xorshift import below, uniform

_ANOTHER_CUT = 0.5  # the chance of cutting one edge more
_NEAR = 8  # a walk between cuts may take one of a node's cheapest so many edges, bought or not
_FIRST_MARKUP = 5.0  # the first cut edge looks so much dearer, so that the move is not undone
_MARKUP = 2.0  # the most for the others
_FOLLOW_UPS = 5  # tries to drop what a purchase has made needless
_ALLOWANCE = 0.8  # typical edges by which a move may overspend, in that hope
_NO_ALLOWANCE = 0.35  # the share of moves that may not
_SPARE_ENTRIES = 200
_LEAST_MARKUP = 1.0001
_STRAYING = 0.2  # the chance that the walk to the next cut goes back
_STEPPING_ON = 0.3  # the chance of a step on from a raised edge
_EMPTYING = 0.1  # the least chance of cutting an edge to nothing
_EMPTYING_BY_OPENING = 0.6  # what the first step's share of its cost adds to that


@kernel
def make_moves(work: DetourWork, temperature: float, effort: int, enough: float) -> float:
    """Moves until `effort` is spent or the cost has changed by less than `enough`. Returns the change in cost.

    It begins with a full pass if none has been made, and returns infinity if that cannot be finished.
    """
    search, tally, total = work.core.search, work.detours.tally, 0.0
    end = search.counters[WORK] + effort
    while True:
        if tally[FRESH] == 0 or tally[IS_FULL] or tally[ENTRIES] > 2 * tally[FRESH] + _SPARE_ENTRIES:
            total += _full_pass(work)
        if total == math.inf or total < enough or search.counters[WORK] >= end or search.counters[BOUGHT] == 0:
            return total
        tally[OWNER_CHANGES] = 0
        total += _move(work, begin_move(search, temperature))
        search.counters[WORK] += 50


@helper
def _full_pass(work: DetourWork) -> float:
    """Finds every detour afresh, buying what they lack, and gives back what none of them uses."""
    search, detours, peak, change = work.core.search, work.detours, work.peak, 0.0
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
    for edge in range(len(work.core.excesses.paid)):
        search.counters[CAPACITY_CHANGES] = 0
        change += buy(work, edge, peak[edge])
    search.counters[WORK] += search.flow.size + detours.tally[ENTRIES]
    detours.tally[FRESH] = detours.tally[ENTRIES] + 1
    return change


@helper
def _move(work: DetourWork, tolerated: float) -> float:
    """Makes one move, and returns the change in cost, which is 0 if it is undone."""
    search, entries = work.core.search, work.detours.tally[ENTRIES]
    allowance = _ALLOWANCE * work.core.costs.typical * max(2 * uniform(search.random) - 2 * _NO_ALLOWANCE, 0.0)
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
    if change < math.inf and len(work.core.costs.unit_cost):
        change += running_change(work.core.costs, search)
    if change <= tolerated:
        return change
    _rewind(work, (0, 0, entries, 0))
    return 0.0


@helper
def _recreate(work: DetourWork, change: float, most: float) -> float:
    """Repairs after the cuts, and returns the move's total change in cost, or infinity once it is above `most`."""
    search, order = work.core.search, work.detours.order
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
def _cut_nearby(work: DetourWork) -> float:
    graph, search = work.core.graph, work.core.search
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
        if node == work.core.costs.super_source or uniform(search.random) < _STRAYING:
            node = graph.origin[2 * search.cut[below(search.random, search.counters[CUTS])] + below(search.random, 2)]
        if uniform(search.random) < 0.5:
            near = min(graph.first[node + 1] - graph.first[node], _NEAR)
            node = graph.neighbour[graph.first[node] + below(search.random, near)]
        if search.open_count[node] > 0:
            place = graph.first[node] + below(search.random, search.open_count[node])
            edge, node = search.open_arc[place] >> 1, search.open_neighbour[place]
    return change


@helper
def _cut(work: DetourWork, edge: int, markup: float) -> float:
    """Cuts an edge to nothing, the likelier the more its opening cost, or else to a cheaper step."""
    graph, costs, search, excesses, _ = work.core
    paid, existing = excesses.paid[edge], graph.existing[edge]
    note_cut(search, edge, markup)
    new, left = search.capacity[edge] - existing, 0
    if uniform(search.random) * paid > _EMPTYING * paid + _EMPTYING_BY_OPENING * step_for(costs, edge, 1)[1]:
        left = step_below(costs, edge, max(new + 1 - int((new + 1.0) ** (uniform(search.random) ** 2)), 1))
    return provide(work.core, edge, existing + left * (step_for(costs, edge, left)[1] < paid))


@helper
def _beside_a_purchase(work: DetourWork) -> int:
    """A bought edge near one that this move has raised, or -1."""
    graph, search = work.core.graph, work.core.search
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
def _marks(work: DetourWork) -> tuple[int, int, int, int]:
    counters, tally = work.core.search.counters, work.detours.tally
    return counters[FLOW_CHANGES], counters[CAPACITY_CHANGES], tally[ENTRIES], tally[OWNER_CHANGES]


@helper
def _rewind(work: DetourWork, marks: tuple[int, int, int, int]) -> None:
    graph, search = work.core.graph, work.core.search
    rewind_flows(search, marks[0])
    for row in range(search.counters[CAPACITY_CHANGES] - 1, marks[1] - 1, -1):
        edge, capacity = search.capacity_log[row, 0], search.capacity_log[row, 1]
        set_capacity(graph, search, edge, capacity)
        work.core.excesses.paid[edge] = step_for(work.core.costs, edge, capacity - graph.existing[edge])[1]
    search.counters[CAPACITY_CHANGES] = marks[1]
    rewind_detours(work.detours, marks[2], marks[3])
