"""A first design with running costs, by slope scaling (Kim and Pardalos)."""

import numpy as np

from rnd.base.arrays import Ints
from rnd.design import work
from rnd.design.instance.instance import Instance
from rnd.design.routing.dispatch import Dispatcher
from rnd.design.routing.min_cost import with_forest
from rnd.engine.run import Run

_REPRICINGS = 8
_TIME_SHARE = 0.03


def first_capacity(run: Run, instance: Instance) -> Ints:
    """Designs for the largest scenario as if it had all the weight, pricing each edge by its last load."""
    worth, q = float(instance.stage.weight.sum()), int(instance.demand_order[0])
    best, least, until = instance.existing, np.inf, run.after(_TIME_SHARE)
    for start in (with_forest(instance), instance.existing):
        dispatcher, loads = Dispatcher(run, instance, start), None
        for _ in range(_REPRICINGS):
            loads, cost = dispatcher.purchase(q, worth, loads)
            if cost < least:
                best, least = loads.bought, cost
            if run.clock + work.routing(instance) > until:
                return best
    return best
