"""Any mix of features gets the searches and the bounds of each."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import rnd
from rnd.design import Auto, BoundParameters, MipParameters, SearchParameters, cables, geometric, sited
from rnd.design.kernels.survivable.detour_search import DetourSearch
from rnd.design.lns.detour_walk import DetourWalk
from rnd.design.lns.flow_walk import FlowWalk
from rnd.design.portfolio.cutting_planes import CuttingPlanes
from rnd.design.portfolio.strong_formulation import StrongFormulation
from rnd.design.portfolio.table import PORTFOLIO
from rnd.design.recourse import survivable
from rnd.design.recourse.base import Candidate
from tests.design.parts import NO_PROBE, search_alone, state_of, step_alone, workspace_of
from tests.design.priced_oracle import optimum, random_operation
from tests.runs import new_run


@cache
def survivable_with_sites():
    problems = (replace(random_operation(seed), failures=1, shortfall_cost=None) for seed in range(120))
    return [
        (problem, best)
        for problem in problems
        if problem._can_fail.any() and (best := optimum(problem)) not in (None, math.inf)
    ]


def test_the_detour_kernel_repairs_designs_with_sites_and_auto_proves_them(monkeypatch):
    monkeypatch.setattr(survivable, "_MAX_UNCOMPILED_SIZE", 0)
    assert len(survivable_with_sites()) > 10
    for problem, best in survivable_with_sites():
        result = rnd.solve(problem, method=NO_PROBE, threads=1, work_limit=3)
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, abs=1e-5))


def test_survivable_cuts_in_the_strong_formulation_keep_the_optimum():
    for problem, best in survivable_with_sites():
        space = workspace_of(state_of(problem, run := new_run(problem, work_limit=5)))
        if not run.done and StrongFormulation().supports(space):
            step_alone(StrongFormulation(), space, run.clock + 0.2)
        assert run.best.bound <= best + 1e-6 and not run.warnings


def test_survivable_cuts_lift_the_bound_of_a_design_with_sites():
    problem = replace(sited(40, 3, seed=1), shortfall_cost=None)
    unprotected = rnd.solve(problem, threads=1, work_limit=2)
    space = workspace_of(state_of(problem := replace(problem, failures=1), run := new_run(problem, work_limit=5)))
    step_alone(StrongFormulation(), space, run.clock + 3)
    assert 1.03 * unprotected.bound < run.best.bound < run.best.value


def test_the_detour_kernel_books_running_costs_and_keeps_every_contingency_served():
    problem = replace(sited(40, 3, seed=1), failures=1, shortfall_cost=None)
    state = state_of(problem, run := new_run(problem))
    search = DetourSearch(run, state.instance, state.instance.paid_for(state.best.purchases), run.rng)
    assert search.protect()
    first = search.cost
    for _ in range(5):
        assert search.move(0.0, 0.02, -math.inf)
        assert search.cost <= first + 1e-6
        assert not state.recourse.violated(search.capacity)
    assert state.offer(Candidate(search.capacity)).cost < 0.98 * run.best.trace[1].objective


@pytest.mark.parametrize("kind", [DetourWalk, FlowWalk])
@pytest.mark.parametrize("flow_cost", [None, 0.01])
def test_each_walk_improves_a_survivable_design_with_or_without_running_costs(kind, flow_cost):
    problem = replace(cables(30, 3, seed=2), failures=1, flow_cost=flow_cost)
    state = state_of(problem, run := new_run(problem, work_limit=10))
    first = run.best.value
    assert kind.supports(state)
    search_alone(state, kind, 1.0)
    assert rnd.verify(problem, run.best.solution) == run.best.value < 0.97 * first


@pytest.mark.parametrize("failures", [0, 1])
def test_a_running_cost_that_is_too_small_to_matter_changes_no_choice(failures):
    plain = replace(geometric(60, 4, 0.5, seed=1), failures=failures)
    problems = (plain, replace(plain, flow_cost=1e-6))
    spaces = [workspace_of(state_of(problem, new_run(problem))) for problem in problems]
    supported = [[turn.subsolver.supports(space) for stage in PORTFOLIO for turn in stage] for space in spaces]
    assert supported[0] == supported[1]
    assert CuttingPlanes().supports(spaces[1]) == bool(failures)
    first, second = (rnd.solve(problem, threads=1, work_limit=2) for problem in problems)
    assert second.objective == pytest.approx(first.objective, rel=0.04)
    assert second.bound == pytest.approx(first.bound, rel=0.04)


def test_the_parameters_change_the_solve_and_are_recorded():
    problem = geometric(80, 5, 0.5, seed=1)
    methods = (Auto(), Auto(bounds=BoundParameters(effort=0)), Auto(search=SearchParameters(temperature=50)))
    usual, searching, hot = (rnd.solve(problem, method=method, threads=1, work_limit=1) for method in methods)
    assert searching.details["moves"] > usual.details["moves"] and searching.bound < usual.bound
    assert hot.details["moves"] != usual.details["moves"]
    assert hot.parameters["search"] == {"temperature": 50, "cooling_growth": 1.5}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Auto(search={"temperature": 2}), "search: expected an rnd.design.SearchParameters"),
        (lambda: SearchParameters(temperature=0), "temperature: expected a number above 0"),
        (lambda: BoundParameters(stall=np.nan), "stall"),
        (lambda: MipParameters(probe_size=1.5), "probe_size"),
    ],
)
def test_a_bad_parameter_is_named(build, message):
    with pytest.raises(rnd.InputError, match=message):
        build()
