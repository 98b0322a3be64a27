import dataclasses

import numpy as np
import pytest

from rnd.design import geometric
from rnd.design.instance.translation import Translation
from rnd.design.kernels.frontier import build_frontier
from rnd.design.kernels.state import build_graph, build_search
from rnd.design.kernels.unit.moves import make_moves
from rnd.design.routing.min_cost import route_all
from rnd.design.routing.windows import SharedDesign
from tests.design.oracle import optimum, random_design
from tests.runs import new_run
from tests.seeds import seeds


def anneal(problem, temperatures, effort):
    """Yields the cost after each temperature, having checked the state."""
    instance = Translation(problem).instance
    flows = route_all(new_run(problem), instance, instance.existing)
    graph = build_graph(instance, instance.cost)
    search, front = build_search(graph, flows, np.random.default_rng(0)), build_frontier(graph)
    cost = instance.price(flows)
    for temperature in temperatures:
        cost += make_moves(graph, search, front, float(temperature), effort, -np.inf)
        assert np.array_equal(problem.network.incidence() @ search.flow, problem.balances.T)
        assert np.array_equal(search.capacity, np.maximum(np.abs(search.flow).max(axis=1), problem.existing))
        assert (search.capacity - problem.existing <= problem.limit).all()
        assert cost == pytest.approx(instance.price(search.flow), abs=1e-6)
        yield cost


def test_the_search_alone_finds_small_optima():
    for seed in seeds(40):
        problem = random_design(seed)
        if (best := optimum(problem)) is not None:
            assert min(anneal(problem, np.geomspace(4, 0.05, 60), 4000)) == pytest.approx(best, abs=1e-6)


def test_large_balances_move_in_large_steps():
    problem = geometric(40, 5, 0.5, seed=1)
    problem = dataclasses.replace(problem, balances=problem.balances * 10**6)
    first, *_, last = anneal(problem, [0] * 100, 100_000)
    assert last < 0.98 * first


def test_open_windows_share_no_edge_and_keep_the_balances():
    problem = geometric(80, 3, 1, seed=1)
    instance, rng = Translation(problem).instance, np.random.default_rng(0)
    run = new_run(problem)
    design = SharedDesign(instance, route_all(run, instance, instance.existing + 1))
    for _ in range(20):
        with design.window(25, rng) as first, design.window(25, rng) as second:
            windows = [window for window in (first, second) if window]
            edges = np.concatenate([window.edges for window in windows])
            assert len(edges) == len(set(edges))
            for window in windows:
                window.flows = route_all(run, window.instance, window.instance.existing)
    assert np.array_equal(problem.network.incidence() @ design.snapshot(), problem.balances.T)
    assert design.cost == instance.price(design.snapshot())
