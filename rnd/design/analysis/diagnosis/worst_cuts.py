"""The set of nodes that lacks the most under an uncertainty set. This is for checks and reports: no method uses it.

Finding it is NP-hard. Eliminating nodes one by one is exact on a narrow network, and a MIP may settle a wide one.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Flags, Floats, Ints
from rnd.base.checkpoints import checkpoint, stoppable
from rnd.design.data.demand_sets import DemandSet
from rnd.graphs.components import component_labels

_WIDEST = 17  # neighbours of a node when it is eliminated
_MOST_ROWS = 6_000_000  # of one table
_MOST_PAIRS = 300_000_000  # of rows, in one join
_ROWS_AT_A_TIME = 1_000_000
_MOST_ROWS_IN_ALL = 50_000_000  # that are kept for tracing a set back
_FEW_ROWS = 500
_LARGEST_IN_A_MIP = 1e7  # beyond which a solver's tolerances could hide a lack of 1


class TooWide(Exception):
    """The tables would not fit in memory, or the MIP was not settled."""


class Arcs(NamedTuple):
    tail: Ints
    head: Ints
    capacity: Floats

    def where(self, chosen: Flags) -> Arcs:
        return Arcs(self.tail[chosen], self.head[chosen], self.capacity[chosen])


def lack_of(demands: DemandSet, arcs: Arcs, inside: Flags) -> float:
    """What these nodes can need beyond what their arcs bring."""
    widths = np.sort(demands.width[inside])[::-1]
    more = min(widths.sum(), demands.budget) if demands.is_range else widths[: demands.budget].sum()
    brought = arcs.capacity[inside[arcs.head] & ~inside[arcs.tail]].sum()
    return float(more - (demands.top + demands.supply)[inside].sum(dtype=float) - brought)


def largest_need(demands: DemandSet) -> float:
    """A positive amount that no set of nodes needs more than, so that an arc with as much is as good as endless."""
    net = (demands.top + demands.supply).astype(float)
    if demands.is_range:
        return max(float(min(np.maximum(demands.width - net, 0).sum(), np.maximum(net, 0).sum())), 1.0)
    more = np.sort(np.maximum(demands.width - np.maximum(net, 0), 0))[::-1][: demands.budget]
    return max(float(np.maximum(-net, 0).sum() + more.sum()), 1.0)


def worst_by_elimination(demands: DemandSet, arcs: Arcs) -> Flags:
    """The nodes that together lack the most, which are none if no set lacks anything."""
    group, between = _contracted(demands, arcs)
    members = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
    neighbours: list[set[int]] = [set() for _ in members]
    for tail, head in between:
        neighbours[tail].add(head)
        neighbours[head].add(tail)
    order = _min_fill_order([set(own) for own in neighbours])
    place, tables = {node: at for at, node in enumerate(order)}, _Tables(demands)
    waiting: dict[int, list[_Table]] = defaultdict(list)
    for node in order:
        checkpoint()
        table = tables.of_group(node, members[node])
        for other in sorted(waiting.pop(node, []), key=lambda other: len(other.nodes)):
            table = tables.joined(table, other)
        later = [other for other in neighbours[node] if place[other] > place[node]]
        table = tables.without_first(table, {other: (between[other, node], between[node, other]) for other in later})
        waiting[min(table.nodes, key=place.__getitem__, default=-1)].append(table)
    table, *others = waiting[-1]
    for other in others:
        table = tables.joined(table, other)
    lack = table.value + table.used * demands.is_range
    return np.isin(group, _traced(table, int(lack.argmax())) if lack.max() > 0 else [])


def _contracted(demands: DemandSet, arcs: Arcs) -> tuple[Ints, dict[tuple[int, int], float]]:
    """Groups the nodes that no short cut can part, and adds up the capacity from each group to each other."""
    count, enough, (tail, head, capacity) = len(demands.top), largest_need(demands), arcs.where(arcs.capacity > 0)
    starts, ends, sizes = arcs.where(arcs.capacity >= enough)
    ample = sp.csr_array((sizes > 0, (starts, ends)), shape=(count, count))
    group = component_labels(count, *ample.multiply(ample.T).nonzero())
    between: dict[tuple[int, int], float] = defaultdict(float)
    for one, other, size in zip(group[tail].tolist(), group[head].tolist(), capacity.tolist(), strict=True):
        if one != other:
            between[one, other] += min(size, enough)
    return group, between


def _min_fill_order(neighbours: list[set[int]]) -> list[int]:
    """Eliminates next the node whose neighbours lack the fewest edges among themselves."""

    def rank(node: int) -> tuple[int, int, int]:
        own = neighbours[node]
        if len(own) > _WIDEST:
            return len(own) ** 2, len(own), node
        return sum(len(own) - 1 - len(own & neighbours[other]) for other in own), len(own), node

    ranks, order = {node: rank(node) for node in range(len(neighbours))}, []
    heap = sorted(ranks.values())
    while heap:
        fill, degree, node = entry = heapq.heappop(heap)
        if ranks.get(node) != entry:
            continue
        if degree > _WIDEST:
            raise TooWide
        checkpoint()
        del ranks[node]
        order.append(node)
        for other in (own := neighbours[node]):
            neighbours[other] |= own
            neighbours[other] -= {node, other}
        for other in own.union(*(neighbours[other] for other in own)) if fill else own:
            if (new := rank(other)) != ranks[other]:
                ranks[other] = new
                heapq.heappush(heap, new)
    return order


class _Origin(NamedTuple):
    """Where each row of a table came from: a group's own row, or rows of earlier tables."""

    parts: tuple[tuple[_Origin, Ints], ...]
    group: int = -1


class _Table(NamedTuple):
    """The best sets among the eliminated nodes, for each way of placing `nodes` in or out. Rows go by that way."""

    nodes: list[int]
    way: Ints  # bit i is set if nodes[i] is in
    value: Floats
    used: Floats  # of the budget
    origin: _Origin


class _Tables:
    def __init__(self, demands: DemandSet) -> None:
        self._demands, self._base, self._rows = demands, -(demands.top + demands.supply).astype(float), 0

    def of_group(self, group: int, members: Ints) -> _Table:
        """A table whose first row leaves the group out, and whose others take it in."""
        demands, base, widths = self._demands, self._base[members].sum(), self._demands.width[members]
        if demands.is_range:
            value, used = np.array([0, base]), np.array([0, min(widths.sum(), demands.budget)], dtype=float)
        else:
            largest = np.sort(widths[widths > 0])[::-1][: demands.budget]
            value = np.concatenate([[0, base], base + np.cumsum(largest)])
            used = np.maximum(np.arange(-1.0, len(largest) + 1), 0)
        return _Table([group], np.minimum(np.arange(len(value)), 1), value, used, _Origin((), group))

    def joined(self, table: _Table, other: _Table) -> _Table:
        nodes, way, own = self._widened(table, other.nodes)
        key = np.zeros_like(way)
        for bit, node in enumerate(other.nodes):
            key |= (way >> nodes.index(node) & 1) << bit
        first = other.way.searchsorted(key)
        counts = other.way.searchsorted(key, side="right") - first
        if counts.sum() > _MOST_PAIRS:
            raise TooWide
        parts, ends = [], counts.cumsum()
        starts = np.unique(way.searchsorted(way[ends.searchsorted(np.arange(0, ends[-1], _ROWS_AT_A_TIME), "right")]))
        for rows in np.split(np.arange(len(way)), starts[1:]):  # each with whole ways
            checkpoint()
            each = counts[rows]
            theirs = np.arange(each.sum()) + (first[rows] + each - each.cumsum()).repeat(each)
            ways, ours = way[rows].repeat(each), own[rows].repeat(each)
            value, used = table.value[ours] + other.value[theirs], table.used[ours] + other.used[theirs]
            parts.append(self._best(ways, value, used, ours, theirs))
        ways, value, used, ours, theirs = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        return _Table(nodes, ways, value, used, _Origin(((table.origin, ours), (other.origin, theirs))))

    def without_first(self, table: _Table, capacities: dict[int, tuple[float, float]]) -> _Table:
        """Eliminates the first node, given the capacity from each later neighbour and to it."""
        nodes, way, own = self._widened(table, list(capacities))
        value = table.value[own]
        for node, (inward, outward) in capacities.items():
            value -= np.array([0, inward, outward, 0])[way & 1 | (way >> nodes.index(node) & 1) << 1]
        way, value, used, own = self._best(way >> 1, value, table.used[own], own)
        return _Table(nodes[1:], way, value, used, _Origin(((table.origin, own),)))

    def _widened(self, table: _Table, more: list[int]) -> tuple[list[int], Ints, Ints]:
        new, own = [node for node in more if node not in table.nodes], np.arange(len(table.way))
        if not new:
            return table.nodes, table.way, own
        if len(own) << len(new) > _MOST_ROWS:
            raise TooWide
        ways = np.arange(1 << len(new))[:, None] << len(table.nodes) | table.way
        return table.nodes + new, ways.ravel(), np.tile(own, len(ways))

    def _best(self, way: Ints, value: Floats, used: Floats, *origins: Ints) -> list[Any]:
        """The same columns, with just those rows that no other of the same way beats, whatever is added to both."""
        budget = self._demands.budget
        if self._demands.is_range:
            used, rows = np.minimum(used, budget), np.arange(len(way))
            later = value + used
        else:
            rows = np.flatnonzero(used <= budget)
            if len(rows) > _FEW_ROWS:  # sorting them all would take most of the time
                cell = (way[rows] - way.min()) * (int(used[rows].max()) + 1) + used[rows].astype(np.int64)
                np.maximum.at(most := np.full(cell.max() + 1, -np.inf), cell, value[rows])
                rows = rows[value[rows] == most[cell]]
            later = -used[rows]
        order = np.lexsort((-later, -value[rows], way[rows]))
        rows, later = rows[order], later[order]
        rank = way[rows] * len(rows) + np.sort(later).searchsorted(later)
        is_kept = np.ones(len(rows), dtype=bool)
        is_kept[1:] = rank[1:] > np.maximum.accumulate(rank)[:-1]
        rows = rows[is_kept]
        self._rows += len(rows)
        if self._rows > _MOST_ROWS_IN_ALL:
            raise TooWide
        return [way[rows], value[rows], used[rows], *(origin[rows].astype(np.int32) for origin in origins)]


def _traced(table: _Table, row: int) -> list[int]:
    """The groups that are in the set of a row."""
    inside, waiting = [], [(table.origin, row)]
    while waiting:
        origin, row = waiting.pop()
        inside += [origin.group] * (origin.group >= 0 and row > 0)
        waiting += [(part, int(rows[row])) for part, rows in origin.parts]
    return inside


def worst_by_mip(demands: DemandSet, arcs: Arcs, seconds: float) -> Flags:
    """The same by a MIP. If time runs out, any set that lacks something will do."""
    inside, bound = stoppable(_solve_mip, demands, arcs, seconds)
    if lack_of(demands, arcs, inside) > 0:
        return np.asarray(inside)
    if bound >= 0.5:
        raise TooWide
    return np.zeros_like(inside)


def _solve_mip(demands: DemandSet, arcs: Arcs, seconds: float) -> tuple[Flags, float]:
    """The best set found, and a bound on any set's lack in multiples of the amounts' common divisor."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    total = float(np.abs(demands.top).sum() + demands.width.sum())
    count, base = len(demands.top), -(demands.top + np.minimum(demands.supply, total))
    tail, head, capacity = arcs.where(arcs.capacity > 0)
    amounts = np.r_[base, demands.width, np.minimum(capacity, total)]
    unit = int(np.gcd.reduce(amounts.astype(np.int64))) or 1 if (amounts % 1 == 0).all() else 1
    base, width, capacity = np.split(amounts / unit, [count, 2 * count])
    eye, cuts = sp.eye_array(count, format="csr"), sp.eye_array(len(tail))
    spent, budget = (width, demands.budget / unit) if demands.is_range else (np.ones(count), demands.budget)
    matrix = sp.block_array([[eye[head] - eye[tail], None, -cuts], [-eye, eye, None], [None, spent[None], None]])
    found = milp(
        np.r_[-base, -width, capacity],
        constraints=LinearConstraint(matrix, ub=np.r_[np.zeros(len(tail) + count), budget]),
        integrality=np.arange(matrix.shape[1]) < count,
        bounds=Bounds(0, 1),
        options={"time_limit": seconds, "mip_rel_gap": 0},
    )
    is_trusted = found.mip_dual_bound is not None and total / unit <= _LARGEST_IN_A_MIP
    inside = np.zeros(count, dtype=bool) if found.x is None else found.x[:count] > 0.5
    return inside, -found.mip_dual_bound if is_trusted else np.inf
