"""Why each thing in a plan is built, and how much growth the plan can take."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rnd.base.arguments import check_count
from rnd.base.arrays import Floats
from rnd.design.analysis.check.designs import evaluate
from rnd.design.analysis.check.purchases import Bought, edge_purchases, site_purchases
from rnd.design.analysis.diagnosis.binding_members import BindingMembers
from rnd.design.analysis.diagnosis.losses import losses
from rnd.design.analysis.diagnosis.operating import purchases_of
from rnd.design.analysis.diagnosis.power import PowerGrid
from rnd.design.analysis.diagnosis.supplies import with_sites_as_supply
from rnd.design.analysis.diagnosis.trials import counted_capacity, plan_of
from rnd.design.data.amounts import PLACES
from rnd.design.data.demand_sets import Member
from rnd.design.problem import Design, DesignSolution
from rnd.errors import InputError, UndecidedError, VerificationError
from rnd.result import Result


class _Need(NamedTuple):
    edge: int | None
    site: str | None
    spend: float
    scenario: int
    """The position of the scenario that needs it most: by what would be unserved, then running cost, then load."""
    failed: int | None
    """The edge after whose failure it is needed most, if any."""
    loading: float
    """The peak flow with no failure, as a share of what the edge can carry."""
    step: float
    """The size of the smallest module or unit that it gets."""
    unserved: float
    """What could then no longer be delivered, with one such step less."""
    extra_running_cost: float | None
    """What all scenarios would cost more with that step less, or None if unpriced demand would be unserved."""


class Need(_Need):
    """Why an edge, or a site, gets something."""

    member: dict[str, Any] | None = None
    """If the scenario is an uncertainty set, the member that needs it most. It is no member of the tuple."""


class _Headroom(NamedTuple):
    scenario: int
    growth: float
    """The share by which all its balances can: 0.25 is a quarter more. Negative if not all demand can be delivered."""
    runs_out: str | None
    """What runs out: `edge` or `supply`, or None if it can grow without end."""
    edges: tuple[int, ...]
    """The edges that are then full."""


class Headroom(_Headroom):
    """How far one scenario can grow with no failure."""

    member: dict[str, Any] | None = None
    """If it is an uncertainty set, the member that can grow the least. It is no member of the tuple."""


@dataclass(frozen=True)
class Explanation:
    """Why a plan builds what it does, and how much growth it can take.

    Attributes
    ----------
    needs
        For each purchase, the dearest first: its `edge` or `site`, `spend` and peak `loading`; the `scenario`, the
        `failed` edge and the set's `member` that need it most; and, with one `step` less, what is `unserved` and the
        `extra_running_cost`.
    headroom
        For each scenario: its possible `growth`, where 0.25 is a quarter more; what then `runs_out`; the `edges` that
        are full; and the set's `member` that can grow the least.
    """

    needs: tuple[Need, ...]
    headroom: tuple[Headroom, ...]


def explain(problem: Design, result: Result | DesignSolution, *, top: int | None = None) -> Explanation:
    """Says which scenario or failure needs each thing that is built, and how much growth each scenario can take.

    Parameters
    ----------
    problem, result
        A design, and a result for it or a solution.
    top
        Explain only so many purchases, the dearest.

    Examples
    --------
    >>> import rnd
    >>> problem = rnd.Design(rnd.Network([("a", "b")]), None, [{"a": 8, "b": -8}], modules=[(5, 1)])
    >>> found = rnd.design.explain(problem, rnd.solve(problem))
    >>> found.needs[0].loading, found.needs[0].unserved, found.headroom[0].growth
    (0.8, 3.0, 0.25)
    """
    plan = plan_of(problem, result)
    check_count("top", 1 if top is None else top)
    try:
        evaluate(problem, plan)
    except UndecidedError:
        raise
    except VerificationError as fault:
        raise InputError(
            f"result: only a feasible plan can be explained; try it with stress instead: {fault}"
        ) from None
    kind = _TrafficStudy if problem.traffic is not None else _SetStudy if problem._is_uncertain else _Study
    study = kind(problem, plan)
    built = [(bought, at) for bought in study.purchases for at in np.flatnonzero(bought.capacity).tolist()]
    built.sort(key=lambda pair: -pair[0].spend[pair[1]])
    needs = tuple(study.need(*pair) for pair in built[:top])
    return Explanation(needs, tuple(map(study.headroom, range(len(problem.balances)))))


class _Study:
    def __init__(self, problem: Design, plan: DesignSolution) -> None:
        self._problem, self._plan, self._grid = problem, plan, PowerGrid(problem, plan)
        self.purchases = edge_purchases(problem, plan), site_purchases(problem, plan)
        scenarios = range(len(problem.balances))
        runs = [run for q in scenarios if (run := self._grid.cheapest(q)) is not None]
        self._costs = np.array([run.cost for run in runs])
        fullest = list(map(self._grid.most, scenarios))
        self._anyway = np.array([run.missing for run in fullest])
        self._most_loads = [np.abs([run.flows for run in fullest]), np.array([run.outputs for run in fullest])]
        has_flows = plan.flows is not None and (plan.site_output is not None or problem.sites is None)
        flows = plan.flows if has_flows else np.array([run.flows for run in runs])
        outputs = plan.site_output if has_flows and problem.sites else np.array([run.outputs for run in runs])
        self._loads: list[Floats] = [np.abs(flows), outputs]  # type: ignore[arg-type, list-item]

    def need(self, bought: Bought, at: int) -> Need:
        problem, grid, is_site = self._problem, self._grid, bought is self.purchases[1]
        (step, smaller), load = self._one_step_less(bought, at), self._loads[is_site][:, at]
        shares, most_load = problem._shares[:, at] if is_site else 1, self._most_loads[is_site][:, at]
        loading = load / np.maximum((grid.sites if is_site else grid.rating)[at] * shares, 1e-300)
        unserved, extra = np.zeros((2, len(load)))
        with grid.reduced(smaller):
            # With fewer circuits, any flow on a line is shifted to others.
            fits = 0 if not is_site and problem._is_line[at] else (grid.sites if is_site else grid.rating)[at] * shares
            for q in np.flatnonzero(load > fits).tolist() if problem._is_priced else ():
                cheapest = grid.cheapest(q)
                extra[q] = math.inf if cheapest is None else problem._weights[q] * (cheapest.cost - self._costs[q])
            for q in np.flatnonzero(most_load > fits).tolist():
                unserved[q] = max(grid.most(q).missing - self._anyway[q], 0)
            after_failures = list(self._after_failures(smaller))
        extra[unserved > 0] = extra[unserved > 0] if problem._is_priced else math.inf
        q = int(np.lexsort((loading, extra.round(PLACES), unserved.round(PLACES)))[-1])
        worst: tuple[float, int, int | None] = (round(unserved[q], PLACES), q, None)
        worst = max([worst, *after_failures], key=lambda one: one[0])
        return Need(
            edge=None if is_site else at,
            site=problem.sites[at].name if is_site and problem.sites else None,
            spend=float(f"{bought.spend[at]:.12g}"),
            scenario=worst[1],
            failed=worst[2],
            loading=round(float(loading.max()), PLACES),
            step=step,
            unserved=float(worst[0]),
            extra_running_cost=None
            if worst[2] is not None or np.isinf(extra).any()
            else round(float(extra.sum()), PLACES) + 0.0,
        )

    def headroom(self, scenario: int) -> Headroom:
        factor, binding, is_supply = self._grid.growth(scenario)
        cause = None if math.isinf(factor) else "supply" if is_supply or not len(binding) else "edge"
        return Headroom(scenario, round(factor - 1, PLACES) + 0.0, cause, tuple(binding.tolist()) * (cause == "edge"))

    def _one_step_less(self, bought: Bought, at: int) -> tuple[float, DesignSolution]:
        offered = bought.sales.offered
        own = np.flatnonzero((offered.edge == at) & (bought.counts > 0))
        steps = [(float(offered.capacity[i]), int(offered.position[i])) for i in own] + [(1.0, -1)] * bool(
            bought.units[at]
        )
        (size, position), capacity, modules = min(steps), bought.capacity.astype(float), bought.modules
        capacity[at] = round(capacity[at] - size, PLACES)
        if modules is not None and position >= 0:
            modules = (*modules[:at], modules[at] - (np.arange(len(modules[at])) == position), *modules[at + 1 :])
        smaller, prefix = object.__new__(DesignSolution), "site_" * (bought is self.purchases[1])
        vars(smaller).update(vars(self._plan))  # a copy would go through every edge's counts
        vars(smaller).update({f"{prefix}capacity": capacity, f"{prefix}modules": modules})
        return size, smaller

    def _after_failures(self, plan: DesignSolution) -> Iterator[tuple[float, int, int | None]]:
        problem, grid = self._problem, self._grid
        if problem._is_grid and problem.failures:
            for q in range(len(problem.balances)):
                yield from ((round(lost.missing, PLACES), q, edge) for edge, lost in grid.losses(q, problem._can_fail))
        elif problem.failures:
            total, sites, scale = counted_capacity(problem, plan)
            supplied = with_sites_as_supply(problem, sites, scale, may_shed=False)
            for q, edges, added, anyway in losses(supplied, total, scale, problem._can_fail):
                yield (int(added.max()) + anyway) / scale, q, int(edges[added.argmax()])


class _SetStudy(_Study):
    """Looks at the nominal scenarios, and then for members of the sets that are worse."""

    def __init__(self, problem: Design, plan: DesignSolution) -> None:
        super().__init__(problem._nominal, plan)
        self._total, _, self._scale = counted_capacity(problem, plan)
        self._with_sets, self._binding = problem, BindingMembers(problem, self._total, self._scale)

    def need(self, bought: Bought, at: int) -> Need:
        need, scale = super().need(bought, at), self._scale
        less = round(need.step * scale)
        for lack, q, member in sorted(self._binding.with_less(at, less), key=lambda found: found[0])[-1:]:
            if lack / scale >= need.unserved:
                loading = max(round(float(1 - (less - lack) / self._total[at]), PLACES), need.loading)
                need = need._replace(scenario=q, loading=loading, unserved=lack / scale, extra_running_cost=None)
                need.member = self._with_sets._described(q, member, scale)
        return need

    def headroom(self, scenario: int) -> Headroom:
        def headroom_of(member: Member) -> Headroom:
            listed = self._with_sets._with_members([(scenario, member)], self._scale)
            return _Study(listed, purchases_of(self._plan)).headroom(0)._replace(scenario=scenario)

        if scenario not in self._with_sets._uncertain_scenarios:
            return super().headroom(scenario)
        member = self._binding.first_to_outgrow(scenario, lambda member: 1 + headroom_of(member).growth)
        found = headroom_of(member)
        found.member = self._with_sets._described(scenario, member, self._scale)
        return found


class _TrafficStudy(_Study):
    """Asks the same of an LP on paths."""

    def __init__(self, problem: Design, plan: DesignSolution) -> None:
        from rnd.design.analysis.traffic_study import TrafficStudy

        self._problem, self._plan, self._study = problem, plan, TrafficStudy(problem, plan)
        self.purchases = edge_purchases(problem, plan), site_purchases(problem, plan)
        scenarios = range(len(problem.balances))
        runs = [(self._study.carriage(q), self._study.running_cost(), self._study.loads(q)) for q in scenarios]
        self._costs, self._loads = np.array([run[1] for run in runs]), [np.array([run[2] for run in runs])]

    def need(self, bought: Bought, at: int) -> Need:
        problem, study, (step, smaller) = self._problem, self._study, self._one_step_less(bought, at)
        total, load = (smaller.capacity + problem.existing).astype(float), self._loads[0][:, at]
        unserved, extra = np.zeros((2, len(load)))
        for q in np.flatnonzero(load > total[at]).tolist():
            unserved[q] = study.carriage(q, -1, total).missing
            extra[q] = math.inf if unserved[q] else problem._weights[q] * (study.running_cost() - self._costs[q])
        q = int(np.lexsort((load, extra, unserved))[-1])
        cases: list[tuple[float, int, int | None]] = [(unserved[q], q, None)]
        for q in range(len(load) * problem.failures):
            cases += [(lost.missing, q, edge) for edge, lost, _ in study.losses(q, problem._can_fail, total)]
        (missing, q, failed), spend = max(cases, key=lambda case: case[0]), float(f"{bought.spend[at]:.12g}")
        loading = min(round(float(load.max() / study.total[at]), PLACES), 1.0)
        more = None if missing else round(float(extra.sum()), PLACES) + 0.0
        return Need(at, None, spend, q, failed, loading, step, float(missing), more)

    def headroom(self, scenario: int) -> Headroom:
        factor, beyond = self._study.growth(scenario)
        cause = None if math.isinf(factor) else "edge"
        return Headroom(scenario, round(factor - 1, PLACES) + 0.0, cause, tuple(beyond.binding.tolist()))
