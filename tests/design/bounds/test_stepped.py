"""The search and each kind of bound for costs in steps, on their own."""

import numpy as np
import pytest
import scipy.sparse as sp

import rnd
from rnd.design import cables
from rnd.design.bounds import dual_ascent as ascent
from rnd.design.bounds.cut_lp import CutLp
from rnd.design.bounds.cuts.cut_model import CutModel
from rnd.design.bounds.cuts.mir_rows import best_rows, crossings_of, opening_rows
from rnd.design.bounds.lagrangian import lagrangian_bound
from rnd.design.instance.requirements import INWARD, OUTWARD
from rnd.design.instance.translation import Translation
from rnd.design.kernels.movers import mover_for
from rnd.design.routing.min_cost import route_all, route_within
from rnd.design.routing.windows import SharedDesign
from tests.design.bounds.test_flow_lp import solved_lp
from tests.design.parts import state_of
from tests.design.plan_oracle import feasible_plans, plan_optimum, random_plan
from tests.runs import new_run

NONE = np.zeros(0, dtype=np.int64)


def solvable(count, **options):
    """Problems that must buy something, with their optima."""
    problems = (random_plan(seed, **options) for seed in range(count))
    return [(problem, best) for problem in problems if (best := plan_optimum(problem))]


def test_the_search_alone_keeps_designs_whole_and_finds_small_optima():
    found = []
    for problem, best in solvable(120, nodes=5, edges=7):
        translation = Translation(problem)
        instance, least = translation.instance, np.inf
        flows = route_all(new_run(problem), instance, instance.existing)
        mover, cost = mover_for(instance, flows, np.random.default_rng(0)), instance.price(flows)
        for temperature in np.geomspace(10, 0.05, 40):
            cost += mover.move(float(temperature), 4000, -np.inf)
            solution = translation.solution(instance.installed(mover.flows), mover.flows.T)
            assert rnd.verify(problem, solution) == pytest.approx(cost, abs=1e-6)
            least = min(least, cost)
        found.append(least < best + 1e-6)
    assert np.mean(found) > 0.97


def test_windows_keep_each_node_within_its_supply():
    problem = cables(80, 3, plants=0.3, built=0.3, seed=1)
    translation, run, rng = Translation(problem), new_run(problem), np.random.default_rng(0)
    instance = translation.instance
    design = SharedDesign(instance, route_all(run, instance, instance.existing))
    for _ in range(20):
        with design.window(25, rng) as first, design.window(25, rng) as second:
            for window in filter(None, (first, second)):
                window.flows = route_all(run, window.instance, window.instance.existing)
    flows = design.snapshot()
    assert rnd.verify(problem, translation.solution(instance.installed(flows), flows.T)) == design.cost


@pytest.mark.parametrize("kind", ["opening", "capped", "rounded", "directed"])
def test_no_row_cuts_off_any_feasible_plan(kind):
    sets, rng, checked = sp.csr_array(np.arange(1, 15)[:, None] >> np.arange(4) & 1), np.random.default_rng(0), 0
    for problem, _ in solvable(70):
        translation, run = Translation(problem), new_run(problem)
        instance = translation.instance
        scenarios = np.arange(instance.scenario_count)
        model = CutModel(instance, [scenarios[:1], scenarios] * (kind in ("opening", "directed")))
        capacities, costs = feasible_plans(problem)
        chosen = capacities[np.r_[np.argsort(costs)[:10], rng.integers(len(costs), size=10)]] / 10
        totals = np.minimum(instance.existing + translation.in_grains(chosen), instance.ceiling)
        flows = [route_within(run, instance, total)[0] for total in totals]
        points = np.array([model.point(instance.loads(own), own, NONE) for own in flows])
        for way in (INWARD, OUTWARD):
            oriented = [model.oriented_family(way, position) for position in range(len(model.oriented))]
            for family in oriented if kind == "directed" else [model.family(way, scenarios), *oriented]:
                point = rng.random(model.width) * (rng.random(model.width) < 0.5) / 2
                model.divisors = NONE if kind == "capped" else np.r_[model.divisors[:6], rng.integers(1, 25)]
                if kind == "opening":
                    rows = opening_rows(model.purchases, family, sets, model.width)
                else:
                    rows = best_rows(model, crossings_of(model.purchases, family, sets), point, 1e-9, None)[0]
                assert (rows.matrix @ points.T >= rows.need[:, None] - 1e-9).all()
                checked += np.count_nonzero(rows.need > (kind == "rounded"))
    assert checked > 100


def test_dual_ascent_is_a_bound_and_often_the_optimum():
    met = 0
    for problem, best in solvable(150, nodes=5, edges=7):
        instance, run = Translation(problem).instance, new_run(problem)
        beyond = max(ascent.capacity_bound(run, instance, q) for q in range(instance.scenario_count))
        for scenarios in (np.array([0]), np.arange(instance.scenario_count)):
            for way in (INWARD, OUTWARD):
                bound = ascent.ascend(run, instance, scenarios, np.inf, way).bound + beyond
                assert bound <= best + 1e-9
        met += bound > best - 1e-6
    assert met >= 10


def test_directed_cuts_prove_a_spanning_tree_that_undirected_ones_leave_at_half():
    ring = rnd.Network([(v, (v + 1) % 8) for v in range(8)])
    problem = rnd.Design(ring, 0, [[7] + [-1] * 7], fixed_cost=10)
    assert ascent.ascend(new_run(problem), Translation(problem).instance, np.array([0]), np.inf).bound == 70
    state = state_of(problem, new_run(problem))
    CutLp(state, CutModel(state.instance, [np.array([0])]), NONE).strengthen(np.inf, lambda: 0)
    assert state.run.best.bound == 70 > 2 * rnd.relaxation(problem).solve(solver="HIGHS")


def test_the_first_order_bound_meets_the_lp_with_supply_and_one_way_edges():
    for problem, _ in solvable(30, features=["directed", "supply", "existing", "limit"]):
        instance = Translation(problem).instance
        lp = solved_lp(instance)
        bound = lagrangian_bound(new_run(problem), instance, lp.latest.potential, lp.rows, lp.latest.price)
        assert bound == pytest.approx(rnd.relaxation(problem).solve(solver="HIGHS"), abs=1e-3)


def test_purchases_ruled_out_by_reduced_costs_are_in_no_best_plan():
    ruled_out = 0
    for problem, _ in solvable(40, features=["fixed", "directed", "supply"], nodes=5, edges=7):
        if rnd.solve(problem, method="constructive").status != "optimal":
            state = state_of(problem, new_run(problem))
            lp = CutLp(state, CutModel(state.instance, [np.array([0])]), NONE, compiled=False)
            lp.strengthen(np.inf, lambda: 0)
            state.run.best.offer(best := rnd.solve(problem, method="mip").solution)
            loads = state.instance.existing + Translation(problem).in_grains(best.capacity)
            assert not lp.model.point(loads, state.flows, NONE)[: len(lp.fixed_to_zero)][lp.fixed_to_zero].any()
            ruled_out += lp.fixed_to_zero.sum()
    assert ruled_out > 5
