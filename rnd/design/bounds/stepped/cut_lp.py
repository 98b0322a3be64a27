"""The cut model's LP, strengthened round by round, and then its MIP."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rnd.arrays import Floats, Ints
from rnd.design.bounds.rows import Rows
from rnd.design.bounds.stepped.cut_model import CutModel, widened
from rnd.design.bounds.stepped.separation import Separator
from rnd.design.job import Job
from rnd.design.routing import route_all
from rnd.mip.duality import dual_bound
from rnd.mip.model import LinearModel, Request
from rnd.mip.running import proving_gap, solve_model
from rnd.mip.warm import CuttingLp

_PATIENCE = 3  # rounds for which a slack row stays
_ROUNDS_TO_JUDGE = 4
_FEW_PURCHASES = 1500
_SOLUTIONS_CHECKED = 6  # of those that one MIP finds


class CutLp:
    def __init__(self, job: Job, model: CutModel, routed: Ints, *, searching: bool = True) -> None:
        self._job, self._run, self.model = job, job.run, model
        self._base = model.build(routed)
        self._lp = CuttingLp(job.run, self._base)
        self._separator = Separator(job, model, searching=searching)
        self._rows, self._idle = Rows.none(model.width), np.zeros(0, dtype=np.int64)
        self._needed = Rows.none(model.width)  # those that cut off a MIP's solution
        self.values: Floats | None = None
        self.reduced = np.zeros(len(self._base.cost))
        self.bounds: list[float] = []
        """The LP's own, round by round."""

    def add(self, rows: Rows) -> None:
        self._lp.add_rows(widened(rows, self._base), rows.need)
        self._rows, self._idle = (
            Rows.stack([self._rows, rows]),
            np.r_[self._idle, np.zeros(rows.height, dtype=np.int64)],
        )

    def strengthen(self, until: float) -> bool:
        """One round. Returns whether another could gain anything."""
        outcome = self._lp.solve(until)
        if outcome.duals is not None:
            self._certify(outcome.duals)
        if outcome.values is None or not self._run.before(until):
            return outcome.values is not None or not self._run.before(until)
        self.values = outcome.values
        self._drop_idle_rows(outcome.values)
        found = self._separator.violated(outcome.values)
        self.add(found)
        self._run.details["rows"] = self._rows.height
        return found.height > 0

    def strengthen_until_stalled(self, until: float, patience: Callable[[], float]) -> None:
        """Stalled is when some rounds together close less than the share `patience` of the gap."""
        run, fruitless = self._run, 0
        while run.before(until) and fruitless < 3:
            fruitless = 0 if self.strengthen(until) else fruitless + 1
            if len(self.bounds) > _ROUNDS_TO_JUDGE:
                gained = self.bounds[-1] - self.bounds[-1 - _ROUNDS_TO_JUDGE]
                if gained <= patience() * (run.best.value - self.bounds[-1]):
                    return

    @property
    def is_small(self) -> bool:
        return int(np.count_nonzero(~self.hopeless)) <= _FEW_PURCHASES

    def _certify(self, duals: Floats) -> None:
        bound, reduced = dual_bound(self._with(self._base, self._rows), duals)
        self._run.best.offer_bound(bound)
        if bound > max(self.bounds, default=-math.inf):
            self.reduced = reduced
        self.bounds.append(bound)

    def _drop_idle_rows(self, values: Floats) -> None:
        """Only while the bound rises, since else the rounds could go in circles."""
        self._idle = np.where(self._rows.slack(values[: self.model.width]) > 1e-6, self._idle + 1, 0)
        if len(self.bounds) < 2 or self.bounds[-1] > max(self.bounds[:-1]):
            dropped = self._idle >= (_PATIENCE if len(self.bounds) > 1 else 1)
            self._lp.delete_rows(len(self._base.row_lower) + np.flatnonzero(dropped))
            self._rows, self._idle = self._rows.take(np.flatnonzero(~dropped)), self._idle[~dropped]

    @property
    def hopeless(self) -> np.ndarray:
        """The purchases that would lift the LP's bound above the best design."""
        width, best = self.model.purchases.width, self._run.best.value
        return max(self.bounds, default=0) + self.reduced[:width] > best * (1 + 1e-9)

    def solve_whole(self, until: float, routed: Ints, *, threads: int = 1, allowed: np.ndarray | None = None) -> bool:
        """Solves the MIP, with flows for the `routed` scenarios, until its solution fits the others too.

        With `allowed`, only those purchases may be made, and nothing is proved. Returns whether it got to the end.
        """
        job, run, base = self._job, self._run, self.model.build(routed)
        width, is_complete = self.model.purchases.width, len(routed) == job.instance.scenario_count
        while run.before(until):
            start, upper = self.model.point(job.best_flows, routed), base.upper.copy()
            closed = self.hopeless if allowed is None else self.hopeless | ~allowed
            upper[:width][closed & (start[:width] == 0)] = 0
            rows = Rows.stack([self._rows.take(np.flatnonzero(self._idle == 0)), self._needed])
            seen: list[Floats] = []

            def take(values: Floats, seen: list[Floats] = seen) -> None:
                seen.append(np.where(base.integer, np.rint(values), values))
                if is_complete:
                    self._offer(seen[-1])

            outcome = solve_model(
                run,
                self._with(replace(base, upper=upper), rows),
                Request(start=start, threads=threads, gap=proving_gap(run)),
                until=until,
                on_values=take,
                on_bound=run.best.offer_bound if allowed is None else None,
            )
            before = self._needed.height
            for values in () if is_complete else seen[-_SOLUTIONS_CHECKED:]:
                if not np.array_equal(values[:width], start[:width]):
                    self._needed = Rows.stack([self._needed, self._separator.unroutable(values)]).distinct()
                    self._offer(values)
            if self._needed.height == before:
                return outcome.status == "optimal"
        return False

    def _offer(self, values: Floats) -> None:
        self._job.offer(route_all(self._run, self._job.instance, self.model.capacity(values)))

    @staticmethod
    def _with(model: LinearModel, rows: Rows) -> LinearModel:
        return model.with_rows(widened(rows, model), rows.need)
