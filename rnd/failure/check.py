"""Checks path flows against the problem alone. The methods share none of this code, and SciPy solves its MIP."""

import math

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Flags, Floats
from rnd.base.checkpoints import is_timed, stoppable
from rnd.errors import VerificationError
from rnd.failure.problem import FailureClass, FailureFlow, FailureSet, FailureSolution
from rnd.network import edge_label
from rnd.paths import check_path

_QUICK_SECONDS = 0.7  # a MIP that takes longer within a solve goes where it can be stopped


def evaluate(problem: FailureFlow, solution: FailureSolution) -> float:
    worst = worst_cases(problem, solution)
    return math.fsum(event.probability * left for event, (_, left) in zip(problem._events, worst, strict=True))


def worst_cases(problem: FailureFlow, solution: FailureSolution) -> list[tuple[FailureSet, float]]:
    """For each class, a worst failure and the flow that survives it."""
    network, paths, (sources, sinks) = problem.network, solution.paths, map(set, problem._ends)
    for position, path in enumerate(paths):
        check_path(network, path, sources, sinks, f"paths[{position}]")
    edges, owners = (
        [edge for path in paths for edge in path.edges],
        [p for p, path in enumerate(paths) for _ in path.edges],
    )
    uses = sp.csr_array((np.ones(len(edges)), (edges, owners)), shape=(network.edge_count, len(paths)))
    weights = np.array([path.weight for path in paths], dtype=float)
    load = uses @ weights
    for edge in np.flatnonzero(load > problem.capacity * (1 + 1e-9))[:1]:
        raise VerificationError(
            f"{edge_label(network, edge)} carries {load[edge]:g}, over its capacity {problem.capacity[edge]:g}"
        )

    def surviving(failed: FailureSet) -> float:
        return math.fsum(weights[uses[list(failed)].sum(axis=0) == 0])

    found = []
    for event in problem._events:
        candidates = event.sets or [_worst_count(uses, weights, problem._budgets(event))]
        found.append(
            min(((tuple(failed), surviving(tuple(failed))) for failed in candidates), key=lambda pair: pair[1])
        )
    if solution.worst_failures is not None:
        _check_named(
            problem, solution, [left for _, left in found], [surviving(f) for f in _in_range(problem, solution)]
        )
    return found


def _in_range(problem: FailureFlow, solution: FailureSolution) -> tuple[FailureSet, ...]:
    named = solution.worst_failures or ()
    if len(named) != len(problem._events) or not all(map(_belongs, [problem] * len(named), problem._events, named)):
        raise VerificationError("worst_failures does not hold one possible failure for each class")
    return named


def _belongs(problem: FailureFlow, event: FailureClass, failed: FailureSet) -> bool:
    if event.sets:
        return failed in event.sets
    if any(edge >= problem.network.edge_count or problem.safe[edge] for edge in failed):
        return False
    return all(arcs[list(failed)].sum() <= count for arcs, count in problem._budgets(event))


def _check_named(problem: FailureFlow, solution: FailureSolution, least: list[float], named: list[float]) -> None:
    slack = 1e-6 * np.array(least) + 1e-14 * solution.nominal  # results may state survivors as a difference
    stated = named if solution.survivors is None else solution.survivors
    if len(stated) != len(least) or (np.abs(np.subtract([named, stated], least)) > slack).any():
        raise VerificationError(
            f"the worst failures leave {least}, but those named leave {named} and {list(stated)} is stated"
        )


def _worst_count(uses: sp.csr_array, weights: Floats, budgets: list[tuple[Flags, int]]) -> FailureSet:
    """The greedy choice is worst if it takes all flow, or as much as the fullest arcs carry. Else a MIP decides."""
    load, left, failed = uses @ weights, weights.copy(), []
    for arcs, count in budgets:
        for _ in range(min(count, int((arcs & (load > 0)).sum()))):
            if (gain := (uses @ left) * arcs).any():
                failed.append(int(gain.argmax()))
                left[uses[[failed[-1]]].indices] = 0
    fullest = sum(np.sort(load[arcs])[::-1][:count].sum() for arcs, count in budgets)
    if not left.any() or left.sum() <= (weights.sum() * (1 - 1e-13) - fullest) * (1 + 1e-9):
        return tuple(sorted(failed))
    exposed = np.flatnonzero((load > 0) & np.any([arcs for arcs, _ in budgets], axis=0))
    least, scale = left.sum(), math.inf
    # Weights are measured by the least that has been seen to survive, until that is near the answer.
    while 0 < least < scale / 100:
        scale = least
        arguments = uses[exposed], np.minimum(weights / scale, 2), [(arcs[exposed], count) for arcs, count in budgets]
        chosen = _worst_by_mip(*arguments, _QUICK_SECONDS) if is_timed() else None
        found = exposed[stoppable(_worst_by_mip, *arguments, math.inf) if chosen is None else chosen].tolist()
        if (surviving := weights[uses[found].sum(axis=0) == 0].sum()) < least:
            failed, least = found, surviving
    return tuple(sorted(failed))


def _worst_by_mip(
    uses: sp.csr_array, weights: Floats, budgets: list[tuple[Flags, int]], seconds: float
) -> Flags | None:
    """None if the time is not enough."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    arcs, paths = uses.shape
    rows = [LinearConstraint(sp.hstack([uses.T, sp.eye_array(paths)]), lb=1)]
    rows += [LinearConstraint(np.r_[among, np.zeros(paths)], ub=min(count, arcs)) for among, count in budgets]
    surviving, whole = np.r_[np.zeros(arcs), weights * 1e6], np.r_[np.ones(arcs), np.zeros(paths)]
    options = {"mip_rel_gap": 0, "time_limit": seconds}
    answer = milp(surviving, constraints=rows, bounds=Bounds(0, 1), integrality=whole, options=options)
    if answer.success:
        return answer.x[:arcs] > 0.5
    if math.isinf(seconds):
        raise VerificationError(f"the worst failure could not be found: {answer.message}")
    return None
