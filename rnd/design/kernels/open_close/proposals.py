"""The first half of a move: close an edge, open one, or do both to two that are near each other."""

from rnd.design.kernels.open_close.state import CHANGED, Pricing, force, has_room, part_of, set_load
from rnd.design.kernels.state import CUTS, MOST_CUTS, WORK, Graph, Search, note_cut
from rnd.design.kernels.stepped.state import Work, carried, step_below, step_for
from rnd.engine.jit import helper, routine
from rnd.engine.xorshift import below, uniform

_OPENING = 0.3  # the chance that a move opens an edge
_SWAPPING = 0.35  # the chance that it swaps two; the rest only close
_TRIES = 200  # at an edge that suits
_MAX_CANDIDATES = 100  # of which the most promising is opened
_MARKUP = 5.0  # on what was closed, so that the move is not undone
_COMPARABLE = 0.3  # of an edge's opening cost, for another to stand in for it
_LONGEST_WALK = 30
_FROM_THE_HEAD = 0.85  # the chance; the tail of a dear edge is often the source of all
_ANOTHER = 0.15  # the chance of one change more
_ALONG_OPEN = 0.8  # this and the next are chances in the walk to an alternative
_TO_DEAREST_EDGE = 0.7
_EMPTYING_BY_OPENING = 0.6  # the chance of cutting to nothing, for an edge whose cost is all in its opening
_ALONG_CHAIN = 0.6  # the chance of closing the next edge of a chain too
_OTHER_SIZE = 0.3


@routine
def propose(work: Work, pricing: Pricing) -> None:
    graph, search = work.graph, work.search
    kind = uniform(search.random)
    edge = -1 if kind < _OPENING else _some_edge(graph, search, pricing, True)
    if edge < 0:
        edge = _promising_edge(work, pricing)
        if edge >= 0:
            _open(work, pricing, edge, 0)
    else:
        had = search.capacity[edge] - graph.existing[edge]
        other = _nearby_edge(graph, search, pricing, edge, False) if kind < _OPENING + _SWAPPING else -1
        _close(work, pricing, edge)
        if other >= 0 and search.markup[other] == 1:
            _open(work, pricing, other, had)
    while edge >= 0 and search.counters[CUTS] < MOST_CUTS and uniform(search.random) < _ANOTHER:
        is_closing = uniform(search.random) < 0.5
        edge = _nearby_edge(graph, search, pricing, edge, is_closing)
        if edge >= 0 and is_closing:
            _close(work, pricing, edge)
        elif edge >= 0:
            _open(work, pricing, edge, 0)


@helper
def _suits(graph: Graph, search: Search, pricing: Pricing, edge: int, is_closing: bool) -> bool:
    if pricing.is_free[edge] or search.markup[edge] != 1:
        return False
    if search.capacity[edge] > graph.existing[edge]:
        return is_closing or (not pricing.is_flat[edge] and search.capacity[edge] < graph.ceiling[edge])
    return not is_closing and graph.ceiling[edge] > graph.existing[edge]


@routine
def _some_edge(graph: Graph, search: Search, pricing: Pricing, is_closing: bool) -> int:
    for _ in range(_TRIES):
        edge = pricing.choices[below(search.random, len(pricing.choices))]
        search.counters[WORK] += 2
        if _suits(graph, search, pricing, edge, is_closing):
            return edge
    return -1


@helper
def _promising_edge(work: Work, pricing: Pricing) -> int:
    """The edge, of a few random ones, whose next step would save the most for its cost at these potentials."""
    graph, costs, search, excesses = work.graph, work.costs, work.search, work.excesses
    best, most = -1, -1.0
    for _ in range(int(_MAX_CANDIDATES ** (uniform(search.random) ** 2))):
        edge = _some_edge(graph, search, pricing, False)
        if edge < 0:
            break
        capacity, cost = step_for(costs, edge, search.capacity[edge] - graph.existing[edge] + 1)
        capacity, saved = graph.ceiling[edge] if pricing.is_flat[edge] else capacity + graph.existing[edge], 0.0
        for q in range(len(search.order)):
            rise = pricing.price[q, graph.origin[2 * edge + 1]] - pricing.price[q, graph.origin[2 * edge]]
            gain = (rise if costs.directed[edge] else abs(rise)) - pricing.unit_cost[edge]
            saved += pricing.worth[q] * max(gain, 0.0) * part_of(pricing, edge, q, capacity - search.capacity[edge])
        search.counters[WORK] += 2 * len(search.order)
        if saved / (cost - excesses.paid[edge] + 1e-100) > most:
            best, most = edge, saved / (cost - excesses.paid[edge] + 1e-100)
    return best


@routine
def _nearby_edge(graph: Graph, search: Search, pricing: Pricing, edge: int, is_closing: bool) -> int:
    """An edge that is about as dear, at the end of a walk along edges that are in use or cheap, or -1."""
    node = graph.origin[2 * edge + (uniform(search.random) < _FROM_THE_HEAD)]
    for hop in range(_LONGEST_WALK):
        first, opened = graph.first[node], search.open_count[node]
        if opened > 0 and hop % 2 == 0 and uniform(search.random) < _ALONG_OPEN:
            arc = search.open_arc[first + below(search.random, opened)]
        else:
            arc = graph.arc[first + int((graph.first[node + 1] - first + 1.0) ** uniform(search.random)) - 1]
        node = graph.origin[arc ^ 1]
        search.counters[WORK] += 5
        other = pricing.dearest_edge[node] if uniform(search.random) < _TO_DEAREST_EDGE else arc >> 1
        is_alternative = other >= 0 and other != edge and pricing.opening[other] >= _COMPARABLE * pricing.opening[edge]
        if is_alternative and _suits(graph, search, pricing, other, is_closing):
            return other
    return -1


@routine
def _close(work: Work, pricing: Pricing, edge: int) -> None:
    """Closes an edge fully, or by a step or more. A chain that served nothing else may go with it."""
    graph, costs, search = work.graph, work.costs, work.search
    load = search.capacity[edge] - graph.existing[edge]
    left = 0
    if (
        not pricing.is_flat[edge]
        and uniform(search.random) * work.excesses.paid[edge] > _EMPTYING_BY_OPENING * pricing.opening[edge]
    ):
        left = step_below(costs, edge, max(load - int((load + 1.0) ** (uniform(search.random) ** 2)) + 1, 1))
    _cut(work, pricing, edge, left)
    if left > 0 or graph.existing[edge] > 0:
        return
    if costs.directed[edge]:
        _empty(work, pricing, 2 * edge)
        _empty(work, pricing, 2 * edge + 1)
    node = graph.origin[2 * edge + below(search.random, 2)]
    while search.open_count[node] == 1 and search.counters[CUTS] < MOST_CUTS and uniform(search.random) < _ALONG_CHAIN:
        arc = search.open_arc[graph.first[node]]
        if not _suits(graph, search, pricing, arc >> 1, True):
            break
        _cut(work, pricing, arc >> 1, 0)
        node = graph.origin[arc ^ 1]


@helper
def _cut(work: Work, pricing: Pricing, edge: int, left: int) -> None:
    search = work.search
    note_cut(search, edge, _MARKUP)
    set_load(work, pricing, edge, work.graph.existing[edge] + left)


@routine
def _empty(work: Work, pricing: Pricing, arc: int) -> None:
    """If the arc was the only way to its end, cancels what went on from there, so that each part finds its own way."""
    graph, search = work.graph, work.search
    node, sign = graph.origin[arc ^ 1], 1 - 2 * (arc & 1)
    for place in range(graph.first[node], graph.first[node] + search.open_count[node]):
        if not work.costs.directed[search.open_arc[place] >> 1] or (search.open_arc[place] ^ arc) & 1:
            return
    for place in range(graph.first[node], graph.first[node] + search.open_count[node]):
        onward = search.open_arc[place] & ~1
        for q in range(len(search.order)):
            flow = carried(search, onward, q)
            reduced = pricing.unit_cost[onward >> 1] + sign * (
                pricing.price[q, node] - pricing.price[q, search.open_neighbour[place]]
            )
            if flow > 0 and reduced >= 0 and has_room(search, work.excesses, pricing, q, 1):
                force(work, pricing, onward ^ 1, q, flow)


@routine
def _open(work: Work, pricing: Pricing, edge: int, like: int) -> None:
    """Opens an edge by a step, by several, or by `like`. What is not used is given back."""
    graph, costs, search = work.graph, work.costs, work.search
    more = like
    if like == 0 or uniform(search.random) < _OTHER_SIZE:
        step = step_for(costs, edge, search.capacity[edge] - graph.existing[edge] + 1)[0]
        least = step + graph.existing[edge] - search.capacity[edge]
        most = max(graph.ceiling[edge] - search.capacity[edge], least)
        more = int(least * (most / least) ** (uniform(search.random) ** 3))
    is_new = search.capacity[edge] == 0
    set_load(work, pricing, edge, min(search.capacity[edge] + more, graph.ceiling[edge]))
    if is_new and costs.directed[edge]:
        _attract(work, pricing, graph.origin[2 * edge + 1])


@helper
def _attract(work: Work, pricing: Pricing, node: int) -> None:
    """Closes one-way edges into those neighbours of a node that it could serve for less."""
    graph, costs, search = work.graph, work.costs, work.search
    for place in range(graph.first[node], graph.first[node + 1]):
        edge, neighbour = graph.arc[place] >> 1, graph.neighbour[place]
        if graph.arc[place] & 1 or pricing.is_free[edge] or not costs.directed[edge] or search.capacity[edge] > 0:
            continue
        for position in range(search.open_count[neighbour] - 1, -1, -1):
            arc = search.open_arc[graph.first[neighbour] + position]
            is_dearer = arc & 1 and costs.directed[arc >> 1] and pricing.opening[arc >> 1] > pricing.opening[edge]
            if is_dearer and pricing.tally[CHANGED] < len(pricing.changed) // 3 and not pricing.is_free[arc >> 1]:
                set_load(work, pricing, arc >> 1, graph.existing[arc >> 1])
    search.counters[WORK] += graph.first[node + 1] - graph.first[node]
