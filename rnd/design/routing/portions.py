"""Routes the scenarios in growing portions, each on what the others have paid for."""

import numpy as np

from rnd.base.arrays import Ints
from rnd.design.instance.instance import Instance, Scenario
from rnd.design.routing.min_cost import Unroutable, route_all, route_by_slope_scaling
from rnd.engine.run import Run
from rnd.graphs.components import component_labels

SCALE = 100  # the paper's F
SPLITS = 10  # the paper's R


def constructed(run: Run, instance: Instance, scale: int = SCALE, splits: int = SPLITS) -> tuple[Ints, Ints]:
    """The flows of the paper's constructive phase, and the edges of its reduced graph."""
    largest = max(instance.largest_supply, int(instance.existing.max(initial=1)), 1)
    largest += 0 if instance.step_costs is None else int(instance.step_costs.stairs.capacity.max())
    scaled = instance.finer(max(min(scale, 2**53 // largest), 1))
    kept = np.flatnonzero(_route_in_portions(run, scaled, splits).any(axis=1) | (instance.existing > 0))
    flows = np.zeros((instance.edge_count, instance.scenario_count), dtype=np.int64)
    flows[kept] = _route_in_portions(run, instance.only(kept), splits)
    return flows, kept


def portion(balance: Ints, divisor: int, component: Ints) -> Ints:
    """The balance over the divisor, rounded by largest remainders so that each component still sums to zero."""
    quotient, remainder = np.divmod(balance, divisor)
    short = np.bincount(component, remainder).astype(np.int64) // divisor
    # Ties by position would pair givers at one end of a sorted map with takers at the other.
    order = np.lexsort((np.random.default_rng(0).random(len(balance)), -remainder, component))
    rank = np.arange(len(order)) - np.searchsorted(component[order], component[order])
    quotient[order] += rank < short[component[order]]
    return quotient


def _part_of(scenario: Scenario, divisor: int, component: Ints) -> Scenario:
    if scenario.supply is None:
        return Scenario(portion(scenario.balance, divisor, component))
    return Scenario(scenario.balance // divisor, -(-scenario.supply // divisor))


def _route_in_portions(run: Run, instance: Instance, splits: int) -> Ints:
    usable = instance.ceiling > 0
    component = component_labels(instance.node_count, instance.tail[usable], instance.head[usable])
    free = instance.existing
    for divisor in range(splits, 1, -1):
        for q in range(instance.scenario_count):
            if (part := _part_of(instance.scenario(q), divisor, component)).balance.any():
                try:
                    flow = route_by_slope_scaling(run, instance, part, free)
                    free = np.maximum(free, instance.paid_for(np.abs(flow)))
                except Unroutable:
                    continue  # rounding has pushed this portion past a limit; the whole scenario still fits
                run.check()
    return route_all(run, instance, free)
