"""What a plan can deliver, by LPs that obey any DC power flow. For checks and reports, and no method."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Flags, Floats, Ints
from rnd.base.checkpoints import checkpoint
from rnd.design.analysis.check.purchases import edge_purchases, site_purchases
from rnd.design.analysis.diagnosis.outage_factors import OutageFactors
from rnd.design.problem import Design, DesignSolution
from rnd.errors import VerificationError
from rnd.graphs.components import component_roots
from rnd.mip import highs_backend
from rnd.mip.model import LinearModel, ModelBuilder

TOLERANCE = 1e-6
"""The share by which a capacity may be exceeded."""
_OPTIONS = {"primal_feasibility_tolerance": 1e-9, "simplex_dual_edge_weight_strategy": 1}  # Devex needs no set-up
_NOISE = 1e-9  # of what a scenario moves
_CALM = 1e-5  # the cost of using the upper half of a rating, where unserved demand costs 1
_ENDLESS = 1e6  # times the demand
_VISIBLE = 1e8  # the dearest price in a first LP, over the least
_RISE = 1e3  # of that, from one LP to the next
_MOST_BASES = 200
_REMEMBERED = 12  # dispatches, with which a failure is tried before it gets an LP


class Delivery(NamedTuple):
    missing: float
    flows: Floats
    unserved: Floats
    """What each node lacks, which is negative where it cannot give what it must."""
    binding: Ints
    """The edges whose ratings keep more from being delivered."""
    cost: float
    dearest: float
    """The highest price that it pays."""
    shed: Floats
    """Each node's demand with a price that is not served."""
    outputs: Floats
    """Each site's output."""
    angles: Floats


class PowerGrid:
    """A plan's circuits, with an LP that keeps its basis from one question to the next."""

    def __init__(self, problem: Design, plan: DesignSolution) -> None:
        self.problem, network = problem, problem.network
        (self.susceptance, self.rating), self.sites = corridors(problem, plan), _site_totals(problem, plan)
        self.ends = network.incidence().astype(float)
        self.gives = sp.csr_array(
            (problem._site_signs.astype(float), (problem._site_nodes, np.arange(len(self.sites)))),
            (network.node_count, len(self.sites)),
        )
        self._edges = np.flatnonzero((self.rating > 0) & (network.tail != network.head))
        amounts = np.abs(problem.balances[problem.balances != 0])
        self._unit = float(np.median(amounts)) if len(amounts) else 1.0
        self._lines = self._edges[self.susceptance[self._edges] > 0]
        self._usual = float(np.median(self.susceptance[self._lines])) if len(self._lines) else 1.0
        self.special_scale = np.where(problem._special.reactance, np.abs(problem._special.reactance), 1 / self._usual)
        """The angle that stands for a unit of flow on each special branch."""
        self._upper = self._cost = np.full(1, np.nan)
        self._bases: dict[tuple[int, str], Any] = {}

    @contextmanager
    def reduced(self, plan: DesignSolution) -> Iterator[None]:
        """Acts for a while as a plan that has nothing more than this one, so that the LP and its bases still serve."""
        before, bases = (self.susceptance, self.rating, self.sites), dict(self._bases)
        self._become(*corridors(self.problem, plan), _site_totals(self.problem, plan))
        yield
        self._become(*before)
        self._bases = bases

    def _become(self, susceptance: Floats, rating: Floats, sites: Floats) -> None:
        (model, highs), network = self._lp, self.problem.network
        for place in np.flatnonzero(susceptance[self._lines] != self.susceptance[self._lines]).tolist():
            edge, row, first = self._lines[place], network.node_count + place, model.columns("angle").start
            for node, sign in ((network.tail[edge], -1), (network.head[edge], 1)) if susceptance[edge] else ():
                highs.changeCoeff(row, first + int(node), sign * susceptance[edge] / self._usual)
        self.susceptance, self.rating, self.sites = susceptance, rating, sites

    def noise(self, scenario: int) -> float:
        return _NOISE * max(float(np.abs(self.problem.balances[scenario]).sum()), self._unit)

    def most(self, scenario: int, failed: int = -1, *, may_shed: bool = False) -> Delivery:
        """The most that can be delivered. With `may_shed`, demand that has a price is not missed."""
        found = self._solve(scenario, failed, "most", may_shed, 1)
        assert found is not None
        if 0 < found.missing < 1e3 * TOLERANCE * float(self.rating.max(initial=0)):
            within = self._solve(scenario, failed, "most", may_shed, 1 + TOLERANCE)
            return within if within is not None and not within.missing else found
        return found

    def cheapest(self, scenario: int, failed: int = -1) -> Delivery | None:
        return next(filter(None, (self._cheapest(scenario, failed, room) for room in (1, 1 + TOLERANCE))), None)

    def _cheapest(self, scenario: int, failed: int, room: float) -> Delivery | None:
        """The cheapest delivery. One LP cannot see prices that are far apart, so it is right if it pays none it cut."""
        ceiling = _VISIBLE * self._prices[self._prices > 0].min(initial=np.inf)
        while (found := self._solve(scenario, failed, "cheapest", True, room, ceiling=ceiling)) is not None:
            if found.dearest <= ceiling:
                break
            ceiling *= _RISE
        return found

    @cached_property
    def _prices(self) -> Floats:
        """The prices of the LP's variables, up to the angles."""
        prices, count = self.problem._running_prices, self.problem.network.edge_count
        return np.r_[np.tile(prices[self._edges], 4), prices[count:], np.zeros(self.problem.network.node_count)]

    def growth(self, scenario: int) -> tuple[float, Ints, bool]:
        """The largest factor on the demand that fits, the edges that then bind, and whether the supply does."""
        problem, (model, highs) = self.problem, self._lp
        balance = problem.balances[scenario] - problem._must_run
        nodes = np.flatnonzero(balance).astype(np.int32)
        self._solve(scenario, -1, "in full", False, 1)
        highs.addCol(-1e3, -1, _ENDLESS, len(nodes), nodes, -balance[nodes] / self._unit)
        values = highs_backend.resolved(highs).values
        binding = self._binding(model, highs, self._working(scenario, -1)[self._edges], 1e-9)
        highs.deleteCols(1, np.array([len(model.cost)], dtype=np.int32))
        factor = 0 if values is None else math.inf if values[-1] >= _ENDLESS * (1 - 1e-9) else 1 + float(values[-1])
        supply = (problem._shares[scenario] * self.sites)[problem._site_signs > 0].sum() + problem._must_run.sum()
        supply += problem._supply[scenario].sum()
        return factor, binding, bool(balance.sum() < 0 and -balance.sum() * factor >= supply * (1 - 1e-7))

    def _binding(self, model: LinearModel, highs: Any, works: Flags, least: float) -> Ints:
        reduced = model.part(np.array(highs.getSolution().col_dual), "flow").reshape(4, -1) < -least
        two_way = self.problem._two_way[self._edges]
        return self._edges[works & (reduced[:2].any(axis=0) | (reduced[2:].any(axis=0) & two_way))]

    def losses(self, scenario: int, can_fail: Flags) -> Iterator[tuple[int, Delivery]]:
        """The failures that leave more unserved than is anyway. One needs no LP if a known dispatch survives it."""
        problem, intact = self.problem, self.most(scenario)
        working = self._working(scenario, -1)
        factors, noise = OutageFactors(problem, self.ends, self.susceptance, working), self.noise(scenario)
        room = self.rating * working * (1 + TOLERANCE) + noise
        known = deque([intact.flows, self._calm(scenario, -1).flows][: 1 + (not intact.missing)], _REMEMBERED)
        for edge in np.flatnonzero(can_fail & working & (self.rating > 0)).tolist():
            checkpoint()
            if factors.is_survived(edge, reversed(known), room, noise):
                continue
            found = self._calm(scenario, edge)
            if found.missing > intact.missing + 100 * noise:
                yield edge, found
            else:
                known.append(factors.with_every_line(found.flows))

    def _calm(self, scenario: int, failed: int) -> Delivery:
        found = self._solve(scenario, failed, "calm", False, 1)
        return found if found is not None and not found.missing else self.most(scenario, failed)

    def _working(self, scenario: int, failed: int) -> Flags:
        works = np.append(self.rating > 0, False)
        works[[*self.problem._outages[scenario], failed]] = False
        return works[:-1]

    @cached_property
    def _lp(self) -> tuple[LinearModel, Any]:
        """The LP, in which an edge's flow has four parts: up to half its rating and above that, in each direction."""
        edges, nodes, builder = self._edges, self.problem.network.node_count, ModelBuilder()
        parts = sp.hstack([sp.eye_array(len(edges)) * sign for sign in (1, 1, -1, -1)], format="csr")
        for name, count in (("flow", parts.shape[1]), ("output", len(self.sites)), ("short", nodes), ("spilt", nodes)):
            builder.variables(name, count)
        tied, network = np.r_[self._lines, self.problem._special.edge], self.problem.network
        widest = np.where(component_roots(nodes, network.tail[tied], network.head[tied]), 0, np.inf)
        builder.variables("angle", nodes, lower=-widest, upper=widest)  # each island has a reference bus
        own, lines = sp.eye_array(nodes), np.isin(edges, self._lines)
        builder.equations(np.zeros(nodes), flow=self.ends[:, edges] @ parts, output=-self.gives, short=-own, spilt=own)
        relative = self.susceptance[self._lines] / self._usual
        pulled = sp.diags_array(relative) @ self.ends[:, edges[lines]].T
        builder.equations(np.zeros(len(relative)), flow=parts[np.flatnonzero(lines)], angle=-pulled)
        special = self.problem._special
        across = sp.diags_array(1 / (self.special_scale * self._usual)) @ self.ends[:, special.edge].T
        carried = sp.diags_array(np.sign(special.reactance)) @ parts[np.searchsorted(edges, special.edge)]
        builder.rows(flow=-carried, angle=across)
        builder.rows(angle=across)
        return (model := builder.build()), highs_backend.load(model, _OPTIONS)

    def _solve(
        self, scenario: int, failed: int, aim: str, may_shed: bool, room: float, ceiling: float = np.inf
    ) -> Delivery | None:
        checkpoint()
        problem, edges, unit, (model, highs) = self.problem, self._edges, self._unit, self._lp
        works, balance = (working := self._working(scenario, failed))[edges], problem.balances[scenario]
        half = self.rating[edges] * works * room / 2
        back, takes = half * problem._two_way[edges], np.maximum(-balance, 0)
        is_priced = np.isfinite(problem._penalty) & may_shed
        prices, seen = self._prices, np.minimum(self._prices, ceiling)
        cost, short, spilt = seen * (1e6 / (seen.max(initial=0) or 1)), takes * is_priced, 0 * takes
        if aim == "in full":
            cost = 0 * cost
        elif aim != "cheapest":
            calm = np.tile(np.r_[0 * half, np.full(len(half), _CALM * (aim == "calm"))], 2)
            cost = 1e3 * np.r_[calm, 0 * self.sites, ~is_priced, np.ones(len(takes))]
            short, spilt = takes, np.maximum(balance, 0)
        upper = np.r_[half, half, back, back, problem._shares[scenario] * self.sites, short, spilt] / unit
        columns, free = np.arange(len(upper), dtype=np.int32), np.where(working[self._lines], 0, np.inf)
        moved, repriced = columns[upper != self._upper], columns[cost != self._cost]
        highs.changeColsBounds(len(moved), moved, np.zeros(len(moved)), upper[moved])
        highs.changeColsCost(len(repriced), repriced, cost[repriced])
        self._upper, self._cost = upper, cost
        most = balance + problem._supply[scenario]
        special, least = problem._special, balance - problem._must_run * (failed >= 0)
        loose, scale = np.tile(np.where(working[special.edge], 0, np.inf), 2), np.tile(self.special_scale, 2) * unit
        least = np.r_[least / unit, -free, np.r_[special.shift, special.angle_min] / scale - loose]
        most = np.r_[most / unit, free, np.r_[special.shift, special.angle_max] / scale + loose]
        highs.changeRowsBounds(len(least), np.arange(len(least), dtype=np.int32), least, most)
        if failed < 0 and (scenario, aim) in self._bases:
            highs.setBasis(self._bases[scenario, aim])
        if (values := highs_backend.resolved(highs).values) is None:
            return None if aim in ("cheapest", "in full") else self._blackout(takes, working)
        if failed < 0 and len(self._bases) < _MOST_BASES and (scenario, aim) not in self._bases:
            self._bases[scenario, aim] = highs.getBasis()
        values, flows = values * unit, np.zeros(len(self.rating))
        flows[edges] = np.array([1, 1, -1, -1]) @ model.part(values, "flow").reshape(4, -1)
        short, spilt = model.part(values, "short") * ~is_priced, model.part(values, "spilt")
        missing = max(float(short.sum()), float(spilt.sum()))
        missing *= missing > self.noise(scenario)
        binding = self._binding(model, highs, works, 1e-3) if missing else edges[:0]
        unserved = short if short.sum() > self.noise(scenario) else -spilt
        priced = np.r_[values[: len(prices) - 2 * len(takes)], model.part(values, "short") * is_priced, 0 * takes]
        priced *= priced > 1e-4 * self.noise(scenario)  # a penalty would magnify what rounding leaves
        return Delivery(
            missing,
            flows,
            unserved,
            binding,
            float(prices @ priced),
            float(prices[priced > 0].max(initial=0)),
            model.part(values, "short") * is_priced,
            model.part(values, "output"),
            model.part(values, "angle") / self._usual,
        )

    def _blackout(self, takes: Floats, working: Flags) -> Delivery:
        """The outcome if phase shifts or angle limits overload a line whatever is dispatched."""
        special = self.problem._special
        forcing = special.edge[(special.shift != 0) | (special.angle_min > 0) | (special.angle_max < 0)]
        if not working[forcing].any():
            raise VerificationError("the solver failed on the power flow; are the reactances very far apart?")
        missing, none = float(takes.sum()) or self._unit, np.zeros(len(takes))
        return Delivery(missing, 0 * self.rating, takes, forcing[working[forcing]], 0, 0, none, 0 * self.sites, none)


def _site_totals(problem: Design, plan: DesignSolution) -> Floats:
    return site_purchases(problem, plan).capacity + problem._site_sales.existing


def corridors(problem: Design, plan: DesignSolution) -> tuple[Floats, Floats]:
    """Each edge's susceptance, or 0 if it is special, and its rating, which the first circuit to fill sets."""
    offered, counts, edges = problem._listed_modules, edge_purchases(problem, plan).counts, problem.network.edge_count
    is_plain = problem._is_line & ~np.isin(np.arange(edges), problem._special.edge)
    own = np.full(edges, np.inf) if problem.reactance is None else problem.reactance
    own = np.where(is_plain & (own > 0), own, np.inf)
    edge, times = np.r_[np.arange(edges), offered.edge], np.r_[problem.existing > 0, counts]
    size, reactance = np.r_[problem.existing, offered.capacity], np.r_[own, offered.reactance]
    built, fills_at = (times > 0) & np.isfinite(reactance), np.full(edges, np.inf)
    np.minimum.at(fills_at, edge[built], size[built] * reactance[built])
    susceptance = np.bincount(edge, times / reactance, edges).astype(float) * is_plain
    rating = susceptance * np.where(susceptance > 0, fills_at, 0)
    return susceptance, np.where(is_plain, rating, problem.existing + plan.capacity)
