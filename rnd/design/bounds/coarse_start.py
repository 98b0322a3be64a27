"""A multilevel start for the flow LP's potentials, which PDHG would take thousands of steps to carry across a graph."""

from dataclasses import replace

import numpy as np

from rnd.base.arrays import Floats
from rnd.design import work
from rnd.design.bounds.flow_pdhg import FlowPdhg
from rnd.design.bounds.lagrangian import uses_potentials
from rnd.design.instance.contraction import contracted
from rnd.design.instance.instance import Instance
from rnd.engine.run import Run

_CLUSTER = 25  # nodes
_STEPS = 1500
_SMOOTHINGS = 8  # about a cluster's width
_SHRINKAGE = 0.7  # ways through the clusters' centres are longer than the shortest


def coarse_potentials(run: Run, instance: Instance, until: float) -> Floats | None:
    """The smoothed potentials of the LP on clusters of nodes, or None if the graph is small or narrow."""
    if not (uses_potentials(instance) and instance.is_local):
        return None
    instance = replace(instance, step_costs=None)
    coarse, _ = contracted(instance, clusters := instance.clusters(_CLUSTER, run.rng))
    run.charge(2 * work.GRAPH_PASS(instance.edge_count))
    if not coarse.edge_count or coarse.node_count > instance.node_count / 2:
        return None
    lp = FlowPdhg(coarse, np.zeros((coarse.edge_count, coarse.scenario_count)))
    if (start := coarse_potentials(run, coarse, until)) is not None:
        lp.start_from(start)
    lp.advance_until(run, _STEPS, until)
    potential, ends = _SHRINKAGE * lp.latest.potential[clusters.label], abs(instance.incidence).astype(float)
    neighbours = ends @ ends.T
    for _ in range(_SMOOTHINGS):
        potential = neighbours @ potential / np.maximum(neighbours.sum(axis=1), 1)[:, None]
    return potential
