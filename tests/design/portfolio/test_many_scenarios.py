"""The adaptive partition method, against an LP of all the hours."""

import math

import numpy as np
import pytest
from scipy import optimize, sparse

import rnd
from rnd.design import Site
from rnd.design.portfolio import many_scenarios
from rnd.design.routing.dispatch import nodal_prices
from tests.design.parts import state_of, step_alone, workspace_of
from tests.design.priced_oracle import random_operation
from tests.runs import new_run
from tests.seeds import seeds


@pytest.mark.parametrize("very_few_edges", [0, 10])
def test_rare_hours_size_the_system(monkeypatch, very_few_edges):
    monkeypatch.setattr(many_scenarios, "_VERY_FEW_EDGES", very_few_edges)
    hours, rng = 150, np.random.default_rng(1)
    load, shares = rng.integers(800, 1000, hours), (rng.random((hours, 2)) ** 3).round(2)
    sites = [Site("wind", "a", cost=100), Site("sun", "a", cost=70), Site("gas", "a", existing=1000, flow_cost=20)]
    availability = np.column_stack([shares, np.ones(hours)])
    problem = rnd.Design(
        rnd.Network([("a", "b")]), 0, [{"b": -x} for x in load], sites=sites, availability=availability
    )
    rows = sparse.hstack([sparse.csr_array(shares), sparse.eye_array(hours)])
    best = optimize.milp(
        [100, 70] + [20] * hours,
        constraints=optimize.LinearConstraint(rows, load),
        integrality=[1, 1] + [0] * hours,
        options={"mip_rel_gap": 0},
    ).fun
    state = state_of(problem, run := new_run(problem))
    step_alone(many_scenarios.AdaptivePartition(), workspace_of(state))
    assert (run.best.objective, run.best.bound) == pytest.approx((best, best), rel=2e-6)


def test_bounds_on_split_clusters_hold(monkeypatch):
    monkeypatch.setattr(many_scenarios, "_VERY_FEW_EDGES", 0)
    monkeypatch.setattr(many_scenarios, "_MOST_ROUNDING", math.inf)
    monkeypatch.setattr(many_scenarios, "_SLIGHT_ROUNDING", 1e9)
    monkeypatch.setattr(many_scenarios, "cluster_count", lambda instance: 2)
    shares = []
    for problem in (random_operation(seed, scenarios=6) for seed in seeds(25)):
        if problem._is_priced and (best := rnd.solve(problem, method="mip", threads=1).objective):
            state = state_of(problem, run := new_run(problem))
            if many_scenarios.AdaptivePartition().supports(space := workspace_of(state)):
                step_alone(many_scenarios.AdaptivePartition(), space)
                shares.append(run.best.bound / best)
    assert len(shares) > 5
    assert max(shares) <= 1 + 1e-9
    assert np.mean(shares) > 0.95


def test_a_congested_line_parts_the_prices():
    sites = [Site("cheap", "a", existing=9, flow_cost=2), Site("dear", "b", existing=9, flow_cost=7)]
    line = rnd.Network([("a", "b")])
    problem = rnd.Design(line, 9, [{"b": -3}, {"b": -6}], existing=4, limit=0, flow_cost=1, sites=sites)
    state = state_of(problem, run := new_run(problem))
    prices = nodal_prices(run, state.instance, state.instance.existing, state.incumbent.flows)
    assert prices[:, :2].tolist() == [[2, 3], [2, 7]]
