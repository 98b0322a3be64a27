"""A problem under power flow, in arrays.

An *asset* is an edge or a site, and sells *items*: its modules and its units. A plan is a count for each item. A *line*
is an edge that obeys Kirchhoff's voltage law. A *control* (a dispatch variable) is whatever the dispatch may set: the
flow on a controllable edge, a site's output, shortfall or supply. A *special branch* is a control that rows of its own
tie to the angles, so the kernels, which know only susceptances, take no grid that has one.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Flags, Floats, Ints, exact_dot
from rnd.design.data.amounts import counted, uncounted
from rnd.design.data.circuits import SpecialBranches
from rnd.design.instance.translation import items_on_sale, shedding_nodes, solution_of
from rnd.design.problem import Design, DesignSolution
from rnd.network import incidence

_ENDLESS = 1e7  # times what a scenario moves


class Items(NamedTuple):
    asset: Ints
    position: Ints
    """The item's position among its asset's modules, or −1 for its units."""
    size: Floats
    price: Floats
    susceptance: Floats
    span: Floats
    """The angle at which a circuit is full."""


class Controls(NamedTuple):
    source: Ints
    target: Ints
    """Both ends are nodes, or the number of nodes for the outside."""
    asset: Ints
    """The asset whose capacity limits it, or −1."""
    two_way: Flags
    unit_cost: Floats
    amount: Floats
    """In each scenario, its share of the asset's capacity or, if it has none, its largest value."""


class Dispatch(NamedTuple):
    flows: Floats
    """Each edge's flow, which is 0 on all but the lines."""
    controls: Floats
    angles: Floats
    cost: float


class Grid:
    """The arrays, in units that make typical amounts and reactances about 1. Sums of amounts stay exact."""

    def __init__(self, problem: Design) -> None:
        network, sellers = problem.network, (problem._edge_sales, problem._site_sales)
        self.problem, self.nodes, self.edges = problem, network.node_count, network.edge_count
        self.tail, self.head, self.weights = network.tail, network.head, problem._weights
        size, price = items_on_sale(problem._scale, *sellers)
        existing = np.concatenate([counted(sales.existing, problem._scale) for sales in sellers]).astype(float)
        balances = counted(problem.balances, problem._scale)
        self._grain = _power_of_two(np.abs(balances).max(axis=0, initial=0))
        self.unit = self._grain / problem._scale
        self.balances, self.existing = balances / self._grain, existing / self._grain
        self.must_run = counted(problem._must_run, problem._scale) / self._grain
        self.moved = float(np.abs(self.balances).sum(axis=1).max(initial=0)) or 1.0
        self.moved += float(self.must_run.sum()) * bool(problem.failures)
        self.constant = problem._must_run_cost * float(self.weights.sum())
        limit = np.concatenate([sales.limit for sales in sellers])
        self.limit = np.where(np.isinf(limit), np.inf, counted(limit, problem._scale) / self._grain)
        self.fixed = np.concatenate([sales.fixed for sales in sellers])
        self.is_line = np.pad(problem._is_line, (0, len(sellers[1])))
        self.is_line[problem._special.edge] = False
        self.unit_cost = sellers[0].flow_cost * self.unit
        self._set_circuits(size / self._grain, price)
        self.controls = self._controls()
        self.can_fail = np.flatnonzero(problem._can_fail & (self.tail != self.head))
        self.outages = problem._outages
        self.incidence = network.incidence()
        self.injection = sp.csr_array(-incidence(self.nodes + 1, self.controls.source, self.controls.target)[:-1])
        """What each control gives to each node."""

    def _set_circuits(self, size: Floats, price: Floats) -> None:
        problem, offered = self.problem, self.problem._listed_modules
        own, reactance = np.full(self.edges, np.inf), np.full(size.shape, np.inf)
        if problem.reactance is not None:
            is_plain = self.is_line[: self.edges] & (problem.existing > 0) & (problem.reactance > 0)
            own = np.where(is_plain, problem.reactance, np.inf)
        reactance[offered.edge, offered.position] = offered.reactance
        asset, slot = np.nonzero((size > 0) & (size <= self.limit[:, None]))
        edges, ohms, *angles = problem._special
        self._ohms = _power_of_two(np.r_[own, reactance[asset, slot], np.abs(ohms)])
        self.special = SpecialBranches(edges, ohms / self._ohms, *(one / (self.unit * self._ohms) for one in angles))
        own, reactance, sizes = own / self._ohms, reactance[asset, slot] / self._ohms, size[asset, slot]
        self.susceptance = 1 / own
        self.span = np.where(np.isfinite(own), np.maximum(self.existing[: self.edges], 1e-300) * own, np.inf)
        self._slots, position = size.shape[1], np.where(slot == size.shape[1] - 1, -1, slot)
        self.items = Items(asset, position, sizes, price[asset, slot], 1 / reactance, sizes * reactance)

    def _controls(self) -> Controls:
        problem, outside, count = self.problem, self.nodes, len(self.balances)
        has = (self.existing > 0) | (np.bincount(self.items.asset, minlength=len(self.existing)) > 0)
        links = np.flatnonzero((has & ~self.is_line)[: self.edges] & (self.tail != self.head))
        working = np.ones((count, len(links)))
        for q, out in enumerate(problem.outages or ()):
            working[q, np.isin(links, out)] = 0
        penalty, supply, self._shedding = problem._penalty, problem._supply, shedding_nodes(problem)
        plants, sites, gives = np.flatnonzero(supply.any(axis=0)), problem._site_nodes, problem._site_signs > 0
        others = np.r_[self._shedding, plants]
        unit_costs = np.r_[problem._site_sales.flow_cost, penalty[self._shedding], np.zeros(len(plants))] * self.unit
        most = np.minimum(supply[:, plants] / self.unit, _ENDLESS * self.moved)
        return Controls(
            source=np.r_[self.tail[links], np.where(gives, outside, sites), np.full_like(others, outside)],
            target=np.r_[self.head[links], np.where(gives, sites, outside), others],
            asset=np.r_[links, self.edges + np.arange(len(sites)), np.full_like(others, -1)],
            two_way=np.pad(problem._two_way[links], (0, len(unit_costs))),
            unit_cost=np.r_[self.unit_cost[links], unit_costs],
            amount=np.hstack([working, problem._shares, np.maximum(-self.balances[:, self._shedding], 0), most]),
        )

    def special_rows(self) -> tuple[sp.csr_array, sp.csr_array]:
        """The terms of the controls and of the angles in the special branches' laws, and then in their limits."""
        special, count = self.special, len(self.special.edge)
        control = np.flatnonzero(np.isin(self.controls.asset, special.edge))
        flows = sp.csr_array((-special.reactance, (np.arange(count), control)), (2 * count, len(self.controls.asset)))
        return flows, sp.csr_array(self.incidence[:, np.tile(special.edge, 2)].T)

    def special_bounds(self, out: Sequence[int]) -> tuple[Floats, Floats]:
        """The bounds of those rows when some edges are out."""
        special = self.special
        free = np.tile(np.where(np.isin(special.edge, out), np.inf, 0), 2)
        return np.r_[special.shift, special.angle_min] - free, np.r_[special.shift, special.angle_max] + free

    @property
    def nothing(self) -> Ints:
        return np.zeros(len(self.items.asset), dtype=np.int64)

    def installed(self, plan: Ints) -> Floats:
        return np.bincount(self.items.asset, plan * self.items.size, len(self.existing)).astype(float)

    def building_cost(self, plan: Ints) -> float:
        return exact_dot(np.r_[self.items.price, self.fixed], np.r_[plan, self.installed(plan) > 0])

    def circuits(self, plan: Ints) -> tuple[Floats, Floats]:
        """Each edge's susceptance and rating under a plan, which are 0 on all but the lines."""
        items, span = self.items, self.span.copy()
        built = np.flatnonzero((plan > 0) & self.is_line[items.asset])
        np.minimum.at(span, items.asset[built], items.span[built])
        added = np.bincount(items.asset[built], (plan * items.susceptance)[built], self.edges)
        return (total := self.susceptance + added), total * np.where(total > 0, span, 0)

    def plan_of(self, solution: DesignSolution) -> Ints:
        items, plan = self.items, self.nothing
        lists = [*(solution.modules or [()] * self.edges), *(solution.site_modules or ())]
        for item in np.flatnonzero((items.position >= 0) & (items.asset < len(lists))).tolist():
            own = lists[items.asset[item]]
            plan[item] = own[items.position[item]] if len(own) else 0
        capacity = np.r_[solution.capacity, () if solution.site_capacity is None else solution.site_capacity]
        rest = np.pad(capacity, (0, len(self.existing) - len(capacity))) / self.unit - self.installed(plan)
        return np.where(items.position < 0, np.rint(rest[items.asset] / items.size), plan).astype(np.int64)

    def solution(self, plan: Ints, dispatches: list[Dispatch]) -> DesignSolution:
        problem, items, asset = self.problem, self.items, self.controls.asset
        capacity = uncounted(np.rint(self.installed(plan) * self._grain).astype(np.int64), problem._scale)
        counts = np.zeros((len(capacity), self._slots), dtype=np.int64)
        counts[items.asset, items.position] = plan
        flows, values, angles, costs = map(np.array, zip(*dispatches, strict=True))
        carried = np.pad(flows, ((0, 0), (0, len(capacity) - self.edges)))
        carried[:, asset[asset >= 0]] = values[:, asset >= 0]
        carried = np.hstack([_tidy(part * self.unit) for part in np.split(carried, [self.edges], axis=1)])
        shed, rest = values[:, asset < 0][:, : len(self._shedding)], {"angles": angles * (self.unit * self._ohms)}
        if problem._is_priced:
            rest["building_cost"] = float(f"{self.building_cost(plan):.13g}")
            rest["running_cost"] = float(f"{self.weights @ costs + self.constant:.11g}")
        return solution_of(problem, capacity, counts, carried, _tidy(shed * self.unit), **rest)


def _power_of_two(values: Floats | Ints) -> float:
    """The power of two that is nearest to the median."""
    values = values[np.isfinite(values) & (values > 0)]
    return 2.0 ** round(math.log2(np.median(values))) if len(values) else 1.0


def _tidy(amounts: Floats) -> Floats:
    """The amounts without a solver's noise."""
    return amounts.round(12 - math.ceil(math.log10(np.abs(amounts).max(initial=1)))) + 0.0
