"""Maximum flows and the cuts that block them, by igraph."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, Ints
from rnd.base.checkpoints import checkpoint
from rnd.network import as_igraph


class Bottleneck(NamedTuple):
    """A set of nodes whose net supply is more than its outgoing arcs can carry."""

    nodes: Ints
    supply: int
    capacity: int


def unroutable(tail: Ints, head: Ints, capacity: Floats, balances: Ints, supply: Ints | None = None) -> Iterator[int]:
    """The positions of the balances that do not fit. Nodes may give up to their `supply` besides."""
    count = balances.shape[1]
    arcs, nodes = np.flatnonzero(capacity > 0), np.arange(count)
    source, sink, plants = count, count + 1, count + 2
    tails = np.r_[tail[arcs], np.full(count, source), nodes, np.full(count, plants), source]
    heads = np.r_[head[arcs], nodes, np.full(count, sink), nodes, plants]
    graph = as_igraph(count + 3, tails, heads, directed=True)
    for q, balance in enumerate(balances):
        checkpoint()
        takes = np.maximum(-balance, 0)
        spare = np.zeros(count) if supply is None else supply[q]
        sizes = np.concatenate([capacity[arcs], np.maximum(balance, 0), takes, spare, [-balance.sum()]])
        if graph.maxflow_value(source, sink, np.minimum(sizes, takes.sum()).tolist()) < takes.sum():
            yield q


def find_bottleneck(tail: Ints, head: Ints, capacity: Floats, balance: Ints) -> Bottleneck | None:
    """The cut that keeps a balance from being routed on directed arcs with whole capacities, if there is one."""
    checkpoint()
    count, supply = len(balance), int(balance[balance > 0].sum())
    arcs = np.flatnonzero(capacity > 0)
    tail, head, capacity = tail[arcs], head[arcs], np.minimum(capacity[arcs], supply)
    givers, takers = np.flatnonzero(balance > 0), np.flatnonzero(balance < 0)
    graph = as_igraph(
        count + 2,
        np.r_[tail, np.full(len(givers), count), takers],
        np.r_[head, givers, np.full(len(takers), count + 1)],
        directed=True,
    )
    flow = graph.maxflow(count, count + 1, np.r_[capacity, balance[givers], -balance[takers]].tolist())
    if flow.value >= supply:
        return None
    inside = np.array(flow.membership[:count]) == flow.membership[count]
    leaving = inside[tail] & ~inside[head]
    return Bottleneck(np.flatnonzero(inside), int(balance[inside].sum()), int(capacity[leaving].sum()))


def light_cuts(node_count: int, tail: Ints, head: Ints, weight: Floats, below: float) -> sp.csr_array:
    """A 0/1 row for one side of each cut of Gomory and Hu's tree that weighs less than `below`."""
    checkpoint()
    used = weight > 1e-6
    tree = as_igraph(node_count, tail[used], head[used], directed=False).gomory_hu_tree(weight[used].tolist())
    order, parents = tree.dfs(0)
    parent, size = dict(zip(order, parents, strict=True)), np.ones(node_count, dtype=np.int64)
    for node in reversed(order[1:]):
        size[parent[node]] += size[node]
    place = np.argsort(order)
    light = [
        u if parent[u] == v else v
        for (u, v), flow in zip(tree.get_edgelist(), tree.es["flow"], strict=True)
        if flow < below
    ]
    inside = (place >= place[light, None]) & (place < (place + size)[light, None])
    return sp.csr_array(inside ^ (2 * size[light, None] > node_count), dtype=np.int64)
