"""Pareto fronts of pairs (x, y) in one array of floats, with x rising and y falling.

A pair stands for a set of nodes, which is short if x > 0 and y + reach > 0. Under a budget, x is what the set lacks
and -y is how many of its nodes deviate. In a range, x is the lack if they take their most, and y + reach is the lack
if all others give their most.
"""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.engine.jit import helper, routine


class Fronts(NamedTuple):
    store: Floats
    reach: Floats  # by uncertainty set
    is_range: Flags
    longest: int
    """The most pairs in a front. The store begins with room for two such, which `add` works in."""
    is_rough: bool
    """Whether a longer front is thinned out, so that short sets may be missed. If not, that counts as an overflow."""
    counters: Ints


EFFORT, OVERFLOWS = range(2)


@helper
def room_for_one(fronts: Fronts) -> int:
    """The floats that a front may take while it is formed."""
    return 4 * fronts.longest + 4


@routine
def merge(fronts: Fronts, one: int, ones: int, other: int, others: int, dx: float, dy: float, out: int) -> int:
    """Writes the front of one front and another that is shifted. Fronts are given by their place and length."""
    store, end, other_end, first, best = fronts.store, one + 2 * ones, other + 2 * others, out, -np.inf
    fronts.counters[EFFORT] += 2 * (ones + others) + 4
    while one < end or other < other_end:
        x, y = -np.inf, -np.inf
        if other < other_end:
            x, y = store[other] + dx, store[other + 1] + dy
        if one < end and (store[one + 1] > y or (store[one + 1] == y and store[one] >= x)):
            x, y, one = store[one], store[one + 1], one + 2
        else:
            other += 2
        if x > best:
            store[out], store[out + 1], best, out = x, y, x, out + 2
    return (out - first) >> 1


@routine
def shortened(fronts: Fronts, which: int, front: int, length: int) -> int:
    """Drops the pairs that can never decide, since y has become the lesser lack, and keeps to the longest."""
    store, reach = fronts.store, fronts.reach[which]
    while (
        length > 1 and fronts.is_range[which] and store[front + 2 * length - 4] >= store[front + 2 * length - 3] + reach
    ):
        length -= 1
    if length <= fronts.longest:
        return length
    fronts.counters[OVERFLOWS] += not fronts.is_rough
    for place in range(fronts.longest):
        kept = front + 2 * (place * (length - 1) // (fronts.longest - 1))
        store[front + 2 * place], store[front + 2 * place + 1] = store[kept], store[kept + 1]
    return fronts.longest


@routine
def add(fronts: Fronts, which: int, one: int, ones: int, other: int, others: int, out: int) -> int:
    """Writes the front of all sums of a pair from each."""
    store = fronts.store
    if ones > others:
        one, ones, other, others = other, others, one, ones
    if fronts.is_range[which]:
        length = 0
        for left in range(ones - 1, -1, -1):
            target, source, pair = (
                (0, out, one + 2 * (ones - 1 - left)) if left & 1 else (out, 0, one + 2 * (ones - 1 - left))
            )
            length = merge(fronts, source, length, other, others, store[pair], store[pair + 1], target)
            length = shortened(fronts, which, target, length)
        return length
    most = min(int(fronts.reach[which]) - 1, int(-store[one + 2 * ones - 1] - store[other + 2 * others - 1]))
    fronts.counters[EFFORT] += ones * others + 2 * most + 6
    for used in range(most + 1):
        store[used] = -np.inf
    for pair in range(one, one + 2 * ones, 2):
        x, y = store[pair], store[pair + 1]
        for second in range(other, other + 2 * others, 2):
            used = int(-y - store[second + 1])
            if used > most:
                break
            store[np.uint64(used)] = max(store[np.uint64(used)], x + store[second])
    length, best = 0, -np.inf
    for used in range(most + 1):
        if store[used] > best:
            best = store[out + 2 * length] = store[used]
            store[out + 2 * length + 1], length = -used, length + 1
    return length


@helper
def excess(fronts: Fronts, which: int, x: float, y: float) -> float:
    """How far a pair lies beyond a target, given its differences from that."""
    return min(x, y) if fronts.is_range[which] else x if y >= 0 else -np.inf
