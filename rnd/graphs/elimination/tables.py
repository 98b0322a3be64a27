"""Bucket elimination that keeps its tables, so that a change of capacity costs only the tables above it.

A node's scope is the later nodes that it or its descendants touch, and its parent is the first of them. Its table
has a front for each way of placing the scope in or out of a set. Needs are subadditive, so if any set is short, a
connected one is, and that shows at its last node with all of the scope out.
"""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.engine.jit import helper, routine
from rnd.graphs.adjacency import Adjacency
from rnd.graphs.elimination.fronts import EFFORT, OVERFLOWS, Fronts, add, excess, merge, room_for_one, shortened
from rnd.graphs.elimination.order import WIDEST, Ordering, find_order, shuffle_ties
from rnd.graphs.heap import Heap, pop, push

SERVED, SHORT, TOO_WIDE = range(3)

# The slots of Tables.counters, and of Tables.short.
_FREE, _CAME_FROM_EMPTY, SHORT_NODE, SHORT_SET, MEMBERS, ORDER_SIZE = range(6)
LACK, _X, _Y = range(3)
ORDER_EFFORT = 600  # steps for each node
_SPARE_FRONTS = 8  # at the start of the store


class Needs(NamedTuple):
    """Some uncertainty sets on one graph."""

    base: Floats  # set by node: what it needs if it does not deviate
    width: Floats
    is_usable: Flags  # set by arc: whether its edge can serve a set that holds the arc's origin and not its other end


class Tables(NamedTuple):
    graph: Adjacency
    capacity: Floats  # by edge
    needs: Needs
    fronts: Fronts
    ordering: Ordering
    widest: int
    position: Ints
    scope: Ints  # node by place, in the order of elimination
    scope_size: Ints
    parent: Ints
    child: Ints  # the first, or -1
    sibling: Ints
    table: Ints  # set by node: the place in the store of its fronts' offsets, which the fronts follow
    table_room: Ints
    is_stale: Flags
    stale: Heap
    bit: Ints  # by node, in the scope at hand
    ways: Ints  # for each child with a scope beyond its parent: its table, its way, and that way's steps
    prices: Floats  # side by bit: the steps in the capacity that the node at hand brings in
    inside: Flags
    members: Ints
    targets: Floats  # by node: the pair that a trace seeks in its table
    chain: Ints
    short: Floats
    counters: Ints


@helper
def touch(tables: Tables, node: int) -> None:
    if not tables.is_stale[node]:
        tables.is_stale[node] = True
        push(tables.stale, tables.position[node], node)


@routine
def set_capacity(tables: Tables, edge: int, capacity: float) -> None:
    if capacity != tables.capacity[edge]:
        tail, head = tables.graph.origin[2 * edge], tables.graph.origin[2 * edge + 1]
        tables.capacity[edge] = capacity
        touch(tables, tail if tables.position[tail] < tables.position[head] else head)


@routine
def reorder(tables: Tables, tries: int) -> bool:
    """Takes a fresh order, unless so many tries find none that is narrow enough."""
    size = -1
    while size < 0 < tries:
        shuffle_ties(tables.ordering)
        size, tries = find_order(tables.graph, tables.capacity, tables.ordering, tables.widest), tries - 1
        tables.fronts.counters[EFFORT] += ORDER_EFFORT * len(tables.position)
    if size >= 0:
        take_order(tables, tables.ordering.position)
        tables.counters[ORDER_SIZE] = size
    return size >= 0


@routine
def take_order(tables: Tables, position: Ints) -> None:
    for node in range(len(position)):
        tables.position[node], tables.parent[node], tables.child[node] = position[node], -1, -1
    tables.counters[ORDER_SIZE] = len(position)
    _empty_store(tables)


@routine
def _empty_store(tables: Tables) -> None:
    tables.counters[_FREE], tables.counters[_CAME_FROM_EMPTY] = _SPARE_FRONTS * room_for_one(tables.fronts), 1
    tables.stale.size[0] = 0
    for node in range(len(tables.position)):
        tables.is_stale[node] = False
        touch(tables, node)
        for which in range(len(tables.table)):
            tables.table_room[which, node] = 0


@routine
def update(tables: Tables, passed: int) -> int:
    """Renews tables until one shows a short set. A later call finds that again, unless its node is the one `passed`."""
    counters, fronts = tables.counters, tables.fronts
    while tables.stale.size[0]:
        node = tables.stale.item[0]
        if node != passed:
            if not _find_scope(tables, node):
                return TOO_WIDE
            tables.short[LACK] = fronts.counters[OVERFLOWS] = 0
            fits = True
            for which in range(len(tables.table)):
                fits = fits and _fill(tables, which, node)
            if tables.parent[node] >= 0:
                touch(tables, tables.parent[node])
            if fronts.counters[OVERFLOWS] or (not fits and counters[_CAME_FROM_EMPTY]):
                counters[_CAME_FROM_EMPTY] = 0
                return TOO_WIDE
            if not fits:
                _empty_store(tables)
                continue
            if tables.short[LACK] > 0:
                return SHORT
        pop(tables.stale)
        tables.is_stale[node], passed = False, -1
    counters[_CAME_FROM_EMPTY] = 0
    return SERVED


@routine
def _find_scope(tables: Tables, node: int) -> bool:
    """Finds a node's scope and moves it under its parent, unless the scope is too wide."""
    graph, found, size, child = tables.graph, tables.chain, 0, tables.child[node]
    for place in range(graph.first[node], graph.first[node + 1]):
        if (
            tables.capacity[graph.arc[place] >> 1] > 0
            and tables.position[graph.neighbour[place]] > tables.position[node]
        ):
            size = _insert(tables, size, graph.neighbour[place])
    while child >= 0:
        for place in range(1, tables.scope_size[child]):
            size = _insert(tables, size, tables.scope[child, place])
        child = tables.sibling[child]
    if size > tables.widest:
        return False
    for place in range(size):
        tables.scope[node, place], tables.bit[found[place]] = found[place], place
    tables.scope_size[node], old, new = size, tables.parent[node], found[0] if size else -1
    if old != new:
        if old >= 0:
            touch(tables, old)
            _unlink(tables, old, node)
        if new >= 0:
            tables.sibling[node], tables.child[new] = tables.child[new], node
        tables.parent[node] = new
    return True


@helper
def _insert(tables: Tables, size: int, node: int) -> int:
    found, place = tables.chain, 0
    while place < size and tables.position[found[place]] < tables.position[node]:
        place += 1
    if size > WIDEST or (place < size and found[place] == node):
        return size
    for later in range(size, place, -1):
        found[later] = found[later - 1]
    found[place] = node
    return size + 1


@helper
def _unlink(tables: Tables, parent: int, node: int) -> None:
    before = tables.child[parent]
    if before == node:
        tables.child[parent] = tables.sibling[node]
        return
    while tables.sibling[before] != node:
        before = tables.sibling[before]
    tables.sibling[before] = tables.sibling[node]


@helper
def _front(store: Floats, table: int, way: int) -> tuple[int, int]:
    first = int(store[table + way])
    return table + first, (int(store[table + way + 1]) - first) >> 1


@routine
def _own_front(tables: Tables, which: int, node: int, side: int, out: int) -> int:
    """Writes the front of a node alone, which is out on side 0 and in on side 1."""
    store, base, width = tables.fronts.store, tables.needs.base[which, node], tables.needs.width[which, node]
    store[out], store[out + 1] = side * base, 0.0
    if tables.fronts.is_range[which]:
        store[out], store[out + 1] = side * (base + width), side * base
    elif side and width > 0 and tables.fronts.reach[which] > 1:
        store[out + 2], store[out + 3] = base + width, -1.0
        return 2
    return 1


@routine
def _with_leaves(tables: Tables, which: int, node: int, side: int) -> tuple[int, int]:
    """A node's own front with those of the children that touch nothing else, which no way changes."""
    fronts, child = tables.fronts, tables.child[node]
    front, other = (1 + 2 * side) * room_for_one(fronts), (2 + 2 * side) * room_for_one(fronts)
    length = _own_front(tables, which, node, side, front)
    while child >= 0 and side:
        if tables.scope_size[child] == 1:
            theirs, count = _front(fronts.store, tables.table[which, child], 1)
            length, front, other = add(fronts, which, front, length, theirs, count, other), other, front
        child = tables.sibling[child]
    return front, length


@routine
def _prepare_ways(tables: Tables, which: int, node: int) -> tuple[int, float]:
    """Finds how each child's way and the node's own arcs change as the way counts up, by the bit that then turns on.

    Returns the number of such children, and the capacity into the node when all of its scope is out.
    """
    graph, ways, prices, size = tables.graph, tables.ways, tables.prices, tables.scope_size[node]
    count, child, alone = 0, tables.child[node], 0.0
    while child >= 0:
        if tables.scope_size[child] > 1:
            ways[count, 0], ways[count, 1], below = tables.table[which, child], 0, 0
            for bit in range(size + 1):
                ways[count, 2 + bit] = 0
            for place in range(1, tables.scope_size[child]):
                ways[count, 2 + tables.bit[tables.scope[child, place]]] = 1 << place
            for bit in range(size):
                ways[count, 2 + bit], below = ways[count, 2 + bit] - below, below + ways[count, 2 + bit]
            count += 1
        child = tables.sibling[child]
    for bit in range(size + 1):
        prices[0, bit] = prices[1, bit] = 0.0
    for place in range(graph.first[node], graph.first[node + 1]):
        arc, neighbour, capacity = graph.arc[place], graph.neighbour[place], tables.capacity[graph.arc[place] >> 1]
        if capacity > 0 and tables.position[neighbour] > tables.position[node]:
            prices[0, tables.bit[neighbour]] += capacity * tables.needs.is_usable[which, arc ^ 1]
            prices[1, tables.bit[neighbour]] += capacity * tables.needs.is_usable[which, arc]
            alone += capacity * tables.needs.is_usable[which, arc]
    for side in range(2):
        lower = 0.0
        for bit in range(size):
            prices[side, bit], lower = prices[side, bit] - lower, lower + prices[side, bit]
    return count, alone


@routine
def _fill(tables: Tables, which: int, node: int) -> bool:
    """Fills a table, and notes the set that ends at this node if it lacks the most. Returns whether there was room."""
    fronts, ways, room = tables.fronts, tables.ways, room_for_one(tables.fronts)
    store, table, way_count = fronts.store, tables.counters[_FREE], 1 << tables.scope_size[node]
    nothing, _ = _with_leaves(tables, which, node, 0)
    own, own_length = _with_leaves(tables, which, node, 1)
    children, into = _prepare_ways(tables, which, node)
    end, past, weight = table + way_count + 1, 0.0, 1.0 * fronts.is_range[which]
    fronts.counters[EFFORT] += 60 + way_count * (10 + 6 * children)
    for way in range(way_count):
        if end + room > len(store):
            return False
        store[table + way] = end - table
        inner, inners, x, y = _with_children(tables, which, children, 1, own, own_length, 5 * room)
        x, y = x - into, y - weight * into
        if way == 0:
            _note_short(tables, which, node, inner, inners, x, y)
            store[end], store[end + 1], length = 0.0, 0.0, 1
        else:
            inners = merge(fronts, 0, 0, inner, inners, x, y, 7 * room)
            outer, outers, x, y = _with_children(tables, which, children, 0, nothing, 1, 5 * room)
            length = merge(fronts, 7 * room, inners, outer, outers, x - past, y - weight * past, end)
            length = shortened(fronts, which, end, length)
        end, bit = end + 2 * length, 0
        while way >> bit & 1:
            bit += 1
        past, into = past + tables.prices[0, bit], into - tables.prices[1, bit]
        for child in range(children):
            ways[child, 1] += ways[child, 2 + bit]
    store[table + way_count] = size = end - table
    if size > tables.table_room[which, node]:
        tables.table[which, node], tables.table_room[which, node] = table, size + size // 4
        tables.counters[_FREE] = table + tables.table_room[which, node]
        return tables.counters[_FREE] <= len(store)
    old = tables.table[which, node]
    for place in range(size):
        store[old + place] = store[table + place]
    return True


@helper
def _with_children(
    tables: Tables, which: int, children: int, side: int, front: int, length: int, spare: int
) -> tuple[int, int, float, float]:
    """Adds the children's fronts for the way at hand. Single pairs are kept apart, as a shift."""
    fronts, store, x, y = tables.fronts, tables.fronts.store, 0.0, 0.0
    for child in range(children):
        theirs, count = _front(store, tables.ways[child, 0], tables.ways[child, 1] + side)
        if count == 1:
            x, y = x + store[theirs], y + store[theirs + 1]
        elif length == 1:
            x, y, front, length = x + store[front], y + store[front + 1], theirs, count
        else:
            out = spare + room_for_one(fronts) * (front == spare)
            length, front = add(fronts, which, front, length, theirs, count, out), out
    return front, length, x, y


@helper
def _note_short(tables: Tables, which: int, node: int, front: int, length: int, dx: float, dy: float) -> None:
    fronts, short = tables.fronts, tables.short
    for pair in range(front, front + 2 * length, 2):
        x, y = fronts.store[pair] + dx, fronts.store[pair + 1] + dy
        lack = excess(fronts, which, x, y + fronts.reach[which])
        if lack > short[LACK]:
            short[LACK], short[_X], short[_Y] = lack, x, y
            tables.counters[SHORT_NODE], tables.counters[SHORT_SET] = node, which


@routine
def trace(tables: Tables) -> None:
    """Lists the `members` of the set that `update` has just found short, and marks them `inside`."""
    counters, waiting, top = tables.counters, tables.ordering.height, tables.counters[SHORT_NODE]
    for place in range(counters[MEMBERS]):
        tables.inside[tables.members[place]] = False
    tables.targets[top, 0], tables.targets[top, 1] = tables.short[_X], tables.short[_Y]
    counters[MEMBERS], waiting[0], count = 0, top, 1
    while count:
        node, count = waiting[count - 1], count - 1
        if node != top and _split(tables, node, 0) >= _split(tables, node, 1):
            _split(tables, node, 0)
        else:
            if node == top:
                _split(tables, node, 1)
            tables.members[counters[MEMBERS]] = node
            counters[MEMBERS] += 1
        child = tables.child[node]
        while child >= 0:
            if _way_of(tables, child):
                waiting[count], count = child, count + 1
            child = tables.sibling[child]


@routine
def need_of_members(tables: Tables) -> float:
    """What the traced set needs, from its nodes alone."""
    which, heap, base, spread = tables.counters[SHORT_SET], tables.ordering.heap, 0.0, 0.0
    heap.size[0], reach, is_range = 0, tables.fronts.reach[which], tables.fronts.is_range[which]
    for place in range(tables.counters[MEMBERS]):
        width = tables.needs.width[which, tables.members[place]]
        base, spread = base + tables.needs.base[which, tables.members[place]], spread + width
        if width > 0 and not is_range:
            push(heap, width, 0)
            if heap.size[0] >= reach:
                spread -= pop(heap)[0]
    return base + (min(spread, reach) if is_range else spread)


@helper
def _way_of(tables: Tables, node: int) -> int:
    way = 0
    for place in range(tables.scope_size[node]):
        way |= tables.inside[tables.scope[node, place]] << place
    return way


@routine
def _split(tables: Tables, node: int, side: int) -> float:
    """Puts a node on a side, and shares its target among its children. Returns how far that exceeds the target."""
    fronts, graph, chain, which = tables.fronts, tables.graph, tables.chain, tables.counters[SHORT_SET]
    store, child, count, front = fronts.store, tables.child[node], 0, tables.counters[_FREE]
    tables.inside[node], x, y = side == 1, tables.targets[node, 0], tables.targets[node, 1]
    for place in range(graph.first[node], graph.first[node + 1]):
        neighbour, arc = graph.neighbour[place], graph.arc[place] ^ (1 - side)
        if tables.position[neighbour] > tables.position[node] and tables.inside[neighbour] != tables.inside[node]:
            brought = tables.capacity[arc >> 1] * tables.needs.is_usable[which, arc]
            x, y = x + brought, y + brought * fronts.is_range[which]
    length = _own_front(tables, which, node, side, front)
    while child >= 0 and front + 2 * length + room_for_one(fronts) < len(store):
        theirs, their_length = _front(store, tables.table[which, child], _way_of(tables, child))
        chain[3 * count], chain[3 * count + 1], chain[3 * count + 2] = child, front, length
        front, length = front + 2 * length, add(fronts, which, front, length, theirs, their_length, front + 2 * length)
        child, count = tables.sibling[child], count + 1
    best = -np.inf
    for pair in range(front, front + 2 * length, 2):
        best = max(best, excess(fronts, which, store[pair] - x, store[pair + 1] - y))
    for link in range(count - 1, -1, -1):
        child, front, length, most = chain[3 * link], chain[3 * link + 1], chain[3 * link + 2], -np.inf
        theirs, their_length = _front(store, tables.table[which, child], _way_of(tables, child))
        chosen = theirs
        for one in range(theirs, theirs + 2 * their_length, 2):
            for pair in range(front, front + 2 * length, 2):
                over = excess(fronts, which, store[one] + store[pair] - x, store[one + 1] + store[pair + 1] - y)
                if over > most:
                    most, chosen = over, one
        fronts.counters[EFFORT] += 2 * length * their_length + 20
        tables.targets[child, 0], tables.targets[child, 1] = store[chosen], store[chosen + 1]
        x, y = x - store[chosen], y - store[chosen + 1]
    return best
