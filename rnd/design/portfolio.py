"""How `auto` shares its time and threads between the search, the bound and the MIP."""

import math
from functools import partial

import numpy as np

from rnd.arrays import Ints
from rnd.design.bounds.strengthened import StrengthenedLp
from rnd.design.constructive import Constructive, construct, construction_work
from rnd.design.diving import dive, dive_by_tiles
from rnd.design.job import Job
from rnd.design.mip import solve_whole
from rnd.design.neighbourhoods import resolve, sweep
from rnd.design.routing import is_crowded, rough_routing_work, route_all
from rnd.design.search.annealing import Advice, Annealing, load_kernel
from rnd.design.search.shortlist import ShortlistSearch

_SMALL = 3000  # edges x scenarios that the MIP may prove
_SMALL_IF_HEAVY = 40_000
_HEAVY = 5  # units on a used edge, from which the LP is nearly whole and the MIP easy
_REDUCED_COST_WEIGHT = 2

Search = Annealing | ShortlistSearch


class Portfolio:
    def __init__(self, job: Job, *, constructed: bool) -> None:
        self._job, self._run = job, job.run
        self._constructed = constructed
        self._rngs = job.run.rng.spawn(job.run.threads)
        self._relaxed: StrengthenedLp | None = None
        self._dived: Ints | None = None
        self._guided = False

    def solve(self) -> None:
        job, run = self._job, self._run
        if run.threads > 1 and not job.instance.is_large:
            run.together(self._search_unguided, self._guide)
        else:
            load_kernel(job, self._construct)
            self._guide()
        run.check()
        polishing = self._heavy and job.instance.size > _SMALL and not is_crowded(job.instance)
        search = self._guided_search(run.after(0.5, 600) if polishing else run.horizon)
        helpers = [partial(search.work, lane, math.inf, self._rngs[lane]) for lane in range(1, run.threads)]
        run.together(partial(self._bound_and_search, search), *helpers)
        if polishing:
            with run.phase("polishing"):
                edges = np.arange(job.instance.edge_count)
                sweep(job, edges, resolve, run.horizon, size=40, seconds=1, threads=run.threads)
        elif math.isfinite(run.horizon) and not run.done:
            run.halt("work limit" if run.counts_work else "time limit")

    @property
    def _heavy(self) -> bool:
        instance = self._job.instance
        installed = instance.installed(self._job.best_flows)
        opening = instance.opening_cost[installed > 0].sum()
        if instance.tariff is not None:
            return bool(instance.spend(installed).sum() >= _HEAVY * opening)
        return bool(installed.sum() >= _HEAVY * np.count_nonzero(installed))

    def _construct_if_quick(self) -> None:
        if construction_work(self._job.instance, Constructive()) < 0.15 * self._run.remaining:
            self._construct()

    def _construct(self) -> None:
        if not self._constructed and construction_work(self._job.instance, Constructive()) < self._run.remaining:
            self._constructed = True
            construct(self._job, Constructive())

    def _search_unguided(self) -> None:
        """Short searches, until the LP has something to say."""
        job, run = self._job, self._run
        load_kernel(job, self._construct)
        length = 0.1 + 2e-4 * job.instance.node_count
        while not self._guided and not run.done:
            search = self._search(job.best_flows, Advice(), min(run.clock + length, run.horizon))
            search.work(0, math.inf, self._rngs[0], cancelled=lambda: self._guided)
            length *= 2

    def _guide(self) -> None:
        """Solves the LP roughly, and dives in it, as far as the time allows."""
        job, run = self._job, self._run
        try:
            with run.phase("bound"):
                relaxed = StrengthenedLp(job)
                if 150 * relaxed.lp.step_work + relaxed.certifying_work > 0.4 * run.remaining:
                    return
                self._relaxed = relaxed
                if job.instance.is_large:
                    relaxed.advance(3000, run.after(0.22), on_all_threads=True)
                    relaxed.certify()
                else:
                    relaxed.advance(1200, run.after(0.12))
                    relaxed.certify()
                    relaxed.strengthen(4, run.after(0.04))
            with run.phase("dive"):
                until = run.after(0.2)
                affordable = (until - run.clock) / relaxed.lp.step_work
                if job.instance.is_large and job.instance.is_local:
                    lanes = 1 if run.counts_work else run.threads
                    self._dived = dive_by_tiles(run, job.instance, job.best_flows, lanes * affordable, run.after(0.5))
                elif job.instance.scenario_count * rough_routing_work(job.instance) < 0.3 * run.remaining:
                    self._dived = route_all(run, job.instance, dive(run, relaxed.lp.copy(), affordable, until))
                if self._dived is not None:
                    job.offer(self._dived)
        finally:
            self._guided = True

    def _search(self, flows: Ints, advice: Advice, end: float) -> Search:
        return (ShortlistSearch if is_crowded(self._job.instance) else Annealing)(self._job, flows, advice, end)

    def _guided_search(self, end: float) -> Search:
        job = self._job
        flows = job.best_flows if self._dived is None or job.has_start else self._dived
        return self._search(flows, self._advice(), end)

    def _advice(self) -> Advice:
        """The closer the LP is to the best design, the more of its advice is worth keeping."""
        if self._relaxed is None:
            return Advice()
        gap = self._run.best.gap or 0
        return Advice(
            heat=float(np.clip(0.08 + 1.6 * gap, 0.1, 0.45)),
            surcharge=_REDUCED_COST_WEIGHT * self._relaxed.lp.reduced_cost * self._job.instance.first_step,
            trust=float(np.clip(1.2 - 6 * gap, 0.15, 0.9)),
        )

    def _bound_and_search(self, search: Search) -> None:
        """Raises the bound in spells. After one that gains little, this thread searches for longer."""
        job, run = self._job, self._run
        self._construct_if_quick()
        least_pause = 0.0 if run.threads > 1 else 3.0
        pause = least_pause
        provable = job.instance.size <= (_SMALL_IF_HEAVY if self._heavy else _SMALL)
        while self._relaxed and not search.over:
            began, bound = run.clock, run.best.bound or 0
            if not self._raise_bound(self._relaxed):
                break
            spent, gained = run.clock - began, (run.best.bound or 0) - bound
            stalled = gained < 0.02 * (run.best.value - bound) * min(spent / (0.1 * run.horizon), 1) + 1e-9 * bound
            longest = least_pause + (1 if gained > 0 and (run.best.gap or 0) > 0.05 else 6)
            pause = min(2 * pause + 0.3, longest) if stalled else least_pause
            if pause:
                search.work(0, run.clock + pause * spent, self._rngs[0])
            if provable and (stalled or self._heavy):
                provable = False
                rows = self._relaxed.lp.rows.nearly_tight(self._relaxed.lp.latest.capacity, 0.02)
                solve_whole(job, run.after(0.8 if run.threads > 1 else 0.5), rows=rows)
        search.work(0, math.inf, self._rngs[0])

    def _raise_bound(self, relaxed: StrengthenedLp) -> bool:
        """One spell, if there is time for it."""
        run = self._run
        available = (0.9 if run.threads > 1 else 0.3) * run.remaining - relaxed.certifying_work
        if available < (5000 if self._job.instance.is_large else 600) * relaxed.lp.step_work:
            return False
        with run.phase("bound"):
            end = run.clock + available
            relaxed.strengthen(6, run.clock + available / 2)
            relaxed.advance(1200, end)
            relaxed.certify()
        return True
