"""Steiner trees: each part against the shortest spanning tree of every set of nodes."""

import dataclasses
import functools
import itertools
import json
import math

import networkx
import numpy as np
import pytest

import rnd
from rnd.design.instance.translation import Translation
from rnd.design.lns.walk import Guidance
from rnd.design.methods import auto
from rnd.design.state import State
from rnd.design.steiner import exact, subsets
from rnd.design.steiner.duals import ascended, fixed_by_reduced_cost
from rnd.design.steiner.key_path_walk import KeyPathWalk
from rnd.design.steiner.recourse import SteinerTree
from rnd.design.steiner.reductions import reduced
from rnd.design.steiner.structure import tree_structure
from rnd.io.benchmarks import steinlib as steiner
from tests.design.parts import search_alone
from tests.design.plan_oracle import random_plan
from tests.design.test_planning import assert_agrees
from tests.runs import new_run
from tests.seeds import seeds


@functools.cache
def random_tree(seed):
    """Edges, lengths, terminals and the optimum. Every other one is like a covering problem, which is hard."""
    rng = np.random.default_rng(seed)
    terminals, others = int(rng.integers(2, 14)), int(rng.integers(2, 8))
    if seed % 2:
        edges = [(t, terminals + int(v)) for t in range(terminals) for v in rng.choice(others, 2, replace=False)]
        edges += [(terminals + u, terminals + v) for u, v in itertools.combinations(range(others), 2)]
        lengths = rng.integers(10, 13, len(edges))
    else:
        order = rng.permutation(terminals + others).tolist()
        edges = [(v, order[rng.integers(i)]) for i, v in enumerate(order) if i]
        edges += map(tuple, rng.integers(len(order), size=(rng.integers(25), 2)).tolist())
        lengths = rng.integers(0, rng.choice([3, 10, 1000]), len(edges))
    return edges, lengths, terminals, shortest(edges, lengths, terminals)


def shortest(edges, lengths, terminals):
    graph, best, others = networkx.MultiGraph(), math.inf, np.max(edges) + 1 - terminals
    graph.add_weighted_edges_from((*edge, length) for edge, length in zip(edges, lengths.tolist(), strict=True))
    for chosen in itertools.product([0, 1], repeat=others):
        part = graph.subgraph([*range(terminals), *(terminals + np.flatnonzero(chosen))])
        if networkx.is_connected(part):
            best = min(best, sum(data["weight"] for *_, data in networkx.minimum_spanning_edges(part, keys=False)))
    return best


def as_design(seed):
    edges, lengths, terminals, _ = random_tree(seed)
    return rnd.Design(rnd.Network(edges), lengths, [{0: 1, t: -1} for t in range(1, terminals)])


def tree_problem_for(seed):
    problem = as_design(seed)
    translation = Translation(problem)
    return SteinerTree(new_run(problem, seed=seed, work_limit=100), translation, tree_structure(translation.instance))


def in_lengths(tree_problem, seed):
    return random_tree(seed)[3] / tree_problem._unit


@pytest.fixture(autouse=True)
def any_size_is_a_tree(monkeypatch):
    monkeypatch.setattr(auto, "_MIN_TREE_EDGES", 0)


@pytest.mark.parametrize("finish", ["subsets", "cuts", "cuts alone"])
def test_trees_are_proved_shortest(monkeypatch, finish):
    if finish != "subsets":
        monkeypatch.setattr(subsets, "MOST_TERMINALS", 0)
    if finish == "cuts alone":
        monkeypatch.setattr(exact.ExactSteiner, "_search", lambda *_: None)
        monkeypatch.setattr(exact, "_WORTH_A_ROUND", 2)
    phases = set()
    for seed in seeds(40):
        result = rnd.solve(as_design(seed), threads=1 + seed // 70, work_limit=20)
        assert (result.status, result.objective) == ("optimal", random_tree(seed)[3])
        assert rnd.verify(as_design(seed), result) == result.objective
        phases |= {phase.name for phase in result.phases}
    assert "constructive" not in phases
    assert {"subsets": "subsets", "cuts": "directed cuts", "cuts alone": "mip"}[finish] in phases


def test_a_tiny_tree_is_proved_by_the_mip(monkeypatch):
    monkeypatch.setattr(auto, "_MIN_TREE_EDGES", 60)
    results = [rnd.solve(as_design(seed), threads=1) for seed in range(12)]
    assert [(r.status, r.objective) for r in results] == [("optimal", random_tree(seed)[3]) for seed in range(12)]
    assert not any(phase.name == "reductions" for result in results for phase in result.phases)


def test_reductions_bounds_and_the_dynamic_program_keep_the_optimum():
    left = ruled_out = 0
    for seed in seeds(80):
        tree_problem = tree_problem_for(seed)
        graph, best = reduced(tree_problem.run, tree_problem.graph), int(in_lengths(tree_problem, seed))
        if not graph.edge_count:
            assert graph.offset == best
            continue
        dual = ascended(tree_problem.run, graph, int(graph.terminals[-1]), math.inf, with_shares=True)
        assert graph.offset + dual.bound <= best
        assert subsets.shortest_tree(tree_problem.run, graph, dual, best - 1, 50_000, math.inf) == (True, None)
        assert not subsets.shortest_tree(tree_problem.run, graph, dual, 10**9, 1, math.inf).is_complete
        for most in (best, 10**9):
            tree = subsets.shortest_tree(tree_problem.run, graph, dual, most, 50_000, math.inf).tree
            assert (
                graph.offset + graph.length[tree].sum() == tree_problem.graph.length[graph.expanded(tree)].sum() == best
            )
        assert not fixed_by_reduced_cost(graph, dual, best)[tree].any()
        left, ruled_out = left + 1, ruled_out + fixed_by_reduced_cost(graph, dual, best).sum()
    assert left > 30 < ruled_out


def test_the_search_alone_finds_shortest_trees():
    for seed in seeds(30):
        tree_problem = tree_problem_for(seed)
        if (graph := reduced(tree_problem.run, tree_problem.graph)).edge_count:
            tree_problem.graph, state = graph, State(tree_problem)
            state.offer(next(tree_problem.initial_designs()))
            search_alone(
                state,
                KeyPathWalk,
                0.02,
                Guidance(temperature=4, preference=tree_problem.run.rng.random(graph.edge_count)),
            )
            assert tree_problem.run.best.objective == random_tree(seed)[3]


def forms(seed):
    edges, lengths, terminals, _ = random_tree(seed)
    network, takers = rnd.Network(edges), {t: -1.5 * t for t in range(1, terminals)}
    everyone = {0: -sum(takers.values())} | takers
    yield rnd.Design(network, lengths, [{t: 1, t + 1: -1} for t in range(terminals - 1)])
    yield rnd.Design(network, 0, [everyone], fixed_cost=lengths)
    yield rnd.Design(network, 0, [{node: -amount for node, amount in everyone.items()}], fixed_cost=lengths)
    yield rnd.Design(network, None, [takers], supply={0: None}, modules=[[(500, length)] for length in lengths])
    both = rnd.Network([*edges, *(edge[::-1] for edge in edges)])
    yield rnd.Design(both, 0, [everyone], fixed_cost=np.tile(lengths, 2), directed=True)


def test_a_tree_is_recognised_however_it_is_posed():
    for seed in seeds(12):
        for problem in forms(seed):
            assert tree_structure(Translation(problem).instance) is not None
            result = rnd.solve(problem, threads=1)
            assert (result.status, rnd.verify(problem, result)) == ("optimal", random_tree(seed)[3])


def test_whatever_is_taken_for_a_tree_agrees_with_brute_force():
    recognised = 0
    for seed in seeds(200):
        problem = random_plan(seed, features=["fixed", *[["directed"], ["supply"], ["existing"], ["limit"]][seed % 4]])
        unlimited = None if problem.supply is None else np.where(problem.supply.any(axis=0), 9, 0)
        problem = dataclasses.replace(problem, cost=problem.cost * (seed % 5 == 0), supply=unlimited)
        if tree_structure(Translation(problem).instance) is not None:
            assert_agrees(problem, rnd.solve(problem, threads=1), exact=True)
            recognised += 1
    assert 0.25 < recognised / len(seeds(200)) < 0.75


@pytest.mark.parametrize(
    "prices",
    [lambda c: c * 0.37, lambda c: c * 10**11, lambda c: c * 1e-9, lambda c: np.r_[c[:-1], 1e15], lambda c: c + 10**13],
)
def test_awkward_prices_give_no_false_claim(prices):
    for seed in range(1, 16, 2):
        edges, lengths, terminals, _ = random_tree(seed)
        result = rnd.solve(dataclasses.replace(as_design(seed), cost=prices(lengths)), threads=1, work_limit=5)
        best = shortest(edges, prices(lengths), terminals)
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-15 * len(edges), abs=0))


def test_a_start_is_kept_and_a_work_limit_repeats():
    problem = as_design(11)
    best = rnd.solve(problem)
    assert rnd.solve(problem, start=best, work_limit=1e-4).objective == best.objective
    one, other = (rnd.solve(problem, threads=1, work_limit=0.01, seed=3) for _ in range(2))
    assert (one.solution, one.bound, one.work) == (other.solution, other.bound, other.work)


def test_a_file_too_large_for_a_scenario_a_terminal_is_read_with_fixed_costs(tmp_path, monkeypatch):
    with pytest.warns(rnd.RndWarning, match="node ids"):
        rnd.write(as_design(3), tmp_path / "tree.stp")
    assert len(rnd.read(tmp_path / "tree.stp").balances) == random_tree(3)[2] - 1
    monkeypatch.setattr(steiner, "MOST_CELLS", 10)
    problem = rnd.read(tmp_path / "tree.stp")
    assert (len(problem.balances), rnd.solve(problem).objective) == (1, random_tree(3)[3])
    assert "fixed costs" in str(problem.reading)


@pytest.mark.parametrize("name", ["r.json", "r.jsonl"])
def test_flows_that_are_mostly_zero_are_written_in_full(tmp_path, name):
    network = rnd.Network([(v, v + 1) for v in range(90)])
    result = rnd.solve(rnd.Design(network, 1, [{0: 1, 1: -1}, {}, {88: -12, 90: 12}, {40: 1, 41: -1}]))
    rnd.write(result, tmp_path / name)
    assert json.loads((tmp_path / name).read_text())["solution"]["flows"] == result.solution.flows.tolist()
