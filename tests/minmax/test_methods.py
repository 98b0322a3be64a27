import dataclasses
import itertools

import numpy as np
import pytest

import rnd
from rnd.minmax import Evolution, LocalSearch, MinMaxSolution, layered
from rnd.minmax.generate import PRESETS
from tests.seeds import seeds

HEURISTICS = [f"ls-{variant}" for variant in range(1, 5)] + [f"ec-{variant}" for variant in range(1, 10)]


def random_minmax(seed, criterion="absolute"):
    """With cycles, loops, parallel arcs, lower bounds, and negative or fractional costs."""
    rng = np.random.default_rng(seed)
    network, capacity = rnd.Network(rng.integers(4, size=(8, 2)).tolist(), range(4)), rng.integers(1, 4, 8)
    flow = rng.integers(capacity + 1)
    balance = network.incidence() @ flow + (seed % 8 == 7) * np.array([9, -9, 0, 0])
    costs = rng.integers(-6 * (seed % 2), 20, (3, 8)) * (0.13 if seed % 3 == 0 else 1)
    lower = np.minimum(flow, rng.random(8) < 0.2)
    return rnd.MinMaxFlow(network, costs, balance, capacity=capacity, lower=lower, criterion=criterion)


def optimum(problem):
    flows = np.array(list(itertools.product(*map(range, problem.lower, problem.capacity.astype(int) + 1))))
    costs = flows[(flows @ problem.network.incidence().T == problem.balance).all(axis=1)] @ problem.costs.T
    return (costs - costs.min(axis=0) * (problem.criterion == "regret")).max(axis=1).min() if len(costs) else None


@pytest.mark.parametrize("criterion", ["absolute", "regret"])
@pytest.mark.parametrize("method", ["auto", "mip"])
def test_agrees_with_brute_force(method, criterion):
    for seed in seeds(20):
        problem = random_minmax(seed, criterion)
        best, result = optimum(problem), rnd.solve(problem, method=method, threads=1 + seed % 2)
        rnd.verify(problem, result)
        expected = ("infeasible", None) if best is None else ("optimal", pytest.approx(best, abs=1e-9))
        assert (seed, result.status, result.objective) == (seed, *expected)
        assert best is None or rnd.relaxation(problem).solve(solver="HIGHS") <= best + 1e-7


@pytest.mark.parametrize("name", HEURISTICS)
def test_heuristics_are_feasible_and_often_optimal(name):
    kind, variant = (
        (LocalSearch, {})
        if name[0] == "l"
        else (Evolution, {"no_improvement_limit": 25, "mutation_threshold": 30, "population_size": 6})
    )
    method, hits = kind(variant=int(name[-1]), **variant), 0
    for seed in (seed for seed in range(16) if seed % 8 != 7):
        problem = random_minmax(seed, ["absolute", "regret"][seed // 8])
        best, result = optimum(problem), rnd.solve(problem, method=method)
        assert result.method == name
        assert result.bound - 1e-9 <= best <= rnd.verify(problem, result) + 1e-9
        hits += result.objective <= best + 1e-9
    assert hits >= 7


def test_composing_unit_flows_beats_local_search_as_in_the_paper():
    problem = layered(preset="I-05")
    values = [
        rnd.solve(problem, method=method, work_limit=3, threads=1).objective for method in ("auto", "ec-8", "ls-2")
    ]
    assert values[0] <= values[1] < values[2]


def test_the_result_says_how_each_scenario_fares():
    network = rnd.Network([("s", "t")] * 3)
    problem = rnd.MinMaxFlow(network, [[1, 9, 5], [9, 2, 6], [0, 0, 0]], {"s": 1, "t": -1}, criterion="regret")
    solution = rnd.solve(problem).solution
    assert (solution.flow.tolist(), solution.costs, solution.optima) == ([0, 0, 1], (5, 6, 0), (1, 2, 0))
    assert (solution.regrets, solution.binding) == ((4, 4, 0), (0, 1))
    with pytest.raises(rnd.VerificationError, match=r"optima\[0\]"):
        rnd.verify(problem, MinMaxSolution([0, 0, 1], optima=[5, 6, 0]))
    with pytest.raises(rnd.VerificationError, match="sends 2 from node 's'"):
        rnd.verify(problem, MinMaxSolution([1, 0, 1]))


def test_one_scenario_is_proved_without_a_solver_and_exact_past_64_bits():
    problem = rnd.MinMaxFlow(rnd.Network([(0, 1)]), [10**12 + 1], {0: 10**12 + 3, 1: -(10**12) - 3})
    result = rnd.solve(problem)
    assert (result.status, result.objective, result.solvers) == ("optimal", (10**12 + 1) * (10**12 + 3), ())


def test_an_unlimited_negative_cycle_is_refused_and_named():
    network = rnd.Network([("a", "b"), ("b", "a")])
    with pytest.raises(rnd.InputError, match=r"scenarios\[1\]: the cycle '.' -> '.' -> '.' costs -1"):
        rnd.MinMaxFlow(network, [[1, 1], [1, -2]], {})
    assert rnd.solve(rnd.MinMaxFlow(network, [[-1, -1], [1, -2]], {}, capacity=[None, 7])).objective == -7


def test_a_blocked_balance_names_its_cut():
    problem = rnd.MinMaxFlow(rnd.Network([("a", "b")]), [1], {"a": 3, "b": -3}, capacity=2)
    assert (
        rnd.solve(problem).explanation
        == "the nodes {'a'} must send a net 3, but the arcs across their cut allow at most 2"
    )


def test_large_flows_take_no_more_work():
    small = layered(2, 3, 4, seed=1)
    large = dataclasses.replace(small, capacity=small.capacity * 10**9, balance=small.balance * 10**9)
    method = Evolution(variant=8, generation_limit=30)
    assert rnd.solve(large, method=method).work < 10 * rnd.solve(small, method=method).work


def test_presets_have_the_sizes_of_table_4():
    sizes = {name: layered(preset=name).describe() for name in PRESETS}
    assert [(sizes[name]["nodes"], sizes[name]["edges"]) for name in ("I-01", "I-04", "I-15", "I-30")] == [
        (18, 80),
        (18, 34),
        (27, 153),
        (29, 90),
    ]
    assert all(rnd.solve(layered(preset=name), method="ls-2").status != "infeasible" for name in ("I-03", "I-21"))
