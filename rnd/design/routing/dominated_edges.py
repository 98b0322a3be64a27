"""Dominated edges: two others make a way that is no dearer and has no limit."""

import numpy as np

from rnd.base.arrays import Flags, Floats, is_integral
from rnd.design import work
from rnd.design.instance.instance import Instance
from rnd.engine import jit
from rnd.engine.jit import kernel
from rnd.engine.run import Run
from rnd.graphs.adjacency import Layout

_HUB = 100  # edges at a node, above which ways through it are not tried


def dominated_edges(run: Run, instance: Instance) -> Flags:
    """Marks the dominated edges, which may all go at once. None is found where costs rise in steps."""
    is_dominated = np.zeros(instance.edge_count, dtype=bool)
    if instance.step_costs is not None:
        return is_dominated
    layout, cost = instance.layout, instance.cost
    is_open = (instance.limit >= instance.largest_supply) & ~instance.directed & (cost > 0)
    # A sum of floats proves nothing by being equal.
    enough = cost if is_integral(cost) else np.nextafter(cost, -np.inf)
    length, nearest = np.where(is_open, cost, np.inf)[layout.arc >> 1], np.zeros(instance.node_count)
    way = np.zeros(len(length))
    if jit.is_ready(run, two_step_ways, layout, length, nearest, way):
        two_step_ways(layout, length, nearest, way)
        run.charge(work.COMPILED_PASS(len(length)))
        is_dominated[layout.arc[way <= enough[layout.arc >> 1]] >> 1] = True
    return is_dominated & (instance.existing == 0)


@kernel
def two_step_ways(layout: Layout, length: Floats, nearest: Floats, way: Floats) -> None:
    """Finds the shortest way of two edges from each node to each of its neighbours."""
    first = layout.first
    for node in range(len(nearest)):
        for place in range(first[node], first[node + 1]):
            nearest[layout.neighbour[place]] = np.inf
        for place in range(first[node], first[node + 1]):
            middle = layout.neighbour[place]
            if first[middle + 1] - first[middle] <= _HUB:
                for onward in range(first[middle], first[middle + 1]):
                    end = layout.neighbour[onward]
                    nearest[end] = min(nearest[end], length[place] + length[onward])
        for place in range(first[node], first[node + 1]):
            way[place] = nearest[layout.neighbour[place]]
