"""Solves a model within a run's limits, whatever the solver does."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rnd.arrays import Floats
from rnd.children import ChildDied
from rnd.mip.model import LinearModel, Outcome, Request, solver_unit
from rnd.mip.solvers import call_solver
from rnd.result import TOLERANCE
from rnd.run import Run

_LARGEST_IN_PROCESS = 20_000  # non-zeros; HiGHS has overrun its limit by minutes on larger models
_OVERRUN_SECONDS = 0.5
_DEFAULT = Request()


def solve_model(
    run: Run,
    model: LinearModel,
    request: Request = _DEFAULT,
    *,
    until: float = math.inf,
    on_values: Callable[[Floats], object] | None = None,
    on_bound: Callable[[float], object] | None = None,
) -> Outcome:
    """Solves until the run's clock reads `until`. The callbacks get each solution and bound as it is found."""
    if run.done:
        return Outcome()
    scale = 1 / solver_unit(model.cost)
    model, request = replace(model, cost=model.cost * scale), _limited(run, model, request, until, scale)
    latest = Outcome()

    def receive(news: Outcome) -> None:
        nonlocal latest
        if news.values is not None and not (latest.values is not None and np.array_equal(news.values, latest.values)):
            latest = replace(latest, values=news.values)
            if on_values:
                on_values(news.values)
        if news.bound is not None:
            latest = replace(latest, bound=news.bound / scale)
            if on_bound:
                on_bound(news.bound / scale)

    outcome = _attempt(run, model, request, receive)
    if outcome.status == "infeasible":
        # Presolve has called feasible models infeasible.
        request = replace(request, presolve=False, seconds=min(request.seconds, _seconds_left(run, until)))
        outcome = _attempt(run, model, request, receive)
    run.charge(_work(model, outcome))
    receive(outcome)
    duals = None if outcome.duals is None else outcome.duals / scale
    return replace(outcome, values=latest.values, bound=latest.bound, duals=duals)


def proving_gap(run: Run) -> float:
    """The absolute gap at which a MIP for the whole problem has proved its solution."""
    if run.best.step:
        return 0.49 * run.best.step
    return TOLERANCE / 10 * min(abs(run.best.bound or 0), abs(run.best.objective or 0))


def _attempt(run: Run, model: LinearModel, request: Request, receive: Callable[[Outcome], None]) -> Outcome:
    solver = run.settings.solver
    outcome = _call(run, solver, model, request, receive)
    if outcome.status == "refused":
        run.warn(f"{outcome.reason}; HiGHS solved such models instead")
        solver = "highs"
        outcome = _call(run, solver, model, request, receive)
    run.solvers_used[solver] = None
    return outcome


def _call(
    run: Run,
    solver: str,
    model: LinearModel,
    request: Request,
    receive: Callable[[Outcome], None],
) -> Outcome:
    if model.matrix.nnz <= _LARGEST_IN_PROCESS and not solver.startswith("cvxpy"):
        return _call_here(solver, model, request, receive, lambda: run.done)
    deadline = run.seconds() + request.seconds + _OVERRUN_SECONDS
    try:
        with run.children.borrow(keep=model.matrix.nnz < 10 * _LARGEST_IN_PROCESS) as child:
            outcome: Outcome | None = child.call(
                *(call_solver, solver, model, request),
                give_up=lambda: run.done or run.seconds() > deadline,
                on_message=receive,
            )
    except ChildDied as death:
        run.warn(f"the {solver} process died ({death}), perhaps for lack of memory; the best solution so far was kept")
        return Outcome()
    return outcome or Outcome()


def _call_here(
    solver: str, model: LinearModel, request: Request, receive: Callable[[Outcome], None], cancelled: Callable[[], bool]
) -> Outcome:
    """Solvers swallow what their callbacks raise, so it is carried past them."""
    failures: list[Exception] = []

    def send(news: Outcome) -> None:
        try:
            receive(news)
        except Exception as error:
            failures.append(error)

    outcome = call_solver(solver, model, request, send=send, cancelled=lambda: bool(failures) or cancelled())
    if failures:
        raise failures[0]
    return outcome


def _limited(run: Run, model: LinearModel, request: Request, until: float, scale: float) -> Request:
    nodes = request.nodes
    allowance = min(until, run.horizon) - run.clock
    if run.counts_work and math.isfinite(allowance):
        # Solvers have no repeatable clock of their own, but their node counts are repeatable.
        affordable = max(1, int((allowance - _root_work(model)) / _node_work(model)))
        nodes = min(nodes or affordable, affordable)
    return replace(
        request,
        seconds=min(request.seconds, _seconds_left(run, until)),
        nodes=nodes,
        seed=run.settings.seed,
        gap=request.gap * scale,
        target=None if request.target is None else request.target * scale,
    )


def _seconds_left(run: Run, until: float) -> float:
    end = run.settings.time_limit if run.counts_work else min(until, run.settings.time_limit)
    return max(end - run.seconds(), 0.001)


def _root_work(model: LinearModel) -> float:
    return 0.005 + 6e-6 * model.matrix.nnz**1.5 if model.integer.any() else 0.001 + 1e-6 * model.matrix.nnz


def _node_work(model: LinearModel) -> float:
    return 2e-3 + 8e-6 * model.matrix.nnz


def _work(model: LinearModel, outcome: Outcome) -> float:
    if model.integer.any():
        return _root_work(model) + outcome.nodes * _node_work(model)
    return _root_work(model) + outcome.iterations * (1e-5 + 2e-9 * model.matrix.nnz)
