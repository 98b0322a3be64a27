"""Checks path flows against the problem alone. The methods share none of this code, and SciPy solves its MIP."""

import math

import numpy as np
import scipy.sparse as sp

from rnd.arrays import Flags, Floats
from rnd.errors import VerificationError
from rnd.failure.problem import FailureClass, FailureFlow, FailureSet, FailureSolution
from rnd.network import edge_label
from rnd.paths import check_path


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
    slack = 1e-6 * solution.nominal
    stated = named if solution.survivors is None else solution.survivors
    if len(stated) != len(least) or max(np.abs(np.subtract([named, stated], least)).ravel()) > slack:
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
    if not left.any() or weights.sum() - left.sum() >= fullest - 1e-10 * left.sum():
        return tuple(sorted(failed))
    return _worst_by_mip(
        uses, weights, budgets, np.flatnonzero((load > 0) & np.any([arcs for arcs, _ in budgets], axis=0))
    )


def _worst_by_mip(
    uses: sp.csr_array, weights: Floats, budgets: list[tuple[Flags, int]], arcs: np.ndarray
) -> FailureSet:
    from scipy.optimize import Bounds, LinearConstraint, milp

    paths = len(weights)
    rows = [LinearConstraint(sp.hstack([-uses[arcs].T, sp.eye_array(paths)]), ub=0)]
    rows += [
        LinearConstraint(np.r_[among[arcs], np.zeros(paths)], ub=min(count, len(arcs))) for among, count in budgets
    ]
    lost = np.r_[np.zeros(len(arcs)), -weights * 1e5 / weights.sum()]
    whole = np.r_[np.ones(len(arcs)), np.zeros(paths)]
    answer = milp(lost, constraints=rows, bounds=Bounds(0, 1), integrality=whole, options={"mip_rel_gap": 0})
    if not answer.success:
        raise VerificationError(f"the worst failure could not be found: {answer.message}")
    return tuple(arcs[answer.x[: len(arcs)] > 0.5].tolist())
