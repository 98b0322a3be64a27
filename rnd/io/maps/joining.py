"""Makes a network of lines and points."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree

from rnd.base.arrays import Floats, Ints
from rnd.graphs.components import component_labels
from rnd.io.maps.projections import Ground, rounded
from rnd.io.maps.segments import Segments

_SAME = 0.015  # metres, within which a point is on a line, or a place on a line is its vertex
_NEIGHBOURS = 6


class Routes(NamedTuple):
    """Edges as runs of vertices. A spur starts on its line."""

    vertices: Floats
    first: Ints  # by edge
    last: Ints
    tail: Ints
    head: Ints
    length: Floats
    line: Ints
    """The one that it is a piece of, or that it is a spur from; or −1."""
    is_spur: Any
    places: Floats  # by node
    node_of_point: Ints


def true_lengths(lines: Any, ground: Ground) -> Floats:
    vertices, part, owner = _vertices(lines)
    return np.bincount(owner[part], _steps(vertices, part, ground), len(lines)).astype(float)


def joined(lines: Any, points: Floats, ground: Ground, snap: float) -> Routes:
    """Lines join where they share a vertex, or an end is within `snap` of another. Each point has its own node."""
    vertices, part, owner = _vertices(lines)
    segments = Segments(vertices, part, ground)
    ends, touches = _loose_ends(segments, part, _same_places(vertices, ground), snap)
    spur_starts, away = segments.nearest(ground.flat(points), _SAME)
    count = len(vertices)
    # A place on the lines is a vertex's position plus a share of the way to the next.
    along, slot = np.unique(np.r_[np.arange(count), touches, spur_starts], return_inverse=True)
    before = along.astype(np.int64)
    vertices = ground.between(vertices[before], vertices[np.minimum(before + 1, count - 1)], along % 1)
    part, place = part[before], _same_places(vertices, ground)
    touched, feet = slot[count : count + len(ends)], slot[count + len(ends) :]
    place = component_labels(len(place), place[slot[ends]], place[touched])[place]
    is_new = np.r_[True, (place[1:] != place[:-1]) | (part[1:] != part[:-1])]
    is_node = np.bincount(place[is_new], minlength=len(place)) > 1
    is_node[place[np.r_[feet, _ends_of(part)]]] = True
    stops, walked = np.flatnonzero(is_node[place]), np.cumsum(_steps(vertices, part, ground))
    first, last = stops[:-1], stops[1:]
    length = walked[last] - walked[first]
    is_edge = (part[first] == part[last]) & ((place[first] != place[last]) | (length > 2 * max(snap, _SAME)))
    first, last, length = first[is_edge], last[is_edge], length[is_edge]
    seen, node = np.unique(place[stops], return_index=True)[1], np.cumsum(is_node) - 1
    off = np.setdiff1d(
        np.arange(len(points)),
        np.flatnonzero(away <= _SAME)[np.unique(place[feet[away <= _SAME]], return_index=True)[1]],
    )
    node_of_point = node[place[feet]]
    node_of_point[off] = len(seen) + np.arange(len(off))
    spurs = np.stack([vertices[feet[off]]] * 2, axis=1)
    spurs[:, 1, :2] = points[off]
    firsts, spot = np.unique(_same_places(points, ground), return_index=True, return_inverse=True)[1:]
    is_later = firsts[spot[off]] != off  # as flats in one house are, which share its spur
    spurs[is_later, 0] = spurs[is_later, 1]
    return Routes(
        vertices=np.vstack([vertices, spurs.reshape(-1, vertices.shape[1])]),
        first=np.r_[first, len(vertices) + 2 * np.arange(len(off))],
        last=np.r_[last, len(vertices) + 2 * np.arange(len(off)) + 1],
        tail=np.r_[node[place[first]], np.where(is_later, node_of_point[firsts[spot[off]]], node[place[feet[off]]])],
        head=np.r_[node[place[last]], node_of_point[off]],
        length=np.r_[length, ground.distances(spurs[:, 0], spurs[:, 1])],
        line=owner[part[np.r_[first, feet[off]]]],
        is_spur=np.arange(len(first) + len(off)) >= len(first),
        places=np.vstack([vertices[stops[seen], :2], points[off]]),
        node_of_point=node_of_point,
    )


def candidate_routes(points: Floats, ground: Ground) -> Routes:
    """The Delaunay triangulation, which holds a shortest spanning tree, and each point's nearest."""
    flat, count = ground.flat(points), len(points)
    near = KDTree(flat).query(flat, range(1, min(_NEIGHBOURS + 1, count) + 1))[1]
    pairs = np.column_stack([np.repeat(np.arange(count), near.shape[1]), near.ravel()])
    if count > _NEIGHBOURS + 1:  # joggled, since points may be in a row or on top of each other
        corners = Delaunay(flat - flat.mean(axis=0), qhull_options="QJ").simplices
        pairs = np.vstack([pairs, corners[:, :2], corners[:, 1:], corners[:, ::2]])
    pairs = np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0)
    return straight_routes(points, pairs[:, 0], pairs[:, 1], ground.distances(points[pairs[:, 0]], points[pairs[:, 1]]))


def straight_routes(points: Floats, tail: Ints, head: Ints, length: Floats) -> Routes:
    vertices, first = np.stack([points[tail], points[head]], axis=1).reshape(-1, 2), 2 * np.arange(len(tail))
    none = np.zeros(len(tail), dtype=bool)
    return Routes(vertices, first, first + 1, tail, head, length, none - 1, none, points, np.arange(len(points)))


def whole_routes(lines: Any, tail: Ints, head: Ints, ground: Ground) -> Routes:
    """For lines that name their own ends."""
    vertices, part, owner = _vertices(lines)
    first, last = (np.searchsorted(owner[part], np.arange(len(lines)), side) for side in ("left", "right"))
    places = np.full((int(max(tail.max(initial=-1), head.max(initial=-1))) + 1, 2), np.nan)
    places[head], places[tail] = vertices[last - 1, :2], vertices[first, :2]
    rows = np.arange(len(lines))
    return Routes(vertices, first, last - 1, tail, head, true_lengths(lines, ground), rows, rows < 0, places, rows[:0])


def _vertices(lines: Any) -> tuple[Floats, Ints, Ints]:
    """With each one's part, and each part's line."""
    parts, owner = shapely.get_parts(lines, return_index=True)
    parts, inner = shapely.get_parts(parts, return_index=True)  # of a collection
    is_line = shapely.get_dimensions(parts) == 1
    has_heights = bool(shapely.has_z(parts).any())
    vertices, part = shapely.get_coordinates(parts[is_line], include_z=has_heights, return_index=True)
    return np.nan_to_num(vertices), part, owner[inner][is_line]


def _steps(vertices: Floats, part: Ints, ground: Ground) -> Floats:
    """By vertex: from the one before it in its part."""
    return np.r_[0, ground.distances(vertices[:-1], vertices[1:]) * (part[:-1] == part[1:])][: len(part)]


def _ends_of(part: Ints) -> Ints:
    is_first = np.r_[True, part[1:] != part[:-1]]
    return np.flatnonzero(is_first | np.r_[is_first[1:], True])


def _same_places(vertices: Floats, ground: Ground) -> Ints:
    x, y = rounded(vertices, ground.crs).T
    return np.unique(x + 1j * y, return_inverse=True)[1]


def _loose_ends(segments: Segments, part: Ints, place: Ints, snap: float) -> tuple[Ints, Floats]:
    """The ends that are near another line and no vertex of it, each with the nearest place on that line."""
    ends = _ends_of(part)
    end, feet, away = segments.near(segments.flat[ends], max(snap, _SAME), max(snap, _SAME))
    end, other = ends[end], part[feet.astype(np.int64)]
    is_apart = ~np.isin(place[end] * len(part) + other, place * len(part) + part)
    end, other, feet, order = end[is_apart], other[is_apart], feet[is_apart], np.argsort(away[is_apart], kind="stable")
    chosen = order[np.unique((end * len(part) + other)[order], return_index=True)[1]]
    return end[chosen], feet[chosen]
