"""The cut model's LP, strengthened round by round, and then its MIP."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design.bounds.cuts.cut_model import CutModel, widened
from rnd.design.bounds.cuts.mir_separation import Separator
from rnd.design.bounds.cuts.rounds import Rounds, RowPool
from rnd.design.bounds.cuts.rows import Rows
from rnd.design.core.job import Job
from rnd.mip.model import LinearModel, Request
from rnd.mip.running import bound_by_model
from rnd.mip.warm import CuttingLp

if TYPE_CHECKING:
    from rnd.mip.pdhg import PdhgLp

_PATIENCE = 3  # rounds for which a slack row stays
_MOST_EXACT_COLUMNS = 20_000
_SLOW_SIMPLEX = 0.8  # work units for one solve
_FEWEST_STEPS, _MOST_STEPS = 160, 1500  # of the first-order method, in one solve
_LAGGING = 0.05  # of the gap, between the values of the primal and the dual point
_MORE_STEPS, _FEWER_STEPS = 1.4, 0.8
_OPEN = 0.45  # under a half, since the LP opens many edges by just that
_LEAST_OPENING = 0.1
_ROUNDS_TO_JUDGE, _MOST_FRUITLESS = 5, 3
_FEW_PURCHASES = 1500
_SOLUTIONS_CHECKED = 6  # of those that one MIP finds


class CutLp:
    """The simplex method solves it while that is quick, and a first-order method from then on.

    Without `compiled` it uses neither that method nor the search for sets, so it never waits for numba.
    """

    def __init__(
        self, job: Job, model: CutModel, routed: Ints, *, compiled: bool = True, separator: type[Separator] = Separator
    ) -> None:
        self._job, self._run, self.model = job, job.run, model
        self._base, self._compiled = model.build(routed), compiled
        self._separator = separator(job, model, searching=compiled)
        self._pool = RowPool(model.width)
        self._needed = Rows.none(model.width)  # those that cut off a MIP's solution
        self._values, self._duals = model.point(job.best_flows, routed), np.zeros(0)
        self._rounds = Rounds(job.run, len(self._base.cost), _ROUNDS_TO_JUDGE)
        self._simplex: CuttingLp | None = None
        self._pdhg: PdhgLp | None = None
        if compiled and len(self._base.cost) > _MOST_EXACT_COLUMNS:
            self._switch_to_pdhg()
        else:
            self._simplex = CuttingLp(job.run, self._base)

    @property
    def _lp(self) -> CuttingLp | PdhgLp:
        lp = self._pdhg or self._simplex
        assert lp is not None
        return lp

    def add(self, rows: Rows) -> None:
        self._lp.add_rows(widened(rows, self._base), rows.need)
        self._pool.add(rows)

    def strengthen(self, until: float, patience: Callable[[], float]) -> None:
        """Adds rows until some rounds together close less than the share `patience` of the gap."""
        run, fruitless = self._run, 0
        while fruitless < _MOST_FRUITLESS and self._solve(until) and run.before(until - self._settling_work):
            found = self._separator.violated(self._values)
            self.add(found)
            fruitless = 0 if found.height else fruitless + 1
            if self._rounds.has_stalled(patience()):
                break
        if self._pdhg is not None:
            self._pdhg.steps = _MOST_STEPS
        self._solve(until)

    @property
    def _settling_work(self) -> float:
        return 0 if self._pdhg is None else _MOST_STEPS * self._pdhg.step_work

    def _solve(self, until: float) -> bool:
        """Returns whether there is a new point."""
        run = self._run
        if not run.before(until):
            return False
        may_switch = self._compiled and self._pdhg is None
        outcome = self._lp.solve(min(until, run.clock + _SLOW_SIMPLEX) if may_switch else until)
        if outcome.duals is not None:
            self._duals = outcome.duals
            bound = self._rounds.certify(self._with(self._base, self._pool.rows), outcome.duals)
        if outcome.values is None or outcome.duals is None:
            if may_switch:
                self._switch_to_pdhg()
            return may_switch and self._solve(until)
        self._values = outcome.values
        if self._pdhg is not None:
            is_lagging = abs(self._base.cost @ outcome.values - bound) > _LAGGING * (run.best.value - bound)
            self._pdhg.steps = int(
                np.clip(self._pdhg.steps * (_MORE_STEPS if is_lagging else _FEWER_STEPS), _FEWEST_STEPS, _MOST_STEPS)
            )
        self._drop_idle_rows()
        run.details["rows"] = self._pool.rows.height
        return True

    def _switch_to_pdhg(self) -> None:
        from rnd.mip import pdhg as first_order

        model, self._simplex = self._with(self._base, self._pool.rows), None
        self._pdhg = first_order.PdhgLp(self._run, model, self._values, self._duals, 2 * _FEWEST_STEPS)

    def _drop_idle_rows(self) -> None:
        first = len(self._base.row_lower)
        self._pool.age(self._values[: self.model.width], self._duals[first:] == 0)
        if self._rounds.is_rising or self._pdhg is not None:
            self._lp.delete_rows(dropped := first + self._pool.drop_idle(_PATIENCE if len(self._rounds) > 1 else 1))
            self._duals = np.delete(self._duals, dropped)

    @property
    def rounded(self) -> Ints:
        """The total capacities of the LP's point, with each edge opened wholly or not at all."""
        existing, level = self.model.instance.existing, self.model.opening(self._values)
        new = (self._separator.capacity(self._values) - existing) / np.clip(level, _LEAST_OPENING, 1)
        return self.model.instance.paid_for(existing + np.rint(new * (level > _OPEN)).astype(np.int64))

    @property
    def surcharge(self) -> Floats:
        """By edge: the least reduced cost of opening it."""
        purchases = self.model.purchases
        reduced = np.where(purchases.column >= 0, purchases.table(self._rounds.reduced[: purchases.width]), np.inf)
        opening, items = reduced[:, : purchases.steps + 1].min(axis=1), reduced[:, purchases.steps + 1 :].min(axis=1)
        return np.nan_to_num(np.where(np.isfinite(opening), opening, items), posinf=0).clip(min=0)

    @property
    def is_small(self) -> bool:
        return int(np.count_nonzero(~self.fixed_to_zero)) <= _FEW_PURCHASES

    @property
    def fixed_to_zero(self) -> np.ndarray:
        """The purchases that would lift the LP's bound above the best design."""
        width, best = self.model.purchases.width, self._run.best.value
        return self._rounds.bound + self._rounds.reduced[:width] > best * (1 + 1e-9)

    def solve_mip(self, until: float, routed: Ints, *, threads: int = 1, only_proving: bool = False) -> None:
        """Solves the MIP, with flows for the `routed` scenarios, until its solution fits the others too."""
        job, run, base = self._job, self._run, self.model.build(routed)
        width, is_complete = self.model.purchases.width, len(routed) == job.instance.scenario_count
        while run.before(until):
            start, upper = self.model.point(job.best_flows, routed), base.upper.copy()
            upper[:width][self.fixed_to_zero & (start[:width] == 0)] = 0
            rows = Rows.stack([self._pool.busy, self._needed])
            seen: list[Floats] = []

            def take(values: Floats, seen: list[Floats] = seen) -> None:
                seen.append(np.where(base.integer, np.rint(values), values))
                if is_complete:
                    self._offer(seen[-1])

            model = self._with(replace(base, upper=upper), rows)
            request = Request(start=start, threads=threads, only_proving=only_proving)
            bound_by_model(run, model, request, until=until, on_values=take)
            before = self._needed.height
            for values in () if is_complete else seen[-_SOLUTIONS_CHECKED:]:
                if not np.array_equal(values[:width], start[:width]):
                    self._needed = Rows.stack([self._needed, self._separator.unroutable(values)]).distinct()
                    self._offer(values)
            if self._needed.height == before:
                return

    def _offer(self, values: Floats) -> None:
        self._job.offer_within(self._separator.capacity(values))

    @staticmethod
    def _with(model: LinearModel, rows: Rows) -> LinearModel:
        return model.with_rows(widened(rows, model), rows.need)
