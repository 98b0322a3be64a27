"""Coolings of a plan under power flow."""

from __future__ import annotations

import math
import threading

import numpy as np

from rnd.base.arrays import Ints
from rnd.design import work
from rnd.design.grid.job import GridJob
from rnd.design.kernels.dc.dc_search import DcSearch
from rnd.design.kernels.dc.kron_window import KronWindow
from rnd.design.lns.cooling import FEWEST_CALLS, Cooling

_HOT, _COLD = 0.7, 0.02  # of a typical purchase's price
_LEAST_FALL = 0.5  # of the temperature in a cooling
_MOVES_PER_PURCHASE, _SPARE_PURCHASES = 400, 5  # in the first cooling; each later one is twice as long
_SHORTEST_COOLING, _MOST_DOUBLINGS, _LAST_COOLING = 0.1, 6, 2.5  # the last takes up to so many times its length
_CLOSING_MARGIN, _CLOSING_WORK = 1.3, 0.05  # on the time for the last offer
_SHORT_COOLING = 0.3  # the power by which one that has fewer moves than that starts cooler
_WINDOWS_FROM, _WINDOW, _GROWTH = 160, (40, 80), 0.15  # nodes; and the power of the effort by which they grow
_WINDOW_WORK, _STEPS, _WINDOW_HOT, _WINDOW_COLD = 0.03, 8, 0.6, 0.07
_EASIER, _HARDER, _FULL_EFFORT, _MOST_EFFORT = 0.9, 1.04, 10, 100
_LEAST_SHARE, _MEMORY = 0.1, 0.95
_MANY_PURCHASES = 110  # from which a cooling of the whole takes too long
_CLEARLY = 0.03  # better, for a plan from elsewhere to replace the shared one
_SEARCH_PER_OFFER, _SEARCH_PER_SCREENING = 12, 3
_RESTARTS = 20  # of a repair that gets stuck


class SharedPlan:
    """Threads add their changes to it. Moves that are far apart seldom clash, and a repair mends those that do."""

    def __init__(self) -> None:
        self.plan: Ints | None = None
        self.lock = threading.Lock()
        self.cost = math.inf


class Annealing:
    """One thread's."""

    def __init__(self, job: GridJob, shared: SharedPlan, rng: np.random.Generator) -> None:
        self._job, self._run, self._shared, self._rng = job, job.run, shared, rng
        self._search = DcSearch(job.run, job.grid, job.cases, rng)
        self._search.load_kernel()
        self._screening, self._screened, self._coolings = 0.0, 0.0, 0
        self._effort, self._gained, self._spent = 1.0, np.zeros(2), np.full(2, 1e-9)
        """Of a window; and lately, on the whole and in windows."""
        self._seen = job.grid.nothing
        """The shared plan, as this thread last had it."""

    def start_from(self, plan: Ints, until: float = math.inf) -> None:
        """Makes it serve every case, and offers it. More circuits are not always a cure, so it may try fewer."""
        for _ in range(_RESTARTS):
            if self._completed(plan, until) or not self._run.before(until):
                break
            plan = self._rng.binomial(self._search.plan, self._rng.random())
        self._job.publish()

    def work(self, until: float) -> None:
        run, job = self._run, self._job
        while run.before(end := min(until, self._end) - work.CLOCK_INTERVAL / 2):
            if job.best is None or not self._completed(job.best, end):
                self.start_from(job.grid.nothing, end)
            elif job.grid.nodes > _WINDOWS_FROM and np.count_nonzero(job.best) >= _MANY_PURCHASES:
                self._search_windows(end)
            else:
                self._cool(end)
        job.publish()

    @property
    def _end(self) -> float:
        return self._run.horizon - _CLOSING_MARGIN * (self._job.offer_time + 2 * self._screening) - _CLOSING_WORK

    def _cool(self, until: float) -> None:
        run, search = self._run, self._search
        began, moves = run.clock, search.moves
        search.anneal(0, work.CLOCK_INTERVAL)
        pace = (run.clock - began) / max(search.moves - moves, 1)
        wanted = max(pace * _MOVES_PER_PURCHASE * (np.count_nonzero(search.plan) + _SPARE_PURCHASES), _SHORTEST_COOLING)
        length = wanted * 2 ** min(self._coolings, _MOST_DOUBLINGS)
        left, self._coolings = max(min(until, self._end) - run.clock, 1e-3), self._coolings + 1
        length = min(left if _LAST_COOLING * length > left else length, run.patience.length)
        hot, began = _HOT * min(length / wanted, 1) ** _SHORT_COOLING, run.clock
        run.patience.allow_cooling(began + length)
        first = self._typical_price() * hot
        cooling = Cooling(began, began + length, first, first * min(_COLD / hot, _LEAST_FALL))
        for temperature in cooling.temperatures(run, until):
            if not run.before(self._end):
                break
            search.anneal(temperature, length / FEWEST_CALLS)
            self._pass_on(is_due=False)
        self._pass_on(is_due=True)

    def _search_windows(self, until: float) -> None:
        """A short cooling in each. They start mild, and grow longer and hotter as gains become rare."""
        run, search, shared = self._run, self._search, self._shared
        with shared.lock:
            if shared.plan is None or self._job.least < shared.cost * (1 - _CLEARLY):
                shared.plan, shared.cost = search.plan, search.cost
        self._seen = search.plan
        run.patience.allow_cooling(run.clock)
        while run.before(min(until, self._end)) and self._job.least >= shared.cost * (1 - _CLEARLY):
            if np.count_nonzero(search.plan) < _MANY_PURCHASES or not self._merged():
                break
            rates = self._gained / self._spent + 1e-300
            in_window = int(self._rng.random() < np.clip(rates[1] / rates.sum(), _LEAST_SHARE, 1 - _LEAST_SHARE))
            began, cost = run.clock, search.cost
            if not (self._in_a_window if in_window else self._on_the_whole)(min(until, self._end)):
                break
            self._gained[in_window] = _MEMORY * self._gained[in_window] + max(cost - search.cost, 0)
            self._spent[in_window] = _MEMORY * self._spent[in_window] + run.clock - began
            self._pass_on(is_due=False)
        self._pass_on(is_due=True)

    def _on_the_whole(self, until: float) -> bool:
        """These moves are slow, but can shift generation from afar."""
        search, end = self._search, min(self._run.clock + _WINDOW_WORK * (1 + self._effort), until)
        while self._run.before(end):
            search.anneal(_COLD * self._typical_price(), _WINDOW_WORK)
        return search.repair(search.plan)

    def _in_a_window(self, until: float) -> bool:
        search, size = self._search, int(self._rng.uniform(*_WINDOW) * self._effort**_GROWTH)
        window, before, cost = KronWindow(self._run, self._job.grid, search, size, self._rng), search.plan, search.cost
        found = window.within_whole(self._cooled(window, until))
        is_served = (found == before).all() or self._is_no_worse(found, cost, window.edges) or search.repair(before)
        self._effort = float(np.clip(self._effort * (_EASIER if search.cost < cost else _HARDER), 1, _MOST_EFFORT))
        return bool(is_served)

    def _cooled(self, window: KronWindow, until: float) -> Ints:
        search, hot = (
            window.search,
            _WINDOW_HOT * self._typical_price() * min(self._effort / _FULL_EFFORT, 1) ** _SHORT_COOLING,
        )
        if not search.repair(window.start, until):
            return window.start
        for step in range(_STEPS):
            if self._run.before(until):
                search.anneal(hot * _WINDOW_COLD ** (step / _STEPS), _WINDOW_WORK * self._effort / _STEPS)
        return search.best[0]

    def _is_no_worse(self, plan: Ints, cost: float, edges: Ints) -> bool:
        """Once it has got what the whole grid lacks."""
        job, search = self._job, self._search
        while search.repair(plan, most=cost) and search.cost <= cost:
            if not (unserved := search.unserved(edges)):
                return True
            job.add_cases(unserved)
            search.add_cases(job.cases)
            plan = search.plan
        return False

    def _merged(self) -> bool:
        """Gives this thread's changes since it saw the shared plan, and takes the others'."""
        shared, search, items = self._shared, self._search, self._job.grid.items
        with shared.lock:
            assert shared.plan is not None
            own, theirs = search.plan, np.isin(items.asset, items.asset[shared.plan != self._seen])
            self._seen = shared.plan = np.where(theirs, shared.plan, own)
        is_stale = search.add_cases(self._job.cases) or theirs.any()
        is_served = not is_stale or search.repair(self._seen) or search.repair(own)
        shared.cost = search.cost
        return is_served

    def _typical_price(self) -> float:
        grid, plan = self._job.grid, self._search.plan
        spend = plan * grid.items.price + (plan > 0) * grid.fixed[grid.items.asset]
        circuits = np.where(grid.is_line[grid.items.asset], plan, plan > 0).sum()
        return float(spend.sum() / circuits) if spend.any() else float(grid.items.price.mean() or 1) if len(plan) else 1

    def _pass_on(self, *, is_due: bool) -> None:
        """Of the best plan lately, if it may be the best of all."""
        job, run, (plan, cost) = self._job, self._run, self._search.best
        if cost < job.least * (1 - 1e-9):
            if not job.is_screened:
                job.keep(plan, cost)
            elif is_due or run.clock > self._screened + _SEARCH_PER_SCREENING * self._screening:
                self._completed(plan, math.inf)
        if is_due or run.clock > job.offered + _SEARCH_PER_OFFER * job.offer_time:
            job.publish()

    def _completed(self, plan: Ints, until: float) -> bool:
        job, search, run = self._job, self._search, self._run
        is_sure = plan is job.best
        search.add_cases(job.cases)
        while search.repair(plan, until):
            began, is_sure = run.clock, is_sure and (search.plan == plan).all()
            if is_sure or not job.is_screened or not (unserved := search.unserved()):
                if not is_sure:
                    self._screening, self._screened = run.clock - began, run.clock
                job.keep(search.plan, search.cost)
                return True
            job.add_cases(unserved)
            search.add_cases(job.cases)
            plan = search.plan
        return False
