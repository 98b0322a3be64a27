"""Why a plan builds what it does, against taking each step out by hand."""

from dataclasses import replace

import numpy as np
import pytest

import rnd
from rnd.design import DesignSolution, cables, explain, rank_failures, stress_test, transmission
from tests.samples import GRID, SITED


def without_step(problem, plan, need):
    capacity, modules = plan.capacity.astype(float), [counts.copy() for counts in plan.modules]
    capacity[need.edge] -= need.step
    modules[need.edge][[module.capacity for module in problem.modules[need.edge]].index(need.step)] -= 1
    return DesignSolution(capacity, modules=modules)


@pytest.mark.parametrize("failures", [0, 1])
@pytest.mark.parametrize("problem", [cables(10, 3, plants=0.3, seed=1), transmission(10, 3, growth=2, seed=1)])
def test_each_need_is_what_stress_finds_with_that_step_less(problem, failures):
    problem = replace(problem, failures=failures)
    plan = rnd.solve(problem, threads=1, work_limit=0.3).solution
    found = explain(problem, plan)
    assert {need.edge for need in found.needs} == set(np.flatnonzero(plan.capacity))
    assert sum(need.spend for need in found.needs) == rnd.verify(problem, plan)
    for need in found.needs:
        smaller = without_step(problem, plan, need)
        missing = [one.missing for one in stress_test(problem, smaller, problem)]
        missing += [loss.worst.missing for loss in rank_failures(problem, smaller)] * failures
        assert need.unserved == pytest.approx(max(missing), abs=1e-5)
        assert need.failed is not None or missing[need.scenario] == pytest.approx(need.unserved, abs=1e-5)
    for room in found.headroom:
        grown = [problem.balances[room.scenario] * (1 + room.growth + more) for more in (-1e-3, 1e-3)]
        below, above = stress_test(problem, plan, grown, supply=problem.supply[room.scenario])
        assert below.missing == 0 < above.missing


def test_a_site_is_explained_by_what_it_saves():
    found = explain(SITED, rnd.solve(SITED))
    turbine = next(need for need in found.needs if need.site)
    assert (turbine.site, turbine.step, turbine.unserved, turbine.scenario) == ("turbine", 4, 0, 1)
    assert turbine.extra_running_cost == pytest.approx(5 * 0.5 * (4 - 0.1))


def test_growth_tells_an_edge_from_the_supply():
    assert explain(GRID, rnd.solve(GRID)).headroom[0][1:] == (pytest.approx(1 / 9, abs=1e-6), "edge", (2,))
    line = rnd.Design(rnd.Network([("a", "b")]), None, [{"b": -4}, {}], supply={"a": 5}, modules=[(9, 1)])
    assert [room[1:3] for room in explain(line, rnd.solve(line)).headroom] == [(0.25, "supply"), (np.inf, None)]
    with pytest.raises(rnd.InputError, match="only a feasible plan"):
        explain(line, DesignSolution([0]))
