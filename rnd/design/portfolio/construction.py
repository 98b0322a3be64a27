"""The methods that need no compiled code. `auto` runs them when they cost it little, or while it awaits a compile."""

import math

import numpy as np

from rnd.base.arrays import Ints
from rnd.base.cores import available_cores
from rnd.design.core.job import Job
from rnd.design.lns.mip_neighbourhoods import resolve, sweep
from rnd.design.methods.constructive import Constructive, construct, construct_by, construction_work
from rnd.design.methods.mip import solve_mip
from rnd.design.portfolio import tuning
from rnd.design.portfolio.choices import Choices
from rnd.engine.kernel_plan import IsOver


class Construction:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._reduced: Ints | None = None
        """The edges that the constructive phase kept, once it has run."""

    def run_if_instant(self) -> None:
        self.run_within(*tuning.INSTANT_CONSTRUCTION)

    def run_within(self, share: float = 1, most: float = math.inf) -> None:
        job = self._job
        allowed = min(share * job.run.remaining, most)
        if self._reduced is None and construction_work(job.instance, Constructive()) < allowed:
            self._reduced = construct(job, Constructive())

    def fallback(self, is_over: IsOver) -> None:
        """The constructive phase, and then the MIP: whole if it is small, and else in windows."""
        job, run = self._job, self._job.run
        expected = run.clock + tuning.COMPILE_SECONDS
        comes_in_time = run.remaining > tuning.WORTH_WAITING * tuning.COMPILE_SECONDS
        if comes_in_time:
            self.run_within(most=tuning.COMPILE_SECONDS)
        if self._reduced is None and (Choices(job).spares_whole_graph or not comes_in_time):
            self._reduced = construct_by(
                job, Constructive(), expected if comes_in_time else run.after(tuning.STAND_IN_SHARE)
            )
        if comes_in_time and available_cores() == 1:
            return  # the search that follows gains more from the core
        if job.instance.size <= tuning.PROVABLE and not is_over():
            solve_mip(job, expected)
        while not is_over() and not run.done:
            kept = np.arange(job.instance.edge_count) if self._reduced is None else self._reduced
            edges, lanes = np.union1d(kept, np.flatnonzero(job.best_flows.any(axis=1))), max(run.threads - 1, 1)
            size, seconds = tuning.STAND_IN_WINDOW, tuning.STAND_IN_SECONDS
            sweep(job, edges, resolve, run.after(1, seconds), size=size, seconds=seconds, threads=lanes)
