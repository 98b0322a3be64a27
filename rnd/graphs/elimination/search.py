"""The short sets of a network under uncertainty sets, for callers in Python."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Flags, Floats, Ints
from rnd.engine import jit
from rnd.engine.jit import by_reference, kernel
from rnd.engine.run import Run
from rnd.graphs.adjacency import Adjacency
from rnd.graphs.components import spanning_forest
from rnd.graphs.elimination.fronts import EFFORT, Fronts
from rnd.graphs.elimination.order import WIDEST, Ordering, find_order, new_ordering
from rnd.graphs.elimination.tables import (
    MEMBERS,
    ORDER_EFFORT,
    SHORT,
    SHORT_NODE,
    SHORT_SET,
    TOO_WIDE,
    Needs,
    Tables,
    reorder,
    set_capacity,
    touch,
    trace,
    update,
)
from rnd.graphs.heap import new_heap

_LONGEST_EXACT = 4000  # pairs in a front
_LONGEST_ROUGH = 12
_STORE = 6_000_000  # floats, beside those that go by the nodes; pages that are never written cost nothing
_STORE_PER_NODE = 40  # fronts, for each uncertainty set
_USUAL_FRONT = 24
_ORDER_TRIES = 8
_MOST_MEMBERS = 1_000_000  # of all the sets from one call


class Uncertainty(NamedTuple):
    """Uncertainty sets on one graph, as the kernels take them."""

    needs: Needs
    reach: Floats
    is_range: Flags

    @classmethod
    def of(cls, base: Any, width: Any, budget: Any, is_range: Any, is_usable: Any) -> "Uncertainty":
        """Each argument has an entry for each set. A range's budget is the sum of its highs."""
        needs, is_range = Needs(np.array(base, float), np.array(width, float), np.array(is_usable)), np.array(is_range)
        return cls(needs, np.array(budget) + 1.0 * ~is_range, is_range)


class ShortSets(NamedTuple):
    sets: sp.csr_array
    which: Ints
    """The uncertainty set under which each is short."""


class Found(NamedTuple):
    first: Ints
    members: Ints
    which: Ints
    last: Ints  # each set's node that is eliminated last


def new_tables(
    graph: Adjacency, uncertainty: Uncertainty, capacity: Floats, rng: np.random.Generator, *, is_rough: bool = False
) -> Tables:
    """Tables that have yet to be ordered. Rough ones keep a range's fronts short, and may then miss a short set."""
    (sets, count), (needs, reach, is_range) = uncertainty.needs.base.shape, uncertainty
    in_a_range = (_LONGEST_ROUGH if is_rough else _LONGEST_EXACT) * is_range.any()
    longest = int(max(reach[~is_range].max(initial=2), in_a_range))
    store = np.empty(_STORE + 40 * longest + _STORE_PER_NODE * min(longest, _USUAL_FRONT) * sets * count)
    by_node = ("position", "scope_size", "parent", "child", "sibling", "bit", "members")
    return Tables(
        graph=graph,
        capacity=np.array(capacity, dtype=float),
        needs=needs,
        fronts=Fronts(store, reach, is_range, longest, is_rough, np.zeros(2, dtype=np.int64)),
        ordering=new_ordering(graph, rng),
        widest=WIDEST,
        scope=np.zeros((count, WIDEST), dtype=np.int64),
        table=np.zeros((sets, count), dtype=np.int64),
        table_room=np.zeros((sets, count), dtype=np.int64),
        is_stale=np.zeros(count, dtype=bool),
        stale=new_heap(count),
        ways=np.zeros((count, WIDEST + 3), dtype=np.int64),
        prices=np.zeros((2, WIDEST + 1)),
        inside=np.zeros(count, dtype=bool),
        targets=np.zeros((count, 2)),
        chain=np.zeros(3 * count + WIDEST + 2, dtype=np.int64),
        short=np.zeros(3),
        counters=np.zeros(6, dtype=np.int64),
        **{name: np.zeros(count, dtype=np.int64) for name in by_node},
    )


class Elimination:
    """Answers for capacities that change a little from one question to the next."""

    def __init__(
        self, graph: Adjacency, uncertainty: Uncertainty, rng: np.random.Generator, *, is_rough: bool = False
    ) -> None:
        self._tables = new_tables(graph, uncertainty, np.zeros(len(graph.origin) // 2), rng, is_rough=is_rough)
        self._is_ordered, self._counted = False, 0

    def load_kernels(self, run: Run, *, wait: bool) -> bool:
        tables = self._tables
        calls = (
            (find_short_sets, tables, tables.capacity, False, _found(0, 0)),
            (order_size, tables.graph, tables.capacity, tables.ordering, 0),
        )
        return all(jit.prepare(run, wait, *call) for call in calls)

    def take_effort(self) -> int:
        """The steps that were taken since the last call."""
        counted, self._counted = self._counted, int(self._tables.fronts.counters[EFFORT])
        return self._counted - counted

    def short_sets(self, capacity: Floats | Ints, most: int) -> ShortSets | None:
        """Up to so many short sets, and none only if there is none. None itself says that the network is too wide."""
        tables = self._tables
        found = _found(most, len(tables.position))
        is_fresh = not self._is_ordered or bool((capacity > 0)[tables.capacity == 0].any())
        count = find_short_sets(tables, np.array(capacity, dtype=float), is_fresh, found)
        self._is_ordered = count >= 0
        if count < 0:
            return None
        members = found.members[: found.first[count]]
        sets = sp.csr_array((np.ones_like(members), members, found.first[: count + 1]), (count, len(tables.position)))
        return ShortSets(sets, found.which[:count])

    def order(self, is_used: Flags, widest: int) -> Ints | None:
        """Each node's position in an order that keeps these edges within a width, if one is found."""
        tables = self._tables
        tables.fronts.counters[EFFORT] += ORDER_EFFORT * len(tables.position)
        size = order_size(tables.graph, is_used.astype(float), tables.ordering, widest)
        return tables.ordering.position.copy() if size >= 0 else None

    def narrowed(self, worth: Floats | Ints, widest: int, retries: int = 0) -> Flags:
        """Edges that are no wider than this together: a forest, and then as many as fit of those worth the most.

        Those that did not fit get another try, in so many groups.
        """
        tables, edges = self._tables, np.flatnonzero(worth > 0)
        tail, head = tables.graph.origin.reshape(-1, 2)[edges].T

        def fits(more: Ints) -> bool:
            tried = kept.copy()
            tried[more] = True
            return self.order(tried, widest) is not None

        kept = np.zeros(len(worth), dtype=bool)
        if fits(edges):
            return worth > 0
        kept[edges[spanning_forest(len(tables.position), tail, head, worth.max() - worth[edges])]] = True
        rest = edges[~kept[edges]]
        rest, low, high = rest[np.argsort(-worth[rest], kind="stable")], 0, len(rest)
        while high - low > 1:
            low, high = (middle, high) if fits(rest[: (middle := (low + high) // 2)]) else (low, middle)
        kept[rest[:low]] = True
        for group in np.array_split(rest[low:], min(retries, len(rest) - low)) if retries else ():
            kept[group] = fits(group)
        return kept


def _found(most: int, node_count: int) -> Found:
    members = np.empty(min(most * node_count, _MOST_MEMBERS + node_count), dtype=np.int64)
    return Found(np.zeros(most + 1, dtype=np.int64), members, *np.zeros((2, most), dtype=np.int64))


@kernel
def order_size(graph: Adjacency, capacity: Floats, ordering: Ordering, widest: int) -> int:
    return find_order(graph, capacity, by_reference(ordering), widest)


@kernel
def find_short_sets(members: Tables, capacity: Floats, is_fresh: bool, found: Found) -> int:
    """Returns how many sets it has written, or -1 if the network is too wide to find any."""
    tables, count, verdict = by_reference(members), 0, SHORT
    for edge in range(len(capacity)):
        set_capacity(tables, edge, capacity[edge])
    if is_fresh and not reorder(tables, _ORDER_TRIES):
        return -1
    while verdict == SHORT and count < len(found.which):
        if found.first[count] + len(tables.position) > len(found.members):
            break
        verdict = update(tables, found.last[count - 1] if count else -1)
        if verdict == SHORT:
            trace(tables)
            for place in range(tables.counters[MEMBERS]):
                found.members[found.first[count] + place] = tables.members[place]
            found.first[count + 1] = found.first[count] + tables.counters[MEMBERS]
            found.which[count], found.last[count] = tables.counters[SHORT_SET], tables.counters[SHORT_NODE]
            count += 1
    for passed in range(count):  # so that the next call looks at them again
        touch(tables, found.last[passed])
    return -1 if verdict == TOO_WIDE and count == 0 else count
