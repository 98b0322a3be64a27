"""The solvers by name."""

from __future__ import annotations

from collections.abc import Callable
from importlib.util import find_spec
from typing import TYPE_CHECKING

from rnd.base.extras import missing_extra
from rnd.errors import InputError, shown, suggestion

if TYPE_CHECKING:
    from rnd.mip.model import LinearModel, Outcome, Request, Send


def check_solver(solver: str) -> str:
    """The solver's name as it is recorded, if it can be used."""
    if not isinstance(solver, str):
        raise InputError(f"solver: expected a name, got {shown(solver)}")
    backend, _, name = solver.lower().partition(":")
    if backend == "cvxpy" and name:
        from rnd.mip.cvxpy_backend import installed_solvers

        if name.upper() not in installed_solvers():
            raise InputError(f"solver: cvxpy has no solver {name!r} here; it has {', '.join(installed_solvers())}")
        return f"cvxpy:{name.upper()}"
    if name or backend not in ("highs", "gurobi"):
        raise InputError(f"solver: unknown solver {solver!r}; {suggestion(solver, ['highs', 'gurobi', 'cvxpy:NAME'])}")
    if backend == "gurobi" and find_spec("gurobipy") is None:
        raise missing_extra("the solver 'gurobi'", "gurobipy", "gurobi")
    return backend


def call_solver(
    solver: str, model: LinearModel, request: Request, *, send: Send, cancelled: Callable[[], bool] | None = None
) -> Outcome:
    if solver == "highs":
        from rnd.mip import highs_backend

        return highs_backend.solve(model, request, send, cancelled)
    if solver == "gurobi":
        from rnd.mip import gurobi_backend

        return gurobi_backend.solve(model, request, send, cancelled)
    from rnd.mip import cvxpy_backend

    return cvxpy_backend.solve(model, request, solver.removeprefix("cvxpy:"))
