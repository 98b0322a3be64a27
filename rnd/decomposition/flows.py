"""What flows alone can tell: the least weight, the width, and a greedy decomposition."""

import math
from typing import Any

import numpy as np

from rnd.arrays import Flags, Ints
from rnd.decomposition.dag import Dag, Routing
from rnd.graphs.dag import reachable
from rnd.graphs.mincost import priced_flow


def least_flow(dag: Dag, lower: Ints, upper: Ints) -> Ints:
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
    assert answer is not None, "infeasible problems never reach a method"
    return answer[0][:-1]


def value(dag: Dag, flow: Ints) -> int:
    return int(flow[dag.tail == 0].sum())


def least_cover(dag: Dag, needed: Any, usable: Any) -> Ints:
    """How often each edge is used by the fewest paths that cover the needed ones (Lemma 13)."""
    plenty = int(needed.sum()) + 1
    unlimited = Dag(dag.tail, dag.head, dag.lower, dag.upper, dag.expansion, plenty)
    return least_flow(unlimited, needed.astype(np.int64), usable * plenty)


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
    left, routing, last = flow.tolist(), {}, dag.node_count - 1
    arcs, tails = dag.arcs, dag.tail.tolist()
    while arcs := [arc for arc in arcs if left[arc[0]]]:
        width: dict[int, float] = {0: math.inf}
        via = {}
        for edge, tail, head in arcs:
            if (through := min(width[tail], left[edge])) > width.get(head, 0):
                width[head], via[head] = through, edge
        path, node = [], last
        while node:
            path.append(via[node])
            left[via[node]] -= int(width[last])
            node = tails[via[node]]
        routing[tuple(reversed(path))] = int(width[last])
    return routing
