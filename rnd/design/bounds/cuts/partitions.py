"""Partition inequalities: the edges between the parts of a partition need more than its single cuts ask for.

For parts P1 … Pk and the rest, each such edge lies in two of the k + 1 cuts, so together they need half of
those cuts' needs, rounded up. They also need k units, if no union of the parts balances in every scenario:
each part must then be connected to the rest.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, Ints
from rnd.design.bounds.cuts.clusters import Clusters, Level
from rnd.design.bounds.cuts.rows import Rows
from rnd.engine.jit import helper, kernel

_MOST_PASSED_OVER = 8
_LEAST_VIOLATION = 0.05


class Found(NamedTuple):
    """For each cluster, the best partition grown from it, and the scratch space for growing."""

    parts: Ints
    size: Ints
    need: Floats
    attached: Floats
    candidates: Ints
    total: Ints
    subset_sums: Ints
    table: Ints  # rows of (sum, stamp)
    stamp: Ints


def grown_rows(level: Level, most_parts: int) -> Rows:
    """Violated partition rows whose parts are single clusters."""
    found = _build(level.clusters, most_parts)
    grow_partitions(level.clusters, found)
    seeds = np.flatnonzero(found.size)
    members = found.parts[seeds][np.arange(most_parts) < found.size[seeds, None]]
    first = np.r_[0, np.cumsum(found.size[seeds])]
    groups = sp.csr_array((np.ones(len(members)), members, first), shape=(len(seeds), level.cuts.height))
    return level.cuts.joined(groups, found.need[seeds])


def example_arguments(clusters: Clusters) -> tuple[object, ...]:
    return clusters, _build(clusters, 2)


def _build(clusters: Clusters, most_parts: int) -> Found:
    count, scenarios = clusters.balance.shape
    return Found(
        parts=np.zeros((count, most_parts), dtype=np.int64),
        size=np.zeros(count, dtype=np.int64),
        need=np.zeros(count),
        attached=np.zeros(count),
        candidates=np.zeros(count, dtype=np.int64),
        total=np.zeros(scenarios, dtype=np.int64),
        subset_sums=np.zeros(2 << most_parts // 2, dtype=np.int64),
        table=np.zeros((4 << most_parts // 2, 2), dtype=np.int64),
        stamp=np.zeros(1, dtype=np.int64),
    )


@kernel
def grow_partitions(clusters: Clusters, found: Found) -> None:
    for seed in range(len(clusters.cut)):
        if clusters.need[seed] > 0:
            _grow(clusters, found, seed)


@helper
def _grow(clusters: Clusters, found: Found, seed: int) -> None:
    """Adds the most promising neighbour as a part of its own, again and again, and notes the best stage."""
    for q in range(len(found.total)):
        found.total[q] = 0
    found.candidates[0] = seed
    listed, part, capacity, needs, separate, best = 1, seed, 0.0, 0, True, 0.0
    size = passed_over = 0
    while part >= 0 and size < found.parts.shape[1]:
        half = _half_the_cuts(clusters, found, needs + clusters.need[part], part)
        apart = separate and _stays_unbalanced(found, size, clusters.fingerprint[part])
        if separate and not apart and half <= size and passed_over < _MOST_PASSED_OVER:
            # This part would spoil the count of parts, which is the stronger need here.
            found.attached[part], passed_over = -np.inf, passed_over + 1
        else:
            found.parts[seed, size], size, separate = part, size + 1, apart
            capacity += clusters.cut[part] - found.attached[part]
            needs += clusters.need[part]
            need = max(half, size * separate)
            if need - capacity > _LEAST_VIOLATION and (need - capacity) / size**0.5 > best:
                best, found.size[seed], found.need[seed] = (need - capacity) / size**0.5, size, need
            listed = _absorb(clusters, found, part, listed)
        part = _most_promising(clusters, found, listed, needs, (size + 1) * separate)
    for position in range(listed):
        found.attached[found.candidates[position]] = 0.0


@helper
def _half_the_cuts(clusters: Clusters, found: Found, needs: int, newcomer: int) -> int:
    rest = 0
    for q in range(len(found.total)):
        rest = max(rest, abs(found.total[q] + clusters.balance[newcomer, q]))
    return (needs + rest + 1) // 2


@helper
def _stays_unbalanced(found: Found, count: int, fingerprint: int) -> bool:
    """Whether no set of the parts balances, once a part joins `count` others. A chance match only weakens the row.

    It meets in the middle: sums over the first half's subsets are in a hash table, and the second half's look there.
    """
    half = found.parts.shape[1] // 2
    if count == 0:
        found.stamp[0] += 1
        _remember(found, 0)
    known = 1 << (count if count < half else count - half)
    for subset in range(known):
        total = found.subset_sums[subset] + fingerprint
        found.subset_sums[known + subset] = total
        if total == 0 or (count >= half and found.table[_slot(found, -total), 1] == found.stamp[0]):
            return False
    for subset in range(known if count < half else 0):
        _remember(found, found.subset_sums[known + subset])
    return True


@helper
def _slot(found: Found, total: int) -> int:
    slot = (total >> 20) & (len(found.table) - 1)
    while found.table[slot, 1] == found.stamp[0] and found.table[slot, 0] != total:
        slot = (slot + 1) & (len(found.table) - 1)
    return slot


@helper
def _remember(found: Found, total: int) -> None:
    slot = _slot(found, total)
    found.table[slot, 0], found.table[slot, 1] = total, found.stamp[0]


@helper
def _absorb(clusters: Clusters, found: Found, part: int, listed: int) -> int:
    for q in range(len(found.total)):
        found.total[q] += clusters.balance[part, q]
    found.attached[part] = -np.inf  # no longer a candidate
    for place in range(clusters.first[part], clusters.first[part + 1]):
        neighbour = clusters.neighbour[place]
        if found.attached[neighbour] == 0:
            found.candidates[listed] = neighbour
            listed += 1
        found.attached[neighbour] += clusters.link[place]
    return listed


@helper
def _most_promising(clusters: Clusters, found: Found, listed: int, needs: int, connecting: int) -> int:
    choice, best = -1, -np.inf
    for position in range(listed):
        candidate = found.candidates[position]
        if found.attached[candidate] > 0 and clusters.need[candidate] > 0:
            need = max(_half_the_cuts(clusters, found, needs + clusters.need[candidate], candidate), connecting)
            gain = need - clusters.cut[candidate] + found.attached[candidate] + clusters.bias[candidate]
            if gain > best:
                choice, best = candidate, gain
    return choice
