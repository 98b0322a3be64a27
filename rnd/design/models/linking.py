"""Linking constraints: a one-way edge carries no more than is wanted beyond it, and only if a way to it is open.

A bottleneck is a node's set of ways in, if each has to be opened. With few of them, as at a depot, the row
"flow ≤ what is wanted beyond × the bottleneck's opening" is that of the strong formulation of facility location.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Flags, Ints
from rnd.design.instance.instance import Instance
from rnd.graphs.components import component_labels

_DEPTH = 4  # edges, for which the graph is followed
_MOST_WAYS = 6  # in a bottleneck
_DEAR = 5  # times the opening cost of the edge behind
_MANY = 0.4  # of the edges


class Links(NamedTuple):
    edge: Ints
    ways: sp.csr_array
    """A 0/1 row over the edges for each of `edge`, which carries nothing unless one of them gets something."""


def most_carried(instance: Instance) -> Ints:
    """The most that each edge carries in each scenario, for flows with no cycle."""
    one_way = np.flatnonzero(instance.directed)
    taken = np.maximum(-instance.balances, 0).T.astype(float)
    given = (np.maximum(instance.balances, 0) + (0 if instance.supply is None else instance.supply)).T.astype(float)
    total = np.ceil(-instance.balances.sum(axis=1, where=instance.balances < 0)).astype(np.int64)
    most = np.tile(total, (instance.edge_count, 1))
    if not len(one_way) or total.max(initial=0) >= 2**52:
        return most
    two_way = ~instance.directed
    label = component_labels(instance.node_count, instance.tail[two_way], instance.head[two_way])
    members = sp.csr_array((np.ones(len(label)), (label, np.arange(len(label)))))
    tail, head = label[instance.tail[one_way]], label[instance.head[one_way]]
    for near, far, amounts in ((tail, head, taken), (head, tail, given)):
        apart, own = near != far, members @ amounts
        onward = sp.csr_array((np.ones(apart.sum()), (near[apart], far[apart])), shape=(len(own), len(own))).sign()
        beyond = np.tile(total.astype(float), (len(own), 1))
        for _ in range(_DEPTH):
            beyond = np.minimum(own + onward @ beyond, total)
        most[one_way] = np.minimum(most[one_way], np.ceil(beyond[far]).astype(np.int64))
    return most


def links_of(instance: Instance, must_open: Flags) -> Links:
    """The bottlenecks before each one-way edge, and those after it."""
    gives = np.maximum(instance.balances, 0 if instance.supply is None else instance.supply).max(axis=0) > 0
    before = _links_before(instance, instance.tail, instance.head, gives, must_open)
    after = _links_before(instance, instance.head, instance.tail, instance.balances.min(axis=0) < 0, must_open)
    return Links(np.r_[before.edge, after.edge], sp.vstack([before.ways, after.ways], format="csr"))


def is_facility_like(instance: Instance) -> bool:
    """Whether many edges lie behind openings that cost far more than they do, as deliveries lie behind depots."""
    if instance.step_costs is None or not instance.directed.any():
        return False
    must_open = (instance.step_costs.fixed > 0) | (instance.step_costs.size[:, -1] != 1)
    opening = instance.opening_cost * must_open  # the price of a first unit opens nothing
    edge, ways = links_of(instance, must_open)
    is_behind = ways @ opening >= _DEAR * ways.sum(axis=1) * opening[edge]
    return len(np.unique(edge[is_behind])) >= _MANY * instance.edge_count


def _links_before(instance: Instance, tail: Ints, head: Ints, is_source: Flags, must_open: Flags) -> Links:
    nodes, usable = instance.node_count, np.flatnonzero(instance.ceiling > 0)
    two_way = usable[~instance.directed[usable]]
    edge, start, end = np.r_[usable, two_way], np.r_[tail[usable], head[two_way]], np.r_[head[usable], tail[two_way]]
    ways = sp.csr_array((np.ones(len(edge)), (end, edge)), shape=(nodes, instance.edge_count))
    count = np.diff(ways.indptr)
    is_ever_open = ways @ (~must_open | (instance.existing > 0)) > 0
    is_bottleneck = ~is_source & (count > 0) & (count <= _MOST_WAYS) & ~is_ever_open
    upstream = np.arange(nodes)
    is_passage = (~is_source & ~is_bottleneck & (count == 1))[end]
    upstream[end[is_passage]] = start[is_passage]
    edges = usable[instance.directed[usable]]
    node = tail[edges]
    for _ in range(_DEPTH):
        node = upstream[node]
    return Links(edges[is_bottleneck[node]], ways[node[is_bottleneck[node]]])
