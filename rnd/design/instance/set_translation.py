"""A problem with uncertainty sets in integers: its sets, and an instance that lists some of their members."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Flags, Ints
from rnd.design.data.demand_sets import Member
from rnd.design.instance.instance import Instance
from rnd.design.instance.requirements import INWARD, OUTWARD, Requirements
from rnd.design.instance.translation import Translation
from rnd.design.problem import Design

_THRESHOLDS = 8  # linear forms that stand for a budget where sets are searched for


class Condition(NamedTuple):
    """One of Gale's conditions: no cut may bring a scenario's nodes less than they need, or take away less."""

    scenario: int
    way: int
    base: Ints
    width: Ints
    budget: int
    is_range: bool

    def of(self, sets: sp.csr_array) -> Ints:
        """What some sets of nodes need."""
        if self.is_range or not self.budget:
            return np.asarray(sets @ self.base + np.minimum(sets @ self.width, self.budget))
        order = np.argsort(-self.width, kind="stable")[: np.count_nonzero(self.width)]
        ranked = sp.csr_array(sets[:, order])
        ranked.sort_indices()
        rank = np.arange(ranked.nnz) - np.repeat(ranked.indptr[:-1], np.diff(ranked.indptr))
        ranked.data = ranked.data * (rank < self.budget)
        return np.asarray(sets @ self.base + ranked @ self.width[order])

    @property
    def forms(self) -> Requirements:
        """Linear forms whose least is about the need: Bertsimas and Sim's, for some thresholds."""
        if self.is_range:
            weight, offset = np.array([self.base + self.width, self.base]), np.array([0, self.budget])
        else:
            thresholds = np.unique(np.r_[0, self.width])
            thresholds = thresholds[np.unique(np.linspace(0, len(thresholds) - 1, _THRESHOLDS).astype(np.int64))]
            weight, offset = self.base + np.maximum(self.width - thresholds[:, None], 0), self.budget * thresholds
        return Requirements(np.ascontiguousarray(weight.T), offset, is_least=True)


class SetTranslation(Translation):
    """The instance's scenarios are each set's heaviest member. It has no outages, and its ceilings suit all members."""

    def __init__(self, problem: Design) -> None:
        scale = problem._scale
        sets = [problem._demand_set(q, scale) for q in range(len(problem.balances))]
        heaviest = [(q, demands.worst_for(demands.top + demands.supply <= 0)) for q, demands in enumerate(sets)]
        listed = problem._with_members(heaviest, scale)._unchecked(outages=None)
        vars(listed)["_scale"] = scale  # its own members may have fewer places
        further = np.array([np.gcd.reduce(np.r_[demands[:3]]) for demands in sets])
        super().__init__(listed, further, max(demands.most_moved for demands in sets))
        self.heaviest = [(q, Member(one.balance // self.grain, one.supply // self.grain)) for q, one in heaviest]
        self.sets, self.outages = [demands.in_units_of(self.grain) for demands in sets], problem._outages

    def listing(self, members: list[Member]) -> Instance:
        """The instance with these members as its scenarios."""
        balances, supply = map(np.array, zip(*members, strict=True))
        supply = np.minimum(supply, -balances.sum(axis=1, keepdims=True))
        return replace(self.instance, balances=balances, supply=supply if supply.any() else None)

    @property
    def connecting(self) -> Instance | None:
        """An instance that opens no more than any design must: a range in which all can vary must join its nodes."""
        ranges = [one.width > 0 for one in self.sets if one.is_range and 0 < one.budget < one.width.sum()]
        if not ranges:
            return None
        balance, instance = -max(ranges, key=np.count_nonzero).astype(np.int64), self.instance
        balance[balance.argmin()] -= balance.sum()
        existing = np.where(instance.existing > 0, instance.existing + len(balance), 0)
        return replace(self.listing([Member(balance, 0 * balance)]), existing=existing, directed=0 * existing > 0)

    def conditions(self, scenario: int) -> list[Condition]:
        """What must be given is hardest to take away when nobody deviates. With no supply, one way is enough."""
        top, supply, width, budget, is_range = self.sets[scenario]
        base, nothing = -top - supply, 0 * width
        if not is_range and budget in (0, np.count_nonzero(width)):
            base, width, budget = base + width * (budget > 0), nothing, 0
        inward = Condition(scenario, INWARD, base, width, budget, is_range)
        has_both = supply.any() and (top > 0).any()
        return [inward, *[Condition(scenario, OUTWARD, top, nothing, 0, False)] * bool(has_both)]

    def usable_arcs(self, condition: Condition) -> Flags:
        """For each arc that leaves a set of nodes, whether its edge counts for the condition."""
        usable = np.ones((self.instance.edge_count, 2), dtype=bool)
        usable[:, int(condition.way == OUTWARD)] = ~self.instance.directed
        usable[list(self.outages[condition.scenario])] = False
        return usable.ravel()

    def worst_member(self, condition: Condition, inside: Flags) -> Member:
        demands = self.sets[condition.scenario]
        return demands.nominal if condition.way == OUTWARD else demands.worst_for(inside)

    def in_counts(self, member: Member) -> Member:
        return Member(member.balance * self.grain, member.supply * self.grain)
