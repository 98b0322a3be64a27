"""Checks flows against the problem alone."""

import numpy as np

from rnd.base.arrays import Floats, Ints, exact_dot
from rnd.errors import VerificationError
from rnd.graphs.flow_checks import blocking_cut, check_flow, check_stated
from rnd.graphs.mincost import exact_reduced_costs, exactly_cheapest
from rnd.minmax.problem import ABSOLUTE, MinMaxFlow, MinMaxSolution


def evaluate(problem: MinMaxFlow, solution: MinMaxSolution) -> float:
    check_flow(problem.network, solution.flow, problem.lower, problem.capacity, problem.balance, "flow")
    costs = [exact_dot(cost, solution.flow) for cost in problem.costs]
    check_stated(solution.costs, costs, "costs")
    if problem.criterion == ABSOLUTE and solution.optima is None:
        return max(costs)
    optima = scenario_optima(problem)
    check_stated(solution.optima, optima, "optima")
    if problem.criterion == ABSOLUTE:
        return max(costs)
    return max(_regret(cost, solution.flow - own) for cost, own in zip(problem.costs, _own_flows(problem), strict=True))


def _regret(cost: Floats, change: Ints) -> float:
    """Two flows that are equally cheap in decimals can differ by the rounding of those to floats."""
    regret = exact_dot(cost, change)
    return regret if regret > 2.0**-53 * float(np.abs(cost * (cost % 1 != 0)) @ np.abs(change)) else 0


def explain_infeasible(problem: MinMaxFlow) -> str | None:
    return blocking_cut(problem.network, problem.lower, problem.capacity, problem.balance)


def scenario_optima(problem: MinMaxFlow) -> list[float]:
    return list(map(exact_dot, problem.costs, _own_flows(problem)))


def _own_flows(problem: MinMaxFlow) -> list[Ints]:
    """Each scenario's cheapest. The library's answer counts only with a certificate, which is checked exactly."""
    if "_own_flows" not in vars(problem):
        network, lower, upper, flows = problem.network, problem.lower, problem._ceiling, []
        for cost in problem.costs:
            answer = exactly_cheapest(network.tail, network.head, lower, upper, cost, problem.balance)
            assert answer is not None, "a feasible flow has just been checked"
            check_flow(network, flow := answer.flow, lower, problem.capacity, problem.balance, "a scenario's own flow")
            reduced = exact_reduced_costs(network.tail, network.head, cost, answer)[0]
            if ((reduced < 0) & (flow < upper)).any() or ((reduced > 0) & (flow > lower)).any():
                raise VerificationError("a scenario's own optimum could not be confirmed")
            flows.append(flow)
        vars(problem)["_own_flows"] = flows
    return vars(problem)["_own_flows"]
