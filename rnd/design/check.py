"""Checks designs against the problem alone. The methods share none of this code."""

import numpy as np

from rnd.arrays import Floats, Ints, exact_dot
from rnd.design.problem import Design, DesignSolution
from rnd.errors import VerificationError
from rnd.graphs.components import component_labels
from rnd.graphs.cuts import Bottleneck, find_bottleneck
from rnd.network import edge_label, node_set_label
from rnd.validation import scenario_label


def evaluate(problem: Design, solution: DesignSolution) -> float:
    """The cost of a feasible design. Its flows are the proof; without them, a maximum flow per scenario is."""
    network, capacity = problem.network, solution.capacity
    if len(capacity) != network.edge_count:
        raise VerificationError(f"capacity has {len(capacity)} entries for {network.edge_count} edges")
    if len(wrong := np.flatnonzero((capacity < 0) | (capacity > problem.limit))):
        edge = int(wrong[0])
        cause = "fewer than none" if capacity[edge] < 0 else f"over its limit of {problem.limit[edge]:.0f}"
        raise VerificationError(f"{edge_label(network, edge)} gets {capacity[edge]} units, {cause}")
    total = capacity + problem.existing
    fault = None if solution.flows is None else _flow_fault(problem, total, solution.flows)
    if solution.flows is None or fault:
        fault = _first_unroutable(problem, total.astype(float), "has capacity") or fault
    if fault:
        raise VerificationError(fault)
    return exact_dot(problem.cost, capacity)


def explain_infeasible(problem: Design) -> str | None:
    """Scenarios do not compete, so the problem is feasible exactly if each fits with every limit used up."""
    most = problem.existing + problem.limit
    unlimited = np.isinf(most)
    network = problem.network
    part = component_labels(network.node_count, network.tail[unlimited], network.head[unlimited])
    doubtful = [q for q, balance in enumerate(problem.balances) if balance.any() and _crosses(part, balance)]
    return _first_unroutable(problem, most, "can carry at most", doubtful)


def bottleneck(problem: Design, total: Floats, balance: Ints) -> Bottleneck | None:
    """The smaller side of a cut that keeps a balance from being routed. Its supply may be negative."""
    tail, head = problem.network.tail, problem.network.head
    cut = find_bottleneck(np.r_[tail, head], np.r_[head, tail], np.tile(total, 2), balance)
    if cut is None or 2 * len(cut.nodes) <= len(balance):
        return cut
    return Bottleneck(np.setdiff1d(np.arange(len(balance)), cut.nodes), -cut.supply, cut.capacity)


def _crosses(part: Ints, balance: Ints) -> bool:
    return bool(np.bincount(part, balance).any())


def _first_unroutable(problem: Design, total: Floats, verb: str, scenarios: list[int] | None = None) -> str | None:
    for q in range(len(problem.balances)) if scenarios is None else scenarios:
        if cut := bottleneck(problem, total, problem.balances[q]):
            return (
                f"{scenario_label(problem.scenario_names, q)} cannot be routed: the nodes "
                f"{node_set_label(problem.network, cut.nodes)} must {'send' if cut.supply > 0 else 'receive'} "
                f"{abs(cut.supply)}, but the cut around them {verb} {cut.capacity}"
            )
    return None


def _flow_fault(problem: Design, total: Ints, flows: Ints) -> str | None:
    network = problem.network
    if flows.shape != (len(problem.balances), network.edge_count):
        return f"flows has {len(flows)} rows for {len(problem.balances)} scenarios"
    used = np.flatnonzero(flows.any(axis=0))
    flows = flows[:, used]
    for q, edge in np.argwhere(np.abs(flows) > total[used])[:1]:
        label = edge_label(network, used[edge])
        return f"flows[{q}] puts {abs(flows[q, edge])} on {label}, which has capacity {total[used[edge]]}"
    sent = (network.incidence()[:, used] @ flows.T).T
    for q, node in np.argwhere(sent != problem.balances)[:1]:
        return f"flows[{q}] sends {sent[q, node]} from node {network.nodes[node]!r}, not {problem.balances[q, node]}"
    return None
