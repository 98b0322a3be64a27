"""What is often wrong with a map's lines: some nearly touch, and some are there twice."""

from __future__ import annotations

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.io.maps.joining import Routes
from rnd.io.maps.projections import Ground
from rnd.io.maps.segments import Segments

NEARLY = 2  # metres
_STUB = 10  # metres; a shorter dead end is near its own junction
_ON_TOP = 0.5  # metres
_PROBES = (0.25, 0.75)  # along an edge's longest segment, which must be long enough to leave a junction behind
_SHORTEST_PROBED = 8  # metres


def near_misses(routes: Routes, ground: Ground) -> tuple[Ints, Floats]:
    """The dead ends that are near to an edge that they do not lead to, each with the gap."""
    edges = np.flatnonzero(~routes.is_spur)
    ends, others = np.r_[routes.tail[edges], routes.head[edges]], np.r_[routes.head[edges], routes.tail[edges]]
    if not len(dead := np.flatnonzero(np.bincount(ends)[ends] == 1)):
        return dead, np.zeros(0)
    vertices, owner = _vertices(routes, edges)
    at, feet, away = Segments(vertices, owner, ground).near(ground.flat(routes.places[ends[dead]]), NEARLY, 0)
    own, near = np.tile(edges, 2)[dead[at]], owner[feet.astype(np.int64)]
    is_beside = (routes.tail[near] == others[dead[at]]) | (routes.head[near] == others[dead[at]])
    is_miss = (own != near) & ~(is_beside & (routes.length[own] < _STUB))
    order = np.flatnonzero(is_miss)[np.argsort(away[is_miss], kind="stable")]
    first = order[np.sort(np.unique(at[order], return_index=True)[1])]
    return ends[dead[at[first]]], away[first]


def overlaps(routes: Routes, ground: Ground, edges: Ints) -> tuple[Ints, Ints]:
    """The pairs among these edges of which one runs along the other's line."""
    vertices, owner = _vertices(routes, edges[~routes.is_spur[edges]])
    if not len(owner):
        return owner, owner
    segments = Segments(vertices, owner, ground)
    length = np.linalg.norm(np.diff(segments.flat, axis=0), axis=1) * (owner[1:] == owner[:-1])
    order = np.argsort(-length, kind="stable")
    longest = order[np.unique(owner[order], return_index=True)[1]]
    longest, found = longest[length[longest] > _SHORTEST_PROBED], []
    for share in _PROBES:
        spots = ground.between(vertices[longest], vertices[longest + 1], np.full(len(longest), share))
        at, feet, _ = segments.near(ground.flat(spots), _ON_TOP, 0)
        found.append(np.array([owner[longest[at]], owner[feet.astype(np.int64)]]))
    keys = [own * (routes.line.max() + 1) + routes.line[other] for own, other in found]
    own, other = found[0][:, np.isin(*keys) & (found[0][0] != found[0][1])]
    return tuple(np.unique(np.sort([own, other], axis=0), axis=1))  # type: ignore[return-value]


def _vertices(routes: Routes, edges: Ints) -> tuple[Floats, Ints]:
    """The edges' vertices, one edge after the other, each with its edge."""
    counts = (routes.last - routes.first + 1)[edges]
    positions = np.arange(counts.sum()) + np.repeat(routes.first[edges] - (np.cumsum(counts) - counts), counts)
    return routes.vertices[positions], np.repeat(edges, counts)
