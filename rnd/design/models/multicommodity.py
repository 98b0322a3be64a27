"""The arc-flow model of point-to-point traffic, with one commodity for each source in each case."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.cases import Case
from rnd.design.instance.traffic_translation import Routing, TrafficTranslation
from rnd.design.models.purchases import Purchases
from rnd.graphs.shortest_paths import Paths
from rnd.mip.model import LinearModel, ModelBuilder
from rnd.network import incidence

_NOISE = 1e-8  # of a pair's amount


class MulticommodityModel:
    """The block `flow` is commodity by arc. It has only the arcs that `is_open` lets through."""

    def __init__(self, translation: TrafficTranslation, cases: Sequence[Case], is_open: Flags | bool = True) -> None:
        self._translation, self._cases, self.purchases = translation, cases, Purchases(translation.instance)
        self._arcs = np.flatnonzero(translation.is_usable & is_open)
        self._sources, self._commodity = np.unique(translation.source, return_inverse=True)
        self._shape = (len(cases) * len(self._sources), len(self._arcs))

    def to_buy(self, *, strong: bool) -> LinearModel:
        """The design model. A `strong` one also ties each commodity's flow to the opening of its edge."""
        purchases, builder, instance = self.purchases, ModelBuilder(), self._translation.instance
        purchases.add_to(builder)
        most, loads, edges = self._add_flows(builder)
        bought = purchases.provides[edges] / purchases.measure
        builder.rows(flow=loads, bought=-bought, upper=instance.existing[edges] / purchases.measure)
        edges = np.tile(self._arcs >> 1, self._shape[0])
        if strong and len(tied := np.flatnonzero((np.diff(purchases.opened.indptr) * (instance.existing == 0))[edges])):
            opened = sp.diags_array(most.ravel()[tied]) @ purchases.opened[edges[tied]]
            builder.rows(flow=sp.eye_array(most.size, format="csr")[tied], bought=-opened, upper=0)
        return builder.build()

    def within(self, capacity: Ints) -> LinearModel:
        """The LP of a cheapest routing within total capacities."""
        _, loads, edges = self._add_flows(builder := ModelBuilder())
        builder.rows(flow=loads, upper=capacity[edges] / self.purchases.measure)
        return builder.build()

    def least_overload(self, capacity: Ints) -> LinearModel:
        """The LP of the least that each total capacity would have to grow by."""
        _, loads, edges = self._add_flows(builder := ModelBuilder(), is_priced=False)
        builder.variables("overload", 1, cost=1)
        builder.rows(flow=loads, overload=-np.ones((len(edges), 1)), upper=capacity[edges] / self.purchases.measure)
        return builder.build()

    def channel_prices(self, duals: Floats) -> Floats:
        """The duals of one case's capacities, by channel."""
        channels = np.unique(self._translation.channel[self._arcs])
        return np.bincount(channels, np.abs(duals[-len(channels) :]), len(self._translation.channel)).astype(float)

    def with_overloads(self, capacity: Ints, penalty: float) -> LinearModel:
        """The LP of a cheapest routing, in which a unit past a capacity has a penalty."""
        _, loads, edges = self._add_flows(builder := ModelBuilder())
        builder.variables("overload", len(edges), cost=penalty * self.purchases.measure)
        builder.rows(flow=loads, overload=-sp.eye_array(len(edges)), upper=capacity[edges] / self.purchases.measure)
        return builder.build()

    def changes(self, model: LinearModel, before: Ints, after: Ints) -> tuple[Ints, Floats, Ints, Floats]:
        """The rows and columns of a routing LP that differ with other total capacities, each with its upper bound."""
        edges = np.tile(np.unique(self._translation.channel[self._arcs]) >> 1, len(self._cases))
        rows, arcs = np.flatnonzero((before != after)[edges]), np.flatnonzero((before * after == 0)[self._arcs >> 1])
        arcs = arcs[(before != after)[self._arcs[arcs] >> 1]]
        columns = (np.arange(self._shape[0])[:, None] * self._shape[1] + arcs).ravel()
        uppers = model.upper[columns] * np.tile(after[self._arcs[arcs] >> 1] > 0, self._shape[0])
        return rows + len(model.row_upper) - len(edges), after[edges[rows]] / self.purchases.measure, columns, uppers

    def loads(self, model: LinearModel, values: Floats) -> Ints:
        """The total capacities that a solution's flows need."""
        carried = np.zeros((len(self._cases), len(self._translation.channel)))
        flows = model.part(values, "flow").reshape(len(carried), -1, len(self._arcs))
        carried[:, self._arcs] = flows.sum(axis=1).round(7) * self.purchases.measure
        return np.max([*map(self._translation.needed, carried)], axis=0)

    def _add_flows(self, builder: ModelBuilder, *, is_priced: bool = True) -> tuple[Floats, sp.csr_array, Ints]:
        """Returns the flows' upper bounds, the matrix that sums them by case and channel, and each such row's edge."""
        translation, arcs, measure, count = self._translation, self._arcs, self.purchases.measure, len(self._sources)
        nodes, origin = translation.instance.node_count, translation.instance.adjacency.origin
        balance, most, cost = np.zeros((len(self._cases), count, nodes)), [], []
        for own, (q, failed) in zip(balance, self._cases, strict=True):
            own[self._commodity, translation.target] = -translation.amounts[q] / measure
            own[np.arange(count), self._sources] = sent = -own.sum(axis=1)
            most.append(np.outer(sent, translation.usable(q, failed)[arcs]))
            cost.append(
                np.tile(translation.flow_cost[arcs] * translation.weights[q] * (is_priced and failed < 0), (count, 1))
            )
        builder.variables("flow", self._shape, cost=np.vstack(cost) * measure, upper=(upper := np.vstack(most)))
        conservation = sp.kron(sp.eye_array(self._shape[0]), incidence(nodes, origin[arcs], origin[arcs ^ 1]), "csr")
        builder.equations(balance.ravel(), flow=conservation)
        channels, row = np.unique(translation.channel[arcs], return_inverse=True)
        one = sp.csr_array((np.ones(len(arcs)), (row, np.arange(len(arcs)))), shape=(len(channels), len(arcs)))
        loads = sp.kron(sp.eye_array(len(self._cases)), sp.kron(np.ones((1, count)), one, "csr"), "csr")
        return upper, loads, np.tile(channels >> 1, len(self._cases))

    def point(self, model: LinearModel, loads: Ints, routings: Sequence[Routing]) -> Floats:
        """The values for a design, and a routing for each case."""
        translation = self._translation
        flows = np.zeros((len(routings), len(self._sources), len(translation.channel)))
        for own, case, (pair, paths, share) in zip(flows, self._cases, routings, strict=True):
            amounts = share * translation.amounts[case.scenario, pair] / self.purchases.measure
            np.add.at(own, (self._commodity[pair][paths.owners], paths.arcs), amounts[paths.owners])
        bought = self.purchases.point(loads - translation.instance.existing)
        return model.point(bought=bought, flow=flows[:, :, self._arcs])

    def routing(self, values: Floats) -> Routing | None:
        """Decomposes one case's flows into paths, by going back from each target along the fullest arcs."""
        translation, origin = self._translation, self._translation.instance.adjacency.origin.tolist()
        entering: list[dict[int, dict[int, float]]] = [{} for _ in self._sources]
        flows = values[: np.prod(self._shape)].reshape(self._shape) * self.purchases.measure
        for commodity, place in np.argwhere(flows > 0).tolist():
            arc = int(self._arcs[place])
            entering[commodity].setdefault(origin[arc ^ 1], {})[arc] = float(flows[commodity, place])
        found, amounts = [], translation.amounts[self._cases[0].scenario]
        for pair in np.flatnonzero(amounts).tolist():
            left, flow = float(amounts[pair]), entering[self._commodity[pair]]
            while left > _NOISE * amounts[pair]:
                if (path := _way_back(flow, origin, translation.source[pair], translation.target[pair])) is None:
                    break
                left -= (sent := _take(flow, origin, path, left))
                found += [(pair, path[::-1], sent)] * bool(sent > _NOISE * amounts[pair])
        pairs, sent_on = np.array([row[0] for row in found], dtype=np.int64), np.array([row[2] for row in found])
        if ((total := np.bincount(pairs, sent_on, len(amounts))) < amounts / 2).any():
            return None
        arcs = np.array([arc for _, path, _ in found for arc in path], dtype=np.int64)
        return Routing(pairs, Paths(np.cumsum([0, *(len(row[1]) for row in found)]), arcs), sent_on / total[pairs])


def _way_back(flow: dict[int, dict[int, float]], origin: list[int], source: int, target: int) -> list[int] | None:
    """Arcs with flow from the target back to the source. Cycles, and rounding errors that lead nowhere, are removed."""
    path, nodes = list[int](), [target]
    while nodes[-1] != source:
        if not (arcs := flow.get(nodes[-1])):
            if not path:
                return None
            nodes.pop()
            del flow[nodes[-1]][path.pop()]
            continue
        path.append(arc := max(arcs, key=arcs.__getitem__))
        if origin[arc] in nodes:
            _take(flow, origin, path[(place := nodes.index(origin[arc])) :], np.inf)
            del path[place:], nodes[place + 1 :]
        else:
            nodes.append(origin[arc])
    return path


def _take(flow: dict[int, dict[int, float]], origin: list[int], path: list[int], most: float) -> float:
    amount = min(most, *(flow[origin[arc ^ 1]][arc] for arc in path))
    for arc in path:
        (arcs := flow[origin[arc ^ 1]])[arc] -= amount
        if arcs[arc] <= 0:
            del arcs[arc]
    return amount
