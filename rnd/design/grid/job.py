"""What the methods under power flow share: the cases that matter, and the best plan."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterable

import numpy as np

from rnd.base.arrays import Ints
from rnd.design.instance.grid import Grid
from rnd.design.instance.priced_translation import PricedTranslation
from rnd.design.instance.scenario_reduction import Case, ScenarioClusters
from rnd.design.problem import Design
from rnd.design.routing.dc_dispatch import DcDispatcher, every_case
from rnd.engine.run import Run
from rnd.errors import VerificationError

_MOST_SEARCHED, _GROUPS, _FIRST_OF_MANY = 32, 12, 4  # scenarios
_MOST_NEW_CASES = 8


class GridJob:
    def __init__(self, problem: Design, run: Run) -> None:
        self.run, self.grid = run, Grid(problem)
        self.is_priced, self.is_searched = bool(self.grid.unit_cost.any() or self.grid.controls.unit_cost.any()), False
        self.cases = self._first_cases(problem)
        """With their weights in the search. Those that a plan has failed join them."""
        self.is_screened = len(self.grid.can_fail) > 0 or len(self.cases) < len(problem.balances)
        self.best: Ints | None = None
        self.least = math.inf
        """The best plan's cost as the search sees it."""
        self.offered = self.offer_time = 0.0
        self._refused: set[bytes] = set()
        self._verified: tuple[Ints | None, float] = (None, math.inf)
        self._lock, self._offering = threading.Lock(), threading.Lock()
        run.best.offer_bound(0)
        if (start := run.best.solution) is not None:
            self.keep(self.grid.plan_of(start), run.best.value)
            self.publish()

    def _first_cases(self, problem: Design) -> dict[Case, float]:
        grid = self.grid
        weights = grid.weights * self.is_priced
        scenarios = np.arange(len(weights))
        if len(weights) > _MOST_SEARCHED and weights.any():
            groups = ScenarioClusters(PricedTranslation(problem).instance, _GROUPS, self.run.rng)
            assert groups.typical.second_stage is not None
            scenarios, weights = groups.chosen, groups.typical.second_stage.weight
        elif len(weights) > _MOST_SEARCHED:
            scenarios = np.argsort(np.minimum(grid.balances, 0).sum(axis=1), kind="stable")[:_FIRST_OF_MANY]
        order = np.argsort(-weights[: len(scenarios)], kind="stable")
        return {Case(int(scenarios[place])): float(weights[place]) for place in order}

    def add_cases(self, cases: Iterable[Case]) -> None:
        with self._lock:
            self.cases = self.cases | {case: 0.0 for case in cases if case not in self.cases}

    def keep(self, plan: Ints, cost: float) -> None:
        """A plan that serves every case. It is verified when it is published."""
        with self._lock:
            if cost < self.least and plan.tobytes() not in self._refused:
                self.best, self.least = plan, cost

    def publish(self) -> None:
        with self._offering:
            plan, cost = self.best, self.least
            if plan is None or plan is self._verified[0]:
                return
            began = self.run.clock
            if self.offer(plan):
                self._verified = (plan, cost)
            else:  # it lay within the search's tolerance, and not within the solver's
                self._refused.add(plan.tobytes())
                self.best, self.least = self._verified
            self.offered, self.offer_time = self.run.clock, self.run.clock - began

    def offer(self, plan: Ints) -> bool:
        """Returns whether it is feasible."""
        grid, dispatches = self.grid, []
        dispatcher = DcDispatcher(self.run, grid, plan)
        for q in range(len(grid.balances)):
            if (dispatch := dispatcher.serve(Case(q))) is None:
                return False
            dispatches.append(dispatch)
        best, solution = self.run.best, grid.solution(plan, dispatches)
        self.run.charge(1e-3 + len(dispatches) * grid.edges * (1e-6 + 2e-7 * len(grid.can_fail)))
        try:
            is_better = best.offer(solution)
        except VerificationError as fault:
            self.run.doubt(f"a plan lay within its tolerances and not within the check's ({fault})")
            return False
        if not is_better and best.solution.angles is None and np.array_equal(grid.plan_of(best.solution), plan):
            best.complete(solution)
        return True

    def try_out(self, plan: Ints) -> None:
        """For a plan that may fail some cases, which then join the others."""
        dispatcher = DcDispatcher(self.run, self.grid, plan)
        failing: list[Case] = []
        for case in every_case(self.grid, plan) if self.is_screened else ():
            if len(failing) < _MOST_NEW_CASES and dispatcher.serve(case) is None:
                failing.append(case)
        self.add_cases(failing)
        before = self.run.best.value
        if not failing and self.offer(plan) and self.run.best.value < before:
            self._verified = (plan, self.run.best.value)
            self.keep(*self._verified)  # type: ignore[arg-type]
