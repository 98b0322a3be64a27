"""Coolings of a plan under power flow."""

from __future__ import annotations

import math
import threading

import numpy as np

from rnd.base.arrays import Ints
from rnd.design.grid.job import GridJob
from rnd.design.grid.search.planner import Planner

_HOT, _COLD = 0.25, 0.02  # of a typical purchase's price
_MOVES_PER_PURCHASE = 400  # in the first cooling; each later one is twice as long
_SHORT_COOLING = 0.3  # the power by which one that has fewer moves than that starts cooler
_SHARED_FROM = 60  # purchases, from which threads work on one plan
_SEARCH_PER_OFFER, _SEARCH_PER_SCREENING = 12, 3
_RESTARTS = 20  # of a repair that gets stuck


class SharedPlan:
    """Threads add their changes to it. Moves that are far apart seldom clash, and a repair mends those that do."""

    def __init__(self) -> None:
        self.plan: Ints | None = None
        self.lock = threading.Lock()
        self.cooling = (0.0, 0.0, 0.0)
        """When it began, when it ends, and its first temperature."""


class Annealing:
    """One thread's."""

    def __init__(self, job: GridJob, shared: SharedPlan, rng: np.random.Generator) -> None:
        self._job, self._run, self._shared, self._rng = job, job.run, shared, rng
        self._planner = Planner(job.run, job.layout, job.cases, rng)
        self._planner.load_kernel()
        self._screening, self._screened, self._coolings = 0.0, 0.0, 0
        self._seen = job.layout.nothing
        """The shared plan, as this thread last had it."""

    def start_from(self, plan: Ints, until: float = math.inf) -> None:
        """Makes it serve every case, and offers it. More circuits are not always a cure, so it may try fewer."""
        for _ in range(_RESTARTS):
            if self._completed(plan, until) or not self._run.before(until):
                break
            plan = self._rng.binomial(self._planner.plan, self._rng.random())
        self._job.publish()

    def quench(self, until: float) -> None:
        """Drops what the last start does not need."""
        cost = math.inf
        while self._run.before(until) and self._planner.cost < cost:
            cost, moves = (
                self._planner.cost * (1 - 1e-3),
                self._planner.moves + 3 * np.count_nonzero(self._planner.plan),
            )
            while self._run.before(until) and self._planner.moves <= moves:
                self._planner.anneal(0, 0.005)
        self._pass_on(is_due=True)

    def work(self, until: float) -> None:
        run, job = self._run, self._job
        while run.before(end := min(until, self._end) - 0.01):
            if job.best is None:
                self.start_from(job.layout.nothing, end)
            elif self._completed(job.best, end):
                self._cool(end)
            else:
                break
        job.publish()

    @property
    def _end(self) -> float:
        return self._run.horizon - 1.3 * (self._job.offer_time + 2 * self._screening) - 0.05

    def _cool(self, until: float) -> None:
        run, planner, shared = self._run, self._planner, self._shared
        is_shared = np.count_nonzero(planner.plan) >= _SHARED_FROM and run.threads > 1
        cooling = (
            shared.cooling if is_shared and shared.cooling[1] > run.clock else self._next_cooling(until, is_shared)
        )
        with shared.lock:
            if is_shared and shared.cooling[1] <= run.clock:
                shared.plan, shared.cooling = planner.plan, cooling
        began, ends, hot = shared.cooling if is_shared else cooling
        cold, self._seen = min(_COLD * self._typical_price(), hot / 2), planner.plan
        run.patience.allow_cooling(ends)
        while run.before(end := min(ends, until, self._end)):
            if is_shared and not self._merged():
                break
            planner.anneal(hot * (cold / hot) ** ((run.clock - began) / (ends - began)), (end - began) / 30)
            self._pass_on(is_due=False)
        self._pass_on(is_due=True)

    def _merged(self) -> bool:
        """Gives this thread's changes since it saw the shared plan, and takes the others'."""
        shared, own, layout = self._shared, self._planner.plan, self._job.layout
        with shared.lock:
            assert shared.plan is not None
            theirs = np.isin(layout.items.asset, layout.items.asset[shared.plan != self._seen])
            self._seen = shared.plan = np.where(theirs, shared.plan, own)
        return not theirs.any() or self._planner.repair(self._seen) or self._planner.repair(own)

    def _next_cooling(self, until: float, is_shared: bool) -> tuple[float, float, float]:
        run, planner = self._run, self._planner
        began, moves = run.clock, planner.moves
        planner.anneal(0, 0.02)
        pace = (run.clock - began) / max(planner.moves - moves, 1) / (run.threads if is_shared else 1)
        wanted = max(pace * _MOVES_PER_PURCHASE * (np.count_nonzero(planner.plan) + 5), 0.1)
        length, left = wanted * 2 ** min(self._coolings, 6), max(min(until, self._end) - run.clock, 1e-3)
        length, self._coolings = left if 2.5 * length > left else length, self._coolings + 1
        length = min(length, run.patience.length)
        return run.clock, run.clock + length, _HOT * self._typical_price() * min(length / wanted, 1) ** _SHORT_COOLING

    def _typical_price(self) -> float:
        layout, plan = self._job.layout, self._planner.plan
        spend = plan * layout.items.price + (plan > 0) * layout.fixed[layout.items.asset]
        circuits = np.where(layout.is_line[layout.items.asset], plan, plan > 0).sum()
        return (
            float(spend.sum() / circuits) if spend.any() else float(layout.items.price.mean() or 1) if len(plan) else 1
        )

    def _pass_on(self, *, is_due: bool) -> None:
        """Of the best plan lately, if it may be the best of all."""
        job, run, (plan, cost) = self._job, self._run, self._planner.best
        if cost < job.least * (1 - 1e-9):
            if not job.is_screened:
                job.keep(plan, cost)
            elif is_due or run.clock > self._screened + _SEARCH_PER_SCREENING * self._screening:
                self._completed(plan, math.inf)
        if is_due or run.clock > job.offered + _SEARCH_PER_OFFER * job.offer_time:
            job.publish()

    def _completed(self, plan: Ints, until: float) -> bool:
        job, planner, run = self._job, self._planner, self._run
        is_sure = plan is job.best
        planner.add_cases(job.cases)
        while planner.repair(plan, until):
            began, is_sure = run.clock, is_sure and (planner.plan == plan).all()
            if is_sure or not job.is_screened or not (unserved := planner.unserved()):
                if not is_sure:
                    self._screening, self._screened = run.clock - began, run.clock
                job.keep(planner.plan, planner.cost)
                return True
            job.add_cases(unserved)
            planner.add_cases(job.cases)
            plan = planner.plan
        return False
