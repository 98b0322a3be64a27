"""Maximum flows and the cuts that block them, by igraph."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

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
