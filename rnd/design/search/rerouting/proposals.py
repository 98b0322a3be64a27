"""The first half of a move: close an edge, open one, or do both to two that are near each other."""

from rnd.design.search.rerouting.state import CHANGED, Market, force, has_room, part_of, set_load
from rnd.design.search.state import CUTS, MOST_CUTS, WORK, Graph, Search
from rnd.design.search.stepped.state import Repairs, Terms, carried, step_below, step_for
from rnd.engine.jit import helper, routine
from rnd.engine.xorshift import below, uniform

_OPENING, _SWAPPING = 0.3, 0.35  # chances; the rest only close
_TRIES = 200  # at an edge that suits
_MOST_RIVALS = 100  # of which the most promising is opened
_MARKUP = 5.0  # on what was closed, so that the move is not undone
_COMPARABLE = 0.3  # of an edge's opening cost, for another to stand in for it
_LONGEST_WALK = 30
_FROM_THE_HEAD = 0.85  # the chance; the tail of a dear edge is often the source of all
_ANOTHER = 0.15  # the chance of one change more
_ALONG_OPEN, _TO_GATE = 0.8, 0.7  # chances, in the walk to a rival
_EMPTYING_BY_OPENING = 0.6  # the chance of cutting to nothing, for an edge whose cost is all in its opening
_ALONG_CHAIN = 0.6  # the chance of closing the next edge of a chain too
_OTHER_SIZE = 0.3


@routine
def propose(graph: Graph, terms: Terms, search: Search, repairs: Repairs, market: Market) -> None:
    kind = uniform(search.random)
    edge = -1 if kind < _OPENING else _some_edge(graph, search, market, True)
    if edge < 0:
        edge = _promising_edge(graph, terms, search, repairs, market)
        if edge >= 0:
            _open(graph, terms, search, repairs, market, edge, 0)
    else:
        had = search.capacity[edge] - graph.existing[edge]
        other = _nearby_edge(graph, search, market, edge, False) if kind < _OPENING + _SWAPPING else -1
        _close(graph, terms, search, repairs, market, edge)
        if other >= 0 and search.markup[other] == 1:
            _open(graph, terms, search, repairs, market, other, had)
    while edge >= 0 and search.counters[CUTS] < MOST_CUTS and uniform(search.random) < _ANOTHER:
        is_closing = uniform(search.random) < 0.5
        edge = _nearby_edge(graph, search, market, edge, is_closing)
        if edge >= 0 and is_closing:
            _close(graph, terms, search, repairs, market, edge)
        elif edge >= 0:
            _open(graph, terms, search, repairs, market, edge, 0)


@helper
def _suits(graph: Graph, search: Search, market: Market, edge: int, is_closing: bool) -> bool:
    if market.is_free[edge] or search.markup[edge] != 1:
        return False
    if search.capacity[edge] > graph.existing[edge]:
        return is_closing or (not market.is_flat[edge] and search.capacity[edge] < graph.ceiling[edge])
    return not is_closing and graph.ceiling[edge] > graph.existing[edge]


@routine
def _some_edge(graph: Graph, search: Search, market: Market, is_closing: bool) -> int:
    for _ in range(_TRIES):
        edge = market.choices[below(search.random, len(market.choices))]
        search.counters[WORK] += 2
        if _suits(graph, search, market, edge, is_closing):
            return edge
    return -1


@helper
def _promising_edge(graph: Graph, terms: Terms, search: Search, repairs: Repairs, market: Market) -> int:
    """Of a few, the one whose next step would save the most for its cost, if the prices held."""
    best, most = -1, -1.0
    for _ in range(int(_MOST_RIVALS ** (uniform(search.random) ** 2))):
        edge = _some_edge(graph, search, market, False)
        if edge < 0:
            break
        capacity, cost = step_for(terms, edge, search.capacity[edge] - graph.existing[edge] + 1)
        capacity, saved = graph.ceiling[edge] if market.is_flat[edge] else capacity + graph.existing[edge], 0.0
        for q in range(len(search.order)):
            rise = market.price[q, graph.origin[2 * edge + 1]] - market.price[q, graph.origin[2 * edge]]
            gain = (rise if terms.directed[edge] else abs(rise)) - market.toll[edge]
            saved += market.worth[q] * max(gain, 0.0) * part_of(market, edge, q, capacity - search.capacity[edge])
        search.counters[WORK] += 2 * len(search.order)
        if saved / (cost - repairs.paid[edge] + 1e-100) > most:
            best, most = edge, saved / (cost - repairs.paid[edge] + 1e-100)
    return best


@routine
def _nearby_edge(graph: Graph, search: Search, market: Market, edge: int, is_closing: bool) -> int:
    """One that is about as dear, at the end of a walk along edges that are in use or cheap. Or -1."""
    node = graph.origin[2 * edge + (uniform(search.random) < _FROM_THE_HEAD)]
    for hop in range(_LONGEST_WALK):
        first, opened = graph.first[node], search.open_count[node]
        if opened > 0 and hop % 2 == 0 and uniform(search.random) < _ALONG_OPEN:
            arc = search.open_arc[first + below(search.random, opened)]
        else:
            arc = graph.arc[first + int((graph.first[node + 1] - first + 1.0) ** uniform(search.random)) - 1]
        node = graph.origin[arc ^ 1]
        search.counters[WORK] += 5
        other = market.gate[node] if uniform(search.random) < _TO_GATE else arc >> 1
        is_rival = other >= 0 and other != edge and market.opening[other] >= _COMPARABLE * market.opening[edge]
        if is_rival and _suits(graph, search, market, other, is_closing):
            return other
    return -1


@routine
def _close(graph: Graph, terms: Terms, search: Search, repairs: Repairs, market: Market, edge: int) -> None:
    """Wholly, or by a step or more. A chain that served nothing else may go with it."""
    load = search.capacity[edge] - graph.existing[edge]
    left = 0
    if (
        not market.is_flat[edge]
        and uniform(search.random) * repairs.paid[edge] > _EMPTYING_BY_OPENING * market.opening[edge]
    ):
        left = step_below(terms, edge, max(load - int((load + 1.0) ** (uniform(search.random) ** 2)) + 1, 1))
    _cut(graph, terms, search, repairs, market, edge, left)
    if left > 0 or graph.existing[edge] > 0:
        return
    if terms.directed[edge]:
        _empty(graph, terms, search, repairs, market, 2 * edge)
        _empty(graph, terms, search, repairs, market, 2 * edge + 1)
    node = graph.origin[2 * edge + below(search.random, 2)]
    while search.open_count[node] == 1 and search.counters[CUTS] < MOST_CUTS and uniform(search.random) < _ALONG_CHAIN:
        arc = search.open_arc[graph.first[node]]
        if not _suits(graph, search, market, arc >> 1, True):
            break
        _cut(graph, terms, search, repairs, market, arc >> 1, 0)
        node = graph.origin[arc ^ 1]


@helper
def _cut(graph: Graph, terms: Terms, search: Search, repairs: Repairs, market: Market, edge: int, left: int) -> None:
    search.cut[search.counters[CUTS]] = edge
    search.counters[CUTS] += 1
    search.markup[edge] = _MARKUP
    set_load(graph, terms, search, repairs, market, edge, graph.existing[edge] + left)


@routine
def _empty(graph: Graph, terms: Terms, search: Search, repairs: Repairs, market: Market, arc: int) -> None:
    """If the arc was the only way to its end, cancels what went on from there, so that each part finds its own way."""
    node, sign = graph.origin[arc ^ 1], 1 - 2 * (arc & 1)
    for place in range(graph.first[node], graph.first[node] + search.open_count[node]):
        if not terms.directed[search.open_arc[place] >> 1] or (search.open_arc[place] ^ arc) & 1:
            return
    for place in range(graph.first[node], graph.first[node] + search.open_count[node]):
        onward = search.open_arc[place] & ~1
        for q in range(len(search.order)):
            flow = carried(search, onward, q)
            reduced = market.toll[onward >> 1] + sign * (
                market.price[q, node] - market.price[q, search.open_neighbour[place]]
            )
            if flow > 0 and reduced >= 0 and has_room(search, repairs, market, q, 1):
                force(graph, terms, search, repairs, market, onward ^ 1, q, flow)


@routine
def _open(graph: Graph, terms: Terms, search: Search, repairs: Repairs, market: Market, edge: int, like: int) -> None:
    """By a step, by several, or by `like`. What is not used is given back."""
    more = like
    if like == 0 or uniform(search.random) < _OTHER_SIZE:
        step = step_for(terms, edge, search.capacity[edge] - graph.existing[edge] + 1)[0]
        least = step + graph.existing[edge] - search.capacity[edge]
        most = max(graph.ceiling[edge] - search.capacity[edge], least)
        more = int(least * (most / least) ** (uniform(search.random) ** 3))
    is_new = search.capacity[edge] == 0
    set_load(graph, terms, search, repairs, market, edge, min(search.capacity[edge] + more, graph.ceiling[edge]))
    if is_new and terms.directed[edge]:
        _attract(graph, terms, search, repairs, market, graph.origin[2 * edge + 1])


@helper
def _attract(graph: Graph, terms: Terms, search: Search, repairs: Repairs, market: Market, node: int) -> None:
    """Closes one-way edges into those neighbours of a node that it could serve for less."""
    for place in range(graph.first[node], graph.first[node + 1]):
        edge, neighbour = graph.arc[place] >> 1, graph.neighbour[place]
        if graph.arc[place] & 1 or market.is_free[edge] or not terms.directed[edge] or search.capacity[edge] > 0:
            continue
        for position in range(search.open_count[neighbour] - 1, -1, -1):
            arc = search.open_arc[graph.first[neighbour] + position]
            is_dearer = arc & 1 and terms.directed[arc >> 1] and market.opening[arc >> 1] > market.opening[edge]
            if is_dearer and market.tally[CHANGED] < len(market.changed) // 3 and not market.is_free[arc >> 1]:
                set_load(graph, terms, search, repairs, market, arc >> 1, graph.existing[arc >> 1])
    search.counters[WORK] += graph.first[node + 1] - graph.first[node]
