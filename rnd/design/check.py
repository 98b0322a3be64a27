"""Checks designs against the problem alone. The methods share none of this code."""

import numpy as np

from rnd.base.arrays import Floats, Ints, exact_dot
from rnd.design.amounts import Amounts, amount_text, counted, most_places, places_of
from rnd.design.diagnosis.blockages import first_fatal_failure, first_unroutable
from rnd.design.problem import Design, DesignSolution
from rnd.errors import VerificationError
from rnd.network import edge_label


def evaluate(problem: Design, solution: DesignSolution) -> float:
    """The cost of a feasible design. Its flows are the proof; without them, a maximum flow per scenario is."""
    prices, bought = bill(problem, solution)
    total = counted(solution.capacity, problem._scale) + counted(problem.existing, problem._scale)
    fault = None if solution.flows is None else _flow_fault(problem, total, solution.flows)
    if solution.flows is None or fault:
        fault = first_unroutable(problem, total.astype(float), "has capacity") or fault
    if fault := fault or first_fatal_failure(problem, total.astype(float)):
        raise VerificationError(fault)
    return exact_dot(prices, bought)


def all_prices(problem: Design) -> Floats:
    """Of each edge's units, of each module, and of each edge's fixed cost if there are any."""
    fixed = () if problem.fixed_cost is None else problem.fixed_cost
    return np.concatenate([np.nan_to_num(problem.cost, posinf=0), problem._listed_modules.cost, fixed])


def module_counts(problem: Design, solution: DesignSolution) -> Ints:
    """In the order of the problem's listed modules."""
    offered = problem._listed_modules
    if solution.modules is None:
        return np.zeros(len(offered.edge), dtype=np.int64)
    network = problem.network
    if len(solution.modules) != network.edge_count:
        raise VerificationError(f"modules has {len(solution.modules)} entries for {network.edge_count} edges")
    lengths, wanted = list(map(len, solution.modules)), np.bincount(offered.edge, minlength=network.edge_count)
    for edge in np.flatnonzero(wanted != lengths)[:1]:
        raise VerificationError(
            f"{edge_label(network, edge)} offers {wanted[edge]} modules, but has counts for {lengths[edge]}"
        )
    counts = np.concatenate([*solution.modules, np.zeros(0, dtype=np.int64)])
    for edge in offered.edge[counts < 0][:1]:
        raise VerificationError(f"{edge_label(network, edge)} gets fewer than none of a module")
    return counts


def unit_counts(problem: Design, solution: DesignSolution, counts: Ints) -> Ints:
    """What the modules leave of each edge's capacity."""
    network, scale, offered, capacity = problem.network, problem._scale, problem._listed_modules, solution.capacity
    in_modules = np.bincount(offered.edge, counts * np.rint(offered.capacity * scale), network.edge_count)
    units, rest = np.divmod(counted(capacity, scale) - in_modules, scale)
    faults = [
        (units < 0, "which is less than its modules hold"),
        ((rest != 0) | (counted(capacity, scale) / scale != capacity), "which whole units and its modules do not make"),
        ((units > 0) & np.isinf(problem.cost), "which is more than its modules hold, and it sells no units"),
    ]
    for wrong, cause in faults:
        for edge in np.flatnonzero(wrong)[:1]:
            label = edge_label(network, edge)
            raise VerificationError(f"{label} gets a capacity of {amount_text(capacity[edge])}, {cause}")
    return units.astype(np.int64)


def bill(problem: Design, solution: DesignSolution) -> tuple[Floats, Ints]:
    """Every price, and how many times it is paid."""
    network, capacity = problem.network, solution.capacity
    if len(capacity) != network.edge_count:
        raise VerificationError(f"capacity has {len(capacity)} entries for {network.edge_count} edges")
    for edge in np.flatnonzero((capacity < 0) | (capacity > problem.limit))[:1]:
        cause = "fewer than none" if capacity[edge] < 0 else f"over its limit of {amount_text(problem.limit[edge])}"
        raise VerificationError(f"{edge_label(network, edge)} gets {amount_text(capacity[edge])} units, {cause}")
    counts = module_counts(problem, solution)
    opened = np.zeros(0, dtype=np.int64) if problem.fixed_cost is None else capacity > 0
    return all_prices(problem), np.concatenate([unit_counts(problem, solution, counts), counts, opened])


def _flow_fault(problem: Design, total: Ints, flows: Amounts) -> str | None:
    network = problem.network
    if flows.shape != (len(problem.balances), network.edge_count):
        return f"flows has {len(flows)} rows for {len(problem.balances)} scenarios"
    for q, out in enumerate(problem.outages or ()):
        for edge in (edge for edge in out if flows[q, edge]):
            return f"flows[{q}] uses {edge_label(network, edge)}, which is out in that scenario"
    used = np.flatnonzero(flows.any(axis=0))
    nodes = np.union1d(np.flatnonzero(problem.balances.any(axis=0)), np.r_[network.tail[used], network.head[used]])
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
    for q, node in np.argwhere((sent < least) | (sent > most))[:1]:
        wanted = " to ".join(dict.fromkeys(amount_text(table[q, node] / scale) for table in (least, most)))
        amount, name = amount_text(sent[q, node] / scale), network.nodes[nodes[node]]
        return f"flows[{q}] sends {amount} from node {name!r}, not {wanted}"
    return None
