"""The part of an instance with a second stage that the stepped moves can change."""

from dataclasses import replace

import numpy as np

from rnd.base.arrays import Ints
from rnd.design.instance.instance import Instance
from rnd.graphs.mincost import net_outflow


class FixedDispatch:
    """The ordinary edges, with the sources that a scenario uses in part as supply. All other flows stay fixed.

    These moves pay unit flow costs, but do not see them when they choose a path. A source that is idle or full is so
    for a reason, and would only lure them.
    """

    def __init__(self, instance: Instance, flows: Ints) -> None:
        stage, shape = instance.stage, (instance.node_count, instance.scenario_count)
        self.edges, self._flows = np.flatnonzero(stage.is_ordinary), flows
        self.flows = flows[self.edges]
        sources = np.flatnonzero(stage.is_artificial & (instance.tail == instance.super_source))
        usable, part = instance.usable(instance.installed(flows))[sources], stage.only(sources)
        most = np.column_stack([part.available(usable, q) for q in range(shape[1])])
        row, q = np.nonzero((flows[sources] > 0) & (flows[sources] < most))
        first = np.unique(instance.head[sources[row]] * shape[1] + q, return_index=True)[1]
        row, self._scenario, self._source = row[first], q[first], sources[row[first]]
        at = instance.head[self._source], self._scenario
        supply, unit_cost = np.zeros(shape, dtype=np.int64), np.zeros(shape)
        supply[at] = np.minimum(most[row, self._scenario], instance.largest_supply)
        unit_cost[at] = stage.unit_cost[self._source]
        supply[at] = np.maximum(supply[at], flows[self._source, self._scenario])
        balances = net_outflow(shape[0], instance.tail[self.edges], instance.head[self.edges], self.flows)
        balances[at] -= flows[self._source, self._scenario]
        self.instance = replace(instance.only(self.edges), balances=balances.T, supply=supply.T, second_stage=None)
        rows = np.vstack([np.tile(stage.unit_cost[self.edges, None], shape[1]), unit_cost[np.unique(at[0])]])
        self.unit_costs = rows * stage.weight
        self._row = len(self.edges) + np.searchsorted(np.unique(at[0]), at[0])

    def all_flows(self, own: Ints) -> Ints:
        """The flows on all edges, given those on its own, which are followed by a row for each node with supply."""
        flows = self._flows.copy()
        flows[self.edges] = own[: len(self.edges)]
        flows[self._source, self._scenario] = own[self._row, self._scenario]
        return flows
