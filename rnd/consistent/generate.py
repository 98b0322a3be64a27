"""Series-parallel and transport networks, and the paper's two reductions, whose answers are known."""

import itertools
from collections import Counter
from collections.abc import Sequence

import numpy as np

from rnd.base.arguments import check_count, check_range, check_size, whole_numbers
from rnd.consistent.problem import ConsistentFlow
from rnd.errors import InputError
from rnd.graphs.geometric import geometric_graph
from rnd.network import Network


def series_parallel(
    arcs: int = 20, scenarios: int = 2, *, demand: int = 4, terminals: int = 0, fixed: float = 0.3, seed: int = 0
) -> ConsistentFlow:
    """A random series-parallel graph from node 0 to node 1. It may be infeasible.

    Parameters
    ----------
    arcs, scenarios
        How many there are.
    demand
        The most to send in a scenario.
    terminals
        In each scenario, so many arcs also have a unit to send from their tail to their head.
    fixed
        The share of the arcs that carry the same load in every scenario.
    seed
        The same seed gives the same instance.

    Examples
    --------
    >>> import rnd
    >>> rnd.consistent.series_parallel(12).network.edge_count
    12
    """
    for name, value, least in (
        ("arcs", arcs, 1),
        ("scenarios", scenarios, 1),
        ("demand", demand, 1),
        ("terminals", terminals, 0),
        ("seed", seed, 0),
    ):
        check_count(name, value, least)
    check_range("fixed", fixed, 0, 1)
    check_size(arcs, arcs, scenarios)
    rng, edges, nodes = np.random.default_rng(seed), [(0, 1)], 2
    for position, in_series in zip(rng.integers(np.arange(1, arcs)).tolist(), rng.random(arcs - 1) < 0.4, strict=True):
        tail, head = edges[position]
        if in_series and len(edges) > 1:
            edges[position], tail, nodes = (tail, nodes), nodes, nodes + 1
        edges.append((tail, head))
    network = Network(edges, range(nodes))
    balances = np.zeros((scenarios, nodes), dtype=np.int64)
    balances[:, :2] = rng.integers(1, demand + 1, (scenarios, 1)) * [1, -1]
    for balance in balances:
        balance += network.incidence() @ np.bincount(rng.integers(arcs, size=terminals), minlength=arcs)
    capacity, name = rng.integers(1, demand + 1, arcs), f"series-parallel-m{arcs}-k{scenarios}-s{seed}"
    return ConsistentFlow(
        network, rng.integers(0, 10, arcs), balances, capacity=capacity, fixed=rng.random(arcs) < fixed, name=name
    )


def transport(nodes: int = 100, scenarios: int = 5, *, contracted: float = 0.25, seed: int = 0) -> ConsistentFlow:
    """Depots and customers on a random road map. A share of the roads has a contracted arc at half the price.

    The roads themselves are unlimited, so there is always a solution. A customer's demand varies around a level.

    Parameters
    ----------
    nodes, scenarios
        How many there are.
    contracted
        The share of the roads that have a contracted arc.
    seed
        The same seed gives the same instance.

    Examples
    --------
    >>> import rnd
    >>> rnd.consistent.transport(30, 4).balances.shape
    (4, 30)
    """
    check_count("nodes", nodes, 2)
    check_count("scenarios", scenarios)
    check_range("contracted", contracted, 0, 1)
    check_count("seed", seed, 0)
    check_size(nodes, 16 * nodes, scenarios)
    rng = np.random.default_rng(seed)
    points, pairs, length = geometric_graph(nodes, 2, rng)
    roads, length = np.r_[pairs, pairs[:, ::-1]], np.tile(length, 2)
    chosen = np.flatnonzero(rng.random(len(roads)) < contracted)
    depots = max(nodes // 10, 1)
    level = rng.integers(2, 12, nodes - depots) * (rng.random(nodes - depots) < 0.6)
    demand = np.rint(level * rng.uniform(0.4, 1.6, (scenarios, nodes - depots))).astype(np.int64)
    supply = rng.multinomial(demand.sum(axis=1), np.full(depots, 1 / depots))
    return ConsistentFlow(
        Network(np.r_[roads, roads[chosen]].tolist(), range(nodes), points),
        np.r_[length, np.ceil(length[chosen] / 2)],
        np.c_[supply, -demand],
        capacity=np.r_[np.full(len(roads), np.inf), rng.integers(5, 30, len(chosen))],
        fixed=np.arange(len(roads) + len(chosen)) >= len(roads),
        name=f"transport-n{nodes}-k{scenarios}-s{seed}",
    )


def partition(count: int = 8, *, numbers: Sequence[int] | None = None, seed: int = 0) -> ConsistentFlow:
    """Theorem 3's reduction: the optimum is 1.5 times the sum exactly if the numbers split into two equal halves.

    Parameters
    ----------
    count
        How many random numbers to draw.
    numbers
        To use in their place.
    seed
        The same seed gives the same instance.

    Examples
    --------
    >>> import rnd
    >>> rnd.solve(rnd.consistent.partition(numbers=[1, 2, 3])).objective
    9
    """
    check_count("count", count)
    check_count("seed", seed, 0)
    check_size(count, 3 * count, 20)
    sizes = (
        np.random.default_rng(seed).integers(1, 50, count)
        if numbers is None
        else whole_numbers(numbers, None, "numbers[{}]")
    )
    if not (last := len(sizes)):
        raise InputError("numbers: expected at least one")
    network = Network([(node, node + 1) for node in range(last) for _ in range(3)] + [(last, last + 1)])
    cost, fixed = [*np.outer(sizes, [2, 1, 0]).ravel(), sizes.sum()], [False, True, False] * last + [False]
    return ConsistentFlow(
        network, cost, [{0: 2, last: -2}, {0: 1, last + 1: -1}], capacity=1, fixed=fixed, name=f"partition-n{last}"
    )


def sat(variables: int = 6, *, literals: Sequence[int] | None = None, seed: int = 0) -> ConsistentFlow:
    """Theorem 1's reduction: feasible exactly if a (3,B2)-SAT formula can be satisfied.

    Parameters
    ----------
    variables
        Of a random formula: a multiple of 3.
    literals
        The clauses of another, three at a time, with i for a variable and −i for its negation. Each occurs twice.
    seed
        The same seed gives the same instance.

    Examples
    --------
    >>> import rnd
    >>> rnd.solve(rnd.consistent.sat(3)).status
    'optimal'
    """
    check_count("variables", variables)
    check_count("seed", seed, 0)
    check_size(9 * variables, 22 * variables, 20)
    if literals is None:
        literals = (
            np.random.default_rng(seed).permutation([*range(-variables, 0), *range(1, variables + 1)] * 2).tolist()
        )
    listed = whole_numbers(literals, None, "literals[{}]", signed=True).tolist()
    count, clauses = len(listed) // 4, len(listed) // 3
    if not count or count % 3 or Counter(listed) != dict.fromkeys([*range(-count, 0), *range(1, count + 1)], 2):
        raise InputError("variables: (3,B2)-SAT needs a multiple of 3 variables, each twice plain and twice negated")
    edges, fixed = [], []
    for literal in sorted(set(listed)):
        path = [f"v{abs(literal)}", *(f"w{literal}.{step}" for step in range(1, 5)), f"v{abs(literal) + 1}"]
        homes = [f"u{position // 3 + 1}" for position, other in enumerate(listed) if other == literal]
        extra = [
            ("v1", path[1]),
            ("v1", path[3]),
            (path[2], "t"),
            (path[4], "t"),
            (path[2], homes[0]),
            (path[4], homes[1]),
        ]
        edges += [*itertools.pairwise(path), *extra]
        fixed += [False, True, False, True] + [False] * 7
    second = {"v1": 2 * count, "t": clauses - 2 * count} | {f"u{clause + 1}": -1 for clause in range(clauses)}
    return ConsistentFlow(
        Network(edges), 0, [{"v1": 1, f"v{count + 1}": -1}, second], capacity=1, fixed=fixed, name=f"sat-n{count}"
    )
