"""Checks decompositions against the problem alone. The methods share none of this code."""

import numpy as np

from rnd.arrays import Floats
from rnd.decomposition.problem import LESS_ADJUSTABLE, STRICT, Decomposition, DecompositionSolution
from rnd.errors import VerificationError
from rnd.graphs.cuts import find_bottleneck
from rnd.network import edge_label, node_set_label
from rnd.paths import check_path
from rnd.validation import scenario_label

_WIDEN = "to allow for measurement error, widen each value into an interval with --widen (in Python, problem.widened)"


def evaluate(problem: Decomposition, solution: DecompositionSolution) -> float:
    lower, upper = problem._whole_bounds
    if len(solution.routings) != len(lower):
        raise VerificationError(f"there are {len(solution.routings)} routings; {problem.robustness} needs {len(lower)}")
    sources, sinks = map(set, problem._ends)
    checked = set()
    for q, routing in enumerate(solution.routings):
        load = np.zeros(problem.network.edge_count)
        for p, path in enumerate(routing):
            if path not in checked:
                check_path(problem.network, path, sources, sinks, f"routings[{q}][{p}]")
                checked.add(path)
            if path.weight % 1:
                raise VerificationError(f"routings[{q}][{p}] has the weight {path.weight}, which is not whole")
            load[list(path.edges)] += path.weight
        for edge in np.flatnonzero((load < lower[q]) | (load > upper[q]))[:1]:
            raise VerificationError(
                f"routings[{q}] puts {load[edge]:.0f} on {edge_label(problem.network, edge)}, "
                f"outside {lower[q, edge]:.0f} to {upper[q, edge]:.0f}"
            )
    paths = len(solution.pool) if problem.robustness == LESS_ADJUSTABLE else solution.longest
    return problem.path_cost * paths + problem.weight_cost * solution.heaviest


def explain_infeasible(problem: Decomposition) -> str | None:
    """Any whole flow within the bounds has a decomposition, so only the bounds can be at fault."""
    merged = problem.robustness == STRICT and (len(problem.lower) > 1 or problem.uncertainty is not None)
    for q, (lower, upper) in enumerate(zip(*problem._whole_bounds, strict=True)):
        if (
            cause := _edge_fault(problem, lower, upper, merged)
            or _node_fault(problem, lower, upper)
            or _cut_fault(problem, lower, upper)
        ):
            if merged:
                return f"no one routing meets all scenarios: {cause}"
            return f"{scenario_label(problem.scenario_names, q)}: {cause}; {_WIDEN}"
    return None


def _edge_fault(problem: Decomposition, lower: Floats, upper: Floats, merged: bool) -> str | None:
    for edge in np.flatnonzero(lower > upper)[:1]:
        label = edge_label(problem.network, edge)
        if not merged:
            return f"the bounds of {label} hold no whole number"
        highest, lowest = problem.lower[:, edge].argmax(), problem.upper[:, edge].argmin()
        first, second = (scenario_label(problem.scenario_names, int(q)) for q in (highest, lowest))
        return f"{label} needs at least {lower[edge]:.0f} for {first}, but at most {upper[edge]:.0f} for {second}"
    return None


def _node_fault(problem: Decomposition, lower: Floats, upper: Floats) -> str | None:
    network, (sources, sinks) = problem.network, problem._ends
    sides = [
        (network.head, network.tail, sinks, "enters", "leave"),
        (network.tail, network.head, sources, "leaves", "enter"),
    ]
    for near, far, exempt, does, can in sides:
        least, most = np.bincount(near, lower, network.node_count), np.bincount(far, upper, network.node_count)
        for node in np.setdiff1d(np.flatnonzero(least > most), exempt)[:1]:
            return (
                f"flow is not conserved at node {network.nodes[node]!r}: "
                f"at least {least[node]:.0f} {does}, but at most {most[node]:.0f} can {can}"
            )
    return None


def _cut_fault(problem: Decomposition, lower: Floats, upper: Floats) -> str | None:
    """Hoffman's condition, with one more node through which the sinks feed the sources."""
    if np.array_equal(lower, upper) and problem.source is None and problem.sink is None:
        return None  # conserved at every node
    network, (sources, sinks) = problem.network, problem._ends
    hub = network.node_count
    tail = np.r_[network.tail, sinks, [hub] * len(sources)].astype(np.int64)
    head = np.r_[network.head, [hub] * len(sinks), sources].astype(np.int64)
    room = np.r_[upper - lower, np.full(len(sources) + len(sinks), np.inf)]
    forced = np.bincount(network.head, lower, hub + 1) - np.bincount(network.tail, lower, hub + 1)
    cut = find_bottleneck(tail, head, room, forced.astype(np.int64))
    if cut is None:
        return None
    outside = hub in cut.nodes
    nodes = np.setdiff1d(np.arange(hub), cut.nodes) if outside else cut.nodes
    does, can = ("leave", "enter") if outside else ("enter", "leave")
    return (
        f"{cut.supply - cut.capacity} more must {does} the nodes {node_set_label(network, nodes)} than can {can} them"
    )
