"""Small random grids, and their optima by trying every plan, with each circuit on its own in an LP."""

import itertools
import math
from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

import rnd
from rnd.design import Module, Site

MOST_PLANS = 150


def random_grid(seed):
    rng = np.random.default_rng(seed)
    nodes, count = int(rng.integers(3, 6)), int(rng.integers(1, 3))
    pairs = [tuple(rng.choice(nodes, 2, replace=rng.random() < 0.1).tolist()) for _ in range(nodes + rng.integers(3))]
    is_link, failures, is_operated = rng.random(len(pairs)) < 0.15, int(rng.random() < 0.25), rng.random() < 0.35
    existing = rng.choice([0, 0, 2, 4, 6.5], len(pairs))

    def reactance(edge):
        return None if is_link[edge] else float(rng.choice([0.1, 0.4, 1, 3]))

    modules = [
        [
            Module(size, int(rng.integers(9)), None, reactance(e))
            for size in rng.choice([2, 5, 9], rng.integers(3), False)
        ]
        for e in range(len(pairs))
    ]
    balances = -rng.choice([0, 1, 2.5, 4], (count, nodes))
    balances[:, 0] = -balances[:, 1:].sum(axis=1) * (is_fixed := rng.random() < 0.4)
    second_stage = {
        "sites": [Site("plant", 1, modules=[(4, 3)], limit=4, flow_cost=0.5), Site("pump", 2, 1, takes=True)],
        "availability": [[share, 1] for share in rng.choice([1, 0.5], count)],
        "flow_cost": rng.choice([0, 0, 0.3], len(pairs)),
        "shortfall_cost": None if failures or rng.random() < 0.5 else 4,
        "weight": rng.choice([0, 1, 2], count),
    }
    return rnd.Design(
        rnd.Network(pairs, range(nodes)),
        [2 if link else None for link in is_link],
        balances,
        supply=None if is_fixed else rng.choice([0, 0, 5, 20], (count, nodes)),
        existing=existing,
        limit=[
            max((m.capacity for m in offer), default=int(link)) if not link else 2
            for offer, link in zip(modules, is_link, strict=True)
        ],
        modules=modules,
        fixed_cost=rng.choice([0, 0, 3], len(pairs)),
        reactance=[reactance(edge) if existing[edge] else None for edge in range(len(pairs))],
        directed=is_link & (rng.random(len(pairs)) < 0.3),
        outages=[[int(rng.integers(len(pairs)))] * (rng.random() < 0.2) for _ in range(count)],
        failures=failures,
        safe=rng.random(len(pairs)) < 0.4,
        power_flow=True,
        **second_stage if is_operated else {},
    )


def real_grid(seed):
    """A random grid in which generators have minimum outputs, and some fixed lines are special."""
    problem, rng = random_grid(seed), np.random.default_rng([seed, 1])
    edges, nodes = problem.network.edge_count, problem.network.node_count
    own = np.full(edges, np.inf) if problem.reactance is None else problem.reactance
    is_fixed = np.isfinite(own) & (rng.random(edges) < 0.7)
    must_run = rng.choice([0, 0, 0.5, 1], nodes) * (problem.supply is not None) * (problem.balances.sum(1).max() < -5)

    def some(*values):
        return [values[rng.integers(len(values))] if flag else None for flag in is_fixed]

    return replace(
        problem,
        balances=problem.balances + must_run,
        existing=problem.existing * (1 + is_fixed),
        limit=problem.limit * ~is_fixed,
        reactance=own * [1 if factor is None else factor for factor in some(1, 1, 0, -0.3, -1)],
        phase_shift=some(0, 0, 0.4, -1.5),
        angle_min=some(None, None, -0.5, 0),
        angle_max=some(None, None, 1),
        must_run=must_run,
        must_run_cost=rng.choice([0, 1.5]),
    )


def menu(cost, modules, limit, fixed):
    """Each choice, as its cost and its circuits."""
    items = [*modules, *[Module(1, cost)] * bool(cost is not None and cost < math.inf)]
    for counts in itertools.product(*(range(int(limit // item.capacity) + 1) for item in items)):
        bought = [item for count, item in zip(counts, items, strict=True) for _ in range(count)]
        if sum(item.capacity for item in bought) <= limit:
            yield sum(item.cost for item in bought) + fixed * bool(bought), bought


def plans(problem):
    edges = problem.network.edge_count
    fixed = np.zeros(edges) if problem.fixed_cost is None else problem.fixed_cost
    terms = [*zip(problem.cost, problem.modules or [()] * edges, problem.limit, fixed, strict=True)]
    terms += [(site.cost, site.modules, site.limit or 0, site.fixed_cost) for site in problem.sites or ()]
    menus = [list(menu(*one)) for one in terms]
    return list(itertools.product(*menus)) if math.prod(map(len, menus)) <= MOST_PLANS else None


def dispatch_cost(problem, plan, q, failed=None):
    network, nodes = problem.network, problem.network.node_count
    columns, laws = [], []

    def add(source, target, most, cost=0):
        gives = np.zeros(nodes + 1)
        gives[source] += 1
        gives[target] -= 1
        columns.append((gives[:-1], most, cost))

    for edge, (tail, head) in enumerate(zip(network.tail, network.head, strict=True)):
        own = None if problem.reactance is None or problem.reactance[edge] == math.inf else problem.reactance[edge]
        circuits = [Module(problem.existing[edge], 0, None, own)] * bool(problem.existing[edge]) + plan[edge][1]
        for circuit in (
            circuits if edge != failed and edge not in (problem.outages[q] if problem.outages else ()) else ()
        ):
            unit_cost = 0 if problem.flow_cost is None else problem.flow_cost[edge]
            is_law = circuit.reactance is not None and (tail != head or circuit.reactance > 0)
            laws += [(len(columns), tail, head, circuit.reactance, edge)] * bool(is_law)
            add(tail, head, circuit.capacity, unit_cost)
            add(head, tail, circuit.capacity * (problem.directed is None or not problem.directed[edge]), unit_cost)
    for i, (site, (_, bought)) in enumerate(zip(problem.sites or (), plan[network.edge_count :], strict=True)):
        share = 1 if problem.availability is None else problem.availability[q, i]
        ends = (site.node, nodes) if site.takes else (nodes, site.node)
        add(*ends, share * (site.existing + sum(item.capacity for item in bought)), site.flow_cost)
    for node in range(nodes):
        add(nodes, node, 0 if problem.supply is None else problem.supply[q, node])
        if failed is not None and problem.must_run is not None:
            add(node, nodes, problem.must_run[node])
        if problem.shortfall_cost is not None:
            add(nodes, node, max(-problem.balances[q, node], 0), problem.shortfall_cost[node])
    matrix = np.zeros((nodes + len(laws), len(columns) + nodes))
    matrix[:nodes, : len(columns)] = np.array([gives for gives, *_ in columns]).T
    for row, (column, tail, head, reactance, _) in zip(matrix[nodes:], laws, strict=True):
        row[column], row[column + 1] = reactance, -reactance
        row[len(columns) + tail] -= 1
        row[len(columns) + head] += 1
    bounds = [(0, most) for _, most, _ in columns] + [(None, None)] * nodes
    cost = [cost for *_, cost in columns] + [0] * nodes
    shifts, limits = [], [(np.zeros(len(cost)), 0)]
    for row, (_, tail, head, _, edge) in zip(matrix[nodes:], laws, strict=True):
        shifts.append(0 if problem.phase_shift is None or tail == head else -problem.phase_shift[edge])
        for sign, angles in ((1, problem.angle_min), (-1, problem.angle_max)):
            if angles is not None and np.isfinite(angles[edge]) and tail != head:
                limits.append((sign * np.r_[np.zeros(len(columns)), row[len(columns) :]], -sign * angles[edge]))
    rows, most = zip(*limits, strict=True)
    found = linprog(cost, np.array(rows), most, matrix, np.r_[problem.balances[q], shifts], bounds)
    return found.fun + (problem.must_run_cost or 0) if found.success else math.inf


def total_cost(problem, plan):
    total = sum(spend for spend, _ in plan)
    failing = [
        e for e in range(problem.network.edge_count * problem.failures) if problem.safe is None or not problem.safe[e]
    ]
    for q in range(len(problem.balances)):
        running = dispatch_cost(problem, plan, q)
        if running == math.inf or any(dispatch_cost(problem, plan, q, edge) == math.inf for edge in failing):
            return math.inf
        total += running * (1 if problem.weight is None else problem.weight[q])
    return total


def optimum(problem):
    """Infinity if there is none, and None if there are too many plans."""
    if (every := plans(problem)) is None:
        return None
    best = math.inf
    for plan in sorted(every, key=lambda plan: sum(spend for spend, _ in plan)):
        if sum(spend for spend, _ in plan) < best:
            best = min(best, total_cost(problem, plan))
    return best


def as_solution(problem, plan):
    offers = [*(problem.modules or [()] * problem.network.edge_count), *(site.modules for site in problem.sites or ())]
    sizes, edges = [sum(item.capacity for item in bought) for _, bought in plan], problem.network.edge_count
    counts = [
        [sum(item is module for item in bought) for module in offer]
        for offer, (_, bought) in zip(offers, plan, strict=True)
    ]
    at_sites = {"site_capacity": sizes[edges:], "site_modules": counts[edges:]} if problem.sites else {}
    return rnd.design.DesignSolution(sizes[:edges], modules=counts[:edges], **at_sites)
