"""Calls a solver within a run's limits, whatever the solver does. Only the safeguard may use what it claims."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from rnd.engine.child_processes import ChildDied
from rnd.engine.run import Run
from rnd.mip.model import LinearModel, Outcome, Request
from rnd.mip.solvers import call_solver

_LARGEST_IN_PROCESS = 20_000  # non-zeros; HiGHS has overrun its limit by minutes on larger models
_OVERRUN_SECONDS = 0.5


def call_within_limits(
    run: Run, model: LinearModel, request: Request, until: float, receive: Callable[[Outcome], None], *, apart: bool
) -> Outcome:
    """Solves until the run's clock reads `until`. With `apart`, the solver is not trusted to stop when asked."""
    if run.done:
        return Outcome()
    request = _limited(run, model, request, until)
    apart = apart or model.matrix.nnz > _LARGEST_IN_PROCESS or run.settings.solver.startswith("cvxpy")
    outcome = _attempt(run, model, request, receive, apart)
    if outcome.status == "infeasible":
        # Presolve has called feasible models infeasible.
        request = replace(request, presolve=False, seconds=min(request.seconds, _seconds_left(run, until)))
        outcome = _attempt(run, model, request, receive, apart)
    run.charge(_work(model, outcome))
    return outcome


def outlasts_work_limit(run: Run, model: LinearModel) -> bool:
    """Whether the first node, which a work limit cannot stop, would take more than all the work that is left."""
    return run.counts_work and _root_work(model) > run.remaining


def _attempt(
    run: Run, model: LinearModel, request: Request, receive: Callable[[Outcome], None], apart: bool
) -> Outcome:
    solver = run.settings.solver
    outcome = _call(run, solver, model, request, receive, apart)
    if outcome.status == "refused":
        run.warn(f"{outcome.reason}; HiGHS solved such models instead")
        solver = "highs"
        outcome = _call(run, solver, model, request, receive, apart)
    run.solvers_used[solver] = None
    return outcome


def _call(
    run: Run,
    solver: str,
    model: LinearModel,
    request: Request,
    receive: Callable[[Outcome], None],
    apart: bool,
) -> Outcome:
    if not apart:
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
    """Solves in this process. Solvers swallow what their callbacks raise, so that is carried past them."""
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


def _limited(run: Run, model: LinearModel, request: Request, until: float) -> Request:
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
