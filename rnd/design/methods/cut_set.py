"""An exact method on the cut-set formulation, whose size does not grow with the number of scenarios."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rnd.design.bounds.cut_lp import CutLp
from rnd.design.bounds.cuts.cut_model import CutModel
from rnd.design.bounds.cuts.min_cuts import violated_cuts
from rnd.design.bounds.cuts.requirements import sets_of
from rnd.design.bounds.cuts.rows import Rows, cut_rows
from rnd.design.core.job import Job
from rnd.design.core.parts import Parts
from rnd.design.methods.base import DesignMethod
from rnd.design.models.formulation import cut_set_model
from rnd.design.portfolio.tuning import PATIENCE
from rnd.design.problem import Design
from rnd.design.routing.min_cost import route_all
from rnd.engine.run import Run
from rnd.mip.model import Request
from rnd.mip.running import bound_by_model

_SCENARIOS_PER_ROUND = 20
_SMALL = 40  # edges; below this, stronger rows are not worth a compile
_LP_SHARE = 0.7
_ROUNDS_TO_JUDGE, _STALLED = 10, 1e-4  # so many rounds that raise the bound by no more than this share


@dataclass(frozen=True, kw_only=True)
class CutSet(DesignMethod):
    """Capacities alone, with cut-set, partition and {0, ½} rows added as they are violated.

    The LP is solved first. Then the MIP is, again and again, until its solution routes every scenario.
    """

    name: ClassVar[str] = "cut-set"

    def _solve_ordinary(self, problem: Design, run: Run) -> None:
        job = Job.begin(problem, run)
        if not Parts(job.instance).has_partition_rows:
            _solve_with_steps(job)
            return
        with run.phase("cut-set LP"):
            rows = _solve_relaxation(job)
        with run.phase("cut-set MIP"):
            _solve_whole(job, rows)


def _solve_with_steps(job: Job) -> None:
    run, none = job.run, np.zeros(0, dtype=np.int64)
    run.check()
    with run.phase("cut-set LP"):
        model = CutModel(job.instance, [np.array(job.leading[:1])])
        lp = CutLp(job, model, none, compiled=job.instance.edge_count > _SMALL)
        lp.strengthen(run.after(0.5), patience=lambda: PATIENCE)
    with run.phase("cut-set MIP"):
        lp.solve_mip(math.inf, none, threads=run.threads)


def _solve_relaxation(job: Job) -> Rows:
    run, instance = job.run, job.instance
    rows = cut_rows(instance, sets_of(np.arange(instance.node_count)))
    separator, bounds, until = None, [], run.after(_LP_SHARE)
    capacity = instance.existing.astype(float)
    while run.before(until):
        model = cut_set_model(instance, rows).relaxed()
        outcome = bound_by_model(run, model, until=until)
        if outcome.values is None:
            break
        capacity = np.maximum(outcome.values, 0) + instance.existing
        bounds.append(float(instance.cost @ outcome.values))
        found = [violated_cuts(run, instance, capacity, enough=_SCENARIOS_PER_ROUND)]
        if instance.edge_count > _SMALL:
            from rnd.design.bounds.cuts.partition_separation import Separator

            separator = separator or Separator(run, instance)
            found.append(separator.violated(capacity, rows))
        stalled = len(bounds) > _ROUNDS_TO_JUDGE and bounds[-1] - bounds[-_ROUNDS_TO_JUDGE] <= _STALLED * bounds[-1]
        if not found[0].height and (stalled or not found[-1].height):
            break
        # Dropping rows while the bound stands still could go round in circles.
        rising = len(bounds) > 1 and bounds[-1] > max(bounds[:-1]) * (1 + 1e-6)
        rows = Rows.stack([rows.nearly_tight(capacity, 1) if rising else rows, *found]).distinct()
    job.offer(route_all(run, instance, capacity))
    return rows


def _solve_whole(job: Job, rows: Rows) -> None:
    run, instance = job.run, job.instance
    while not run.done:
        seen: list[np.ndarray] = []
        start = instance.installed(job.best_flows).astype(float)
        request = Request(start=start, threads=run.threads)
        model = cut_set_model(instance, rows)
        outcome = bound_by_model(run, model, request, until=run.after(0.5), on_values=seen.append)
        found = []
        for values in seen[-4:]:
            capacity = instance.existing + np.rint(values).astype(np.int64)
            job.offer(route_all(run, instance, capacity))
            found.append(violated_cuts(run, instance, capacity, enough=_SCENARIOS_PER_ROUND))
        before, rows = rows.height, Rows.stack([rows, *found]).distinct()
        if rows.height <= before and (outcome.status != "stopped" or not seen):
            return
