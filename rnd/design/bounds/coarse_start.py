"""A multilevel start for the flow LP's potentials, which PDHG would take thousands of steps to carry across a graph."""

from dataclasses import replace

import numpy as np

from rnd.base.arrays import Floats
from rnd.design import work
from rnd.design.bounds.flow_pdhg import FlowPdhg, take_steps
from rnd.design.bounds.lagrangian import uses_potentials
from rnd.design.instance.contraction import contracted
from rnd.design.instance.instance import Instance
from rnd.engine import jit
from rnd.engine.run import Run

_CLUSTER = 6  # nodes
_COLD_STEPS = 1500
_ROUGH_STEPS = 400
_ROUGH_SHARE = 0.08  # of the time left
_MOST_GUIDED = 60_000  # nodes; beyond that, routing over the capacities takes longer than all the tiles
_SMOOTHINGS = 3  # about a cluster's width
_SHRINKAGE = 0.83  # ways through the clusters' centres are longer than the shortest


def rough_capacities(run: Run, instance: Instance) -> Floats | None:
    """Capacities near the flow LP's, or None if they would take much of the time, or wait for the compiler."""
    if instance.node_count > _MOST_GUIDED or _ROUGH_STEPS * work.lp_step(instance, 0) > _ROUGH_SHARE * run.remaining:
        return None
    lp, until = FlowPdhg(instance, np.zeros((instance.edge_count, instance.scenario_count))), run.after(_ROUGH_SHARE)
    if not jit.is_ready(run, take_steps, *lp.arguments()):
        return None
    if (start := coarse_potentials(run, instance, until)) is not None:
        lp.start_from(start)
    lp.advance_until(run, _ROUGH_STEPS, until, on_all_threads=instance.is_large)
    return lp.latest.capacity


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
    lp.advance_until(run, _COLD_STEPS if start is None else _ROUGH_STEPS, until, on_all_threads=coarse.is_large)
    potential, ends = _SHRINKAGE * lp.latest.potential[clusters.label], abs(instance.incidence).astype(float)
    neighbours = ends @ ends.T
    for _ in range(_SMOOTHINGS):
        potential = neighbours @ potential / np.maximum(neighbours.sum(axis=1), 1)[:, None]
    return potential
