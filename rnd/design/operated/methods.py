"""`auto` and `mip` for a design with sites, running costs or shortfall."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from rnd.base.arrays import Floats
from rnd.design import kernel_sets as kernel_sets
from rnd.design import work
from rnd.design.instance.scenario_reduction import ScenarioClusters, with_cases
from rnd.design.models.arc_flow import ArcFlowModel
from rnd.design.operated.job import OperatedJob
from rnd.design.portfolio import tuning
from rnd.design.problem import Design
from rnd.design.routing.dispatch import Dispatcher
from rnd.design.routing.min_cost import Unroutable
from rnd.engine.family import Method
from rnd.engine.run import Run
from rnd.mip.model import Request
from rnd.mip.running import bound_by_model


def mip(method: Method, problem: Design, run: Run) -> None:
    job = OperatedJob.begin(problem, run)
    _solve_whole(job, math.inf, threads=run.threads)


def auto(method: Method, problem: Design, run: Run) -> None:
    job = OperatedJob.begin(problem, run)
    if job.instance.size <= tuning.TINY:
        allowance = tuning.TRIVIAL_MIP if job.instance.size <= tuning.TRIVIAL else tuning.TINY_MIP
        if _can_stop(run, job.instance.size, until := run.after(*allowance)):
            _solve_whole(job, until, strong=True)
    run.check()
    from rnd.design.kernels.movers import can_reroute
    from rnd.design.kernels.open_close.turns import has_wires
    from rnd.design.lns.annealing import Annealing, Guidance, load_kernel
    from rnd.design.search.shortlist import ShortlistSearch

    run.kernels.kernel_set = kernel_sets.OPERATED
    run.kernels.fallback = lambda _: _solve_whole(job, run.after(*tuning.STAND_IN_MIP), strong=True)
    can_reroute(run, wait=True)
    load_kernel(run, job.shortlist())
    run.kernels.fallback, rngs = None, run.rng.spawn(run.threads)
    guidance = Guidance(tuning.HEAT_AMONG_WIRES) if has_wires(job.instance) else Guidance()
    if job.is_screened:
        search: Annealing | ShortlistSearch = ShortlistSearch(job, job.best_design, guidance, run.horizon)
    else:
        search = Annealing(job, job.best_flows, guidance, run.horizon)
    run.patience.await_cooling()

    def bound_then_search() -> None:
        if run.threads == 1:
            search.work(0, run.after(*tuning.SEARCH_BEFORE_GATES), rngs[0])
        _bound(job, run.after(tuning.CUT_SHARE.given(run.threads)))
        search.work(0, math.inf, rngs[0])

    run.together(
        bound_then_search, *(partial(search.work, lane, math.inf, rngs[lane]) for lane in range(1, run.threads))
    )
    run.halt_at_limit()


def _bound(job: OperatedJob, end: float) -> None:
    from rnd.design.bounds.strong_lp import StrongLp
    from rnd.design.models.disaggregation import DisaggregatedFlows

    run, began = job.run, job.run.clock
    with run.phase("bound"):
        groups = _bounded_groups(job, end - began)
        cases = list(job.cases)[: tuning.MOST_BOUNDED_CASES]
        arcs = ArcFlowModel(with_cases(groups.means(), job.instance, cases), strong=True, steps=tuning.GATED_STEPS)
        builder, budget = arcs.builder(), int(min(tuning.TRACES_PER_SECOND * (end - began), tuning.MOST_TRACES))
        weights = _worth_tracing(job, groups, arcs, budget)
        traces = [
            DisaggregatedFlows(builder, arcs, f"trace {i}", one, budget // len(weights))
            for i, one in enumerate(weights)
        ]
        model = builder.build()
        has_every_flow = not job.is_screened and not groups.are_many

        def best() -> Floats:
            return arcs.point(model, job.best_flows) if has_every_flow else arcs.buying(model, job.best.capacity)

        lp = StrongLp(run, arcs, model, best())
        lp.advance(began + tuning.STRONG_LP_SHARE * (end - began), tuning.PATIENCE, [one.violated for one in traces])
        if lp.is_nearly_integral:
            with suppress(Unroutable):  # its counts of modules may leave no room for what is lacking
                job.offer_within(arcs.capacity(model, lp.values))
    if math.isinf(end) or (
        job.is_screened and job.instance.size <= tuning.PROVABLE and _can_stop(run, len(model.cost), end)
    ):
        _solve_whole(job, end, strong=True)
    elif _can_stop(run, len(model.cost), end):
        with run.phase("mip"):
            if is_complete := has_every_flow and not traces:
                lp.kernel_search(best(), job.offer_within, end)
            if lp.is_worth_branching:
                lp.solve_mip(best(), job.offer_within, end, is_complete=is_complete)


def _can_stop(run: Run, variables: int, until: float) -> bool:
    """A work limit cannot stop the solver within its first node."""
    return not run.counts_work or work.mip_root(variables) < until - run.clock


def _worth_tracing(job: OperatedJob, groups: ScenarioClusters, arcs: ArcFlowModel, budget: int) -> list[Floats]:
    """The scenarios' own weights; and if there is room, the scenario that is dearest to run, which needs most built."""
    from rnd.design.models.disaggregation import must_open

    instance, second_stage = arcs.instance, arcs.instance.second_stage
    assert second_stage is not None
    if not must_open(arcs)[~second_stage.is_artificial].any():
        return []
    weights = [second_stage.weight if second_stage.weight.any() else np.ones(instance.scenario_count)]
    if instance.scenario_count > 1 and len(arcs.edge) * np.count_nonzero(instance.balances.any(axis=0)) < budget:
        typical = groups.typical
        dearest = (
            second_stage.unit_cost @ np.abs(Dispatcher(job.run, typical, job.best.capacity).serve_all())
        ).argmax()
        weights.append((np.arange(instance.scenario_count) == dearest).astype(float))
    return weights


def _bounded_groups(job: OperatedJob, seconds: float) -> ScenarioClusters:
    """An LP on fewer means that settles gives a better bound than one on more that does not."""
    most = max(tuning.BOUNDED_SIZE_PER_SECOND * seconds, tuning.ALWAYS_BOUNDED_SIZE) / job.instance.edge_count
    if len(job.groups.chosen) <= max(most, 1):
        return job.groups
    return ScenarioClusters(job.instance, max(int(most), 1), job.run.rng)


def _solve_whole(job: OperatedJob, until: float, *, strong: bool = False, threads: int = 1) -> None:
    """With a flow for each failure that one of its solutions has not survived."""
    run, known = job.run, -1
    while known < len(job.cases) and run.before(until):
        cases, known = [case for case in job.cases if case.failed >= 0], len(job.cases)
        with run.phase("mip"):
            arcs = ArcFlowModel(with_cases(job.instance, job.instance, cases), strong=strong, steps=tuning.GATED_STEPS)
            model = arcs.builder().build()
            flows = job.best_flows if not cases else Dispatcher(run, arcs.instance, job.best.capacity).serve_all()
            bound_by_model(
                run,
                model,
                Request(start=arcs.point(model, flows), threads=threads),
                until=until,
                on_values=lambda values: job.offer_within(arcs.capacity(model, values)),  # noqa: B023
            )
