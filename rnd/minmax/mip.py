"""The linearised model, handed to the solver with a start."""

import math
from dataclasses import dataclass
from typing import ClassVar

from rnd.base.arrays import Floats, Ints
from rnd.engine.family import Method
from rnd.engine.run import Run
from rnd.minmax.formulation import linearised_model
from rnd.minmax.job import Job
from rnd.minmax.problem import MinMaxFlow
from rnd.mip.model import LinearModel, Request, solver_unit
from rnd.mip.running import bound_by_model


@dataclass(frozen=True, kw_only=True)
class Mip(Method):
    """The paper's RMCIF-A′ or RMCIF-D′, started from the best of the scenarios' own flows."""

    name: ClassVar[str] = "mip"

    def _solve(self, problem: MinMaxFlow, run: Run) -> None:
        job = Job.begin(problem, run)
        solve_whole(job, model_within(job, job.lower, job.upper), threads=run.threads)
        while job.move_anchor():
            solve_whole(job, model_within(job, job.lower, job.upper), threads=run.threads)


def model_within(job: Job, lower: Ints, upper: Ints) -> LinearModel:
    """The MIP within these bounds. Its `flow` is the change to the anchor, and its objective counts from the base."""
    problem, slopes = job.problem, job.slopes * ((lower != job.anchor) | (upper != job.anchor))
    ranges = lower - job.anchor, upper - job.anchor
    return linearised_model(problem.network, 0 * problem.balance, slopes, -job.at_anchor, *ranges, solver_unit(slopes))


def best_point(job: Job, model: LinearModel) -> Floats:
    worst = job.best_value / model.part(model.cost, "worst")
    return model.point(flow=job.run.best.solution.flow - job.anchor, worst=worst)


def solve_whole(job: Job, model: LinearModel, *, threads: int = 1, until: float = math.inf) -> None:
    """The model must hold an optimal flow."""
    with job.run.phase("mip"):
        bound_by_model(
            job.run,
            model,
            Request(start=best_point(job, model), threads=threads),
            until=until,
            on_values=lambda values: job.offer_rounded(model.part(values, "flow")),
            offset=job.base,
        )
