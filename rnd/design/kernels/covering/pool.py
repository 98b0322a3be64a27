"""The cuts that a search remembers, each with its slack at the capacities of the moment."""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Ints
from rnd.design.kernels.state import Index
from rnd.engine.jit import helper, routine

FORGOTTEN = 1 << 61
"""The slack of a cut that waits to be swept out."""

CUTS, VIOLATED, CLOCK, EFFORT = range(4)

_CUTS_PER_EDGE = 12
_EDGES_PER_CUT = 40
_CELLS = 2_000_000  # edges x cuts through each
_CUTS_THROUGH = (32, 400)


class Pool(NamedTuple):
    first: Ints  # cut c has the edges in the places from first[c] to first[c + 1]
    edges: Index
    slack: Ints
    used: Ints  # the clock when it last mattered
    through: Index  # by edge: its cuts
    cut_count: Ints
    blocker: Ints  # by edge: the cut that last kept it from being lowered, or -1
    violated: Ints  # holds all that are, and some that no longer are
    is_listed: Flags
    renumbered: Ints
    counters: Ints


def new_pool(edge_count: int) -> Pool:
    cuts = _CUTS_PER_EDGE * edge_count + 1000
    through = np.zeros((edge_count, int(np.clip(_CELLS // max(edge_count, 1), *_CUTS_THROUGH))), dtype=np.int32)
    slack, used, violated, renumbered = np.zeros((4, cuts), dtype=np.int64)
    return Pool(
        *(np.zeros(cuts + 1, dtype=np.int64), np.empty(_EDGES_PER_CUT * cuts, dtype=np.int32), slack, used, through),
        *(np.zeros(edge_count, dtype=np.int64), np.full(edge_count, -1), violated, np.zeros(cuts, dtype=bool)),
        *(renumbered, np.zeros(4, dtype=np.int64)),
    )


@helper
def shift(pool: Pool, edge: int, change: int) -> None:
    """Follows a change of an edge's capacity."""
    slack, through = pool.slack, pool.through
    pool.counters[EFFORT] += pool.cut_count[edge]
    for place in range(pool.cut_count[edge]):
        cut = np.uint64(through[edge, place])
        slack[cut] += change
        if slack[cut] < 0:
            _list(pool, through[edge, place])


@helper
def _list(pool: Pool, cut: int) -> None:
    if not pool.is_listed[cut]:
        pool.is_listed[cut], pool.violated[pool.counters[VIOLATED]] = True, cut
        pool.counters[VIOLATED] += 1


@helper
def count_violated(pool: Pool) -> int:
    """Leaves just the violated cuts in their list, and counts them."""
    count = 0
    pool.counters[EFFORT] += pool.counters[VIOLATED]
    for place in range(pool.counters[VIOLATED]):
        cut = pool.violated[place]
        pool.is_listed[cut] = pool.slack[cut] < 0
        pool.violated[count] = cut
        count += pool.is_listed[cut]
    pool.counters[VIOLATED] = count
    return count


@helper
def tightest(pool: Pool, edge: int) -> int:
    """The cut through an edge with the least slack, or -1."""
    found, least, slack, through = -1, FORGOTTEN >> 1, pool.slack, pool.through
    pool.counters[EFFORT] += pool.cut_count[edge]
    for place in range(pool.cut_count[edge]):
        if slack[np.uint64(through[edge, place])] <= least:
            found = through[edge, place]
            least = slack[found]
    return found


@routine
def make_room(pool: Pool) -> int:
    """Sees to it that one more cut fits, and returns the place at which to write its edges."""
    while pool.counters[CUTS] == len(pool.slack) or pool.first[pool.counters[CUTS]] + len(pool.cut_count) > len(
        pool.edges
    ):
        _sweep(pool)
    return pool.first[pool.counters[CUTS]]


@routine
def remember(pool: Pool, end: int, slack: int) -> None:
    """Adds the cut whose edges have been written up to this place."""
    cut = pool.counters[CUTS]
    pool.counters[CUTS] += 1
    pool.counters[CLOCK] += 1
    pool.first[cut + 1], pool.slack[cut], pool.used[cut], pool.is_listed[cut] = end, slack, pool.counters[CLOCK], False
    for place in range(pool.first[cut], end):
        edge = pool.edges[place]
        if pool.cut_count[edge] == pool.through.shape[1]:
            _thin(pool, edge)
        pool.through[edge, pool.cut_count[edge]] = cut
        pool.cut_count[edge] += 1
    if slack < 0:
        _list(pool, cut)


@routine
def _thin(pool: Pool, edge: int) -> None:
    """Frees some of an edge's list. Unless enough there is forgotten already, it forgets the longest unused."""
    through, age = pool.through, -1.0
    while 8 * pool.cut_count[edge] > 7 * through.shape[1]:
        count, total, oldest = 0, 0.0, np.inf
        pool.counters[EFFORT] += 3 * pool.cut_count[edge]
        for place in range(pool.cut_count[edge]):
            cut = through[edge, place]
            if pool.used[cut] <= age:
                pool.slack[cut] = FORGOTTEN
            if pool.slack[cut] < FORGOTTEN >> 1:
                through[edge, count], count = cut, count + 1
                total, oldest = total + pool.used[cut], min(oldest, pool.used[cut])
        pool.cut_count[edge], age = count, (oldest + total / max(count, 1)) / 2


@routine
def _sweep(pool: Pool) -> None:
    """Drops the forgotten cuts and, unless they are many, those that have gone unused the longest."""
    cuts, count, total, alive = pool.counters[CUTS], 0, 0.0, 0
    for cut in range(cuts):
        if pool.slack[cut] < FORGOTTEN >> 1:
            total, alive = total + pool.used[cut], alive + 1
    age = total / alive if 4 * alive > 3 * cuts else -1.0
    pool.counters[VIOLATED], pool.counters[EFFORT] = 0, pool.counters[EFFORT] + 2 * pool.first[cuts]
    for edge in range(len(pool.cut_count)):
        pool.cut_count[edge] = 0
    end = 0
    for cut in range(cuts):
        start, stop = pool.first[cut], pool.first[cut + 1]
        pool.renumbered[cut] = count if pool.slack[cut] < FORGOTTEN >> 1 and pool.used[cut] > age else -1
        if pool.renumbered[cut] >= 0:
            pool.first[count], pool.slack[count], pool.used[count] = end, pool.slack[cut], pool.used[cut]
            for place in range(start, stop):
                edge = pool.edges[end] = pool.edges[place]
                pool.through[edge, pool.cut_count[edge]] = count
                pool.cut_count[edge], end = pool.cut_count[edge] + 1, end + 1
            pool.is_listed[count] = False
            if pool.slack[count] < 0:
                _list(pool, count)
            count += 1
    pool.counters[CUTS], pool.first[count] = count, end
    for edge in range(len(pool.cut_count)):
        pool.blocker[edge] = pool.renumbered[pool.blocker[edge]] if pool.blocker[edge] >= 0 else -1
