"""The flows that pay the least in tolls, within capacities that are given."""

import numpy as np

from rnd.base.arrays import Ints
from rnd.design import work
from rnd.design.core.instance import Instance
from rnd.design.core.tolls import is_exact_with_tolls, tolled_flows, with_tolls
from rnd.design.flows.routing import route_all
from rnd.engine.run import Run
from rnd.graphs.mincost import guiding_costs, min_cost_flow, net_outflow


def cheapest_within(run: Run, instance: Instance, capacity: Ints) -> Ints:
    """Flows over total capacities that are enough, of which those that are priced by the unit are used sparingly."""
    flows = route_all(run, instance, capacity)
    if not is_exact_with_tolls(instance):
        return flows
    tolled, flows = with_tolls(instance), tolled_flows(instance, flows)
    assert tolled.operation is not None
    toll = guiding_costs(tolled.operation.toll, tolled.node_count)
    return redispatch(run, tolled, tolled.usable(tolled.installed(flows)), toll, flows)[: instance.edge_count]


def redispatch(run: Run, instance: Instance, capacity: Ints, toll: Ints, flows: Ints) -> Ints:
    """From flows that fit. What has no reason to move stays where it is, so that no edge gets a needless load."""
    assert instance.operation is not None
    edges, flows = np.flatnonzero(capacity), flows.copy()
    tail, head, toll, two_way = instance.tail[edges], instance.head[edges], toll[edges], ~instance.directed[edges]
    ends = np.r_[tail, head, head, tail], np.r_[head, tail, tail, head]
    for q in range(instance.scenario_count):
        run.check_time()
        most, flow = instance.operation.available(capacity, q)[edges], flows[edges, q]
        flow = np.where(toll > 0, 0, flow)
        ahead, back = np.maximum(flow, 0), np.maximum(-flow, 0)
        room = np.r_[most - ahead, (most - back) * two_way, ahead, back]
        rest = instance.balances[q] - net_outflow(instance.node_count, tail, head, flow)
        moved = min_cost_flow(*ends, room, np.tile(toll, 4), rest)
        assert moved is not None
        flows[edges, q] = flow + np.array([1, -1, -1, 1]) @ moved.reshape(4, -1)
        run.charge(work.simplex(len(edges), instance.node_count))
    return flows
