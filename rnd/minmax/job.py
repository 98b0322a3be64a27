"""What every min-max method starts from: each scenario's own cheapest flow."""

from __future__ import annotations

import numpy as np

from rnd.arrays import Floats, Ints, exact_dot
from rnd.graphs.mincost import priced_flow, whole_costs
from rnd.minmax.problem import REGRET, MinMaxFlow, MinMaxSolution
from rnd.run import Run


class Job:
    def __init__(self, problem: MinMaxFlow, run: Run) -> None:
        self.problem, self.run = problem, run
        self.own_flows: list[Ints] = []
        self.optima: list[float] = []
        self.offsets: Floats = np.zeros(len(problem.costs))

    @classmethod
    def begin(cls, problem: MinMaxFlow, run: Run, *, offer: bool = True) -> Job:
        """Raises Stopped if this already ends the run, as it does with one scenario."""
        job = cls(problem, run)
        with run.phase("scenario optima"):
            for cost in problem.costs:
                job.own_flows.append(job.cheapest(cost)[0])
                job.optima.append(exact_dot(cost, job.own_flows[-1]))
            if problem.criterion == REGRET:
                job.offsets = np.array(job.optima, dtype=float)
            run.best.offer_bound(0 if problem.criterion == REGRET else max(job.optima))
            if run.best.solution is not None:
                run.best.solution = job._described(run.best.solution.flow)
            if offer or len(problem.costs) == 1:
                job.offer(min(job.own_flows, key=lambda flow: job.values(flow).max()))
        run.check_time()
        return job

    def cheapest(
        self, cost: Floats, lower: Ints | None = None, upper: Ints | None = None
    ) -> tuple[Ints, float, Floats]:
        """The cheapest flow, a lower bound on its cost that rounding cannot spoil, and the reduced costs."""
        self.run.check_time()
        problem, network = self.problem, self.problem.network
        whole, scale = whole_costs(cost, network.node_count)
        lower, upper = (problem.lower, problem._ceiling) if lower is None or upper is None else (lower, upper)
        answer = priced_flow(network.tail, network.head, lower, upper, whole, problem.balance)
        assert answer is not None, "infeasible problems never reach a method"
        flow, potential = answer
        self.run.charge(2e-4 + 5e-7 * network.edge_count)
        return (
            flow,
            exact_dot(whole, flow) / scale,
            (whole + (potential[network.tail] - potential[network.head])) / scale,
        )

    def values(self, flow: Ints) -> Floats:
        """Each scenario's cost or regret."""
        used = np.flatnonzero(flow)
        return self.problem.costs[:, used] @ flow[used] - self.offsets

    def offer(self, flow: Ints) -> None:
        value = self.values(flow).max()
        if self.run.best.beaten_by(value - 1e-14 * (abs(value) + np.abs(self.offsets).max())):
            self.run.best.offer(self._described(flow))

    def offer_rounded(self, values: Floats) -> None:
        """A solver's flow, unless its tolerances have left it unbalanced."""
        problem = self.problem
        flow = np.clip(np.rint(values).astype(np.int64), problem.lower, problem._ceiling)
        if np.array_equal(problem.network.incidence() @ flow, problem.balance):
            self.offer(flow)

    def _described(self, flow: Ints) -> MinMaxSolution:
        costs = [exact_dot(cost, flow) for cost in self.problem.costs]
        values = [
            cost - optimum * (self.problem.criterion == REGRET)
            for cost, optimum in zip(costs, self.optima, strict=True)
        ]
        near = 0 if self.run.best.step else 1e-9 * abs(max(values))
        return MinMaxSolution(
            flow, costs, self.optima, [q for q, value in enumerate(values) if value >= max(values) - near]
        )
