"""The data of the second stage: unit flow costs, and how much of each edge each scenario can use."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints

MOST_CAPACITY = 2**55
"""A cap that keeps the inverse of a tiny share within 64 bits."""

Outages = tuple[tuple[int, ...], ...] | None


@dataclass(frozen=True, eq=False)
class SecondStage:
    """Each scenario pays its weight times its flow costs, and can use its share of a capacity, rounded."""

    unit_cost: Floats
    """What each edge costs for each unit that it carries either way."""
    weight: Floats
    is_artificial: Flags
    """Whether each edge stands for a site, supply or shortfall. One end is then the super-source."""
    is_shortfall: Flags
    """Whether each edge brings its head no more than that node takes."""
    profile: Ints
    """Each edge's row in `shares`."""
    shares: Floats
    """Each profile's share in each scenario. The first profile is 1 throughout."""
    is_rounded: bool = False
    """Whether a share of what an edge can have may be fractional."""
    most_capacity: int = MOST_CAPACITY
    """No edge is given more, however little of it is available."""

    @classmethod
    def of(cls, unit_cost: Floats, weight: Floats, shares: Floats, outages: Outages = None) -> SecondStage:
        """Builds one from the shares of the artificial edges, which come last. An outage is a share of 0."""
        out = np.unique(np.array([edge for edges in outages or () for edge in edges], dtype=np.int64))
        working, is_artificial = np.ones((len(out), len(weight))), np.arange(len(unit_cost))[::-1] < len(shares)
        for q, edges in enumerate(outages or ()):
            working[np.searchsorted(out, edges), q] = 0
        shares, profile = np.vstack([working, shares]), np.zeros(len(unit_cost), dtype=np.int64)
        varies = (shares < 1).any(axis=1)
        profile[np.r_[out, np.flatnonzero(is_artificial)][varies]] = 1 + np.arange(np.count_nonzero(varies))
        shares = np.vstack([np.ones((1, len(weight))), shares[varies]])
        return cls(unit_cost, weight, is_artificial, np.zeros_like(is_artificial), profile, shares)

    def outages(self, scenario: int) -> tuple[int, ...]:
        """The network's edges that a scenario cannot use."""
        return tuple(np.flatnonzero((self.shares[self.profile, scenario] == 0) & ~self.is_artificial).tolist())

    @property
    def is_ordinary(self) -> Flags:
        """Whether each edge is always available, and away from the super-source."""
        return ~self.is_artificial & (self.profile == 0)

    def only(self, edges: Ints) -> SecondStage:
        profiles, profile = np.unique(np.r_[0, self.profile[edges]], return_inverse=True)
        columns = {name: getattr(self, name)[edges] for name in ("unit_cost", "is_artificial", "is_shortfall")}
        return replace(self, profile=profile[1:], shares=self.shares[profiles], **columns)

    def among(self, scenarios: Ints) -> SecondStage:
        return replace(self, weight=self.weight[scenarios], shares=self.shares.take(scenarios, axis=1))

    def available(self, capacity: Ints, scenario: int) -> Ints:
        return np.where(self.profile > 0, _part(self.shares[self.profile, scenario], capacity), capacity)

    def load(self, flows: Ints) -> Ints:
        """The least capacities of which enough is available for the flows."""
        load, edges = np.abs(flows).max(axis=1, initial=0), np.flatnonzero(self.profile)
        load[edges] = _least_capacity(self.shares[self.profile[edges]], np.abs(flows[edges])).max(axis=1, initial=0)
        return load

    def reach(self, amounts: Ints | Floats) -> Ints:
        """The capacity with which each edge can carry each scenario's amount, wherever any of it is available.

        The amounts are by scenario, or edge by scenario. It does not rely on rounding, which models leave out.
        """
        shares = self.shares if amounts.ndim == 1 else self.shares[self.profile]
        least = np.ceil(np.minimum(amounts / np.maximum(shares, 1e-200), self.most_capacity)) * (shares > 0)
        most: Ints = least.max(axis=1, initial=0).astype(np.int64)
        return most[self.profile] if amounts.ndim == 1 else most

    def running_cost(self, flows: Ints) -> float:
        priced = np.flatnonzero(self.unit_cost)
        return float(self.unit_cost[priced] @ np.abs(flows[priced]) @ self.weight)


def _part(share: Floats, capacity: Ints) -> Ints:
    return np.floor(share * capacity + 0.5).astype(np.int64)


def _least_capacity(share: Floats, part: Ints | Floats) -> Ints:
    """The inverse of `_part`, or 0 where there is no share."""
    least = np.ceil(np.clip((part - 0.5) / np.maximum(share, 1e-200), 0, MOST_CAPACITY)).astype(np.int64)
    least += _part(share, least) < part
    least -= (least > 0) & (_part(share, least - 1) >= part)
    return np.where(share > 0, least, 0)
