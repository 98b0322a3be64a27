"""Small random designs with sites, and their optima by trying every purchase with an LP for each scenario."""

import itertools
import math

import numpy as np
from scipy.optimize import linprog

import rnd
from rnd.design import Site

MOST_PLANS = 400


def random_terms(rng, largest):
    """What an edge or a site sells, with few enough choices to try them all."""
    step = rng.choice([1, 1, 0.5])
    sizes = step * rng.choice(np.arange(2, largest + 1), rng.integers(3), replace=False)
    terms = {"modules": [(float(size), int(rng.integers(9))) for size in sizes], "cost": None}
    terms["limit"] = float(max(sizes, default=0) + rng.integers(3))
    if not len(sizes):
        terms |= {"cost": rng.choice([0, 1, 2.5, 4]), "limit": int(rng.integers(4))}
    terms |= {"existing": rng.choice([0, 0, 0, 1.5, 4]), "fixed_cost": rng.choice([0, 0, 3, 11])}
    return terms | {"flow_cost": rng.choice([0, 0, 0.1, 1, 3])}


def random_operation(seed, nodes=4, edges=4, sites=2, scenarios=None):
    rng = np.random.default_rng(seed)
    count = scenarios or int(rng.integers(1, 4))
    pairs = [(node, int(rng.integers(node))) for node in range(1, nodes)]
    pairs += [tuple(rng.choice(nodes, 2).tolist()) for _ in range(edges - len(pairs))]
    wires, plants = [random_terms(rng, 7) for _ in pairs], [random_terms(rng, 9) for _ in range(sites)]
    takes, failures = rng.random() < 0.25, int(rng.random() < 0.15)
    balances = -rng.choice([0, 0, 0.5, 1, 2], (count, nodes))
    balances[:, 0] += takes * rng.integers(5, size=count)
    price = [None, 6, dict(enumerate(rng.integers(12, size=nodes // 2 + 1).tolist()))][rng.integers(3) * (not failures)]
    return rnd.Design(
        rnd.Network(pairs, range(nodes)),
        balances=balances,
        **{key: [terms[key] for terms in wires] for key in wires[0]},
        directed=rng.random(len(pairs)) < 0.15,
        sites=[
            Site(f"s{i}", int(rng.integers(nodes)), takes=takes and i == 1, **terms) for i, terms in enumerate(plants)
        ],
        availability=rng.choice([1, 1, 1, 0, 0.5, 0.75, 1 / 3][: 6 + (seed % 4 == 0)], (count, sites)),
        supply=rng.choice([0, 0, 0, 1, 2.5], (count, nodes)) if rng.random() < 0.4 else None,
        weight=rng.choice([0, 0.5, 1, 4], count),
        shortfall_cost=price,
        outages=[[int(rng.integers(len(pairs)))] * (rng.random() < 0.15) for _ in range(count)],
        failures=failures,
        safe=rng.random(len(pairs)) < 0.6,
    )


def choices(existing, limit, cost, modules, fixed_cost):
    """The least cost of each total capacity that no larger one matches."""
    items, found = [*(module[:2] for module in modules), *[(1, cost)] * bool(cost is not None and cost < math.inf)], {}
    for counts in itertools.product(*(range(int(limit // size) + 1) for size, _ in items)):
        new = sum(count * size for count, (size, _) in zip(counts, items, strict=True))
        spend = sum(count * price for count, (_, price) in zip(counts, items, strict=True)) + fixed_cost * (new > 0)
        if new <= limit:
            found[existing + new] = min(spend, found.get(existing + new, math.inf))
    return [(total, spend) for total, spend in found.items() if all(found[t] > spend for t in found if t > total)]


def running_cost(problem, capacity, sites):
    """Infinity if some scenario cannot be served, or not after some failure."""
    network, count = problem.network, problem.network.node_count
    gives = np.zeros((count, len(sites)))
    for i, site in enumerate(problem.sites or ()):
        gives[network.index(site.node), i] = -1 if site.takes else 1
    ends, total = network.incidence().toarray(), 0
    penalty = np.full(count, np.inf) if problem.shortfall_cost is None else problem.shortfall_cost
    unit_cost = np.zeros(len(capacity)) if problem.flow_cost is None else problem.flow_cost
    cost = np.r_[
        unit_cost,
        unit_cost,
        [site.flow_cost for site in problem.sites or ()],
        np.nan_to_num(penalty, posinf=0),
        [0] * count,
    ]
    matrix = np.hstack([ends, -ends, -gives, -np.eye(count), -np.eye(count)])
    two_way = True if problem.directed is None else ~problem.directed
    failing = [
        e for e in range(len(capacity)) if problem.failures and not (problem.safe is not None and problem.safe[e])
    ]
    for q, balance in enumerate(problem.balances):
        shares = 1 if problem.availability is None else problem.availability[q]
        supply = np.zeros(count) if problem.supply is None else problem.supply[q]
        for failed in [[], *([edge] for edge in failing)]:
            room = np.array(capacity, dtype=float)
            room[[*failed, *(problem.outages[q] if problem.outages else ())]] = 0
            most = np.r_[
                room,
                room * two_way,
                np.round(shares * np.array(sites), 6),
                np.maximum(-balance, 0) * np.isfinite(penalty),
                supply,
            ]
            found = linprog(cost, A_eq=matrix, b_eq=balance, bounds=np.c_[0 * most, most])
            if not found.success:
                return math.inf
            total += 0 if failed else found.fun * (1 if problem.weight is None else problem.weight[q])
    return total


def optimum(problem):
    """Infinity if there is none, and None if there are too many plans. More capacity never costs more to run."""
    edges = problem.network.edge_count
    fixed = np.zeros(edges) if problem.fixed_cost is None else problem.fixed_cost
    terms = zip(problem.existing, problem.limit, problem.cost, problem.modules or [()] * edges, fixed, strict=True)
    menus = [choices(*one) for one in terms]
    menus += [choices(s.existing, s.limit, s.cost, s.modules, s.fixed_cost) for s in problem.sites or ()]
    if math.prod(map(len, menus)) > MOST_PLANS:
        return None

    def running(plan):
        totals = [total for total, _ in plan]
        return running_cost(problem, totals[:edges], totals[edges:])

    least, best = running([max(menu) for menu in menus]), math.inf
    for plan in sorted(itertools.product(*menus), key=lambda plan: sum(spend for _, spend in plan)):
        if (building := sum(spend for _, spend in plan)) + least >= best:
            break
        best = min(best, building + running(plan))
    return best
