"""Designs for uncertainty sets, against the same problems with every corner listed."""

import math
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import rnd
from rnd.design import DesignSolution
from rnd.design.lns.set_walks import CoverWalk, ForestWalk
from rnd.design.portfolio.sets import HubEnvelopes, SetCuts
from rnd.design.recourse.set_oracle import SetOracle
from tests.design.parts import NO_PROBE, search_alone, state_of, step_alone, workspace_of
from tests.design.set_oracle import random_sets, with_corners
from tests.runs import new_run
from tests.seeds import seeds


@cache
def known(seed):
    problem = random_sets(seed)
    result = rnd.solve(with_corners(problem), method="mip", threads=1)
    assert result.status in ("optimal", "infeasible")
    return problem, result.objective


def feasible(count):
    return (pair for pair in map(known, seeds(count)) if pair[1] is not None)


@pytest.mark.parametrize(("method", "count"), [("auto", 70), ("mip", 40), ("cut-set", 40), (NO_PROBE, 14)], ids=str)
def test_methods_reach_the_optimum_over_all_corners(method, count):
    for problem, optimum in map(known, seeds(count)):
        result = rnd.solve(problem, method=method, threads=1, work_limit=None if method is not NO_PROBE else 3)
        assert result.status == ("infeasible" if optimum is None else "optimal")
        assert result.objective == pytest.approx(optimum)
        rnd.verify(problem, result)
        if optimum is not None:
            bare = DesignSolution(result.solution.capacity, modules=result.solution.modules)
            assert rnd.verify(with_corners(problem), bare) == pytest.approx(optimum)


def test_the_mip_separates_while_nothing_is_compiled(monkeypatch):
    monkeypatch.setattr(SetOracle, "load_kernels", lambda self, wait: False)
    for problem, optimum in feasible(16):
        assert rnd.solve(problem, method="mip", threads=1).objective == pytest.approx(optimum)


@pytest.mark.parametrize("kind", [CoverWalk, ForestWalk])
def test_a_walk_alone_comes_close_to_the_optimum(kind):
    ratios = []
    for problem, optimum in feasible(40):
        state = state_of(problem, run := new_run(problem, work_limit=100))
        search_alone(state, kind, 0.03)
        assert run.best.objective >= optimum - 1e-9
        ratios.append(run.best.objective / optimum if optimum else 1)
    assert np.mean(ratios) < (1.01 if kind is CoverWalk else 1.06)


def test_the_cuts_alone_prove_the_optimum():
    for problem, optimum in feasible(16):
        state = state_of(problem, run := new_run(problem))
        step_alone(SetCuts(), workspace_of(state))
        assert (run.best.objective, run.best.bound) == pytest.approx((optimum, optimum))


def test_hub_scenarios_beat_the_first_design_for_a_range():
    problem = rnd.design.hose(30, seed=2)
    state = state_of(problem, run := new_run(problem, work_limit=2))
    first = run.best.objective
    step_alone(HubEnvelopes(), workspace_of(state), 1)
    assert run.best.objective < first


def test_a_dive_and_the_search_come_close_to_the_bound():
    cables = rnd.design.budgeted(120, 4, seed=1)
    lengths = cables.fixed_cost + 1
    whole = {key: np.ceil(getattr(cables, key)) for key in ("supply", "deviation")}
    problem = replace(cables, cost=lengths, modules=None, fixed_cost=None, balances=np.floor(cables.balances), **whole)
    problem = replace(problem, supply=np.ceil(1.1 * problem.supply))
    result = rnd.solve(problem, threads=1, work_limit=4)
    assert result.gap < 0.06
    assert not any(
        outcome.missing for outcome in rnd.design.stress_test(problem, result, rnd.design.sample(problem, 30))
    )


def test_of_many_sets_only_those_that_bind_become_active():
    hours = rnd.design.cables(14, 40, seed=3)
    problem = replace(hours, deviation="10%", budget=1)
    state = state_of(problem, run := new_run(problem, work_limit=100))
    search_alone(state, CoverWalk, 0.3)
    assert len(state.recourse.active) < 20
    assert rnd.verify(
        with_corners(problem), DesignSolution(run.best.solution.capacity, None, run.best.solution.modules)
    )


@pytest.mark.parametrize("budget", [0, None])
def test_a_set_with_one_worst_member_is_solved_as_that(budget):
    problem = replace(rnd.design.budgeted(12, 8, seed=1), budget=budget)
    peak = problem.balances - problem.deviation * (budget is None)
    listed = rnd.solve(replace(problem, balances=peak, deviation=None, budget=None), threads=1)
    result = rnd.solve(problem, threads=1)
    assert (result.status, result.objective) == ("optimal", listed.objective)


def mesh(side, **fields):
    """A square grid with one plant, and a unit of capacity on every edge."""
    nodes = np.arange(side * side).reshape(side, side)
    edges = [
        *zip(nodes[:-1].flat, nodes[1:].flat, strict=True),
        *zip(nodes[:, :-1].flat, nodes[:, 1:].flat, strict=True),
    ]
    network = rnd.Network([(int(u), int(v)) for u, v in edges])
    return rnd.Design(
        network, 1, [{}], existing=1, supply={0: 12}, deviation=dict.fromkeys(range(1, side * side), 3), **fields
    )


def test_on_a_wide_network_the_proof_does_without_some_edges(tmp_path):
    result = rnd.solve(problem := mesh(22, budget=3), threads=1, work_limit=1.5)
    assert 0 < len(result.solution.spare_edges) < problem.network.edge_count / 4
    rnd.write(result, tmp_path / "plan.json")
    assert rnd.verify(problem, rnd.read_result(tmp_path / "plan.json")) == result.objective


def test_a_start_is_kept_or_repaired():
    problem = rnd.design.budgeted(14, 1, seed=2)
    first, wider = rnd.solve(problem, threads=1), replace(problem, budget=2, supply=2 * problem.supply)
    assert rnd.solve(problem, start=first, time_limit=5, method="cut-set").objective == first.objective
    with pytest.warns(rnd.RndWarning, match="no longer fits"):
        repaired = rnd.solve(replace(wider, deviation=4 * problem.deviation), method="repair", start=first, threads=1)
    assert (repaired.solution.capacity >= first.solution.capacity).all()
    assert repaired.objective > first.objective


def test_the_worst_cases_are_members_that_a_smaller_design_fails():
    star = rnd.Network([("p", "h"), ("h", "a"), ("h", "b"), ("h", "c")])
    problem = rnd.Design(star, [10, 1, 1, 1], [{}], supply={"p": 9}, deviation={"a": 3, "b": 2, "c": 1}, budget=2)
    assert rnd.solve(problem).details["worst_cases"][0] == {"scenario": 0, "deviation": {"a": 3, "b": 2}}


@pytest.mark.parametrize(
    ("fields", "text"),
    [
        ({"supply": {"p": 4}}, "too little supply when 'a' takes 3 more and 'b' takes 2 more: .* 1 more than"),
        ({"limit": [4, None, None]}, r"when 'a' takes 3 more and 'b' takes 2 more: .* must receive 5, .* at most 4"),
    ],
)
def test_a_set_that_cannot_be_served_names_a_member_and_its_cut(fields, text):
    star = rnd.Network([("p", "h"), ("h", "a"), ("h", "b")])
    problem = rnd.Design(star, 1, **{"supply": {"p": 9}, "deviation": {"a": 3, "b": 2}, "budget": 2} | fields)
    result = rnd.solve(problem)
    assert result.status == "infeasible"
    assert re.search(text, result.explanation)


def test_a_member_that_the_first_look_misses_still_proves_infeasibility(monkeypatch):
    def undecided(*arguments):
        raise rnd.UndecidedError("too wide")

    monkeypatch.setattr("rnd.design.analysis.diagnosis.worst_members.decided_cut", undecided)
    star = rnd.Network([("p", "a"), ("p", "b")])
    problem = rnd.Design(star, 1, supply={"p": 9}, deviation={"a": 3, "b": 2}, budget=1, limit=[math.inf, 1])
    result = rnd.solve(problem)
    assert (result.status, "'b' takes 2 more" in result.explanation) == ("infeasible", True)


@pytest.mark.parametrize("method", ["constructive", "three-phase", "rounding"])
def test_other_methods_refuse_a_set(method):
    with pytest.raises(rnd.InputError, match="needs a list of scenarios, and not a set; use auto, mip or cut-set"):
        rnd.solve(rnd.design.hose(6), method=method)


def test_a_set_has_no_compact_model():
    for function in (rnd.formulation, rnd.relaxation):
        with pytest.raises(rnd.InputError, match="no compact model"):
            function(rnd.design.hose(6))
