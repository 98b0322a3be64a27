"""Min-cost flows at the unit flow costs, within capacities that grow only where they must."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design import work
from rnd.design.cases import Case
from rnd.design.instance.flow_costs import has_exact_flow_costs, with_flow_costs, with_source_flows
from rnd.design.instance.instance import Instance
from rnd.design.routing.min_cost import Unroutable, route_all
from rnd.engine.run import Run
from rnd.graphs.mincost import cheapest_flow, guiding_costs, min_cost_flow, net_outflow

_REPRICINGS = 3
_MOST_HOPS = 40
_SLOW = 0.4  # work units


class Loads(NamedTuple):
    bought: Ints
    """The total capacities that a flow needs."""
    expected: Ints
    """The new load by which each edge is priced next."""
    flow: Ints


def cheapest_within(run: Run, instance: Instance, capacity: Ints) -> Ints:
    """Flows over total capacities that are enough, of which those that are priced by the unit are used sparingly."""
    flows = route_all(run, instance, capacity)
    if not has_exact_flow_costs(instance):
        return flows
    priced, flows = with_flow_costs(instance), with_source_flows(instance, flows)
    usable, own = priced.existing + priced.installed(flows), slice(instance.edge_count)
    usable[own] = np.maximum(
        usable[own], capacity
    )  # the first routing saw no flow costs, and may leave a short way idle
    return Dispatcher(run, priced, usable).serve_all(flows)[own]


def short_flows(run: Run, instance: Instance, capacity: Ints) -> Ints:
    """The cheapest flows over the fewest edges, so that few failures matter. They exceed capacity if they must."""
    stage = instance.stage
    lengths = stage.unit_cost + ~stage.is_artificial * (1e-6 * stage.unit_cost.max(initial=0) or 1)
    unit_cost = guiding_costs(lengths, instance.node_count + 1)
    dispatcher = Dispatcher(run, instance, capacity, exactly=True, unit_cost=unit_cost)
    return np.column_stack([dispatcher.near(q) for q in range(instance.scenario_count)])


def nodal_prices(run: Run, instance: Instance, capacity: Ints, flows: Ints) -> Floats:
    """Scenario by node: what one more unit from the super-source would cost, given cheapest flows within capacities.

    A node that can get no more has a price above all others.
    """
    stage, edges = instance.stage, np.flatnonzero(capacity)
    most, flow = np.floor(stage.shares[stage.profile[edges]] * capacity[edges, None] + 0.5), flows[edges]
    cost, least = stage.unit_cost[edges, None], np.where(instance.directed[edges, None], 0, -most)
    ahead = np.where(flow < most, np.where(flow < 0, -cost, cost), np.inf)
    back = np.where(flow > least, np.where(flow > 0, -cost, cost), np.inf)
    tail, head = np.r_[instance.tail[edges], instance.head[edges]], np.r_[instance.head[edges], instance.tail[edges]]
    order = np.flatnonzero(head != instance.super_source)
    order = order[np.argsort(head[order], kind="stable")]
    (nodes, first), length = np.unique(head[order], return_index=True), np.vstack([ahead, back])[order]
    price = np.full((instance.node_count, instance.scenario_count), np.inf)
    price[instance.super_source] = 0
    for _ in range(min(instance.node_count, _MOST_HOPS) * bool(len(order))):
        run.charge(work.ARRAY_PASS(length.size))
        if ((lower := np.minimum.reduceat(price[tail[order]] + length, first)) >= price[nodes]).all():
            break
        price[nodes] = np.minimum(price[nodes], lower)
    return np.nan_to_num(price.T, posinf=2 * stage.unit_cost.max(initial=0) or 1.0)


class Dispatcher:
    """Serves an instance's second stage. Unless told to keep `exactly` to capacities, it uses all they pay for."""

    def __init__(
        self, run: Run, instance: Instance, capacity: Ints, *, exactly: bool = False, unit_cost: Ints | None = None
    ) -> None:
        self._run, self._instance, self.stage = run, instance, instance.stage
        self.capacity = capacity if exactly else self._usable(capacity)
        """The total capacities. A purchase puts another array in their place."""
        self.buyers: list[Case] = []
        self._unit_cost = self.stage.unit_cost if unit_cost is None else unit_cost

    def serve_all(self, flows: Ints | None = None, order: Ints | None = None) -> Ints:
        """Serves every scenario. Those that came before a purchase are served again, since it may make them cheaper."""
        instance, count = self._instance, self._instance.scenario_count
        flows = np.zeros((count, instance.edge_count), dtype=np.int64) if flows is None else flows.T.copy()
        scenarios, outdated = list(range(count)) if order is None else order.tolist(), 0
        for turn, q in enumerate(scenarios):
            before, flows[q] = self.capacity, self.serve(q, flows[q])
            outdated = outdated if self.capacity is before else turn
        for q in scenarios[:outdated]:
            flows[q] = self.serve(q, flows[q])
        return np.ascontiguousarray(flows.T)

    def serve(self, q: int, flow: Ints, failed: int = -1) -> Ints:
        """Serves one case, and buys if it must. Flow with no reason to move stays, so no edge gets a needless load."""
        if (served := self._within(q, flow, failed)) is None:
            loads, best, least = None, self.capacity, np.inf
            for _ in range(_REPRICINGS):
                loads, cost = self.purchase(q, 0, loads, failed)
                best, least = (np.maximum(self.capacity, loads.bought), cost) if cost < least else (best, least)
            self.capacity = self._usable(best)
            self.buyers.append(Case(q, failed))
            served = self._within(q, flow, failed)
            assert served is not None
        return served

    def near(self, q: int) -> Ints:
        """A flow within the capacities if there is one, and else one that goes cheaply beyond them."""
        served = self._within(q, np.zeros_like(self.capacity), -1)
        return self.purchase(q, 0, None)[0].flow if served is None else served

    def purchase(self, q: int, worth: float, last: Loads | None, failed: int = -1) -> tuple[Loads, float]:
        """What a case would buy if a unit flow cost of 1 counted for `worth`, and what the design would then cost."""
        instance, stage = self._instance, self.stage
        capacity = np.minimum(self.capacity, instance.ceiling)
        has, most = (self._available(amount, q, failed) for amount in (capacity, instance.ceiling))
        typical = np.where(stage.is_artificial, instance.largest_supply // 4 + 1, int(4 * instance.typical_amount))
        extra = np.minimum(typical if last is None else last.expected, instance.ceiling - capacity)
        paid = instance.spend(capacity - instance.existing)
        gained = extra * stage.shares[stage.profile, q]
        rate = (instance.spend(capacity + extra - instance.existing) - paid) / np.where(gained > 0, gained, 1)
        cost = guiding_costs(np.r_[worth * stage.unit_cost, worth * stage.unit_cost + rate], instance.node_count + 1)
        edges = np.tile(np.arange(instance.edge_count), 2)
        room = np.r_[has, most - has]
        both_ways = np.r_[room, room * ~instance.directed[edges]]
        moved = self._moved(edges, both_ways, np.tile(cost, 2), instance.balances[q])
        if moved is None:
            raise Unroutable
        flow = np.array([1, 1, -1, -1]) @ moved.reshape(4, -1)
        bought = np.maximum(stage.among(np.array([q])).load(flow[:, None]), instance.existing)
        total = instance.spend((bought if worth else np.maximum(bought, capacity)) - instance.existing).sum()
        expected = np.where(bought > capacity, bought - capacity, np.maximum(extra, 1))
        return Loads(bought, expected, flow), float(total + worth * stage.unit_cost @ np.abs(flow))

    def _within(self, q: int, flow: Ints, failed: int) -> Ints | None:
        instance, most = self._instance, self._available(self.capacity, q, failed)
        edges = np.flatnonzero(most)
        most, unit_cost = most[edges], self._unit_cost[edges] * (failed < 0)
        kept = np.where(unit_cost > 0, 0, np.clip(flow[edges], -most, most))
        ahead, back = np.maximum(kept, 0), np.maximum(-kept, 0)
        room = np.concatenate([most - ahead, back, (most - back) * ~instance.directed[edges], ahead])
        rest = instance.balances[q] - net_outflow(instance.node_count, instance.tail[edges], instance.head[edges], kept)
        if (moved := self._moved(np.tile(edges, 2), room, np.tile(unit_cost, 4), rest)) is None:
            return None
        served = np.zeros_like(flow)
        served[edges] = kept + np.array([1, 1, -1, -1]) @ moved.reshape(4, -1)
        return served

    def _moved(self, edges: Ints, room: Ints, cost: np.ndarray, balance: Ints) -> Ints | None:
        """Solves a min-cost flow whose arcs are the edges forwards, and then backwards."""
        run, tail, head = self._run, self._instance.tail[edges], self._instance.head[edges]
        run.check_time()
        run.charge(effort := work.dispatch(int(np.count_nonzero(room)) // 2, len(balance)))
        arguments = (np.concatenate([tail, head]), np.concatenate([head, tail]), room, cost, balance)
        solve: Callable[..., Ints | None] = cheapest_flow if cost.dtype.kind == "f" else min_cost_flow
        moved: Ints | None = run.offload(solve, *arguments) if effort > _SLOW else solve(*arguments)
        return moved

    def _available(self, capacity: Ints, q: int, failed: int) -> Ints:
        most = self.stage.available(capacity, q)
        if failed >= 0:
            most[failed] = 0
        return most

    def _usable(self, capacity: Ints) -> Ints:
        instance = self._instance
        return instance.usable(np.maximum(np.minimum(capacity, instance.ceiling) - instance.existing, 0))
