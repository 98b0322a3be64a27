"""A plan's flows by linear programming, and a first plan that needs no compiled code."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, Ints
from rnd.design.cases import Case
from rnd.design.instance.grid import Dispatch, Grid
from rnd.engine.run import Run
from rnd.graphs.components import component_roots
from rnd.mip import highs_backend
from rnd.mip.model import ModelBuilder

_NEARLY_MOST = 0.5  # of the largest purchase that an LP asks for: all such are made at once
_NOISE = 1e-7
_ROUNDING = 1e-13  # of what a scenario moves
_DEAREST = 2.0**20  # cost that the solver is given, whose tolerance is 1e-7
_HIGHEST_CAP = 2.0**20  # times the mean price that a dispatch pays
_CAP = 2.0**16


class DcDispatcher:
    """A plan's dispatch LP. With `may_buy` it seeks the cheapest extra capacity, as if that were controllable."""

    def __init__(self, run: Run, grid: Grid, plan: Ints, *, may_buy: bool = False) -> None:
        self._run, self._grid, controls = run, grid, grid.controls
        susceptance, rating = grid.circuits(plan)
        self._lines = lines = np.flatnonzero(susceptance)
        self._rating, self._total = rating[lines], np.r_[grid.existing + grid.installed(plan), 1][controls.asset]
        self._offers, rate = _offers(grid, plan) if may_buy else (lines[:0], rating[:0])
        unit_costs = np.r_[grid.unit_cost[lines], controls.unit_cost] * (not may_buy)
        self._price = np.tile(np.r_[unit_costs, rate], 2)
        self._dearest = self._cap = float(self._price.max(initial=0)) or 1.0
        ends = grid.incidence[:, lines]
        gives = sp.hstack([-ends, grid.injection, _extra_ways(grid)[:, grid.items.asset[self._offers]]])
        builder, width = ModelBuilder(), gives.shape[1]
        builder.variables("ahead", width, cost=np.r_[unit_costs, rate] * (_DEAREST / self._cap))
        builder.variables("back", width, cost=np.r_[unit_costs, rate] * (_DEAREST / self._cap))
        tied = np.r_[lines, grid.special.edge]  # with no reference angle, rounding can make the LP look unbounded
        widest = np.where(component_roots(grid.nodes, grid.tail[tied], grid.head[tied]), 0, np.inf)
        builder.variables("angle", grid.nodes, lower=-widest, upper=widest)
        builder.equations(np.zeros(grid.nodes), ahead=-gives, back=gives)
        own = sp.eye_array(len(lines), width)
        builder.equations(
            np.zeros(len(lines)), ahead=own, back=-own, angle=-sp.diags_array(susceptance[lines]) @ ends.T
        )
        set_to, across = grid.special_rows()
        set_to = set_to @ sp.eye_array(len(controls.asset), width, k=len(lines))
        builder.rows(ahead=set_to, back=-set_to, angle=across)
        self._model = builder.build()
        self._highs = highs_backend.load(self._model, {"primal_feasibility_tolerance": 1e-8})

    def serve(self, case: Case) -> Dispatch | None:
        if (values := self._solve(case)) is None:
            return None
        grid, model, count = self._grid, self._model, len(self._lines)
        net, flows = model.part(values, "ahead") - model.part(values, "back"), np.zeros(grid.edges)
        flows[self._lines], controls = net[:count], net[count:]
        cost = float(grid.unit_cost @ np.abs(flows) + grid.controls.unit_cost @ np.abs(controls))
        return Dispatch(flows, controls, model.part(values, "angle"), cost)

    def wanted(self, case: Case) -> tuple[Ints, Floats] | None:
        """The items that the LP would buy for a case, and how much of each, or None if that cannot help."""
        if (values := self._solve(case)) is None:
            return None
        both_ways = self._model.part(values, "ahead") + self._model.part(values, "back")
        extra = both_ways[len(self._total) + len(self._lines) :]
        return self._offers[extra > _NOISE], extra[extra > _NOISE]

    def _solve(self, case: Case) -> Floats | None:
        grid, controls, highs = self._grid, self._grid.controls, self._highs
        out = [*grid.outages[case.scenario], *[case.failed] * (case.failed >= 0)]
        works, assets = ~np.isin(self._lines, out), grid.items.asset[self._offers]
        most = controls.amount[case.scenario] * self._total * ~np.isin(controls.asset, out)
        is_useful = ~np.isin(assets, out)
        two_way = grid.is_line[assets] | np.isin(assets, controls.asset[controls.two_way])
        is_useful &= ~np.isin(assets, controls.asset[controls.amount[case.scenario] == 0])
        ahead = np.r_[self._rating * works, most, np.where(is_useful, np.inf, 0)]
        upper = np.r_[ahead, np.where(np.r_[works, controls.two_way, two_way], ahead, 0)]
        highs.changeColsBounds(len(upper), np.arange(len(upper), dtype=np.int32), np.zeros(len(upper)), upper)
        balance, slack = grid.balances[case.scenario], np.where(works, 0, np.inf)
        least, most = grid.special_bounds(out)
        least, most = np.r_[balance - grid.must_run * (case.failed >= 0), -slack, least], np.r_[balance, slack, most]
        highs.changeRowsBounds(len(least), np.arange(len(least), dtype=np.int32), least, most)
        return self._cheapest()

    def _cheapest(self) -> Floats | None:
        """Solves under ever lower caps on the prices, since beside a penalty of 10^12 the solver sees no other."""
        price, cap, best, least = self._price, self._dearest, None, np.inf
        cheapest = price[price > 0].min(initial=cap)
        while (values := self._solve_capped(cap)) is not None and (cost := price @ values[: len(price)]) <= least:
            best, least, mean = values, cost, max(cost / self._grid.moved, cheapest)
            if not cost or cap <= _HIGHEST_CAP * mean:
                break
            cap = _CAP * mean
        return best

    def _solve_capped(self, cap: float) -> Floats | None:
        run, count = self._run, len(self._price)
        run.check_time()
        if cap != self._cap:
            self._cap, cost = cap, np.minimum(self._price / cap, 1) * _DEAREST
            self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), cost)
        outcome = highs_backend.resolved(self._highs)
        run.solvers_used["highs"] = None
        run.charge(5e-4 + (20 + outcome.iterations) * (1e-5 + 5e-9 * self._model.matrix.nnz))
        if (values := outcome.values) is not None:
            values[:count][values[:count] < _ROUNDING * self._grid.moved] = 0  # which a penalty would magnify
        return values


def every_case(grid: Grid, plan: Ints, edges: Ints | None = None) -> Iterator[Case]:
    """Yields every case, or just some edges' failures. Failures of what is not there are left out."""
    can_fail = grid.can_fail[(grid.existing + grid.installed(plan))[grid.can_fail] > 0]
    failing = np.r_[-1, can_fail] if edges is None else np.intersect1d(can_fail, edges)
    return (Case(q, failed) for failed in failing.tolist() for q in range(len(grid.balances)))


def repaired(run: Run, grid: Grid, plan: Ints, until: float) -> Ints | None:
    """Buys what each case's LP asks for, until a round buys nothing. Returns None if it gets stuck."""
    plan, items, before = plan.copy(), grid.items, None
    while before is None or (before != plan).any():
        before, dispatcher = plan.copy(), DcDispatcher(run, grid, plan, may_buy=True)
        for case in every_case(grid, plan):
            while (wanted := dispatcher.wanted(case)) is not None and len(wanted[0]) and run.clock < until:
                chosen, amounts = (part[wanted[1] >= _NEARLY_MOST * wanted[1].max()] for part in wanted)
                room = (grid.limit - grid.installed(plan))[items.asset[chosen]] / items.size[chosen]
                plan[chosen] += np.clip(amounts // items.size[chosen], 1, np.floor(room)).astype(np.int64)
                dispatcher = DcDispatcher(run, grid, plan, may_buy=True)
            if wanted is None or run.clock >= until:
                return None
    return plan


def _offers(grid: Grid, plan: Ints) -> tuple[Ints, Floats]:
    """The cheapest item of each asset that can grow, and its price by the amount."""
    items, installed = grid.items, grid.installed(plan)
    rate = (items.price + (grid.fixed * (installed == 0))[items.asset]) / np.minimum(items.size, grid.moved)
    fitting = np.flatnonzero(items.size <= (grid.limit - installed)[items.asset])
    fitting = fitting[np.argsort(rate[fitting], kind="stable")]
    best = fitting[np.unique(items.asset[fitting], return_index=True)[1]]
    return best, rate[best] + 1e-4 * (rate.max(initial=0) or 1)


def _extra_ways(grid: Grid) -> sp.csc_array:
    """What a controllable flow through each asset gives to each node."""
    return sp.csc_array(sp.hstack([-grid.incidence, grid.injection[:, grid.controls.asset >= grid.edges]]))
