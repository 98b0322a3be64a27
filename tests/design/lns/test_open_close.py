"""The moves that open and close dear edges, and the strong formulation, against brute force."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

import rnd
from rnd.design import Auto, MipParameters
from rnd.design.bounds.strong_lp import StrongLp
from rnd.design.instance.flow_costs import has_exact_flow_costs, with_flow_costs, with_source_flows
from rnd.design.instance.translation import Translation
from rnd.design.kernels.movers import open_close_mover
from rnd.design.models.arc_flow import ArcFlowModel
from rnd.design.models.linking import is_facility_like
from rnd.design.routing.dispatch import cheapest_within
from rnd.design.routing.min_cost import route_all
from rnd.mip.running import solve_model
from tests.design.bounds.test_stepped import solvable
from tests.design.parts import state_of
from tests.runs import new_run


def depots(count, customers, scenarios, seed):
    """With no limits, so that each customer's peak comes from its nearest open depot. Also returns the optimum."""
    rng = np.random.default_rng(seed)
    price, opening = rng.integers(1, 30, (count, customers)), rng.integers(300, 900, count)
    demand = rng.integers(1, 9, (scenarios, customers))
    edges = [("works", f"d{d}") for d in range(count)] + [(f"d{d}", c) for d, c in np.ndindex(price.shape)]
    problem = rnd.Design(
        rnd.Network(edges),
        np.r_[np.zeros(count), price.ravel()],
        [dict(enumerate(-row)) for row in demand],
        supply={"works": math.inf},
        fixed_cost=np.r_[opening, np.zeros(price.size)],
        directed=True,
    )
    choices = (list(chosen) for size in range(count) for chosen in itertools.combinations(range(count), size + 1))
    return problem, min(opening[chosen].sum() + price[chosen].min(axis=0) @ demand.max(axis=0) for chosen in choices)


def facility_location_lp(problem, count, customers):
    demand = -problem.balances[0, [problem.network.index(customer) for customer in range(customers)]]
    cost = np.r_[problem.fixed_cost[:count], problem.cost[count:] * np.tile(demand, count)]
    only_if_open = np.hstack([-np.repeat(np.eye(count), customers, axis=0), np.eye(count * customers)])
    served = np.hstack([np.zeros((customers, count)), np.tile(np.eye(customers), count)])
    return linprog(cost, only_if_open, np.zeros(count * customers), served, np.ones(customers)).fun


def cooled(problem, hot, effort):
    """The verified cost after each step of a cooling."""
    translation, run = Translation(problem), new_run(problem)
    instance = translation.instance
    flows = route_all(run, instance, instance.existing)
    mover = open_close_mover(run, instance, flows, np.random.default_rng(0))
    booked = instance.price(flows) + mover.head_start
    for temperature in np.geomspace(hot, hot / 200, 25):
        booked += mover.move(float(temperature), effort, -np.inf)
        cost = rnd.verify(problem, translation.solution(instance.installed(mover.flows), mover.flows.T))
        assert not mover.is_exact or cost == pytest.approx(booked, abs=1e-5)
        yield cost


def test_the_moves_keep_any_design_whole_and_find_most_small_optima():
    found = [min(cooled(problem, 10, 6000)) < best + 1e-6 for problem, best in solvable(100, nodes=5, edges=7)]
    assert np.mean(found) > 0.8


@pytest.mark.parametrize("scenarios", [1, 3])
def test_the_moves_choose_the_best_depots(scenarios):
    for problem, best in (depots(9, 40, scenarios, seed) for seed in range(4)):
        assert best <= min(cooled(problem, 100, 100_000)) <= best * (1 if scenarios == 1 else 1.02)


@pytest.mark.parametrize("steps", [1, 4])
def test_the_strong_formulation_has_the_same_optimum(steps):
    for problem, best in solvable(70):
        instance, run = Translation(problem).instance, new_run(problem)
        arcs = ArcFlowModel(with_flow_costs(instance) if has_exact_flow_costs(instance) else instance, strong=True)
        model = arcs.builder().build()
        values = solve_model(run, model).values
        assert model.cost @ values == pytest.approx(best, abs=1e-5)
        flows = cheapest_within(run, instance, arcs.capacity(model, values)[: instance.edge_count])
        assert instance.price(flows) == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_a_model_s_design_is_served_by_the_cheapest_of_the_ways_that_it_opens(order):
    edges, cost = [("a", "c"), ("a", "b"), ("b", "c")], np.array([9, 1, 1])
    network = rnd.Network([edges[position] for position in order])
    problem = rnd.Design(network, cost[list(order)], [{"a": 10, "c": -10}], fixed_cost=5)
    instance = Translation(problem).instance
    assert instance.price(cheapest_within(new_run(problem), instance, instance.ceiling)) == 30


def test_the_strong_lp_is_that_of_facility_location():
    for problem, best in (depots(9, 40, 1, seed) for seed in range(3)):
        state = state_of(problem, new_run(problem, work_limit=5))
        arcs = ArcFlowModel(with_flow_costs(state.instance), strong=True)
        model = arcs.builder().build()
        lp = StrongLp(state.run, arcs, model, arcs.point(model, with_source_flows(state.instance, state.flows)))
        lp.advance(math.inf, 0.003)
        assert is_facility_like(state.instance)
        assert lp.bound == pytest.approx(facility_location_lp(problem, 9, 40), rel=2e-3)
        assert lp.bound <= best


def test_a_depot_is_facility_like_even_if_a_delivery_costs_as_much_as_opening_it():
    problem = depots(9, 40, 1, seed=0)[0]
    assert is_facility_like(Translation(dataclasses.replace(problem, cost=20 * problem.cost)).instance)
    assert not is_facility_like(Translation(dataclasses.replace(problem, fixed_cost=500)).instance)


def limited_depots(seed):
    limit = np.r_[np.random.default_rng(seed).integers(30, 90, 9), np.full(9 * 40, np.inf)]
    problem = dataclasses.replace(depots(9, 40, 1, seed)[0], limit=limit)
    return problem, rnd.solve(problem, method="mip").objective


@pytest.mark.parametrize("seed", range(2))
def test_the_strong_lp_s_tight_rows_keep_its_value_and_its_support_has_the_best_depots(seed):
    problem, best = limited_depots(seed)
    state = state_of(problem, run := new_run(problem))
    arcs, found = ArcFlowModel(with_flow_costs(state.instance), strong=True), []
    model = arcs.builder().build()
    lp = StrongLp(run, arcs, model, start := arcs.point(model, with_source_flows(state.instance, state.flows)))
    lp.advance(math.inf, 0.003)
    lp.kernel_search(start, found.append, math.inf)
    assert len(model.row_lower) - len(lp.model.row_lower) > len(arcs.linking_rows) / 2
    assert model.cost @ solve_model(run, lp.model.relaxed()).values >= 0.99 * lp.bound
    flows = cheapest_within(run, state.instance, found[-1][: state.instance.edge_count])
    assert state.instance.price(flows) == best < state.best_cost


def test_auto_proves_depots_with_limits_by_their_linking_constraints():
    problem, best = limited_depots(2)
    result = rnd.solve(problem, method=Auto(mip=MipParameters(probe_size=0, proof_size=0)), threads=1)
    assert (result.status, result.objective) == ("optimal", best)


def test_auto_proves_depots_with_several_scenarios():
    problem, best = depots(10, 60, 6, seed=1)
    result = rnd.solve(problem, threads=1)
    assert (result.status, result.objective) == ("optimal", best)
