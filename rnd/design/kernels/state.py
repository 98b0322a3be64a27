"""The arrays that the compiled search works on, and the changes to them that can be undone.

Arc 2e is edge e from tail to head, and arc 2e + 1 is its reverse.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnd.base.arrays import Floats, Ints
from rnd.design.instance.instance import Instance
from rnd.engine.jit import helper
from rnd.engine.xorshift import State, below, new_state, uniform
from rnd.graphs.adjacency import adjacency_of

Index = NDArray[np.int32]

MOST_CUTS = 7

# The slots of Search.counters.
WORK, MOVES, STAMP, FLOW_CHANGES, CAPACITY_CHANGES, BOUGHT, CUTS, SALT = range(8)


class Graph(NamedTuple):
    first: Index  # node v's arcs are in places first[v] to first[v + 1], cheapest first
    arc: Index
    neighbour: Index
    arc_price: Floats  # what routing takes an edge to cost; acceptance goes by `cost`
    origin: Index  # by arc
    cost: Floats
    existing: Ints
    ceiling: Ints


class Search(NamedTuple):
    flow: Ints  # edge by scenario
    capacity: Ints  # existing units included
    open_count: Index  # node v's arcs with any capacity are in the open_count[v] places from first[v]
    open_arc: Index
    open_neighbour: Index
    bought: Index  # the edges with new units, in any order
    bought_place: Index
    markup: Floats  # by edge; not 1 only on the edges that this move has cut
    cut: Index
    excess: Ints  # by node, in the scenario being repaired
    order: Index  # of the scenarios
    flow_log: Ints  # rows of (edge, scenario, change)
    capacity_log: Ints  # rows of (edge, capacity before)
    counters: Ints
    random: State


def one_edge(is_directed: bool = False) -> Instance:
    """The smallest instance, whose arrays have the types that a kernel is compiled for."""
    ends, one = np.arange(2), np.ones(1)
    return Instance(ends[:1], ends[1:], one, ends[:1], one, np.array([is_directed]), np.zeros((1, 2), dtype=np.int64))


def build_graph(instance: Instance, price: Floats) -> Graph:
    first, arc, neighbour, origin = adjacency_of(instance.node_count, instance.tail, instance.head, price)
    return Graph(
        first=first.astype(np.int32),
        arc=arc.astype(np.int32),
        neighbour=neighbour.astype(np.int32),
        arc_price=price[arc >> 1],
        origin=origin.astype(np.int32),
        cost=instance.cost.copy(),
        existing=instance.existing.copy(),
        ceiling=instance.ceiling.copy(),
    )


def build_search(graph: Graph, flows: Ints, rng: np.random.Generator, capacity: Ints | None = None) -> Search:
    """The changing arrays of a search. By default, the capacities are just what the flows need."""
    edges, scenarios = flows.shape
    nodes = len(graph.first) - 1
    if capacity is None:
        capacity = np.maximum(np.abs(flows).max(axis=1), graph.existing)
    is_open = capacity[graph.arc >> 1] > 0
    owner = graph.origin[graph.arc]
    open_first = np.argsort(2 * owner + ~is_open, kind="stable")
    bought = np.argsort(capacity == graph.existing, kind="stable").astype(np.int32)
    counters = np.zeros(8, dtype=np.int64)
    counters[BOUGHT] = (capacity > graph.existing).sum()
    log_size = 4 * nodes + 200 * scenarios + 2000
    return Search(
        flow=np.array(flows, order="C"),
        capacity=capacity,
        open_count=np.bincount(owner[is_open], minlength=nodes).astype(np.int32),
        open_arc=graph.arc[open_first],
        open_neighbour=graph.neighbour[open_first],
        bought=bought,
        bought_place=np.argsort(bought).astype(np.int32),
        markup=np.ones(edges),
        cut=np.zeros(MOST_CUTS, dtype=np.int32),
        excess=np.zeros(nodes, dtype=np.int64),
        order=np.arange(scenarios, dtype=np.int32),
        flow_log=np.empty((log_size, 3), dtype=np.int64),
        capacity_log=np.empty((3 * log_size, 2), dtype=np.int64),
        counters=counters,
        random=new_state(rng),
    )


@helper
def begin_move(search: Search, temperature: float) -> float:
    """Empties the logs, draws the move's noise, and returns the rise in cost that the Metropolis rule will accept."""
    search.counters[FLOW_CHANGES] = search.counters[CAPACITY_CHANGES] = search.counters[CUTS] = 0
    search.counters[SALT], search.counters[MOVES] = below(search.random, 1 << 31), search.counters[MOVES] + 1
    return -temperature * np.log(uniform(search.random))


@helper
def note_cut(search: Search, edge: int, markup: float) -> None:
    search.cut[search.counters[CUTS]], search.markup[edge] = edge, markup
    search.counters[CUTS] += 1


@helper
def next_scenario(search: Search, done: int) -> int:
    """A random one of the scenarios that follow the first `done` in the order, which then takes the next place."""
    pick = done + below(search.random, len(search.order) - done)
    search.order[pick], search.order[done] = search.order[done], search.order[pick]
    return search.order[done]


@helper
def spare(search: Search, arc: int, scenario: int) -> int:
    """What the scenario can still send along the arc without new capacity."""
    edge = arc >> 1
    return search.capacity[edge] - (1 - 2 * (arc & 1)) * search.flow[edge, scenario]


@helper
def send(search: Search, arc: int, scenario: int, amount: int) -> None:
    change = (1 - 2 * (arc & 1)) * amount
    search.flow[arc >> 1, scenario] += change
    row = search.counters[FLOW_CHANGES]
    search.flow_log[row, 0] = arc >> 1
    search.flow_log[row, 1] = scenario
    search.flow_log[row, 2] = change
    search.counters[FLOW_CHANGES] = row + 1


@helper
def resize(graph: Graph, search: Search, edge: int, capacity: int) -> float:
    """Sets an edge's capacity, and returns the change in cost."""
    before = search.capacity[edge]
    row = search.counters[CAPACITY_CHANGES]
    search.capacity_log[row, 0] = edge
    search.capacity_log[row, 1] = before
    search.counters[CAPACITY_CHANGES] = row + 1
    set_capacity(graph, search, edge, capacity)
    return (capacity - before) * graph.cost[edge]


@helper
def undo(graph: Graph, search: Search) -> None:
    for row in range(search.counters[FLOW_CHANGES]):
        search.flow[search.flow_log[row, 0], search.flow_log[row, 1]] -= search.flow_log[row, 2]
    for row in range(search.counters[CAPACITY_CHANGES] - 1, -1, -1):
        set_capacity(graph, search, search.capacity_log[row, 0], search.capacity_log[row, 1])


@helper
def set_capacity(graph: Graph, search: Search, edge: int, capacity: int) -> None:
    before = search.capacity[edge]
    search.capacity[edge] = capacity
    if (before > 0) != (capacity > 0):
        for arc in range(2 * edge, 2 * edge + 2):
            _toggle_open(graph, search, arc, capacity > 0)
    existing = graph.existing[edge]
    if (before > existing) != (capacity > existing):
        _toggle_bought(search, edge, capacity > existing)


@helper
def _toggle_open(graph: Graph, search: Search, arc: int, opened: bool) -> None:
    node = graph.origin[arc]
    end = graph.first[node] + search.open_count[node]
    if opened:
        search.open_arc[end] = arc
        search.open_neighbour[end] = graph.origin[arc ^ 1]
        search.open_count[node] += 1
        return
    place = graph.first[node]
    while search.open_arc[place] != arc:
        place += 1
    search.open_arc[place] = search.open_arc[end - 1]
    search.open_neighbour[place] = search.open_neighbour[end - 1]
    search.open_count[node] -= 1


@helper
def _toggle_bought(search: Search, edge: int, bought: bool) -> None:
    count = search.counters[BOUGHT]
    if bought:
        search.bought[count] = edge
        search.bought_place[edge] = count
        search.counters[BOUGHT] = count + 1
        return
    last = search.bought[count - 1]
    search.bought[search.bought_place[edge]] = last
    search.bought_place[last] = search.bought_place[edge]
    search.counters[BOUGHT] = count - 1
