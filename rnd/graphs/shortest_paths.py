"""Shortest paths between many pairs of nodes, by SciPy. Arcs with an infinite length are left out."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from rnd.base.arrays import Floats, Ints
from rnd.base.checkpoints import checkpoint

_CELLS = 4_000_000  # sources x nodes, at a time
_TINY = 1e-300  # SciPy takes a length of 0 for no arc


class Paths(NamedTuple):
    first: Ints  # path p has the arcs in the places from first[p] to first[p + 1]
    arcs: Ints

    @property
    def owners(self) -> Ints:
        """The path of each place."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def take(self, chosen: Ints) -> "Paths":
        lengths = np.diff(self.first)[chosen]
        first = np.r_[0, np.cumsum(lengths)]
        return Paths(first, self.arcs[np.arange(first[-1]) + np.repeat(self.first[chosen] - first[:-1], lengths)])


class ShortestPaths:
    def __init__(self, node_count: int, tail: Ints, head: Ints, length: Floats) -> None:
        arcs = np.flatnonzero(np.isfinite(length) & (tail != head))
        arcs = arcs[np.argsort(length[arcs], kind="stable")]
        self._keys, first = np.unique(tail[arcs] * node_count + head[arcs], return_index=True)
        self._arcs, self._count = arcs[first], node_count
        ends = tail[self._arcs], head[self._arcs]
        self.graph = sp.csr_array((length[self._arcs] + _TINY, ends), shape=(node_count, node_count))

    def table(self) -> Floats:
        """The distance from each node to each."""
        return np.asarray(dijkstra(self.graph))

    def distances(self, source: Ints, target: Ints) -> Floats:
        return self._search(source, target, with_paths=False)[0]

    def paths(self, source: Ints, target: Ints) -> tuple[Floats, Paths]:
        """Each pair's distance and path, which is empty if there is none."""
        return self._search(source, target, with_paths=True)

    def _search(self, source: Ints, target: Ints, *, with_paths: bool) -> tuple[Floats, Paths]:
        (roots, row), distance = np.unique(source, return_inverse=True), np.zeros(len(source))
        steps, batch = [(row[:0], row[:0])], max(_CELLS // max(self._count, 1), 1)
        for start in range(0, len(roots), batch):
            checkpoint()
            far, before = dijkstra(self.graph, indices=roots[start : start + batch], return_predecessors=True)
            pairs = np.flatnonzero((start <= row) & (row < start + batch))
            distance[pairs], at = far[row[pairs] - start, target[pairs]], target[pairs]
            while with_paths and len(pairs):
                previous = before[row[pairs] - start, at].astype(np.int64)
                pairs, at, previous = (column[previous >= 0] for column in (pairs, at, previous))
                steps.append((pairs, self._arcs[self._keys.searchsorted(previous * self._count + at)]))
                at = previous
        owner, arcs = (np.concatenate(column[::-1]) for column in zip(*steps, strict=True))
        first = np.r_[0, np.cumsum(np.bincount(owner, minlength=len(source)))]
        return np.where(distance < 1e-290, 0, distance), Paths(first, arcs[np.argsort(owner, kind="stable")])
