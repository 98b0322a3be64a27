"""The worst case of a flow that a user brings."""

from collections.abc import Iterable
from typing import NamedTuple

from rnd.errors import InputError, VerificationError, shown
from rnd.failure.check import worst_cases
from rnd.failure.problem import FailureFlow, FailureSet, FailureSolution
from rnd.paths import Path
from rnd.result import Result


class WorstCase(NamedTuple):
    value: float
    """The flow that survives; in the hybrid model, its expectation."""
    nominal: float
    failure: FailureSet
    """The edges whose failure leaves least."""


def worst_case(
    problem: FailureFlow, flow: Iterable[Path] | FailureSolution | Result, failures: int | None = None
) -> WorstCase:
    """What is left of a path flow under the problem's failures, or under another number of them.

    Parameters
    ----------
    problem
        It has the capacities, and the arcs that are safe.
    flow
        Paths, a solution or a result.
    failures
        The most arcs that fail at once. By default, the problem's.

    Examples
    --------
    >>> import rnd
    >>> problem = rnd.FailureFlow(rnd.Network([("s", "t")] * 3), [9, 3, 2], source="s", sink="t", failures=1)
    >>> rnd.failure.worst_case(problem, [rnd.Path([0], 9), rnd.Path([1], 3)])
    WorstCase(value=3.0, nominal=12.0, failure=(0,))
    """
    if not isinstance(problem, FailureFlow):
        raise InputError(f"problem: expected an rnd.FailureFlow, got {shown(problem)}")
    given = flow.solution if isinstance(flow, Result) else flow
    solution = FailureSolution(given.paths if isinstance(given, FailureSolution) else given)  # type: ignore[arg-type]
    problem = problem if failures is None else problem._overridden({"failures": failures})
    try:
        found = worst_cases(problem, solution)
    except VerificationError as error:
        raise InputError(f"flow: {error}") from None
    value = sum(event.probability * left for event, (_, left) in zip(problem._events, found, strict=True))
    return WorstCase(value, solution.nominal, min(found, key=lambda pair: pair[1])[0])
