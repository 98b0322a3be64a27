"""`auto` runs the constructive phase once, at the first moment at which that costs it little."""

from rnd.design.constructive import Constructive, construct, construction_work
from rnd.design.core.job import Job
from rnd.design.portfolio import tuning


class Construction:
    def __init__(self, job: Job) -> None:
        self._job, self._is_done = job, False

    def run_if_instant(self) -> None:
        self.run_within(*tuning.INSTANT_CONSTRUCTION)

    def run_within(self, share: float = 1, most: float = float("inf")) -> None:
        job = self._job
        if not self._is_done and construction_work(job.instance, Constructive()) < min(share * job.run.remaining, most):
            self._is_done = True
            construct(job, Constructive())
