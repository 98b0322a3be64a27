"""Modules, fixed costs, one-way edges, fractions and supply, through the public names."""

import dataclasses
import pickle

import numpy as np
import pytest

import rnd
from rnd.design import DesignSolution, Module, ThreePhase, cables, stress_test
from rnd.design.bounds import cut_lp
from rnd.design.methods import cut_set
from rnd.design.portfolio import branching
from rnd.design.portfolio.branching import BranchAndBound, LongMip
from tests.design.parts import NO_PROBE, state_of, step_alone, workspace_of
from tests.design.plan_oracle import FEATURES, fits, plan_optimum, random_plan, tenths
from tests.design.test_methods import EXACT, HEURISTIC
from tests.runs import new_run
from tests.seeds import seeds

LINE = rnd.Network([("a", "b"), ("b", "c")])


def assert_agrees(problem, result, *, exact):
    best = plan_optimum(problem)
    rnd.verify(problem, result)
    assert not result.warnings
    if best is None:
        assert result.status == "infeasible"
        return None
    assert result.bound <= best + 1e-9 <= result.objective + 2e-9
    assert fits(problem, tenths([result.solution.capacity]))
    assert not exact or (result.status, result.objective) == ("optimal", pytest.approx(best))
    return best


@pytest.mark.parametrize("method", EXACT + HEURISTIC)
def test_any_mix_agrees_with_brute_force(method):
    statuses = set()
    for seed in seeds(50 if method in EXACT else 25):
        problem = random_plan(seed)
        result = rnd.solve(problem, method=method, threads=1, work_limit=1)
        assert_agrees(problem, result, exact=method in EXACT)
        statuses.add(result.status)
    assert {"optimal", "infeasible"} <= statuses


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("rough", [False, True])
def test_the_parts_for_large_instances_agree_with_brute_force(monkeypatch, threads, rough):
    monkeypatch.setattr(cut_set, "_MAX_UNCOMPILED_EDGES", 0)
    monkeypatch.setattr(cut_lp, "_MOST_EXACT_COLUMNS", 0 if rough else 1000)
    first = 200 + 12 * (threads + 2 * rough)
    for seed in range(first, first + 12):
        problem = random_plan(seed, nodes=5, edges=7)
        for method in (NO_PROBE, "cut-set"):
            result = rnd.solve(problem, method=method, threads=threads, work_limit=3)
            assert result.objective == pytest.approx(assert_agrees(problem, result, exact=method == "cut-set"))


@pytest.mark.parametrize("subsolver", [LongMip(), BranchAndBound()])
def test_each_mip_proves_by_itself(monkeypatch, subsolver):
    monkeypatch.setattr(branching, "_PROMISING", 0)
    monkeypatch.setattr(branching, "_CLOSE", 0)
    for seed in seeds(8):
        problem = random_plan(seed, features=["fixed", "supply", "existing"])
        if (best := plan_optimum(problem)) is not None:
            space = workspace_of(state_of(problem, run := new_run(problem, threads=2)))
            if not run.done:
                step_alone(subsolver, space)
            assert run.best.proved and run.best.value == pytest.approx(best)


def test_many_scenarios_agree_with_brute_force():
    for seed in seeds(3):
        problem = random_plan(seed, features=["modules", "fixed", "fractions", "supply", "existing"], scenarios=150)
        assert_agrees(problem, rnd.solve(problem, method=NO_PROBE, threads=1, work_limit=5), exact=True)
        assert_agrees(problem, rnd.solve(problem, method="constructive"), exact=False)


@pytest.mark.parametrize("method", EXACT + HEURISTIC)
def test_a_start_without_flows_is_completed_and_never_made_worse(method):
    for seed in seeds(13):
        problem = random_plan(seed)
        if (best := rnd.solve(problem)).solution is not None:
            bare = DesignSolution(best.solution.capacity, modules=best.solution.modules)
            result = rnd.solve(problem, method=method, start=bare, threads=1, work_limit=1)
            assert rnd.verify(problem, result) == rnd.verify(problem, bare) == best.objective
            assert result.solution.flows.shape == best.solution.flows.shape


def test_verify_agrees_with_the_cuts_on_any_capacities():
    verdicts = set()
    for seed in seeds(75):
        problem = random_plan(seed, features=["directed", "fractions", "supply", "existing"])
        capacity = np.random.default_rng(seed).integers(4, size=6)
        verdicts.add(routes := bool(fits(problem, tenths([capacity]))[0]))
        assert routes == (not any(one.missing for one in stress_test(problem, DesignSolution(capacity), problem)))
        if routes:
            assert rnd.verify(problem, DesignSolution(capacity)) == pytest.approx(capacity @ problem.cost)
        else:
            with pytest.raises(rnd.VerificationError, match="cannot be routed"):
                rnd.verify(problem, DesignSolution(capacity))
    assert verdicts == {True, False}


@pytest.mark.parametrize(
    ("capacity", "modules", "flows", "message"),
    [
        ([4, 4], [[1], [1]], [[2.5, 2.5]], None),
        ([4, 3], [[1], [0]], None, None),
        ([5, 4], [[1], [1]], None, "more than its modules hold, and it sells no units"),
        ([4, 3], [[1], [1]], None, "less than its modules hold"),
        ([4, 2.5], [[1], [0]], None, "whole units and its modules do not make"),
        ([4, 8], [[1], [2]], None, "over its limit of 6"),
        ([4, 4], [[1, 0], [1]], None, "offers 1 modules, but has counts for 2"),
        ([4, 4], [[1]], None, "1 entries for 2 edges"),
        ([4, 0], [[1], [-1]], None, "fewer than none of a module"),
        ([4, 2], [[1], [0]], None, "must receive 2.5, but the cut around them has capacity 2"),
        ([4, 4], [[1], [1]], [[3.5, 2.5]], "sends 3.5 from node 'a', not 0 to 3"),
        ([4, 4], [[1], [1]], [[-1, 2.5]], "one-way"),
    ],
)
def test_verify_finds_each_fault(capacity, modules, flows, message):
    problem = rnd.Design(
        LINE,
        [None, 2],
        [{"c": -2.5}],
        modules=[(4, 7)],
        fixed_cost=10,
        limit=[None, 6],
        directed=[True, False],
        supply={"a": 3},
    )
    solution = DesignSolution(capacity, flows, modules)
    if message is None:
        assert rnd.verify(problem, solution) == 27 + (7 if modules[1] == [1] else 6)
    else:
        with pytest.raises(rnd.VerificationError, match=message):
            rnd.verify(problem, solution)


def test_the_relaxation_is_below_the_optimum_and_meets_it_where_flows_are_all_there_is():
    for seed in seeds(20):
        problem = random_plan(seed)
        if (best := plan_optimum(problem)) is not None:
            assert rnd.relaxation(problem).solve(solver="HIGHS") <= best + 1e-7
        problem = random_plan(seed, features=["directed", "supply", "existing", "limit"], scenarios=1)
        best = plan_optimum(problem)
        assert rnd.relaxation(problem).solve(solver="HIGHS") == pytest.approx(np.inf if best is None else best)


def test_decimals_count_as_written():
    network = rnd.Network([("a", "c"), ("b", "c"), ("c", "d")])
    result = rnd.solve(rnd.Design(network, 1, [{"a": 0.1, "b": 0.2, "d": -0.3}], existing=[0.1, 0.2, 0.3]))
    assert (result.objective, result.solution.flows.tolist()) == (0, [[0.1, 0.2, 0.3]])


def test_balances_that_miss_zero_by_rounding_are_mended_once():
    thirds = {"a": 1, "b": -0.333, "c": -0.666}
    with pytest.warns(rnd.RndWarning, match="and 1 more: the balances miss zero by up to 0.001") as warned:
        problem = rnd.Design(LINE, 1, [thirds, thirds])
    assert (len(warned), problem.balances[0].tolist()) == (1, [0.999, -0.333, -0.666])
    with pytest.raises(rnd.InputError, match=r"sums to 0.1, not zero"):
        rnd.Design(LINE, 1, [{"a": 1, "b": -0.25, "c": -0.65}])


def test_arrays_stay_integer_where_the_amounts_are_whole():
    solution = rnd.solve(rnd.Design(LINE, None, [{"c": -5.0}], modules=[Module(4, 1.5)], supply={"a": 9})).solution
    assert (solution.capacity.dtype, solution.flows.dtype) == (np.int64, np.int64)
    assert [counts.tolist() for counts in solution.modules] == [[2], [2]]


def test_fields_that_say_nothing_leave_the_papers_model():
    plain = rnd.Design(LINE, 1, [{"a": 1, "c": -1}])
    assert dataclasses.replace(plain, modules=[], fixed_cost=0, directed=False, supply={}) == plain


def test_too_little_supply_names_the_hour_and_the_amount():
    problem = rnd.Design(LINE, 1, [{"c": -2}, {"c": -7.5}], supply={"a": 6}, scenario_names=["03:00", "18:00"])
    assert rnd.solve(problem).explanation == (
        "scenarios[1] ('18:00') has too little supply: 7.5 must be delivered and at most 6 can be given, "
        "which is 1.5 short"
    )


@pytest.mark.parametrize(
    ("fields", "cause"),
    [({"directed": True}, "at most 0"), ({"cost": None, "modules": [(4, 1), (6, 1)], "limit": 7}, "at most 6")],
)
def test_a_direction_or_sizes_that_do_not_fill_a_limit_can_be_infeasible(fields, cause):
    result = rnd.solve(rnd.Design(LINE, balances=[{"c": 7, "a": -7}], **{"cost": 1} | fields))
    assert result.status == "infeasible"
    assert result.explanation.endswith(cause)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"modules": [(0, 1)]}, r"modules\[0\].capacity: a module's size must be above 0"),
        ({"modules": [[], [(4, -1)]]}, r"edges\[1\].modules\[0\].cost: -1 is negative"),
        ({"modules": [{"size": 4, "cost": 1}]}, "unknown key 'size'"),
        ({"modules": [[(4, 1)]] * 3}, "one for each of 2 edges, got 3"),
        ({"modules": [[(4, 1)], []], "cost": None}, r"edges\[1\].cost: the edge has no cost and no modules"),
        ({"fixed_cost": [1, -2]}, r"edges\[1\].fixed_cost: -2 is negative"),
        ({"supply": {"z": 1}}, "supply.*unknown node 'z'"),
        ({"supply": {"a": -1}}, "supply.*negative"),
        ({"supply": [{"a": 1}] * 3}, "one for each of 1 scenarios, got 3"),
        ({"supply": {"a": 1}, "balances": [{"a": 2, "c": -1}]}, "more must be given than is taken"),
    ],
)
def test_bad_fields_are_named(fields, message):
    with pytest.raises(rnd.InputError, match=message):
        rnd.Design(LINE, **{"cost": 1, "balances": [{"a": 1, "c": -1}]} | fields)


def test_stress_uses_the_problems_supply_or_a_new_one():
    problem = rnd.Design(LINE, None, [{"c": -3}], modules=[(4, 1)], supply={"a": 9})
    result = rnd.solve(problem)
    (peak,) = stress_test(problem, result, {"peak": {"c": -5.5}})
    assert (peak.supply, peak.missing) == (5.5, 1.5)
    assert stress_test(problem, result, {"peak": {"c": -5.5}}, supply={"a": 9, "c": 2})[0].missing == 0


def test_problems_and_results_pickle():
    problem = random_plan(3, features=FEATURES)
    result = rnd.solve(problem)
    assert pickle.loads(pickle.dumps((problem, result))) == (problem, result)


@pytest.mark.parametrize("threads", [1, 2])
def test_auto_beats_the_construction_and_the_flow_lp_on_cables(threads):
    problem = cables(120, 4, built=0.2, seed=1)
    result = rnd.solve(problem, threads=threads, work_limit=3, time_limit=None)
    assert result.objective < 0.9 * rnd.solve(problem, method="constructive").objective
    assert result.bound > 1.5 * rnd.relaxation(problem).solve(solver="HIGHS")


def test_one_seed_gives_one_plan():
    first, second = (rnd.solve(cables(150, 6, seed=2), threads=1, work_limit=1.5) for _ in range(2))
    assert (first.solution, first.bound) == (second.solution, second.bound)


def test_three_phase_improves_cables_in_windows():
    methods = (ThreePhase(window=6), "constructive")
    last, first = (rnd.solve(cables(150, 1, seed=1), method=each, threads=1, work_limit=0.5) for each in methods)
    assert last.details["own_objective"] < first.details["own_objective"]


def test_cables_are_seeded_and_feasible():
    assert cables(30, seed=1) == cables(30, seed=1) != cables(30, seed=2)
    for nodes in (2, 3, 40):
        assert rnd.solve(cables(nodes, 30, seed=nodes), method="constructive").solution is not None
