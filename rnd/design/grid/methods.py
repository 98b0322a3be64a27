"""`auto` and `mip` under power flow."""

from __future__ import annotations

import math
from functools import partial

from rnd.design import kernel_sets as kernel_sets
from rnd.design import work
from rnd.design.grid.job import GridJob
from rnd.design.instance.scenario_reduction import Case
from rnd.design.models.disjunctive import Disjunctive
from rnd.design.portfolio.tuning import COMPILE_SECONDS, STAND_IN_MIP, STAND_IN_SHARE, Allowance, ByThreads
from rnd.design.problem import Design, DesignSolution
from rnd.design.routing.dc_dispatch import repaired
from rnd.engine.family import Method
from rnd.engine.nested import NestedRun
from rnd.engine.run import Run
from rnd.mip.model import Request
from rnd.mip.running import bound_by_model, search_model

_TINY, _PROVABLE = 120, 1500  # items x scenarios
_TINY_MIP, _FIRST_SEARCH = (0.3, 1.5), (0.05, 2.0)  # shares of the time left, and the most work units
_RELAXED, _MIP = ByThreads(0.15, 0.25), ByThreads(0.5, 1.0)
_START_SHARE = 0.1  # of the time, for the plan without the law, from which a large search does far better
_RELAXED_IF_SMALL, _RELAXED_FOR_START, _RELAXED_IF_ENDLESS = 1.0, 5.0, 60.0  # work units
_FROM_NOTHING, _FROM_RELAXATION = Allowance(0.3, 150), Allowance(0.4, 150)  # for a first plan, by the compiled repair
_BY_LPS, _BY_LPS_BEFORE_MIP = Allowance(0.3, 50), Allowance(0.5, 50)  # and without it
_AFTER_MIP = Allowance(0.2, 1.0)  # to repair its last plan
_RELAXED_WHILE_WAITING = Allowance(0.2, _RELAXED_IF_SMALL)


def mip(method: Method, problem: Design, run: Run) -> None:
    job = GridJob(problem, run)
    _construct(job, run.after(*_BY_LPS_BEFORE_MIP))
    _solve_whole(job, math.inf, threads=run.threads)


def auto(method: Method, problem: Design, run: Run) -> None:
    job = GridJob(problem, run)
    size = len(job.grid.items.asset) * len(problem.balances)
    if size <= _TINY:
        _construct(job, run.after(*_TINY_MIP))
        _solve_whole(job, run.after(*_TINY_MIP))
    run.check()
    from rnd.design.grid.search.annealing import Annealing, SharedPlan

    def fallback(_: object) -> None:
        _construct(job, run.after(*STAND_IN_MIP))
        _relaxed(job, method, run.after(*_RELAXED_WHILE_WAITING))
        _solve_whole(job, run.after(STAND_IN_SHARE, COMPILE_SECONDS) if size <= _PROVABLE else 0)

    run.kernels.kernel_set, run.kernels.fallback, shared = kernel_sets.GRID, fallback, SharedPlan()
    first, *others = (Annealing(job, shared, rng) for rng in run.rng.spawn(run.threads))
    run.kernels.fallback = None
    run.patience.await_cooling()

    def start_from_nothing() -> None:
        with run.phase("construction"):
            (others or [first])[0].start_from(job.grid.nothing, run.after(*_FROM_NOTHING))

    def start_from_relaxation() -> None:
        until = run.after(_START_SHARE, _RELAXED_IF_SMALL if size <= _PROVABLE else _RELAXED_FOR_START)
        if (relaxed := _relaxed(job, method, until)) is not None:
            with run.phase("construction"):
                first.start_from(job.grid.plan_of(relaxed), run.after(*_FROM_RELAXATION))

    def search(annealing: Annealing, until: float = math.inf) -> None:
        with run.phase("search"):
            annealing.work(until)

    def bound_then_search() -> None:
        if size > _PROVABLE:
            most = _RELAXED_IF_ENDLESS if math.isinf(run.horizon) else math.inf
            _relaxed(job, method, run.after(_RELAXED.given(run.threads), most))
        if size <= _PROVABLE or math.isinf(run.horizon):
            search(first, run.after(*_FIRST_SEARCH))
            job.is_searched = True
            _solve_whole(job, run.after(_MIP.given(run.threads)))
        search(first)

    run.for_each(lambda start: start(), [start_from_nothing, start_from_relaxation])
    _construct(job, run.after(*_BY_LPS))
    run.together(bound_then_search, *(partial(search, other) for other in others))
    run.halt_at_limit()


def _construct(job: GridJob, until: float) -> None:
    if job.best is None:
        with job.run.phase("construction"):
            if (plan := repaired(job.run, job.grid, job.grid.nothing, until)) is not None:
                job.try_out(plan)


def _relaxed(job: GridJob, method: Method, until: float) -> DesignSolution | None:
    """Every bound for the problem without the law holds with it."""
    problem = job.grid.problem._unchecked(power_flow=False)
    with job.run.phase("bound"), NestedRun(job.run, problem, until) as nested:
        method._solve(problem, nested)
    job.run.best.offer_bound(nested.best.bound)
    return nested.best.solution  # type: ignore[no-any-return]


def _solve_whole(job: GridJob, until: float, *, threads: int = 1) -> None:
    """Again with each case that one of its solutions has failed, and with each cutoff that may complete the model."""
    run, grid, has_news = job.run, job.grid, True
    weights = {Case(q): weight for q, weight in enumerate(grid.weights.tolist()) if weight and job.is_priced}
    while has_news and run.before(until):
        known, cutoff = job.cases, run.best.value
        with run.phase("mip"):
            whole = Disjunctive(grid, dict.fromkeys(known, 0.0) | weights, cutoff)
            if run.counts_work and run.clock + work.mip_root(len(whole.model.cost)) > min(until, run.horizon):
                return  # a work limit cannot stop the solver within its first node
            start = None
            if run.best.solution is not None:
                start = search_model(run, whole.held_to(grid.plan_of(run.best.solution)), until=until).values
            solve = bound_by_model if whole.is_complete else search_model
            request = Request(threads=threads, start=start, only_proving=start is not None and job.is_searched)
            outcome = solve(run, whole.model, request, until=until, on_values=lambda x: job.try_out(whole.plan(x)))  # noqa: B023
        if outcome.status == "infeasible" and run.best.solution is None:
            run.infeasible_because = (
                "no plan within the limits obeys power flow: whatever is built, some line is overloaded. "
                "Offer more circuits, or give shortfall a price"
            )
        elif outcome.values is not None and len(job.cases) > len(known):  # what it lacks may cost little
            plan = repaired(run, grid, whole.plan(outcome.values), run.after(*_AFTER_MIP))
            if plan is not None:
                job.try_out(plan)
        has_news = len(job.cases) > len(known) or (not whole.is_complete and run.best.value < cutoff)
