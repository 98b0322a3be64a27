"""What large graphs get, tried on small ones that are made to count as large."""

import dataclasses

import numpy as np
import pytest

import rnd
from rnd.design.bounds import lagrangian
from rnd.design.bounds.coarse_start import coarse_potentials, rough_capacities
from rnd.design.bounds.cuts.rows import Rows
from rnd.design.bounds.flow_pdhg import FlowPdhg
from rnd.design.bounds.potentials import project, projected
from rnd.design.instance import instance
from rnd.design.instance.translation import Translation
from rnd.design.lns import construction, diving
from rnd.design.methods.base import recourse_for
from rnd.design.routing import min_cost as routing
from rnd.design.routing import tiles
from rnd.design.routing.dominated_edges import dominated_edges
from rnd.design.state import State
from rnd.graphs.mincost import net_outflow
from tests.design.bounds.test_flow_lp import solved_lp
from tests.design.bounds.test_stepped import solvable
from tests.design.parts import state_of
from tests.runs import new_run
from tests.seeds import seeds

SMOOTH = ["directed", "supply", "existing", "limit"]


@pytest.fixture
def all_is_large(monkeypatch):
    monkeypatch.setattr(instance, "_LARGE", 3)
    monkeypatch.setattr(tiles, "_CLUSTER", 3)
    monkeypatch.setattr(tiles, "_TILE", 30)
    monkeypatch.setattr(diving, "_TILE", 30)
    monkeypatch.setattr(construction, "_WINDOW", 30)
    monkeypatch.setattr(routing, "_MANY_NODES", 0)
    monkeypatch.setattr(lagrangian, "_MOST_ROUTED_NODES", 0)


def repeatable_run(problem, **options):
    """Such a run waits for its kernels, and so is sure to use them."""
    return new_run(problem, work_limit=1e9, **options)


def test_shortest_paths_give_the_flow_cost_that_the_simplex_method_does(monkeypatch):
    compared = refused = 0
    for seed in seeds(75):
        rng = np.random.default_rng(seed)
        problem = rnd.design.geometric(25, 1, 0.6, seed=seed)
        whole, run, count = Translation(problem).instance, repeatable_run(problem), problem.network.edge_count
        whole = dataclasses.replace(whole, directed=rng.random(count) < 0.2, balances=3 * whole.balances)
        free, cost, ceiling = rng.integers(0, 3, count), rng.integers(0, 6, count), rng.integers(0, 7, count)
        arguments = run, whole, whole.scenario(0)
        try:
            expected = routing.route(*arguments, free, cost, ceiling)
        except routing.Unroutable:
            expected = None
        with monkeypatch.context() as patched:
            patched.setattr(routing, "_MANY_NODES", 0)
            patched.setattr(routing, "_PATIENCE", 1e9)
            patched.setattr(routing, "min_cost_flow", None)
            if expected is None:
                refused += 1
                with pytest.raises(routing.Unroutable):
                    routing.route(*arguments, free, cost, ceiling)
                continue
            flow = routing.route(*arguments, free, cost, ceiling)
        compared += 1
        assert (net_outflow(25, whole.tail, whole.head, flow) == whole.balances[0]).all()
        assert (abs(flow) <= ceiling).all()
        assert (flow[whole.directed] >= 0).all()
        assert cost @ np.maximum(abs(flow) - free, 0) == cost @ np.maximum(abs(expected) - free, 0)
    assert min(compared, refused) > 10


@pytest.mark.usefixtures("all_is_large")
def test_potentials_bound_the_lp_however_rough_they_are_and_meet_it_when_they_are_right():
    rng = np.random.default_rng(0)
    for problem, _ in solvable(40, features=SMOOTH):
        whole, run = Translation(problem).instance, repeatable_run(problem)
        value, lp = rnd.relaxation(problem).solve(solver="HIGHS"), solved_lp(whole)
        none = Rows.none(whole.edge_count), np.zeros(0)
        assert lagrangian.lagrangian_bound(run, whole, lp.latest.potential, *none) == pytest.approx(value, abs=1e-2)
        for size in (0.3, 10, 1e30):
            rough = lp.latest.potential + size * rng.normal(size=lp.latest.potential.shape)
            assert lagrangian.lagrangian_bound(run, whole, rough, *none, lp.latest.capacity) <= value + 1e-6


def test_potentials_in_any_layout_use_the_kernel_that_is_compiled_ahead():
    problem = rnd.design.geometric(20, 3)
    whole, rough = Translation(problem).instance, np.random.default_rng(0).normal(size=(20, 3))
    by_row, by_column = (projected(repeatable_run(problem), whole, rough.copy(order), whole.cost) for order in "CF")
    assert (by_row == by_column).all()
    assert len(project.signatures) == 1


def test_threads_that_share_the_lps_steps_reach_the_same_point():
    problem = rnd.design.geometric(60, 3, 0.5)
    whole = Translation(problem).instance.localised()[0]
    alone, shared = (FlowPdhg(whole, np.zeros((whole.edge_count, 3))) for _ in range(2))
    alone.advance(30)
    shared.advance(30, new_run(problem, threads=3))
    assert np.allclose(alone.latest.potential, shared.latest.potential)
    assert alone.estimate == pytest.approx(shared.estimate)


def test_needless_edges_leave_the_optimum_as_it_is():
    dropped = 0
    for problem, best in solvable(60, features=SMOOTH, nodes=4, edges=8):
        is_dominated = dominated_edges(repeatable_run(problem), Translation(problem).instance)
        if is_dominated.any():
            dropped += is_dominated.sum()
            without = dataclasses.replace(problem, limit=np.where(is_dominated, 0, problem.limit))
            assert rnd.solve(without, method="mip").objective == pytest.approx(best)
    assert dropped > 10


@pytest.mark.usefixtures("all_is_large")
@pytest.mark.parametrize("method", ["auto", "mip", "three-phase", "rounding", "cut-set"])
def test_methods_stay_right_on_the_narrowed_and_reordered_graph(method):
    for problem, best in solvable(12, nodes=5, edges=7):
        result = rnd.solve(problem, method=method, work_limit=0.5, threads=1)
        assert result.bound <= best + 1e-9 <= result.objective + 2e-9
        assert method not in ("mip", "cut-set") or result.objective == pytest.approx(best)


@pytest.mark.usefixtures("all_is_large")
@pytest.mark.parametrize("problem", [rnd.design.geometric(200, 4, 0.5), rnd.design.cables(200, 4, built=0.2)])
def test_tiles_give_a_design_near_the_greedy_one(problem):
    run = repeatable_run(problem, threads=2)
    state = State(recourse_for(problem, run))
    assert state.offer_flows(tiles._by_tiles(run, state.instance, None)).cost == run.best.value
    assert run.best.value < 1.4 * state.instance.price(routing.route_greedily(run, state.instance))


@pytest.mark.usefixtures("all_is_large")
def test_clusters_that_follow_their_lp_give_a_cheaper_first_design():
    costs = []
    for problem in (rnd.design.geometric(600, 6, 0.5, seed=seed) for seed in range(3)):
        state = State(recourse_for(problem, run := repeatable_run(problem)))
        guides = (None, rough_capacities)
        costs.append([state.offer_flows(tiles._by_tiles(run, state.instance, guide)).cost for guide in guides])
    assert np.sum(costs, axis=0).argmin() == 1


@pytest.mark.usefixtures("all_is_large")
def test_a_dive_and_the_constructive_phase_each_improve_a_design_tile_by_tile():
    problem = rnd.design.geometric(300, 5, 0.5)
    state = state_of(problem, run := repeatable_run(problem))
    first, flows = run.best.value, state.flows
    construction.construct_by(state, run.clock + 0.05, splits=3)
    constructed = run.best.value
    assert constructed < first
    assert state.offer_flows(diving.dive_by_tiles(run, state.instance, flows, 1000, np.inf)).cost < constructed


@pytest.mark.usefixtures("all_is_large")
def test_a_start_may_use_an_edge_that_no_best_design_needs():
    network = rnd.Network([(0, 1), (1, 2), (0, 2), (2, 3)])
    problem = rnd.Design(network, [1, 1, 5, 1], [[1, 0, 0, -1]])
    result = rnd.solve(problem, start=rnd.design.DesignSolution([0, 0, 1, 1]), work_limit=1)
    assert (result.objective, result.status) == (3, "optimal")


@pytest.mark.parametrize("method", ["constructive", "three-phase", "mip", "rounding", "cut-set"])
def test_every_method_returns_at_least_the_greedy_design(method):
    problem = rnd.design.geometric(150, 6, 0.5)
    whole = Translation(problem).instance
    greedy = whole.price(routing.route_greedily(new_run(problem), whole))
    assert rnd.solve(problem, method=method, work_limit=1e-3).objective <= greedy


def test_three_phase_has_the_lps_bound():
    problem = rnd.design.geometric(40, 4, 0.5)
    result = rnd.solve(problem, method="three-phase", work_limit=1)
    assert result.bound >= 0.98 * rnd.relaxation(problem).solve(solver="HIGHS")


@pytest.mark.usefixtures("all_is_large")
@pytest.mark.parametrize("threads", [1, 3])
def test_a_routing_that_is_cut_short_is_completed_within_the_limits(monkeypatch, threads):
    monkeypatch.setattr(instance.Instance, "is_local", False)
    monkeypatch.setattr(routing, "_PATIENCE", 1e-3)
    monkeypatch.setattr("rnd.design.routing.successive_paths._CALL", 1e-5)
    problem = dataclasses.replace(rnd.design.geometric(150, 4, 0.8), limit=6)
    state = State(recourse_for(problem, run := repeatable_run(problem, threads=threads)))
    assert state.offer_flows(routing.route_greedily(run, state.instance, in_parallel=True)).cost == run.best.value


def test_a_map_is_local_and_a_random_graph_is_not():
    pairs = np.random.default_rng(0).integers(5000, size=(15000, 2)).tolist()
    scattered = rnd.Design(rnd.Network(pairs, range(5000)), 1, [{pairs[0][0]: 1, pairs[0][1]: -1}])
    assert Translation(rnd.design.geometric(5000, 1)).instance.is_local
    assert not Translation(scattered).instance.is_local


def test_a_start_from_clusters_gives_a_better_bound_for_the_same_steps():
    problem = rnd.design.geometric(6000, 3, 0.5)
    state, bounds = state_of(problem, run := repeatable_run(problem)), []
    for start in (0, coarse_potentials(run, state.instance, np.inf)):
        lp = FlowPdhg(state.instance, state.flows)
        lp.start_from(start)
        lp.advance_until(run, 200, np.inf)
        bounds.append(lagrangian.lagrangian_bound(run, state.instance, lp.latest.potential, lp.rows, lp.latest.price))
    assert 1.03 * bounds[0] < bounds[1] < state.best_cost


@pytest.mark.usefixtures("all_is_large")
def test_tiles_are_joined_within_limits_and_one_way_edges():
    plain, joined = rnd.design.geometric(300, 3, 0.8, alpha=2.5), 0
    problem = dataclasses.replace(plain, limit=2, directed=np.arange(plain.network.edge_count) % 7 == 0)
    for seed in seeds(5):
        state = State(recourse_for(problem, run := repeatable_run(problem, seed=seed)))
        joined += (flows := tiles._by_tiles(run, state.instance, None)) is not None and state.offer_flows(
            flows
        ).cost == run.best.value
    assert joined >= 4
