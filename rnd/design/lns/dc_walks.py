"""Ruin and recreate under DC power flow: on the entire grid, or in windows of a large plan."""

import math
import threading

import numpy as np

from rnd.base.arrays import Ints
from rnd.design import work
from rnd.design.kernels.dc.dc_search import DcSearch, load_kernel
from rnd.design.kernels.dc.kron_window import KronWindow
from rnd.design.lns.walk import Cooling, Schedule, Setting, Walk
from rnd.design.recourse.base import Candidate
from rnd.design.recourse.power_flow import PowerFlow
from rnd.design.state import State

_HOT = 0.7  # of a typical purchase's price
_COLD = 0.02
_FIRST_MOVES = work.Linear(2000, 400)  # by purchase, in the first cooling
_MIN_COOLING = 0.1
_MAX_ENTIRE_NODES = 160
_MAX_ENTIRE_PURCHASES = 110  # with more of both, a cooling of the entire grid takes too long
_WINDOW_NODES = (40, 80)
_WINDOW_GROWTH = 0.15  # the power of the effort by which windows grow
_WINDOW_WORK = 0.03
_WINDOW_STEPS = 8  # in temperature
_WINDOW_HOT = 0.6
_WINDOW_FALL = 0.07
_EFFORT_AFTER = (1.04, 0.9)  # factors, for a window that gained nothing and for one that gained
_FULL_EFFORT = 10
_MAX_EFFORT = 100
_MIN_SHARE = 0.1  # of the visits, both for windows and for the entire grid
_MEMORY = 0.95  # of their gains
_CLEARLY_BETTER = 0.03  # for a plan from elsewhere to replace the shared one


class DcWalk(Walk):
    """Sells a few circuits that lie together, and buys until every active case is served again."""

    search_per_offer = 3.0  # until a plan is screened, the search may drift among those that fail

    @staticmethod
    def supports(state: State) -> bool:
        return _suits_kernel(state) and not _needs_windows(state)

    @staticmethod
    def load(state: State, *, wait: bool) -> bool:
        recourse = state.recourse
        assert isinstance(recourse, PowerFlow)
        recourse.has_kernel = recourse.has_kernel or load_kernel(state.run, wait=wait)
        return recourse.has_kernel

    def __init__(self, state: State, setting: Setting) -> None:
        assert isinstance(state.recourse, PowerFlow)
        self._state, self._run, self.grid = state, state.run, state.recourse.grid
        self.search = search = DcSearch(state.run, self.grid, state.cases.weights, setting.rng)
        self.is_served = search.serve_active(setting.plan.purchases, setting.end)
        self._offered = setting.plan.purchases
        # Its own running costs are those of the active cases.
        is_unchanged = np.array_equal(search.plan, self._offered)
        self.offset = setting.plan.cost - search.cost if is_unchanged else self.grid.constant
        began, price = state.run.clock, self.typical_price()
        if self.is_served:
            search.anneal(0, work.CLOCK_INTERVAL)
        pace = (state.run.clock - began) / max(search.moves, 1)
        length = max(pace * _FIRST_MOVES(int(np.count_nonzero(search.plan))), _MIN_COOLING)
        self.schedule = Schedule(_HOT * price, _COLD * price, length, length)

    def advance(self, cooling: Cooling, until: float, rng: np.random.Generator, threads: int) -> bool:
        search = self.search
        if self.is_served and search.add_cases(self._state.cases.weights):
            self.is_served = search.repair(search.best[0], until)
        if self.is_served:
            search.anneal(cooling.temperature(self._run.clock), cooling.call_work)
        return self.is_served

    def improvement(self) -> Candidate | None:
        plan, cost = self.search.best
        if cost + self.offset >= self._state.best_cost * (1 - 1e-9) or np.array_equal(plan, self._offered):
            return None
        self._offered = plan
        return Candidate(plan, is_feasible=self._state.cases.are_complete)

    def typical_price(self) -> float:
        grid, plan = self.grid, self.search.plan
        spend = plan * grid.items.price + (plan > 0) * grid.fixed[grid.items.asset]
        if spend.any():
            return float(spend.sum() / np.where(grid.is_line[grid.items.asset], plan, plan > 0).sum())
        return float(grid.items.price.max(initial=0)) or 1.0


class DcWindowWalk(Walk):
    """Gives each window a short cooling of its own, and merges the threads' changes into one plan.

    Changes that are far apart seldom clash, and a repair mends those that do.
    """

    search_per_offer = DcWalk.search_per_offer
    load = staticmethod(DcWalk.load)

    @staticmethod
    def supports(state: State) -> bool:
        return _suits_kernel(state) and _needs_windows(state)

    @staticmethod
    def is_shared(state: State) -> bool:
        return True

    def __init__(self, state: State, setting: Setting) -> None:
        self._state, self._setting, self.schedule = state, setting, Schedule(1.0, 1.0, math.inf)
        self._plan, self._lock, self._of_thread = setting.plan.purchases, threading.Lock(), threading.local()

    def advance(self, cooling: Cooling, until: float, rng: np.random.Generator, threads: int) -> bool:
        if not hasattr(self._of_thread, "worker"):
            self._of_thread.worker = _Worker(self._state, self._setting._replace(rng=rng))
        worker: _Worker = self._of_thread.worker
        if not (worker.is_served and self._merge(worker) and worker.visit(until)):
            return False
        is_outdone = self._state.best_cost < (worker.search.cost + worker.offset) * (1 - _CLEARLY_BETTER)
        return _needs_windows(self._state) and not is_outdone

    def improvement(self) -> Candidate | None:
        worker: _Worker | None = getattr(self._of_thread, "worker", None)
        return None if worker is None else worker.improvement()

    def _merge(self, worker: "_Worker") -> bool:
        """Gives the worker's changes since it last saw the shared plan, and takes the others'."""
        search, asset = worker.search, worker.grid.items.asset
        with self._lock:
            own, theirs = search.plan, np.isin(asset, asset[self._plan != worker.seen])
            worker.seen = self._plan = np.where(theirs, self._plan, own)
        is_stale = search.add_cases(self._state.cases.weights) or theirs.any()
        return not is_stale or search.repair(worker.seen) or search.repair(own)


class _Worker(DcWalk):
    """One thread's copy of the shared plan. Its windows grow longer and hotter as gains become rare."""

    def __init__(self, state: State, setting: Setting) -> None:
        super().__init__(state, setting)
        self.seen, self._rng, self._effort = setting.plan.purchases, setting.rng, 1.0
        self._gained, self._spent = np.zeros(2), np.full(2, 1e-9)  # lately: on the entire grid, and in windows

    def visit(self, until: float) -> bool:
        rates = self._gained / self._spent + 1e-300
        in_window = int(self._rng.random() < np.clip(rates[1] / rates.sum(), _MIN_SHARE, 1 - _MIN_SHARE))
        began, cost = self._run.clock, self.search.cost
        is_served = (self._in_a_window if in_window else self._on_the_entire_grid)(until)
        self._gained[in_window] = _MEMORY * self._gained[in_window] + max(cost - self.search.cost, 0)
        self._spent[in_window] = _MEMORY * self._spent[in_window] + self._run.clock - began
        return is_served

    def _on_the_entire_grid(self, until: float) -> bool:
        """Makes cold moves on the entire grid, which are slow but can shift generation from afar."""
        end = min(self._run.clock + _WINDOW_WORK * (1 + self._effort), until)
        while self._run.before(end):
            self.search.anneal(_COLD * self.typical_price(), _WINDOW_WORK)
        return self.search.repair(self.search.plan)

    def _in_a_window(self, until: float) -> bool:
        search, size = self.search, int(self._rng.uniform(*_WINDOW_NODES) * self._effort**_WINDOW_GROWTH)
        window, before, cost = KronWindow(self._run, self.grid, search, size, self._rng), search.plan, search.cost
        found = window.on_entire_grid(self._cooled(window, until))
        is_served = (found == before).all() or self._is_no_worse(found, cost, window.edges) or search.repair(before)
        self._effort = float(np.clip(self._effort * _EFFORT_AFTER[search.cost < cost], 1, _MAX_EFFORT))
        return bool(is_served)

    def _cooled(self, window: KronWindow, until: float) -> Ints:
        hot = _WINDOW_HOT * self.typical_price() * min(self._effort / _FULL_EFFORT, 1) ** 0.3
        if not window.search.repair(window.start, until):
            return window.start
        for elapsed in np.arange(_WINDOW_STEPS) / _WINDOW_STEPS:
            if self._run.before(until):
                window.search.anneal(hot * _WINDOW_FALL**elapsed, _WINDOW_WORK * self._effort / _WINDOW_STEPS)
        return window.search.best[0]

    def _is_no_worse(self, plan: Ints, cost: float, edges: Ints) -> bool:
        """Whether a window's plan stays within the cost, once it has what the entire grid lacks."""
        search, cases = self.search, self._state.cases
        while search.repair(plan, most=cost) and search.cost <= cost:
            if not (unserved := search.unserved(edges)):
                return True
            cases.add(unserved)
            search.add_cases(cases.weights)
            plan = search.plan
        return False


def _suits_kernel(state: State) -> bool:
    return isinstance(state.recourse, PowerFlow) and not len(state.recourse.grid.special.edge)


def _needs_windows(state: State) -> bool:
    assert isinstance(state.recourse, PowerFlow)
    purchases = 0 if state.best is None else np.count_nonzero(state.best.purchases)
    return bool(state.recourse.grid.nodes > _MAX_ENTIRE_NODES and purchases >= _MAX_ENTIRE_PURCHASES)
