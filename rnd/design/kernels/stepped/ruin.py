"""The first half of a move: take capacity away, and with it the flow that no longer fits."""

from rnd.design.kernels.state import BOUGHT, CUTS, FLOW_CHANGES, MOST_CUTS, STAMP, WORK, Search, note_cut, send
from rnd.design.kernels.stepped.state import MOST_ENDS, Work, add_excess, carried, provide, step_below
from rnd.engine.jit import helper
from rnd.engine.xorshift import below, uniform

_ANOTHER_CUT = 0.5  # the chance of cutting one edge more
_BRANCHING = 0.2  # the chance that the walk goes back to an edge already cut
_FIRST_MARKUP = 5.0  # the first cut edge looks so much dearer, so that the move is not undone
_MARKUP = 2.0  # the most for the others
_RETREATING = 0.25  # the chance that flow is also taken off edges that other flow still needs
_FARTHEST = 30  # edges
_LEAST_MARKUP = 1.0001
_EMPTYING = 0.03  # the least chance of cutting an edge to nothing
_EMPTYING_BY_OPENING = 0.8  # what the first step's share of its cost adds to that


@helper
def ruin(work: Work) -> float:
    """Cuts some edges and cancels their overflow. Returns the change in cost, with all given back that is now idle."""
    graph, search = work.graph, work.search
    change = _cut_along_a_walk(work)
    back = forth = 0
    if uniform(search.random) < _RETREATING:
        back, forth = int(_FARTHEST ** uniform(search.random)), int(_FARTHEST ** uniform(search.random)) - 1
    for scenario in range(len(search.order)):
        for position in range(search.counters[CUTS]):
            edge = search.cut[position]
            flow = search.flow[edge, scenario]
            overflow = abs(flow) - search.capacity[edge]
            if overflow > 0:
                arc = 2 * edge + (flow < 0)
                send(search, arc, scenario, -overflow)
                _retreat(work, scenario, graph.origin[arc], overflow, back)
                _retreat(work, scenario, graph.origin[arc ^ 1], -overflow, forth)
    search.counters[WORK] += len(search.order) * search.counters[CUTS]
    return change + trim(work)


@helper
def _cut_along_a_walk(work: Work) -> float:
    graph, search = work.graph, work.search
    edge = search.bought[below(search.random, search.counters[BOUGHT])]
    wanted = 1
    while wanted < MOST_CUTS and uniform(search.random) < _ANOTHER_CUT:
        wanted += 1
    drop = int((search.capacity[edge] - graph.existing[edge] + 1.0) ** (uniform(search.random) ** 2))
    change, markup = 0.0, _FIRST_MARKUP
    node = graph.origin[2 * edge + below(search.random, 2)]
    for _ in range(4 * wanted):
        if search.capacity[edge] > graph.existing[edge] and search.markup[edge] == 1:
            change += _cut(work, edge, drop, markup)
            markup = _LEAST_MARKUP + (_MARKUP - 1) * uniform(search.random)
        if search.counters[CUTS] == wanted:
            break
        if search.open_count[node] == 0 or node == work.costs.super_source or uniform(search.random) < _BRANCHING:
            node = graph.origin[2 * search.cut[below(search.random, search.counters[CUTS])] + below(search.random, 2)]
        if search.open_count[node] > 0:
            place = graph.first[node] + below(search.random, search.open_count[node])
            edge, node = search.open_arc[place] >> 1, search.open_neighbour[place]
    return change


@helper
def _cut(work: Work, edge: int, drop: int, markup: float) -> float:
    """Cuts an edge to nothing, the likelier the more its opening cost, or else by at least `drop`."""
    graph, costs, search = work.graph, work.costs, work.search
    note_cut(search, edge, markup)
    stairs = costs.stairs
    opening = costs.fixed[edge] + costs.factor[edge] * stairs.cost[stairs.first[costs.staircase[edge]]]
    load = search.capacity[edge] - graph.existing[edge] - drop + 1
    paid = work.excesses.paid[edge]
    to_nothing = load <= 0 or uniform(search.random) * paid < _EMPTYING * paid + _EMPTYING_BY_OPENING * opening
    left = 0 if to_nothing else step_below(costs, edge, load)
    return provide(work, edge, graph.existing[edge] + left)


@helper
def _retreat(work: Work, scenario: int, node: int, excess: int, depth: int) -> None:
    """Takes an excess back up the flow that brought it, or a deficit down the flow that it fed.

    Past `depth` edges, this goes on only where it empties the edge: along a chain that served nothing else.
    """
    graph, search, excesses = work.graph, work.search, work.excesses
    sign, amount = 1 if excess > 0 else -1, abs(excess)
    for hops in range(_FARTHEST):
        if excesses.end_count[scenario] >= MOST_ENDS - 2 * MOST_CUTS - 2 or not log_has_room(search, 1):
            break
        widest, most = -1, 0
        for place in range(graph.first[node], graph.first[node] + search.open_count[node]):
            arc = search.open_arc[place]
            flow = -sign * carried(search, arc, scenario)
            if flow > most and search.open_neighbour[place] != work.costs.super_source and search.markup[arc >> 1] == 1:
                widest, most = arc, flow
        search.counters[WORK] += search.open_count[node]
        if widest < 0 or (
            hops >= depth and (most != amount or search.capacity[widest >> 1] == graph.existing[widest >> 1])
        ):
            break
        if most < amount:
            add_excess(excesses, scenario, node, sign * (amount - most))
            amount = most
        send(search, widest, scenario, sign * amount)
        node = graph.origin[widest ^ 1]
    add_excess(excesses, scenario, node, sign * amount)


@helper
def log_has_room(search: Search, rows: int) -> bool:
    return search.counters[FLOW_CHANGES] + rows + MOST_CUTS * (len(search.order) + 1) <= len(search.flow_log)


@helper
def trim(work: Work) -> float:
    """Gives back the capacity that the move has left unused. Returns the change in cost."""
    search, excesses = work.search, work.excesses
    search.counters[STAMP] += 2
    change = 0.0
    for row in range(search.counters[FLOW_CHANGES]):
        edge = search.flow_log[row, 0]
        if search.capacity[edge] > work.graph.existing[edge] and excesses.trimmed[edge] != search.counters[STAMP]:
            excesses.trimmed[edge] = search.counters[STAMP]
            load = 0
            for scenario in range(len(search.order)):
                load = max(load, abs(search.flow[edge, scenario]))
            search.counters[WORK] += 2 + len(search.order) // 4
            change += provide(work, edge, load)
    return change
