"""Ruin and recreate on a tree: a few key paths go, and shortest paths join the pieces, perhaps through a new node.

A key path runs between terminals or forks. Removing one is the usual exchange, and removing all at a fork
eliminates that node. The tree is held in the search's own state, with a capacity of 1 on each of its edges.
"""

import math
from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Ints
from rnd.design.kernels.frontier import noise
from rnd.design.kernels.state import BOUGHT, CAPACITY_CHANGES, MOVES, SALT, STAMP, WORK, Graph, Search, resize, undo
from rnd.engine.jit import helper, kernel
from rnd.engine.xorshift import below, uniform
from rnd.graphs.heap import Heap, new_heap, pop, push

_MOST_ENDS = 40
_ANOTHER_CUT = 0.55  # the chance of cutting at one more node
_NEW_NODE = 0.5  # the chance that the pieces are joined through a node beside the tree
_ENTIRE_FORK = 0.5  # the chance that a fork loses all its paths
_NOISE = 0.3  # a move raises each length by up to this share
_FINE = 16  # distances are counted in such parts of a unit, so that noise tells on short edges too

# The slots of Pieces.tally.
_ENDS, _LISTED, _MOVE, _LARGE, _BARRED = range(5)
_WANDERING = 0.6  # the chance of a step more to a move's centre
_STRAYING = 0.2  # the chance of a step off the tree
_NEARNESS = 1.5
_LONGEST_WALK = 30
_BARRING = 0.7  # the chance that the first edge cut may not come back


class Pieces(NamedTuple):
    """What is left of the tree, each by the number of an end. All but the large one have their nodes listed."""

    terminal: Flags
    end: Ints
    joined_to: Ints  # by end
    waiting: Ints  # by piece: its listed nodes whose neighbours are not yet
    listed: Ints
    piece: Ints  # by listed node
    listed_in: Ints  # by node: the move
    seen: Ints  # by node: the search's stamp
    distance: Ints
    via: Ints
    heap: Heap
    tally: Ints


def build_pieces(graph: Graph, terminal: Flags) -> Pieces:
    end, joined_to, waiting = np.zeros((3, _MOST_ENDS + 1), dtype=np.int64)
    listed, piece, listed_in, seen, distance, via = np.zeros((6, len(terminal)), dtype=np.int64)
    heap, tally = new_heap(len(graph.arc)), np.zeros(5, dtype=np.int64)
    return Pieces(terminal.copy(), end, joined_to, waiting, listed, piece, listed_in, seen, distance, via, heap, tally)


@kernel
def make_moves(graph: Graph, search: Search, pieces: Pieces, temperature: float, effort: int, enough: float) -> float:
    """Moves until `effort` is spent or the length has changed by less than `enough`. Returns the change.

    The temperature is in mean lengths of the paths that a move removes, so it suits any part of a map.
    """
    counters, tally = search.counters, pieces.tally
    end, total = counters[WORK] + effort, 0.0
    while counters[WORK] < end and counters[BOUGHT] > 0 and total >= enough:
        counters[CAPACITY_CHANGES] = tally[_ENDS] = tally[_LISTED] = 0
        counters[SALT], tally[_MOVE] = below(search.random, 1 << 31), tally[_MOVE] + 1
        centre = _centre(graph, search)
        saved, paths = _ruin(graph, search, pieces, centre)
        budget = saved - temperature * saved / max(paths, 1) * math.log(uniform(search.random))
        spent = _recreate(graph, search, pieces, centre, budget) if paths else math.inf
        if spent <= budget:
            total += spent - saved
        else:
            undo(graph, search)
        counters[MOVES] += 1
        counters[WORK] += 40 + 6 * counters[CAPACITY_CHANGES]
    return total


@helper
def _is_in_tree(search: Search, pieces: Pieces, node: int) -> bool:
    return search.open_count[node] > 0 or pieces.terminal[node]


@helper
def _centre(graph: Graph, search: Search) -> int:
    node = graph.origin[2 * search.bought[below(search.random, search.counters[BOUGHT])] + below(search.random, 2)]
    while uniform(search.random) < _WANDERING:
        node = _step(graph, search, node)
    return node


@helper
def _step(graph: Graph, search: Search, node: int) -> int:
    """A random neighbour of a node, and more often a near one."""
    degree = graph.first[node + 1] - graph.first[node]
    return graph.neighbour[graph.first[node] + int(degree * uniform(search.random) ** _NEARNESS)]


@helper
def _ruin(graph: Graph, search: Search, pieces: Pieces, centre: int) -> tuple[float, int]:
    """Cuts where short walks from the centre, or from a loose end, meet the tree. Returns the length and the count."""
    saved, paths, node, tally = 0.0, 0, centre, pieces.tally
    for _ in range(_LONGEST_WALK):
        if search.open_count[node] == 0 or uniform(search.random) < _STRAYING:
            node = _step(graph, search, node)
            continue
        is_entire = not pieces.terminal[node] and uniform(search.random) < _ENTIRE_FORK
        while search.open_count[node] > 0 and tally[_ENDS] + 2 <= _MOST_ENDS:
            edge = search.open_arc[graph.first[node] + below(search.random, search.open_count[node])] >> 1
            if paths == 0:
                tally[_BARRED] = edge if uniform(search.random) < _BARRING else -1
            saved -= resize(graph, search, edge, 0)
            for arc in range(2 * edge, 2 * edge + 2):
                length, pieces.end[tally[_ENDS]] = _retract(graph, search, pieces, graph.origin[arc])
                saved, tally[_ENDS] = saved + length, tally[_ENDS] + 1
            paths += 1
            if not is_entire:
                break
        if uniform(search.random) > _ANOTHER_CUT:
            break
        node = pieces.end[below(search.random, tally[_ENDS])]
        node = _step(graph, search, centre) if uniform(search.random) < 0.5 else node
    return saved, paths


@helper
def _retract(graph: Graph, search: Search, pieces: Pieces, node: int) -> tuple[float, int]:
    """Removes a branch that leads to no terminal. Returns its length, and the node at which it began."""
    length = 0.0
    while search.open_count[node] == 1 and not pieces.terminal[node]:
        arc = search.open_arc[graph.first[node]]
        length, node = length - resize(graph, search, arc >> 1, 0), graph.origin[arc ^ 1]
    return length, node


@helper
def _top(pieces: Pieces, piece: int) -> int:
    while pieces.joined_to[piece] != piece:
        piece = pieces.joined_to[piece]
    return piece


@helper
def _piece_of(pieces: Pieces, node: int) -> int:
    """The piece that holds a node of the tree."""
    return _top(pieces, pieces.piece[node] if pieces.listed_in[node] == pieces.tally[_MOVE] else pieces.tally[_LARGE])


@helper
def _list(pieces: Pieces, node: int, piece: int) -> None:
    pieces.listed[pieces.tally[_LISTED]], pieces.piece[node], pieces.listed_in[node] = node, piece, pieces.tally[_MOVE]
    pieces.tally[_LISTED] += 1


@helper
def _list_small_pieces(graph: Graph, search: Search, pieces: Pieces) -> None:
    """Grows all pieces from their ends until only one is still growing. Ends that turn out to be none are -1."""
    tally, growing, done = pieces.tally, 0, 0
    for piece in range(tally[_ENDS]):
        node, pieces.joined_to[piece] = pieces.end[piece], -1
        if _is_in_tree(search, pieces, node) and pieces.listed_in[node] != tally[_MOVE]:
            _list(pieces, node, piece)
            pieces.joined_to[piece], pieces.waiting[piece], growing = piece, 1, growing + 1
    while growing > 1:
        node, done = pieces.listed[done], done + 1
        piece = _top(pieces, pieces.piece[node])
        for place in range(graph.first[node], graph.first[node] + search.open_count[node]):
            neighbour = search.open_neighbour[place]
            if pieces.listed_in[neighbour] != tally[_MOVE]:
                _list(pieces, neighbour, piece)
                pieces.waiting[piece] += 1
            elif pieces.piece[neighbour] != piece and _top(pieces, pieces.piece[neighbour]) != piece:
                other = _top(pieces, pieces.piece[neighbour])
                pieces.joined_to[other], growing = piece, growing - 1
                pieces.waiting[piece] += pieces.waiting[other]
        pieces.waiting[piece] -= 1
        growing -= pieces.waiting[piece] == 0
    tally[_LARGE] = pieces.piece[pieces.listed[max(tally[_LISTED] - 1, 0) if growing == 0 else done]]
    search.counters[WORK] += 3 * done


@helper
def _recreate(graph: Graph, search: Search, pieces: Pieces, centre: int, budget: float) -> float:
    """Joins the pieces, and returns the length that this adds, or infinity once that is beyond the budget."""
    _list_small_pieces(graph, search, pieces)
    tally, spent, blur = pieces.tally, 0.0, _NOISE * uniform(search.random) ** 2
    piece, is_new = below(search.random, tally[_ENDS]), False
    if not _is_in_tree(search, pieces, centre) and uniform(search.random) < _NEW_NODE:
        piece, is_new, tally[_ENDS] = tally[_ENDS], True, tally[_ENDS] + 1
        pieces.joined_to[piece] = piece
        _list(pieces, centre, piece)
    for _ in range(tally[_ENDS]):
        while pieces.joined_to[piece] >= 0 and _top(pieces, piece) != _top(pieces, tally[_LARGE]):
            own = _top(pieces, piece)
            node = _nearest_other(graph, search, pieces, own, (budget - spent) * (1 + blur), blur)
            if node < 0:
                return math.inf
            pieces.joined_to[own] = other = _piece_of(pieces, node)
            while pieces.via[node] >= 0:
                if pieces.listed_in[node] != tally[_MOVE]:
                    _list(pieces, node, other)
                spent, node = spent + resize(graph, search, pieces.via[node] >> 1, 1), graph.origin[pieces.via[node]]
        piece = (piece + 1) % tally[_ENDS]
    return spent - _retract(graph, search, pieces, centre)[0] if is_new else spent


@helper
def _nearest_other(graph: Graph, search: Search, pieces: Pieces, piece: int, reach: float, blur: float) -> int:
    """The nearest node of another piece, by Dijkstra's algorithm from a listed one, or -1 if none is in reach."""
    search.counters[STAMP] += 1
    stamp, heap, listed, effort = search.counters[STAMP], pieces.heap, pieces.tally[_LISTED], 0
    heap.size[0], found, limit, sources = 0, -1, int(_FINE * reach) + 1, 0
    for place in range(listed):
        node = pieces.listed[place]
        if _top(pieces, pieces.piece[node]) == piece:
            pieces.seen[node], pieces.distance[node], pieces.via[node] = stamp, 0, -1
            pieces.listed[place], pieces.listed[sources], sources = pieces.listed[sources], node, sources + 1
    while sources > 0 or (heap.size[0] > 0 and heap.key[0] < limit):
        distance, node = (0, pieces.listed[sources - 1]) if sources > 0 else pop(heap)
        sources, effort = sources - 1, effort + 4
        for place in range(graph.first[node], graph.first[node + 1] if distance == pieces.distance[node] else 0):
            arc, neighbour, length = graph.arc[place], graph.neighbour[place], _FINE * graph.arc_price[place]
            if distance + length >= limit:
                break
            further, effort = distance + int(length * (1 + blur * noise(search, arc >> 1))), effort + 1
            is_nearer = pieces.seen[neighbour] != stamp or further < pieces.distance[neighbour]
            if is_nearer and further < limit and arc >> 1 != pieces.tally[_BARRED]:
                pieces.seen[neighbour], pieces.distance[neighbour], pieces.via[neighbour] = stamp, further, arc
                if _is_in_tree(search, pieces, neighbour):
                    found, limit = neighbour, further
                else:
                    push(heap, further, neighbour)
    search.counters[WORK] += effort + listed
    return found
