"""A design's objective, once it is known to be feasible."""

import math

import numpy as np

from rnd.base.arrays import Ints, exact_dot
from rnd.design.analysis.check.operation import running_cost
from rnd.design.analysis.check.purchases import bill, edge_purchases, site_purchases
from rnd.design.analysis.diagnosis.blockages import first_fatal_failure, first_unroutable, first_unserved_member
from rnd.design.data.amounts import Amounts, amount_text, counted, most_places, places_of
from rnd.design.problem import Design, DesignSolution
from rnd.errors import VerificationError
from rnd.network import edge_label


def evaluate(problem: Design, solution: DesignSolution) -> float:
    """The cost of a feasible design. Its flows are the proof; without them, a maximum flow per scenario is.

    An uncertainty set is proved by its cuts. Raises UndecidedError if that cannot be done.
    """
    building = exact_dot(*bill(problem, solution))
    total = edge_purchases(problem, solution).total
    if (solution.routes is not None, solution.flows is not None)[problem.traffic is not None]:
        raise VerificationError("a problem with traffic has routes, and any other has flows; this has the wrong ones")
    if problem.traffic is not None:
        from rnd.design.analysis.check.traffic import running_cost_of_routes

        running = running_cost_of_routes(problem, solution, total / problem._scale)
        return _with_running_cost(solution, building, running) if problem._is_priced else building
    if problem._is_grid:
        from rnd.design.analysis.check.power import running_cost_under_power_flow

        running = running_cost_under_power_flow(problem, solution)
        return _with_running_cost(solution, building, running) if problem._is_priced else building
    if problem._is_priced:
        running = running_cost(problem, solution, total, site_purchases(problem, solution).total)
        return _with_running_cost(solution, building, running)
    fault = None if solution.flows is None else _flow_fault(problem, total, solution.flows)
    if solution.flows is None or fault:
        fault = first_unroutable(problem._nominal, total.astype(float), "has capacity") or fault
    fault = fault or first_unserved_member(problem, total.astype(float), "has capacity", solution.spare_edges)
    if fault := fault or first_fatal_failure(problem, total.astype(float), problem._scale):
        raise VerificationError(fault)
    return building


def _with_running_cost(solution: DesignSolution, building: float, running: float) -> float:
    for name, given, true in (
        ("building", solution.building_cost, building),
        ("running", solution.running_cost, running),
    ):
        if given is not None and not math.isclose(given, true, rel_tol=1e-6, abs_tol=1e-9 * (building + running)):
            raise VerificationError(f"{name}_cost is given as {given:.12g}, but it is {true:.12g}")
    objective = float(f"{building + running:.13g}")
    return int(objective) if objective.is_integer() else objective


def _flow_fault(problem: Design, total: Ints, flows: Amounts) -> str | None:
    network = problem.network
    if flows.shape != (len(problem.balances), network.edge_count):
        return f"flows has {len(flows)} rows for {len(problem.balances)} scenarios"
    for q, out in enumerate(problem.outages or ()):
        for edge in (edge for edge in out if flows[q, edge]):
            return f"flows[{q}] uses {edge_label(network, edge)}, which is out in that scenario"
    used = np.flatnonzero(flows.any(axis=0))
    is_terminal = problem.balances.any(axis=0) | (problem.range is not None and problem.range.any(axis=(0, 2)))
    nodes = np.union1d(np.flatnonzero(is_terminal), np.r_[network.tail[used], network.head[used]])
    given, balances = flows.take(used, axis=1), problem.balances.take(nodes, axis=1)
    # Flows may be finer than the problem's own amounts.
    largest = max(float(np.abs(given).max(initial=0)), float(np.abs(balances).sum(axis=1).max(initial=0)))
    scale = max(problem._scale, 10 ** min(places_of(given), most_places(largest)))
    flows, room = counted(given, scale), counted(total[used], scale // problem._scale)
    for q, edge in np.argwhere(np.abs(flows) > room)[:1]:
        label, capacity = edge_label(network, used[edge]), amount_text(room[edge] / scale)
        return f"flows[{q}] puts {amount_text(abs(given[q, edge]))} on {label}, which has capacity {capacity}"
    for q, edge in np.argwhere((flows < 0) & problem.directed[used])[:1] if problem.directed is not None else ():
        return f"flows[{q}] goes against {edge_label(network, used[edge])}, which is one-way"
    sent, least = (network.incidence()[nodes][:, used] @ flows.T).T, counted(balances, scale)
    most = least if problem.supply is None else least + counted(problem.supply[:, nodes], scale)
    if problem.range is not None:
        low, high = np.moveaxis(counted(problem.range[:, nodes], scale), 2, 0)
        least, most = least + low, most + high
    for q, node in np.argwhere((sent < least) | (sent > most))[:1]:
        wanted = " to ".join(dict.fromkeys(amount_text(table[q, node] / scale) for table in (least, most)))
        amount, name = amount_text(sent[q, node] / scale), network.nodes[nodes[node]]
        return f"flows[{q}] sends {amount} from node {name!r}, not {wanted}"
    return None
