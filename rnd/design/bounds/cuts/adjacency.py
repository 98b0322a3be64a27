"""The arcs that leave each node. Arc 2e is edge e from tail to head, and arc 2e + 1 is its reverse."""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Ints
from rnd.design.bounds.cuts.requirements import OUTWARD
from rnd.design.instance.instance import Instance


class Adjacency(NamedTuple):
    first: Ints
    arc: Ints
    neighbour: Ints
    origin: Ints  # by arc


def adjacency_of(instance: Instance) -> Adjacency:
    origin = np.column_stack([instance.tail, instance.head]).ravel()
    arc = np.argsort(origin, kind="stable")
    arc = arc[origin[arc] != origin[arc ^ 1]]
    first = np.r_[0, np.cumsum(np.bincount(origin[arc], minlength=instance.node_count))]
    return Adjacency(first, arc, origin[arc ^ 1], origin)


def crossing(instance: Instance, way: int) -> Flags:
    """For each arc that leaves a set, whether its edge can carry flow this way across the cut."""
    columns = np.ones(instance.edge_count, dtype=bool), ~instance.directed
    return np.column_stack(columns if way == OUTWARD else columns[::-1]).ravel()
