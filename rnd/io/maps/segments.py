"""Finds the places on lines that are near to some spots."""

from __future__ import annotations

import numpy as np
import shapely

from rnd.base.arrays import Floats, Ints
from rnd.io.maps.projections import Ground

_BEND = 0.002  # metres by which a piece may miss its segment
_SHORT = 50  # metres; no shorter segment bends by so much
_MOST_PIECES = 2000  # of one segment


class Segments:
    """The segments of some lines, on a plane. Each is straight in its own coordinates, so a long one gets pieces.

    A *place* is a vertex's position plus a share of the way to the next.
    """

    def __init__(self, vertices: Floats, part: Ints, ground: Ground) -> None:
        self.flat = flat = ground.flat(vertices)
        starts = np.flatnonzero(part[:-1] == part[1:])
        counts, length = np.ones(len(starts), dtype=np.int64), np.linalg.norm(flat[starts + 1] - flat[starts], axis=1)
        long = starts[length > _SHORT]
        middles = ground.flat(ground.between(vertices[long], vertices[long + 1], np.full(len(long), 0.5)))
        bend = np.linalg.norm(middles - (flat[long] + flat[long + 1]) / 2, axis=1)
        counts[length > _SHORT] = np.clip(np.ceil(np.sqrt(bend / _BEND)), 1, _MOST_PIECES)
        self._start, self._count, self._length = (np.repeat(each, counts) for each in (starts, counts, length))
        self._rank = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        self._ends, cut = np.stack([flat[self._start], flat[self._start + 1]], axis=1), np.flatnonzero(self._rank)
        shares = self._rank[cut] / self._count[cut]
        inner = ground.flat(ground.between(vertices[self._start[cut]], vertices[self._start[cut] + 1], shares))
        self._ends[cut, 0] = self._ends[cut - 1, 1] = inner
        self._tree = shapely.STRtree(shapely.linestrings(self._ends))

    def nearest(self, spots: Floats, snap: float) -> tuple[Floats, Floats]:
        """The nearest place to each spot, and how far that is."""
        return self._feet(self._tree.query_nearest(shapely.points(spots), all_matches=False)[1], spots, snap)

    def near(self, spots: Floats, distance: float, snap: float) -> tuple[Ints, Floats, Floats]:
        """For each piece within the distance of a spot: that spot, the nearest place, and how far that is."""
        spot, piece = self._tree.query(shapely.points(spots), predicate="dwithin", distance=distance)
        return spot, *self._feet(piece, spots[spot], snap)

    def _feet(self, piece: Ints, spots: Floats, snap: float) -> tuple[Floats, Floats]:
        """A place within `snap` of a vertex is the vertex."""
        start, way = self._ends[piece, 0], self._ends[piece, 1] - self._ends[piece, 0]
        share = np.clip(((spots - start) * way).sum(axis=1) / np.maximum((way**2).sum(axis=1), 1e-24), 0, 1)
        away = np.linalg.norm(start + share[:, None] * way - spots, axis=1)
        share = (self._rank[piece] + share) / self._count[piece]
        is_at_vertex = np.abs(share - share.round()) * self._length[piece] <= snap
        return self._start[piece] + np.where(is_at_vertex, share.round(), share), away
