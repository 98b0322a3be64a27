"""A first design, by min-cost flows in which what must be bought has a price by the unit."""

import numpy as np

from rnd.base.arrays import Ints
from rnd.design import work
from rnd.design.instance.instance import Instance
from rnd.design.instance.scenario_reduction import demand_order
from rnd.design.routing.dispatch import Dispatcher
from rnd.engine.run import Run
from rnd.graphs.steiner import steiner_forest

_REPRICINGS, _TIME_SHARE = 8, 0.03


def first_capacity(run: Run, instance: Instance) -> Ints:
    """For the largest scenario, as if it had all the weight. Each round prices an edge by its load in the last."""
    assert instance.second_stage is not None
    worth, q = float(instance.second_stage.weight.sum()), int(demand_order(instance)[0])
    best, least, until = instance.existing, np.inf, run.after(_TIME_SHARE)
    for start in (_forest(instance), instance.existing):
        dispatcher, loads = Dispatcher(run, instance, start), None
        for _ in range(_REPRICINGS):
            loads, cost = dispatcher.purchase(q, worth, loads)
            if cost < least:
                best, least = loads.bought, cost
            if run.clock + work.routing(instance) > until:
                return best
    return best


def _forest(instance: Instance) -> Ints:
    """Where opening an edge is what costs, flows are drawn to a short forest through the nodes that they use."""
    assert instance.second_stage is not None
    usable = np.flatnonzero((instance.ceiling > 0) & ~instance.second_stage.is_artificial & ~instance.is_free)
    length, capacity = np.where(instance.existing > 0, 0, instance.opening_cost)[usable], instance.existing.copy()
    forest = usable[
        steiner_forest(
            instance.tail[usable], instance.head[usable], length, np.count_nonzero(instance.balances, axis=0) > 0
        )
    ]
    capacity[forest] = np.maximum(capacity[forest], 1)
    return capacity
