"""Designs with sites, running costs and shortfall, against brute force."""

import itertools
import math
import os
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import rnd
from rnd.design import DesignSolution, Site, sited
from rnd.design.bounds.strong_lp import StrongLp
from rnd.design.instance.priced_translation import PricedTranslation
from rnd.design.kernels.movers import mover_for, open_close_mover
from rnd.design.methods.base import recourse_for
from rnd.design.models.arc_flow import ArcFlowModel
from rnd.design.models.disaggregation import DisaggregatedFlows
from rnd.design.portfolio import strong_formulation
from rnd.design.recourse.base import Candidate
from rnd.design.routing.windows import SharedDesign
from rnd.design.scenario_reduction import ScenarioClusters
from rnd.design.state import State
from rnd.mip.running import solve_model
from tests.design.parts import step_alone, workspace_of
from tests.design.priced_oracle import optimum, random_operation, running_cost
from tests.runs import new_run
from tests.seeds import seeds

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "50"))


@cache
def known():
    problems = map(random_operation, range(ROUNDS))
    return [(problem, best) for problem in problems if (best := optimum(problem)) is not None]


def solvable():
    return [(problem, best) for problem, best in known() if best < math.inf and not problem.failures]


def test_both_methods_prove_what_brute_force_finds():
    assert 0.2 < np.mean([best < math.inf for _, best in known()]) < 0.9
    for problem, best in known():
        for method in ("auto", "mip"):
            result = rnd.solve(problem, method=method, threads=1)
            assert result.status == ("optimal" if best < math.inf else "infeasible")
            assert rnd.verify(problem, result) == (pytest.approx(best, abs=1e-5) if best < math.inf else None)


def test_a_share_of_a_module_that_just_covers_the_demand_is_enough():
    plant = Site("plant", "a", modules=[(2, 0)], limit=6, fixed_cost=11)
    problem = rnd.Design(
        rnd.Network([("a", "b")]), 0, [{"b": -2.5}], sites=[plant], availability=[[0.5]], shortfall_cost=60
    )
    model = ArcFlowModel(PricedTranslation(problem).instance, strong=True).builder().build()
    assert solve_model(new_run(problem), model).bound == pytest.approx(11)


def test_the_check_prices_any_plan_as_an_lp_does():
    rng, priced = np.random.default_rng(0), 0
    for problem in map(random_operation, range(100)):
        sellers = [
            (problem.modules or [()] * 4, problem.limit),
            zip(*((s.modules, s.limit) for s in problem.sites), strict=True),
        ]
        parts = []
        for offers, limits in sellers:
            counts = [(np.arange(len(offer)) == rng.integers(len(offer) + 1)).astype(int) for offer in offers]
            sizes = [
                count @ [m.capacity for m in offer] if offer else limit
                for count, offer, limit in zip(counts, offers, limits, strict=True)
            ]
            parts.append((np.array(sizes, dtype=float), counts))
        plan = DesignSolution(parts[0][0], modules=parts[0][1], site_capacity=parts[1][0], site_modules=parts[1][1])
        running = running_cost(
            problem, problem.existing + parts[0][0], [s.existing for s in problem.sites] + parts[1][0]
        )
        if running == math.inf:
            with pytest.raises(rnd.VerificationError):
                rnd.verify(problem, plan)
        else:
            free_to_run = replace(problem, weight=0)
            assert rnd.verify(problem, plan) - rnd.verify(free_to_run, plan) == pytest.approx(running, abs=1e-5)
            priced += 1
    assert priced > 20


@pytest.mark.parametrize("size", [3, 60])
def test_both_kinds_of_move_book_what_they_cost_in_any_window(size):
    problems = (
        [problem for problem, _ in solvable()] if size == 3 else [sited(120, 4, sites=0.3, seed=s) for s in (0, 1)]
    )
    for problem in problems:
        run, rng = new_run(problem), np.random.default_rng(0)
        state = State(recourse_for(problem, run))
        design = SharedDesign(state.instance, state.offer(Candidate(state.instance.ceiling // 3)).flows.copy())
        for turn in range(8):
            with design.window(size, rng) as window:
                if window is not None and len(window.edges):
                    part, before = window.instance, window.instance.price(window.flows)
                    mover = (
                        open_close_mover(run, part, window.flows, rng)
                        if turn % 2
                        else mover_for(part, window.flows, rng)
                    )
                    change = mover.head_start + mover.move(float(size), 20_000, -np.inf)
                    window.flows = mover.flows
                    # A site that the stepped moves relieve may shrink.
                    assert part.price(window.flows) <= before + change + 1e-4
                    assert not turn % 2 or part.price(window.flows) == pytest.approx(before + change, abs=1e-4)
        flows = design.snapshot()
        assert (state.instance.incidence @ flows == state.instance.balances.T).all()
        assert problem.failures or state.offer(Candidate(state.instance.loads(flows), flows)).cost <= design.cost + 1e-6


def test_disaggregated_flows_and_their_cuts_keep_the_optimum():
    traced = 0
    for problem, best in solvable():
        run = new_run(problem, work_limit=3)
        arcs = ArcFlowModel(PricedTranslation(problem).instance, strong=True)
        builder, count = arcs.builder(), len(problem.balances)
        traces = [
            DisaggregatedFlows(builder, arcs, "all", np.ones(count), 1000),
            DisaggregatedFlows(builder, arcs, "near", np.eye(count)[0], 4),
        ]
        lp = StrongLp(run, arcs, model := builder.build(), np.zeros(len(model.cost)))
        lp.advance(0.01, 0, [one.violated for one in traces])
        assert lp.bound <= best + 1e-6
        assert model.cost @ solve_model(new_run(problem), lp.model).values == pytest.approx(best, abs=1e-4)
        traced += model.blocks["all way"][1] > (0,)
    assert traced > 10


def test_means_of_groups_give_a_bound_and_the_search_prices_every_scenario():
    checked, bounds = 0, []
    for seed in seeds(14):
        problem = random_operation(seed, scenarios=40)
        problem = replace(problem, failures=0, shortfall_cost=9, balances=np.minimum(problem.balances, 0))
        best = rnd.solve(problem, method="mip", threads=1).objective
        run = new_run(problem)
        for count in (1, 5):
            means = ScenarioClusters(PricedTranslation(problem).instance, count, run.rng).means()
            model = ArcFlowModel(means, strong=True).builder().build()
            bounds.append(float(solve_model(run, model).bound) / best)
        checked += rnd.solve(problem, threads=1, work_limit=2).objective == pytest.approx(best)
    assert checked >= 13
    assert 0.5 < np.median(bounds) <= max(bounds) <= 1 + 1e-9


def test_a_bound_on_fewer_means_than_the_search_has_scenarios_is_true_and_of_use(monkeypatch):
    problem = sited(60, 6, seed=3)
    whole = rnd.solve(problem, threads=1, work_limit=3)
    monkeypatch.setattr(strong_formulation, "_AFFORDABLE_SIZE", 0)
    monkeypatch.setattr(strong_formulation, "_SIZE_PER_SECOND", 1)
    on_one_mean = rnd.solve(problem, threads=1, work_limit=3)
    assert 0.6 * whole.objective < on_one_mean.bound < whole.bound


def test_a_year_of_hours_is_all_served_with_no_price_on_shortfall():
    problem = replace(sited(25, 300, seed=2), shortfall_cost=None)
    result = rnd.solve(problem, threads=1, work_limit=3)
    assert rnd.verify(problem, result) == result.objective
    assert result.solution.site_output.sum(axis=1) == pytest.approx(-problem.balances.sum(axis=1))
    assert result.gap < 0.3


def test_the_search_protects_against_failures_and_beats_its_first_design():
    problem = replace(sited(14, 2, seed=1), shortfall_cost=None, failures=1)
    result = rnd.solve(problem, threads=1, work_limit=3)
    assert rnd.design.rank_failures(problem, result) == []
    assert result.objective < next(point.objective for point in result.trace if point.objective)


def test_a_work_limit_repeats_and_a_start_is_kept():
    first, second = (rnd.solve(sited(40, 3, seed=3), threads=1, work_limit=0.5) for _ in range(2))
    assert first.solution == second.solution
    first = rnd.solve(problem := sited(8, 2, seed=3), threads=1, work_limit=0.5)
    bare = replace(first.solution, flows=None, site_output=None, shortfall=None)
    again = rnd.solve(problem, method="mip", start=bare, threads=1, work_limit=0.01)
    assert again.objective <= first.objective
    assert again.solution.flows is not None


def test_the_relaxation_is_a_bound_that_is_tight_without_steps():
    for problem, best in solvable()[:12]:
        assert rnd.relaxation(problem).solve() <= best + 1e-4
    line = rnd.Network([("a", "b")])
    smooth = rnd.Design(
        line,
        1,
        [{"b": -2}, {"b": -6}],
        sites=[Site("wind", "a", cost=3, flow_cost=1)],
        availability=[[0.5], [1]],
        shortfall_cost=4.5,
    )
    assert rnd.relaxation(smooth).solve() == pytest.approx(rnd.solve(smooth).objective, abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_strong_lp_that_comes_out_integral_gives_its_design_without_a_mip(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    haul, opening, demand = rng.integers(1, 30, (6, 25)), rng.integers(300, 900, 6), rng.integers(1, 9, 25)
    problem = rnd.Design(
        rnd.Network([(f"d{depot}", customer) for depot, customer in np.ndindex(haul.shape)]),
        0,
        [dict(enumerate(-demand))],
        sites=[Site(f"s{depot}", f"d{depot}", cost=0, fixed_cost=price) for depot, price in enumerate(opening)],
        flow_cost=haul.ravel(),
        directed=True,
    )
    choices = (list(chosen) for size in range(6) for chosen in itertools.combinations(range(6), size + 1))
    best = min(opening[chosen].sum() + haul[chosen].min(axis=0) @ demand for chosen in choices)
    state = State(recourse_for(problem, new_run(problem)))
    assert state.offer(Candidate(state.instance.ceiling)).cost > best  # with every depot open
    monkeypatch.setattr(StrongLp, "kernel_search", lambda *_: None)
    monkeypatch.setattr(StrongLp, "is_worth_branching", False)
    step_alone(strong_formulation.StrongFormulation(), workspace_of(state), state.run.clock + 60)
    assert state.best_cost == pytest.approx(best)
