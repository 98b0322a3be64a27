import dataclasses

import numpy as np
import pytest

import rnd
from rnd.design import Constructive, DesignSolution, ThreePhase, geometric, hypercube
from rnd.design.instance.dominated_scenarios import find_implications
from rnd.design.instance.translation import Translation
from rnd.design.routing.portions import constructed, portion
from tests.design.oracle import optimum, random_design
from tests.runs import new_run
from tests.seeds import seeds

EXACT = ["auto", "mip", "cut-set"]
HEURISTIC = ["constructive", "three-phase", "rounding"]


@pytest.mark.parametrize("method", EXACT + HEURISTIC)
def test_agrees_with_brute_force(method):
    statuses = set()
    for seed in seeds(20):
        problem = random_design(seed)
        best, result = optimum(problem), rnd.solve(problem, method=method, threads=1, work_limit=1)
        statuses.add(result.status)
        rnd.verify(problem, result)
        if best is None:
            assert result.status == "infeasible"
            continue
        assert result.bound <= best + 1e-9 <= result.objective + 2e-9
        assert rnd.verify(problem, DesignSolution(result.solution.capacity)) == result.objective
        if method in EXACT:
            assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    assert {"optimal", "infeasible"} <= statuses


@pytest.mark.parametrize(("dimension", "demand", "cost"), [(3, 1, 7), (3, 2, 8), (4, 2, 16), (4, 3, 24)])
def test_hypercubes_have_the_papers_optima(dimension, demand, cost):
    result = rnd.solve(hypercube(dimension, demand))
    assert (result.status, result.objective, result.stopped_by) == ("optimal", cost, "proof")


def test_cut_set_agrees_with_the_flow_formulation_when_it_adds_stronger_rows():
    problem = geometric(16, 4, 0.5, seed=3)
    assert problem.network.edge_count > 40
    results = [rnd.solve(problem, method=method, time_limit=120) for method in ("cut-set", "mip")]
    assert [result.status for result in results] == ["optimal", "optimal"]
    assert results[0].objective == results[1].objective


@pytest.mark.parametrize("scale", [1e-9, 1e-3, 1e12])
def test_the_unit_of_cost_does_not_matter(scale):
    for seed in seeds(5):
        problem = random_design(seed, plain=True)
        result = rnd.solve(dataclasses.replace(problem, cost=problem.cost * scale))
        assert (result.status, result.objective) == (
            "optimal",
            pytest.approx(optimum(problem) * scale, rel=1e-9, abs=0),
        )


def test_totals_past_64_bits_are_exact():
    problem = rnd.Design(rnd.Network([(0, 1)]), [10**15 - 1], [{0: 10**14 + 1, 1: -(10**14) - 1}])
    result = rnd.solve(problem)
    assert result.objective == (10**15 - 1) * (10**14 + 1)
    assert result.bound <= result.objective


def test_large_balances_are_proved():
    problem = geometric(16, 4, 0.5, seed=1)
    weights = np.random.default_rng(1).integers(1, 500, problem.balances.shape) * problem.balances
    weights[:, 0] -= weights.sum(axis=1)
    assert rnd.solve(dataclasses.replace(problem, balances=weights), time_limit=120).status == "optimal"


@pytest.mark.parametrize("method", EXACT + HEURISTIC)
@pytest.mark.parametrize(("edges", "balances"), [([], []), ([], [{}]), ([(1, 2)], []), ([(1, 1)], [{1: 0}])])
def test_nothing_to_route_costs_nothing(method, edges, balances):
    result = rnd.solve(rnd.Design(rnd.Network(edges), 1, balances), method=method)
    assert (result.status, result.objective, result.gap) == ("optimal", 0, 0)


def test_an_unroutable_scenario_is_named_with_its_cut():
    network = rnd.Network([("a", "b"), ("b", "c"), ("c", "d")])
    balances = [{"b": 1, "c": -1}, {"a": 5, "d": -5}]
    problem = rnd.Design(network, 1, balances, existing=[0, 0, 1], limit=[None, None, 2], scenario_names=["x", "peak"])
    assert rnd.solve(problem).explanation == (
        "scenarios[1] ('peak') cannot be routed: "
        "the nodes {'d'} must receive 5, but the cut around them can carry at most 3"
    )


def test_portions_sum_to_zero_in_each_component():
    balance, component = np.array([7, -3, -4, 5, -5, 0]), np.array([0, 0, 0, 1, 1, 1])
    for divisor in range(1, 9):
        part = portion(balance, divisor, component)
        assert not np.bincount(component, part).any()
        assert np.abs(part - balance / divisor).max() < 1


def test_the_constructive_parameters_take_effect():
    problem = geometric(60, 5, 0.5, seed=2)
    plain = rnd.solve(problem, method=Constructive(scale=1, splits=1))
    assert plain.parameters == {"scale": 1, "splits": 1}
    assert plain.objective != rnd.solve(problem, method="constructive").objective


def test_both_mip_phases_improve_in_windows():
    result = rnd.solve(geometric(200, 5, 1, seed=1), method=ThreePhase(window=12), threads=1, work_limit=4)
    cost = {phase.name: phase.objective for phase in result.phases}
    assert cost["constructive"] > cost["neighbourhood search"] > cost["proximity search"] == result.objective


def test_proximity_search_leaves_the_reduced_graph():
    # Each pair has its own cheapest edge, but a star through the hub serves all three for less.
    network = rnd.Network([("a", "b"), ("b", "c"), ("a", "c"), ("a", "hub"), ("b", "hub"), ("c", "hub")])
    problem = rnd.Design(network, [10, 10, 10, 6, 6, 6], [{"a": 1, "b": -1}, {"b": 1, "c": -1}, {"a": 1, "c": -1}])
    result = rnd.solve(problem, method=ThreePhase(scale=1, splits=1))
    assert [phase.objective for phase in result.phases[1:] if "bound" not in phase.name] == [20, 20, 18]
    assert rnd.solve(problem, method=ThreePhase(scale=1, splits=1, theta=3)).objective == 20


@pytest.mark.parametrize("threads", [1, 2])
def test_auto_beats_the_construction_and_the_flow_lp(threads):
    problem = geometric(260, 4, 0.5, seed=4)
    result = rnd.solve(problem, threads=threads, work_limit=2.5, time_limit=None)
    assert result.objective < 0.95 * rnd.solve(problem, method="constructive").objective
    assert result.bound > rnd.relaxation(problem).solve(solver="HIGHS")


def test_implied_scenarios_are_left_out_but_still_routed():
    balances = np.array([[1, -1, 0], [-2, 2, 0], [0, 0, 0], [2, -2, 0], [0, 3, -3]])
    assert find_implications(balances).kept.tolist() == [1, 4]
    problem = rnd.Design(rnd.Network([(0, 1), (1, 2)]), [1, 10], balances)
    result = rnd.solve(problem)
    assert (result.objective, result.solution.flows.tolist()) == (32, [[1, 0], [-2, 0], [0, 0], [2, 0], [0, 3]])


def test_geometric_instances_are_seeded_and_connected():
    assert geometric(50, seed=1) == geometric(50, seed=1) != geometric(50, seed=2)
    sparse = geometric(60, 3, 0.5, alpha=0.5)
    assert sparse.network.to_igraph().is_connected()
    assert np.abs(sparse.balances).sum(axis=1).tolist() == [30, 30, 30]


def test_the_construction_is_no_worse_for_nodes_that_are_listed_from_west_to_east():
    problem = geometric(300, 8, 0.5, seed=2)
    order = np.argsort(problem.network.coordinates[:, 0])
    in_order = rnd.Design(rnd.Network(problem.network.edges, order.tolist()), problem.cost, problem.balances[:, order])
    prices = []
    for each in (problem, in_order):
        instance = Translation(each).instance
        prices.append(instance.price(constructed(new_run(each), instance)[0]))
    assert prices[1] == pytest.approx(prices[0], rel=0.06)
