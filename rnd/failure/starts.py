"""Path flows that come from elsewhere: their worst failures, and the part of them that still fits."""

from typing import Any

import numpy as np

from rnd.engine.run import Run
from rnd.failure.check import worst_cases
from rnd.failure.problem import FailureFlow, FailureSolution
from rnd.paths import changes_of_weight, path_along, sound_paths


def completed(problem: FailureFlow, solution: FailureSolution) -> FailureSolution:
    if solution.worst_failures is not None:
        return solution
    failures, survivors = zip(*worst_cases(problem, solution), strict=True)
    paths = [path_along(problem.network, path.edges, path.weight) for path in solution.paths]
    return FailureSolution(paths, failures, survivors)


def repair(problem: FailureFlow, run: Run, start: FailureSolution) -> dict[str, Any]:
    """Drops the paths that are gone, and scales each other by its most overloaded arc."""
    paths, load = sound_paths(problem.network, start.paths, problem._ends), np.zeros(problem.network.edge_count)
    for path in paths:
        load[list(path.edges)] += path.weight
    share = np.divide(problem.capacity, load, out=np.ones_like(load), where=load > problem.capacity)
    kept = [path_along(problem.network, p.edges, p.weight * float(share[list(p.edges)].min())) for p in paths]
    run.best.offer(FailureSolution(path for path in kept if path.weight))
    return changes_of_weight(start.paths, kept)
