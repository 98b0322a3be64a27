"""`rnd.formulation`: a problem's exact MIP, for users to extend."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic

import numpy as np

from rnd.api.solve import solve
from rnd.engine.family import family_of
from rnd.errors import InputError, RndWarning
from rnd.problem import Problem, Solution

if TYPE_CHECKING:
    import cvxpy

    from rnd.mip.model import LinearModel

_SIZING_WORK = 1  # for the solution that limits the paths or circuits in a model


@dataclass(frozen=True, eq=False)
class Formulation(Generic[Solution]):
    """A MIP in cvxpy. `variables` and `constraints` have the parts of `problem` by name."""

    problem: cvxpy.Problem = field(repr=False)
    variables: Mapping[str, cvxpy.Variable]
    constraints: Mapping[str, cvxpy.Constraint] = field(repr=False)
    _stated: Problem[Solution] = field(repr=False)

    def solution(self) -> Solution:
        """The solution that the variables stand for, once any problem on them is solved. It is not yet verified."""
        if any(variable.value is None for variable in self.variables.values()):
            raise InputError("the variables have no values; solve the problem first, and look at its status")
        values: dict[str, Any] = {name: np.asarray(variable.value) for name, variable in self.variables.items()}
        solution: Solution = family_of(self._stated).from_values(self._stated, values)
        return solution


def formulation(problem: Problem[Solution]) -> Formulation[Solution]:
    """The problem's MIP in cvxpy, whose optimum is the problem's.

    Raises InputError, with the reason and the size, if there is no compact model or it would be too large.

    Parameters
    ----------
    problem
        Any of the five. A failure flow may lose one arc at most.

    Examples
    --------
    >>> import cvxpy, rnd
    >>> problem = rnd.Design(rnd.Network([("a", "b")] * 2), [3, 5], [{"a": 2, "b": -2}])
    >>> model = rnd.formulation(problem)
    >>> mine = cvxpy.Problem(model.problem.objective, [*model.problem.constraints, model.variables["capacity"][0] <= 1])
    >>> round(mine.solve(solver="HIGHS", mip_rel_gap=0)), rnd.verify(problem, model.solution())
    (8, 8)
    """
    from rnd.mip.cvxpy_backend import state_by_name

    return Formulation(*state_by_name(exact_model(problem), negate=family_of(problem).maximise), problem)


def exact_model(problem: Problem) -> LinearModel:
    def some_objective() -> float | None:
        with warnings.catch_warnings(action="ignore", category=RndWarning):
            return solve(problem, threads=1, work_limit=_SIZING_WORK).objective

    family = family_of(problem)
    problem._warn_of_idle_fields()
    model: LinearModel = family.formulation(problem, some_objective)
    return model
