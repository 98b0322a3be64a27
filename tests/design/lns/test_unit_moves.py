import dataclasses
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from rnd.design import geometric
from rnd.design.instance.translation import Translation
from rnd.design.kernels.frontier import build_frontier
from rnd.design.kernels.movers import claim_window
from rnd.design.kernels.state import build_graph, build_search
from rnd.design.kernels.unit.moves import make_moves
from rnd.design.routing.min_cost import route_all
from rnd.design.routing.windows import SharedDesign, claim_nearest, territory_of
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


@pytest.mark.parametrize("claim", [claim_nearest, claim_window])
def test_a_window_has_the_nearest_free_nodes_and_all_edges_among_them(claim):
    problem, rng = geometric(60, 1, 1, seed=2), np.random.default_rng(0)
    instance = replace(Translation(problem).instance, cost=rng.uniform(1, 2, problem.network.edge_count))
    territory, tail, head = territory_of(instance, np.arange(instance.edge_count)), instance.tail, instance.head
    for centre in rng.permutation(60)[:20].tolist():
        was_taken = territory.is_taken[:] = rng.random(60) < 0.2
        is_free = ~was_taken[tail] & ~was_taken[head]
        graph = csr_array((instance.cost[is_free], (tail[is_free], head[is_free])), shape=(60, 60))
        distance = dijkstra(graph, directed=False, indices=centre)
        nearest = [node for node in np.argsort(distance)[:15] if distance[node] < np.inf and not was_taken[centre]]
        nodes, edges = claim(territory, centre, 15)
        assert territory.nodes[:nodes].tolist() == nearest
        assert sorted(territory.edges[:edges]) == [*np.flatnonzero(np.isin(tail, nearest) & np.isin(head, nearest))]
        assert set(np.flatnonzero(territory.is_taken ^ was_taken)) == set(nearest)
