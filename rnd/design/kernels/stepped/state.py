"""What the search needs beside its graph when costs rise in steps, edges are one-way or nodes have supply.

Supply comes from one more node, the super-source, along one-way edges that follow the instance's own.
"""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.instance.flow_costs import with_source_flows, with_super_source
from rnd.design.instance.instance import Instance
from rnd.design.instance.step_costs import Staircases
from rnd.design.kernels.frontier import Frontier, build_frontier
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


class Steps(NamedTuple):
    """The first fields of `Costs`, for a kernel that has no flows."""

    stairs: Staircases
    staircase: Ints
    factor: Floats
    fixed: Floats

    @classmethod
    def of(cls, instance: Instance) -> "Steps":
        steps = instance.steps
        return cls(steps.stairs, steps.staircase.copy(), steps.factor.copy(), steps.fixed.copy())


class Costs(NamedTuple):
    stairs: Staircases
    staircase: Ints  # by edge
    factor: Floats
    fixed: Floats
    surcharge: Floats  # on opening an edge, when paths are chosen
    directed: Flags  # the super-source's edges included
    supply: Ints  # the super-source's edge by scenario
    super_source: int
    typical: float  # the cost of opening an edge
    unit_cost: Floats  # edge by scenario, with its weight and the super-source's edges; or empty


class Excesses(NamedTuple):
    paid: Floats  # by edge
    excess: Ints  # scenario by node
    ends: Index  # by scenario: the nodes that have had an excess or a deficit in this move
    end_count: Index
    trimmed: Ints  # by edge: the search's stamp when it was last trimmed


class Work(NamedTuple):
    graph: Graph
    costs: Costs
    search: Search
    excesses: Excesses
    front: Frontier


def build_work(instance: Instance, flows: Ints, surcharge: Floats, rng: np.random.Generator) -> Work:
    """Builds the kernel's arrays, with just the capacities that the flows need."""
    steps, own, scenarios = instance.steps, instance.edge_count, instance.scenario_count
    extended = instance if instance.supply is None else with_super_source(instance)
    graph = build_graph(extended, np.pad(instance.opening_cost + surcharge, (0, extended.edge_count - own)))
    capacity, paid = steps.step(installed := instance.installed(flows))
    capacity = np.r_[instance.existing + capacity, extended.existing[own:]]
    supply = np.zeros((0, scenarios), dtype=np.int64) if instance.supply is None else instance.supply.T
    costs = Costs(
        *(*Steps.of(instance), surcharge.copy()),
        *(extended.directed.copy(), np.array(supply[extended.head[own:]], order="C"), instance.node_count),
        *(typical_cost(instance, installed), np.zeros((0, 0))),
    )
    excess, ends = (
        np.zeros((scenarios, extended.node_count), dtype=np.int64),
        np.zeros((scenarios, MOST_ENDS), np.int32),
    )
    excesses = Excesses(paid, excess, ends, np.zeros(scenarios, dtype=np.int32), np.zeros(own, dtype=np.int64))
    search = build_search(graph, with_source_flows(instance, flows), rng, capacity)
    return Work(graph, costs, search, excesses, build_frontier(graph))


def typical_cost(instance: Instance, installed: Ints | Flags) -> float:
    return float(instance.opening_cost[installed > 0].sum()) / max(int(np.count_nonzero(installed)), 1) or 1.0


@helper
def step_for(costs: Costs | Steps, edge: int, load: int) -> tuple[int, float]:
    """The new capacity that the edge buys for a load on it, and what that costs."""
    if load <= 0:
        return 0, 0.0
    stairs, staircase = costs.stairs, costs.staircase[edge]
    step, laps = _find_step(stairs, staircase, load)
    cost = stairs.cost[step] + laps * stairs.period_cost[staircase]
    return stairs.capacity[step] + laps * stairs.period[staircase], costs.fixed[edge] + costs.factor[edge] * cost


@helper
def step_below(costs: Costs | Steps, edge: int, load: int) -> int:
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
def bottleneck(work: Work, scenario: int, length: int, amount: int, is_buying: bool) -> int:
    """How much of an amount the path that was last traced can take."""
    graph, costs, search, _, front = work
    for position in range(length):
        arc = front.path[position]
        if is_buying and can_grow(graph, costs, search, arc):
            amount = min(amount, graph.ceiling[arc >> 1] - carried(search, arc, scenario))
        else:
            amount = min(amount, room(costs, search, arc, scenario))
    return amount


@helper
def provide(work: Work, edge: int, load: int) -> float:
    """Gives an edge the cheapest capacity for a load. Returns the change in cost."""
    graph, search, excesses = work.graph, work.search, work.excesses
    capacity, cost = step_for(work.costs, edge, load - graph.existing[edge])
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
    """What this move has added to the running cost."""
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
def take_back(work: Work) -> None:
    graph, search = work.graph, work.search
    undo(graph, search)
    for row in range(search.counters[CAPACITY_CHANGES]):
        edge = search.capacity_log[row, 0]
        work.excesses.paid[edge] = step_for(work.costs, edge, search.capacity[edge] - graph.existing[edge])[1]


@helper
def clear_move(search: Search, excesses: Excesses) -> None:
    for position in range(search.counters[CUTS]):
        search.markup[search.cut[position]] = 1.0
    for scenario in range(len(search.order)):
        for place in range(excesses.end_count[scenario]):
            excesses.excess[scenario, excesses.ends[scenario, place]] = 0
        excesses.end_count[scenario] = 0
