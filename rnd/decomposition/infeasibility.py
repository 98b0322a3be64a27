"""Why no flow meets the bounds. Any whole flow has a decomposition, so only subpaths can add to that."""

from itertools import pairwise

import numpy as np

from rnd.base.arguments import scenario_label
from rnd.decomposition.check import subpath_label
from rnd.decomposition.core.split_nodes import FlowGraph
from rnd.decomposition.problem import STRICT, Decomposition
from rnd.graphs.cuts import find_bottleneck
from rnd.graphs.dag import reachable, topological_rank
from rnd.network import edge_label, node_set_label

_REMEDY = (
    "to allow for measurement error, move to the nearest conserved flow with --correct, or widen each value into an "
    "interval with --widen (in Python, problem.corrected or problem.widened)"
)


def explain_infeasible(problem: Decomposition) -> str | None:
    graph = problem._flow_graph()
    for q in range(len(graph.lower)):
        if cause := _subpath_fault(problem, q):
            return in_routing(problem, q, cause)
        if cause := _edge_fault(problem, graph, q) or _node_fault(problem, graph, q) or _cut_fault(problem, graph, q):
            cause += ", with at least 1 along each subpath" * bool(problem._routing_subpaths[q])
            return in_routing(problem, q, cause + f"; {_REMEDY}" * (not _is_merged(problem)))
    return None


def in_routing(problem: Decomposition, q: int, cause: str) -> str:
    place = "no one routing meets all scenarios" if _is_merged(problem) else scenario_label(problem.scenario_names, q)
    return f"{place}: {cause}"


def _is_merged(problem: Decomposition) -> bool:
    return problem.robustness == STRICT and (len(problem.lower) > 1 or problem.uncertainty is not None)


def _subpath_fault(problem: Decomposition, q: int) -> str | None:
    network, is_open = problem.network, problem._whole_bounds[1][q] > 0
    tail, head = network.tail, network.head
    if not problem._routing_subpaths[q]:
        return None
    rank = topological_rank(network.node_count, tail, head)

    def leads_to(first: int, second: int) -> bool:
        return (
            head[first] == tail[second]
            or reachable(network.node_count, tail[is_open], head[is_open], [head[first]])[tail[second]]
        )

    for subpath in problem._routing_subpaths[q]:
        for edge in (edge for edge in subpath if not is_open[edge]):
            return f"{subpath_label(network, subpath)} needs {edge_label(network, edge)}, which may carry nothing"
        if not all(leads_to(a, b) for a, b in pairwise(sorted(set(subpath), key=lambda edge: rank[tail[edge]]))):
            return f"no path can hold {subpath_label(network, subpath)}"
    return None


def _edge_fault(problem: Decomposition, graph: FlowGraph, q: int) -> str | None:
    lower, upper = graph.lower[q], graph.upper[q]
    for edge in np.flatnonzero(lower > upper)[:1]:
        if edge < graph.own_edge_count:
            label, given = edge_label(problem.network, edge), (problem.lower[:, edge], problem.upper[:, edge])
        else:
            assert problem.node_lower is not None and problem.node_upper is not None
            node = graph.tail[edge]
            label, given = (
                f"node {problem.network.nodes[node]!r}",
                (problem.node_lower[:, node], problem.node_upper[:, node]),
            )
        if not _is_merged(problem):
            return f"the bounds of {label} hold no whole number"
        first, second = (scenario_label(problem.scenario_names, int(q)) for q in (given[0].argmax(), given[1].argmin()))
        return f"{label} needs at least {lower[edge]:.0f} for {first}, but at most {upper[edge]:.0f} for {second}"
    return None


def _node_fault(problem: Decomposition, graph: FlowGraph, q: int) -> str | None:
    sides = [
        (graph.head, graph.tail, graph.sinks, "enters", "leave"),
        (graph.tail, graph.head, graph.sources, "leaves", "enter"),
    ]
    for near, far, exempt, does, can in sides:
        least, most = (
            np.bincount(near, graph.lower[q], graph.node_count),
            np.bincount(far, graph.upper[q], graph.node_count),
        )
        for node in np.setdiff1d(np.flatnonzero(least > most), exempt)[:1]:
            own = graph.own_nodes[node]
            within = ", within its own bounds" * (own in graph.split)
            return (
                f"flow is not conserved at node {problem.network.nodes[own]!r}{within}: "
                f"at least {least[node]:.0f} {does}, but at most {most[node]:.0f} can {can}"
            )
    return None


def _cut_fault(problem: Decomposition, graph: FlowGraph, q: int) -> str | None:
    """Hoffman's condition."""
    lower, upper, hub = graph.lower[q], graph.upper[q], graph.node_count
    if np.array_equal(lower, upper) and problem.source is None and problem.sink is None:
        return None  # conserved at every node
    room = np.r_[upper - lower, np.full(len(graph.sources) + len(graph.sinks), np.inf)]
    forced = np.bincount(graph.head, lower, hub + 1) - np.bincount(graph.tail, lower, hub + 1)
    cut = find_bottleneck(*graph.closed(), room, forced.astype(np.int64))
    if cut is None:
        return None
    outside = hub in cut.nodes
    nodes = np.unique(graph.own_nodes[np.setdiff1d(np.arange(hub), cut.nodes) if outside else cut.nodes])
    does, can = ("leave", "enter") if outside else ("enter", "leave")
    return (
        f"{cut.supply - cut.capacity} more must {does} the nodes {node_set_label(problem.network, nodes)} "
        f"than can {can} them" + ", within the nodes' own bounds" * bool(len(graph.split))
    )
