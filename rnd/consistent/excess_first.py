"""The paper's Algorithm 5.1."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rnd.consistent.job import Job
from rnd.consistent.problem import ConsistentFlow
from rnd.consistent.structure import has_unique_ends, required_tree
from rnd.engine.family import Method
from rnd.engine.run import Run
from rnd.errors import InputError


@dataclass(frozen=True, kw_only=True)
class ExcessFirst(Method):
    """Sends the greatest demand's excess over the least on free arcs, then the least demand on what is left.

    It is for series-parallel graphs with a unique source and sink. Against the paper's Theorem 5, it can miss the
    optimum where capacities bind, so the status is `optimal` only if a bound says so.
    """

    name: ClassVar[str] = "excess-first"
    _is_heuristic: ClassVar[bool] = True

    def _solve(self, problem: ConsistentFlow, run: Run) -> None:
        if not has_unique_ends(problem):
            raise InputError(f"method: {self.name} needs one source and one sink, the same in every scenario")
        required_tree(problem.network, self.name)
        send_excess_first(Job.begin(problem, run, offer=False))


def send_excess_first(job: Job) -> None:
    problem, (least, greatest) = job.problem, job.balances[[0, -1]]
    nothing = np.zeros(len(problem.cost), dtype=np.int64)
    with job.run.phase("excess first"):
        excess = job.router.within(greatest - least, nothing, np.where(problem.fixed, 0, problem.capacity))
        shared = None if excess is None else job.router.within(least, nothing, problem.capacity - excess)
        if shared is not None:
            job.offer(shared[problem.fixed])
