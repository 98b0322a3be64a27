"""Small random designs with uncertainty sets, and the same with every corner of each set listed."""

import itertools
from dataclasses import replace

import numpy as np

import rnd
from tests.design.plan_oracle import random_plan


def random_sets(seed, *, nodes=5, edges=8, features=None):
    """One or two scenarios. Most are budgeted, with several plants and perhaps supply that must run, or ranges."""
    plain = random_plan(seed, nodes=nodes, edges=edges, features=features, scenarios=1 + (seed % 4 == 3))
    rng, count = np.random.default_rng([seed, 1]), len(plain.balances)
    grain = 10 if plain._scale > 1 else 1

    def amounts(most, chance):
        return rng.integers(1, most * grain + 1, nodes) / grain * (rng.random(nodes) < chance)

    balances, supply, deviation, budget, ranges = [], [], [], [], []
    for q in range(count):
        kind = rng.choice(["budget", "budget", "range", "listed"][: 3 + (q > 0)])
        balance, is_ranged = np.array(plain.balances[q], dtype=float), rng.permutation(nodes) < rng.integers(2, 5)
        ends = np.column_stack([balance - amounts(2, 0.8), balance + amounts(2, 0.8)]) * is_ranged[:, None]
        ends[is_ranged.argmax(), 1] += max(-balance.sum(), 0) + 1
        more = amounts(2, 0.6) + (np.arange(nodes) == rng.integers(nodes))
        balances.append(balance * ~is_ranged if kind == "range" else balance)
        supply.append(None if kind == "range" else (plain._supply[q] + amounts(6, 0.5)).round(1))
        deviation.append(more.round(1) if kind == "budget" else None)
        budget.append([0, 1, 1, 2, 2, 3, None][rng.integers(7)] if kind == "budget" else None)
        ranges.append(ends.round(1) if kind == "range" else None)
    outages = [rng.choice(edges, rng.integers(2)).tolist() for _ in range(count)] if seed % 5 == 2 else None
    deviation = deviation if any(own is not None for own in deviation) else None
    sets = {"deviation": deviation, "budget": budget, "range": ranges}
    return replace(plain, balances=balances, supply=supply, outages=outages, **sets)


def corners_of(problem, q):
    """A deviation is more demand, which the node's own supply can meet like any other."""
    balance = np.array(problem.balances[q], dtype=float)
    if problem.range is not None and problem.range[q].any():
        ends, found = problem.range[q] + balance[:, None], set()
        for free in range(len(balance)):
            for choice in itertools.product(*(set(pair) for pair in np.delete(ends, free, axis=0).tolist())):
                if ends[free, 0] - 1e-9 <= -sum(choice) <= ends[free, 1] + 1e-9:
                    found.add(tuple(np.insert(choice, free, -sum(choice)).round(6)))
        return sorted(found)
    more = np.zeros(len(balance)) if problem.deviation is None else problem.deviation[q]
    budget = len(balance) if problem.budget is None or problem.budget[q] is None else problem.budget[q]
    groups = (group for size in range(budget + 1) for group in itertools.combinations(np.flatnonzero(more), size))
    return [(balance - more * np.isin(np.arange(len(more)), group)).round(6) for group in groups]


def with_corners(problem, scenarios=None):
    listed = [(q, corner) for q in scenarios or range(len(problem.balances)) for corner in corners_of(problem, q)]
    fields = {key: getattr(problem, key) for key in ("existing", "limit", "modules", "fixed_cost", "directed")}
    return rnd.Design(
        problem.network,
        problem.cost,
        [corner for _, corner in listed],
        supply=[problem._supply[q] for q, _ in listed],
        outages=problem.outages and [problem.outages[q] for q, _ in listed],
        **fields,
    )
