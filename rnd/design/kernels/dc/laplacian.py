"""The grid's susceptance matrix as L D Lᵀ, kept up to date by rank-one changes.

The pattern is that of all the lines that could be built, so it never changes. Each island is tied to the ground at one
node, which makes the matrix regular. What flows through that tie is the island's imbalance.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

from rnd.base.arrays import Floats, Ints
from rnd.base.checkpoints import checkpoint
from rnd.engine.jit import routine
from rnd.graphs.adjacency import adjacency_of

EFFORT, CHANGES, _STAMP = range(3)
_NOISE = 1e-15

Node = int | np.int64


class Factor(NamedTuple):
    """The factorisation, with nodes numbered in the order of elimination."""

    first: Ints  # by column of L
    row: NDArray[np.uint32]
    value: Floats
    diagonal: Floats
    tail: NDArray[np.uint32]  # by edge
    head: NDArray[np.uint32]
    susceptance: Floats
    first_line: Ints  # by node
    line: Ints
    island: Ints  # by node: the one at which it is grounded
    zeros: Floats
    queue: Ints  # side by place
    seen: Ints
    tally: Ints


def elimination_ranks(nodes: int, tail: Ints, head: Ints) -> Ints:
    """Each node's place in a minimum-degree ordering."""
    links = sp.csc_array((np.ones(2 * len(tail)), (np.r_[tail, head], np.r_[head, tail])), (nodes, nodes))
    matrix = sp.csc_matrix(sp.diags_array(links.sum(axis=0) + 1) - links)
    factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return np.asarray(factors.perm_c, np.int64)


def factor_of(nodes: int, tail: Ints, head: Ints, lines: Ints) -> Factor:
    """The factorisation with no line built, with room for all `lines` among these edges."""
    lines = lines[tail[lines] != head[lines]]
    below: list[set[int]] = [set() for _ in range(nodes)]
    for ends in zip(tail[lines].tolist(), head[lines].tolist(), strict=True):
        below[min(ends)].add(max(ends))
    for rows in filter(None, below):
        checkpoint()
        below[min(rows)] |= rows - {min(rows)}
    row = np.array([r for rows in below for r in sorted(rows)], dtype=np.uint32)
    adjacency = adjacency_of(nodes, tail[lines], head[lines])
    return Factor(
        first=np.cumsum([0, *map(len, below)]),
        row=row,
        value=np.zeros(len(row)),
        diagonal=np.ones(nodes),
        tail=tail.astype(np.uint32),
        head=head.astype(np.uint32),
        susceptance=np.zeros(len(tail)),
        first_line=adjacency.first,
        line=lines[adjacency.arc >> 1],
        island=np.arange(nodes),
        zeros=np.zeros(nodes),
        queue=np.zeros((2, nodes), dtype=np.int64),
        seen=np.zeros(nodes, dtype=np.int64),
        tally=np.zeros(3, dtype=np.int64),
    )


def clear(factor: Factor) -> None:
    """Takes out every line, and with them the rounding errors of all changes."""
    factor.value[:], factor.diagonal[:], factor.susceptance[:], factor.tally[CHANGES] = 0, 1, 0, 0
    factor.island[:] = np.arange(len(factor.island))


@routine
def solve(factor: Factor, x: Floats) -> None:
    """Turns injections into angles."""
    first, row, value, diagonal = factor.first, factor.row, factor.value, factor.diagonal
    for node in range(len(diagonal)):
        own = x[node]
        if abs(own) > _NOISE:
            for at in range(np.uint64(first[node]), np.uint64(first[node + 1])):
                x[row[at]] -= value[at] * own
    for node in range(len(diagonal) - 1, -1, -1):
        own = x[node] / diagonal[node]
        for at in range(np.uint64(first[node]), np.uint64(first[node + 1])):
            own -= value[at] * x[row[at]]
        x[node] = own
    factor.tally[EFFORT] += 2 * len(row) + 8 * len(diagonal)


@routine
def change(factor: Factor, one: Node, other: Node, amount: float) -> float:
    """Adds to the susceptance between two nodes, or to the ground if they are one, by Gill, Golub, Murray and Saunders.

    Returns the reactance that the grid had between them. Only one path of the elimination tree is touched.
    """
    first, row, value, diagonal, w = factor.first, factor.row, factor.value, factor.diagonal, factor.zeros
    w[other] = -1
    w[one] = 1
    node, reactance, effort = min(one, other), 0.0, 0
    while node >= 0:
        own, w[node], start, end = w[node], 0, first[node], first[node + 1]
        if abs(own) > _NOISE:
            before, after = diagonal[node], diagonal[node] + amount * own * own
            reactance += own * own / before
            gain, amount, diagonal[node] = own * amount / after, amount * before / after, after
            for at in range(np.uint64(start), np.uint64(end)):
                w[row[at]] -= own * value[at]
                value[at] += gain * w[row[at]]
            effort += 2 * (end - start) + 10
        node = np.int64(row[start]) if start < end else -1  # type: ignore[assignment]
    factor.tally[EFFORT] += effort
    return reactance


@routine
def set_susceptance(factor: Factor, edge: int, new: float) -> None:
    old = factor.susceptance[edge]
    tail = np.int64(factor.tail[edge])
    head = np.int64(factor.head[edge])
    island = factor.island
    if old == new or tail == head:
        return
    factor.tally[CHANGES] += 1
    joins, side, count = island[tail] != island[head], 0, 0
    if joins or new == 0:
        factor.susceptance[edge] = 0
        side, count = _smaller_side(factor, tail, head)
    near, far = (head, tail) if side else (tail, head)
    ground, factor.susceptance[edge] = island[near], new
    if count and not joins and factor.seen[ground] == factor.seen[near]:
        change(factor, far, far, 1.0)
        for node in range(len(island)):
            if island[node] == ground and factor.seen[node] != factor.seen[near]:
                island[node] = far
    elif count:
        if not joins:
            change(factor, near, near, 1.0)
        for place in range(count):
            island[factor.queue[side, place]] = island[far] if joins else near
    change(factor, tail, head, new - old)
    if joins:
        change(factor, ground, ground, -1.0)


@routine
def _smaller_side(factor: Factor, tail: Node, head: Node) -> tuple[int, int]:
    """Searches from both nodes. Returns which side ran out and how many its queue holds, or 0 if the two meet."""
    queue, seen, stamp = factor.queue, factor.seen, factor.tally[_STAMP] + 2
    factor.tally[_STAMP] = stamp
    queue[0, 0], queue[1, 0], seen[tail], seen[head] = tail, head, stamp, stamp + 1
    side, done, count, others_done, others_count = 0, 0, 1, 0, 1
    while done < count:
        node = queue[side, done]
        for at in range(factor.first_line[node], factor.first_line[node + 1]):
            edge = factor.line[at]
            if factor.susceptance[edge] > 0:
                beyond = np.int64(factor.tail[edge]) + np.int64(factor.head[edge]) - node
                if seen[beyond] == stamp + 1 - side:
                    return 0, 0
                if seen[beyond] < stamp:
                    seen[beyond], queue[side, count] = stamp + side, beyond
                    count += 1
        side, done, count, others_done, others_count = 1 - side, others_done, others_count, done + 1, count
    return side, count
