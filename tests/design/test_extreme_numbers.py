"""No claim is false, and no plan refused, where numbers are rounded, far apart, or averaged."""

import warnings
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import rnd
from rnd.design import DesignSolution, Module, Site
from rnd.design.instance.priced_translation import PricedTranslation
from rnd.design.models.arc_flow import ArcFlowModel
from rnd.design.models.disaggregation import DisaggregatedFlows
from rnd.design.recourse.base import Candidate
from rnd.design.scenario_reduction import ScenarioClusters
from rnd.mip.model import Request
from rnd.mip.running import search_model
from tests.design.parts import state_of
from tests.runs import new_run


@pytest.mark.parametrize("method", ["auto", "mip"])
@pytest.mark.parametrize("has_dear_way", [True, False])
@pytest.mark.parametrize("times", [3, 7, 9, 11])
def test_a_line_at_exactly_its_rating_fits(method, has_dear_way, times):
    size, reactance = 10**6, float(Fraction(times, 10))
    problem = rnd.Design(
        rnd.Network([("a", "b")] * 3),
        None,
        [{"b": -(times + 1) * size}],
        existing=[times * size, 0, 0],
        reactance=[0.1, None, None],
        limit=[0, size, 20 * size * has_dear_way],
        modules=[[], [Module(size, 400_000, reactance=reactance)], [Module(20 * size, 900_000, reactance=0.075)]],
        sites=[Site("gas", "a", cost=1)],
        power_flow=True,
    )
    result = rnd.solve(problem, method=method, threads=1)
    assert (result.status, result.objective) == ("optimal", (times + 1) * size + 400_000)


def test_the_means_of_a_node_that_gives_and_sheds_cost_no_more_than_its_scenarios():
    day = np.arange(40) % 2 == 0
    problem = rnd.Design(
        rnd.Network([("farm", "mill"), ("plant", "mill")], ["farm", "mill", "plant"]),
        balances=np.column_stack([np.where(day, 1, -9), np.where(day, -1, 0), 0 * day]),
        modules=[[(10, 1)], [(10, 9000)]],
        existing=[10, 0],
        supply={"plant": 10},
        shortfall_cost={"farm": 4},
    )
    optimum = rnd.solve(problem, method="mip", threads=1).objective
    arcs = ArcFlowModel(
        ScenarioClusters(PricedTranslation(problem).instance, 1, np.random.default_rng(0)).means(), strong=True
    )
    DisaggregatedFlows(builder := arcs.builder(), arcs, "trace", np.ones(1), 1000)
    model = builder.build()
    assert model.cost @ search_model(new_run(problem), model, Request()).values <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("power_flow", [True, False])
@pytest.mark.parametrize("penalty", [1e3, 1e9, 1e15])
@pytest.mark.parametrize("price", [1e-2, 1e-9])
def test_a_dear_shortfall_hides_no_price_from_the_solve_or_the_check(power_flow, penalty, price):
    problem = rnd.Design(
        rnd.Network([("a", "c"), ("b", "c")], ["a", "b", "c"]),
        None if power_flow else 1,
        [{"c": -50}],
        existing=100,
        sites=[
            Site(name, node, 100, flow_cost=times * price)
            for name, node, times in zip("xyz", "abb", (7, 2, 5), strict=True)
        ],
        shortfall_cost=penalty,
        **{"power_flow": True, "reactance": 0.1} if power_flow else {},
    )
    with warnings.catch_warnings(action="ignore"):
        result = rnd.solve(problem, threads=1, work_limit=1)
    assert result.objective == pytest.approx(100 * price, rel=1e-9) == rnd.verify(problem, DesignSolution([0, 0]))
    dear = DesignSolution([0, 0], [[50, 0]], site_output=[[50, 0, 0]], angles=[[5, 0, 0]] if power_flow else None)
    with pytest.raises(rnd.VerificationError, match="not the cheapest"):
        rnd.verify(problem, dear)


def test_a_site_that_is_too_large_to_count_is_an_error_or_caps_the_bound():
    sun = Site("sun", "b", modules=[(122910, 9)])
    problem = rnd.Design(rnd.Network([("a", "b")]), 1, [{"a": -1561491000}], sites=[sun], availability=[[0.00001]])
    with pytest.raises(rnd.InputError, match=r"site 'sun'.*1e-05 is too small"):
        rnd.solve(problem, threads=1)
    with warnings.catch_warnings(action="ignore"):
        result = rnd.solve(replace(problem, shortfall_cost=100), threads=1, work_limit=1)
    assert result.bound <= 1561491000 + 9 * 1270434465 < result.objective


@pytest.mark.parametrize("outages", [None, [[0], []]])
def test_a_site_at_the_most_that_can_be_counted_runs_all_of_its_last_module(outages):
    sun = {"sites": [Site("sun", "a", modules=[(42_000_000, 3)])], "availability": [[0.0001], [1]]}
    problem = rnd.Design(
        rnd.Network([("a", "b")]), 1, [{"a": -4e9}, {"a": -1}], shortfall_cost=1e6, outages=outages, **sun
    )
    state = state_of(problem, run := new_run(problem))
    state.offer(Candidate(state.instance.ceiling))
    assert run.best.solution.site_output[0, 0] == 714286 * 4200


@pytest.mark.parametrize("changes", [{}, {"failures": 1}, {"power_flow": True}])
def test_no_scenarios_need_nothing(changes):
    network, modules = rnd.Network([("a", "b")]), [[Module(1, 1, reactance=1 if "power_flow" in changes else None)]]
    problem = rnd.Design(network, None, [], modules=modules, sites=[Site("gas", "a", cost=1)], **changes)
    assert (rnd.solve(problem).status, rnd.solve(problem, method="mip").objective) == ("optimal", 0)


def test_a_fuller_account_of_the_best_solution_is_verified(triangle):
    best = new_run(triangle).best
    best.offer(DesignSolution([1, 1, 1]))
    with pytest.raises(rnd.VerificationError):
        best.complete(DesignSolution([1, 1, 1], [[0, 0, 0]] * 2))
    best.complete(DesignSolution([2, 2, 2]))
    assert best.solution.capacity.tolist() == [1, 1, 1]
