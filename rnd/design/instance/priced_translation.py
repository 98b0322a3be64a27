"""The translation from a problem with sites or running costs to an instance with a second stage, and back."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rnd.base.arguments import LARGEST
from rnd.base.arrays import Floats, Ints
from rnd.design.data.amounts import PLACES, Amounts, counted, uncounted
from rnd.design.instance.instance import Instance
from rnd.design.instance.second_stage import SecondStage
from rnd.design.instance.step_costs import StepCosts
from rnd.design.instance.translation import items_on_sale, shedding_nodes, solution_of
from rnd.design.problem import Design, DesignSolution
from rnd.design.sites import share_places

_MOST_COUNTED = 3 * LARGEST  # with one more module, that is all that `counted` holds


class PricedTranslation:
    """Adds a super-source, whose edges follow the problem's: the sites, then shortfall, then supply.

    It counts in grains, of which every amount is a multiple and, unless six places forbid it, every share of one.
    """

    def __init__(self, problem: Design) -> None:
        self._problem, self._scale, self._shedding = problem, problem._scale, shedding_nodes(problem)
        self._sales = (problem._edge_sales, problem._site_sales)
        self.sold = sum(map(len, self._sales))
        """The number of edges and sites."""
        balances = counted(problem.balances, self._scale)
        moved = np.maximum(np.maximum(balances, 0).sum(axis=1), np.maximum(-balances, 0).sum(axis=1))
        nodes, penalty, amounts = self._outside_sources(balances, moved)
        size, price = items_on_sale(self._scale, *self._sales, idle=len(nodes))
        existing = np.concatenate([counted(sales.existing, self._scale) for sales in self._sales])
        existing[: len(self._sales[0])].clip(max=moved.max(initial=0), out=existing[: len(self._sales[0])])
        self.grain, is_rounded = _grain(problem, balances, size, existing[existing < LARGEST], amounts)
        grain, none, most = self.grain, np.zeros(len(nodes)), amounts.max(axis=1, initial=0)
        network, source, gives = problem.network, problem.network.node_count, problem._site_signs > 0
        unit_cost = np.r_[self._sales[0].flow_cost, self._sales[1].flow_cost, penalty] * (grain / self._scale)
        shares = np.vstack([problem._shares.T, amounts / np.maximum(most, 1)[:, None]])
        stage = SecondStage.of(unit_cost, problem._weights, shares, problem.outages)
        stage = replace(stage, is_rounded=is_rounded, most_capacity=_MOST_COUNTED // grain)
        stage.is_shortfall[self.sold : self.sold + len(self._shedding)] = True
        limit = np.concatenate([sales.limit for sales in self._sales])
        limit = np.r_[np.where(np.isinf(limit), np.inf, counted(limit, self._scale) // grain), none]
        fixed = np.r_[self._sales[0].fixed, self._sales[1].fixed, none]
        reach = int(stage.reach(moved // grain).max(initial=0))
        self._step_costs = step_costs = StepCosts.of(size // grain, price, fixed, limit, reach)
        instance = Instance(
            tail=np.r_[network.tail, np.where(gives, source, problem._site_nodes), np.full_like(nodes, source)],
            head=np.r_[network.head, np.where(gives, problem._site_nodes, source), nodes],
            cost=step_costs.price.sum(axis=1),
            existing=np.r_[existing, most] // grain,
            limit=step_costs.limit,
            directed=np.r_[~problem._two_way, np.ones(len(gives) + len(nodes), dtype=bool)],
            balances=np.column_stack([balances, -balances.sum(axis=1)]) // grain,
            second_stage=stage,
            can_fail=np.pad(problem._can_fail, (0, len(gives) + len(nodes))) if problem._is_survivable else None,
        )
        useful = instance.ceiling - instance.existing
        self.clipped = np.flatnonzero((instance.ceiling >= stage.most_capacity) & (useful < step_costs.limit))
        """The sites of which a tiny share might call for more capacity than can be counted."""
        beyond = step_costs.step(useful)[1][self.clipped].min(initial=np.inf)
        self.trusted_up_to = min(step_costs.least_doubtful_cost(useful), float(beyond))
        limit = step_costs.step(useful)[0].astype(float)
        self.instance = replace(instance, cost=step_costs.rate(useful), limit=limit, step_costs=step_costs)

    def _outside_sources(self, balances: Ints, moved: Ints) -> tuple[Ints, Floats, Ints]:
        """The node, the price and the amount in each scenario, of each shortfall and then of each supply."""
        shedding, penalty, supply = self._shedding, self._problem._penalty, counted(self._problem._supply, self._scale)
        plants = np.flatnonzero(supply.any(axis=0))
        amounts = np.hstack([np.maximum(-balances[:, shedding], 0), np.minimum(supply[:, plants], moved[:, None])])
        return np.r_[shedding, plants], np.r_[penalty[shedding], np.zeros(len(plants))], amounts.T

    def uncountable_text(self) -> str:
        site = int(self.clipped[0]) - len(self._sales[0])
        shares = self._problem._shares[:, site]
        return (
            f"{self._sales[1].label(site)}: an availability of {shares[shares > 0].min():g} is too small for this "
            f"demand, since a capacity above {_MOST_COUNTED / self._scale:g} cannot be counted; give the amounts in "
            "a larger unit, or the availability as 0"
        )

    def installed(self, solution: DesignSolution) -> Ints:
        parts = np.r_[solution.capacity, () if solution.site_capacity is None else solution.site_capacity]
        return np.pad(counted(parts, self._scale) // self.grain, (0, self.instance.edge_count - len(parts)))

    def purchases(self, installed: Ints) -> tuple[Ints, Ints, float]:
        """The count of each item for these loads on new capacity, the capacity that they make, and their cost."""
        step_costs, counts = self._step_costs, self._step_costs.counts(installed)
        return counts, (counts * step_costs.size).sum(axis=1), step_costs.bill(counts, installed)

    def solution(self, installed: Ints, flows: Ints) -> DesignSolution:
        counts, capacity, cost = self.purchases(installed)
        carried, shed = map(self._amounts, (flows[: self.sold].T, flows[self.instance.stage.is_shortfall].T))
        costs = {"building_cost": cost, "running_cost": self.instance.running_cost(flows)}
        costs = {name: float(f"{value:.13g}") for name, value in costs.items()}
        return solution_of(self._problem, self._amounts(capacity), counts, carried, shed, **costs)

    def _amounts(self, grains: Ints) -> Amounts:
        return uncounted(grains * self.grain, self._scale)


def _grain(problem: Design, *tables: Ints) -> tuple[int, bool]:
    """The unit in which the instance counts, and whether shares of capacities have to be rounded to it."""
    grain = int(np.gcd.reduce([np.gcd.reduce(table, axis=None) for table in tables])) or 1
    finer, rest = divmod(grain, 10 ** share_places(problem.availability))
    return (1, True) if rest or share_places(problem.availability) > PLACES else (finer, False)
