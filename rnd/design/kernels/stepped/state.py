"""What the search needs beside its graph when costs rise in steps, edges are one-way or nodes have supply.

Supply comes from one more node, the hub, along one-way edges that follow the instance's own.
"""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.instance.instance import Instance
from rnd.design.instance.step_costs import Staircases
from rnd.design.kernels.state import (
    CAPACITY_CHANGES,
    CUTS,
    FLOW_CHANGES,
    Graph,
    Index,
    Search,
    build_graph,
    build_search,
    resize,
    undo,
)
from rnd.engine.jit import helper

MOST_ENDS = 48


class Costs(NamedTuple):
    stairs: Staircases
    staircase: Ints  # by edge
    factor: Floats
    fixed: Floats
    surcharge: Floats  # on opening an edge, when paths are chosen
    directed: Flags  # the hub's edges included
    supply: Ints  # the hub's edge by scenario
    super_source: int
    typical: float  # the cost of opening an edge
    unit_cost: Floats  # edge by scenario, with its weight and the hub's edges; or empty


class Excesses(NamedTuple):
    paid: Floats  # by edge
    excess: Ints  # scenario by node
    ends: Index  # by scenario: the nodes that have had an excess or a deficit in this move
    end_count: Index
    trimmed: Ints  # by edge: the search's stamp when it was last trimmed


def build_state(
    instance: Instance, flows: Ints, surcharge: Floats, rng: np.random.Generator, unit_costs: Floats | None = None
) -> tuple[Graph, Costs, Search, Excesses]:
    """`unit_costs` has a row for each edge, and then for each node's supply."""
    step_costs, super_source, scenarios = instance.steps, instance.node_count, instance.scenario_count
    supply = np.zeros_like(instance.balances) if instance.supply is None else instance.supply
    plants = np.flatnonzero(supply.any(axis=0))
    given = (instance.incidence @ flows - instance.balances.T)[plants]
    most, none = supply[:, plants].max(axis=0, initial=0), np.zeros(len(plants))
    with_source = Instance(
        tail=np.r_[instance.tail, np.full_like(plants, super_source)],
        head=np.r_[instance.head, plants],
        cost=np.zeros(instance.edge_count + len(plants)),
        existing=np.r_[instance.existing, most],
        limit=np.r_[instance.limit, none],
        directed=np.r_[instance.directed, np.ones(len(plants), dtype=bool)],
        balances=np.column_stack([instance.balances, -instance.balances.sum(axis=1)]),
    )
    graph = build_graph(with_source, np.r_[instance.opening_cost + surcharge, none])
    if instance.second_stage is not None:
        graph.ceiling[:] = instance.ceiling
    installed = instance.installed(flows)
    capacity, paid = step_costs.step(installed)
    search = build_search(graph, np.vstack([flows, given]), rng, np.r_[instance.existing + capacity, most])
    costs = Costs(
        *(
            step_costs.stairs,
            step_costs.staircase.copy(),
            step_costs.factor.copy(),
            step_costs.fixed.copy(),
            surcharge.copy(),
        ),
        *(
            with_source.directed,
            np.ascontiguousarray(supply[:, plants].T),
            super_source,
            typical_cost(instance, installed),
        ),
        np.zeros((0, 0))
        if unit_costs is None
        else unit_costs[np.r_[: instance.edge_count, instance.edge_count + plants]],
    )
    excesses = Excesses(
        paid=paid,
        excess=np.zeros((scenarios, super_source + 1), dtype=np.int64),
        ends=np.zeros((scenarios, MOST_ENDS), dtype=np.int32),
        end_count=np.zeros(scenarios, dtype=np.int32),
        trimmed=np.zeros(instance.edge_count, dtype=np.int64),
    )
    return graph, costs, search, excesses


def typical_cost(instance: Instance, installed: Ints | Flags) -> float:
    return float(instance.opening_cost[installed > 0].sum()) / max(int(np.count_nonzero(installed)), 1) or 1.0


@helper
def step_for(costs: Costs, edge: int, load: int) -> tuple[int, float]:
    """The new capacity that the edge buys for a load on it, and what that costs."""
    if load <= 0:
        return 0, 0.0
    stairs, staircase = costs.stairs, costs.staircase[edge]
    step, laps = _find_step(stairs, staircase, load)
    cost = stairs.cost[step] + laps * stairs.period_cost[staircase]
    return stairs.capacity[step] + laps * stairs.period[staircase], costs.fixed[edge] + costs.factor[edge] * cost


@helper
def step_below(costs: Costs, edge: int, load: int) -> int:
    """The new capacity of the last step that is too small for a load above 0."""
    stairs, staircase = costs.stairs, costs.staircase[edge]
    step, laps = _find_step(stairs, staircase, load)
    return (stairs.capacity[step - 1] if step > stairs.first[staircase] else 0) + laps * stairs.period[staircase]


@helper
def _find_step(stairs: Staircases, staircase: int, load: int) -> tuple[int, int]:
    low, high, laps = stairs.first[staircase], stairs.first[staircase + 1] - 1, 0
    if load <= stairs.capacity[low]:
        return low, 0
    if load > stairs.capacity[high]:
        laps = (load - stairs.capacity[high] - 1) // stairs.period[staircase] + 1
        load -= laps * stairs.period[staircase]
    while low < high:
        middle = (low + high) >> 1
        if stairs.capacity[middle] >= load:
            high = middle
        else:
            low = middle + 1
    return low, laps


@helper
def carried(search: Search, arc: int, scenario: int) -> int:
    """The flow in the arc's direction."""
    return (1 - 2 * (arc & 1)) * search.flow[arc >> 1, scenario]


@helper
def room(costs: Costs, search: Search, arc: int, scenario: int) -> int:
    """What the scenario can still send along the arc without new capacity."""
    edge = arc >> 1
    flow = search.flow[edge, scenario]
    if arc & 1:
        return flow if costs.directed[edge] else flow + search.capacity[edge]
    plant = edge - len(costs.fixed)
    return (search.capacity[edge] if plant < 0 else costs.supply[plant, scenario]) - flow


@helper
def can_grow(graph: Graph, costs: Costs, search: Search, arc: int) -> bool:
    return search.capacity[arc >> 1] < graph.ceiling[arc >> 1] and not (arc & 1 and costs.directed[arc >> 1])


@helper
def provide(graph: Graph, costs: Costs, search: Search, excesses: Excesses, edge: int, load: int) -> float:
    """Gives an edge the cheapest capacity for a load. Returns the change in cost."""
    capacity, cost = step_for(costs, edge, load - graph.existing[edge])
    if graph.existing[edge] + capacity == search.capacity[edge]:
        return 0.0
    resize(graph, search, edge, graph.existing[edge] + capacity)
    change, excesses.paid[edge] = cost - excesses.paid[edge], cost
    return change


@helper
def add_excess(excesses: Excesses, scenario: int, node: int, amount: int) -> None:
    if excesses.excess[scenario, node] == 0:
        excesses.ends[scenario, excesses.end_count[scenario]] = node
        excesses.end_count[scenario] += 1
    excesses.excess[scenario, node] += amount


@helper
def running_change(costs: Costs, search: Search) -> float:
    """What this move has added in tolls."""
    change, log = 0.0, search.flow_log
    for row in range(search.counters[FLOW_CHANGES] - 1, -1, -1):
        edge, scenario = log[row, 0], log[row, 1]
        after = search.flow[edge, scenario]
        search.flow[edge, scenario] = after - log[row, 2]
        change += costs.unit_cost[edge, scenario] * (abs(after) - abs(after - log[row, 2]))
    for row in range(search.counters[FLOW_CHANGES]):
        search.flow[log[row, 0], log[row, 1]] += log[row, 2]
    return change


@helper
def take_back(graph: Graph, costs: Costs, search: Search, excesses: Excesses) -> None:
    undo(graph, search)
    for row in range(search.counters[CAPACITY_CHANGES]):
        edge = search.capacity_log[row, 0]
        excesses.paid[edge] = step_for(costs, edge, search.capacity[edge] - graph.existing[edge])[1]


@helper
def clear_move(search: Search, excesses: Excesses) -> None:
    for position in range(search.counters[CUTS]):
        search.markup[search.cut[position]] = 1.0
    for scenario in range(len(search.order)):
        for place in range(excesses.end_count[scenario]):
            excesses.excess[scenario, excesses.ends[scenario, place]] = 0
        excesses.end_count[scenario] = 0
