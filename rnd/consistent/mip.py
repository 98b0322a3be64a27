"""The MIP, for any directed graph."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

from rnd.consistent.formulation import as_loads, as_point, load_model
from rnd.consistent.job import Job
from rnd.consistent.problem import ConsistentFlow
from rnd.engine.family import Method
from rnd.engine.run import Run
from rnd.mip.model import LinearModel, Request
from rnd.mip.running import bound_by_model, solve_model

_NARROWING = 0.1, 2  # the share of the time left, and the most seconds


@dataclass(frozen=True, kw_only=True)
class Mip(Method):
    """One model with whole loads and fractional flows. Whole flows are then found by min-cost flow."""

    name: ClassVar[str] = "mip"

    def _solve(self, problem: ConsistentFlow, run: Run) -> None:
        job = Job.begin(problem, run)
        solve_whole(job, load_model(problem, job.balances, run.best.value), threads=run.threads)


def solve_whole(job: Job, model: LinearModel, *, threads: int = 1, until: float = math.inf) -> None:
    run, problem, best = job.run, job.problem, job.run.best.solution
    with run.phase("mip"):
        start = None if best is None else as_point(problem, model, best.flows[job.scenarios])
        outcome = bound_by_model(
            run,
            model,
            Request(start=start, threads=threads),
            until=until,
            on_values=lambda values: job.offer(as_loads(problem, model, values)),
        )
    if outcome.status == "infeasible" and run.best.solution is None:
        job.declare_infeasible(culprits(job))


def culprits(job: Job) -> list[int]:
    """Narrows scenarios that fail together to those that are needed for it, as far as a moment allows."""
    needed, until = list(job.scenarios), job.run.after(*_NARROWING)
    for q in job.scenarios:
        if len(needed) > 2 and job.run.before(until):
            rest = [other for other in needed if other != q]
            model = load_model(replace(job.problem, cost=0 * job.problem.cost), job.problem.balances[rest])
            if solve_model(job.run, model, until=until).status == "infeasible":
                needed = rest
    return needed
