"""One move: change a few capacities, make every flow the cheapest again, give back what is unused, keep or undo."""

import math

from rnd.design.kernels.frontier import Frontier
from rnd.design.kernels.open_close.paths import BUYING, WITHIN, load_for, nearest_buying, nearest_within, reprice
from rnd.design.kernels.open_close.proposals import propose
from rnd.design.kernels.open_close.state import (
    BUILDING,
    CHANGED,
    IS_PRICED,
    RUNNING,
    THRIFTY_WORK,
    Pricing,
    available,
    force,
    has_room,
    needed,
    offer_of,
    set_load,
    shift,
)
from rnd.design.kernels.state import CAPACITY_CHANGES, CUTS, FLOW_CHANGES, MOVES, SALT, STAMP, WORK, Graph, Search
from rnd.design.kernels.stepped.state import Costs, Excesses, can_grow, clear_move, provide, take_back
from rnd.engine.jit import helper, kernel, routine
from rnd.engine.xorshift import below, uniform

_WORTH_A_LOOK = 0.2  # typical edges: the tolls on a path, from which one that buys is sought
_SLACK = 3.0  # typical edges, which a repair may yet save
_THRIFTY = 0.5  # the share of the work for moves that buy only where there is no other way
_FEW_ENDS = 4
_LUCK_ON_LOSSES, _LUCK_ON_GAINS = 0.3, 2.0


@kernel
def make_moves(
    graph: Graph,
    costs: Costs,
    search: Search,
    excesses: Excesses,
    pricing: Pricing,
    front: Frontier,
    temperature: float,
    effort: int,
    enough: float,
) -> float:
    """Moves until `effort` is spent or the cost has changed by less than `enough`. Returns the change in cost."""
    counters, money = search.counters, pricing.money
    if not pricing.tally[IS_PRICED]:
        _find_prices(graph, costs, search, pricing)
    end, total = counters[WORK] + effort, 0.0
    while counters[WORK] < end and len(pricing.choices) > 0 and total >= enough:
        counters[FLOW_CHANGES] = counters[CAPACITY_CHANGES] = counters[CUTS] = pricing.tally[CHANGED] = 0
        counters[SALT] = below(search.random, 1 << 31)
        money[BUILDING] = money[RUNNING] = 0.0
        tolerated = -temperature * math.log(uniform(search.random))
        began, is_thrifty = counters[WORK], pricing.tally[THRIFTY_WORK] < _THRIFTY * counters[WORK]
        propose(graph, costs, search, excesses, pricing)
        is_kept = _rebalance(graph, costs, search, excesses, pricing, front, tolerated, is_thrifty)
        if is_kept:
            _trim(graph, costs, search, excesses, pricing)
            is_kept = money[BUILDING] + money[RUNNING] <= tolerated
        if is_kept:
            total += money[BUILDING] + money[RUNNING]
        else:
            take_back(graph, costs, search, excesses)
        _copy_prices(pricing, is_kept)
        clear_move(search, excesses)
        counters[MOVES] += 1
        counters[WORK] += 30 + 4 * counters[FLOW_CHANGES] + pricing.price.size // 8
        pricing.tally[THRIFTY_WORK] += (counters[WORK] - began) * is_thrifty
    return total


@helper
def _find_prices(graph: Graph, costs: Costs, search: Search, pricing: Pricing) -> None:
    """By Bellman and Ford. The flows are the cheapest, so there is no negative cycle."""
    for q in range(len(search.order)):
        is_falling = True
        while is_falling:
            is_falling = False
            for arc in range(len(graph.origin)):
                room, unit_cost = offer_of(graph, costs, search, pricing, arc, q)
                price = pricing.price[q, graph.origin[arc]] + unit_cost
                if room > 0 and price < pricing.price[q, graph.origin[arc ^ 1]]:
                    pricing.price[q, graph.origin[arc ^ 1]], is_falling = price, True
            search.counters[WORK] += len(graph.origin) // 2
    pricing.tally[IS_PRICED] = 1
    _copy_prices(pricing, True)


@helper
def _copy_prices(pricing: Pricing, is_kept: bool) -> None:
    source, target = (pricing.price, pricing.kept_price) if is_kept else (pricing.kept_price, pricing.price)
    for q in range(source.shape[0]):
        for node in range(source.shape[1]):
            target[q, node] = source[q, node]


@helper
def _rebalance(
    graph: Graph,
    costs: Costs,
    search: Search,
    excesses: Excesses,
    pricing: Pricing,
    front: Frontier,
    tolerated: float,
    is_thrifty: bool,
) -> bool:
    """The scenarios buy in random order. Then those that came first get the good of what later ones bought."""
    count, optimism, done = len(search.order), uniform(search.random) ** 0.5, 0.0
    tolerated += _SLACK * costs.typical * uniform(search.random) ** 2
    for turn in range(2 * count - 1):
        if turn < count:
            pick = turn + below(search.random, count - turn)
            search.order[pick], search.order[turn] = search.order[turn], search.order[pick]
        q = search.order[turn % count]
        worth = 0.0
        if turn < count and not is_thrifty:
            worth = pricing.worth[q] + optimism * (pricing.total_worth - done - pricing.worth[q])
        if not _balance(graph, costs, search, excesses, pricing, front, q, worth):
            return False
        done += pricing.worth[q]
        if turn < count - 1 and done > 0 and _is_hopeless(pricing, pricing.total_worth / done, tolerated):
            return False
    return True


@helper
def _is_hopeless(pricing: Pricing, to_come: float, tolerated: float) -> bool:
    """If the other scenarios go on as those so far, allowing for better luck."""
    running = pricing.money[RUNNING]
    running += running * (to_come - 1) * (_LUCK_ON_LOSSES if running > 0 else _LUCK_ON_GAINS)
    return pricing.money[BUILDING] + running > tolerated


@routine
def _balance(
    graph: Graph,
    costs: Costs,
    search: Search,
    excesses: Excesses,
    pricing: Pricing,
    front: Frontier,
    q: int,
    worth: float,
) -> bool:
    """By successive shortest paths. Returns False if there is none, or the logs are full."""
    seen, nodes, worth_a_look = 0, len(pricing.effort), _WORTH_A_LOOK * costs.typical
    while has_room(search, excesses, pricing, q, nodes):
        if seen < pricing.tally[CHANGED]:
            _fit(graph, costs, search, excesses, pricing, pricing.changed[seen], q)
            seen += 1
            continue
        start = _next_end(excesses, pricing, q)
        if start < 0:
            return True
        end = nearest_within(graph, costs, search, excesses, pricing, front, q, start)
        unit_costs = 1e300 if end < 0 else front.distance[2 * end] * worth * abs(excesses.excess[q, start])
        if end < 0 or unit_costs > worth_a_look:
            rate = max(worth, pricing.worth[q])
            other = nearest_buying(graph, costs, search, excesses, pricing, front, q, start, rate, unit_costs)
            if other >= 0 and _buy(graph, costs, search, excesses, pricing, front, q, start, other):
                continue
            worth_a_look = 2 * unit_costs
        if end < 0:
            return False
        reprice(excesses, pricing, front, q, start, end)
        _augment(graph, costs, search, excesses, pricing, front, q, start, end)
    return False


@helper
def _fit(graph: Graph, costs: Costs, search: Search, excesses: Excesses, pricing: Pricing, edge: int, q: int) -> None:
    """Gives an edge the flow that its capacity and its ends' prices call for."""
    most, flow = available(graph, search, pricing, edge, q), search.flow[edge, q]
    rise = pricing.price[q, graph.origin[2 * edge + 1]] - pricing.price[q, graph.origin[2 * edge]]
    wanted = min(max(flow, -most), most)
    if rise > pricing.unit_cost[edge]:
        wanted = most
    elif -rise > pricing.unit_cost[edge] and not costs.directed[edge]:
        wanted = -most
    if wanted != flow:
        force(graph, costs, search, excesses, pricing, 2 * edge, q, wanted - flow)


@helper
def _next_end(excesses: Excesses, pricing: Pricing, q: int) -> int:
    """A node that is out of balance, or -1. Of a few, the one from which the last search was the shortest."""
    best, looked, place = -1, 0, excesses.end_count[q] - 1
    while place >= 0 and looked < _FEW_ENDS:
        node = excesses.ends[q, place]
        if excesses.excess[q, node] == 0:
            excesses.end_count[q] -= 1
            excesses.ends[q, place] = excesses.ends[q, excesses.end_count[q]]
        else:
            looked += 1
            if best < 0 or pricing.effort[node] < pricing.effort[best]:
                best = node
        place -= 1
    return best


@helper
def _buy(
    graph: Graph,
    costs: Costs,
    search: Search,
    excesses: Excesses,
    pricing: Pricing,
    front: Frontier,
    q: int,
    start: int,
    end: int,
) -> bool:
    """Returns whether the path needed anything."""
    side, node, before = 0 if excesses.excess[q, start] > 0 else 1, end, pricing.tally[CHANGED]
    amount = min(abs(excesses.excess[q, start]), abs(excesses.excess[q, end]))
    while node != start:
        arc = front.via[2 * node + BUYING] ^ side
        edge, load = arc >> 1, load_for(graph, search, pricing, arc, q, amount)
        is_full = pricing.is_free[edge] or (pricing.is_flat[edge] and search.capacity[edge] > graph.existing[edge])
        if load > search.capacity[edge] and not is_full and can_grow(graph, costs, search, arc):
            set_load(graph, costs, search, excesses, pricing, edge, load)
        node = graph.origin[arc ^ side]
    return pricing.tally[CHANGED] > before


@helper
def _augment(
    graph: Graph,
    costs: Costs,
    search: Search,
    excesses: Excesses,
    pricing: Pricing,
    front: Frontier,
    q: int,
    start: int,
    end: int,
) -> None:
    side, node = 0 if excesses.excess[q, start] > 0 else 1, end
    amount = min(abs(excesses.excess[q, start]), abs(excesses.excess[q, end]))
    while node != start:
        arc = front.via[2 * node + WITHIN]
        amount, node = min(amount, offer_of(graph, costs, search, pricing, arc ^ side, q)[0]), graph.origin[arc]
    node = end
    while node != start:
        arc = front.via[2 * node + WITHIN]
        shift(graph, costs, search, excesses, pricing, arc ^ side, q, amount)
        node = graph.origin[arc]
    excesses.excess[q, start] -= (1 - 2 * side) * amount
    excesses.excess[q, end] += (1 - 2 * side) * amount


@helper
def _trim(graph: Graph, costs: Costs, search: Search, excesses: Excesses, pricing: Pricing) -> None:
    search.counters[STAMP] += 2
    for row in range(-pricing.tally[CHANGED], search.counters[FLOW_CHANGES]):
        edge = pricing.changed[-1 - row] if row < 0 else search.flow_log[row, 0]
        if search.capacity[edge] > graph.existing[edge] and excesses.trimmed[edge] != search.counters[STAMP]:
            excesses.trimmed[edge], load = search.counters[STAMP], 0
            for q in range(len(search.order)):
                load = max(load, needed(pricing, edge, q, abs(search.flow[edge, q])))
            search.counters[WORK] += 2 + len(search.order) // 2
            pricing.money[BUILDING] += provide(graph, costs, search, excesses, edge, load)
