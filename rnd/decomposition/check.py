"""Checks decompositions against the problem alone. The methods share none of this code."""

import numpy as np

from rnd.decomposition.problem import LESS_ADJUSTABLE, Decomposition, DecompositionSolution
from rnd.errors import VerificationError
from rnd.network import Network, edge_label
from rnd.paths import Path, check_path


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
        _check_nodes(problem, q, routing)
        _check_subpaths(problem, q, routing)
    paths = len(solution.pool) if problem.robustness == LESS_ADJUSTABLE else solution.longest
    return problem.path_cost * paths + problem.weight_cost * solution.heaviest


def _check_nodes(problem: Decomposition, q: int, routing: tuple[Path, ...]) -> None:
    if problem._whole_node_bounds is None:
        return
    network, (lower, upper) = problem.network, problem._whole_node_bounds
    load = np.zeros(network.node_count)
    for path in routing:
        load[[network.tail[path.edges[0]], *network.head[list(path.edges)]]] += path.weight
    for node in np.flatnonzero((load < lower[q]) | (load > upper[q]))[:1]:
        raise VerificationError(
            f"routings[{q}] puts {load[node]:.0f} on node {network.nodes[node]!r}, "
            f"outside {lower[q, node]:.0f} to {upper[q, node]:.0f}"
        )


def _check_subpaths(problem: Decomposition, q: int, routing: tuple[Path, ...]) -> None:
    used = [set(path.edges) for path in routing if path.weight] if problem._routing_subpaths[q] else []
    for subpath in problem._routing_subpaths[q]:
        if not any(edges.issuperset(subpath) for edges in used):
            raise VerificationError(f"no path of routings[{q}] holds {subpath_label(problem.network, subpath)}")


def subpath_label(network: Network, subpath: tuple[int, ...]) -> str:
    words: list[str] = []
    last = None
    for edge in subpath:
        tail, head = network.edges[edge]
        words += [f" -> {head!r}" if tail == last else ", " * bool(words) + f"{tail!r} -> {head!r}"]
        last = head
    return "the subpath " + "".join(words)
