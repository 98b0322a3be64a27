"""Small random designs with planners' fields, and their optima by listing every purchase against every cut."""

import itertools
import math

import numpy as np

import rnd

FEATURES = ("modules", "fixed", "directed", "fractions", "supply", "existing", "limit")


def random_plan(seed, *, nodes=4, edges=6, features=None, scenarios=None, protected=False):
    """With a random mix of the features, unless they are given. A protected plan starts from a ring."""
    rng = np.random.default_rng(seed)
    has = {name for name in FEATURES if rng.random() < 0.55} if features is None else set(features)
    grain = 10 if "fractions" in has else 1

    def amounts(low, high, size=None):
        return rng.integers(low * grain, high * grain + 1, size) / grain

    pairs = [(v, int(rng.integers(v)))[:: rng.choice([1, -1])] for v in range(1, nodes)]
    if protected:
        pairs = [(v, (v + 1) % nodes)[:: rng.choice([1, -1])] for v in range(nodes)]
    pairs += rng.integers(nodes, size=(edges - len(pairs), 2)).tolist()
    balances = np.zeros((scenarios or rng.integers(1, 4), nodes))
    supply = np.zeros_like(balances)
    for balance, most in zip(balances, supply, strict=True):
        for _ in range(rng.integers(1, 4)):
            (source, sink), amount = rng.choice(nodes, 2, replace=False), amounts(0, 2) or 1
            balance[sink] -= amount
            if "supply" in has and rng.random() < 0.8:
                most[source] += amount
                most[rng.integers(nodes)] += amounts(0, 2)
            else:
                balance[source] += amount
    cost, fields = (rng.integers(0, 9, edges) * (0.37 if seed % 3 == 1 else 1)).tolist(), {}
    if "modules" in has:
        fields["modules"] = [
            [(amounts(1, 4), int(rng.integers(12))) for _ in range(rng.integers(3))] for _ in range(edges)
        ]
        cost = [None if own and rng.random() < 0.7 else c for c, own in zip(cost, fields["modules"], strict=True)]
    if "fixed" in has:
        fields["fixed_cost"] = rng.integers(0, 20, edges) * (rng.random(edges) < 0.85)
    if "directed" in has:
        fields["directed"] = rng.random(edges) < 0.35
    if "supply" in has:
        fields["supply"] = supply.round(1)
    if "existing" in has:
        fields["existing"] = amounts(0, 2, edges) * (rng.random(edges) < 0.3)
    if "limit" in has:
        fields["limit"] = [None if rng.random() < 0.6 else amounts(0, 5) for _ in range(edges)]
    if protected:
        fields["failures"] = int(rng.random() < 0.8)
        fields["safe"] = rng.random(edges) < rng.choice([0, 0.4])
        if not fields["failures"] or rng.random() < 0.3:
            fields["outages"] = [rng.choice(edges, rng.integers(q == 0, 2)).tolist() for q in range(len(balances))]
    return rnd.Design(rnd.Network(pairs, range(nodes)), cost, balances.round(1), **fields)


def tenths(amounts):
    return np.rint(np.asarray(amounts) * 10).astype(int)


def purchases(problem, edge, most):
    """The least cost of each new capacity, in tenths, until one holds `most`. Dearer small ones are left out."""
    items = [(int(tenths(size)), price) for size, price, _ in (problem.modules[edge] if problem.modules else ())]
    items += [(10, problem.cost[edge])] * math.isfinite(problem.cost[edge])
    end = int(min(most + max([size for size, _ in items], default=0), problem.limit[edge] * 10 + 1e-9))
    least = {0: 0.0}
    for capacity in range(1, end + 1):
        if ways := [least[capacity - size] + price for size, price in items if capacity - size in least]:
            least[capacity] = min(ways)
    fixed = 0 if problem.fixed_cost is None else problem.fixed_cost[edge]
    costs = {capacity: cost + fixed * (capacity > 0) for capacity, cost in least.items()}
    return [
        (capacity, cost)
        for capacity, cost in costs.items()
        if not any(min(other, most) >= min(capacity, most) and (price, -other) < (cost, -capacity)
                   for other, price in costs.items())
    ]  # fmt: skip


def shortfalls(problem, capacities, scenario, failed=None):
    """Hoffman's theorem: each set must send what it gives, and receive what its supply cannot make up."""
    network = problem.network
    sides = np.array(list(itertools.product([0, 1], repeat=network.node_count)))
    two_way = np.ones(network.edge_count, dtype=bool) if problem.directed is None else ~problem.directed
    leaving, entering = (sides[:, network.tail] - sides[:, network.head] == way for way in (1, -1))
    least = tenths(problem.balances[scenario])
    most = least if problem.supply is None else least + tenths(problem.supply[scenario])
    total = (capacities + tenths(problem.existing)).astype(float)  # exact, and far quicker to multiply
    total[:, [*(problem.outages[scenario] if problem.outages else ()), *[failed] * (failed is not None)]] = 0
    unsent = sides @ least - total @ (leaving | entering & two_way).T
    unreceived = -sides @ most - total @ (entering | leaving & two_way).T
    return np.maximum(unsent, unreceived).max(axis=1).astype(int)


def failing_edges(problem):
    return [
        e for e in range(problem.network.edge_count * problem.failures) if problem.safe is None or not problem.safe[e]
    ]


def fits(problem, capacities):
    fitting = np.ones(len(capacities), dtype=bool)
    for scenario, failed in itertools.product(range(len(problem.balances)), [None, *failing_edges(problem)]):
        fitting[fitting] = shortfalls(problem, capacities[fitting], scenario, failed) <= 0
    return fitting


def feasible_plans(problem):
    """The new capacities, in tenths, of every plan that routes all scenarios; and their costs."""
    most = tenths(np.maximum(-problem.balances, 0).sum(axis=1).max())
    choices = [np.array(purchases(problem, edge, most)) for edge in range(problem.network.edge_count)]
    picks = np.indices([len(own) for own in choices]).reshape(len(choices), -1)
    capacities, costs = np.array([own[pick] for own, pick in zip(choices, picks, strict=True)]).T
    feasible = fits(problem, capacities)
    return capacities[feasible].astype(int), costs[feasible].sum(axis=1)


def plan_optimum(problem):
    costs = feasible_plans(problem)[1]
    return costs.min() if len(costs) else None
