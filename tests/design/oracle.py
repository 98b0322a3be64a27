"""Small random designs, and their optima by listing every capacity vector against every cut."""

import itertools
import math

import numpy as np

import rnd


def random_design(seed, *, nodes=5, edges=7, plain=False):
    """With parallel edges, loops, free and fractional costs, existing units and limits, unless `plain`."""
    rng = np.random.default_rng(seed)
    pairs = [(v, int(rng.integers(v))) for v in range(1, nodes)] if plain or seed % 3 else []
    pairs += rng.integers(nodes, size=(edges - len(pairs), 2)).tolist()
    balances = np.zeros((rng.integers(2, 5), nodes), dtype=int)
    for balance in balances:
        for _ in range(rng.integers(1, 4)):
            source, sink = rng.choice(nodes, 2, replace=False)
            balance[source] += 1
            balance[sink] -= 1
    network = rnd.Network(pairs, range(nodes))
    if plain:
        return rnd.Design(network, rng.integers(5, 10, edges), balances)
    cost = rng.integers(0, 9, edges) * (0.37 if seed % 2 else 1)
    limit = [None if rng.random() < 0.7 else int(rng.integers(3)) for _ in pairs]
    return rnd.Design(network, cost, balances, existing=rng.random(edges) // 0.8, limit=limit)


def feasible_capacities(problem):
    """Every vector of up to 3 new units an edge that lets every cut carry its balance (Gale's theorem)."""
    network = problem.network
    sides = np.array(list(itertools.product([0, 1], repeat=network.node_count)))
    crosses = sides[:, network.tail] != sides[:, network.head]
    need = np.abs(sides @ problem.balances.T).max(axis=1)
    counts = [int(min(limit, 3)) + 1 for limit in problem.limit]
    vectors = np.indices(counts).reshape(len(counts), math.prod(counts)).T
    return vectors[((vectors + problem.existing).astype(float) @ crosses.T >= need).all(axis=1)]


def optimum(problem):
    vectors = feasible_capacities(problem)
    return (vectors @ problem.cost).min() if len(vectors) else None
