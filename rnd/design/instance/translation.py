"""The translation from a user's problem to an instance in integers, and from flows on that back to the user's terms."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rnd.base.arrays import Floats, Ints, exact_dot
from rnd.design.data.amounts import Amounts, counted, largest_demand, uncounted
from rnd.design.data.sales import Sales
from rnd.design.instance.instance import Instance
from rnd.design.instance.step_costs import StepCosts
from rnd.design.problem import Design, DesignSolution


class Translation:
    """The instance counts in grains: the largest amount of which all the problem's are multiples."""

    def __init__(self, problem: Design, further: Ints | None = None, most_moved: int = 0) -> None:
        """Translates. For scenarios that it does not list, give `further` counted amounts and the most they move."""
        self._problem, self._scale, self.grain = problem, problem._scale, 1
        ends = problem.network.tail, problem.network.head
        edges = (*ends, problem.cost, problem.existing, problem.limit, ~problem._two_way)
        can_fail = problem._can_fail if problem._is_survivable else None
        self.instance = Instance(*edges, problem.balances, can_fail=can_fail)
        self.is_identity = problem._is_papers_model and further is None
        self._step_costs: StepCosts | None = None
        self.trusted_up_to = math.inf
        """The value up to which a bound for the instance holds for the problem."""
        if not self.is_identity:
            self._count_in_grains([] if further is None else [further], most_moved)

    def _count_in_grains(self, further: list[Ints], most_moved: int) -> None:
        problem, scale = self._problem, self._scale
        balances, (size, price) = counted(problem.balances, scale), items_on_sale(scale, problem._edge_sales)
        taken = -balances.sum(axis=1)
        largest = max(int(largest_demand(balances)), most_moved)
        existing = np.minimum(counted(problem.existing, scale), largest)
        supply = None
        if problem.supply is not None and taken.any():
            supply = np.minimum(counted(problem.supply, scale), taken[:, None])
        amounts = (balances, size, existing, *further, *([] if supply is None else [supply]))
        self.grain = grain = int(np.gcd.reduce([np.gcd.reduce(table, axis=None) for table in amounts])) or 1
        limit = np.where(np.isinf(problem.limit), np.inf, counted(problem.limit, scale) // grain)
        fixed = problem._edge_sales.fixed
        self._step_costs = step_costs = StepCosts.of(size // grain, price, fixed, limit, largest // grain)
        self.trusted_up_to = step_costs.least_doubtful_cost((largest - existing) // grain)
        self.instance = instance = replace(
            self.instance,
            cost=step_costs.price.sum(axis=1),
            existing=existing // grain,
            limit=step_costs.limit,
            balances=balances // grain,
            supply=None if supply is None else supply // grain,
            most_moved=most_moved // grain,
        )
        if not step_costs.is_linear:
            # Staircases reach no further than this, and a window's flows could else go round a cycle past it.
            useful = instance.ceiling - instance.existing
            limit = step_costs.step(useful)[0].astype(float)
            self.instance = replace(instance, cost=step_costs.rate(useful), limit=limit, step_costs=step_costs)

    def in_grains(self, amounts: Amounts) -> Ints:
        return amounts if self._step_costs is None else counted(amounts, self._scale) // self.grain

    def cost(self, installed: Ints) -> float:
        """The exact cost of the solution that installs these loads."""
        if self._step_costs is None:
            return exact_dot(self.instance.cost, installed)
        return self._step_costs.bill(self._step_costs.counts(installed), installed)

    def solution(self, installed: Ints, flows: Ints) -> DesignSolution:
        """The solution that installs these loads, given flows with a row for each of the problem's scenarios."""
        if self._step_costs is None:
            return DesignSolution(installed, flows)
        counts = self._step_costs.counts(installed)
        capacity = (counts * self._step_costs.size).sum(axis=1)
        offered = np.bincount(self._problem._listed_modules.edge, minlength=len(counts))
        modules = [row[:length] for row, length in zip(counts, offered.tolist(), strict=True)]
        capacity, flows = (uncounted(grains * self.grain, self._scale) for grains in (capacity, flows))
        return DesignSolution(capacity, flows, modules)


def items_on_sale(scale: int, *sellers: Sales, idle: int = 0) -> tuple[Ints, Floats]:
    """Counted sizes and prices, edge by item: the modules, and then the units. Where there is none, the size is 0.

    The sellers' rows follow one another, and then come so many `idle` ones.
    """
    width = max(int(sales.offered.position.max(initial=-1)) for sales in sellers) + 2
    shape, first = (sum(map(len, sellers)) + idle, width), 0
    size, price = np.zeros(shape, dtype=np.int64), np.zeros(shape)
    for sales in sellers:
        modules, sells_units = sales.offered, np.flatnonzero(np.isfinite(sales.cost))
        size[first + modules.edge, modules.position] = counted(modules.capacity, scale)
        price[first + modules.edge, modules.position] = modules.cost
        size[first + sells_units, -1], price[first + sells_units, -1] = scale, sales.cost[sells_units]
        first += len(sales)
    return size, price


def shedding_nodes(problem: Design) -> Ints:
    """The nodes with demand that has a price."""
    return np.flatnonzero(np.isfinite(problem._penalty) & (problem.balances.min(axis=0, initial=0) < 0))


def solution_of(
    problem: Design, capacity: Amounts, counts: Ints, carried: Amounts, shed: Amounts, **rest: Any
) -> DesignSolution:
    """A solution from arrays in which the sites follow the edges. `shed` has a column for each shedding node."""
    edges, sites = slice(count := problem.network.edge_count), slice(count, count + len(problem._site_sales))
    modules, site_modules = (
        [row[: len(own)] for row, own in zip(counts[part], offers, strict=True)] if offers else None
        for offers, part in ((problem.modules, edges), (problem._site_sales.modules, sites))
    )
    if problem.sites is not None:
        rest |= {"site_capacity": capacity[sites], "site_modules": site_modules, "site_output": carried[:, sites]}
    if problem.shortfall_cost is not None:
        rest["shortfall"] = np.zeros(problem.balances.shape, dtype=shed.dtype)
        rest["shortfall"][:, shedding_nodes(problem)] = shed
    return DesignSolution(capacity[edges], carried[:, edges], modules, **rest)
