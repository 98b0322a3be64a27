"""The second stage under DC power flow, in which flows obey Kirchhoff's voltage law."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from rnd.base.arrays import Flags, Ints
from rnd.design import work
from rnd.design.cases import ActiveCases, Case
from rnd.design.instance.grid import Dispatch, Grid
from rnd.design.instance.priced_translation import PricedTranslation
from rnd.design.models.disjunctive import Disjunctive
from rnd.design.problem import Design, DesignSolution
from rnd.design.recourse.base import Candidate, Master, Plan, Recourse
from rnd.design.routing.dc_dispatch import DcDispatcher, every_case, repaired
from rnd.design.scenario_reduction import MAX_UNCLUSTERED, ScenarioClusters
from rnd.engine.run import Run
from rnd.mip.running import search_model

if TYPE_CHECKING:
    from rnd.design.kernels.dc.dc_search import DcSearch

_CLUSTERS = 12
_FIRST_OF_MANY = 4  # scenarios that are active at first, where they cost nothing to run
_MAX_NEW_CASES = 8  # from one plan
_INFEASIBLE = (
    "no plan within the limits obeys power flow: whatever is built, some line is overloaded. "
    "Offer more circuits, or give shortfall a price"
)


class PowerFlow(Recourse):
    """Dispatch under DC power flow. Purchases are a count for each item, and more can make a plan infeasible."""

    def __init__(self, run: Run, problem: Design) -> None:
        self.grid = grid = Grid(problem)
        super().__init__(run, ActiveCases(len(grid.balances), len(grid.can_fail) > 0), grid.nodes)
        self.size = 2 * len(grid.items.asset) * len(grid.balances)
        self.has_kernel = False
        """Whether the compiled repair is loaded. Until it is, LPs do that work."""
        self._weights = grid.weights * bool(grid.unit_cost.any() or grid.controls.unit_cost.any())
        self._of_thread = threading.local()
        self.cases.add(dict(sorted(self._first_cases().items(), key=lambda pair: -pair[1])))

    def initial_designs(self) -> Iterator[Candidate]:
        self.run.best.offer_bound(self.grid.constant)
        if (start := self.run.best.solution) is not None:
            yield Candidate(self.grid.plan_of(start), is_feasible=True)

    def empty(self) -> Candidate:
        return Candidate(self.grid.nothing)

    def repair(self, candidate: Candidate, until: float) -> Plan | None:
        counts = candidate.purchases if candidate.is_feasible else self._repaired(candidate.purchases, until)
        if counts is None:
            return None
        if not self._weights.any():
            return Plan(self.grid.building_cost(counts) + self.grid.constant, counts)
        if (dispatches := self._dispatches(counts)) is None:
            return None
        running = float(self._weights @ [dispatch.cost for dispatch in dispatches]) + self.grid.constant
        return Plan(self.grid.building_cost(counts) + running, counts, dispatches)

    def solution(self, plan: Plan) -> DesignSolution | None:
        """The plan with its flows, or None if it lay within the kernel's tolerance and not within the LP's."""
        dispatches = plan.flows or self._dispatches(plan.purchases)
        self.run.charge(work.grid_offer(self.grid.edges, len(self._weights), len(self.grid.can_fail)))
        return None if dispatches is None else self.grid.solution(plan.purchases, dispatches)

    @property
    def weighted_cases(self) -> dict[Case, float]:
        """The scenarios that cost something to run."""
        return {Case(q): weight for q, weight in enumerate(self._weights.tolist()) if weight}

    def disjunctive(self, cases: Iterable[Case] | None = None, lawless: Flags | bool = False) -> Disjunctive:
        """The model on the weighted cases and some others, by default the active ones."""
        stated = dict.fromkeys(self.cases.weights if cases is None else cases, 0.0) | self.weighted_cases
        return Disjunctive(self.grid, stated, self.run.best.value, lawless=lawless)

    def master(self, best: Plan | None, until: float, *, strong: bool) -> Master:
        return self.master_of(self.disjunctive(), best, until)

    def master_of(self, stated: Disjunctive, best: Plan | None, until: float) -> Master:
        start = None if best is None else search_model(self.run, stated.held_to(best.purchases), until=until).values
        return Master(stated.model, start, stated.plan, stated.is_complete, _INFEASIBLE)

    def violated(self, purchases: Ints) -> list[Case]:
        if self.cases.are_complete:
            return []
        dispatcher = DcDispatcher(self.run, self.grid, purchases)
        failing = (case for case in every_case(self.grid, purchases) if dispatcher.serve(case) is None)
        return list(islice(failing, _MAX_NEW_CASES))

    def _first_cases(self) -> dict[Case, float]:
        grid, weights = self.grid, self._weights
        if len(weights) <= MAX_UNCLUSTERED:
            return {Case(q): weight for q, weight in enumerate(weights.tolist())}
        if weights.any():
            return ScenarioClusters(PricedTranslation(grid.problem).instance, _CLUSTERS, self.run.rng).representatives
        largest = np.argsort(np.minimum(grid.balances, 0).sum(axis=1), kind="stable")[:_FIRST_OF_MANY]
        return dict.fromkeys(map(Case, largest.tolist()), 0.0)

    def _repaired(self, counts: Ints, until: float) -> Ints | None:
        if self.has_kernel and (search := self._own_search()).serve_all(counts, self.cases, until):
            return search.plan
        found = repaired(self.run, self.grid, counts, until)
        if found is None or not (violated := self.violated(found)):
            return found
        self.cases.add(violated)
        return None

    def _own_search(self) -> DcSearch:
        from rnd.design.kernels.dc.dc_search import DcSearch

        if not hasattr(self._of_thread, "search"):
            self._of_thread.search = DcSearch(self.run, self.grid, self.cases.weights, self.run.rng.spawn(1)[0])
        search: DcSearch = self._of_thread.search
        return search

    def _dispatches(self, counts: Ints) -> list[Dispatch] | None:
        dispatcher, dispatches = DcDispatcher(self.run, self.grid, counts), []
        for q in range(len(self._weights)):
            if (dispatch := dispatcher.serve(Case(q))) is None:
                return None
            dispatches.append(dispatch)
        return dispatches
