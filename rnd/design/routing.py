"""Routes scenarios by min-cost flow, over capacity that is free and capacity that must be bought."""

import numpy as np

from rnd.arrays import Floats, Ints
from rnd.design.instance import Instance
from rnd.graphs.mincost import min_cost_flow
from rnd.run import Run

_SLOW = 0.4  # work units


class Unroutable(Exception):
    """A balance does not fit under the ceilings."""


def routing_work(instance: Instance) -> float:
    return 1e-4 + 3e-7 * instance.edge_count * (1 + instance.node_count / 1500)


def route(
    run: Run, instance: Instance, balance: Ints, free: Ints, cost: Ints | None = None, ceiling: Ints | None = None
) -> Ints:
    """The cheapest flow when `free` units of each edge cost nothing and the rest, up to `ceiling`, cost `cost`."""
    run.check_time()
    cost = instance.whole_cost if cost is None else cost
    ceiling = instance.ceiling if ceiling is None else ceiling
    free = np.minimum(free, ceiling)
    arguments = (
        np.tile(np.r_[instance.tail, instance.head], 2),
        np.tile(np.r_[instance.head, instance.tail], 2),
        np.concatenate([free, free, ceiling - free, ceiling - free]),
        np.concatenate([np.zeros(2 * instance.edge_count, dtype=np.int64), cost, cost]),
        balance,
    )
    arcs = run.offload(min_cost_flow, *arguments) if routing_work(instance) > _SLOW else min_cost_flow(*arguments)
    run.charge(routing_work(instance))
    if arcs is None:
        raise Unroutable
    return np.array([1, -1, 1, -1]) @ arcs.reshape(4, -1)


def route_all(run: Run, instance: Instance, capacity: Ints | Floats) -> Ints:
    """Routes the scenarios in turn over these total capacities, rounded. What one must add is free to the next."""
    free = np.maximum(np.rint(capacity).astype(np.int64), instance.existing)
    flows = np.zeros((instance.edge_count, instance.scenario_count), dtype=np.int64)
    for q, balance in enumerate(instance.balances):
        flows[:, q] = flow = route(run, instance, balance, free)
        free = np.maximum(free, np.abs(flow))
    return flows
