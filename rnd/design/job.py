"""What every design method starts from: the instance, a first solution and a first bound."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from rnd.arrays import Ints, exact_dot
from rnd.design.instance import Instance
from rnd.design.problem import Design, DesignSolution
from rnd.design.routing import route, routing_work
from rnd.design.scenarios import find_implications
from rnd.graphs.mincost import whole_costs
from rnd.run import Run


class Job:
    """Methods see only the scenarios that no other implies. The rest are routed when a design is offered."""

    def __init__(self, problem: Design, run: Run) -> None:
        self.run = run
        self._all = Instance.of(problem)
        self._implied = find_implications(problem.balances)
        self._smaller = np.flatnonzero((self._implied.factor == 0) & problem.balances.any(axis=1))
        self.instance = replace(self._all, balances=problem.balances[self._implied.kept])
        self.has_start = run.best.solution is not None

    @classmethod
    def begin(cls, problem: Design, run: Run) -> Job:
        """Raises Stopped if the first solution and bound already end the run."""
        job = cls(problem, run)
        with run.phase("first bound"):
            job._complete_start()
            run.best.offer_bound(job._degree_bound())
            job._route_separately()
        run.check()
        return job

    @property
    def best_flows(self) -> Ints:
        """A copy of the best design's flows."""
        return np.array(self.run.best.solution.flows[self._implied.kept].T, order="C")

    @property
    def offer_work(self) -> float:
        return 2e-4 + 3e-8 * self._all.size + len(self._smaller) * routing_work(self.instance) / 2

    def offer(self, flows: Ints) -> bool:
        capacity = self.instance.installed(flows)
        if not self.run.best.beaten_by(exact_dot(self.instance.cost, capacity)):
            return False
        return self.run.best.offer(DesignSolution(capacity, self._for_all_scenarios(flows)))

    def _for_all_scenarios(self, flows: Ints) -> Ints:
        if not flows.size:
            return np.zeros((self._all.scenario_count, self._all.edge_count), dtype=np.int64)
        expanded = flows.T[self._implied.source]
        expanded *= self._implied.factor[:, None]
        for q in self._smaller:
            room = np.abs(flows[:, self._implied.source[q]])
            expanded[q] = route(self.run, self._all, self._all.balances[q], room, ceiling=room)
        return expanded

    def _complete_start(self) -> None:
        start = self.run.best.solution
        if start is not None and start.flows is None:
            total = self._all.existing + start.capacity
            flows = [route(self.run, self._all, b, np.zeros_like(total), ceiling=total) for b in self._all.balances]
            self.run.best.solution = DesignSolution(start.capacity, flows)

    def _route_separately(self) -> None:
        """Each scenario's own optimum is a bound, and together they are a design."""
        instance, run = self.instance, self.run
        cost, scale = whole_costs(instance.cost, instance.node_count)
        flows = np.zeros((instance.edge_count, instance.scenario_count), dtype=np.int64)
        costs = []

        def lane(scenarios: range) -> None:
            for q in scenarios:
                flows[:, q] = route(run, instance, instance.balances[q], instance.existing)
                costs.append(exact_dot(cost, instance.installed(flows[:, [q]])))
                run.best.offer_bound(costs[-1] if scale == 1 else costs[-1] / scale)

        lanes = run.threads if routing_work(instance) > 1 else 1
        run.together(*(partial(lane, range(first, instance.scenario_count, lanes)) for first in range(lanes)))
        if len(costs) == instance.scenario_count:
            self.offer(flows)

    def _degree_bound(self) -> float:
        """Each node needs units for its largest balance, at best on its cheapest edge, which has two ends."""
        instance = self.instance
        ends, cheapest = np.r_[instance.tail, instance.head], np.full(instance.node_count, np.inf)
        np.minimum.at(cheapest, ends, np.tile(instance.cost, 2))
        there = np.bincount(ends, np.tile(instance.existing, 2), instance.node_count)
        lacking = np.abs(instance.balances).max(axis=0, initial=0) - there
        return float(cheapest[lacking > 0] @ lacking[lacking > 0]) / 2
