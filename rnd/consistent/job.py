"""What every consistent-flow method starts from: the scenarios that decide, and the bound that each gives alone."""

from __future__ import annotations

import numpy as np

from rnd.base.arguments import scenario_label
from rnd.base.arrays import Ints, exact_dot
from rnd.consistent.loads import Router, described
from rnd.consistent.problem import ConsistentFlow
from rnd.consistent.structure import deciding_scenarios
from rnd.engine.run import Run
from rnd.network import edge_label


class Job:
    def __init__(self, problem: ConsistentFlow, run: Run) -> None:
        self.problem, self.run, self.router = problem, run, Router(problem)
        self.scenarios = deciding_scenarios(problem)
        self.balances = problem.balances[self.scenarios]
        self.own_flows: list[Ints] = []

    @classmethod
    def begin(cls, problem: ConsistentFlow, run: Run, *, offer: bool = True) -> Job:
        """Raises Stopped if this already ends the run, as it does with one scenario or no fixed arc."""
        job = cls(problem, run)
        run.details["scenarios"] = job.scenarios
        if run.best.solution is not None:
            run.best.complete(described(problem, run.best.solution.flows))
        with run.phase("scenario optima"):
            for balance in job.balances:
                run.check_time()
                flow = job.router.within(balance, np.zeros(len(problem.cost), dtype=np.int64), problem.capacity)
                assert flow is not None, "a scenario that fails alone never reaches a method"
                job.own_flows.append(flow)
                run.best.offer_bound(exact_dot(problem.cost, flow))
            if offer and all(
                np.array_equal(flow[problem.fixed], job.own_flows[0][problem.fixed]) for flow in job.own_flows
            ):
                job.offer(job.own_flows[0][problem.fixed])
        run.check_time()
        return job

    def offer(self, loads: Ints) -> int | None:
        """Routes every scenario with these loads. Returns one that cannot carry them, if it meets one."""
        flows = {}
        for q in dict.fromkeys([*self.scenarios, *range(len(self.problem.balances))]):
            self.run.check_time()
            self.run.charge(self.router.work)
            if (flow := self.router.with_loads(self.problem.balances[q], loads)) is None:
                return q
            flows[q] = flow
        self.run.best.offer(solution := described(self.problem, np.array([flows[q] for q in range(len(flows))])))
        if self.run.awaits_own:
            self.run.record_own(max(solution.costs or ()))
        return None

    def declare_infeasible(self, scenarios: list[int]) -> None:
        """For scenarios that are proved to have no common loads."""
        problem, fixed = self.problem, np.flatnonzero(self.problem.fixed)
        names = ", ".join(scenario_label(problem.scenario_names, q) for q in sorted(scenarios)[:20])
        arcs = ", ".join(edge_label(problem.network, edge) for edge in fixed[:8]) + (
            f" and {len(fixed) - 8} more" * (len(fixed) > 8)
        )
        self.run.infeasible_because = (
            f"each scenario can be routed alone, but {names} fail together: "
            f"no equal loads suit them on the fixed arcs {arcs}"
        )
