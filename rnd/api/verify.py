"""`rnd.verify`: checks what a result claims against the problem alone."""

import math
from typing import Any

from rnd.engine.family import Family, family_of
from rnd.errors import InputError, VerificationError, shown
from rnd.problem import Problem
from rnd.result import TOLERANCE, Result, Status, bound_meets


def verify(problem: Problem, result: Any) -> float | None:
    """Recomputes a result's feasibility and objective from scratch. A bare solution is accepted too.

    Returns the objective, or None if the result holds no solution. The bound is checked against the
    solution and the status; it is not derived again.

    Parameters
    ----------
    problem
        The problem that was solved.
    result
        A Result, or its solution.

    Raises
    ------
    VerificationError
        Names the first fault found.

    Examples
    --------
    >>> import rnd
    >>> problem = rnd.Design(rnd.Network([("a", "b")]), 3, [{"a": 2, "b": -2}])
    >>> rnd.verify(problem, rnd.design.DesignSolution([5]))
    15
    """
    family = family_of(problem)
    problem._warn_of_idle_fields()
    if isinstance(result, family.solution):
        return family.evaluate(problem, result)
    if not isinstance(result, Result):
        raise InputError(f"result: expected a Result or a {family.solution.__name__}, got {shown(result)}")
    if result.problem != problem.kind:
        raise VerificationError(f"the result is for {result.problem}, but the problem is {problem.kind}")
    if result.status in (Status.INFEASIBLE, Status.UNKNOWN):
        _verify_unsolved(problem, family, result)
        return None
    if result.solution is None or result.objective is None:
        raise VerificationError(f"the status is {result.status}, but the solution or the objective is missing")
    objective = family.evaluate(problem, result.solution)
    whole = bool(family.objective_step(problem))
    slack = 0 if whole else TOLERANCE * abs(objective)
    if not abs(objective - result.objective) <= slack:
        raise VerificationError(f"the objective is given as {result.objective}, but the solution's is {objective}")
    bound = result.bound
    if bound is not None and (
        math.isnan(bound) or (objective - bound if family.maximise else bound - objective) > slack
    ):
        raise VerificationError(f"the bound {bound} cuts off the solution itself, whose objective is {objective}")
    if result.status == Status.OPTIMAL and (bound is None or not bound_meets(result.objective, bound, whole=whole)):
        raise VerificationError(f"the status is optimal, but the bound {bound} does not meet the objective {objective}")
    return objective


def _verify_unsolved(problem: Problem, family: Family, result: Result) -> None:
    if result.solution is not None or result.objective is not None:
        raise VerificationError(f"the status is {result.status}, but there is a solution or an objective")
    is_checked = result.status == Status.INFEASIBLE and family.infeasibility_is_easy(problem)
    if is_checked and not family.explain_infeasible(problem):
        raise VerificationError("the status is infeasible, but the problem has a solution")


def solution_of(problem: Any, result: Any) -> Any:
    """A result's solution, or a bare one, if it is this problem's."""
    try:
        verify(problem, result)
    except VerificationError as fault:
        raise InputError(f"result: not a result of this problem: {fault}") from None
    return result.solution if isinstance(result, Result) else result
