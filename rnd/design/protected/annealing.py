"""Drives the moves on protected designs. Each thread cools a design of its own, and starts again from the best."""

import math
from collections.abc import Callable

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design import work
from rnd.design.kernels.stepped.state import typical_cost
from rnd.design.kernels.survivable.detour_search import DetourSearch
from rnd.design.lns.cooling import Cooling
from rnd.design.protected.job import ProtectedJob

_HOT, _COLD = 0.25, 0.02  # typical edges
_SPELL = 1.0  # work units, after which the flows have drifted and are made short again
_AMPLE_TIME = 0.1  # work for each bought edge, from which the full heat pays
_SHORT_COOLING = 0.4  # the power by which one that has less starts cooler
_SEARCH_PER_OFFER = 10
_LEAST_WORK, _WORK_PER_EDGE = 0.05, 0.01  # in the first cooling


class Annealing:
    def __init__(self, job: ProtectedJob, rng: np.random.Generator) -> None:
        self._job, self._run, self._rng = job, job.run, rng
        self.surcharge: Floats | None = None
        self._length = _LEAST_WORK + _WORK_PER_EDGE * np.count_nonzero(job.best_capacity > job.instance.existing)
        self._next_offer = 0.0

    def work(self, until: float, cancelled: Callable[[], bool] = lambda: False) -> None:
        """Each cooling is longer than the last, and the last takes all the time that is left."""
        run = self._run
        while (
            run.before(end := min(until, run.horizon - 2 * self._job.offer_work - work.CLOCK_INTERVAL))
            and not cancelled()
        ):
            is_last = end - run.clock < 3 * self._length
            self.cool(self._job.best_capacity, end if is_last else run.clock + self._length, 1.0, cancelled)
            self._length *= 2

    def cool(self, capacity: Ints, end: float, heat: float, cancelled: Callable[[], bool] = lambda: False) -> None:
        job, run, began, whole = self._job, self._run, self._run.clock, self._job.instance
        bought = capacity > whole.existing
        unit = typical_cost(whole, capacity - whole.existing)
        if whole.step_costs is None:
            unit = whole.price_of(capacity) / max(int((capacity - whole.existing).sum()), 1) or 1.0
        # With little time for each edge, a hot start could not be made good.
        heat *= min(max(end - began, 0) / max(int(bought.sum()), 1) / _AMPLE_TIME, 1) ** _SHORT_COOLING
        cooling, best, record = Cooling(began, end, max(_HOT * heat, _COLD) * unit, _COLD * unit), None, job.best_cost
        run.patience.allow_cooling(end + 2 * job.offer_work + work.CLOCK_INTERVAL)
        with run.phase("search"):
            while run.before(end) and not cancelled():
                instance = whole.among(np.array(job.leading))
                detour_search, spell = (
                    DetourSearch(run, instance, capacity, self._rng, self.surcharge),
                    run.clock + _SPELL,
                )
                for temperature in cooling.temperatures(run, spell):
                    moves, enough = detour_search.moves, min(record - detour_search.cost - 1e-9 * unit, 0.0)
                    if detour_search.move(temperature, cooling.call_work(), enough) == math.inf:
                        return
                    if detour_search.cost < record - 1e-9 * unit:
                        best, record = detour_search.capacity, detour_search.cost
                    elif detour_search.moves == moves:
                        run.charge(work.CLOCK_INTERVAL)
                capacity = detour_search.capacity
                run.count("moves", detour_search.moves)
                if best is not None and run.clock >= self._next_offer:
                    job.offer_within(best)
                    best, record, self._next_offer = None, job.best_cost, run.clock + _SEARCH_PER_OFFER * job.offer_work
            if best is not None:
                job.offer_within(best)
