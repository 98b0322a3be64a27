"""What it costs to run a network, and how much of each edge each scenario can use."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints

MOST_CAPACITY = 2**55
"""Keeps the inverse of a tiny share within 64 bits."""


@dataclass(frozen=True, eq=False)
class SecondStage:
    """A scenario pays its weight times the tolls, and can use the whole number nearest to its share of a capacity."""

    unit_cost: Floats
    """By edge, for each unit that it carries either way."""
    weight: Floats
    is_artificial: Flags
    """By edge: whether it stands for a site, supply or shortfall. One end is then the last node, the hub."""
    is_shortfall: Flags
    """By edge: whether it brings its head no more than that node takes."""
    profile: Ints
    """By edge: its row in `shares`."""
    shares: Floats
    """Profile by scenario. The first profile is 1 throughout."""
    is_rounded: bool = False
    """Whether a share of what an edge can have may not be whole."""
    most_capacity: int = MOST_CAPACITY
    """No edge is given more, however little of it is available."""

    @classmethod
    def of(cls, unit_cost: Floats, weight: Floats, is_artificial: Flags, edges: Ints, shares: Floats) -> SecondStage:
        """With the shares of some edges. The others are always whole."""
        varies, profile = (shares < 1).any(axis=1), np.zeros(len(unit_cost), dtype=np.int64)
        profile[edges[varies]] = 1 + np.arange(np.count_nonzero(varies))
        return cls(
            unit_cost,
            weight,
            is_artificial,
            np.zeros_like(is_artificial),
            profile,
            np.vstack([np.ones((1, len(weight))), shares[varies]]),
        )

    @property
    def is_ordinary(self) -> Flags:
        """By edge: whether it is just an edge, with no shares and away from the hub."""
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
        load[edges] = _least_whole(self.shares[self.profile[edges]], np.abs(flows[edges])).max(axis=1, initial=0)
        return load

    def reach(self, amounts: Ints | Floats) -> Ints:
        """The capacity with which each edge can carry each scenario's amount, wherever any of it is available.

        The amounts are by scenario, or edge by scenario. It does not rely on rounding, which models leave out.
        """
        shares = self.shares if amounts.ndim == 1 else self.shares[self.profile]
        whole = np.ceil(np.minimum(amounts / np.maximum(shares, 1e-200), self.most_capacity)) * (shares > 0)
        most: Ints = whole.max(axis=1, initial=0).astype(np.int64)
        return most[self.profile] if amounts.ndim == 1 else most

    def running_cost(self, flows: Ints) -> float:
        priced = np.flatnonzero(self.unit_cost)
        return float(self.unit_cost[priced] @ np.abs(flows[priced]) @ self.weight)


def _part(share: Floats, capacity: Ints) -> Ints:
    return np.floor(share * capacity + 0.5).astype(np.int64)


def _least_whole(share: Floats, part: Ints | Floats) -> Ints:
    """The inverse of `_part`, or 0 where there is no share."""
    whole = np.ceil(np.clip((part - 0.5) / np.maximum(share, 1e-200), 0, MOST_CAPACITY)).astype(np.int64)
    whole += _part(share, whole) < part
    whole -= (whole > 0) & (_part(share, whole - 1) >= part)
    return np.where(share > 0, whole, 0)
