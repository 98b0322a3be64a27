"""The methods for a protected design."""

import math
from functools import partial

import numpy as np

from rnd.base.arrays import Floats
from rnd.design.bounds.cut_lp import CutLp
from rnd.design.bounds.cuts.cut_model import CutModel
from rnd.design.bounds.cuts.survivable_separation import SurvivableSeparator
from rnd.design.methods.constructive import Constructive, construct
from rnd.design.models.formulation import as_capacity, as_point, flow_model
from rnd.design.models.purchases import Purchases
from rnd.design.portfolio.tuning import PATIENCE, ByThreads
from rnd.design.problem import Design
from rnd.design.protected.annealing import Annealing
from rnd.design.protected.instance import short_flow
from rnd.design.protected.job import ProtectedJob
from rnd.engine.family import Method
from rnd.engine.run import Run
from rnd.mip.model import Request
from rnd.mip.running import bound_by_model

_SMALL = 40  # edges; below this, stronger rows are not worth a compile
_EDGES_PER_SECOND = 500  # that the LP needs to get anywhere
_CLOSE = 0.06  # the gap at which the MIP has a chance, and the LP is worth following
_FIRST_SEARCH, _SECONDS_PER_NODE = 0.05, 0.002  # before the LP, whose cuts need a good design
_BOUND_SHARE, _LP_SHARE = ByThreads(0.4, 0.9), ByThreads(0.25, 0.4)  # of the time left
_FOLLOWING_SHARE, _FOLLOWING_HEAT = 0.15, 0.3  # a cooling from the LP's design, mild enough to stay near it
_FLOWS_PER_ROUND = 20
_NONE = np.zeros(0, dtype=np.int64)
_ALWAYS_EDGES = 500
_FOLLOWING_SECONDS_PER_NODE = 10 * _SECONDS_PER_NODE


def auto(method: Method, problem: Design, run: Run) -> None:
    job = ProtectedJob.begin(problem, run)
    instance, searches = job.instance, [Annealing(job, rng) for rng in run.rng.spawn(run.threads)]

    def bound_then_search() -> None:
        searches[0].work(run.after(_FIRST_SEARCH, _FIRST_SEARCH + _SECONDS_PER_NODE * instance.node_count))
        end = run.after(_BOUND_SHARE.given(run.threads))
        if instance.edge_count <= _EDGES_PER_SECOND * (end - run.clock) + _ALWAYS_EDGES and not run.done:
            lp = _cut_lp(job, run.after(_LP_SHARE.given(run.threads)))
            _follow(job, lp, searches)
            if (run.best.gap or 0) < _CLOSE or lp.is_small or math.isinf(end):
                with run.phase("mip"):
                    lp.solve_mip(end, _NONE)
        searches[0].work(math.inf)

    run.together(bound_then_search, *(partial(search.work, math.inf) for search in searches[1:]))


def _cut_lp(job: ProtectedJob, until: float) -> CutLp:
    with job.run.phase("bound"):
        lp = CutLp(
            job,
            CutModel(job.instance, []),
            _NONE,
            compiled=job.instance.edge_count > _SMALL,
            separator=SurvivableSeparator,
        )
        lp.strengthen(until, patience=lambda: PATIENCE)
    return lp


def _follow(job: ProtectedJob, lp: CutLp, searches: list[Annealing]) -> None:
    """Where the LP is near the truth, its design is a better start, and its reduced costs keep a search close to it."""
    run = job.run
    if run.done or (run.best.gap or 0) > 3 * _CLOSE:
        return
    for search in searches:
        search.surcharge = lp.surcharge
    searches[0].cool(
        lp.rounded, run.after(_FOLLOWING_SHARE, _FOLLOWING_SECONDS_PER_NODE * job.instance.node_count), _FOLLOWING_HEAT
    )


def constructive(method: Constructive, problem: Design, run: Run) -> None:
    job = ProtectedJob.begin(problem, run)
    construct(job, method, job.unprotected)


def cut_set(method: Method, problem: Design, run: Run) -> None:
    job = ProtectedJob.begin(problem, run)
    lp = _cut_lp(job, run.after(0.5))
    with job.run.phase("cut-set MIP"):
        lp.solve_mip(math.inf, _NONE, threads=job.run.threads)


def mip(method: Method, problem: Design, run: Run) -> None:
    """The flow formulation, with a flow for each failure that one of its solutions has not survived."""
    job = ProtectedJob.begin(problem, run)
    instance = job.instance
    cases = dict.fromkeys((q, -1) for q in job.leading)
    while not run.done:
        listed, count = instance.among(np.array([q for q, _ in cases])), len(cases)
        purchases, best = Purchases(listed), job.best_capacity
        model, seen = flow_model(purchases), []  # type: ignore[var-annotated]
        for block in ("forward", "backward"):
            for row, case in zip(model.part(model.upper, block), cases, strict=True):
                row[instance.without(np.ones_like(best), *case) == 0] = 0
        start = as_point(model, purchases, np.column_stack([short_flow(run, instance, best, *case) for case in cases]))
        with run.phase("mip"):
            outcome = bound_by_model(
                run, model, Request(start=start, threads=run.threads), until=run.after(0.5), on_values=seen.append
            )
        capacities: list[Floats] = [as_capacity(model, purchases, values) for values in seen[-2:]]
        for capacity in capacities if not run.done else ():
            job.offer_within(capacity)
            short = job.cuts(capacity, job.in_order, _FLOWS_PER_ROUND)
            cases |= dict.fromkeys(zip(short.scenario.tolist(), short.failed.tolist(), strict=True))
        if len(cases) == count and (outcome.status != "stopped" or not seen):
            return
