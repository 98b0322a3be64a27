"""The compact models (7), (21) and (24), and the model with a variable for each listed path."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from rnd.base.arrays import Flags, Floats, Ints
from rnd.decomposition.core.dag import Dag, Route, Routing
from rnd.decomposition.problem import LESS_ADJUSTABLE, Decomposition
from rnd.mip.model import LinearModel, ModelBuilder, each, kron, repeated
from rnd.network import incidence


@dataclass(frozen=True)
class Goal:
    """The objective, and the ranges in which to look."""

    path_cost: float
    weight_cost: float
    fewest: int
    most: int
    lightest: float = 0
    heaviest: float = math.inf


def compact_model(dag: Dag, goal: Goal, *, pooled: bool, pins: tuple[Flags, Flags] | None = None) -> LinearModel:
    """A slot for each path. `pooled` shares the slots' paths between scenarios, (24); else each has its own, (21).

    The products of weight and path are flows of their own, confined to the path. `pins` gives, for the
    first slots, the edges that each must and may use.
    """
    scenarios, slots, edges = dag.scenario_count, goal.most, dag.edge_count
    layouts = 1 if pooled else scenarios
    must, may = np.zeros((slots, edges)), np.ones((slots, edges))
    if pins:
        must[: len(pins[0])], may[: len(pins[1])] = pins
    heaviest = np.minimum(
        dag.lower.max(axis=1, initial=0), goal.heaviest
    )  # no path needs more than the largest lower bound
    builder = ModelBuilder()
    builder.variables("used", slots, cost=goal.path_cost, lower=np.arange(slots) < goal.fewest, upper=1, integer=True)
    builder.variables("total", 1, cost=goal.weight_cost, lower=goal.lightest, upper=goal.heaviest, integer=True)
    builder.variables("path", (layouts, slots, edges), lower=must, upper=may, integer=True)
    builder.variables("weight", (scenarios, slots), upper=heaviest[:, None], integer=True)
    builder.variables("flow", (scenarios, slots, edges))
    outflow = incidence(dag.node_count, dag.tail, dag.head)[:-1]
    at_source = -sp.eye_array(dag.node_count - 1, 1)
    builder.rows(weight=each(scenarios, np.ones((1, slots))), total=-np.ones((scenarios, 1)), upper=0)  # (21b)
    builder.equations(
        0, path=each(layouts * slots, outflow), used=repeated(layouts, each(slots, at_source))
    )  # (21c)–(21e)
    builder.equations(0, flow=each(scenarios * slots, outflow), weight=each(scenarios * slots, at_source))
    room = sp.diags_array(np.repeat(np.minimum(dag.upper, heaviest[:, None]), slots, axis=0).ravel().astype(float))
    on_path = repeated(scenarios // layouts, sp.eye_array(layouts * slots * edges))
    builder.rows(flow=sp.eye_array(scenarios * slots * edges), path=-room @ on_path, upper=0)
    over_slots = kron(np.ones((1, slots)), sp.eye_array(edges))
    builder.rows(flow=each(scenarios, over_slots), lower=dag.lower, upper=finite_upper(dag))  # (21f), (21g)
    builder.rows(path=each(layouts, over_slots), lower=dag.lower.any(axis=0) if pooled else dag.lower > 0)
    # Slots are alike, so the used ones come first and, where no other scenario cares, the heavy ones.
    order = (sp.eye_array(slots) - sp.eye_array(slots, k=1)).tocsr()[len(pins[0]) if pins else 0 : slots - 1]
    builder.rows(used=order, lower=0)
    builder.rows(weight=each(scenarios, order).tocsr()[: order.shape[0] * layouts], lower=0)
    _hold_subpaths(builder, dag, slots, layouts)
    return builder.build()


def _hold_subpaths(builder: ModelBuilder, dag: Dag, slots: int, layouts: int) -> None:
    """Each is held by a slot that has weight, and all of its edges."""
    wanted = [(q, subpath) for q, subpaths in enumerate(dag.subpaths) for subpath in subpaths]
    if not wanted:
        return
    builder.variables("holds", (len(wanted), slots), upper=1, integer=True)
    builder.rows(holds=each(len(wanted), np.ones((1, slots))), lower=1)
    every_slot = np.arange(slots)
    weights = [q * slots + every_slot for q, _ in wanted]
    builder.rows(holds=sp.eye_array(len(wanted) * slots), weight=-picking(weights, dag.scenario_count * slots), upper=0)
    holds = [index * slots + every_slot for index, (_, subpath) in enumerate(wanted) for _ in subpath]
    edges = [(q % layouts * slots + every_slot) * dag.edge_count + edge for q, subpath in wanted for edge in subpath]
    builder.rows(
        holds=picking(holds, len(wanted) * slots), path=-picking(edges, layouts * slots * dag.edge_count), upper=0
    )


def picking(columns: ArrayLike, width: int) -> sp.coo_array:
    """A row for each of these columns, with a 1 there."""
    flat = np.ravel(columns)
    return sp.coo_array((np.ones(len(flat)), (np.arange(len(flat)), flat)), shape=(len(flat), width))


def compact_routings(model: LinearModel, values: Floats) -> list[Routing]:
    paths, weights = model.part(values, "path") > 0.5, np.rint(model.part(values, "weight"))
    return [as_routing(slot_paths(paths[q % len(paths)]), row) for q, row in enumerate(weights)]


def slot_paths(chosen: Flags) -> list[Route]:
    return [tuple(np.flatnonzero(edges).tolist()) for edges in chosen]


def compact_point(model: LinearModel, dag: Dag, routings: Sequence[Routing], *, pooled: bool) -> Floats:
    """A solution as a start. Slots that a scenario does not need hold one of its paths at no weight."""
    path, weight = (np.zeros(model.blocks[name][1]) for name in ("path", "weight"))
    pool = list(dict.fromkeys(route for routing in routings for route in routing))
    count = max(len(pool) if pooled else max(map(len, routings)), int(model.part(model.lower, "used").sum()))
    for q, routing in enumerate(routings):
        ranked = sorted(pool if pooled else routing, key=lambda route: -routings[0 if pooled else q].get(route, 0))
        for slot in range(count):
            path[q % len(path), slot, list(ranked[slot] if slot < len(ranked) else pool[0])] = 1
            weight[q, slot] = routing.get(ranked[slot], 0) if slot < len(ranked) else 0
    used = np.arange(weight.shape[1]) < count
    flow = path * weight[..., None]
    holds = [flow[q][:, subpath].all(axis=1) for q, subpaths in enumerate(dag.subpaths) for subpath in subpaths]
    parts = {"holds": holds} if holds else {}
    return model.point(used=used, total=weight.sum(axis=1).max(), path=path, weight=weight, flow=flow, **parts)


def listed_model(dag: Dag, paths: Sequence[Route], goal: Goal) -> LinearModel:
    """One pool chosen from `paths` for all scenarios. It has no products, and no symmetry."""
    scenarios, count = dag.scenario_count, len(paths)
    uses = path_matrix(dag, paths)
    lengths = np.r_[0, np.cumsum([len(path) for path in paths])][:-1]
    along = np.concatenate(paths)
    heaviest = np.minimum(
        np.minimum.reduceat(dag.upper[:, along], lengths, axis=1),
        np.maximum.reduceat(dag.lower[:, along], lengths, axis=1),
    ).clip(max=min(goal.heaviest, 2**62))
    builder = ModelBuilder()
    builder.variables("used", count, cost=goal.path_cost, upper=1, integer=True)
    builder.variables("total", 1, cost=goal.weight_cost, lower=goal.lightest, upper=goal.heaviest, integer=True)
    builder.variables("weight", (scenarios, count), upper=heaviest, integer=True)
    builder.rows(used=np.ones(count), lower=goal.fewest, upper=goal.most)
    builder.rows(weight=each(scenarios, np.ones((1, count))), total=-np.ones((scenarios, 1)), upper=0)
    builder.rows(weight=each(scenarios, uses), lower=dag.lower, upper=finite_upper(dag))
    chosen = sp.diags_array(heaviest.ravel().astype(float)) @ repeated(scenarios, sp.eye_array(count))
    builder.rows(weight=sp.eye_array(scenarios * count), used=-chosen, upper=0)
    builder.rows(used=uses, lower=dag.lower.any(axis=0))
    for q, subpaths in enumerate(dag.subpaths):
        if subpaths:
            holders = np.array([uses[list(subpath)].sum(axis=0) == len(subpath) for subpath in subpaths], dtype=float)
            builder.rows(weight=kron(sp.eye_array(1, scenarios, k=q), sp.csr_array(holders)), lower=1)
            builder.rows(used=holders, lower=1)
    return builder.build()


def listed_routings(model: LinearModel, paths: Sequence[Route], values: Floats) -> list[Routing]:
    return [as_routing(paths, row) for row in np.rint(model.part(values, "weight"))]


def path_matrix(dag: Dag, paths: Sequence[Route]) -> sp.csr_array:
    columns = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    return sp.csr_array((np.ones(len(columns)), (np.concatenate(paths), columns)), shape=(dag.edge_count, len(paths)))


def as_routing(paths: Sequence[Route], weights: Floats | Ints) -> Routing:
    routing: Routing = {}
    for position in np.flatnonzero(weights > 0).tolist():
        if paths[position]:
            routing[paths[position]] = routing.get(paths[position], 0) + int(weights[position])
    return routing


def finite_upper(dag: Dag) -> Floats:
    return np.where(dag.upper == dag.plenty, np.inf, dag.upper)


def relaxation_model(problem: Decomposition) -> LinearModel:
    """The compact model summed over its slots, in the problem's own edges: `cover` counts the paths on each."""
    network, (sources, sinks), graph = problem.network, problem._ends, problem._flow_graph()
    scenarios, edges = len(graph.lower), network.edge_count
    lower, upper = graph.lower[:, :edges], graph.upper[:, :edges]
    layouts = 1 if problem.robustness == LESS_ADJUSTABLE else scenarios
    builder = ModelBuilder()
    builder.variables("paths", 1, cost=problem.path_cost)
    builder.variables("weight", 1, cost=problem.weight_cost)
    builder.variables("flow", (scenarios, edges), lower=lower, upper=upper)
    builder.variables("cover", (layouts, edges), lower=lower > 0 if layouts > 1 else lower.any(axis=0))
    nodes, outflow = np.arange(network.node_count), network.incidence()
    least, most = np.where(np.isin(nodes, sinks), -np.inf, 0), np.where(np.isin(nodes, sources), np.inf, 0)
    started = outflow[np.setdiff1d(sources, sinks).astype(np.int64)].sum(axis=0)[None]
    for block, total, count in (("flow", "weight", scenarios), ("cover", "paths", layouts)):
        builder.rows(**{block: each(count, outflow)}, lower=np.tile(least, count), upper=np.tile(most, count))
        builder.rows(**{block: each(count, started), total: -np.ones((count, 1))}, upper=0)
    if len(split := graph.split):
        # The paths that visit a node leave it or, at a sink, enter it.
        visits = (sp.diags_array(np.where(np.isin(split, sinks), -1.0, 1.0)) @ outflow[split]).maximum(0)
        builder.rows(flow=each(scenarios, visits), lower=graph.lower[:, edges:], upper=graph.upper[:, edges:])
    return builder.build()
