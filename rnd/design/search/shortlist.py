"""The search for a crowd of scenarios: it sees the leading ones, and those that its designs fail join them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rnd.base.arrays import Ints
from rnd.design.core.job import Job
from rnd.design.flows.routing import route_all
from rnd.design.search.annealing import Advice, Annealing

_SEARCH_PER_CHECK = 2.5  # a round searches for this many times as long as the last check of all scenarios took


class Draft:
    """Stands in for the job, with the best design for some of its scenarios."""

    def __init__(self, job: Job, scenarios: Ints, flows: Ints) -> None:
        self.run, self.instance, self.offer_work = job.run, job.instance.among(scenarios), 1e-4
        self._flows = np.ascontiguousarray(flows[:, scenarios])
        self.best_cost = self.instance.price(self._flows)

    @property
    def best_flows(self) -> Ints:
        return self._flows.copy()

    def offer(self, flows: Ints) -> bool:
        if better := (cost := self.instance.price(flows)) < self.best_cost:
            self._flows, self.best_cost = flows, cost
        return better


class ShortlistSearch:
    """Each thread works on a design of its own, in rounds that start cooler as the end nears."""

    def __init__(self, job: Job, flows: Ints, advice: Advice, end: float) -> None:
        self._job, self._run, self._advice = job, job.run, advice
        self._first_flows: Ints | None = flows
        self._began, self._end = job.run.clock, end
        self._checking = 5 * job.offer_work

    @property
    def over(self) -> bool:
        return not self._run.before(self._end - 2 * self._checking)

    def work(
        self, lane: int, until: float, rng: np.random.Generator, cancelled: Callable[[], bool] = lambda: False
    ) -> None:
        job, run = self._job, self._run
        flows, self._first_flows = job.best_flows if self._first_flows is None else self._first_flows, None
        while run.before(until) and not self.over and not cancelled():
            draft = Draft(job, np.array(job.leading), flows)
            left = 1 - (run.clock - self._began) / (self._end - self._began)
            length = max(_SEARCH_PER_CHECK * self._checking, 0.05 + 0.002 * job.instance.node_count)
            end = min(run.clock + length, self._end - 1.5 * self._checking)
            run.patience.allow_cooling(end + 2 * self._checking)
            advice = replace(self._advice, heat=self._advice.heat * left)
            Annealing(draft, draft.best_flows, advice, end).work(lane, until, rng, cancelled)
            flows = self._completed(draft)
            if job.instance.price(flows) > job.best_cost * (1 + 0.05 * left):
                flows = job.best_flows

    def _completed(self, draft: Draft) -> Ints:
        job, run, began = self._job, self._run, self._run.clock
        with run.phase("screening"):
            buyers: list[int] = []
            flows = route_all(run, job.instance, np.abs(draft.best_flows).max(axis=1), buyers)
            job.add_leading(buyers)
            job.offer(flows)
        self._checking = max(run.clock - began, 0.8 * self._checking)
        return flows
