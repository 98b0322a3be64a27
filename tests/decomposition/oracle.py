"""Small random decompositions, and their optima by listing every weighting of every path."""

import dataclasses
import itertools

import numpy as np

import rnd


def paths_of(problem):
    network = problem.network
    sources, sinks = problem._ends
    found, open_paths = [], [(edge,) for edge in range(network.edge_count) if network.tail[edge] in sources]
    while open_paths:
        path = open_paths.pop()
        found += [path] * (network.head[path[-1]] in sinks)
        open_paths += [(*path, int(edge)) for edge in np.flatnonzero(network.tail == network.head[path[-1]])]
    return found


def uses_of(problem):
    paths = paths_of(problem)
    return np.array([[edge in path for edge in range(problem.network.edge_count)] for path in paths], dtype=int)


def random_decomposition(seed, robustness, *, scenarios=3, exact=False):
    """At most 7 paths and bounds of at most 4, with several sources, chains and parallel edges."""
    rng = np.random.default_rng(seed)
    while True:
        network = rnd.Network([sorted(rng.choice(6, 2, replace=False).tolist()) for _ in range(8)])
        ends = {"source": list(dict.fromkeys([min(network.nodes), network.nodes[0]]))} if seed % 5 == 0 else {}
        uses = uses_of(rnd.Decomposition(network, np.zeros(8), **ends))
        if not 4 <= len(uses) <= 7:
            continue
        flows = np.maximum(rng.integers(-1, 3, (1 if robustness == "strict" else scenarios, len(uses))), 0) @ uses
        if 0 < flows.max() <= 4:
            break
    lower = np.maximum(flows - rng.integers(0, 3, (scenarios, 8)) * (not exact), 0)
    upper = flows + rng.integers(0, 2, (scenarios, 8)) * (not exact)
    lower[0, 0] = upper[0, 0] = min(upper[0, 0] + 1, 4) if seed % 7 == 0 else flows[0, 0]
    path_cost, weight_cost = [(1, 0), (1, 1), (0, 1), (2.5, 0.5), (1, 3), (1, 1)][seed % 6]
    upper = None if seed % 4 == 0 and not exact else upper
    return rnd.Decomposition(
        network, lower, upper, path_cost=path_cost, weight_cost=weight_cost, robustness=robustness, **ends
    )


def constrained(problem, seed):
    """With some of: common subpaths, the scenarios' own, and bounds on nodes."""
    rng, paths, network, count = np.random.default_rng(seed), paths_of(problem), problem.network, len(problem.lower)
    likely = [path for path in paths if problem.lower[:, path].any(axis=0).all() and len(path) > 1] or paths

    def some_subpaths():
        chosen = [likely[rng.integers(len(likely))] for _ in range(rng.integers(1, 3))]
        return [np.sort(rng.permutation(path)[: rng.integers(2, 4)]).tolist() for path in chosen]

    changes = {"subpaths": some_subpaths()} if seed % 4 < 2 else {}
    if seed % 4 in (1, 2):
        changes["scenario_subpaths"] = [some_subpaths() if rng.random() < 0.5 else [] for _ in range(count)]
    if seed % 4 == 3 or seed % 3 == 0:
        sides = [
            np.array([np.bincount(end, row, network.node_count) for row in problem.lower])
            for end in (network.tail, network.head)
        ]
        through = np.minimum(np.maximum(*sides) + rng.integers(0, 2, network.node_count), 4)
        changes["node_lower"] = through * (rng.random(network.node_count) < 0.3)
        changes["node_upper"] = np.where(rng.random(network.node_count) < 0.3, through + 1, np.inf)
    return dataclasses.replace(problem, **changes)


def meets_constraints(problem, weights, scenarios):
    network, paths = problem.network, paths_of(problem)
    meets = np.ones(len(weights), dtype=bool)
    for q in scenarios:
        for subpath in problem.subpaths + (problem.scenario_subpaths[q] if problem.scenario_subpaths else ()):
            meets &= weights @ [set(subpath) <= set(path) for path in paths] > 0
        if problem.node_lower is not None:
            visited = [{*network.tail[list(path)], *network.head[list(path)]} for path in paths]
            load = weights @ [[node in nodes for node in range(network.node_count)] for nodes in visited]
            meets &= ((load >= problem.node_lower[q]) & (load <= problem.node_upper[q])).all(axis=1)
    return meets


def lightest_by_support(problem, lower, upper, scenarios=()):
    """For each subset of the paths, as a bit mask, the least weight of a routing within it."""
    uses = uses_of(problem)
    weights = np.indices((5,) * len(uses)).reshape(len(uses), -1).T
    loads = weights @ uses
    weights = weights[((loads >= lower) & (loads <= upper)).all(axis=1)]
    weights = weights[meets_constraints(problem, weights, scenarios)]
    least = np.full(2 ** len(uses), np.inf)
    np.minimum.at(least, (weights > 0) @ (1 << np.arange(len(uses))), weights.sum(axis=1))
    for bit, mask in itertools.product(range(len(uses)), range(len(least))):
        least[mask] = min(least[mask], least[mask & ~(1 << bit)])
    return least


def optimum(problem):
    scenarios = range(len(problem.lower))
    bounds = [(problem.lower[q], problem.upper[q], [q]) for q in scenarios]
    if problem.robustness == "strict":
        bounds = [(problem.lower.max(axis=0), problem.upper.min(axis=0), scenarios)]
    least = np.array([lightest_by_support(problem, *each) for each in bounds])
    sizes = np.bitwise_count(np.arange(least.shape[1])).astype(int)
    if problem.robustness == "less-adjustable":
        options = zip(sizes, least.max(axis=0), strict=True)
    else:
        options = [(size, least[:, sizes <= size].min(axis=1).max()) for size in set(sizes)]
    costs = [problem.path_cost * size + problem.weight_cost * weight for size, weight in options if weight < np.inf]
    return min(costs, default=None)
