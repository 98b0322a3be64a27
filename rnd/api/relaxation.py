"""`rnd.relaxation`: a problem's linear relaxation, for users to extend."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rnd.engine.family import family_of
from rnd.problem import Problem

if TYPE_CHECKING:
    import cvxpy


def relaxation(problem: Problem) -> cvxpy.Problem:
    """The LP relaxation as a cvxpy problem. Its variables are in `var_dict`, under the names on the problem's page.

    Parameters
    ----------
    problem
        Any of the five.

    Examples
    --------
    >>> import rnd
    >>> lp = rnd.relaxation(rnd.design.hypercube(3, 1))
    >>> round(float(lp.solve(solver="HIGHS")), 6), lp.var_dict["capacity"].shape
    (4.0, (12,))
    """
    from rnd.mip.cvxpy_backend import state

    family = family_of(problem)
    return state(family.relaxation(problem).relaxed(), negate=family.maximise)[0]
