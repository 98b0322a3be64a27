import dataclasses
import itertools

import numpy as np
import pytest

import rnd
from rnd.consistent import (
    ConsistentSolution,
    DynamicProgram,
    flows_for,
    partition,
    sat,
    series_parallel,
    series_parallel_tree,
    transport,
)
from tests.seeds import seeds

COUNTEREXAMPLE = rnd.ConsistentFlow(
    rnd.Network([("s", "v"), ("v", "t"), ("s", "t"), ("s", "v")]),
    [6, 1, 11, 0],
    [{"s": 1, "t": -1}, {"s": 2, "t": -2}],
    capacity=1,
    fixed=[False, False, False, True],
)


def optimum(problem):
    flows = np.array(list(itertools.product(*(range(int(capacity) + 1) for capacity in problem.capacity))))
    sent, cheapest = flows @ problem.network.incidence().T, []
    for balance in problem.balances:
        fitting = sorted(flows[(sent == balance).all(axis=1)], key=lambda flow: -flow @ problem.cost)
        cheapest.append({tuple(flow[problem.fixed]): flow @ problem.cost for flow in fitting})
    return min(
        (max(costs[loads] for costs in cheapest) for loads in set.intersection(*map(set, cheapest))), default=None
    )


def random_general(seed):
    rng = np.random.default_rng(seed)
    network, capacity = rnd.Network(rng.integers(4, size=(8, 2)).tolist(), range(4)), rng.integers(1, 3, 8)
    balances = [network.incidence() @ rng.integers(capacity + 1) for _ in range(3)]
    return rnd.ConsistentFlow(
        network, rng.integers(9, size=8) * 0.3, balances, capacity=capacity, fixed=rng.random(8) < 0.3
    )


def random_series_parallel(seed):
    return series_parallel(7, 2 + seed % 2, demand=3, terminals=seed // 2 % 2, seed=seed)


@pytest.mark.parametrize(
    ("method", "make"),
    [
        *itertools.product(["auto", "mip"], [random_general, random_series_parallel]),
        ("dynamic-program", random_series_parallel),
    ],
)
def test_agrees_with_brute_force(method, make):
    kinds = set()
    for seed in seeds(40):
        problem = make(seed)
        best, result = optimum(problem), rnd.solve(problem, method=method, threads=1 + seed % 2)
        rnd.verify(problem, result)
        expected = ("infeasible", None) if best is None else ("optimal", pytest.approx(best))
        assert (seed, result.status, result.objective) == (seed, *expected)
        kinds.add("fail together" in (result.explanation or "") or result.status)
    assert {True, "optimal"} <= kinds


def test_excess_first_is_optimal_only_when_a_bound_says_so():
    result = rnd.solve(COUNTEREXAMPLE, method="excess-first")
    assert (result.status, result.objective, rnd.solve(COUNTEREXAMPLE).objective) == ("feasible", 18, 12)
    for seed in range(0, 120, 4):
        problem = random_series_parallel(seed)
        best, result = optimum(problem), rnd.solve(problem, method="excess-first")
        assert result.status in (("infeasible", "unknown") if best is None else ("optimal", "feasible", "unknown"))
        assert result.status != "optimal" or result.objective == best


def test_only_the_extreme_scenarios_are_solved():
    problem = dataclasses.replace(
        COUNTEREXAMPLE, capacity=4, balances=[{"s": d, "t": -d} for d in (3, 1, 6, 4)], scenario_names=None
    )
    result = rnd.solve(problem, method="mip")
    assert (result.details["scenarios"], len(result.solution.flows), result.objective) == ([1, 2], 4, optimum(problem))


@pytest.mark.parametrize(("numbers", "splits"), [([3, 1, 1, 2, 2, 1], True), ([2, 4, 8], False), ([7, 7], True)])
@pytest.mark.parametrize("method", ["mip", "dynamic-program"])
def test_partition_instances_have_their_known_answer(numbers, splits, method):
    assert (rnd.solve(partition(numbers=numbers), method=method).objective == 1.5 * sum(numbers)) == splits


def test_sat_instances_have_their_known_answer():
    unsatisfiable = [1, 1, 2, -1, -1, 2, -2, 3, 3, -2, -3, -3]
    assert rnd.solve(sat(literals=unsatisfiable)).status == "infeasible"
    assert rnd.solve(sat(literals=[1, 2, 3, 1, 2, -3, -1, -2, 3, -1, -2, -3])).status == "optimal"
    assert sat(9, seed=1) == sat(9, seed=1)


def test_infeasibility_says_whether_one_scenario_fails_alone():
    network = rnd.Network([("s", "t"), ("t", "u")])
    problem = rnd.ConsistentFlow(
        network, 1, [{"s": 1, "t": -1}, {"s": 1, "u": -1}, {"s": 2, "t": -2}], fixed=[True, False]
    )
    assert "scenarios[1], scenarios[2] fail together" in rnd.solve(problem, method="mip").explanation
    assert "scenarios[2] cannot be routed even alone" in rnd.solve(dataclasses.replace(problem, capacity=1)).explanation
    assert rnd.solve(problem, time_limit=0).status == "unknown"


def test_given_loads_get_their_best_flows():
    assert flows_for(COUNTEREXAMPLE, [1]).costs == (1, 12)
    assert flows_for(COUNTEREXAMPLE, {3: 0}).costs == (7, 18)
    with pytest.raises(rnd.InputError, match=r"scenarios\[0\] cannot carry them"):
        flows_for(dataclasses.replace(COUNTEREXAMPLE, capacity=2), [2])


def test_verify_finds_unequal_loads():
    with pytest.raises(rnd.VerificationError, match="fixed arc"):
        rnd.verify(COUNTEREXAMPLE, ConsistentSolution([[0, 0, 1, 0], [0, 1, 1, 1]]))


def test_a_method_that_does_not_apply_says_why():
    bridge = rnd.Network([("s", "a"), ("s", "b"), ("a", "b"), ("a", "t"), ("b", "t")])
    with pytest.raises(rnd.InputError, match=r"series-parallel.*'a', 'b'"):
        rnd.solve(rnd.ConsistentFlow(bridge, 1, [{"s": 1, "t": -1}]), method="dynamic-program")
    with pytest.raises(rnd.InputError, match="one source and one sink"):
        rnd.solve(partition(), method="excess-first")
    with pytest.raises(rnd.InputError, match="more than 50 labels"):
        rnd.solve(partition(), method=DynamicProgram(max_labels=50))


def test_recognition_needs_no_recursion():
    count = 50_000
    ladder = rnd.Network([(i, i + 1) for i in range(count)] + [(0, i + 1) for i in range(count)])
    tree = series_parallel_tree(ladder)
    assert (len(tree.kind), tree.origin[-1], tree.target[-1]) == (4 * count - 1, 0, count)
    assert series_parallel_tree(rnd.Network([(0, 1), (2, 3), (3, 4), (4, 2)])) is None


def test_rounding_and_polishing_come_near_the_bound(monkeypatch):
    monkeypatch.setattr("rnd.consistent.auto._PROVABLE", 0)
    first, second = (rnd.solve(transport(40, 4), threads=1, work_limit=2, time_limit=None) for _ in "12")
    assert first.solution == second.solution
    assert first.gap < 0.005
