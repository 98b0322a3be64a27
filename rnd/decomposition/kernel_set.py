"""Decomposition's kernels. Only a compiler process imports them from here."""

import math

from rnd.decomposition.core.job import Job
from rnd.decomposition.generate import random_dag
from rnd.decomposition.problem import Decomposition
from rnd.engine.kernel_plan import KernelSet
from rnd.engine.run import Run


def _example() -> Decomposition:
    return random_dag(8, 1, deviation=math.inf)


def _use(problem: Decomposition, run: Run) -> None:
    from rnd.decomposition.pools.factoring import Factors
    from rnd.decomposition.search.attempt import Attempt

    job = Job(problem, run)
    Attempt(run, job.dag, job.measure(), 1, 1, run.rng)
    Factors(run, job.dag, 1, run.rng)


KERNEL_SET = KernelSet(_example, _use)
