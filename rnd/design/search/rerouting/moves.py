"""One move: change a few capacities, make every flow the cheapest again, give back what is unused, keep or undo."""

import math

from rnd.design.search.frontier import Frontier
from rnd.design.search.rerouting.paths import BUYING, WITHIN, load_for, nearest_buying, nearest_within, reprice
from rnd.design.search.rerouting.proposals import propose
from rnd.design.search.rerouting.state import (
    BUILDING,
    CHANGED,
    IS_PRICED,
    RUNNING,
    THRIFTY_WORK,
    Market,
    available,
    force,
    has_room,
    needed,
    offer_of,
    set_load,
    shift,
)
from rnd.design.search.state import CAPACITY_CHANGES, CUTS, FLOW_CHANGES, MOVES, SALT, STAMP, WORK, Graph, Search
from rnd.design.search.stepped.state import Repairs, Terms, can_grow, clear_move, provide, take_back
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
    terms: Terms,
    search: Search,
    repairs: Repairs,
    market: Market,
    front: Frontier,
    temperature: float,
    effort: int,
    enough: float,
) -> float:
    """Moves until `effort` is spent or the cost has changed by less than `enough`. Returns the change in cost."""
    counters, money = search.counters, market.money
    if not market.tally[IS_PRICED]:
        _find_prices(graph, terms, search, market)
    end, total = counters[WORK] + effort, 0.0
    while counters[WORK] < end and len(market.choices) > 0 and total >= enough:
        counters[FLOW_CHANGES] = counters[CAPACITY_CHANGES] = counters[CUTS] = market.tally[CHANGED] = 0
        counters[SALT] = below(search.random, 1 << 31)
        money[BUILDING] = money[RUNNING] = 0.0
        tolerated = -temperature * math.log(uniform(search.random))
        began, is_thrifty = counters[WORK], market.tally[THRIFTY_WORK] < _THRIFTY * counters[WORK]
        propose(graph, terms, search, repairs, market)
        is_kept = _rebalance(graph, terms, search, repairs, market, front, tolerated, is_thrifty)
        if is_kept:
            _trim(graph, terms, search, repairs, market)
            is_kept = money[BUILDING] + money[RUNNING] <= tolerated
        if is_kept:
            total += money[BUILDING] + money[RUNNING]
        else:
            take_back(graph, terms, search, repairs)
        _copy_prices(market, is_kept)
        clear_move(search, repairs)
        counters[MOVES] += 1
        counters[WORK] += 30 + 4 * counters[FLOW_CHANGES] + market.price.size // 8
        market.tally[THRIFTY_WORK] += (counters[WORK] - began) * is_thrifty
    return total


@helper
def _find_prices(graph: Graph, terms: Terms, search: Search, market: Market) -> None:
    """By Bellman and Ford. The flows are the cheapest, so there is no negative cycle."""
    for q in range(len(search.order)):
        is_falling = True
        while is_falling:
            is_falling = False
            for arc in range(len(graph.origin)):
                room, toll = offer_of(graph, terms, search, market, arc, q)
                price = market.price[q, graph.origin[arc]] + toll
                if room > 0 and price < market.price[q, graph.origin[arc ^ 1]]:
                    market.price[q, graph.origin[arc ^ 1]], is_falling = price, True
            search.counters[WORK] += len(graph.origin) // 2
    market.tally[IS_PRICED] = 1
    _copy_prices(market, True)


@helper
def _copy_prices(market: Market, is_kept: bool) -> None:
    source, target = (market.price, market.kept_price) if is_kept else (market.kept_price, market.price)
    for q in range(source.shape[0]):
        for node in range(source.shape[1]):
            target[q, node] = source[q, node]


@helper
def _rebalance(
    graph: Graph,
    terms: Terms,
    search: Search,
    repairs: Repairs,
    market: Market,
    front: Frontier,
    tolerated: float,
    is_thrifty: bool,
) -> bool:
    """The scenarios buy in random order. Then those that came first get the good of what later ones bought."""
    count, optimism, done = len(search.order), uniform(search.random) ** 0.5, 0.0
    tolerated += _SLACK * terms.typical * uniform(search.random) ** 2
    for turn in range(2 * count - 1):
        if turn < count:
            pick = turn + below(search.random, count - turn)
            search.order[pick], search.order[turn] = search.order[turn], search.order[pick]
        q = search.order[turn % count]
        worth = 0.0
        if turn < count and not is_thrifty:
            worth = market.worth[q] + optimism * (market.total_worth - done - market.worth[q])
        if not _balance(graph, terms, search, repairs, market, front, q, worth):
            return False
        done += market.worth[q]
        if turn < count - 1 and done > 0 and _is_hopeless(market, market.total_worth / done, tolerated):
            return False
    return True


@helper
def _is_hopeless(market: Market, to_come: float, tolerated: float) -> bool:
    """If the other scenarios go on as those so far, allowing for better luck."""
    running = market.money[RUNNING]
    running += running * (to_come - 1) * (_LUCK_ON_LOSSES if running > 0 else _LUCK_ON_GAINS)
    return market.money[BUILDING] + running > tolerated


@routine
def _balance(
    graph: Graph, terms: Terms, search: Search, repairs: Repairs, market: Market, front: Frontier, q: int, worth: float
) -> bool:
    """By successive shortest paths. Returns False if there is none, or the logs are full."""
    seen, nodes, worth_a_look = 0, len(market.effort), _WORTH_A_LOOK * terms.typical
    while has_room(search, repairs, market, q, nodes):
        if seen < market.tally[CHANGED]:
            _fit(graph, terms, search, repairs, market, market.changed[seen], q)
            seen += 1
            continue
        start = _next_end(repairs, market, q)
        if start < 0:
            return True
        end = nearest_within(graph, terms, search, repairs, market, front, q, start)
        tolls = 1e300 if end < 0 else front.distance[2 * end] * worth * abs(repairs.excess[q, start])
        if end < 0 or tolls > worth_a_look:
            rate = max(worth, market.worth[q])
            other = nearest_buying(graph, terms, search, repairs, market, front, q, start, rate, tolls)
            if other >= 0 and _buy(graph, terms, search, repairs, market, front, q, start, other):
                continue
            worth_a_look = 2 * tolls
        if end < 0:
            return False
        reprice(repairs, market, front, q, start, end)
        _augment(graph, terms, search, repairs, market, front, q, start, end)
    return False


@helper
def _fit(graph: Graph, terms: Terms, search: Search, repairs: Repairs, market: Market, edge: int, q: int) -> None:
    """Gives an edge the flow that its capacity and its ends' prices call for."""
    most, flow = available(graph, search, market, edge, q), search.flow[edge, q]
    rise = market.price[q, graph.origin[2 * edge + 1]] - market.price[q, graph.origin[2 * edge]]
    wanted = min(max(flow, -most), most)
    if rise > market.toll[edge]:
        wanted = most
    elif -rise > market.toll[edge] and not terms.directed[edge]:
        wanted = -most
    if wanted != flow:
        force(graph, terms, search, repairs, market, 2 * edge, q, wanted - flow)


@helper
def _next_end(repairs: Repairs, market: Market, q: int) -> int:
    """A node that is out of balance, or -1. Of a few, the one from which the last search was the shortest."""
    best, looked, place = -1, 0, repairs.end_count[q] - 1
    while place >= 0 and looked < _FEW_ENDS:
        node = repairs.ends[q, place]
        if repairs.excess[q, node] == 0:
            repairs.end_count[q] -= 1
            repairs.ends[q, place] = repairs.ends[q, repairs.end_count[q]]
        else:
            looked += 1
            if best < 0 or market.effort[node] < market.effort[best]:
                best = node
        place -= 1
    return best


@helper
def _buy(
    graph: Graph,
    terms: Terms,
    search: Search,
    repairs: Repairs,
    market: Market,
    front: Frontier,
    q: int,
    start: int,
    end: int,
) -> bool:
    """Returns whether the path needed anything."""
    side, node, before = 0 if repairs.excess[q, start] > 0 else 1, end, market.tally[CHANGED]
    amount = min(abs(repairs.excess[q, start]), abs(repairs.excess[q, end]))
    while node != start:
        arc = front.via[2 * node + BUYING] ^ side
        edge, load = arc >> 1, load_for(graph, search, market, arc, q, amount)
        is_full = market.is_free[edge] or (market.is_flat[edge] and search.capacity[edge] > graph.existing[edge])
        if load > search.capacity[edge] and not is_full and can_grow(graph, terms, search, arc):
            set_load(graph, terms, search, repairs, market, edge, load)
        node = graph.origin[arc ^ side]
    return market.tally[CHANGED] > before


@helper
def _augment(
    graph: Graph,
    terms: Terms,
    search: Search,
    repairs: Repairs,
    market: Market,
    front: Frontier,
    q: int,
    start: int,
    end: int,
) -> None:
    side, node = 0 if repairs.excess[q, start] > 0 else 1, end
    amount = min(abs(repairs.excess[q, start]), abs(repairs.excess[q, end]))
    while node != start:
        arc = front.via[2 * node + WITHIN]
        amount, node = min(amount, offer_of(graph, terms, search, market, arc ^ side, q)[0]), graph.origin[arc]
    node = end
    while node != start:
        arc = front.via[2 * node + WITHIN]
        shift(graph, terms, search, repairs, market, arc ^ side, q, amount)
        node = graph.origin[arc]
    repairs.excess[q, start] -= (1 - 2 * side) * amount
    repairs.excess[q, end] += (1 - 2 * side) * amount


@helper
def _trim(graph: Graph, terms: Terms, search: Search, repairs: Repairs, market: Market) -> None:
    search.counters[STAMP] += 2
    for row in range(-market.tally[CHANGED], search.counters[FLOW_CHANGES]):
        edge = market.changed[-1 - row] if row < 0 else search.flow_log[row, 0]
        if search.capacity[edge] > graph.existing[edge] and repairs.trimmed[edge] != search.counters[STAMP]:
            repairs.trimmed[edge], load = search.counters[STAMP], 0
            for q in range(len(search.order)):
                load = max(load, needed(market, edge, q, abs(search.flow[edge, q])))
            search.counters[WORK] += 2 + len(search.order) // 2
            market.money[BUILDING] += provide(graph, terms, search, repairs, edge, load)
