"""The network interdiction value (Wood, 1993): the least maximum flow that a failure can leave, with rerouting."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy.sparse as sp

from rnd.engine.family import Method
from rnd.engine.run import Run
from rnd.failure.graph import Event
from rnd.failure.heuristic import level_flow
from rnd.failure.job import Job
from rnd.failure.problem import FailureFlow, FailureSet
from rnd.mip.model import ModelBuilder, Request
from rnd.mip.running import solve_model
from rnd.network import incidence

_MIP_SHARE = 0.9


@dataclass(frozen=True, kw_only=True)
class Interdiction(Method):
    """The heuristic's flow, with the interdiction value as its bound.

    `result.details` has `interdiction_value`, and `interdiction_proved` to say whether it is exact.
    """

    name: ClassVar[str] = "interdiction"
    _is_heuristic: ClassVar[bool] = True

    def _solve(self, problem: FailureFlow, run: Run) -> None:
        job, exact = Job(problem, run), False
        try:
            level_flow(job)
            with run.phase("interdiction"):
                exact = all([_offer_best_cut(job, event) for event in job.graph.events])  # noqa: C419
        finally:  # a cut that meets a flow's value ends the run early, and is also the best
            run.details |= {"interdiction_value": run.best.bound, "interdiction_proved": exact or run.best.proved}


def _offer_best_cut(job: Job, event: Event) -> bool:
    job.run.check()
    failures, exact = (event.sets, True) if event.sets else _interdict(job, event)
    for failed in failures:
        capacity = job.graph.capacity.copy()
        capacity[list(failed)] = 0
        job.offer_cut(job.graph.max_flow(capacity)[1])
    return exact


def _interdict(job: Job, event: Event) -> tuple[list[FailureSet], bool]:
    """Chooses a cut, and the arcs in it that fail."""
    graph, nodes = job.graph, np.arange(job.graph.node_count)
    most = job.left_by_cuts(event)  # no dearer arc is paid for in a better cut
    finite, builder = np.isfinite(graph.capacity), ModelBuilder()
    builder.variables("near", graph.node_count, lower=nodes == graph.source, upper=nodes != graph.sink)
    builder.variables(
        "paid", graph.arc_count, cost=np.where(finite, np.minimum(graph.capacity, 2 * most), 0), upper=finite
    )
    builder.variables("fails", graph.arc_count, upper=graph.can_fail, integer=True)
    both = sp.eye_array(graph.arc_count)
    builder.rows(near=-incidence(graph.node_count, graph.tail, graph.head).T, paid=both, fails=both, lower=0)
    for arcs, count in event.budgets:
        builder.rows(fails=arcs.astype(float), upper=count)
    model = builder.build()
    outcome = solve_model(
        job.run, model, Request(threads=job.run.threads, gap=1e-8 * most), until=job.run.after(_MIP_SHARE)
    )
    found = (
        [] if outcome.values is None else [tuple(np.flatnonzero(model.part(outcome.values, "fails") > 0.5).tolist())]
    )
    return found, outcome.status == "optimal"
