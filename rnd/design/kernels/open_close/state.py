"""What these moves need beside the stepped ones' arrays: unit costs, shares, and potentials for each scenario.

An arc's reduced cost is its unit cost plus its origin's potential, less its end's. Between moves, no arc with room has
a negative one.
"""

import math
from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.instance.instance import Instance
from rnd.design.instance.second_stage import MOST_CAPACITY
from rnd.design.kernels.state import FLOW_CHANGES, Graph, Index, Search, send
from rnd.design.kernels.stepped.state import Costs, Excesses, Work, add_excess, build_work, carried, provide
from rnd.design.routing.dispatch import Dispatcher
from rnd.engine.jit import helper, routine
from rnd.engine.run import Run

_MAX_UNIT_COST = 2.0**32  # integers of this size keep their sums exact in floats
_CHOICES = 4096
_MOST_CHANGED = 400

# The slots of Market.tally, and of Market.money.
CHANGED, IS_PRICED, THRIFTY_WORK = range(3)
BUILDING, RUNNING = range(2)


class Pricing(NamedTuple):
    unit_cost: Floats  # integers
    worth: Floats  # by scenario: the money that a unit cost of 1 stands for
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
    dearest_edge: Index  # by node: its dearest edge
    choices: Index  # edges, the dear ones most often
    changed: Index  # the edges whose capacity this move has set
    effort: Ints  # by node, of the last search from it
    tally: Ints
    money: Floats  # what this move has changed so far


def build_pricing(run: Run, instance: Instance, flows: Ints, rng: np.random.Generator) -> tuple[Work, Pricing]:
    stage, nodes, scenarios = instance.stage, instance.node_count, instance.scenario_count
    scale = _MAX_UNIT_COST / (stage.unit_cost.max(initial=0) or 1.0)
    unit_cost, opening = np.ceil(stage.unit_cost * scale), instance.opening_cost
    is_flat, is_free, usable = instance.is_flat, instance.is_free, instance.usable(instance.installed(flows))
    flows = Dispatcher(run, instance, usable, exactly=True, unit_cost=unit_cost.astype(np.int64)).serve_all(flows)
    typical_costs = stage.unit_cost * stage.weight.sum() * instance.typical_amount
    graph, costs, search, excesses, front = build_work(instance, flows, typical_costs, rng)
    paying = np.flatnonzero(excesses.paid)
    costs = costs._replace(typical=float(np.median(opening[paying if len(paying) else slice(None)])) or 1.0)
    rows = (12 * nodes + 400) * scenarios + 4000
    search = search._replace(
        flow_log=np.empty((rows, 3), dtype=np.int64), capacity_log=np.empty((3 * rows, 2), dtype=np.int64)
    )
    for_sale = np.flatnonzero(~is_free & (instance.ceiling > instance.existing))
    cheapest_first = for_sale[np.argsort(opening[for_sale], kind="stable")]
    dearest_edge = np.full(nodes, -1, dtype=np.int32)
    dearest_edge[np.column_stack([instance.tail, instance.head])[cheapest_first].ravel()] = np.repeat(cheapest_first, 2)
    odds = _odds(instance, for_sale)
    free_first, free_arc, free_neighbour = _free_arcs(graph, costs, is_free)
    pricing = Pricing(
        unit_cost=unit_cost,
        worth=stage.weight / scale,
        total_worth=float(stage.weight.sum() / scale),
        profile=stage.profile.copy(),
        shares=stage.shares.copy(),
        is_flat=is_flat.copy(),
        is_free=is_free.copy(),
        free_first=free_first,
        free_arc=free_arc,
        free_neighbour=free_neighbour,
        price=np.zeros((scenarios, nodes)),
        kept_price=np.zeros((scenarios, nodes)),
        opening=opening.copy(),
        dearest_edge=dearest_edge,
        choices=(rng.choice(for_sale, _CHOICES, p=odds / odds.sum()) if len(for_sale) else for_sale).astype(np.int32),
        changed=np.zeros(_MOST_CHANGED + 2 * nodes, dtype=np.int32),
        effort=np.zeros(nodes, dtype=np.int64),
        tally=np.zeros(3, dtype=np.int64),
        money=np.zeros(2),
    )
    ends = np.zeros((scenarios, 2 * nodes + 8), dtype=np.int32)
    return Work(graph, costs, search, excesses._replace(ends=ends), front), pricing


def _odds(instance: Instance, edges: Ints) -> Floats:
    """Each edge's odds, by its cost. Those with unit costs or shares, which no other move touches, get half."""
    odds = instance.opening_cost[edges] + 1e-100
    is_ordinary = (instance.stage.is_ordinary & (instance.stage.unit_cost == 0))[edges]
    return odds / np.where(is_ordinary, odds[is_ordinary].sum(), odds[~is_ordinary].sum())


def _free_arcs(graph: Graph, costs: Costs, is_free: Flags) -> tuple[Index, Index, Index]:
    arcs, nodes = graph.arc[is_free[graph.arc >> 1]], len(graph.first) - 1
    sides = [arcs[~costs.directed[arcs >> 1] | (arcs & 1 == side)] for side in range(2)]
    counts = np.concatenate([np.bincount(graph.origin[own], minlength=nodes) for own in sides])
    listed = np.concatenate(sides)
    return np.r_[0, np.cumsum(counts)].astype(np.int32), listed, graph.origin[listed ^ 1]


@helper
def available(graph: Graph, search: Search, pricing: Pricing, edge: int, scenario: int) -> int:
    capacity = search.capacity[edge]
    if pricing.is_free[edge] or (pricing.is_flat[edge] and capacity > graph.existing[edge]):
        capacity = max(capacity, graph.ceiling[edge])
    return part_of(pricing, edge, scenario, capacity)


@helper
def part_of(pricing: Pricing, edge: int, scenario: int, capacity: int) -> int:
    if pricing.profile[edge] == 0:
        return capacity
    return int(pricing.shares[pricing.profile[edge], scenario] * capacity + 0.5)


@helper
def needed(pricing: Pricing, edge: int, scenario: int, flow: int) -> int:
    """The least capacity of which that much is available."""
    if pricing.profile[edge] == 0 or flow == 0:
        return flow
    share = pricing.shares[pricing.profile[edge], scenario]
    capacity = math.ceil(min((flow - 0.5) / max(share, 1e-200), MOST_CAPACITY))
    if part_of(pricing, edge, scenario, capacity) < flow:
        return capacity + 1
    return capacity - 1 if part_of(pricing, edge, scenario, capacity - 1) >= flow else capacity


@helper
def offer_of(
    graph: Graph, costs: Costs, search: Search, pricing: Pricing, arc: int, scenario: int
) -> tuple[int, float]:
    """What the scenario can send along the arc before its unit cost changes, and that cost."""
    edge, flow = arc >> 1, carried(search, arc, scenario)
    if flow < 0:
        return -flow, -pricing.unit_cost[edge]
    if arc & 1 and costs.directed[edge]:
        return 0, 0.0
    return available(graph, search, pricing, edge, scenario) - flow, pricing.unit_cost[edge]


@routine
def shift(work: Work, pricing: Pricing, arc: int, scenario: int, amount: int) -> None:
    """Sends more along an arc, and books the running cost."""
    graph, search = work.graph, work.search
    edge = arc >> 1
    before = abs(search.flow[edge, scenario])
    send(search, arc, scenario, amount)
    pricing.money[RUNNING] += (
        pricing.worth[scenario] * pricing.unit_cost[edge] * (abs(search.flow[edge, scenario]) - before)
    )
    if pricing.is_free[edge] and search.capacity[edge] == graph.existing[edge]:
        provide(work, edge, graph.existing[edge] + 1)  # which lists it as open


@routine
def force(work: Work, pricing: Pricing, arc: int, scenario: int, amount: int) -> None:
    """Shifts flow on one arc alone, which leaves its ends out of balance."""
    shift(work, pricing, arc, scenario, amount)
    add_excess(work.excesses, scenario, work.graph.origin[arc], -amount)
    add_excess(work.excesses, scenario, work.graph.origin[arc ^ 1], amount)


@routine
def set_load(work: Work, pricing: Pricing, edge: int, load: int) -> None:
    pricing.money[BUILDING] += provide(work, edge, load)
    pricing.changed[pricing.tally[CHANGED]] = edge
    pricing.tally[CHANGED] += 1


@helper
def has_room(search: Search, excesses: Excesses, pricing: Pricing, scenario: int, rows: int) -> bool:
    """Whether the logs can take so many more changes."""
    return (
        search.counters[FLOW_CHANGES] + rows <= len(search.flow_log)
        and pricing.tally[CHANGED] + rows <= len(pricing.changed)
        and excesses.end_count[scenario] + 4 <= excesses.ends.shape[1]
    )
