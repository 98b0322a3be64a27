"""All five problems against brute force in rational arithmetic, on numbers that floats and solvers get wrong."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import rnd
from rnd.base.arrays import rational_dot
from rnd.failure import FailureSolution, worst_case
from rnd.graphs.mincost import exact_reduced_costs, exactly_cheapest
from tests.design.oracle import feasible_capacities, random_design
from tests.design.plan_oracle import plan_optimum, random_plan
from tests.numbers import PRICES
from tests.seeds import seeds

pytestmark = pytest.mark.parametrize("style", list(PRICES)[1:])

ARCS = rnd.Network([(0, 1), (0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (2, 3)])
ROUTES = [(0, 4), (1, 4), (2, 5), (2, 6), (0, 3, 5), (0, 3, 6), (1, 3, 5), (1, 3, 6)]
USES = np.array([[edge in route for edge in range(7)] for route in ROUTES], dtype=int)


def prices(style, seed, *shape):
    rng = np.random.default_rng(seed)
    return np.array([PRICES[style](rng) for _ in range(np.prod(shape))], dtype=float).reshape(shape)


def flows(amount, capacity):
    found = np.unique([USES[list(routes)].sum(axis=0) for routes in itertools.product(range(8), repeat=amount)], axis=0)
    return found[(found <= capacity).all(axis=1)]


def assert_proves(problem, best, methods=("auto", "mip")):
    for method in methods:
        result = rnd.solve(problem, method=method, threads=1)
        assert result.status == ("infeasible" if best is None else "optimal")
        if best is not None:
            slack = Fraction(0 if isinstance(result.objective, int) else abs(best)) / 10**6
            assert abs(Fraction(rnd.verify(problem, result)) - Fraction(best)) <= slack
            assert result.bound <= Fraction(best) + slack / 10**6


def test_min_cost_flows_are_exact(style):
    for seed in seeds(15):
        cost, capacity = prices(style, seed, 7) * np.where(np.arange(7) == seed % 9, -1, 1), np.full(7, 2)
        answer = exactly_cheapest(ARCS.tail, ARCS.head, 0 * capacity, capacity, cost, np.array([3, 0, 0, -3]))
        assert rational_dot(cost, answer.flow) == min(rational_dot(cost, flow) for flow in flows(3, capacity))
        exact, divisor = exact_reduced_costs(ARCS.tail, ARCS.head, cost, answer)
        for given, true in zip(answer.reduced, exact, strict=True):
            assert given == true == 0 or 1 - 1e-13 < Fraction(given) / Fraction(int(true), divisor) <= 1


def test_design(style):
    for seed in seeds(9):
        problem = replace(random_design(seed), cost=prices(style, seed, 7))
        best = min((rational_dot(problem.cost, plan) for plan in feasible_capacities(problem)), default=None)
        assert_proves(problem, best, ("auto", "mip", "cut-set"))


def test_design_with_planners_fields(style):
    for seed in seeds(9):
        problem, table = random_plan(seed), prices(style, seed, 4, 6)
        offers = [
            [(module.capacity, table[2 + i, edge]) for i, module in enumerate(offer)]
            for edge, offer in enumerate(problem.modules or ())
        ]
        cost = np.where(np.isinf(problem.cost), np.inf, table[0])
        problem = replace(problem, cost=cost, fixed_cost=table[1], modules=offers)
        assert_proves(problem, plan_optimum(problem), ("auto", "mip", "cut-set"))


def test_design_with_large_amounts(style):
    """On a triangle with one scenario for each pair, an optimum has a closed form."""
    network = rnd.Network([(0, 1), (1, 2), (0, 2)])
    for seed in seeds(6):
        cost, amount = prices(style, seed, 3), 10**12 + seed
        problem = rnd.Design(network, cost, [{u: amount, v: -amount} for u, v in network.edges])
        half = (amount + 1) // 2
        plans = [*itertools.permutations([amount, amount, 0]), *itertools.permutations([half, half, amount - half])]
        assert_proves(problem, min(rational_dot(cost, np.array(plan)) for plan in plans))


@pytest.mark.parametrize("criterion", ["absolute", "regret"])
def test_minmax_flow(style, criterion):
    capacity = np.array([2, 3, 1, 3, 2, 1, 3])
    for seed in seeds(12):
        costs = prices(style, seed, 3, 7)
        table = np.array([[rational_dot(cost, flow) for cost in costs] for flow in flows(3, capacity)])
        best = (table - table.min(axis=0) * (criterion == "regret")).max(axis=1).min()
        assert_proves(rnd.MinMaxFlow(ARCS, costs, {0: 3, 3: -3}, capacity=capacity, criterion=criterion), best)


def test_consistent_flow(style):
    capacity = np.array([2, 1, 1, 2, 1, 1, 2])
    for seed in seeds(15):
        cost, fixed = prices(style, seed, 7), np.random.default_rng(seed).random(7) < 0.4
        pairs = itertools.product(flows(2, capacity), flows(3, capacity))
        best = min(
            (max(rational_dot(cost, a), rational_dot(cost, b)) for a, b in pairs if (a == b)[fixed].all()), default=None
        )
        assert_proves(
            rnd.ConsistentFlow(ARCS, cost, [{0: 2, 3: -2}, {0: 3, 3: -3}], capacity=capacity, fixed=fixed), best
        )


def test_decomposition(style):
    """Two planted paths serve both scenarios, and one does not."""
    for seed in seeds(8):
        load = np.ceil(prices(style, seed, 2, 2) + 2) @ USES[[4, 7]]
        upper = load + np.floor(load.max(axis=1, keepdims=True) / 7)
        assert_proves(rnd.Decomposition(ARCS, load, upper * (load > 0) + 1, robustness="less-adjustable"), 2)


def test_failure_flow_on_parallel_arcs_keeps_the_smallest(style):
    for seed in seeds(12):
        capacity, failures = prices(style, seed, 5), 1 + seed % 3
        problem = rnd.FailureFlow(rnd.Network([(0, 1)] * 5), capacity, 0, 1, failures)
        assert_proves(problem, sum(map(Fraction, np.sort(capacity)[:-failures])), ("auto", "exact"))


def test_the_worst_failure_of_any_flow_is_found(style):
    for seed in seeds(20):
        weights = prices(style, seed, 8)
        paths = [rnd.Path(route, weight) for route, weight in zip(ROUTES, weights, strict=True)]
        problem = rnd.FailureFlow(ARCS, 1e15, 0, 3, 2, safe=[0, 0, 1, 0, 1, 1, 0])
        pairs = itertools.combinations([0, 1, 3, 6], 2)
        least = min(weights[~USES[:, list(failed)].any(axis=1)].sum() for failed in pairs)
        assert rnd.verify(problem, FailureSolution(paths)) == pytest.approx(least, rel=1e-9)
        assert worst_case(problem, paths).value == pytest.approx(least, rel=1e-9)
