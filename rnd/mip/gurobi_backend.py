"""Gurobi, through gurobipy."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from rnd.errors import SolverError
from rnd.mip.model import GUROBI_TOLERANCES, LinearModel, Outcome, Request, Send

_REFUSALS = {
    10009: "Gurobi has no valid licence",
    10010: "a model is too large for Gurobi's size-limited licence",
}


def solve(model: LinearModel, request: Request, send: Send, cancelled: Callable[[], bool] | None) -> Outcome:
    try:
        with gurobipy.Env(empty=True) as environment:
            environment.setParam("OutputFlag", 0)  # before the start, or the licence banner is printed
            environment.start()
            with gurobipy.Model(env=environment) as gurobi:
                return _optimise(gurobi, model, request, send, cancelled)
    except gurobipy.GurobiError as error:
        if error.errno in _REFUSALS:
            return Outcome("refused", reason=_REFUSALS[error.errno])
        raise SolverError(f"Gurobi failed: {error}") from None


def _optimise(
    gurobi: Any, model: LinearModel, request: Request, send: Send, cancelled: Callable[[], bool] | None
) -> Outcome:
    is_mip = bool(model.integer.any())
    kinds = np.where(model.integer, GRB.INTEGER, GRB.CONTINUOUS)
    x = gurobi.addMVar(len(model.cost), lb=model.lower, ub=model.upper, obj=model.cost, vtype=kinds)
    groups = [(rows, gurobi.addMConstr(model.matrix[rows], x, sense, side)) for rows, sense, side in model.row_groups()]
    if request.start is not None and is_mip:
        x.Start = request.start
    for name, value in _parameters(request).items():
        gurobi.setParam(name, value)
    sent = -math.inf

    def follow(_: Any, where: int) -> None:
        nonlocal sent
        if where == GRB.Callback.MIPSOL:
            send(Outcome(values=np.array(gurobi.cbGetSolution(x))))
        elif where == GRB.Callback.MIP and max(sent, -1e99) < gurobi.cbGet(GRB.Callback.MIP_OBJBND) < 1e99:
            sent = gurobi.cbGet(GRB.Callback.MIP_OBJBND)
            send(Outcome(bound=sent))
        if cancelled and cancelled():
            gurobi.terminate()

    gurobi.optimize(follow)
    if gurobi.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
        return Outcome("infeasible")
    optimal, iterations = gurobi.Status == GRB.OPTIMAL, int(gurobi.IterCount)
    if is_mip:
        values = np.array(x.X) if gurobi.SolCount else None
        bound = gurobi.ObjBound if abs(gurobi.ObjBound) < 1e99 else None
        return Outcome("optimal" if optimal else "stopped", values, bound, None, int(gurobi.NodeCount), iterations)
    if not optimal:
        return Outcome(iterations=iterations)
    duals = np.zeros(len(model.row_lower))
    for rows, constraints in groups:
        duals[rows] += constraints.Pi
    return Outcome("optimal", np.array(x.X), gurobi.ObjVal, duals, iterations=iterations)


def _parameters(request: Request) -> dict[str, Any]:
    parameters: dict[str, Any] = {
        "TimeLimit": request.seconds,
        "Threads": request.threads,
        "Seed": request.seed % 2_000_000_000,
        "MIPGap": 0,
        "MIPGapAbs": request.gap,
        "Presolve": -1 if request.presolve else 0,
        **GUROBI_TOLERANCES,
    }
    optional = {"NodeLimit": request.nodes, "BestObjStop": request.target, "Method": 2 if request.interior else None}
    return parameters | {name: value for name, value in optional.items() if value is not None}
