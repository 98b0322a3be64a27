"""The linearised model, handed to the solver with a start."""

import math
from dataclasses import dataclass
from typing import ClassVar

from rnd.arrays import Floats, Ints
from rnd.minmax.formulation import linearised_model
from rnd.minmax.job import Job
from rnd.minmax.problem import MinMaxFlow
from rnd.mip.model import LinearModel, Request, solver_unit
from rnd.mip.running import proving_gap, solve_model
from rnd.problem import Method
from rnd.run import Run


@dataclass(frozen=True, kw_only=True)
class Mip(Method):
    """The paper's RMCIF-A′ or RMCIF-D′, started from the best of the scenarios' own flows."""

    name: ClassVar[str] = "mip"

    def _solve(self, problem: MinMaxFlow, run: Run) -> None:
        job = Job.begin(problem, run)
        solve_whole(job, model_within(job, problem.lower, problem._ceiling), threads=run.threads)


def model_within(job: Job, lower: Ints, upper: Ints) -> LinearModel:
    return linearised_model(job.problem, job.offsets, lower, upper, solver_unit(job.problem.costs))


def best_point(job: Job, model: LinearModel) -> Floats:
    flow = job.run.best.solution.flow
    return model.point(flow=flow, worst=job.values(flow).max() / model.part(model.cost, "worst"))


def solve_whole(job: Job, model: LinearModel, *, threads: int = 1, until: float = math.inf) -> None:
    """The model must hold an optimal flow."""
    run = job.run
    with run.phase("mip"):
        solve_model(
            run,
            model,
            Request(start=best_point(job, model), threads=threads, gap=proving_gap(run)),
            until=until,
            on_values=lambda values: job.offer_rounded(model.part(values, "flow")),
            on_bound=run.best.offer_bound,
        )
