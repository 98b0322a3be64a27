import numpy as np
import pytest
import scipy.sparse as sp

import rnd
from rnd.design import geometric
from rnd.design.bounds import flow_lp as strengthened
from rnd.design.bounds.cuts.clusters import levels
from rnd.design.bounds.cuts.partition_search import reshaped_rows
from rnd.design.bounds.cuts.partitions import grown_rows
from rnd.design.bounds.cuts.rows import Rows, cut_rows
from rnd.design.bounds.flow_pdhg import FlowPdhg
from rnd.design.bounds.lagrangian import lagrangian_bound
from rnd.design.instance.translation import Translation
from tests.design.oracle import feasible_capacities, optimum, random_design
from tests.design.parts import state_of
from tests.runs import new_run
from tests.seeds import seeds


def solved_lp(instance):
    lp = FlowPdhg(instance, np.zeros((instance.edge_count, instance.scenario_count)))
    for _ in range(150):
        lp.advance(20)
    return lp


def all_cuts(instance):
    count = instance.node_count
    return cut_rows(instance, sp.csr_array(np.arange(1, 2 ** (count - 1))[:, None] >> np.arange(count) & 1))


def rows_of_kind(kind, problem, capacity, rng):
    instance = Translation(problem).instance
    if kind == "grown":
        return Rows.stack(grown_rows(level, int(rng.integers(2, 8))) for level in levels(instance, capacity, rng))
    return Rows.stack(reshaped_rows(instance, level, 5, 300, rng) for level in levels(instance, capacity, rng))


@pytest.mark.parametrize("kind", ["grown", "reshaped"])
def test_no_row_cuts_off_any_feasible_design(kind):
    useful = 0
    for seed in seeds(30):
        problem = random_design(seed, nodes=6, edges=8, plain=seed % 4 > 0)
        if not len(designs := feasible_capacities(problem)):
            continue
        rng, capacity = np.random.default_rng(seed), solved_lp(Translation(problem).instance).latest.capacity
        for point in (capacity, rng.random(8) / 2):
            rows = rows_of_kind(kind, problem, point, rng)
            assert (rows.matrix @ (designs + problem.existing).T >= rows.need[:, None]).all()
            useful += point is capacity and (rows.slack(capacity) < -0.1).any()
    assert useful >= 3


def test_the_first_order_bound_meets_the_lp():
    for seed in seeds(15):
        problem = random_design(seed)
        if optimum(problem) is not None:
            instance = Translation(problem).instance
            lp = solved_lp(instance)
            bound = lagrangian_bound(new_run(problem), instance, lp.latest.potential, lp.rows, lp.latest.price)
            assert bound == pytest.approx(rnd.relaxation(problem).solve(solver="HIGHS"), abs=1e-3)


def test_any_prices_give_a_valid_bound():
    for seed in seeds(30):
        problem, rng = random_design(seed), np.random.default_rng(seed)
        if (best := optimum(problem)) is not None:
            instance = Translation(problem).instance
            rows = all_cuts(instance)
            potential, price = rng.normal(0, 3, problem.balances.T.shape), rng.normal(0, 1, rows.height)
            assert lagrangian_bound(new_run(problem), instance, potential, rows, price) <= best + 1e-9


def test_scenarios_without_flows_in_the_lp_count_in_the_cuts_of_single_nodes(monkeypatch):
    monkeypatch.setattr(strengthened, "_MOST_FLOW_CELLS", 0)
    monkeypatch.setattr(strengthened, "_FEWEST_SCENARIOS", 1)
    problem = geometric(14, 12, 0.5, seed=2)
    run = new_run(problem)
    relaxed = strengthened.FlowLp(state_of(problem, run))
    relaxed.strengthen(15, np.inf)
    relaxed.advance(3000, np.inf)
    relaxed.certify()
    assert relaxed.lp.instance.scenario_count <= 2
    at_node = abs(Translation(problem).instance.incidence) @ relaxed.lp.latest.capacity
    assert (at_node >= np.abs(problem.balances).max(axis=0) - 0.01).all()
    assert 0 < run.best.bound <= rnd.solve(problem, method="mip", time_limit=None).objective
