"""The repair of a start whose routings no longer fit."""

from contextlib import suppress
from typing import Any

from rnd.decomposition.core.dag import Routing
from rnd.decomposition.core.job import Job
from rnd.decomposition.core.widths import completed
from rnd.decomposition.problem import Decomposition, DecompositionSolution
from rnd.engine.run import Run
from rnd.paths import changes_of_weight, sound_paths


def repair(problem: Decomposition, run: Run, start: DecompositionSolution) -> dict[str, Any]:
    """Keeps what still fits of each routing, and adds paths for the rest. A routing that cannot be kept is replaced."""
    job = Job(problem, run)
    routings = job.measure()
    for q, paths in enumerate(start.routings[: len(routings)]):
        kept: Routing = {}
        for path in sound_paths(problem.network, paths, problem._ends):
            with suppress(KeyError):  # it uses an edge that is now closed
                kept |= {route: kept.get(route, 0) + x for route, x in job.contracted([path]).items() if x}
        mended = kept if job.dag.serves(q, kept) else completed(job.dag, q, kept)
        if mended is not None and job.dag.serves(q, mended):
            routings[q] = mended
    job.offer(routings)
    changes: dict[str, Any] = {"added": [], "removed": []}
    for q, after in enumerate(run.best.solution.routings):
        for word, listed in changes_of_weight(start.routings[q] if q < len(start.routings) else (), after).items():
            changes[word] += [{"routing": q, **entry} for entry in listed]
    return changes
