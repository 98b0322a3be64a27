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
    """What is left of a path flow under the problem's failures, or under another number of them."""
    if not isinstance(problem, FailureFlow):
        raise InputError(f"problem: expected an rnd.FailureFlow, got {shown(problem)}")
    flow = flow.solution if isinstance(flow, Result) else flow
    solution = FailureSolution(flow.paths if isinstance(flow, FailureSolution) else flow)  # type: ignore[arg-type]
    problem = problem if failures is None else problem._overridden({"failures": failures})
    try:
        found = worst_cases(problem, solution)
    except VerificationError as error:
        raise InputError(f"flow: {error}") from None
    value = sum(event.probability * left for event, (_, left) in zip(problem._events, found, strict=True))
    return WorstCase(value, solution.nominal, min(found, key=lambda pair: pair[1])[0])
