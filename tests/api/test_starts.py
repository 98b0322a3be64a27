"""A start is a hint, whatever has changed since it was made."""

import dataclasses

import numpy as np
import pytest

import rnd
from rnd.design import DesignSolution, Site
from tests.design.oracle import feasible_capacities, random_design
from tests.random_problems import KINDS
from tests.samples import SITED
from tests.seeds import seeds


def changed(problem, seed):
    """The same network, with other amounts."""
    rng = np.random.default_rng(seed)
    if problem.kind == "decomposition":
        return dataclasses.replace(problem, lower=2 * problem.lower, upper=2 * problem.upper, node_upper=None)
    if problem.kind == "failure-flow":
        return dataclasses.replace(problem, capacity=problem.capacity * rng.choice([0, 0.5, 2], len(problem.capacity)))
    if problem.kind == "minmax-flow":
        flow = rng.integers(problem.lower, problem.capacity + 1)
        return dataclasses.replace(problem, balance=problem.network.incidence() @ flow)
    if problem.kind == "consistent-flow":
        return dataclasses.replace(problem, balances=problem.balances[[1, 1, 0]] * 2, capacity=problem.capacity * 2)
    supply = None if problem.supply is None else 2 * problem.supply
    limit = 2 * problem.limit if seed % 3 else np.maximum(problem.limit - 1, 0)
    return dataclasses.replace(problem, balances=(1 + bool(seed % 3)) * problem.balances, supply=supply, limit=limit)


@pytest.mark.filterwarnings("ignore::rnd.RndWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_a_stale_start_changes_no_answer(kind):
    repaired = 0
    for seed in seeds(8):
        if (old := rnd.solve(before := KINDS[kind](seed), threads=1)).solution is None:
            continue
        problem = changed(before, seed)
        fresh, started = (rnd.solve(problem, start=start, threads=1) for start in (None, old))
        assert (started.status, rnd.verify(problem, started)) == (fresh.status, pytest.approx(fresh.objective)), seed
        repaired += "start" in started.details and "is_dropped" not in started.details["start"]
        if problem.kind == "design" and seed % 3 and fresh.solution is not None:
            added = rnd.solve(problem, start=old, method="repair", threads=1)
            if added.solution is not None:
                assert rnd.verify(problem, added) >= fresh.objective - 1e-6, seed
                assert (added.solution.capacity >= old.solution.capacity).all(), seed
                assert added.status != "optimal" or added.objective == pytest.approx(fresh.objective), seed
            else:
                assert kind in ("grid", "plan", "protected", "operation"), seed  # kept circuits or modules can block
    assert repaired


@pytest.mark.filterwarnings("ignore::rnd.RndWarning")
def test_repair_adds_the_least_that_brute_force_can():
    for seed in seeds(15):
        problem, kept = random_design(seed, plain=True), np.random.default_rng(seed).integers(0, 2, 7)
        least = min(np.maximum(capacity, kept) @ problem.cost for capacity in feasible_capacities(problem))
        result = rnd.solve(problem, start=DesignSolution(kept), method="repair", threads=1)
        assert result.objective == least == result.details["bound_with_start"], seed


def test_stale_flows_are_found_afresh_without_a_warning(triangle):
    today = dataclasses.replace(triangle, balances=[{"a": 1, "b": -1}, {"a": 1, "c": -1}])
    result = rnd.solve(today, start=rnd.solve(triangle), method="repair")
    assert (result.objective, rnd.verify(today, result), result.details["start"]["added"]) == (9, 9, [])


def test_details_say_what_was_added(triangle):
    today = dataclasses.replace(triangle, balances=[{"b": 3, "c": -3}, {"a": 2, "c": -2}])
    with pytest.warns(rnd.RndWarning, match="repaired"):
        result = rnd.solve(today, start=rnd.solve(triangle), method="repair")
    assert result.details["start"]["added"] == [{"edge": 1, "source": "b", "target": "c", "capacity": 1}]
    assert result.details["start"]["added_cost"] == 2


def test_a_table_is_matched_by_ends_when_edges_have_come_and_gone(triangle, tmp_path, cli):
    table = rnd.to_pandas(triangle, old := rnd.solve(triangle))
    today = rnd.Design(rnd.Network([("c", "d"), ("c", "a"), ("d", "b"), ("a", "b")]), 1, [{"a": 2, "c": -2}])
    with pytest.warns(rnd.RndWarning) as said:
        assert rnd.solve(today, start=table, method="repair").solution.capacity.tolist() == [0, 2, 0, 1]
    assert "1 row that no longer fit" in " ".join(str(warning.message) for warning in said)
    with pytest.raises(rnd.InputError, match="table"):
        rnd.solve(today, start=old)
    rnd.write(today, tmp_path / "today.json"), rnd.write_table(triangle, old, tmp_path / "plan.csv")
    assert cli("solve", "today.json", "--start", "plan.csv", "--method", "repair", "-o", "new.json").returncode == 0
    assert rnd.read_result(tmp_path / "new.json").objective == 3


def test_repair_needs_a_start(triangle):
    with pytest.raises(rnd.InputError, match="needs a plan"):
        rnd.solve(triangle, method="repair")


def test_a_stress_test_prices_each_scenario():
    result = rnd.solve(SITED)
    costs = [trial.running_cost for trial in rnd.design.stress_test(SITED, result, SITED)]
    assert np.dot(costs, [2, 5]) == pytest.approx(result.solution.running_cost)
    plants = [Site("hydro", "a", existing=3, flow_cost=1), Site("gas", "b", existing=9, flow_cost=10)]
    system = rnd.Design(rnd.Network([("a", "b")]), 1, [{"b": -2}], sites=plants, flow_cost=0.5, weight=[100])
    trials = rnd.design.stress_test(system, rnd.solve(system), [{"b": -1}, {"b": -5}, {"b": -20}])
    assert [(trial.missing, trial.running_cost) for trial in trials] == [(0, 1.5), (0, 33), (9, 93)]
