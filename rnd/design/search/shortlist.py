"""The search for a crowd of scenarios: it sees the leading ones, and those that its designs fail join them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from rnd.base.arrays import Ints
from rnd.design.core.job import Job
from rnd.design.instance.instance import Instance
from rnd.design.lns.annealing import Annealing, Guidance
from rnd.design.routing.min_cost import route_all
from rnd.design.search.draft import Draft
from rnd.engine.run import Run

_SEARCH_PER_CHECK = 2.5  # a round searches for this many times as long as the last check of all scenarios took
_FIRST_CHECK = 5  # offers
_LEAST_WORK, _WORK_PER_NODE = 0.05, 0.002  # between checks
_CLOSING_CHECKS, _MEMORY = 1.5, 0.8
_MOST_DRIFT = 0.05  # above the best cost, with all the time still to come


class Screening(Protocol):
    """Takes designs, in a form of its own, to a shortlist and back."""

    run: Run
    instance: Instance

    @property
    def best_design(self) -> Ints: ...
    @property
    def best_cost(self) -> float: ...
    @property
    def offer_work(self) -> float: ...
    def drafted(self, design: Ints) -> Draft: ...
    def completed(self, draft: Draft) -> tuple[Ints, float]:
        """Makes it serve all scenarios, and offers it. Returns the design and its cost."""


class Leaders:
    """Screens by a job's leading scenarios. Its designs are flows."""

    def __init__(self, job: Job) -> None:
        self._job, self.run, self.instance, self.offer_work = job, job.run, job.instance, job.offer_work

    @property
    def best_design(self) -> Ints:
        return self._job.best_flows

    @property
    def best_cost(self) -> float:
        return self._job.best_cost

    def drafted(self, design: Ints) -> Draft:
        scenarios = np.array(self._job.leading)
        return Draft(self.run, self.instance.among(scenarios), np.ascontiguousarray(design[:, scenarios]))

    def completed(self, draft: Draft) -> tuple[Ints, float]:
        buyers: list[int] = []
        flows = route_all(self.run, self.instance, np.abs(draft.best_flows).max(axis=1), buyers)
        self._job.add_leading(buyers)
        self._job.offer(flows)
        return flows, self.instance.price(flows)


class ShortlistSearch:
    """Each thread works on a design of its own, in rounds that start cooler as the end nears."""

    def __init__(self, job: Screening, design: Ints, guidance: Guidance, end: float) -> None:
        self._job, self._run, self._guidance = job, job.run, guidance
        self._first_design: Ints | None = design
        self._began, self._end = job.run.clock, end
        self._checking = _FIRST_CHECK * job.offer_work if job.instance.second_stage is None else job.offer_work

    @property
    def over(self) -> bool:
        return not self._run.before(self._end - 2 * self._checking)

    def work(
        self, lane: int, until: float, rng: np.random.Generator, cancelled: Callable[[], bool] = lambda: False
    ) -> None:
        job, run = self._job, self._run
        design, self._first_design = job.best_design if self._first_design is None else self._first_design, None
        while run.before(until) and not self.over and not cancelled():
            draft = job.drafted(design)
            left = 1 - (run.clock - self._began) / (self._end - self._began)
            length = max(_SEARCH_PER_CHECK * self._checking, _LEAST_WORK + _WORK_PER_NODE * job.instance.node_count)
            end = min(run.clock + length, self._end - _CLOSING_CHECKS * self._checking)
            run.patience.allow_cooling(end + 2 * self._checking)
            guidance = replace(self._guidance, heat=self._guidance.heat * left)
            Annealing(draft, draft.best_flows, guidance, end).work(lane, until, rng, cancelled)
            began = run.clock
            with run.phase("screening"):
                design, cost = job.completed(draft)
            self._checking = max(run.clock - began, _MEMORY * self._checking)
            if cost > job.best_cost * (1 + _MOST_DRIFT * left):
                design = job.best_design
