"""Given the loads, the scenarios are separate min-cost flows (Lemma 1)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rnd.base.arguments import scenario_label, whole_numbers
from rnd.base.arrays import Ints, exact_dot
from rnd.consistent.check import evaluate
from rnd.consistent.problem import ConsistentFlow, ConsistentSolution
from rnd.errors import InputError, shown
from rnd.graphs.flow_checks import blocking_cut
from rnd.graphs.mincost import exactly_cheapest, priced_flow
from rnd.network import edge_label


def flows_for(problem: ConsistentFlow, loads: Any) -> ConsistentSolution:
    """The cheapest flows with the given loads.

    Raises InputError, naming the scenario and the cut, if some scenario cannot carry them.

    Parameters
    ----------
    problem
        It says which arcs are fixed.
    loads
        One for each fixed arc in order, or a mapping from edge position.

    Examples
    --------
    >>> import rnd
    >>> problem = rnd.ConsistentFlow(rnd.Network([("s", "t")] * 2), [1, 5], [{"s": 3, "t": -3}], fixed=[1, 0])
    >>> rnd.consistent.flows_for(problem, [2]).costs
    (7,)
    """
    if not isinstance(problem, ConsistentFlow):
        raise InputError(f"problem: expected an rnd.ConsistentFlow, got {shown(problem)}")
    fixed = np.flatnonzero(problem.fixed).tolist()
    if isinstance(loads, Mapping):
        for edge in loads.keys() - set(fixed):
            raise InputError(f"loads: {shown(edge)} is not the position of a fixed arc")
        loads = [loads.get(edge, 0) for edge in fixed]
    lower = np.zeros(problem.network.edge_count, dtype=np.int64)
    lower[fixed] = whole_numbers(loads, len(fixed), "loads[{}]")
    for edge in np.flatnonzero(lower > problem.capacity)[:1]:
        raise InputError(f"loads: {lower[edge]} is over the capacity of {edge_label(problem.network, edge)}")
    router, flows = Router(problem), []
    for q, balance in enumerate(problem.balances):
        if (flow := router.with_loads(balance, lower[fixed])) is None:
            cut = blocking_cut(problem.network, lower, np.where(problem.fixed, lower, problem.capacity), balance)
            raise InputError(f"loads: {scenario_label(problem.scenario_names, q)} cannot carry them: {cut}")
        flows.append(flow)
    evaluate(problem, solution := described(problem, np.array(flows)))
    return solution


def described(problem: ConsistentFlow, flows: Ints) -> ConsistentSolution:
    loads = {int(edge): int(flows[0, edge]) for edge in np.flatnonzero(problem.fixed)}
    return ConsistentSolution(flows, loads, [exact_dot(problem.cost, flow) for flow in flows])


class Router:
    def __init__(self, problem: ConsistentFlow) -> None:
        self._problem, self._network = problem, problem.network
        self._fixed = np.flatnonzero(problem.fixed)
        self.work = 2e-4 + 5e-7 * problem.network.edge_count

    def within(self, balance: Ints, lower: Ints, upper: np.ndarray) -> Ints | None:
        network, upper = self._network, self._finite(upper, balance, lower)
        answer = exactly_cheapest(network.tail, network.head, lower, upper, self._problem.cost, balance)
        return None if answer is None else answer.flow

    def with_loads(self, balance: Ints, loads: Ints) -> Ints | None:
        lower = self._spread(loads)
        return self.within(balance, lower, np.where(self._problem.fixed, lower, self._problem.capacity))

    def nearest_loads(self, balance: Ints, loads: Ints, reluctance: Ints) -> Ints:
        """Loads that this scenario can carry, changed least. `reluctance` prices a change on each fixed arc."""
        network, fixed, start = self._network, self._fixed, self._spread(loads)
        cost = np.zeros_like(start)
        cost[fixed] = reluctance
        upper = np.r_[self._finite(self._problem.capacity, balance, start), loads]
        tail, head = np.r_[network.tail, network.head[fixed]], np.r_[network.head, network.tail[fixed]]
        answer = priced_flow(tail, head, np.r_[start, 0 * loads], upper, np.r_[cost, reluctance], balance)
        assert answer is not None, "each scenario can be routed alone"
        return answer[0][fixed] - answer[0][network.edge_count :]

    def _spread(self, loads: Ints) -> Ints:
        lower = np.zeros(self._network.edge_count, dtype=np.int64)
        lower[self._fixed] = loads
        return lower

    @staticmethod
    def _finite(upper: np.ndarray, balance: Ints, lower: Ints) -> Ints:
        """No cheapest flow puts more on an arc than the supply and all that is forced."""
        return np.minimum(upper, float(np.maximum(balance, 0).sum() + lower.sum())).astype(np.int64)
