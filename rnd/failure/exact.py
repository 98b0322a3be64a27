"""The paper's exact method: paths and failures generated together (Section 3)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rnd.base.arguments import check_count, check_range
from rnd.engine.family import Method
from rnd.engine.run import Run
from rnd.failure.attack import Attacker
from rnd.failure.graph import Event
from rnd.failure.job import Job
from rnd.failure.master import Master, Solved
from rnd.failure.pricing import Pricer
from rnd.failure.problem import FailureFlow, FailureSet


@dataclass(frozen=True, kw_only=True)
class Exact(Method):
    """In turn, adds paths by the pricing MIP (2) until none pays, and failures by the interdiction MIP (1).

    Parameters
    ----------
    scenarios_per_round
        The most failures to add before pricing again. None is no cap.
    path_penalty
        The paper's ε, on each arc that an earlier path uses.
    perturb_failures
        Whether an arc that has failed before costs 1/k to fail again.
    """

    name: ClassVar[str] = "exact"

    scenarios_per_round: int | None = 100
    path_penalty: float = 1e-4
    perturb_failures: bool = True

    def __post_init__(self) -> None:
        if self.scenarios_per_round is not None:
            check_count("scenarios_per_round", self.scenarios_per_round)
        check_range("path_penalty", self.path_penalty, 0, 1)

    def _solve(self, problem: FailureFlow, run: Run) -> None:
        job = Job(problem, run)
        job.offer(first := job.graph.paths_of(job.max_flow))
        run.check()
        master = Master(job)
        master.add_paths(first)
        while True:
            run.count("iterations")
            with run.phase("interdiction"):
                failures = self._add_failures(job, master)
            with run.phase("pricing"):
                if not self._add_paths(job, master) and not failures:
                    return

    def _add_paths(self, job: Job, master: Master) -> int:
        before = len(master.paths)
        while True:
            pricer = Pricer(job, master.solve().prices)
            penalty = self.path_penalty * (job.graph.matrix(list(master.paths)).sum(axis=0) > 0)
            if not (self.path_penalty and master.add_paths(pricer.by_mip(penalty))) and not master.add_paths(
                pricer.by_mip()
            ):
                return len(master.paths) - before

    def _add_failures(self, job: Job, master: Master) -> int:
        before, events = len(master.failures), job.graph.events
        while True:
            solved = master.solve()
            attacker, last = (
                Attacker(job.graph, solved.flow),
                len(master.failures) - before >= (self.scenarios_per_round or np.inf) - 1,
            )
            if self.perturb_failures and not last:
                failed_before = job.graph.matrix([failed for _, failed in master.failures]).sum(axis=0) > 0
                perturbed = [attacker.by_mip(job.run, event, failed_before / _count(event)) for event in events]
                if add_violated(job, master, solved, attacker, perturbed):
                    continue
            worst = [attacker.by_mip(job.run, event) for event in events]
            job.offer(solved.flow, worst)
            if not add_violated(job, master, solved, attacker, worst) or last:
                return len(master.failures) - before


def _count(event: Event) -> int:
    return max(sum(count for _, count in event.budgets), 1)


def add_violated(job: Job, master: Master, solved: Solved, attacker: Attacker, failures: list[FailureSet]) -> int:
    """Takes a failure for each class."""
    slack = 1e-8 * solved.value + 1e-12 * job.max_value
    return master.add_failures(
        (i, failed) for i, failed in enumerate(failures) if attacker.loss(failed) > solved.losses[i] + slack
    )
