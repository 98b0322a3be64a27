"""Ruin and recreate on a survivable design, which keeps a detour for each contingency in place of a flow."""

import math

import numpy as np

from rnd.base.arrays import Ints
from rnd.design import work
from rnd.design.cases import restricted
from rnd.design.kernels.survivable.detour_search import DetourSearch
from rnd.design.lns.walk import Cooling, Schedule, Setting, Walk
from rnd.design.recourse.base import Candidate
from rnd.design.recourse.survivable import Survivable
from rnd.design.state import State

_HOT = 0.25  # of a typical purchase
_COLD = 0.02
_FIRST_COOLING = work.Linear(0.05, 0.01)  # by bought edge
_AMPLE_COOLING = 0.1  # work for each bought edge
_LIFETIME = 1.0  # work units, after which the flows have drifted and are made short again


class DetourWalk(Walk):
    """Serves every contingency of the active scenarios after every move."""

    @staticmethod
    def supports(state: State) -> bool:
        """Holds unless there is shortfall, which the kernel's paths would take for free."""
        return isinstance(state.recourse, Survivable) and state.recourse.relaxation is not None

    @staticmethod
    def load(state: State, *, wait: bool) -> bool:
        assert isinstance(state.recourse, Survivable)
        return state.recourse.load_kernel(wait=wait)

    def __init__(self, state: State, setting: Setting) -> None:
        self._state, self._run, self._guidance = state, state.run, setting.guidance
        instance, plan = state.instance, setting.plan
        self._renew(instance.paid_for(plan.purchases), setting.rng)
        self._offset = plan.cost - self._search.cost  # for what it cannot change, and scenarios that it does not see
        self._record = math.inf
        self._best: Ints | None = None
        bought, self._stake = int(np.count_nonzero(plan.purchases > instance.existing)), self._search.typical_purchase
        hot, cold = _HOT * self._stake, _COLD * self._stake
        self.schedule = Schedule(hot, cold, _FIRST_COOLING(bought), _AMPLE_COOLING * bought)

    def advance(self, cooling: Cooling, until: float, rng: np.random.Generator, threads: int) -> bool:
        run = self._run
        if run.clock >= self._renewal:
            self._renew(self._search.capacity, rng)
        search, moves = self._search, self._search.moves
        record = min(self._record, self._state.best_cost - self._offset) - 1e-9 * self._stake
        if not search.move(cooling.temperature(run.clock), cooling.call_work, min(record - search.cost, 0.0)):
            return False
        run.count("moves", search.moves - moves)
        if search.cost < record:
            self._record, self._best = search.cost, search.capacity
        elif search.moves == moves:
            run.charge(work.CLOCK_INTERVAL)
        return True

    def improvement(self) -> Candidate | None:
        best, self._record, self._best = self._best, math.inf, None
        return None if best is None else Candidate(best)

    def _renew(self, capacity: Ints, rng: np.random.Generator) -> None:
        instance = restricted(self._state.instance, self._state.cases.weights)
        self._search = DetourSearch(self._run, instance, capacity, rng, self._guidance.surcharge)
        self._renewal = self._run.clock + _LIFETIME
