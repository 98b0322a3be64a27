"""States a model in cvxpy, for users and for cvxpy's other solvers."""

from __future__ import annotations

import math
import operator
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers import defines

from rnd.errors import SolverError
from rnd.mip.model import GUROBI_TOLERANCES, LinearModel, Outcome, Request

_COMPARE = {"=": operator.eq, ">": operator.ge, "<": operator.le}
_ENDINGS = {"=": "", ">": "_lower", "<": "_upper"}


def state(model: LinearModel, *, negate: bool = False) -> tuple[cp.Problem, Any]:
    """The problem, with one named variable per block, and all variables as one vector.

    `negate` states it as the maximisation that it stands for.
    """
    variables, x, limits = _variables(model)
    if not variables:
        return cp.Problem(cp.Minimize(0)), x
    constraints = [_COMPARE[sense](model.matrix[rows] @ x, side) for rows, sense, side in model.row_groups()]
    for sense, side in ((">", model.lower), ("<", model.upper)):
        if len(finite := np.flatnonzero(np.isfinite(side))):
            limits.append(_COMPARE[sense](x[finite], side[finite]))
    return cp.Problem(_objective(model, x, negate), constraints + limits), x


def state_by_name(model: LinearModel, *, negate: bool) -> tuple[cp.Problem, dict[str, Any], dict[str, Any]]:
    """The problem, its variables and its constraints. A name whose rows have several senses gets an ending for each."""
    variables, x, integrality = _variables(model)
    constraints = {}
    for name, rows in model.rows_by_name().items() if variables else ():
        groups = model.only_rows(rows).row_groups()
        for own, sense, side in groups:
            constraints[name + _ENDINGS[sense] * (len(groups) > 1)] = _COMPARE[sense](model.matrix[rows[own]] @ x, side)
    for name, variable in variables.items():
        for sense, side in ((">", model.lower[model.columns(name)]), ("<", model.upper[model.columns(name)])):
            if len(finite := np.flatnonzero(np.isfinite(side))):
                constraints[name + _ENDINGS[sense]] = _COMPARE[sense](cp.vec(variable, order="C")[finite], side[finite])
    objective = _objective(model, x, negate) if variables else cp.Minimize(0)
    return cp.Problem(objective, [*constraints.values(), *integrality]), variables, constraints


def _variables(model: LinearModel) -> tuple[dict[str, Any], Any, list[Any]]:
    """A variable for each block, all as one vector, and the constraints for blocks that are only partly integer."""
    variables, pieces, integrality = {}, [], []
    for name, (_, shape) in model.blocks.items():
        if not math.prod(shape):
            continue
        integer = model.integer[model.columns(name)]
        variables[name] = cp.Variable(shape, name=name, integer=bool(integer.all()))
        pieces.append(piece := cp.vec(variables[name], order="C"))
        if integer.any() and not integer.all():
            integrality.append(piece[np.flatnonzero(integer)] == cp.Variable(int(integer.sum()), integer=True))
    return variables, cp.hstack(pieces) if pieces else cp.Constant(0), integrality


def _objective(model: LinearModel, x: Any, negate: bool) -> Any:
    return cp.Maximize(-model.cost @ x) if negate else cp.Minimize(model.cost @ x)


def installed_solvers() -> list[str]:
    return list(defines.INSTALLED_SOLVERS)


def solve(model: LinearModel, request: Request, name: str) -> Outcome:
    is_mip = bool(model.integer.any())
    if is_mip and name not in defines.INSTALLED_MI_SOLVERS:
        return Outcome("refused", reason=f"cvxpy's {name} cannot solve integer models")
    problem, x = state(model)
    options = _options(name, request)
    try:
        problem.solve(solver=name, **(options or {}))
    except Exception as error:
        if name == "GUROBI" and (refusal := _gurobis_refusal(model)):
            return refusal
        if isinstance(error, cp.SolverError) and math.isfinite(request.seconds):
            return Outcome()  # some solvers report a time-out this way
        raise SolverError(f"cvxpy's {name} failed: {error}") from None
    if name == "GUROBI" and x.value is None and (refusal := _gurobis_refusal(model)):
        return refusal
    if problem.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE, cp.settings.INFEASIBLE_OR_UNBOUNDED):
        if options is None or problem.status != cp.INFEASIBLE:
            return Outcome("refused", reason=f"cvxpy's {name} called a model infeasible, which is no proof")
        return Outcome("infeasible")
    # On a time-out cvxpy can hand back zeros, so the values are checked.
    if x.value is None or not model.accepts(values := np.array(x.value, dtype=float)):
        return Outcome()
    # A solver whose gap we cannot set says "optimal" too early to prove anything.
    if problem.status != cp.OPTIMAL or (is_mip and options is None):
        return Outcome(values=values)
    if is_mip:
        return Outcome("optimal", values, float(problem.value) - request.gap)
    # Nor is the objective a bound unless we know the tolerances.
    return Outcome("optimal", values, None if options is None else float(problem.value), _duals(model, problem))


def _gurobis_refusal(model: LinearModel) -> Outcome | None:
    """Why Gurobi refuses a model, asked of Gurobi itself, since cvxpy hides a licence's failure."""
    from rnd.mip import gurobi_backend

    outcome = gurobi_backend.solve(model, Request(seconds=0), lambda _: None, None)
    return outcome if outcome.status == "refused" else None


def _duals(model: LinearModel, problem: cp.Problem) -> Any:
    duals = np.zeros(len(model.row_lower))
    for (rows, sense, _), constraint in zip(model.row_groups(), problem.constraints, strict=False):
        if constraint.dual_value is None:
            return None
        duals[rows] += constraint.dual_value * (1 if sense == ">" else -1)
    return duals


def _options(name: str, request: Request) -> dict[str, Any] | None:
    """Each solver's own words for a zero gap and our limits, or None for a solver that we do not know."""
    seconds = min(request.seconds, 1e9)
    if name == "HIGHS":
        nodes = {} if request.nodes is None else {"mip_max_nodes": request.nodes}
        return {
            "time_limit": seconds,
            "mip_rel_gap": 0.0,
            "mip_abs_gap": request.gap,
            "threads": 1,
            "presolve": "choose" if request.presolve else "off",
            **nodes,
        }
    if name == "SCIPY":
        return {
            "scipy_options": {
                "method": "highs",
                "time_limit": seconds,
                "mip_rel_gap": 0.0,
                "presolve": request.presolve,
            }
        }
    if name == "GUROBI":
        limits = {"TimeLimit": seconds, "MIPGap": 0.0, "MIPGapAbs": request.gap, "Threads": request.threads}
        return limits | GUROBI_TOLERANCES | ({} if request.presolve else {"Presolve": 0})
    return None
