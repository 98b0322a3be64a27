"""Designs under power flow, against brute force."""

import math
import os
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import rnd
from rnd.design import DesignSolution, Module, transmission
from rnd.design.cases import Case
from rnd.design.kernels.dc.dc_search import DcSearch
from rnd.design.kernels.dc.kron_window import KronWindow
from rnd.design.lns.dc_mip_walk import DcMipWalk
from rnd.design.lns.dc_walks import DcWalk
from rnd.design.models.disjunctive import Disjunctive
from rnd.design.portfolio.heuristics import PlainGrid
from rnd.design.recourse.power_flow import PowerFlow
from rnd.design.routing.dc_dispatch import DcDispatcher
from rnd.mip.running import solve_model
from tests.design.grid_oracle import as_solution, optimum, plans, random_grid, real_grid, total_cost
from tests.design.parts import search_alone, state_of, step_alone, workspace_of
from tests.runs import new_run
from tests.seeds import seeds

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "70"))
TRIANGLE = rnd.Network([("a", "b"), ("b", "c"), ("a", "c")])


@cache
def known(generate=random_grid):
    problems = [problem for problem in map(generate, range(ROUNDS)) if problem._is_grid]
    return [(problem, best) for problem in problems if (best := optimum(problem)) is not None]


@pytest.mark.parametrize("generate", [random_grid, real_grid])
def test_both_methods_prove_what_brute_force_finds(generate):
    assert 0.2 < np.mean([best < math.inf for _, best in known(generate)]) < 0.9
    for problem, best in known(generate):
        assert rnd.relaxation(problem).solve(solver="HIGHS") <= best + 1e-6
        for method in ("auto", "mip"):
            result = rnd.solve(problem, method=method, threads=1)
            assert result.status == ("optimal" if best < math.inf else "infeasible")
            assert rnd.verify(problem, result) == (pytest.approx(best, abs=1e-5) if best < math.inf else None)


def test_the_search_alone_finds_nearly_every_optimum():
    found = []
    for problem, best in ((problem, best) for problem, best in known() if best < math.inf):
        run = new_run(problem, work_limit=0.4)
        search_alone(state_of(problem, run), DcWalk, 0.15)
        assert run.best.value >= best - 1e-6
        found.append(run.best.value == pytest.approx(best))
    assert np.mean(found) > 0.9


@pytest.mark.parametrize("generate", [random_grid, real_grid])
def test_the_check_and_the_reports_judge_any_plan_as_its_single_circuits_do(generate):
    rng, verdicts = np.random.default_rng(0), []
    for problem, _ in known(generate):
        for plan in [*(every := plans(problem))[:: -max(len(every) // 2, 1)], every[rng.integers(len(every))]]:
            solution, cost = as_solution(problem, plan), total_cost(problem, plan)
            verdicts.append(cost < math.inf)
            if cost < math.inf:
                assert rnd.verify(problem, solution) == pytest.approx(cost, abs=1e-6)
            else:
                with pytest.raises(rnd.VerificationError, match="short under power flow"):
                    rnd.verify(problem, solution)
            if problem.shortfall_cost is None:
                outcomes = rnd.design.stress_test(problem, solution, problem)
                losses = problem.failures and rnd.design.rank_failures(problem, solution)
                assert (bool(losses) or any(one.missing for one in outcomes)) == (cost == math.inf)
    assert 0.15 < np.mean(verdicts) < 0.8


def harmful(**changes):
    """The long way round is enough by itself, and a short cut would draw more than it holds."""
    circuits = {"existing": [90, 90, 0], "reactance": [1, 1, None], "modules": [[], [], [Module(10, 0, None, 0.1)]]}
    return rnd.Design(TRIANGLE, None, [{"a": 90, "c": -90}], **circuits | {"limit": 10, "power_flow": True} | changes)


def test_a_circuit_that_does_harm_is_not_built_though_it_is_free():
    result = rnd.solve(harmful())
    assert (result.status, result.solution.capacity.tolist()) == ("optimal", [0, 0, 0])
    assert np.diff(result.solution.angles[0]) == pytest.approx([-90, -90])
    built = DesignSolution([0, 0, 10], modules=[[], [], [1]])
    with pytest.raises(
        rnd.VerificationError, match=r"79\.5 short under power flow: the lines that bind are edges\[2\]"
    ):
        rnd.verify(harmful(), built)
    assert rnd.design.stress_test(harmful(), built, harmful())[0][3:] == (79.5, ("c",), (2,))
    assert rnd.design.reroute(harmful(), built, 0, failed=2).tolist() == [90, 90, 0]


def test_a_grid_that_only_the_law_rules_out_is_infeasible():
    result = rnd.solve(problem := harmful(existing=[85, 85, 0]))
    assert (result.status, rnd.verify(problem, result)) == ("infeasible", None)
    assert "power flow" in result.explanation


def test_flows_that_break_the_law_are_refused_though_they_fit():
    problem = harmful(existing=[90, 90, 90], reactance=[1, 1, 1])
    wrong = DesignSolution([0, 0, 0], [[0, 0, 90]], angles=[[90, 0, 0]])
    with pytest.raises(rnd.VerificationError, match="where the angles draw 90"):
        rnd.verify(problem, wrong)


def test_circuits_with_no_limit_may_be_needed_beyond_the_demand():
    problem = harmful(existing=[1, 1, 0], modules=[[], [], [Module(90, 1, None, 3000)]], limit=[0, 0, None])
    result = rnd.solve(replace(problem, balances=[{"a": 1.02, "c": -1.02}]), threads=1)
    assert (result.status, result.objective) == ("optimal", 30)


@pytest.mark.parametrize("operated", [False, True])
def test_the_compiled_dispatch_agrees_with_an_lp_as_the_plan_changes(operated):
    problem = transmission(30, 2, seed=2)
    if operated:
        plants = np.flatnonzero(problem.supply[0])
        sites = [rnd.design.Site(str(v), int(v), problem.supply[:, v].max(), flow_cost=v % 5) for v in plants]
        problem = replace(problem, supply=None, sites=sites, shortfall_cost=20)
    state = state_of(problem, run := new_run(problem))
    search = DcSearch(run, state.recourse.grid, state.cases.weights, run.rng)
    assert search.repair(state.recourse.grid.nothing)
    for _ in range(10):
        search.anneal(40, 0.005)
        dispatcher = DcDispatcher(run, state.recourse.grid, search.plan)
        running = sum(dispatcher.serve(Case(q)).cost for q in range(2))
        assert search.cost == pytest.approx(state.recourse.grid.building_cost(search.plan) + running, rel=1e-6)


def test_a_window_starts_with_every_case_served_and_the_search_gains_in_windows():
    problem = transmission(260, 2, growth=2.5, seed=1)
    state = state_of(problem, run := new_run(problem))
    search = DcSearch(run, state.recourse.grid, state.cases.weights, run.rng)
    assert search.repair(state.recourse.grid.nothing)
    for _ in range(5):
        window = KronWindow(run, state.recourse.grid, search, 50, run.rng)
        assert window.search.repair(window.start)
        assert (window.on_entire_grid(window.search.plan) == search.plan).all()
    result = rnd.solve(problem, threads=1, work_limit=3)
    assert result.bound < result.objective < 0.9 * search.cost


def test_a_grid_with_a_series_capacitor_is_searched_by_mip_windows():
    problem = transmission(20, 2, seed=1)
    first = np.arange(problem.network.edge_count) == np.flatnonzero(problem.existing)[0]
    problem = replace(problem, limit=np.where(first, 0, problem.limit), reactance=problem.reactance * (1 - 1.1 * first))
    state = state_of(problem, run := new_run(problem, work_limit=100))
    assert state.ensure_plan(math.inf)
    assert not DcWalk.supports(state)
    before = run.best.value
    search_alone(state, DcMipWalk, run.clock + 1.5)
    assert rnd.verify(problem, run.best.solution) == run.best.value < before


def test_a_survivable_grid_holds_and_repeats_and_has_the_transport_bound():
    problem = replace(transmission(25, 2, seed=1), failures=1)
    first, second = (rnd.solve(problem, threads=1, work_limit=1.5) for _ in range(2))
    assert first.solution == second.solution
    assert rnd.design.rank_failures(problem, first) == []
    assert first.bound >= rnd.relaxation(problem).solve(solver="HIGHS") - 1e-6
    again = rnd.solve(problem, start=replace(first.solution, flows=None, angles=None), threads=1, work_limit=0.05)
    assert again.objective <= first.objective
    assert again.solution.angles is not None


def test_many_scenarios_are_all_served():
    problem = transmission(25, 60, seed=1)
    result = rnd.solve(problem, threads=1, work_limit=1)
    assert not any(one.missing for one in rnd.design.stress_test(problem, result, problem))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reactance": [1, 1, -1]}, r"edges\[2\].reactance: an edge with a reactance that is not above 0 cannot grow"),
        ({"phase_shift": [0, 0, 1]}, r"edges\[2\].phase_shift: an edge with this field cannot grow"),
        ({"angle_min": [2, None, None], "angle_max": [1, None, None]}, r"edges\[0\].angle_min: 2 is above"),
        ({"must_run": {"a": -1}}, r"must_run\['a'\]: -1 is negative"),
        ({"modules": [[], [], [(10, 0, None, -1)]]}, r"edges\[2\].modules\[0\].reactance: -1 is not above 0"),
        ({"existing": [90, 90, 5]}, r"edges\[2\].reactance: its modules have a reactance, and what exists has none"),
        ({"modules": [[(10, 1)], [], [(10, 1)]]}, r"edges\[0\].modules: the module of 10 has no reactance"),
        ({"directed": [0, 1, 0]}, r"edges\[1\].directed: an edge with a reactance cannot be one-way"),
    ],
)
def test_bad_reactances_are_refused(changes, message):
    with pytest.raises(rnd.InputError, match=message):
        harmful(**changes)


def test_other_methods_refuse_and_idle_reactances_get_a_warning():
    for method in ("constructive", "three-phase", "rounding", "cut-set"):
        with pytest.raises(rnd.InputError, match="not by power flow"):
            rnd.solve(harmful(), method=method)
    with pytest.raises(rnd.InputError, match="sold by the unit"):
        replace(harmful(), cost=1)
    with pytest.warns(rnd.RndWarning, match="--power-flow"):
        assert rnd.solve(harmful(power_flow=False, existing=[85, 85, 0])).objective == 0


def test_a_module_without_a_reactance_is_still_three_things():
    assert tuple(Module(4, 2)) == (4, 2, None)
    assert Module(4, 2, reactance=0.5)._replace(cost=3) == Module(4, 3, None, 0.5) != Module(4, 3)


def test_a_grid_with_a_phase_shift_starts_from_the_plan_for_a_plain_one():
    problem = transmission(40, 2, growth=2.5, seed=1)
    first = np.arange(problem.network.edge_count) == np.flatnonzero(problem.existing)[0]
    problem = replace(problem, limit=np.where(first, 0, problem.limit), phase_shift=first * 0.01)
    state = state_of(problem, run := new_run(problem, work_limit=5))
    assert state.ensure_plan(math.inf)
    before = run.best.value
    step_alone(PlainGrid(), workspace_of(state), run.clock + 1)
    assert rnd.verify(problem, run.best.solution) == run.best.value < before


@pytest.mark.filterwarnings("ignore::rnd.RndWarning")
def test_the_hybrid_relaxation_lies_between_the_transport_relaxation_and_the_optimum():
    gains = []
    for seed in seeds(30):
        problem = (real_grid if seed % 3 == 0 else random_grid)(seed)
        if not problem._is_grid or (best := rnd.solve(problem, method="mip", threads=1).objective) is None:
            continue
        grid, cases = (recourse := PowerFlow(new_run(problem), problem)).grid, recourse.cases.weights
        some = np.random.default_rng(seed).random(len(grid.limit)) < 0.5
        models = [Disjunctive(grid, cases, best + 1, lawless=lawless).model for lawless in (True, some)]
        hybrid, partial = (float(solve_model(new_run(problem), model).bound) for model in models)
        assert hybrid - 1e-3 <= partial <= best + 1e-6
        if not problem.failures:
            gains.append(hybrid + 1e-3 - rnd.solve(problem._as_transport(), method="mip", threads=1).objective)
    assert min(gains) >= 0
    assert max(gains) > 0.5
