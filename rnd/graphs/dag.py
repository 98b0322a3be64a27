"""Orders, cycles and reachability in directed graphs."""

import numpy as np

from rnd.base.arrays import Flags, Ints
from rnd.network import as_igraph


def find_cycle(node_count: int, tail: Ints, head: Ints) -> list[int]:
    """The edges of some directed cycle, in order; none if there is no cycle."""
    graph = as_igraph(node_count, tail, head, directed=True)
    if graph.is_dag():
        return []
    strong = np.array(graph.connected_components("strong").membership)
    inner = np.flatnonzero(strong[tail] == strong[head])
    onward = dict(zip(tail[inner].tolist(), inner.tolist(), strict=True))
    node, seen = int(tail[inner[0]]), {}
    while node not in seen:
        seen[node] = onward[node]
        node = int(head[onward[node]])
    return list(seen.values())[list(seen).index(node) :]


def topological_rank(node_count: int, tail: Ints, head: Ints) -> Ints:
    return np.argsort(as_igraph(node_count, tail, head, directed=True).topological_sorting())


def reachable(node_count: int, tail: Ints, head: Ints, starts: Ints | list[int]) -> Flags:
    extra = np.full(len(starts), node_count)
    graph = as_igraph(node_count + 1, np.r_[tail, extra], np.r_[head, np.array(starts, dtype=np.int64)], directed=True)
    found = np.zeros(node_count + 1, dtype=bool)
    found[graph.subcomponent(node_count, mode="out")] = True
    return found[:-1]


def on_some_walk(node_count: int, tail: Ints, head: Ints, sources: list[int], sinks: list[int]) -> Flags:
    """Which edges lie on a walk from a source to a sink."""
    return reachable(node_count, tail, head, sources)[tail] & reachable(node_count, head, tail, sinks)[head]
