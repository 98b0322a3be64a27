import dataclasses
import itertools
import pickle

import numpy as np
import pytest

import rnd
from rnd.decomposition import DecompositionSolution, planted, serve
from rnd.decomposition.core.job import Job
from rnd.decomposition.core.subpaths import lightest_holding
from rnd.decomposition.search.attempt import Attempt
from tests.decomposition.oracle import constrained, optimum, random_decomposition, uses_of
from tests.runs import new_run
from tests.seeds import seeds

ROBUSTNESS = ["strict", "more-adjustable", "less-adjustable"]
CROSSING = rnd.Network([tuple(pair) for pair in ["sa", "sb", "am", "bm", "mc", "md", "ct", "dt"]])
FLOW = [3, 5] * 4
TURN = [("a", "m"), ("m", "d")]


@pytest.mark.parametrize("robustness", ROBUSTNESS)
@pytest.mark.parametrize("method", ["auto", "mip", "ccg", "naive"])
def test_agrees_with_brute_force(method, robustness):
    statuses, changed = set(), 0
    for seed in seeds(20):
        plain = random_decomposition(seed, robustness, scenarios=2, exact=seed % 5 == 1)
        problem = constrained(plain, seed // 2)
        best, result = optimum(problem), rnd.solve(problem, method=method)
        statuses.add(result.status)
        changed += best not in (None, optimum(plain))
        rnd.verify(problem, result)
        if best is None:
            assert (seed, result.status) == (seed, "infeasible")
        elif method == "naive" and robustness != "strict":
            assert result.bound <= best + 1e-9 <= result.objective + 2e-9
        else:
            assert (seed, result.status, result.objective) == (seed, "optimal", pytest.approx(best))
            assert rnd.relaxation(problem).solve(solver="HIGHS") <= best + 1e-6
    assert {"optimal", "infeasible"} <= statuses and changed


def crossings(seed, path_cost=1):
    """Small exact flows through parallel edges, with subpaths that compete for them."""
    rng, network = np.random.default_rng(seed), rnd.Network([(0, 1), (0, 1), (1, 2), (1, 2), (1, 2)])
    flow = rng.integers(0, 2, 6) @ uses_of(rnd.Decomposition(network, np.zeros(5)))
    turns = [turn for turn in itertools.product((0, 1), (2, 3, 4)) if flow[list(turn)].all() and rng.random() < 0.7]
    upper = flow + (rng.random(5) < 0.6) * (seed % 2)
    return rnd.Decomposition(network, flow, upper, subpaths=turns, path_cost=path_cost, weight_cost=seed % 2)


@pytest.mark.parametrize("path_cost", [0, 1])
def test_subpaths_that_compete_for_small_flows(path_cost, monkeypatch):
    monkeypatch.setattr("rnd.decomposition.models.subproblems._FEW_PATHS", 0)
    explanations = set()
    for seed in seeds(30):
        problem = crossings(seed, path_cost)
        result, best = rnd.solve(problem), optimum(problem)
        assert (seed, result.status, result.objective) == (seed, "infeasible" if best is None else "optimal", best)
        rnd.verify(problem, result)
        explanations.add(result.explanation)
    assert any("none can be split into paths that hold all" in str(text) for text in explanations)


def test_the_lightest_routing_that_holds_the_subpaths():
    for seed in range(1, 60, 2):
        problem = crossings(seed, 0)
        run = new_run(problem)
        if (dag := Job(problem, run).dag).subpaths[0]:
            answer, best = lightest_holding(run, dag, any_weight=False, until=np.inf), optimum(problem)
            assert (answer.routing and sum(answer.routing.values()), answer.least) == (best, best or np.inf)


def with_reads(problem, count, seed):
    """Subpaths from a solution, so that it still is one."""
    rng, solution = np.random.default_rng(seed), rnd.solve(problem, work_limit=2, threads=1).solution
    own = []
    for routing in solution.routings:
        paths = [routing[position].edges for position in rng.integers(len(routing), size=count)]
        own.append([path[(start := rng.integers(len(path) - 4)) : start + 4] for path in paths])
    return dataclasses.replace(problem, scenario_subpaths=own), solution


def test_the_local_search_keeps_subpaths():
    problem, _ = with_reads(planted(30, 3, paths=4, noise=0.2, span=3, presence=1, seed=1), 5, 0)
    run = new_run(problem)
    job = Job(problem, run)
    start = job.measure()
    found = [Attempt(run, job.dag, start, paths, 10**6, run.rng).resume(0.1) for paths in (6, 8, 10, 12)]
    assert any(found)
    assert all(job.dag.serves(q, routing) for routings in found for q, routing in enumerate(routings or []))


@pytest.mark.parametrize(
    ("changes", "paths"),
    [
        ({}, 2),
        ({"subpaths": [TURN]}, 3),
        ({"subpaths": [[0, 7]]}, 3),
        ({"subpaths": [[("d", "t"), ("s", "a")]]}, 3),
        ({"scenario_subpaths": [[TURN, [2, 4]]]}, 4),
    ],
)
def test_a_forced_turn(changes, paths):
    assert rnd.solve(rnd.Decomposition(CROSSING, FLOW, FLOW, **changes)).objective == paths


def test_counts_on_nodes_alone():
    counts = [{"a": 3, "b": 5, "c": 3, "d": 5}, {"s": 4, "a": 1, "c": 2, "t": 4}]
    problem = rnd.Decomposition(CROSSING, node_lower=counts, node_upper=counts, robustness="more-adjustable")
    result = rnd.solve(problem)
    assert (result.status, result.objective) == ("optimal", 3)
    assert problem.describe()["bounded_nodes"] == 6
    assert problem.widened(1).node_upper[0, CROSSING.index("b")] == 6
    assert serve(problem, result, [0] * 8, node_lower={"a": 2, "b": 1}, subpaths=[TURN]).objective == 3


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"subpaths": [[0, 1]]}, "no path can hold the subpath 's' -> 'a', 's' -> 'b'"),
        ({"node_upper": {"m": 7}}, "at node 'm', within its own bounds: at least 8 enters, but at most 7 can leave"),
        ({"node_lower": {"m": 8.2}, "node_upper": {"m": 8.4}}, "the bounds of node 'm' hold no whole number"),
    ],
)
def test_infeasible_constraints_are_named(changes, cause):
    assert cause in rnd.solve(rnd.Decomposition(CROSSING, FLOW, FLOW, **changes)).explanation


@pytest.mark.parametrize(
    ("changes", "fault"),
    [({"subpaths": [TURN]}, "holds the subpath 'a' -> 'm' -> 'd'"), ({"node_upper": {"t": 7}}, "puts 8 on node 't'")],
)
def test_verify_checks_them(changes, fault):
    paths = [rnd.Path((0, 2, 4, 6), 3), rnd.Path((1, 3, 5, 7), 5), rnd.Path((0, 2, 5, 7), 0)]
    with pytest.raises(rnd.VerificationError, match=fault):
        rnd.verify(rnd.Decomposition(CROSSING, FLOW, FLOW, **changes), DecompositionSolution([paths]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"subpaths": [["a", "m", "d"]]}, r"subpaths\[0\]: expected an edge, as its position or as a pair of nodes"),
        ({"subpaths": [TURN, [("a", "d")]]}, r"subpaths\[1\]: no edge leads from 'a' to 'd'"),
        ({"subpaths": [[8]]}, "there is no edge 8"),
        ({"subpaths": [2, 5]}, "expected a list of edges"),
        ({"scenario_subpaths": [[], []]}, "a list for each of 1 scenarios"),
        ({"node_lower": {"x": 1}}, "node_lower: unknown node 'x'"),
        ({"node_lower": {"m": -1}}, r"node_lower\['m'\]: -1 is negative"),
        ({"node_lower": {"m": 3}, "node_upper": {"m": 2}}, "3 is above the upper bound 2"),
        ({"node_upper": [1, 2]}, "expected a mapping from node to bound, or 7 numbers"),
    ],
)
def test_bad_constraints(changes, message):
    with pytest.raises(rnd.InputError, match=message):
        rnd.Decomposition(CROSSING, FLOW, **changes)


@pytest.mark.parametrize("robustness", ROBUSTNESS)
def test_a_correction_is_the_least_change(robustness):
    for seed in seeds(15):
        rng, plain = np.random.default_rng(seed), random_decomposition(seed, robustness, scenarios=2)
        lower = rng.integers(0, 4, (2, 8)) + rng.choice([0, 0.25, 0.6], (2, 8)) * (seed % 2)
        upper = lower + rng.choice([0, 0, 0.2, 1, np.inf] if seed % 3 else [0], (2, 8))
        problem = dataclasses.replace(plain, lower=lower, upper=upper)
        uses = uses_of(problem)
        flows = np.unique(np.indices((5,) * len(uses)).reshape(len(uses), -1).T @ uses, axis=0)[:, None]
        distances = np.abs(flows - flows.clip(lower, upper)).sum(axis=2)
        least = distances.sum(axis=1).min() if robustness == "strict" else distances.min(axis=0).sum()
        result = rnd.solve(problem.corrected())
        report = result.details["correction"]
        assert result.status == "optimal"
        assert report["total"] == pytest.approx(least)
        assert sum(abs(change["to"] - change["from"]) for change in report["changes"]) == pytest.approx(least)


def test_a_correction_moves_nodes_too_and_keeps_flow_on_subpaths():
    flow = [0, 5, 0, 5, 0, 5, 0, 5]
    problem = rnd.Decomposition(CROSSING, flow, flow, subpaths=[TURN], node_lower={"m": 9}, node_upper={"m": 9})
    corrected = problem.corrected()
    assert corrected.correction["total"] == 7
    assert {"scenario": 0, "node": "m", "from": 9, "to": 6} in corrected.correction["changes"]
    result = rnd.solve(pickle.loads(pickle.dumps(corrected)))
    assert result.objective == 2 and "corrected  5 values, by 7 in all" in str(result)
    assert corrected.corrected() == corrected == dataclasses.replace(corrected, correction=None)
