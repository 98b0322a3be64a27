"""A start is a hint: it is taken as it is, or without its stale parts, or else repaired."""

from typing import Any

from rnd.engine.family import Family
from rnd.engine.run import Run
from rnd.errors import VerificationError
from rnd.problem import Problem


def take_start(run: Run, family: Family) -> str | None:
    """Offers the run's start. Returns why it no longer fits, if it does not."""
    fault, decisions = None, family.decisions(run.start)
    for candidate in [run.start] + [decisions] * (decisions != run.start):
        try:
            run.best.offer(candidate)
        except VerificationError as error:
            fault = str(error)
        else:
            return None
    return fault


def repair_start(run: Run, problem: Problem, family: Family, fault: str) -> None:
    """Offers a solution that is close to the start, for a problem that is not known to be infeasible."""
    with run.phase("repairing the start"):
        changes: dict[str, Any] | None = family.repair(problem, run, run.start)
    if changes is None:
        run.details["start"] = {"is_dropped": True}
        run.warn(f"the start no longer fits, and no repair of it was found: {fault}")
    elif any(changes.values()):
        run.details["start"] = changes
        run.warn(f"the start no longer fits, so it was repaired, as details['start'] says: {fault}")
