"""Random problems with traffic, and their optima by a MIP with a commodity for each pair, which SciPy solves."""

import itertools
from collections import defaultdict

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, milp

import rnd

FEATURES = ("modules", "fixed", "limits", "directed", "duplex", "priced", "outages", "failures", "fractions")


def random_traffic(seed, nodes=5, edges=8, features=None):
    rng = np.random.default_rng(seed)
    has = {name for name in FEATURES if rng.random() < 0.35} if features is None else set(features)
    ends = [(v, (v + 1) % nodes) for v in range(nodes)]
    ends += [tuple(rng.choice(nodes, 2, replace=False).tolist()) for _ in range(edges - nodes)]
    pairs, unit = list(itertools.permutations(range(nodes), 2)), 0.25 if "fractions" in has else 1
    traffic = [
        {pairs[at]: unit * int(rng.integers(1, 6)) for at in rng.choice(len(pairs), nodes - 1, replace=False)}
        for _ in range(1 if "failures" in has else 2)
    ]
    sold = [[(3, int(rng.integers(3, 9))), (7, int(rng.integers(8, 15)))] for _ in ends]
    return rnd.Design(
        rnd.Network(ends),
        None if "modules" in has else rng.integers(1, 9, edges),
        traffic=traffic,
        existing=rng.integers(0, 3, edges) * (rng.random(edges) < 0.3),
        modules=sold if "modules" in has else None,
        fixed_cost=rng.integers(0, 15, edges) if "fixed" in has else None,
        limit=rng.integers(2, 11, edges) if "limits" in has else None,
        directed=rng.random(edges) < 0.3 if "directed" in has else None,
        duplex=rng.random(edges) < 0.7 if "duplex" in has else None,
        flow_cost=rng.integers(0, 4, edges) if "priced" in has else None,
        weight=[0.5 + q for q in range(len(traffic))] if "priced" in has else None,
        outages=[[int(rng.integers(edges))]] + [[]] * (len(traffic) - 1) if "outages" in has else None,
        failures=int("failures" in has),
    )


def optimum(problem, capacity=None):
    """The least cost, or None. Given new capacities, it is that of running alone."""
    costs, uppers, integers, rows = [], [], [], []

    def variable(cost=0, upper=np.inf, integer=False):
        costs.append(cost), uppers.append(upper), integers.append(integer)
        return len(costs) - 1

    def column(values, default):
        return [default] * count if values is None else list(values)

    network, traffic, count = problem.network, problem.traffic, problem.network.edge_count
    bought, there = [{} for _ in range(count)], problem.existing + (0 if capacity is None else capacity)
    for edge in range(count if capacity is None else 0):
        items = [(module.capacity, module.cost) for module in column(problem.modules, ())[edge]]
        items += [(1, problem.cost[edge])] * bool(np.isfinite(problem.cost[edge]))
        bought[edge] = {variable(price, integer=True): size for size, price in items}
        opens = variable(column(problem.fixed_cost, 0)[edge], 1, True)
        rows.append((bought[edge] | {opens: -min(problem.limit[edge], 60)}, -np.inf, 0))
    for q, amounts in enumerate(traffic.amounts):
        for failed in [None, *range(count * problem.failures)]:
            out, loads = {failed, *(problem.outages[q] if problem.outages else ())}, defaultdict(dict)
            weight = 0 if failed is not None or problem.flow_cost is None else problem.weight[q]
            for pair in np.flatnonzero(amounts):
                balance = defaultdict(dict)
                for edge, way in itertools.product(set(range(count)) - out, (1, -1)):
                    if way == 1 or not column(problem.directed, False)[edge]:
                        flow = variable(weight * column(problem.flow_cost, 0)[edge])
                        balance[network.tail[edge]][flow], balance[network.head[edge]][flow] = way, -way
                        loads[edge, way * column(problem.duplex, False)[edge]][flow] = 1
                for node in range(network.node_count):
                    sent = amounts[pair] * (int(node == traffic.source[pair]) - int(node == traffic.target[pair]))
                    rows.append((balance[node], sent, sent))
            for (edge, _), flows in loads.items():
                rows.append((flows | {item: -size for item, size in bought[edge].items()}, -np.inf, there[edge]))
    entries = [(value, row, at) for row, (terms, _, _) in enumerate(rows) for at, value in terms.items()]
    values, *places = zip(*entries, strict=True)
    matrix = sp.csr_array((np.array(values, dtype=float), places), shape=(len(rows), len(costs)))
    constraints = LinearConstraint(matrix, [row[1] for row in rows], [row[2] for row in rows])
    found = milp(
        costs, constraints=constraints, integrality=integers, bounds=Bounds(0, uppers), options={"mip_rel_gap": 0}
    )
    return found.fun if found.success else None
