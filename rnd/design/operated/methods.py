"""`auto` and `mip` for a design with sites, running costs or shortfall."""

import math
from functools import partial

import numpy as np

from rnd.base.arrays import Floats
from rnd.design import kits
from rnd.design.core.instance import Instance
from rnd.design.flows.dispatch import Dispatcher
from rnd.design.models.arc_model import ArcModel
from rnd.design.operated.job import OperatedJob
from rnd.design.operated.scenarios import with_cases
from rnd.design.portfolio import tuning
from rnd.design.problem import Design
from rnd.engine.run import Run
from rnd.mip.model import Request
from rnd.mip.running import bound_by_model


def solve_by_flows(problem: Design, run: Run) -> None:
    job = OperatedJob.begin(problem, run)
    _solve_whole(job, math.inf, threads=run.threads)


def search_and_bound(problem: Design, run: Run) -> None:
    job = OperatedJob.begin(problem, run)
    if job.instance.size <= tuning.TINY:
        allowance = tuning.TRIVIAL_MIP if job.instance.size <= tuning.TRIVIAL else tuning.TINY_MIP
        _solve_whole(job, run.after(*allowance), strong=True)
    run.check()
    from rnd.design.search.annealing import Advice, Annealing, load_kernel
    from rnd.design.search.movers import can_reroute
    from rnd.design.search.shortlist import ShortlistSearch

    run.kernels.kit = kits.OPERATED
    run.kernels.stand_in = lambda _: _solve_whole(job, run.after(0.9, 3 * tuning.COMPILE_SECONDS), strong=True)
    can_reroute(run, wait=True)
    load_kernel(run, job.shortlist())
    run.kernels.stand_in, rngs = None, run.rng.spawn(run.threads)
    if job.is_screened:
        search: Annealing | ShortlistSearch = ShortlistSearch(job, job.best_design, Advice(), run.horizon)
    else:
        search = Annealing(job, job.best_flows, Advice(), run.horizon)
    run.patience.await_cooling()

    def bound_then_search() -> None:
        if run.threads == 1:
            search.work(0, run.after(*tuning.SEARCH_BEFORE_GATES), rngs[0])
        _bound(job, run.after(tuning.CUT_SHARE.given(run.threads)))
        search.work(0, math.inf, rngs[0])

    run.together(
        bound_then_search, *(partial(search.work, lane, math.inf, rngs[lane]) for lane in range(1, run.threads))
    )
    if math.isfinite(run.horizon) and not run.done:
        run.halt("work limit" if run.counts_work else "time limit")


def _bound(job: OperatedJob, end: float) -> None:
    from rnd.design.bounds.strong import StrongLp
    from rnd.design.models.traces import add_traces

    run, began = job.run, job.run.clock
    with run.phase("bound"):
        arcs = ArcModel(_relaxed(job), strong=True, steps=tuning.GATED_STEPS)
        add_traces(
            builder := arcs.builder(), arcs, int(min(tuning.TRACES_PER_SECOND * (end - began), tuning.MOST_TRACES))
        )
        model = builder.build()
        is_complete = not job.is_screened and "trace" not in model.blocks

        def best() -> Floats:
            return arcs.buying(model, job.best.capacity) if job.is_screened else arcs.point(model, job.best_flows)

        lp = StrongLp(run, arcs, model, best())
        lp.advance(began + tuning.STRONG_LP_SHARE * (end - began), tuning.PATIENCE)
        print("lp", run.clock, lp.bound, run.best.value, lp.model.matrix.shape, np.count_nonzero(lp.in_play))
    if math.isinf(end) or (job.is_screened and job.instance.size <= tuning.PROVABLE):
        _solve_whole(job, end, strong=True)
    elif lp.is_worth_branching:
        with run.phase("mip"):
            lp.solve_whole(best(), job.offer_within, end, is_complete=is_complete)


def _relaxed(job: OperatedJob) -> Instance:
    return with_cases(job.groups.means(), job.instance, list(job.cases)[: tuning.MOST_BOUNDED_CASES])


def _solve_whole(job: OperatedJob, until: float, *, strong: bool = False, threads: int = 1) -> None:
    """With a flow for each failure that one of its solutions has not survived."""
    run, known = job.run, -1
    while known < len(job.cases) and run.before(until):
        cases, known = [case for case in job.cases if case.failed >= 0], len(job.cases)
        with run.phase("mip"):
            arcs = ArcModel(with_cases(job.instance, job.instance, cases), strong=strong, steps=tuning.GATED_STEPS)
            model = arcs.builder().build()
            flows = job.best_flows if not cases else Dispatcher(run, arcs.instance, job.best.capacity).serve_all()
            bound_by_model(
                run,
                model,
                Request(start=arcs.point(model, flows), threads=threads),
                until=until,
                on_values=lambda values: job.offer_within(arcs.capacity(model, values)),  # noqa: B023
            )
