"""What flows alone can tell: the least weight, the width, and a greedy decomposition."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rnd.base.arrays import Flags, Ints
from rnd.decomposition.core.dag import Dag, Route, Routing
from rnd.graphs.dag import reachable
from rnd.graphs.mincost import priced_flow


def least_flow(dag: Dag, lower: Ints, upper: Ints) -> Ints:
    flow = feasible_flow(dag, lower, upper)
    assert flow is not None, "bounds that no flow meets never reach a method"
    return flow


def feasible_flow(dag: Dag, lower: Ints, upper: Ints) -> Ints | None:
    """A feasible flow of the least value (Lemma 11). Among those, it keeps off edges that need none."""
    last = dag.node_count - 1
    answer = priced_flow(
        np.r_[dag.tail, last],
        np.r_[dag.head, 0],
        np.r_[lower, 0],
        np.r_[upper, dag.plenty],
        np.r_[lower == 0, dag.edge_count + 1],
        np.zeros(dag.node_count, dtype=np.int64),
    )
    return None if answer is None else answer[0][:-1]


def value(dag: Dag, flow: Ints) -> int:
    return int(flow[dag.tail == 0].sum())


def least_cover(dag: Dag, needed: Any, usable: Any) -> Ints:
    """How often each edge is used by the fewest paths that cover the needed ones (Lemma 13)."""
    plenty = int(needed.sum()) + 1
    return least_flow(replace(dag, plenty=plenty), needed.astype(np.int64), usable * plenty)


def antichain(dag: Dag, needed: Flags, usable: Flags) -> tuple[Ints, Flags]:
    """The most needed edges of which no path holds two, and the nodes on the sink's side of them."""
    spare = least_cover(dag, needed, usable) > needed
    tail, head = np.r_[dag.tail[usable], dag.head[spare]], np.r_[dag.head[usable], dag.tail[spare]]
    beyond = reachable(dag.node_count, tail, head, [dag.node_count - 1])
    return np.flatnonzero(needed & ~beyond[dag.tail] & beyond[dag.head]), beyond


def fewest_paths(dag: Dag, scenario: int) -> int:
    """The width, with an edge counted as often as paths of the greatest possible weight need to fill it."""
    upper = dag.upper[scenario].tolist()
    before, after = [dag.plenty] + [0] * (dag.node_count - 1), [0] * (dag.node_count - 1) + [dag.plenty]
    for edge, tail, head in dag.arcs:
        before[head] = max(before[head], min(before[tail], upper[edge]))
    for edge, tail, head in reversed(dag.arcs):
        after[tail] = max(after[tail], min(after[head], upper[edge]))
    widest = np.minimum(np.array(before)[dag.tail], np.array(after)[dag.head])
    return value(dag, least_cover(dag, -(-dag.lower[scenario] // np.maximum(widest, 1)), dag.upper[scenario] > 0))


def greedy_routing(dag: Dag, flow: Ints) -> Routing:
    """Takes the widest path out of the flow until none is left."""
    left, routing, arcs = flow.tolist(), {}, dag.arcs
    while arcs := [arc for arc in arcs if left[arc[0]]]:
        path, width = _widest(dag, arcs, left)
        routing[path] = width
        for edge in path:
            left[edge] -= width
    return routing


def completed(dag: Dag, scenario: int, partial: Routing) -> Routing | None:
    """A routing that serves the scenario with as much of these paths as fits, if that leaves room for the rest."""
    room, routing = dag.upper[scenario].copy(), {}
    for path, weight in sorted(partial.items(), key=lambda item: -item[1]):
        if fitting := min(weight, int(room[list(path)].min())):
            routing[path] = fitting
            room[list(path)] -= fitting
    rest = feasible_flow(dag, np.maximum(dag.lower[scenario] - dag.upper[scenario] + room, 0), room)
    if rest is None:
        return None
    routing = joined(routing, greedy_routing(dag, rest))
    return routing if dag.holds_subpaths(scenario, routing) else None


def joined(first: Routing, second: Routing) -> Routing:
    return first | {path: weight + first.get(path, 0) for path, weight in second.items()}


def widest_path(dag: Dag, room: Ints) -> tuple[Route, int]:
    """With its width, which is 0 if there is none."""
    return _widest(dag, [dag.arcs[edge] for edge in np.flatnonzero(room).tolist()], room.tolist())


def _widest(dag: Dag, arcs: list[tuple[int, int, int]], room: list[int]) -> tuple[Route, int]:
    width: list[float] = [math.inf] + [0] * (dag.node_count - 1)
    via = {}
    for edge, tail, head in arcs:
        if (through := min(width[tail], room[edge])) > width[head]:
            width[head], via[head] = through, (edge, tail)
    path, node = [], dag.node_count - 1
    while node in via:
        edge, node = via[node]
        path.append(edge)
    return tuple(reversed(path)), int(width[-1])
