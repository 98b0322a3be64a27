"""HiGHS, through highspy."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from rnd.mip.model import LinearModel, Outcome, Request, Send

_Status = highspy.HighsModelStatus


def solve(model: LinearModel, request: Request, send: Send, cancelled: Callable[[], bool] | None) -> Outcome:
    highs = load(model, _options(request, is_mip=bool(model.integer.any())))
    if not model.integer.any():
        if cancelled:
            highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(cancelled()))
            highs.cbIpmInterrupt.subscribe(lambda event: event.interrupt(cancelled()))
        run(highs, request.threads)
        return lp_outcome(highs)
    if request.start is not None:
        highs.setSolution(len(request.start), np.arange(len(request.start), dtype=np.int32), request.start)
    _follow(highs, send, cancelled)
    run(highs, request.threads)
    info, status = highs.getInfo(), highs.getModelStatus()
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    trusted = status in (
        _Status.kOptimal,
        _Status.kTimeLimit,
        _Status.kSolutionLimit,
        _Status.kInterrupt,
        _Status.kObjectiveTarget,
    )
    return Outcome(
        status="optimal" if status == _Status.kOptimal else "infeasible" if _infeasible(status) else "stopped",
        values=np.array(highs.getSolution().col_value) if found else None,
        bound=info.mip_dual_bound if trusted and math.isfinite(info.mip_dual_bound) else None,
        nodes=max(info.mip_node_count, 0),
        iterations=max(info.simplex_iteration_count, 0),
    )


def load(model: LinearModel, options: dict[str, Any]) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    for name, value in options.items():
        highs.setOptionValue(name, value)
    matrix = model.matrix
    highs.passModel(
        *(matrix.shape[1], matrix.shape[0], matrix.nnz, int(highspy.MatrixFormat.kRowwise), 1, 0.0),
        *(model.cost, model.lower, model.upper, model.row_lower, model.row_upper),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        model.integer.astype(np.int32),
    )
    return highs


def run(highs: highspy.Highs, threads: int = 1) -> None:
    """Runs HiGHS, which fixes its thread count for each calling thread. That is always ours, so it may be reset."""
    highs.setOptionValue("threads", threads)
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == _Status.kNotset:
        highspy.Highs.resetGlobalScheduler(True)
        highs.run()


def resolved(highs: highspy.Highs) -> Outcome:
    """Solves an LP from its last basis, and from scratch if that ends in neither a solution nor a proof."""
    run(highs)
    if highs.getModelStatus() not in (_Status.kOptimal, _Status.kInfeasible):
        highs.clearSolver()
        run(highs)
    return lp_outcome(highs)


def lp_outcome(highs: highspy.Highs) -> Outcome:
    info, status = highs.getInfo(), highs.getModelStatus()
    iterations = max(info.simplex_iteration_count, 0) + 200 * max(info.ipm_iteration_count, 0)
    if status != _Status.kOptimal:
        return Outcome("infeasible" if _infeasible(status) else "stopped", iterations=iterations)
    solution = highs.getSolution()
    values, duals = np.array(solution.col_value), np.array(solution.row_dual)
    return Outcome("optimal", values, info.objective_function_value, duals, iterations=iterations)


def _infeasible(status: Any) -> bool:
    return status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)  # none of our models is unbounded


def _options(request: Request, *, is_mip: bool) -> dict[str, Any]:
    options: dict[str, Any] = {
        "time_limit": float(request.seconds),
        "random_seed": request.seed % 2**31,
        "presolve": "choose" if request.presolve else "off",
        "mip_rel_gap": 0.0,  # the default calls values optimal that are not
        "mip_abs_gap": float(request.gap),
    }
    if request.interior:
        options["mip_lp_solver" if is_mip else "solver"] = "ipm"
    if request.nodes is not None:
        options["mip_max_nodes"] = min(request.nodes, 2**31 - 1)
    if request.target is not None:
        options["objective_target"] = float(request.target)
    if request.only_proving:
        heuristics = ("rins", "rens", "root_reduced_cost", "feasibility_jump")
        options |= {f"mip_heuristic_run_{name}": False for name in heuristics}
        options |= {"mip_heuristic_effort": 0.0, "mip_allow_restart": False}
    if not request.thorough:
        options |= {
            "mip_detect_symmetry": False,
            "mip_allow_restart": False,
            "mip_heuristic_run_feasibility_jump": False,
            "mip_pscost_minreliable": 0,
        }
    return options


def _follow(highs: highspy.Highs, send: Send, cancelled: Callable[[], bool] | None) -> None:
    """Passes on solutions and bounds as they are found, in case the solver has to be killed."""
    sent = -math.inf

    def on_interrupt(event: Any) -> None:
        nonlocal sent
        if sent < event.data_out.mip_dual_bound < math.inf:
            sent = event.data_out.mip_dual_bound
            send(Outcome(bound=sent))
        event.interrupt(bool(cancelled and cancelled()))

    highs.cbMipImprovingSolution.subscribe(lambda event: send(Outcome(values=np.array(event.data_out.mip_solution))))
    highs.cbMipInterrupt.subscribe(on_interrupt)
