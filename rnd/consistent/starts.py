"""The repair of a start whose flows no longer fit."""

from typing import Any

import numpy as np

from rnd.consistent.auto import repair_loads
from rnd.consistent.job import Job
from rnd.consistent.problem import ConsistentFlow, ConsistentSolution
from rnd.engine.run import Run
from rnd.graphs.changes import changes_on_edges, check_edge_count

_SHARE = 0.2


def repair(problem: ConsistentFlow, run: Run, start: ConsistentSolution) -> dict[str, Any] | None:
    """Routes the scenarios afresh with the start's loads, which change only if some scenario cannot carry them."""
    check_edge_count(problem.network, start.flows.shape[1])
    before = start.flows.max(axis=0, initial=0) * problem.fixed
    loads = np.minimum(before, problem.capacity)[problem.fixed].astype(np.int64)
    repair_loads(Job(problem, run), loads, run.after(_SHARE))
    if run.best.solution is None:
        return None
    return changes_on_edges(problem.network, run.best.solution.flows[0] * problem.fixed - before, "load")
