"""One scenario's uncertainty set in integers, and its members."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Ints


class Member(NamedTuple):
    balance: Ints
    supply: Ints


class DemandSet(NamedTuple):
    """The balances that lie below `top` by at most `width` at each node.

    Under a budget, that many nodes fall at once, and the supply makes up for it. In a range, the falls add up to
    `budget`, which is the sum of `top`. A listed scenario is a set with no width.
    """

    top: Ints
    supply: Ints
    width: Ints
    budget: int
    is_range: bool = False

    @property
    def is_uncertain(self) -> bool:
        return bool(self.width.any())

    def member(self, order: Ints) -> Member:
        """The member in which nodes fall as far as they can, in this order, while the budget lasts."""
        fall = np.zeros_like(self.width)
        if self.is_range:
            fall[order] = np.diff(np.minimum(np.cumsum(self.width[order]), self.budget), prepend=0)
        else:
            first = order[self.width[order] > 0][: self.budget]
            fall[first] = self.width[first]
        return self.fallen(fall)

    def fallen(self, fall: Ints) -> Member:
        """The member with these falls. A node that has supply loses that first."""
        lost = np.minimum(fall, self.supply)
        return Member(self.top - fall + lost, self.supply - lost)

    def worst_for(self, inside: Flags) -> Member:
        """The member in which these nodes together must receive the most."""
        order = np.lexsort((-self.width, ~inside))
        return self.member(order if self.is_range else order[inside[order]])

    @property
    def nominal(self) -> Member:
        """The scenario as it was given or, of a range, the member in which those that lean to taking take."""
        lean = 2 * self.top - self.width
        return self.member(np.argsort(lean, kind="stable")) if self.is_range else Member(self.top, self.supply)

    @property
    def most_moved(self) -> int:
        """An amount that no member's total demand exceeds."""
        takes = np.maximum(self.width - self.top, 0)
        if self.is_range:
            return int(min(takes.sum(), np.maximum(self.top, 0).sum()))
        nominal = np.maximum(-self.top, 0)
        more = np.maximum(np.maximum(self.width - self.supply, 0) - self.top, 0) - nominal
        return int(nominal.sum() + np.sort(more)[::-1][: self.budget].sum())

    def differences(self, member: Member) -> Ints:
        """What tells a member from the others: its deviations or, in a range, its balances."""
        return member.balance if self.is_range else self.top + self.supply - member.balance - member.supply

    def in_units_of(self, grain: int) -> DemandSet:
        top, supply, width = (amounts // grain for amounts in self[:3])
        return DemandSet(top, supply, width, self.budget // grain if self.is_range else self.budget, self.is_range)
