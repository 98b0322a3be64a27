"""Moves measured flows to the nearest that are conserved, by a min-cost flow with convex costs."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rnd.base.arrays import Flags, Floats
from rnd.decomposition.core.split_nodes import FlowGraph
from rnd.decomposition.problem import STRICT, Decomposition
from rnd.graphs.mincost import exactly_cheapest


def corrected(problem: Decomposition) -> Decomposition:
    graph, edges = FlowGraph.of(problem), problem.network.edge_count
    lower, upper, on_nodes = problem.lower, problem.upper, {}
    if problem.uncertainty is not None:
        lower, upper = problem.uncertainty._tightest(lower, upper)
    if problem.node_lower is not None and problem.node_upper is not None:
        on_nodes = {"node_lower": problem.node_lower.copy(), "node_upper": problem.node_upper.copy()}
        lower, upper = (
            np.c_[lower, problem.node_lower[:, graph.split]],
            np.c_[upper, problem.node_upper[:, graph.split]],
        )
    flow = np.zeros(lower.shape)
    for q, subpaths in enumerate(problem._routing_subpaths):
        rows = slice(None) if problem.robustness == STRICT else slice(q, q + 1)
        is_needed = np.isin(np.arange(len(graph.tail)), [edge for subpath in subpaths for edge in subpath])
        flow[rows] = _nearest(graph, lower[rows], upper[rows], is_needed)
    # Uncertainty can take a lower bound above its upper one, and then both may have to move.
    before = np.stack([np.maximum(flow, lower), np.minimum(flow, upper)], axis=2)
    changes = [
        {"scenario": q}
        | ({"edge": edge} if edge < edges else {"node": problem.network.nodes[graph.split[edge - edges]]})
        | {"from": _plain(before[q, edge, end]), "to": int(flow[q, edge])}
        for q, edge, end in np.argwhere(flow[..., None] != before).tolist()
    ]
    # A value moves. An interval is stretched as far as it has to be.
    lower, upper = (
        np.where(lower == upper, flow, pick(end, flow)) for pick, end in ((np.minimum, lower), (np.maximum, upper))
    )
    for table, bounds in zip(on_nodes.values(), (lower, upper), strict=False):
        table[:, graph.split] = bounds[:, edges:]
    earlier: dict[str, Any] = problem.correction or {"total": 0, "changes": []}
    total = _plain(earlier["total"] + math.fsum(np.abs(flow[..., None] - before).ravel()))
    correction = {"total": total, "changes": earlier["changes"] + changes}
    if not changes:
        return replace(problem, correction=correction)
    moved: dict[str, Any] = {"lower": lower[:, :edges], "upper": upper[:, :edges], **on_nodes}
    return replace(problem, uncertainty=None, correction=correction, **moved)


def _nearest(graph: FlowGraph, lower: Floats, upper: Floats, is_needed: Flags) -> Floats:
    """The whole flow whose distances to these rows of intervals have the least sum."""
    plenty = math.ceil(lower.max(axis=0, initial=0).sum()) + int(is_needed.sum()) + 1
    ends = np.minimum(np.r_[lower, upper], plenty)
    knots = np.sort(
        np.r_[[np.zeros(len(is_needed)), is_needed, np.full(len(is_needed), plenty)], np.floor(ends), np.ceil(ends)],
        axis=0,
    )
    piece, edge = np.nonzero(knots[1:] > knots[:-1])
    start, length = knots[piece, edge], (knots[piece + 1, edge] - knots[piece, edge]).astype(np.int64)
    slope = sum(
        (start + 1 - high[edge]).clip(0, 1) - (low[edge] - start).clip(0, 1)
        for low, high in zip(lower, upper, strict=True)
    )
    tail, head = graph.closed()
    arcs = np.r_[edge, np.arange(len(is_needed), len(tail))]
    extra = (0, len(arcs) - len(edge))
    answer = exactly_cheapest(
        tail[arcs],
        head[arcs],
        np.pad(is_needed[edge] & (start == 0), extra).astype(np.int64),
        np.pad(length, extra, constant_values=plenty),
        np.pad(slope, extra),
        np.zeros(graph.node_count + 1, dtype=np.int64),
    )
    if answer is None:  # a subpath that no flow can reach, as a solve will explain
        return _nearest(graph, lower, upper, np.zeros_like(is_needed))
    return np.bincount(edge, answer.flow[: len(edge)], len(is_needed)).astype(float)


def _plain(amount: float) -> float:
    return int(amount) if amount % 1 == 0 else round(float(amount), 9)
