"""Checks consistent flows against the problem alone."""

import numpy as np

from rnd.base.arguments import scenario_label
from rnd.base.arrays import exact_dot
from rnd.consistent.problem import ConsistentFlow, ConsistentSolution
from rnd.errors import VerificationError
from rnd.graphs.flow_checks import blocking_cut, check_flow, check_stated
from rnd.network import edge_label


def evaluate(problem: ConsistentFlow, solution: ConsistentSolution) -> float:
    flows = solution.flows
    if len(flows) != len(problem.balances):
        raise VerificationError(f"flows has {len(flows)} rows for {len(problem.balances)} scenarios")
    for q, (flow, balance) in enumerate(zip(flows, problem.balances, strict=True)):
        check_flow(problem.network, flow, 0, problem.capacity, balance, f"flows[{q}]")
    for q, edge in np.argwhere((flows != flows[0]) & problem.fixed)[:1]:
        label = edge_label(problem.network, edge)
        raise VerificationError(
            f"the fixed arc {label} carries {flows[0, edge]} in flows[0] but {flows[q, edge]} in flows[{q}]"
        )
    if solution.loads not in (None, {edge: flows[0, edge] for edge in np.flatnonzero(problem.fixed)}):
        raise VerificationError("loads does not give the flows on the fixed arcs")
    costs = [exact_dot(problem.cost, flow) for flow in flows]
    check_stated(solution.costs, costs, "costs")
    return max(costs)


def explain_infeasible(problem: ConsistentFlow) -> str | None:
    """Finds a scenario that fails alone. Whether they fail together is NP-hard, and left to the methods."""
    nothing = np.zeros(problem.network.edge_count, dtype=np.int64)
    for q, balance in enumerate(problem.balances):
        if cut := blocking_cut(problem.network, nothing, problem.capacity, balance):
            return f"{scenario_label(problem.scenario_names, q)} cannot be routed even alone: {cut}"
    return None
