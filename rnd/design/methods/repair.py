"""Adds to an earlier plan what it lacks: at once for any method's start, and as cheaply as can be for `repair`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from rnd.design.analysis.diagnosis.blockages import explain_infeasible
from rnd.design.analysis.diagnosis.operating import with_flows
from rnd.design.analysis.residual import Residual
from rnd.design.methods.auto import Auto
from rnd.design.methods.base import recourse_for
from rnd.design.problem import Design, DesignSolution
from rnd.design.state import State
from rnd.engine.family import Method
from rnd.engine.nested import NestedRun
from rnd.engine.run import Run
from rnd.errors import InputError, VerificationError

_FIRST_PLAN_SHARE = 0.2
_MAX_FIRST_PLAN_WORK = 20


@dataclass(frozen=True, kw_only=True)
class Repair(Method):
    """Keeps all that the start buys, and has `auto` find the cheapest additions to that.

    Its bound holds only among such plans, so it is no bound on the problem, and is `details["bound_with_start"]`.
    """

    name: ClassVar[str] = "repair"
    _is_published: ClassVar[bool] = False

    def _solve(self, problem: Design, run: Run) -> None:
        if run.start is None:
            raise InputError("method: repair needs a plan to add to; give --start (in Python, start=)")
        residual = Residual(problem, run.start)
        if run.best.solution is not None:
            run.best.complete(with_flows(problem, run.best.solution))
        with run.phase("repair"):
            nested = _solve_residual(residual, run, Auto()._solve, reports=True)
        if nested is not None and nested.best.bound is not None:
            run.details["bound_with_start"] = min(nested.best.bound + residual.cost, run.best.value)
        if run.best.solution is None:
            run.warn("no plan was found that keeps all that the start buys; another method may drop some of it")
        elif nested is not None and not nested.best.proved:
            run.halt_at_limit()


def repair_start(problem: Design, run: Run, start: DesignSolution) -> dict[str, Any] | None:
    """Offers the start with the first additions that make it fit."""

    def first_plan(rest: Design, nested: Run) -> None:
        if not len(rest.balances):
            nested.best.offer(DesignSolution(np.zeros(rest.network.edge_count)))
        else:
            State.begin(recourse_for(rest, nested)).ensure_plan(nested.after(_FIRST_PLAN_SHARE, _MAX_FIRST_PLAN_WORK))

    _solve_residual(residual := Residual(problem, start), run, first_plan, reports=False)
    return None if run.best.solution is None else residual.changes(run.best.solution)


def _solve_residual(
    residual: Residual, run: Run, solve: Callable[[Design, Run], None], *, reports: bool
) -> NestedRun | None:
    """Offers each better solution as it is found. Returns None if the start's purchases rule out every plan."""

    def offer(added: DesignSolution) -> None:
        try:
            run.best.offer(residual.entire(added))
        except VerificationError:
            if added.angles is None:  # only a grid's merged circuits are rounded
                raise
        if reports and run.best.solution is not None:
            run.details["start"] = residual.changes(run.best.solution)

    if explain_infeasible(residual.problem):
        return None
    with NestedRun(run, residual.problem, run.horizon, threads=run.threads, on_better=offer) as nested:
        solve(residual.problem, nested)
    return nested
