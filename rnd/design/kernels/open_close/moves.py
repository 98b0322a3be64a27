"""One move: change a few capacities, make every flow the cheapest again, give back what is unused, keep or undo."""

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
from rnd.design.kernels.state import FLOW_CHANGES, STAMP, WORK, Graph, Search, begin_move, next_scenario
from rnd.design.kernels.stepped.state import Costs, Excesses, Work, can_grow, clear_move, provide, take_back
from rnd.engine.jit import helper, kernel, routine
from rnd.engine.xorshift import uniform

_WORTH_A_LOOK = 0.2  # typical edges: the flow costs on a path, from which one that buys is sought
_SLACK = 3.0  # typical edges, which a repair may yet save
_THRIFTY = 0.5  # the share of the work for moves that buy only where there is no other way
_FEW_ENDS = 4
_LUCK_ON_LOSSES = 0.3
_LUCK_ON_GAINS = 2.0


@kernel
def make_moves(work: Work, pricing: Pricing, temperature: float, effort: int, enough: float) -> float:
    """Moves until `effort` is spent or the cost has changed by less than `enough`. Returns the change in cost."""
    search = work.search
    counters, money = search.counters, pricing.money
    if not pricing.tally[IS_PRICED]:
        _find_prices(work.graph, work.costs, search, pricing)
    end, total = counters[WORK] + effort, 0.0
    while counters[WORK] < end and len(pricing.choices) > 0 and total >= enough:
        tolerated, pricing.tally[CHANGED] = begin_move(search, temperature), 0
        money[BUILDING] = money[RUNNING] = 0.0
        began, is_thrifty = counters[WORK], pricing.tally[THRIFTY_WORK] < _THRIFTY * counters[WORK]
        propose(work, pricing)
        is_kept = _rebalance(work, pricing, tolerated, is_thrifty)
        if is_kept:
            _trim(work, pricing)
            is_kept = money[BUILDING] + money[RUNNING] <= tolerated
        if is_kept:
            total += money[BUILDING] + money[RUNNING]
        else:
            take_back(work)
        _copy_prices(pricing, is_kept)
        clear_move(search, work.excesses)
        counters[WORK] += 30 + 4 * counters[FLOW_CHANGES] + pricing.price.size // 8
        pricing.tally[THRIFTY_WORK] += (counters[WORK] - began) * is_thrifty
    return total


@helper
def _find_prices(graph: Graph, costs: Costs, search: Search, pricing: Pricing) -> None:
    """Finds node potentials by Bellman and Ford. The flows are the cheapest, so there is no negative cycle."""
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
def _rebalance(work: Work, pricing: Pricing, tolerated: float, is_thrifty: bool) -> bool:
    """Lets the scenarios buy in random order, and then lets the first ones use what later ones bought."""
    search = work.search
    count, optimism, done = len(search.order), uniform(search.random) ** 0.5, 0.0
    tolerated += _SLACK * work.costs.typical * uniform(search.random) ** 2
    for turn in range(2 * count - 1):
        q = next_scenario(search, turn) if turn < count else search.order[turn - count]
        worth = 0.0
        if turn < count and not is_thrifty:
            worth = pricing.worth[q] + optimism * (pricing.total_worth - done - pricing.worth[q])
        if not _balance(work, pricing, q, worth):
            return False
        done += pricing.worth[q]
        if turn < count - 1 and done > 0 and _will_be_refused(pricing, pricing.total_worth / done, tolerated):
            return False
    return True


@helper
def _will_be_refused(pricing: Pricing, to_come: float, tolerated: float) -> bool:
    """Whether the move will be refused if the other scenarios go on as those so far, allowing for luck."""
    running = pricing.money[RUNNING]
    running += running * (to_come - 1) * (_LUCK_ON_LOSSES if running > 0 else _LUCK_ON_GAINS)
    return pricing.money[BUILDING] + running > tolerated


@routine
def _balance(work: Work, pricing: Pricing, q: int, worth: float) -> bool:
    """Balances a scenario by successive shortest paths. Returns False if there is none, or the logs are full."""
    excesses, front = work.excesses, work.front
    seen, nodes, worth_a_look = 0, len(pricing.effort), _WORTH_A_LOOK * work.costs.typical
    while has_room(work.search, excesses, pricing, q, nodes):
        if seen < pricing.tally[CHANGED]:
            _fit(work, pricing, pricing.changed[seen], q)
            seen += 1
            continue
        start = _next_end(excesses, pricing, q)
        if start < 0:
            return True
        end = nearest_within(work, pricing, q, start)
        unit_costs = 1e300 if end < 0 else front.distance[2 * end] * worth * abs(excesses.excess[q, start])
        if end < 0 or unit_costs > worth_a_look:
            rate = max(worth, pricing.worth[q])
            other = nearest_buying(work, pricing, q, start, rate, unit_costs)
            if other >= 0 and _buy(work, pricing, q, start, other):
                continue
            worth_a_look = 2 * unit_costs
        if end < 0:
            return False
        reprice(excesses, pricing, front, q, start, end)
        _augment(work, pricing, q, start, end)
    return False


@helper
def _fit(work: Work, pricing: Pricing, edge: int, q: int) -> None:
    """Gives an edge the flow that its capacity and its ends' prices call for."""
    graph, search = work.graph, work.search
    most, flow = available(graph, search, pricing, edge, q), search.flow[edge, q]
    rise = pricing.price[q, graph.origin[2 * edge + 1]] - pricing.price[q, graph.origin[2 * edge]]
    wanted = min(max(flow, -most), most)
    if rise > pricing.unit_cost[edge]:
        wanted = most
    elif -rise > pricing.unit_cost[edge] and not work.costs.directed[edge]:
        wanted = -most
    if wanted != flow:
        force(work, pricing, 2 * edge, q, wanted - flow)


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
def _buy(work: Work, pricing: Pricing, q: int, start: int, end: int) -> bool:
    """Buys what a path lacks, and returns whether it lacked anything."""
    graph, search, excesses = work.graph, work.search, work.excesses
    side, node, before = 0 if excesses.excess[q, start] > 0 else 1, end, pricing.tally[CHANGED]
    amount = min(abs(excesses.excess[q, start]), abs(excesses.excess[q, end]))
    while node != start:
        arc = work.front.via[2 * node + BUYING] ^ side
        edge, load = arc >> 1, load_for(graph, search, pricing, arc, q, amount)
        is_full = pricing.is_free[edge] or (pricing.is_flat[edge] and search.capacity[edge] > graph.existing[edge])
        if load > search.capacity[edge] and not is_full and can_grow(graph, work.costs, search, arc):
            set_load(work, pricing, edge, load)
        node = graph.origin[arc ^ side]
    return pricing.tally[CHANGED] > before


@helper
def _augment(work: Work, pricing: Pricing, q: int, start: int, end: int) -> None:
    graph, excesses, front = work.graph, work.excesses, work.front
    side, node = 0 if excesses.excess[q, start] > 0 else 1, end
    amount = min(abs(excesses.excess[q, start]), abs(excesses.excess[q, end]))
    while node != start:
        arc = front.via[2 * node + WITHIN]
        amount, node = (
            min(amount, offer_of(graph, work.costs, work.search, pricing, arc ^ side, q)[0]),
            graph.origin[arc],
        )
    node = end
    while node != start:
        arc = front.via[2 * node + WITHIN]
        shift(work, pricing, arc ^ side, q, amount)
        node = graph.origin[arc]
    excesses.excess[q, start] -= (1 - 2 * side) * amount
    excesses.excess[q, end] += (1 - 2 * side) * amount


@helper
def _trim(work: Work, pricing: Pricing) -> None:
    search, excesses = work.search, work.excesses
    search.counters[STAMP] += 2
    for row in range(-pricing.tally[CHANGED], search.counters[FLOW_CHANGES]):
        edge = pricing.changed[-1 - row] if row < 0 else search.flow_log[row, 0]
        if search.capacity[edge] > work.graph.existing[edge] and excesses.trimmed[edge] != search.counters[STAMP]:
            excesses.trimmed[edge], load = search.counters[STAMP], 0
            for q in range(len(search.order)):
                load = max(load, needed(pricing, edge, q, abs(search.flow[edge, q])))
            search.counters[WORK] += 2 + len(search.order) // 2
            pricing.money[BUILDING] += provide(work, edge, load)
