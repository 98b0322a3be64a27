"""What these moves need beside the stepped search's state: tolls, shares, and prices that prove each flow cheapest.

An arc's reduced toll is its toll plus its origin's price, less its end's. Between moves, no arc with room has a
negative one.
"""

import math
from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.core.instance import Instance
from rnd.design.core.operation import MOST_CAPACITY
from rnd.design.flows.dispatch import Dispatcher
from rnd.design.search.state import FLOW_CHANGES, Graph, Index, Search, send
from rnd.design.search.stepped.state import Repairs, Terms, add_excess, build_state, carried, provide
from rnd.engine.jit import helper, routine
from rnd.engine.run import Run

_DEAREST_TOLL = 2.0**32  # whole numbers of this size keep their sums exact in floats
_CHOICES = 4096
_MOST_CHANGED = 400

# The slots of Market.tally, and of Market.money.
CHANGED, IS_PRICED, THRIFTY_WORK = range(3)
BUILDING, RUNNING = range(2)


class Market(NamedTuple):
    toll: Floats  # whole numbers
    worth: Floats  # by scenario: the money that a toll of 1 stands for
    total_worth: float
    profile: Ints
    shares: Floats
    is_flat: Flags  # whether an edge that has anything new has all that it can get
    is_free: Flags  # and needs nothing for that
    free_first: Index  # by side and node, as in the graph, for the arcs of free edges that flow can take
    free_arc: Index
    free_neighbour: Index
    price: Floats  # scenario by node
    kept_price: Floats
    opening: Floats  # by edge
    gate: Index  # by node: its dearest edge
    choices: Index  # edges, the dear ones most often
    changed: Index  # the edges whose capacity this move has set
    effort: Ints  # by node, of the last search from it
    tally: Ints
    money: Floats  # what this move has changed so far


def build_market(
    run: Run, instance: Instance, flows: Ints, rng: np.random.Generator
) -> tuple[Graph, Terms, Search, Repairs, Market]:
    operation, nodes, scenarios = instance.operation, instance.node_count + 1, instance.scenario_count
    assert operation is not None
    scale = _DEAREST_TOLL / (operation.toll.max(initial=0) or 1.0)
    toll, opening = np.ceil(operation.toll * scale), instance.opening_cost
    is_flat, is_free, usable = instance.is_flat, instance.is_free, instance.usable(instance.installed(flows))
    flows = Dispatcher(run, instance, usable, exactly=True, toll=toll.astype(np.int64)).serve_all(flows)
    typical_tolls = operation.toll * operation.weight.sum() * instance.typical_amount
    graph, terms, search, repairs = build_state(instance, flows, typical_tolls, rng)
    paying = np.flatnonzero(repairs.paid)
    terms = terms._replace(typical=float(np.median(opening[paying if len(paying) else slice(None)])) or 1.0)
    rows = (12 * nodes + 400) * scenarios + 4000
    search = search._replace(
        flow_log=np.empty((rows, 3), dtype=np.int64), capacity_log=np.empty((3 * rows, 2), dtype=np.int64)
    )
    for_sale = np.flatnonzero(~is_free & (instance.ceiling > instance.existing))
    cheapest_first, gate = for_sale[np.argsort(opening[for_sale], kind="stable")], np.full(nodes, -1, dtype=np.int32)
    gate[np.column_stack([instance.tail, instance.head])[cheapest_first].ravel()] = np.repeat(cheapest_first, 2)
    odds = _odds(instance, for_sale)
    free_first, free_arc, free_neighbour = _free_arcs(graph, terms, is_free)
    market = Market(
        toll=toll,
        worth=operation.weight / scale,
        total_worth=float(operation.weight.sum() / scale),
        profile=operation.profile.copy(),
        shares=operation.shares.copy(),
        is_flat=is_flat.copy(),
        is_free=is_free.copy(),
        free_first=free_first,
        free_arc=free_arc,
        free_neighbour=free_neighbour,
        price=np.zeros((scenarios, nodes)),
        kept_price=np.zeros((scenarios, nodes)),
        opening=opening.copy(),
        gate=gate,
        choices=(rng.choice(for_sale, _CHOICES, p=odds / odds.sum()) if len(for_sale) else for_sale).astype(np.int32),
        changed=np.zeros(_MOST_CHANGED + 2 * nodes, dtype=np.int32),
        effort=np.zeros(nodes, dtype=np.int64),
        tally=np.zeros(3, dtype=np.int64),
        money=np.zeros(2),
    )
    ends = np.zeros((scenarios, 2 * nodes + 8), dtype=np.int32)
    return graph, terms, search, repairs._replace(ends=ends), market


def _odds(instance: Instance, edges: Ints) -> Floats:
    """By their cost, except that those with tolls or shares, which no other move can touch, get half of the turns."""
    assert instance.operation is not None
    odds, is_inert = (
        instance.opening_cost[edges] + 1e-100,
        (instance.operation.is_inert & (instance.operation.toll == 0))[edges],
    )
    return odds / np.where(is_inert, odds[is_inert].sum(), odds[~is_inert].sum())


def _free_arcs(graph: Graph, terms: Terms, is_free: Flags) -> tuple[Index, Index, Index]:
    arcs, nodes = graph.arc[is_free[graph.arc >> 1]], len(graph.first) - 1
    sides = [arcs[~terms.directed[arcs >> 1] | (arcs & 1 == side)] for side in range(2)]
    counts = np.concatenate([np.bincount(graph.origin[own], minlength=nodes) for own in sides])
    listed = np.concatenate(sides)
    return np.r_[0, np.cumsum(counts)].astype(np.int32), listed, graph.origin[listed ^ 1]


@helper
def available(graph: Graph, search: Search, market: Market, edge: int, scenario: int) -> int:
    capacity = search.capacity[edge]
    if market.is_free[edge] or (market.is_flat[edge] and capacity > graph.existing[edge]):
        capacity = max(capacity, graph.ceiling[edge])
    return part_of(market, edge, scenario, capacity)


@helper
def part_of(market: Market, edge: int, scenario: int, capacity: int) -> int:
    if market.profile[edge] == 0:
        return capacity
    return int(market.shares[market.profile[edge], scenario] * capacity + 0.5)


@helper
def needed(market: Market, edge: int, scenario: int, flow: int) -> int:
    """The least capacity of which that much is available."""
    if market.profile[edge] == 0 or flow == 0:
        return flow
    share = market.shares[market.profile[edge], scenario]
    capacity = math.ceil(min((flow - 0.5) / max(share, 1e-200), MOST_CAPACITY))
    if part_of(market, edge, scenario, capacity) < flow:
        return capacity + 1
    return capacity - 1 if part_of(market, edge, scenario, capacity - 1) >= flow else capacity


@helper
def offer_of(graph: Graph, terms: Terms, search: Search, market: Market, arc: int, scenario: int) -> tuple[int, float]:
    """What the scenario can send along the arc before its toll changes, and that toll."""
    edge, flow = arc >> 1, carried(search, arc, scenario)
    if flow < 0:
        return -flow, -market.toll[edge]
    if arc & 1 and terms.directed[edge]:
        return 0, 0.0
    return available(graph, search, market, edge, scenario) - flow, market.toll[edge]


@routine
def shift(
    graph: Graph, terms: Terms, search: Search, repairs: Repairs, market: Market, arc: int, scenario: int, amount: int
) -> None:
    """Sends more along an arc, and books the running cost."""
    edge = arc >> 1
    before = abs(search.flow[edge, scenario])
    send(search, arc, scenario, amount)
    market.money[RUNNING] += market.worth[scenario] * market.toll[edge] * (abs(search.flow[edge, scenario]) - before)
    if market.is_free[edge] and search.capacity[edge] == graph.existing[edge]:
        provide(graph, terms, search, repairs, edge, graph.existing[edge] + 1)  # which lists it as open


@routine
def force(
    graph: Graph, terms: Terms, search: Search, repairs: Repairs, market: Market, arc: int, scenario: int, amount: int
) -> None:
    """Shifts flow on one arc alone, which leaves its ends out of balance."""
    shift(graph, terms, search, repairs, market, arc, scenario, amount)
    add_excess(repairs, scenario, graph.origin[arc], -amount)
    add_excess(repairs, scenario, graph.origin[arc ^ 1], amount)


@routine
def set_load(
    graph: Graph, terms: Terms, search: Search, repairs: Repairs, market: Market, edge: int, load: int
) -> None:
    market.money[BUILDING] += provide(graph, terms, search, repairs, edge, load)
    market.changed[market.tally[CHANGED]] = edge
    market.tally[CHANGED] += 1


@helper
def has_room(search: Search, repairs: Repairs, market: Market, scenario: int, rows: int) -> bool:
    """Whether the logs can take so many more changes."""
    return (
        search.counters[FLOW_CHANGES] + rows <= len(search.flow_log)
        and market.tally[CHANGED] + rows <= len(market.changed)
        and repairs.end_count[scenario] + 4 <= repairs.ends.shape[1]
    )
