"""A coarser instance, with a node for each cluster."""

import numpy as np

from rnd.base.arrays import Ints
from rnd.design.instance.instance import Instance
from rnd.design.instance.requirements import sets_of
from rnd.graphs.clusters import Clusters
from rnd.graphs.steiner import shortest_parallels


def contracted(instance: Instance, clusters: Clusters) -> tuple[Instance, Ints]:
    """The contracted instance, and the edges that it keeps. Each costs the way between two centres through it."""
    usable = np.flatnonzero(instance.ceiling > 0)
    label, depth, count = clusters.label, clusters.depth, int(clusters.label.max()) + 1
    tail, head, members = label[instance.tail], label[instance.head], sets_of(label)
    length = depth[instance.tail] + instance.lengths + depth[instance.head]
    is_open = (instance.ceiling[usable] >= instance.largest_supply) & ~instance.directed[usable]
    is_open &= instance.existing[usable] == 0
    wide, narrow = usable[is_open], usable[~is_open & (tail != head)[usable]]
    links = np.r_[wide[shortest_parallels(count, tail[wide], head[wide], length[wide])], narrow]
    supply = instance.supply
    if supply is not None:
        supply = np.minimum((members @ supply.T.astype(float)).T, instance.largest_supply).astype(np.int64)
    coarse = Instance(
        *(tail[links], head[links], length[links], instance.existing[links]),
        *((instance.ceiling - instance.existing)[links].astype(float), instance.directed[links]),
        *(np.ascontiguousarray((members @ instance.balances.T).T), supply),
    )
    return coarse, links
