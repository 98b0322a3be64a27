"""The families of the design paper, in its own model."""

import numpy as np

from rnd.base.arguments import check_count, check_range, check_size
from rnd.design.problem import Design
from rnd.errors import InputError
from rnd.graphs.geometric import geometric_graph
from rnd.network import Network


def geometric(
    nodes: int = 500, scenarios: int = 10, terminals: float = 0.25, *, alpha: float = 2.0, seed: int = 0
) -> Design:
    """Random points in the unit square, with ±1 balances (the paper's Section 5).

    An edge costs 1000 × its length, rounded and at least 1. If there are several components, each is joined to the rest
    by its shortest link.

    Parameters
    ----------
    nodes, scenarios
        How many there are.
    terminals
        The share of the nodes that give or take in a scenario, rounded down to an even number. Half do each.
    alpha
        Points nearer than alpha / √nodes are joined.
    seed
        The same seed gives the same instance.

    Examples
    --------
    >>> import rnd
    >>> rnd.design.geometric(100, 5, terminals=0.5).balances.shape
    (5, 100)
    """
    check_count("nodes", nodes, 2)
    check_count("scenarios", scenarios)
    check_range("terminals", terminals, 0, 1, above=True)
    check_range("alpha", alpha, 0, 1000, above=True)
    check_count("seed", seed, 0)
    check_size(nodes, int(min(np.pi * alpha**2, nodes) * nodes / 2), scenarios)
    rng = np.random.default_rng(seed)
    points, pairs, cost = geometric_graph(nodes, alpha, rng)
    half = max(int(terminals * nodes + 1e-9) // 2, 1)
    pattern = np.repeat([1, -1, 0], [half, half, nodes - 2 * half])
    return Design(
        Network._of(range(nodes), pairs[:, 0], pairs[:, 1], points),
        cost,
        [rng.permutation(pattern) for _ in range(scenarios)],
        name=f"geometric-n{nodes}-k{scenarios}-t{100 * terminals:g}-s{seed}",
    )


def hypercube(dimension: int = 4, demand: int = 1) -> Design:
    """H(d, r): unit costs, and a scenario that sends r between each pair of opposite corners.

    Parameters
    ----------
    dimension
        d, up to 12.
    demand
        r.

    Examples
    --------
    >>> import rnd
    >>> rnd.solve(rnd.design.hypercube(3, 2)).objective
    8
    """
    check_count("dimension", dimension)
    check_count("demand", demand)
    if dimension > 12:
        raise InputError(f"dimension: at most 12, got {dimension}")
    corners = 2**dimension
    edges = [(v, v | 1 << bit) for v in range(corners) for bit in range(dimension) if not v >> bit & 1]
    balances = [{v: demand, corners - 1 - v: -demand} for v in range(corners // 2)]
    return Design(Network(edges, range(corners)), 1, balances, name=f"hypercube-d{dimension}-r{demand}")
