"""The flow formulation, handed to the solver with a start."""

import math
from dataclasses import dataclass
from typing import ClassVar

from rnd.design.bounds.cuts.rows import Rows
from rnd.design.core.job import Job
from rnd.design.methods.base import DesignMethod
from rnd.design.methods.constructive import Constructive, construct_by
from rnd.design.models.formulation import as_flows, as_point, flow_model, suits_interior_point
from rnd.design.models.purchases import Purchases
from rnd.design.problem import Design
from rnd.engine.run import Run
from rnd.mip.calling import outlasts_work_limit
from rnd.mip.model import Request
from rnd.mip.running import bound_by_model

_CONSTRUCTIVE_SHARE = 0.5


@dataclass(frozen=True, kw_only=True)
class Mip(DesignMethod):
    """The flow formulation (1)–(5) on the whole graph, started from the constructive phase.

    Under power flow, it is the disjunctive model.
    """

    name: ClassVar[str] = "mip"

    def _solve_ordinary(self, problem: Design, run: Run) -> None:
        job = Job.begin(problem, run)
        construct_by(job, Constructive(), run.after(_CONSTRUCTIVE_SHARE))
        solve_mip(job, threads=run.threads)


def solve_mip(
    job: Job, until: float = math.inf, *, threads: int = 1, rows: Rows | None = None, only_proving: bool = False
) -> None:
    instance, run = job.instance, job.run
    if run.done:
        return
    with run.phase("mip"):
        purchases = Purchases(instance)
        model = flow_model(purchases, rows)
        if math.isfinite(until) and outlasts_work_limit(run, model):  # a turn among others, which can use the work
            return
        start = as_point(model, purchases, job.best_flows)
        bound_by_model(
            run,
            model,
            Request(start=start, threads=threads, interior=suits_interior_point(instance), only_proving=only_proving),
            until=until,
            on_values=lambda values: job.offer(as_flows(run, model, purchases, values)),
        )
