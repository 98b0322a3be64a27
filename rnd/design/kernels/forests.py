"""Anneals a spanning forest under uncertainty sets, in which what each edge needs has a closed form.

Under a budget, a node keeps, for each number of deviations, the most that a connected set below it can need. In a
range, the flow on a tree is unique, so two sums over the subtree do. What a root or a full edge lacks is paid for by a
penalty, and is left to a repair.
"""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.instance.instance import Instance
from rnd.design.kernels.stepped.state import Steps, step_for
from rnd.engine.jit import by_reference, helper, kernel, routine
from rnd.engine.xorshift import State, below, new_state, uniform
from rnd.graphs.adjacency import Adjacency
from rnd.graphs.elimination.search import Uncertainty
from rnd.graphs.elimination.tables import Needs

EFFORT, MOVES, _STAMP, _LOGGED, _IS_SIZED = range(5)
COST, RECORD = range(2)

_CAPACITY, _PRICE, _LOAD, _FIRST_SET = range(4)  # a row's columns; each set has its length and then its values
_ROOTING = 0.03  # the share of the moves that make a plant a root
_CLIMBING = 0.55  # the chance that the cut is made one edge further up
_HOPE = 1.0  # typical edges, by which a dearer edge is on average allowed to be tried


class Forest(NamedTuple):
    graph: Adjacency
    steps: Steps
    existing: Ints
    ceiling: Ints
    opening: Floats  # by edge
    needs: Needs
    reach: Floats
    is_range: Flags
    spread: Floats  # by set: the most that all its nodes could take
    column: Ints  # by set
    plants: Ints
    typical: float
    penalty: float  # for each unit that is lacking
    up: Ints  # by node: the arc to its parent, or -1
    child: Ints
    sibling: Ints
    rows: Floats  # by node
    sums: Floats
    mark: Ints
    path: Ints
    path_arcs: Ints
    logged: Ints
    log: Floats
    best: Ints  # the loads by edge
    totals: Floats
    counters: Ints
    random: State


def build_forest(
    instance: Instance, uncertainty: Uncertainty, up: Ints, typical: float, penalty: float, rng: np.random.Generator
) -> Forest:
    needs, reach, is_range = uncertainty
    column = _FIRST_SET + np.cumsum(np.r_[0, np.where(is_range, 2, reach + 1)]).astype(np.int64)
    count, by_node = instance.node_count, ("child", "sibling", "mark", "path", "path_arcs", "logged")
    return Forest(
        graph=instance.adjacency,
        steps=Steps.of(instance),
        existing=instance.existing.copy(),
        ceiling=instance.ceiling.copy(),
        opening=np.where(instance.existing > 0, 0, instance.opening_cost),
        needs=needs,
        reach=reach,
        is_range=is_range,
        spread=(needs.base + needs.width).sum(axis=1),
        column=column,
        plants=np.flatnonzero((needs.base[~is_range] < 0).any(axis=0)),
        typical=typical,
        penalty=penalty,
        up=up.copy(),
        rows=np.zeros((count, column[-1])),
        sums=np.zeros(column[-1]),
        log=np.empty((count, column[-1])),
        best=instance.existing.copy(),
        totals=np.array([0, np.inf]),
        counters=np.zeros(5, dtype=np.int64),
        random=new_state(rng),
        **{name: np.full(count, -1) for name in by_node},
    )


@kernel
def exchange_edges(members: Forest, temperature: float, steps: int) -> None:
    """Moves for about so many steps, and keeps the loads that it ends with if they are the best."""
    forest = by_reference(members)
    if not forest.counters[_IS_SIZED]:
        _size_all(forest)
    end = forest.counters[EFFORT] + steps
    while forest.counters[EFFORT] < end and len(forest.graph.arc):
        _move(forest, temperature)
    if forest.totals[COST] < forest.totals[RECORD] - 1e-9 * forest.typical:
        forest.totals[RECORD] = forest.totals[COST]
        for edge in range(len(forest.best)):
            forest.best[edge] = forest.existing[edge]
        for node in range(len(forest.up)):
            if forest.up[node] >= 0:
                forest.best[forest.up[node] >> 1] = max(
                    int(forest.rows[node, _LOAD]), forest.best[forest.up[node] >> 1]
                )


@helper
def _size_all(forest: Forest) -> None:
    order, count = forest.path, 0
    for node in range(len(forest.up)):
        arc, forest.up[node] = forest.up[node], -1
        _hang(forest, node, arc)
        if arc < 0:
            order[count], count = node, count + 1
    for place in range(len(order)):
        child = forest.child[order[place]]
        while child >= 0:
            order[count], count, child = child, count + 1, forest.sibling[child]
    for place in range(len(order) - 1, -1, -1):
        _resize(forest, order[place])
    forest.counters[_IS_SIZED] = 1


@helper
def _parent(forest: Forest, node: int) -> int:
    return -1 if forest.up[node] < 0 else forest.graph.origin[forest.up[node] ^ 1]


@routine
def _hang(forest: Forest, node: int, arc: int) -> None:
    """Gives a node another arc to a parent, or none."""
    old, sibling = _parent(forest, node), forest.sibling
    if old >= 0 and forest.child[old] == node:
        forest.child[old] = sibling[node]
    elif old >= 0:
        before = forest.child[old]
        while sibling[before] != node:
            before = sibling[before]
        sibling[before] = sibling[node]
    forest.up[node] = arc
    if arc >= 0:
        sibling[node], forest.child[_parent(forest, node)] = forest.child[_parent(forest, node)], node


@helper
def _move(forest: Forest, temperature: float) -> None:
    """Cuts off a subtree, and hangs it by another of its nodes from a neighbour of that, or makes a plant its root."""
    graph, random, counters, path = forest.graph, forest.random, forest.counters, forest.path
    counters[EFFORT] += 12
    arc = graph.arc[below(random, len(graph.arc))]
    node, target = graph.origin[arc], graph.origin[arc ^ 1]
    if len(forest.plants) and uniform(random) < _ROOTING:
        arc, node, target = -1, forest.plants[below(random, len(forest.plants))], -1
    if forest.up[node] == arc or (arc >= 0 and (forest.up[target] == arc ^ 1 or forest.ceiling[arc >> 1] == 0)):
        return
    length, path[0], climbing = 1, node, _CLIMBING if uniform(random) < 0.7 and arc >= 0 else 0.9
    while forest.up[path[length - 1]] >= 0 and uniform(random) < climbing:
        path[length], length = _parent(forest, path[length - 1]), length + 1
    top, allowed = path[length - 1], -temperature * np.log(uniform(random))
    if arc >= 0:
        freed = max(forest.rows[top, _PRICE], 0.0 if forest.up[top] < 0 else forest.opening[forest.up[top] >> 1])
        if forest.opening[arc >> 1] - freed > allowed - _HOPE * forest.typical * np.log(uniform(random)):
            return
    counters[_STAMP] += 1
    above = target
    while above >= 0:
        if above == top:
            return
        forest.mark[above], above, counters[EFFORT] = counters[_STAMP], _parent(forest, above), counters[EFFORT] + 3
    counters[MOVES], counters[_LOGGED], before, former = (
        counters[MOVES] + 1,
        0,
        forest.totals[COST],
        _parent(forest, top),
    )
    for place in range(length):
        forest.path_arcs[place] = forest.up[path[place]]
        _hang(forest, path[place], arc if place == 0 else forest.path_arcs[place - 1] ^ 1)
    for place in range(length - 1, -1, -1):
        _renew(forest, path[place])
    while former >= 0 and forest.mark[former] != counters[_STAMP]:
        former = _parent(forest, former) if _renew(forest, former) else -1
    while target >= 0:
        former = -1 if target == former else former
        target = _parent(forest, target) if _renew(forest, target) else former
    if forest.totals[COST] > before + allowed:
        _undo(forest, length)
        forest.totals[COST] = before


@helper
def _undo(forest: Forest, length: int) -> None:
    rows, log = forest.rows, forest.log
    for place in range(length):
        _hang(forest, forest.path[place], forest.path_arcs[place])
    for place in range(forest.counters[_LOGGED]):
        node = forest.logged[place]
        for column in range(rows.shape[1]):
            rows[node, column] = log[place, column]


@routine
def _renew(forest: Forest, node: int) -> bool:
    """Resizes a node's edge so that this can be undone. Returns whether anything has changed."""
    rows, log, place, differs = forest.rows, forest.log, forest.counters[_LOGGED], False
    forest.logged[place], forest.counters[_LOGGED] = node, place + 1
    for column in range(rows.shape[1]):
        log[place, column] = rows[node, column]
    _resize(forest, node)
    for column in range(rows.shape[1]):
        differs |= log[place, column] != rows[node, column]
    return differs


@routine
def _resize(forest: Forest, node: int) -> None:
    """Sizes the edge to a node's parent from what the node and its children need."""
    rows, arc, usable, load, lack = forest.rows, forest.up[node], forest.needs.is_usable, 0.0, 0.0
    forest.counters[EFFORT] += 25 + rows.shape[1]
    for which in range(len(forest.reach)):
        inward, outward = (
            _in_a_range(forest, which, node) if forest.is_range[which] else _by_budget(forest, which, node)
        )
        for back in range(2):
            need = max(outward if back else inward, 0.0)
            if arc >= 0 and usable[which, arc ^ back]:
                load = max(load, need)
            else:
                lack = max(lack, need)
    capacity, price = 0, 0.0
    if arc >= 0:
        lack, load = lack + max(load - forest.ceiling[arc >> 1], 0.0), min(load, 1.0 * forest.ceiling[arc >> 1])
        capacity, price = step_for(forest.steps, arc >> 1, int(load) - forest.existing[arc >> 1])
        capacity += forest.existing[arc >> 1]
    price += forest.penalty * lack + 0.5 * forest.typical * (lack > 0)
    forest.totals[COST] += price - rows[node, _PRICE]
    rows[node, _CAPACITY], rows[node, _PRICE], rows[node, _LOAD] = capacity, price, load


@helper
def _in_a_range(forest: Forest, which: int, node: int) -> tuple[float, float]:
    """The most that the subtree must receive, and that it must send."""
    rows, column, child, base = forest.rows, forest.column[which], forest.child[node], forest.needs.base[which, node]
    takes, gives = base + forest.needs.width[which, node], -base
    while child >= 0:
        takes, gives, child = takes + rows[child, column], gives + rows[child, column + 1], forest.sibling[child]
    rows[node, column], rows[node, column + 1] = takes, gives
    return min(takes, forest.reach[which] - gives), min(gives, forest.spread[which] - takes)


@helper
def _by_budget(forest: Forest, which: int, node: int) -> tuple[float, float]:
    """The most that a connected set below the node must receive. A child may be left out, and bring its capacity."""
    rows, sums, first, most = forest.rows, forest.sums, forest.column[which] + 1, int(forest.reach[which])
    sums[0] = forest.needs.base[which, node]
    sums[1], child = sums[0] + forest.needs.width[which, node], forest.child[node]
    length = 2 if sums[1] > sums[0] and most > 1 else 1
    while child >= 0:
        least = -rows[child, _CAPACITY] * forest.needs.is_usable[which, forest.up[child] ^ 1]
        theirs = int(rows[child, first - 1]) if rows[child, first + int(rows[child, first - 1]) - 1] > least else 1
        longer = min(length + theirs - 1, most)
        forest.counters[EFFORT] += 6 + longer * (1 + min(length, theirs) // 2)
        for used in range(longer - 1, -1, -1):
            best = -np.inf
            for own in range(max(used - theirs + 1, 0), min(used + 1, length)):
                best = max(best, sums[np.uint64(own)] + max(rows[child, np.uint64(first + used - own)], least))
            sums[used] = best
        length, child = longer, forest.sibling[child]
    rows[node, first - 1] = length
    for used in range(length):
        rows[node, first + used] = sums[used]
    return sums[length - 1], 0.0
