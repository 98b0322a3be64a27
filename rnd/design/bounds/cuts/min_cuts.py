"""The sets of nodes whose cuts block a scenario, from igraph's minimum cuts."""

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, Ints
from rnd.design import work
from rnd.design.instance.instance import Instance
from rnd.design.instance.requirements import sets_of
from rnd.engine.run import Run
from rnd.graphs.components import component_labels
from rnd.graphs.cuts import find_bottleneck

_RESOLUTION = 1 << 16
_SLOW = 100_000  # edges


def min_cut_sets(run: Run, instance: Instance, capacity: Floats | Ints, scenario: int) -> sp.csr_array:
    """The connected pieces of a minimum cut's sides, and its sending side, if a scenario does not fit."""
    scale = max(min(_RESOLUTION, 2**52 // max(instance.largest_supply, 1)), 1)
    tail, head, count = instance.tail, instance.head, instance.node_count
    sizes = np.rint(np.minimum(capacity, instance.largest_supply) * scale)
    (balance, supply) = instance.scenario(scenario)
    arcs = [np.r_[tail, head], np.r_[head, tail], np.r_[sizes, sizes * ~instance.directed]]
    if supply is not None:
        from_source = (np.full(count, count), np.arange(count), np.minimum(supply, instance.largest_supply) * scale)
        arcs, balance = [np.r_[pair] for pair in zip(arcs, from_source, strict=True)], np.r_[balance, -balance.sum()]
    arguments = (arcs[0], arcs[1], arcs[2], balance * scale)
    cut = run.offload(find_bottleneck, *arguments) if instance.edge_count > _SLOW else find_bottleneck(*arguments)
    run.charge(work.GRAPH_PASS(instance.edge_count))
    if cut is None:
        return sp.csr_array((0, count), dtype=np.int64)
    inside = np.isin(np.arange(count), cut.nodes)
    uncut = (inside[tail] == inside[head]) & (capacity > 1e-6)
    pieces = sets_of(component_labels(count, tail[uncut], head[uncut]))
    return sp.vstack([pieces, sp.csr_array(inside[None].astype(np.int64))], format="csr")
