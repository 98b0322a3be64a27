"""Routes scenarios by min-cost flow, over capacity that is free and capacity that must be bought."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design import work
from rnd.design.instance.instance import Instance, Scenario
from rnd.engine.run import Run
from rnd.graphs.mincost import guiding_costs, min_cost_flow
from rnd.graphs.steiner import steiner_forest

if TYPE_CHECKING:
    from rnd.design.routing.successive_paths import SuccessivePaths

_MANY_NODES = 700
_LOPSIDED = 4  # givers for each taker, or the reverse
_PATIENCE = 1.5  # of what the network simplex method would take, before that is called after all
_SLOW = 0.4  # work units
_REPRICINGS = 2
_ARCS_IN_A_BATCH = 2500


class Unroutable(Exception):
    """A balance does not fit under the ceilings."""


def _successive_paths(
    run: Run, instance: Instance, scenario: Scenario, free: Ints, ceiling: Ints, cost: Ints
) -> SuccessivePaths | None:
    """The search by shortest paths, if it is compiled and suits: on a large graph with many givers and takers."""
    fewer, more = sorted(np.count_nonzero(sign * scenario.balance > 0) for sign in (1, -1))
    if scenario.supply is not None or instance.node_count < _MANY_NODES or more >= _LOPSIDED * fewer:
        return None
    from rnd.design.routing.successive_paths import Prices, SuccessivePaths, send_excess
    from rnd.engine import jit

    search = SuccessivePaths(run, instance.layout, Prices(free, ceiling, cost, instance.directed), scenario.balance)
    return search if jit.is_ready(run, send_excess, *search.arguments) else None


def route(
    run: Run, instance: Instance, scenario: Scenario, free: Ints, cost: Ints | None = None, ceiling: Ints | None = None
) -> Ints:
    """The cheapest flow when `free` units of each edge cost nothing and the rest, up to `ceiling`, cost `cost`."""
    run.check_time()
    cost = instance.integer_cost if cost is None else cost
    ceiling = instance.ceiling if ceiling is None else ceiling
    free, two_way = np.minimum(free, ceiling), ~instance.directed
    if search := _successive_paths(run, instance, scenario, free, ceiling, cost):
        if search.advance(_PATIENCE * work.routing(instance)):
            return search.flow
        if search.is_stuck:
            raise Unroutable
    tail, head, balance = np.r_[instance.tail, instance.head], np.r_[instance.head, instance.tail], scenario.balance
    arcs = [
        [tail, tail],
        [head, head],
        [free, free * two_way, ceiling - free, (ceiling - free) * two_way],
        [np.zeros(2 * instance.edge_count, dtype=np.int64), cost, cost],
    ]
    if scenario.supply is not None:
        plants = np.flatnonzero(scenario.supply)
        from_source = (np.full_like(plants, len(balance)), plants, scenario.supply[plants], np.zeros_like(plants))
        arcs = [[*parts, more] for parts, more in zip(arcs, from_source, strict=True)]
        balance = np.r_[balance, -balance.sum()]
    arguments = (*map(np.concatenate, arcs), balance)
    flow = run.offload(min_cost_flow, *arguments) if work.routing(instance) > _SLOW else min_cost_flow(*arguments)
    run.charge(work.routing(instance))
    if flow is None:
        raise Unroutable
    return np.array([1, -1, 1, -1]) @ flow[: 4 * instance.edge_count].reshape(4, -1)


def route_by_slope_scaling(run: Run, instance: Instance, scenario: Scenario, free: Ints) -> Ints:
    """A cheap flow by slope scaling (Kim and Pardalos), given the total capacity that is paid for.

    Steps are priced by what a typical node's amount would add to them, and then by what the flow did add.
    """
    if instance.step_costs is None:
        return route(run, instance, scenario, free)
    free = np.minimum(free, instance.ceiling)
    paid, room = instance.spend(free - instance.existing), instance.ceiling - free
    typical = max(int(np.abs(scenario.balance).sum()) // max(int(np.count_nonzero(scenario.balance)), 1), 1)
    extra, best, least = np.minimum(2 * typical, room), None, np.inf
    for _ in range(1 + _REPRICINGS):
        rate = (instance.spend(free + extra - instance.existing) - paid) / np.maximum(extra, 1)
        flow = route(run, instance, scenario, free, guiding_costs(rate, instance.node_count + 1))
        added = np.maximum(np.abs(flow) - free, 0)
        if (cost := (instance.spend(free + added - instance.existing) - paid).sum()) >= least:
            break
        best, least, extra = flow, cost, np.where(added > 0, added, extra)
        if not cost:
            break
    assert best is not None
    return best


def route_all(
    run: Run, instance: Instance, capacity: Ints | Floats, buyers: list[int] | None = None, *, in_parallel: bool = False
) -> Ints:
    """Routes the scenarios in turn over these total capacities, rounded. What one must add is free to the next.

    The scenarios that had to add something are appended to `buyers`. Those that are routed at the same time, on
    several threads, do not see what the others add.
    """
    free = instance.paid_for(np.rint(capacity).astype(np.int64))
    flows = np.zeros((instance.edge_count, instance.scenario_count), dtype=np.int64)
    waiting = np.arange(instance.scenario_count)
    threads = run.threads if in_parallel and instance.is_large and not instance.is_local else 1
    turn = 2 if instance.has_many_scenarios else instance.scenario_count

    def buy(q: int) -> None:
        flows[:, q] = route_by_slope_scaling(run, instance, instance.scenario(q), free)

    while len(waiting):
        if turn < len(waiting):
            flows[:, waiting], missing = route_within(run, instance.among(waiting), free)
            waiting = waiting[np.argsort(-missing, kind="stable")[: np.count_nonzero(missing)]]
        for first in range(0, len(due := waiting[:turn].tolist()), threads):
            if len(at_once := due[first : first + threads]) == 1:
                buy(*at_once)
            else:
                run.for_each(buy, at_once, is_essential=True)
            for q in at_once:
                if (np.abs(flows[:, q]) > free).any():
                    free = np.maximum(free, instance.paid_for(np.abs(flows[:, q])))
                    if buyers is not None:
                        buyers.append(q)
        waiting, turn = waiting[turn:], 3 * turn
    return flows


def route_greedily(run: Run, instance: Instance, buyers: list[int] | None = None, *, in_parallel: bool = False) -> Ints:
    """Routes the scenarios in turn. Where opening an edge is what costs, a Steiner forest draws them together."""
    capacity = instance.existing if instance.step_costs is None else with_forest(instance)
    return route_all(run, instance, capacity, buyers, in_parallel=in_parallel)


def with_forest(instance: Instance) -> Ints:
    """The existing capacities, with a short forest opened through the nodes that give or take."""
    usable = np.flatnonzero(instance.is_route & (instance.second_stage is None or ~instance.is_free))
    length, capacity = np.where(instance.existing > 0, 0, instance.opening_cost)[usable], instance.existing.copy()
    is_used = np.count_nonzero(instance.balances, axis=0) > 0
    is_used |= instance.supply is not None and instance.supply.any(axis=0)
    forest = usable[steiner_forest(instance.tail[usable], instance.head[usable], length, is_used)]
    capacity[forest] = np.maximum(capacity[forest], 1)
    return capacity


def route_within(run: Run, instance: Instance, capacity: Ints) -> tuple[Ints, Ints]:
    """Each scenario's flow within the capacities, and how much is missing from it. A flow that lacks any is useless.

    Several scenarios go to the solver as one graph, since a small call costs more than its solve.
    """
    count, edges = instance.node_count, np.flatnonzero(capacity > 0)
    back, nodes, super_source, spill = edges[~instance.directed[edges]], np.arange(count), count, count + 1
    plants = nodes[:0] if instance.supply is None else np.flatnonzero(instance.supply.any(axis=0))
    givers, takers = (np.flatnonzero((sign * instance.balances > 0).any(axis=0)) for sign in (1, -1))
    tail = np.r_[instance.tail[edges], instance.head[back], np.full_like(plants, super_source), givers, super_source]
    head = np.r_[instance.head[edges], instance.tail[back], plants, np.full(len(givers) + 1, spill)]
    tail, head = np.r_[tail, np.full_like(takers, spill)], np.r_[head, takers]
    cost = np.r_[np.zeros(len(tail) - len(takers), dtype=np.int64), np.ones_like(takers)]
    flows = np.zeros((instance.edge_count, instance.scenario_count), dtype=np.int64)
    missing = np.zeros(instance.scenario_count, dtype=np.int64)
    batch = int(np.clip(_ARCS_IN_A_BATCH // len(tail), 1, 2**60 // max(instance.largest_supply, 1)))
    for first in range(0, instance.scenario_count, batch):
        run.check_time()
        chosen = slice(first, first + batch)
        balances = instance.balances[chosen]
        taken, shift = -balances.sum(axis=1, keepdims=True), (count + 2) * np.arange(len(balances))[:, None]
        sizes = [
            np.tile(np.minimum(capacity[np.r_[edges, back]], instance.largest_supply), (len(balances), 1)),
            balances[:, :0] if instance.supply is None else instance.supply[chosen][:, plants],
            *(np.maximum(balances[:, givers], 0), taken, np.maximum(-balances[:, takers], 0)),
        ]
        columns = (tail + shift, head + shift, np.hstack(sizes), np.tile(cost, len(balances)))
        arguments = (*(column.ravel() for column in columns), np.hstack([balances, taken, 0 * taken]).ravel())
        moved = run.offload(min_cost_flow, *arguments) if work.routing(instance) > _SLOW else min_cost_flow(*arguments)
        moved = moved.reshape(len(balances), -1)  # type: ignore[union-attr]
        flows[edges, chosen] = moved[:, : len(edges)].T
        flows[back, chosen] -= moved[:, len(edges) : len(edges) + len(back)].T
        missing[chosen] = moved @ cost
        run.charge(work.simplex(moved.size, count))
    return flows, missing
