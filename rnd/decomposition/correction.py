"""Moves measured flows to the nearest that are conserved, by a min-cost flow with convex costs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats
from rnd.decomposition.constraints import Subpaths
from rnd.decomposition.core.split_nodes import Bounds, FlowGraph
from rnd.graphs.mincost import exactly_cheapest
from rnd.network import NodeId


class Correction(NamedTuple):
    """The bounds are scenario by edge of the flow graph."""

    lower: Floats
    upper: Floats
    record: dict[str, Any]


def corrected(
    graph: FlowGraph, nodes: Sequence[NodeId], bounds: Bounds, subpaths: Sequence[Subpaths], earlier: dict[str, Any]
) -> Correction:
    """`subpaths` go by routing: one for each scenario, or one for all. The record goes on from the `earlier` one."""
    (lower, upper), edges = bounds, graph.own_edge_count
    flow = np.zeros(lower.shape)
    for q, held in enumerate(subpaths):
        rows = slice(None) if len(subpaths) == 1 else slice(q, q + 1)
        is_needed = np.isin(np.arange(len(graph.tail)), [edge for subpath in held for edge in subpath])
        flow[rows] = _nearest(graph, lower[rows], upper[rows], is_needed)
    # Uncertainty can take a lower bound above its upper one, and then both may have to move.
    before = np.stack([np.maximum(flow, lower), np.minimum(flow, upper)], axis=2)
    changes = [
        {"scenario": q}
        | ({"edge": edge} if edge < edges else {"node": nodes[graph.split[edge - edges]]})
        | {"from": _plain(before[q, edge, end]), "to": int(flow[q, edge])}
        for q, edge, end in np.argwhere(flow[..., None] != before).tolist()
    ]
    # A value moves. An interval is stretched as far as it has to be.
    lower, upper = (
        np.where(lower == upper, flow, pick(end, flow)) for pick, end in ((np.minimum, lower), (np.maximum, upper))
    )
    total = _plain(earlier["total"] + math.fsum(np.abs(flow[..., None] - before).ravel()))
    return Correction(lower, upper, {"total": total, "changes": earlier["changes"] + changes})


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
