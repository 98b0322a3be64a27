"""One model for all scenarios, or for some of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from rnd.base.arrays import Floats
from rnd.decomposition.core.dag import Route, Routing
from rnd.decomposition.core.job import Job
from rnd.decomposition.models.formulation import (
    Goal,
    compact_model,
    compact_point,
    compact_routings,
    listed_model,
    listed_routings,
)
from rnd.decomposition.problem import Decomposition
from rnd.engine.family import Method
from rnd.engine.run import Run
from rnd.mip.model import Request
from rnd.mip.running import bound_by_model

_MOST_VARIABLES = 3_000_000


@dataclass(frozen=True, kw_only=True)
class Mip(Method):
    """The compact model for the problem's robustness: (7) if strict, (21) for MA and (24) for LA."""

    name: ClassVar[str] = "mip"

    def _solve(self, problem: Decomposition, run: Run) -> None:
        job = Job.begin(problem, run)
        with run.phase("mip"):
            solve_master(job, list(range(job.dag.scenario_count)), fewest=job.least_paths, threads=run.threads)


def solve_master(
    job: Job,
    scenarios: list[int],
    *,
    fewest: int,
    threads: int,
    listed: Sequence[Route] | None = None,
    until: float = math.inf,
) -> list[Routing] | None:
    """The best routings found for these scenarios. Their bound holds for all, and is offered."""
    run, dag, problem = job.run, job.dag.only(scenarios), job.problem
    with run.best.lock:
        start, most = [job.routings[q] for q in scenarios], job.most_paths()
    goal = Goal(problem.path_cost, problem.weight_cost, fewest, max(most, fewest), max(job.weights))
    if listed is not None:
        model = listed_model(dag, listed, goal)
        pool = set().union(*job.routings)
        weights = [[routing.get(path, 0) for path in listed] for routing in start]
        point = model.point(used=[path in pool for path in listed], total=job.size(job.routings)[1], weight=weights)
    elif 2 * dag.lower.size * goal.most > _MOST_VARIABLES:
        run.warn(f"the compact model would have over {_MOST_VARIABLES:,} variables, and was not built; try method auto")
        return None
    else:
        model = compact_model(dag, goal, pooled=job.pooled)
        point = compact_point(model, dag, start, pooled=job.pooled)
        model.part(point, "total")[:] = max(job.size(start)[1], goal.lightest)
    found = None

    def take(values: Floats) -> None:
        nonlocal found
        routings = compact_routings(model, values) if listed is None else listed_routings(model, listed, values)
        if all(dag.serves(q, routing) for q, routing in enumerate(routings)):
            found = routings
            if len(scenarios) == job.dag.scenario_count:
                job.offer([routing for _, routing in sorted(zip(scenarios, routings, strict=True))])

    bound_by_model(run, model, Request(start=point, threads=threads), until=until, on_values=take)
    return found
