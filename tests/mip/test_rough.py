"""Bounds from any duals, and the first-order method that gives rough ones."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from rnd.mip.duality import dual_bound
from rnd.mip.model import ModelBuilder
from rnd.mip.pdhg import PdhgLp
from tests.runs import new_run
from tests.seeds import seeds


def random_lp(seed):
    """With its optimum."""
    rng, builder = np.random.default_rng(seed), ModelBuilder()
    builder.variables("x", 8, cost=rng.integers(1, 20, 8), upper=rng.integers(1, 4, 8))
    matrix = rng.integers(-1, 4, (6, 8))
    level = matrix @ rng.random(8)
    builder.rows(x=matrix, lower=level, upper=np.where(rng.random(6) < 0.3, level, np.inf))
    model = builder.build()
    rows = LinearConstraint(model.matrix, model.row_lower, model.row_upper)
    return model, milp(model.cost, constraints=rows, bounds=Bounds(model.lower, model.upper)).fun


def test_any_duals_give_a_valid_bound():
    for seed in seeds(25):
        model, best = random_lp(seed)
        assert -np.inf < dual_bound(model, np.random.default_rng(seed).normal(0, 2, 6))[0] <= best + 1e-9


def test_the_first_order_method_converges_to_the_optimum(triangle):
    for seed in seeds(10):
        model, best = random_lp(seed)
        outcome = PdhgLp(new_run(triangle), model, np.ones(8), np.zeros(0), 6000).solve(np.inf)
        assert best * 0.999 <= dual_bound(model, outcome.duals)[0] <= best + 1e-9
        assert model.cost @ outcome.values == pytest.approx(best, rel=1e-3)
