"""Maximum flows and the cuts that block them, by igraph."""

from typing import NamedTuple

import numpy as np

from rnd.arrays import Floats, Ints
from rnd.network import as_igraph


class Bottleneck(NamedTuple):
    """A set of nodes whose net supply is more than its outgoing arcs can carry."""

    nodes: Ints
    supply: int
    capacity: int


def find_bottleneck(tail: Ints, head: Ints, capacity: Floats, balance: Ints) -> Bottleneck | None:
    """The cut that keeps a balance from being routed on directed arcs with whole capacities, if there is one."""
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
