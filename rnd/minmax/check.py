"""Checks flows against the problem alone."""

from rnd.arrays import exact_dot
from rnd.errors import VerificationError
from rnd.flow_checks import blocking_cut, check_flow, check_stated
from rnd.graphs.mincost import priced_flow, whole_costs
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
    # Two equally cheap flows can differ in the last digit of a fractional total.
    pairs = zip(costs, optima, strict=True)
    return max(
        cost - least if isinstance(cost - least, int) or cost - least > 1e-13 * abs(least) else 0
        for cost, least in pairs
    )


def explain_infeasible(problem: MinMaxFlow) -> str | None:
    return blocking_cut(problem.network, problem.lower, problem.capacity, problem.balance)


def scenario_optima(problem: MinMaxFlow) -> list[float]:
    """Each scenario's least cost. The library's answer counts only with a certificate, which is checked here."""
    if "_optima" not in vars(problem):
        network, optima = problem.network, []
        for cost in problem.costs:
            whole = whole_costs(cost, network.node_count)[0]
            arcs = (network.tail, network.head, problem.lower, problem._ceiling, whole)
            answer = priced_flow(*arcs, problem.balance)
            assert answer is not None, "a feasible flow has just been checked"
            flow, potential = answer
            check_flow(network, flow, problem.lower, problem.capacity, problem.balance, "a scenario's own flow")
            reduced = whole + potential[network.tail] - potential[network.head]
            if ((reduced < 0) & (flow < problem._ceiling)).any() or ((reduced > 0) & (flow > problem.lower)).any():
                raise VerificationError("a scenario's own optimum could not be confirmed")
            optima.append(exact_dot(cost, flow))
        vars(problem)["_optima"] = optima
    return vars(problem)["_optima"]
