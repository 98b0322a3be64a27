"""The dynamic program over subsets of terminals, as a shortest-path search (Hougardy, Silvanus and Vygen).

A label is the shortest tree through a node and a set of terminals. Labels grow along edges, and two at one node join.
One is dropped if a dual ascent shows that it cannot be completed cheaply enough, or if its terminals can be tied to
others for less.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from rnd.base.arrays import Ints
from rnd.design import work
from rnd.design.kernels.state import Index
from rnd.design.steiner.duals import Dual, from_root
from rnd.design.steiner.graph import SteinerGraph
from rnd.engine import jit
from rnd.engine.jit import helper, kernel
from rnd.engine.run import Run
from rnd.graphs.adjacency import Adjacency
from rnd.graphs.heap import Heap, new_heap, pop, push
from rnd.graphs.steiner import as_matrix

MOST_TERMINALS = 62  # a set is the bits of a number
MOST_CELLS = 2_000_000  # nodes x terminals
_FAR = 2**60

# The columns of Labels.label. A tree grew along the arc OTHER from the label FROM or, if OTHER < 0, joined ~OTHER.
_NODE, _SET, _LENGTH, _FROM, _OTHER = range(5)
# The columns of Labels.subset: its terminals; the least known length that ties them to others, and those others;
# and the least distance from one of them to another terminal, and that terminal.
_BITS, _TIE, _TIED_TO, _GAP, _ACROSS = range(5)
# The slots of Labels.tally.
_LABELS, _SUBSETS, _POOLED, _EFFORT, _MOST, _GOAL, _IS_FULL = range(7)


class Tables(NamedTuple):
    """The program's constant tables. Terminals go by their position, and the root is the last."""

    length: Ints  # by edge
    node: Ints  # by terminal
    bit: Ints  # by node: 0 for the root, and for those that are no terminals
    distance: Ints  # node by terminal
    nearest: Ints  # by node: the terminals in the order of that
    floor: Ints  # by node: the dual's bound for a tree through it
    share: Ints  # node by terminal
    sharing: Ints  # by terminal: the others, the one that most of its sets hold first


class Labels(NamedTuple):
    label: Ints
    subset: Ints
    label_slot: Index  # hash tables, of positions from 1
    subset_slot: Index
    block: Ints  # by node: where its finished labels start in the pool, how many they are, and how many fit
    pool: Ints  # rows of bits, and of labels
    heap: Heap
    tally: Ints


class Finding(NamedTuple):
    is_complete: bool
    tree: Ints | None = None


def is_affordable(graph: SteinerGraph) -> bool:
    return len(graph.terminals) <= MOST_TERMINALS and len(graph.terminals) * graph.node_count <= MOST_CELLS


def shortest_tree(run: Run, graph: SteinerGraph, dual: Dual, most: int, labels: int, until: float) -> Finding:
    """A shortest tree, if there is one of at most this length, offset included. The dual must have its shares."""
    tables, state = _tables(graph, dual), _room_for(graph.node_count, labels)
    state.tally[_MOST], state.tally[_GOAL] = most - graph.offset, -1
    run.charge(work.TREE_TABLES(tables.distance.size))
    jit.load(run, grow_labels, graph.adjacency, tables, state, 0)
    while run.before(until) and not state.tally[_IS_FULL]:
        state.tally[_EFFORT] = 0
        is_complete = grow_labels(graph.adjacency, tables, state, work.TREE_LABELS.steps_in(work.CLOCK_INTERVAL))
        run.charge(work.TREE_LABELS(state.tally[_EFFORT]))
        if is_complete:
            run.count("labels", int(state.tally[_LABELS]))
            return Finding(True, _edges_of(state, int(state.tally[_GOAL])) if state.tally[_GOAL] >= 0 else None)
    return Finding(False)


def _tables(graph: SteinerGraph, dual: Dual) -> Tables:
    assert dual.shares is not None
    nodes = np.r_[graph.terminals[graph.terminals != dual.root], dual.root]
    matrix = as_matrix(graph.node_count, graph.tail, graph.head, graph.length)
    distance = np.ascontiguousarray(dijkstra(matrix, False, nodes).T, dtype=np.int64)
    bit, share = np.zeros(graph.node_count, dtype=np.int64), dual.shares.astype(np.int64)
    bit[nodes[:-1]] = 1 << np.arange(len(nodes) - 1)
    floor = (dual.bound + from_root(graph, dual)).astype(np.int64)
    sharing = np.ascontiguousarray(np.argsort(-share[nodes].T, axis=1))
    return Tables(graph.length.astype(np.int64), nodes, bit, distance, distance.argsort(axis=1), floor, share, sharing)


def _room_for(nodes: int, labels: int) -> Labels:
    slots = 1 << (2 * labels).bit_length()
    return Labels(
        label=np.empty((labels, 5), dtype=np.int64),
        subset=np.empty((labels, 5), dtype=np.int64),
        label_slot=np.zeros(slots, dtype=np.int32),
        subset_slot=np.zeros(slots, dtype=np.int32),
        block=np.zeros((nodes, 3), dtype=np.int64),
        pool=np.empty((2, 4 * labels + 8 * nodes), dtype=np.int64),
        heap=new_heap(2 * labels),
        tally=np.zeros(7, dtype=np.int64),
    )


def _edges_of(state: Labels, goal: int) -> Ints:
    edges, waiting = [], [goal]
    while waiting:
        before, other = state.label[waiting.pop(), _FROM:].tolist()
        if before >= 0:
            waiting += [before] if other >= 0 else [before, ~other]
            edges += [other >> 1] * (other >= 0)
    return np.unique(edges)


@kernel
def grow_labels(graph: Adjacency, tables: Tables, state: Labels, effort: int) -> bool:
    """Finishes labels, the shortest first, until the effort is spent. Returns whether the search is over."""
    tally, root, everyone = state.tally, tables.node[-1], (1 << len(tables.node) - 1) - 1
    for terminal in range(len(tables.node) - 1 if tally[_LABELS] == 0 else 0):
        _reach(tables, state, tables.node[terminal], 0, 0, -1, 0)
    while state.heap.size[0] > 0 and tally[_EFFORT] < effort and not tally[_IS_FULL]:
        length, label = pop(state.heap)
        node, subset = state.label[label, _NODE], state.label[label, _SET]
        bits, tally[_EFFORT] = state.subset[subset, _BITS], tally[_EFFORT] + 50
        if length > state.label[label, _LENGTH] or length > state.subset[subset, _TIE]:
            continue
        if node == root and bits == everyone:
            tally[_GOAL] = label
            return True
        for place in range(graph.first[node], graph.first[node + 1] if node != root else 0):
            arc, neighbour = graph.arc[place], graph.neighbour[place]
            further = length + tables.length[arc >> 1]
            if not bits & tables.bit[neighbour] and (tables.bit[neighbour] or further <= state.subset[subset, _TIE]):
                _reach(tables, state, neighbour, bits, further, label, arc)
        if bits != tables.bit[node]:
            _join_others(tables, state, label, node, bits)
            _finish(state, label, node, bits)
    return state.heap.size[0] == 0 and not tally[_IS_FULL]


@helper
def _join_others(tables: Tables, state: Labels, label: int, node: int, bits: int) -> None:
    first, own, mine = state.block[node, 0], bits & ~tables.bit[node], state.label[label, _SET]
    state.tally[_EFFORT] += state.block[node, 1] // 4
    for place in range(first, first + state.block[node, 1]):
        if not state.pool[0, place] & own:
            other, others = state.pool[1, place], state.pool[0, place]
            theirs, length = state.label[other, _SET], state.label[label, _LENGTH] + state.label[other, _LENGTH]
            state.tally[_EFFORT] += 10
            if state.label[other, _LENGTH] <= state.subset[theirs, _TIE]:
                joint = _reach(tables, state, node, bits | others, length, label, ~other)
                one, another = state.subset[mine, _TIED_TO], state.subset[theirs, _TIED_TO]
                if joint >= 0 and not (one & others and another & bits):
                    tie = state.subset[mine, _TIE] + state.subset[theirs, _TIE]
                    _tie(state, joint, tie, (one | another) & ~(bits | others))


@helper
def _finish(state: Labels, label: int, node: int, bits: int) -> None:
    block, pool = state.block, state.pool
    if block[node, 1] == block[node, 2]:
        first, block[node, 2] = state.tally[_POOLED], max(2 * block[node, 2], 4)
        for place in range(block[node, 1]):
            for row in range(2):
                pool[row, first + place] = pool[row, block[node, 0] + place]
        block[node, 0], state.tally[_POOLED] = first, first + block[node, 2]
    pool[0, block[node, 0] + block[node, 1]], pool[1, block[node, 0] + block[node, 1]] = bits, label
    block[node, 1] += 1


@helper
def _reach(tables: Tables, state: Labels, node: int, bits: int, length: int, before: int, other: int) -> int:
    """Notes a tree, unless it is of no use. Returns its subset, or -1 if that has not been looked up."""
    tally, bits = state.tally, bits | tables.bit[node]
    if not _may_be_completed(tables, state, node, bits, length):
        return -1
    if max(tally[_LABELS], tally[_SUBSETS]) == len(state.label) or state.heap.size[0] + 1 == len(state.heap.key):
        tally[_IS_FULL] = 1
        return -1
    subset = _subset_of(tables, state, bits)
    if length > state.subset[subset, _TIE]:
        return subset
    slot = _hashed(subset * len(tables.bit) + node, len(state.label_slot))
    label, tally[_EFFORT] = state.label_slot[slot] - 1, tally[_EFFORT] + 40
    while label >= 0 and (state.label[label, _SET] != subset or state.label[label, _NODE] != node):
        slot = (slot + 1) & (len(state.label_slot) - 1)
        label = state.label_slot[slot] - 1
    if label < 0:
        label, tally[_LABELS] = tally[_LABELS], tally[_LABELS] + 1
        state.label_slot[slot], state.label[label, _NODE], state.label[label, _SET] = label + 1, node, subset
    elif length >= state.label[label, _LENGTH]:
        return subset
    state.label[label, _LENGTH], state.label[label, _FROM], state.label[label, _OTHER] = length, before, other
    push(state.heap, length, label)
    outsider = _first_outside(tables.nearest, node, bits)
    _tie(state, subset, length + tables.distance[node, outsider], 1 << outsider)
    _tie(state, subset, length + state.subset[subset, _GAP], 1 << state.subset[subset, _ACROSS])
    return subset


@helper
def _may_be_completed(tables: Tables, state: Labels, node: int, bits: int, length: int) -> bool:
    """Prunes by the dual: the rest of a tree must enter each set that holds this node or a terminal left."""
    least = length + tables.floor[node]
    for terminal in range(len(tables.node) - 1):
        if bits >> terminal & 1:
            outsider = tables.node[_first_outside(tables.sharing, terminal, bits)]
            least += max(tables.share[node, terminal], tables.share[outsider, terminal])
            least -= tables.share[tables.node[terminal], terminal]
    state.tally[_EFFORT] += len(tables.node)
    return least <= state.tally[_MOST]


@helper
def _subset_of(tables: Tables, state: Labels, bits: int) -> int:
    slot = _hashed(bits, len(state.subset_slot))
    while state.subset_slot[slot]:
        if state.subset[state.subset_slot[slot] - 1, _BITS] == bits:
            return state.subset_slot[slot] - 1
        slot = (slot + 1) & (len(state.subset_slot) - 1)
    subset, row = state.tally[_SUBSETS], state.subset
    state.subset_slot[slot] = state.tally[_SUBSETS] = subset + 1
    row[subset, _BITS], row[subset, _TIE], row[subset, _TIED_TO], row[subset, _GAP] = bits, _FAR, 0, _FAR
    for terminal in range(len(tables.node) - 1):
        if bits >> terminal & 1:
            outsider = _first_outside(tables.nearest, tables.node[terminal], bits)
            if tables.distance[tables.node[terminal], outsider] < row[subset, _GAP]:
                row[subset, _GAP], row[subset, _ACROSS] = tables.distance[tables.node[terminal], outsider], outsider
    return subset


@helper
def _tie(state: Labels, subset: int, length: int, others: int) -> None:
    if length < state.subset[subset, _TIE]:
        state.subset[subset, _TIE], state.subset[subset, _TIED_TO] = length, others


@helper
def _first_outside(orders: Ints, row: int, bits: int) -> int:
    """The first terminal that is not in a subset. The root is in none, so there is one."""
    place = 0
    while bits >> orders[row, place] & 1:
        place += 1
    return orders[row, place]


@helper
def _hashed(key: int, slots: int) -> int:
    mixed = (key ^ key >> 29) * 0x2545F4914F6CDD1D
    return (mixed ^ mixed >> 32) & (slots - 1)
