"""What new capacity costs on each edge: a step function of the load that it must carry."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints, exact_dot, is_integral
from rnd.base.checkpoints import checkpoint
from rnd.design.data.knapsacks import MOST_TRIES, Cover, fullest

EXACT_STEPS = 8
"""How many first steps a staircase has exactly. Higher up, it may join small ones."""

_STEPS_IN_ALL = 100_000
_FEWEST_STEPS = 24  # of one staircase
_MOST_STEPS = 1000
_MOST_EXACT_LOOKS = 200  # for its first steps, each of which may be found several times over
_ROUGH_TRIES = 500  # for a later step


class Staircases(NamedTuple):
    """Step functions that repeat with a period, each shared by edges with equal sizes and proportional prices."""

    first: Ints  # staircase s has the steps first[s] to first[s + 1]
    capacity: Ints  # by step
    cost: Floats
    period: Ints  # by staircase
    period_cost: Floats


@dataclass(frozen=True, eq=False)
class StepCosts:
    """Each edge's items, modules and then units, and its steps. An item that is unsold or never pays has size 0."""

    size: Ints  # edge by item
    price: Floats
    fixed: Floats
    limit: Floats
    """The most that can be installed, or infinity if no load comes near it."""
    staircase: Ints
    factor: Floats
    """The edge's prices over its staircase's."""
    stairs: Staircases
    covers: tuple[Cover, ...]
    doubtful_load: Floats
    """Each staircase's least load for which a knapsack gave up, so that `limit` or a step may be wrong."""

    @classmethod
    def of(cls, size: Ints, price: Floats, fixed: Floats, limit: Floats, largest_load: int) -> StepCosts:
        limit = np.where(limit >= largest_load + size.max(axis=1, initial=0), np.inf, limit)
        size = _worth_buying(np.where(size > limit[:, None], 0, size), price)
        price = np.where(size > 0, price, 0)
        factor = np.gcd.reduce(price.astype(np.int64), axis=1) if is_integral(price) else price.max(axis=1, initial=0)
        factor = np.where(factor > 0, factor, 1.0)
        relative = price / factor[:, None]
        if not is_integral(price):
            mantissa, exponent = np.frexp(relative)
            relative = np.ldexp(np.round(mantissa, 14), exponent)  # prices times a length differ in their last bits
        several = np.count_nonzero(size, axis=1) > 1
        kinds, staircase = _distinct(np.column_stack([size, relative, np.where(several, limit, np.inf)]))
        covers = tuple(_cover_of(kind) for kind in kinds.tolist())
        only = np.maximum(size.max(axis=1, initial=0), 1)
        most = np.where(several, np.array([cover.most for cover in covers])[staircase], np.floor(limit / only) * only)
        most = np.where(size.any(axis=1), most, 0)
        stairs, doubtful = _staircases(covers, largest_load)
        return cls(size, price, fixed, most, staircase, factor, stairs, covers, doubtful)

    @property
    def is_linear(self) -> bool:
        """Whether each edge just has a price for a load of 1."""
        return bool((self.size <= 1).all() and not self.fixed[self.limit > 0].any())

    def least_doubtful_cost(self, largest: Ints) -> float:
        """The least cost of a design with a doubtful load on some edge, if no edge needs more than `largest`."""
        load = self.doubtful_load[self.staircase]
        rate = np.where(self.size > 0, self.price / np.maximum(self.size, 1), np.inf).min(axis=1, initial=np.inf)
        doubtful = load <= largest
        return float((self.fixed[doubtful] + rate[doubtful] * load[doubtful]).min(initial=np.inf)) * (1 - 1e-14)

    def only(self, edges: Ints) -> StepCosts:
        names = ("size", "price", "fixed", "limit", "staircase", "factor")
        return replace(self, **{name: getattr(self, name)[edges] for name in names})

    def with_free_units(self, edges: Flags) -> StepCosts:
        """The steps alone, with no price by the unit on some edges that sell nothing else."""
        first, capacity, cost, period, period_cost = self.stairs
        stairs = Staircases(
            np.r_[first, first[-1] + 1], np.r_[capacity, 1], np.r_[cost, 0], np.r_[period, 1], np.r_[period_cost, 0]
        )
        staircase, price = np.where(edges, len(period), self.staircase), np.where(edges[:, None], 0, self.price)
        return replace(self, price=price, staircase=staircase, stairs=stairs)

    def with_closed_edges(self, count: int) -> StepCosts:
        """The same step costs with so many more edges at the end, which sell nothing."""
        longer = self.only(np.r_[np.arange(len(self.fixed)), np.zeros(count, dtype=np.int64)])
        longer.size[len(self.fixed) :] = longer.limit[len(self.fixed) :] = 0
        return longer

    def finer(self, scale: int) -> StepCosts:
        """The steps alone, for amounts that are `scale` times as large."""
        stairs = self.stairs._replace(capacity=self.stairs.capacity * scale, period=self.stairs.period * scale)
        return replace(self, size=self.size * scale, limit=self.limit * scale, stairs=stairs, covers=())

    def rate(self, largest: Ints) -> Floats:
        """A price per unit of load that is nowhere above the steps, for loads up to `largest`."""
        largest = np.maximum(largest, 1)
        rates = np.where(self.size > 0, self.price / np.clip(self.size, 1, largest[:, None]), np.inf).min(axis=1)
        return np.where(np.isfinite(rates), rates + self.fixed / largest, 0) * (1 - 1e-15)

    def step(self, load: Ints) -> tuple[Ints, Floats]:
        """The capacity that each edge buys for its load, and what that costs."""
        stairs, edges = self.stairs, np.flatnonzero(load > 0)
        staircase = self.staircase[edges]
        low, high = stairs.first[staircase], stairs.first[staircase + 1] - 1
        laps = np.maximum(-((stairs.capacity[high] - load[edges]) // stairs.period[staircase]), 0)
        rest = load[edges] - laps * stairs.period[staircase]
        while (low < high).any():
            middle = (low + high) // 2
            enough = stairs.capacity[middle] >= rest
            low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
        capacity, cost = np.zeros(len(load), dtype=np.int64), np.zeros(len(load))
        capacity[edges] = stairs.capacity[low] + laps * stairs.period[staircase]
        cost[edges] = self.fixed[edges] + self.factor[edges] * (stairs.cost[low] + laps * stairs.period_cost[staircase])
        return capacity, cost

    def bill(self, counts: Ints, load: Ints) -> float:
        """The exact cost of these counts of items, with the fixed cost of each edge that has a load."""
        prices, paid = np.column_stack([self.price, self.fixed]), np.column_stack([counts, load > 0])
        return exact_dot(prices.ravel(), paid.ravel())

    def counts(self, load: Ints) -> Ints:
        """How many of each item to buy for the loads. This costs no more than `step` says."""
        counts = np.where(self.size > 0, -(-load[:, None] // np.maximum(self.size, 1)), 0)
        known: dict[tuple[int, int], list[int]] = {}
        edges = np.flatnonzero(np.count_nonzero(counts, axis=1) > 1)
        found = []
        for key in zip(self.staircase[edges].tolist(), load[edges].tolist(), strict=True):
            if key not in known:
                known[key] = self.covers[key[0]].cheapest(key[1])
            found += known[key]
        rows, items = np.nonzero(self.size[edges])
        counts[edges[rows], items] = found
        return counts


def _worth_buying(size: Ints, price: Floats) -> Ints:
    """Drops an item that some copies of another match exactly, for no more."""
    size = size.copy()
    for item in reversed(range(size.shape[1])):
        copies, rest = np.divmod(size[:, [item]], np.maximum(size, 1))
        matched = (size > 0) & (rest == 0) & (copies * np.where(size > 0, price, 0) <= price[:, [item]])
        matched[:, item] = False
        size[matched.any(axis=1), item] = 0
    return size


def _distinct(table: Floats) -> tuple[Floats, Ints]:
    kinds, inverse = np.unique(table, axis=0, return_inverse=True)
    return kinds, inverse.ravel().astype(np.int64)


def _cover_of(kind: list[float]) -> Cover:
    *values, limit = kind
    sizes, prices = values[: len(values) // 2], values[len(values) // 2 :]
    items = [(int(size), price if price % 1 else int(price)) for size, price in zip(sizes, prices, strict=True) if size]
    return Cover([size for size, _ in items] or [1], [price for _, price in items] or [0], limit)


def _staircases(covers: tuple[Cover, ...], largest_load: int) -> tuple[Staircases, Floats]:
    detail = int(np.clip(_STEPS_IN_ALL // max(len(covers), 1), _FEWEST_STEPS, _MOST_STEPS))
    found = [_steps(cover, largest_load, detail) for cover in covers]
    steps, doubtful = [staircase for staircase, _ in found], np.array([load for _, load in found], dtype=float)
    stairs = Staircases(
        first=np.cumsum([0, *map(len, steps)]),
        capacity=np.array([capacity for staircase in steps for capacity, _ in staircase], dtype=np.int64),
        cost=np.array([cost for staircase in steps for _, cost in staircase], dtype=float),
        period=np.array([cover.sizes[cover.bulk] for cover in covers], dtype=np.int64),
        period_cost=np.array([cover.prices[cover.bulk] for cover in covers], dtype=float),
    )
    return stairs, doubtful


def _steps(cover: Cover, largest_load: int, detail: int) -> tuple[list[tuple[int, float]], float]:
    """Lists the steps up to the limit or, with none, until the bulk item is in all for the length of the largest.

    From there on the cheapest way to any load holds a bulk item, so the staircase repeats. Also returns the least load
    that is in doubt.
    """
    largest, is_endless = max(cover.sizes), cover.most == math.inf
    stride = max(min(3 * largest if is_endless else int(cover.most), largest_load) // detail, 1)
    doubtful = cover.most + 1 if cover.may_hold_more else math.inf
    free = [size for size, price in zip(cover.sizes, cover.prices, strict=True) if not price]
    if free and is_endless:
        return [(cover.sizes[cover.bulk], 0)], doubtful
    capacity = int(np.dot(fullest(free, int(cover.most))[0], free)) if free else 0
    steps: list[tuple[int, float]] = [(capacity, 0)] * bool(capacity)
    without_bulk = looks = 0
    if capacity >= max(largest_load, 1):
        return steps, doubtful
    while capacity < cover.most:
        checkpoint()
        is_first, looks = len(steps) <= EXACT_STEPS, looks + 1
        is_exact = is_first and looks <= _MOST_EXACT_LOOKS and capacity < doubtful
        load = int(min(capacity + (1 if is_exact else stride), cover.most))
        counts, is_cheapest = cover.search(load, MOST_TRIES if is_exact else _ROUGH_TRIES)
        if is_first and not (is_cheapest and load == capacity + 1):
            doubtful = min(doubtful, capacity + 1)
        capacity, cost = cover.capacity(counts), cover.cost(counts)
        while steps and steps[-1][1] >= cost:
            steps.pop()
        steps.append((capacity, cost))
        without_bulk = without_bulk if counts[cover.bulk] else capacity
        if is_endless and capacity >= cover.sizes[cover.bulk]:
            if capacity - without_bulk >= largest or capacity >= largest_load or looks > 3 * detail + _MOST_EXACT_LOOKS:
                break
        elif capacity >= largest_load:
            break
    return steps, doubtful
