"""Flows that come from elsewhere: what follows from one, and the nearest that fits."""

import math
from typing import Any

import numpy as np

from rnd.base.arrays import exact_dot
from rnd.engine.run import Run
from rnd.graphs.changes import changes_on_edges, check_edge_count
from rnd.graphs.mincost import min_cost_flow
from rnd.minmax.check import scenario_optima
from rnd.minmax.problem import REGRET, MinMaxFlow, MinMaxSolution


def completed(problem: MinMaxFlow, solution: MinMaxSolution) -> MinMaxSolution:
    costs, optima = [exact_dot(cost, solution.flow) for cost in problem.costs], scenario_optima(problem)
    values = [cost - least * (problem.criterion == REGRET) for cost, least in zip(costs, optima, strict=True)]
    binding = [q for q, value in enumerate(values) if math.isclose(value, max(values), rel_tol=1e-12)]
    return MinMaxSolution(solution.flow, costs, optima, binding)


def repair(problem: MinMaxFlow, run: Run, start: MinMaxSolution) -> dict[str, Any]:
    """Offers the feasible flow that differs from the start's by the fewest units."""
    check_edge_count(network := problem.network, len(start.flow))
    kept = np.clip(start.flow, problem.lower, problem._ceiling)
    tail, head = np.r_[network.tail, network.head], np.r_[network.head, network.tail]
    room = np.r_[problem._ceiling - kept, kept - problem.lower]
    moved = min_cost_flow(tail, head, room, np.ones_like(room), problem.balance - network.incidence() @ kept)
    assert moved is not None, "an infeasible problem's start is not repaired"
    run.best.offer(MinMaxSolution(flow := kept + moved[: len(kept)] - moved[len(kept) :]))
    return changes_on_edges(network, flow - start.flow, "flow")
