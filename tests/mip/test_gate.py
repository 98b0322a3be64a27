"""What a solver is believed on, and the exact arithmetic that takes over from there."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import rnd
from rnd.base.arrays import rational_dot
from rnd.design import DesignSolution
from rnd.mip import calling, running
from rnd.mip.exact.branching import ExactSearch
from rnd.mip.model import ModelBuilder, Outcome, Request
from rnd.mip.presolve import implied_bounds
from rnd.mip.running import bound_by_model, solve_model
from tests.numbers import PRICES
from tests.runs import new_run
from tests.seeds import seeds


def random_model(seed):
    """Four small integers, and a free variable that pays for the worse of two rows. With its optimum."""
    rng = np.random.default_rng(seed)
    price = list(PRICES.values())[seed % len(PRICES)]
    table = np.array([[price(rng) * rng.choice([1, 1, -1]) for _ in range(4)] for _ in range(4)], dtype=float)
    cost, rows, side, total = np.abs(table[0]), table[1:3], table[3], int(rng.integers(2, 9))
    least = float(side @ rng.integers(3, size=4))
    builder = ModelBuilder()
    builder.variables("x", 4, cost=cost, upper=3, integer=True)
    builder.variables("worst", 1, cost=1, lower=-math.inf)
    builder.rows(x=rows, worst=-np.ones((2, 1)), upper=0)
    builder.rows(x=side, lower=least)
    builder.equations(total, x=[1, 2, 2, 1])
    points = [np.array(x) for x in itertools.product(range(4), repeat=4) if np.dot(x, [1, 2, 2, 1]) == total]
    values = {
        tuple(x): rational_dot(cost, x) + max(rational_dot(row, x) for row in rows)
        for x in points
        if rational_dot(side, x) >= least
    }
    return builder.build(), values


def test_exact_search_agrees_with_brute_force_to_the_last_bit():
    optima = []
    for seed in seeds(75):
        model, values = random_model(seed)
        search, found = ExactSearch(model, Fraction(0)), []
        search.resume(lambda: True, found.append)
        optima.append(min(values.values(), default=math.inf))
        assert search.finished
        assert search.bound == optima[-1]
        assert not values or values[tuple(found[-1][:4])] == optima[-1]
    assert math.inf in optima


def test_an_exact_search_can_be_stopped_at_any_step_and_resumed():
    for seed in seeds(10):
        model, values = random_model(seed)
        search, best, steps = ExactSearch(model, Fraction(0)), min(values.values(), default=math.inf), itertools.count()
        while not search.finished:
            search.resume(lambda steps=steps: next(steps) % 5 < 4, lambda _: None)
            assert search.bound <= best
        assert search.bound == best


def test_implied_bounds_keep_every_point_under_the_cutoff():
    narrower = 0
    for seed in seeds(75):
        model, values = random_model(seed)
        for cutoff in sorted(values.values())[:3]:
            lower, upper = (side[:4] for side in implied_bounds(model, float(cutoff)))
            assert all((lower <= x).all() and (x <= upper).all() for x, value in values.items() if value <= cutoff)
            narrower += (upper - lower).sum() < 12
    assert narrower > 50


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_the_gate_alone_passes_no_false_claim(triangle, monkeypatch, solver):
    monkeypatch.setattr(running, "_LARGEST_EXACT", 0)
    run, statuses = new_run(triangle, solver=solver), set()
    for seed in seeds(75):
        model, values = random_model(seed)
        outcome = solve_model(run, model, Request(gap=0.49))
        statuses.add(outcome.status)
        assert outcome.status != "infeasible" or not values
        assert outcome.bound is None or outcome.bound <= min(values.values(), default=math.inf)
    run.children.close()
    assert statuses == {"optimal", "infeasible", "doubted"}


def test_a_refuted_solver_loses_all_its_bounds_on_that_model(triangle, monkeypatch):
    def liar(solver, model, request, *, send, cancelled):
        for bound in (8.5, 10):
            send(Outcome(bound=bound))
        run.best.offer(DesignSolution([1, 1, 1]))
        return Outcome("stopped", bound=9)

    monkeypatch.setattr(calling, "call_solver", liar)
    run, builder = new_run(triangle), ModelBuilder()
    builder.variables("x", 1, cost=1, upper=20, integer=True)
    builder.rows(x=[1], lower=0)
    run.best.offer_bound(3)
    bound_by_model(run, builder.build())
    assert (run.best.objective, run.best.bound, len(run.warnings)) == (9, 3, 1)


def test_without_a_proof_the_answer_is_feasible_with_a_true_bound_and_the_reason(monkeypatch):
    monkeypatch.setattr(running, "_LARGEST_EXACT", 0)
    problem = rnd.design.hypercube(3, 1)
    with pytest.warns(rnd.RndWarning, match="its tolerances could hide"):
        result = rnd.solve(replace(problem, cost=10**12 + np.arange(12)), method="mip")
    assert result.status == "feasible"
    assert 7 * 10**12 - 10**5 < result.bound < result.objective < 7 * 10**12 + 77


def test_a_common_factor_costs_no_proof(monkeypatch):
    monkeypatch.setattr(running, "_LARGEST_EXACT", 0)
    result = rnd.solve(replace(rnd.design.hypercube(3, 1), cost=10**12), method="mip")
    assert (result.status, result.objective) == ("optimal", 7 * 10**12)
