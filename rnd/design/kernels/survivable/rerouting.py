"""Makes one scenario fit again, and survive every failure, by local reroutes that buy what they lack."""

import math
from typing import NamedTuple

from rnd.base.arrays import Ints
from rnd.design.kernels.frontier import FOLLOWED, SETTLED, reset, start_from, trace_path
from rnd.design.kernels.state import CAPACITY_CHANGES, CUTS, FLOW_CHANGES, Index, Search, send
from rnd.design.kernels.stepped.paths import find_meeting
from rnd.design.kernels.stepped.state import Work, bottleneck, carried, provide, step_for
from rnd.design.kernels.survivable.detours import (
    ENTRIES,
    IS_FULL,
    OWNER_CHANGES,
    PENDING,
    Detours,
    disown,
    drop_blocked,
    lacks_detour,
    take_down,
)
from rnd.engine.jit import helper
from rnd.engine.xorshift import below, uniform

_REACH = 2.0  # prices overstate costs, so paths are sought up to this multiple of what may be spent
_ANY_PRICE = 1e300
_LEAST_REACH = 0.01  # typical edges


class Blocked(NamedTuple):
    """The cuts that reroutes ran into. With no rows to fill, none are kept."""

    cut: Ints  # rows of (scenario, failed edge or -1, the end of its nodes in `nodes`)
    nodes: Index
    filled: Ints  # one number: the rows in use


class DetourWork(NamedTuple):
    core: Work
    detours: Detours
    blocked: Blocked
    peak: Ints  # by edge: its load in the worst case, as of the last full pass


@helper
def buy(work: DetourWork, edge: int, load: int) -> float:
    """Buys for a load, with any more capacity that costs no more, and returns the change in cost."""
    graph, costs = work.core.graph, work.core.costs
    new, most = load - graph.existing[edge], graph.ceiling[edge] - graph.existing[edge]
    if 0 < new < most and step_for(costs, edge, most)[1] <= step_for(costs, edge, new)[1]:
        load = graph.ceiling[edge]
    return provide(work.core, edge, load)


@helper
def settle(work: DetourWork, scenario: int, budget: float, is_full_pass: bool) -> float:
    """Repairs a scenario after a move's cuts, or in full. Returns what that cost, or infinity beyond the budget."""
    search, detours, ceiling = work.core.search, work.detours, work.core.graph.ceiling
    for row in range(detours.outage_first[scenario], detours.outage_first[scenario + 1]):
        edge = detours.outage[row, 0]
        detours.outage[row, 1], detours.outage[row, 2] = search.capacity[edge], ceiling[edge]
        search.capacity[edge] = ceiling[edge] = 0
    spent = _refit(work, scenario, budget, is_full_pass)
    if spent < math.inf:
        spent += _protect(work, scenario, budget - spent, is_full_pass)
    for row in range(detours.outage_first[scenario], detours.outage_first[scenario + 1]):
        edge = detours.outage[row, 0]
        search.capacity[edge], ceiling[edge] = detours.outage[row, 1], detours.outage[row, 2]
    return spent


@helper
def _refit(work: DetourWork, scenario: int, budget: float, is_full_pass: bool) -> float:
    """Reroutes the flow that is over capacity, and lists the edges whose detours are then in doubt."""
    search, detours, spent = work.core.search, work.detours, 0.0
    mark, suspects = (
        search.counters[FLOW_CHANGES],
        len(work.core.excesses.paid) if is_full_pass else search.counters[CUTS],
    )
    detours.tally[PENDING] = 0
    for position in range(suspects):
        edge = position if is_full_pass else search.cut[position]
        flow = search.flow[edge, scenario]
        if abs(flow) > search.capacity[edge]:
            overflow = abs(flow) - search.capacity[edge]
            spent += _reroute(work, scenario, 2 * edge + (flow < 0), overflow, budget - spent, -1)[0]
            if spent == math.inf:
                return spent
        if is_full_pass:
            search.counters[FLOW_CHANGES] = search.counters[CAPACITY_CHANGES] = 0
    if detours.tally[OWNER_CHANGES] + 2 * len(detours.delta) > len(detours.owner_log):
        return math.inf
    for position in range(suspects):
        if is_full_pass:
            disown(detours, scenario, position)
        else:
            drop_blocked(work.core.costs, search, detours, scenario, search.cut[position])
    for row in range(mark, search.counters[FLOW_CHANGES]):
        disown(detours, scenario, search.flow_log[row, 0])
        drop_blocked(work.core.costs, search, detours, scenario, search.flow_log[row, 0])
    return spent


@helper
def _protect(work: DetourWork, scenario: int, budget: float, is_full_pass: bool) -> float:
    search, detours, ceiling, spent = work.core.search, work.detours, work.core.graph.ceiling, 0.0
    is_asking = len(work.blocked.cut) > 0
    for left in range(detours.tally[PENDING], 0, -1):
        place = below(search.random, left)
        edge, detours.pending[place] = detours.pending[place], detours.pending[left - 1]
        if not lacks_detour(search, detours, scenario, edge):
            continue
        flow, mark = search.flow[edge, scenario], search.counters[FLOW_CHANGES]
        capacity, most, search.capacity[edge], ceiling[edge] = search.capacity[edge], ceiling[edge], 0, 0
        allowed = -1.0 if is_asking else budget - spent
        price, paths = _reroute(work, scenario, 2 * edge + (flow < 0), abs(flow), allowed, edge)
        search.capacity[edge], ceiling[edge] = capacity, most
        if detours.tally[ENTRIES] + search.counters[FLOW_CHANGES] - mark > len(detours.entry):
            detours.tally[IS_FULL] = 1
            return math.inf
        if price < math.inf:
            spent += price
            take_down(work.core.costs, search, detours, scenario, mark, paths == 1)
        elif is_asking:
            rewind_flows(search, mark)
        else:
            return math.inf
        if is_full_pass:
            search.counters[CAPACITY_CHANGES] = 0
    return spent


@helper
def rewind_flows(search: Search, mark: int) -> None:
    for row in range(mark, search.counters[FLOW_CHANGES]):
        search.flow[search.flow_log[row, 0], search.flow_log[row, 1]] -= search.flow_log[row, 2]
    search.counters[FLOW_CHANGES] = mark


@helper
def _reroute(work: DetourWork, scenario: int, arc: int, amount: int, budget: float, failed: int) -> tuple[float, int]:
    """Takes an amount off an arc and sends it another way, through spare room first. Also counts the paths."""
    graph, costs, search, front = work.core.graph, work.core.costs, work.core.search, work.core.front
    spent, paths, is_buying, nodes = 0.0, 0, False, len(graph.first)
    if not _logs_have_room(search, 1):
        return math.inf, 0
    send(search, arc, scenario, -amount)
    while amount > 0:
        dearest = min(_REACH * (budget - spent) + _LEAST_REACH * costs.typical, _ANY_PRICE) if is_buying else _ANY_PRICE
        reset(search, front, dearest)
        start_from(search, front, graph.origin[arc], 0)
        start_from(search, front, graph.origin[arc ^ 1], 1)
        # Other failures and scenarios are likely to want more on the same edges.
        priced = amount + int(amount * uniform(search.random) ** 2) if is_buying else 0
        meeting = find_meeting(work.core, scenario, priced)
        if meeting >= 0 and _logs_have_room(search, nodes):
            sent, price = _augment(work, scenario, meeting, amount, is_buying)
            amount, spent, paths, is_buying = amount - sent, spent + price, paths + 1, False
            if sent <= 0 or spent > max(budget, 0.0):
                return math.inf, 0
        elif meeting >= 0 or is_buying:
            return math.inf, 0
        else:
            _keep_cut(work, scenario, failed)
            if budget < 0:
                return math.inf, 0
            is_buying = True
    return spent, paths


@helper
def _logs_have_room(search: Search, rows: int) -> bool:
    flows, capacities = search.counters[FLOW_CHANGES], search.counters[CAPACITY_CHANGES]
    return flows + rows <= len(search.flow_log) and capacities + rows + 64 <= len(search.capacity_log)


@helper
def _augment(work: DetourWork, scenario: int, meeting: int, amount: int, is_buying: bool) -> tuple[int, float]:
    search, path, price = work.core.search, work.core.front.path, 0.0
    length = trace_path(work.core.graph, work.core.front, meeting)[0]
    amount = bottleneck(work.core, scenario, length, amount, is_buying)
    for position in range(length if amount > 0 else 0):
        edge = path[position] >> 1
        send(search, path[position], scenario, amount)
        if is_buying and carried(search, path[position], scenario) > search.capacity[edge]:
            price += buy(work, edge, abs(search.flow[edge, scenario]))
    return amount, price


@helper
def _keep_cut(work: DetourWork, scenario: int, failed: int) -> None:
    """Keeps the cut around that side of the search which has run out."""
    blocked, tally = work.blocked, work.core.front.tally
    side, count = 0 if tally[0, FOLLOWED] == tally[0, SETTLED] else 1, blocked.filled[0]
    if count < len(blocked.cut):
        first = blocked.cut[count - 1, 2] if count else 0
        if first + tally[side, SETTLED] <= len(blocked.nodes):
            for place in range(tally[side, SETTLED]):
                blocked.nodes[first + place] = work.core.front.queue[side, place]
            blocked.cut[count, 0], blocked.cut[count, 1] = scenario, failed
            blocked.cut[count, 2], blocked.filled[0] = first + tally[side, SETTLED], count + 1
