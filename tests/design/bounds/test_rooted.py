"""Designs that some tree from one node serves, whose customers get a trace each, against a plain MIP."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import rnd
from rnd.design.instance.flow_costs import with_one_root
from rnd.design.instance.translation import Translation
from rnd.design.portfolio import strong_formulation
from rnd.network import incidence
from tests.design.parts import state_of, step_alone, workspace_of
from tests.runs import new_run
from tests.seeds import seeds

NODES = 11
SHAPES = ["source", "sink", "plants"]


def fixed_charges(seed, shape):
    """A two-way ring, and chords of which some are one-way and some have no price by the unit."""
    rng = np.random.default_rng(seed)
    ring = [(node, (node + 1) % NODES) for node in range(NODES)]
    edges = ring + [tuple(rng.choice(NODES, 2, replace=False).tolist()) for _ in range(22)]
    balance = -rng.integers(0, 9, NODES) - (np.arange(NODES) > 8)
    balance[:2] = 0
    balance[0] = 0 if shape == "plants" else -balance.sum()
    return rnd.Design(
        rnd.Network(edges, range(NODES)),
        rng.integers(0, 5, len(edges)),
        [-balance if shape == "sink" else balance],
        supply={0: math.inf, 1: math.inf} if shape == "plants" else None,
        fixed_cost=rng.integers(5, 70, len(edges)),
        directed=(np.arange(len(edges)) >= NODES) & (rng.random(len(edges)) < 0.6),
    )


def textbook_optimum(problem):
    """An opening, a flow forwards and one backwards for each edge."""
    network, balance = problem.network, problem.balances[0]
    ones, most = np.eye(network.edge_count), np.abs(balance).sum()
    outflow = incidence(NODES, network.tail, network.head).toarray()
    supply = 0 if problem.supply is None else problem.supply[0]
    rows = [
        LinearConstraint(np.hstack([0 * outflow, outflow, -outflow]), balance, balance + supply),
        LinearConstraint(np.hstack([-most * ones, ones, ones]), ub=0),
    ]
    upper = np.r_[ones.diagonal(), most * ones.diagonal(), most * ~problem.directed]
    cost = np.r_[problem.fixed_cost, problem.cost, problem.cost]
    return round(milp(cost, constraints=rows, integrality=1, bounds=(0, upper), options={"mip_rel_gap": 0}).fun)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("most_paths", [40, 10_000])
def test_disaggregated_flows_find_and_prove_the_optimum_from_the_first_design(monkeypatch, shape, most_paths):
    monkeypatch.setattr(strong_formulation, "_MAX_PATHS", most_paths)
    improved = 0
    for seed in seeds(5):
        problem = fixed_charges(seed, shape)
        state = state_of(problem, run := new_run(problem))
        best = textbook_optimum(problem)
        improved += best < state.best_cost
        step_alone(strong_formulation.StrongFormulation(), workspace_of(state))
        assert run.best.value == run.best.bound == best
    assert improved


@pytest.mark.parametrize(
    "change",
    [
        {"limit": 12},
        {"existing": np.eye(1, 33).ravel()},
        {"modules": [(4, 3)]},
        {"balances": [{0: 3, 1: 3, 2: -2, 3: -4}]},
        {"balances": [{0: 3, 2: -1, 3: -2}, {0: 3, 2: -2, 4: -1}], "scenario_names": None},
        {"balances": [{2: -4, 3: -4}], "supply": {0: 5, 1: 5}},
        {"balances": [{0: 1.5, 2: -0.7, 3: -0.8}]},
    ],
    ids=["limit", "existing", "modules", "two of each", "scenarios", "small plants", "parts of units"],
)
def test_no_tree_is_assumed_where_a_flow_may_have_to_split(change):
    problem = fixed_charges(0, "source")
    assert with_one_root(Translation(problem).instance) is not None
    assert with_one_root(Translation(replace(problem, **change)).instance) is None


def test_auto_proves_lot_sizes_at_several_levels():
    rng, levels, periods = np.random.default_rng(0), 4, 20
    cells = list(np.ndindex(levels, periods))
    making = [(f"{level - 1}/{period}" if level else "works", f"{level}/{period}") for level, period in cells]
    holding = [(f"{level}/{period - 1}", f"{level}/{period}") for level, period in cells if period]
    problem = rnd.Design(
        rnd.Network(making + holding),
        [1] * len(making) + [level + 1 for level, period in cells if period],
        [{f"{levels - 1}/{period}": -amount for period, amount in enumerate(rng.integers(10, 100, periods))}],
        supply={"works": math.inf},
        fixed_cost=np.pad(rng.integers(200, 900, len(making)), (0, len(holding))),
        directed=True,
    )
    result = rnd.solve(problem, threads=1, work_limit=6)
    assert result.status == "optimal"
    assert result.objective == rnd.solve(problem, method="mip").objective
