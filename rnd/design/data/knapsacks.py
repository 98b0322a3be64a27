"""The two knapsack problems of one edge: the cheapest modules that hold a load, and the most that fit a limit."""

import math
from collections.abc import Sequence
from fractions import Fraction

MOST_TRIES = 50_000  # only sizes with no common measure, on sale at the same rate, need more


def fullest(sizes: Sequence[int], limit: int) -> tuple[list[int], int]:
    """The counts with the largest total within the limit, and a total that no counts exceed.

    The two agree unless the search was cut short, whichever size it began with.
    """
    order = sorted(range(len(sizes)), key=lambda item: -sizes[item])
    best, most = _fullest_in_order(sizes, order, limit)
    for first in range(1, len(sizes)):
        if _total(best, sizes) < most:
            other, most = _fullest_in_order(sizes, order[first:] + order[:first], most)
            best = max(best, other, key=lambda counts: _total(counts, sizes))
    return best, most


def _total(counts: Sequence[int], amounts: Sequence[int]) -> int:
    return sum(count * amount for count, amount in zip(counts, amounts, strict=True))


def _fullest_in_order(sizes: Sequence[int], order: list[int], limit: int) -> tuple[list[int], int]:
    ranked = [sizes[item] for item in order]
    limit -= limit % math.gcd(*ranked)
    counts, best, least_left, tries = [0] * len(sizes), [0] * len(sizes), limit, 0

    def fill(level: int, left: int) -> None:
        nonlocal best, least_left, tries
        size = ranked[level]
        for count in range(left // size, max((left - _replaceable(ranked, level)) // size, 0) - 1, -1):
            counts[order[level]], tries = count, tries + 1
            if left - count * size < least_left:
                best, least_left = counts.copy(), left - count * size
            if not least_left or tries > MOST_TRIES:
                break
            if level + 1 < len(ranked):
                fill(level + 1, left - count * size)
        counts[order[level]] = 0

    fill(0, limit)
    return best, limit if tries > MOST_TRIES else limit - least_left


class Cover:
    """Finds cheapest counts by branch and bound, trying the best value for money first."""

    def __init__(self, sizes: Sequence[int], prices: Sequence[float], limit: float = math.inf) -> None:
        self.sizes, self.prices, self.limit = sizes, prices, limit
        self._order = sorted(range(len(sizes)), key=lambda item: (Fraction(prices[item]) / sizes[item], -sizes[item]))
        ranked = [sizes[item] for item in self._order]
        self._others = [_replaceable(ranked, level) for level in range(len(ranked))]
        filled = None if limit == math.inf else fullest(sizes, int(limit))
        self._fullest = None if filled is None else filled[0]
        self.bulk = self._order[0]
        """The item with the lowest price for its size."""
        self.most = math.inf if self._fullest is None else self.capacity(self._fullest)
        """The largest load that is known to fit."""
        self.may_hold_more = filled is not None and filled[1] > self.most

    def capacity(self, counts: Sequence[int]) -> int:
        return _total(counts, self.sizes)

    def cost(self, counts: Sequence[int]) -> float:
        return sum(count * price for count, price in zip(counts, self.prices, strict=True))

    def cheapest(self, load: int) -> list[int]:
        """The cheapest counts that were found for a load of at most `most`."""
        return self.search(load, MOST_TRIES)[0]

    def search(self, load: int, most_tries: int) -> tuple[list[int], bool]:
        """The cheapest counts that so many tries find, and whether they are proved to be the cheapest."""
        sizes, prices, order = self.sizes, self.prices, self._order
        counts, tries = [0] * len(sizes), 0
        best, least = (counts, math.inf) if self._fullest is None else (self._fullest, self.cost(self._fullest))

        def cover(level: int, left: int, spent: float) -> None:
            nonlocal best, least, tries
            item, later = order[level], order[level + 1] if level + 1 < len(order) else None
            size, enough = sizes[item], -(-left // sizes[item])
            for count in range(enough, max(-((self._others[level] - left) // size) - 1, 0) - 1, -1):
                rest, cost = left - count * size, spent + count * prices[item]
                counts[item], tries = count, tries + 1
                if rest <= 0:
                    if cost < least and load - rest <= self.limit:
                        best, least = counts.copy(), cost
                elif later is None or rest * prices[later] >= (least - cost) * sizes[later] or tries > most_tries:
                    break
                else:
                    cover(level + 1, rest, cost)
            counts[item] = 0

        cover(0, load, 0)
        return best, tries <= most_tries


def _replaceable(ranked: Sequence[int], level: int) -> int:
    """The most that later items need to hold: more would include a common multiple, which this one can replace."""
    return sum(math.lcm(ranked[level], size) - size for size in ranked[level + 1 :])
