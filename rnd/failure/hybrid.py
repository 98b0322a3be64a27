"""The hybrid model's probabilities from past failures, and how far they can be trusted (Theorem 5.2)."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rnd.base.arguments import check_count, check_range, one_of, scenario_list
from rnd.errors import InputError
from rnd.failure.problem import FailureClass, FailureFlow, FailureSet, failure_sets
from rnd.result import Result

_GROUPINGS = ("count", "exposure", "set")


def estimate(
    problem: FailureFlow,
    history: Sequence[Sequence[int]],
    *,
    by: str | Sequence[Sequence[Sequence[int]]] = "count",
    most: int | None = None,
    confidence: float = 0.95,
) -> FailureFlow:
    """The problem with classes whose probabilities are their shares of past events.

    Parameters
    ----------
    problem
        Its own failures are replaced.
    history
        For each past period, the positions of the edges that failed: an empty list if none did.
    by
        "count" groups events by the number of arcs, "exposure" by the numbers of regular and exposed arcs, and
        "set" keeps each apart, which is the stochastic model (3). Or give the groups, as lists of failure sets.
    most
        The most arcs that could ever fail at once. The guarantee otherwise assumes that no class is unseen.
    confidence
        Of the guarantee that solutions report.

    Examples
    --------
    >>> import rnd
    >>> problem = rnd.FailureFlow(rnd.Network([("s", "t")] * 3), [9, 3, 2], source="s", sink="t", failures=1)
    >>> round(rnd.solve(rnd.failure.estimate(problem, [[], [], [], [1]])).objective, 6)
    11.75
    """
    events = failure_sets(history, "history")
    if not events:
        raise InputError("history: expected at least one past period")
    for position, edges in enumerate(events):
        problem._check_can_fail(edges, f"history[{position}]")
    classes = _by_rule(problem, events, one_of(by, _GROUPINGS, "by")) if isinstance(by, str) else _by_group(events, by)
    if most is not None:
        check_count("most", most, max(map(len, events)))
        classes.append(FailureClass(0, most))
    return replace(problem, failures=0, classes=classes, observations=len(events), confidence=confidence)  # type: ignore[arg-type]


def guarantee(problem: FailureFlow, value: Result | float, confidence: float | None = None) -> float:
    """Theorem 5.2: with this confidence, a flow's objective under the true probabilities is at least this.

    With few observations the guarantee is negative.

    Parameters
    ----------
    problem
        From `estimate`.
    value
        The flow's objective under the estimated probabilities, or its result.
    confidence
        By default, that given to `estimate`.

    Examples
    --------
    >>> import rnd
    >>> problem = rnd.FailureFlow(rnd.Network([("s", "t")] * 3), [9, 3, 2], source="s", sink="t", failures=1)
    >>> estimated = rnd.failure.estimate(problem, [[], [], [], [1]] * 25_000)
    >>> round(rnd.failure.guarantee(estimated, 11.75), 2)
    11.38
    """
    confidence = problem.confidence if confidence is None else confidence
    check_range("confidence", confidence, 0, 1 - 1e-15, above=True)
    objective = value.objective if isinstance(value, Result) else value
    if problem.observations is None or objective is None:
        raise InputError(
            "a guarantee needs a solved problem whose probabilities were estimated; see rnd.failure.estimate"
        )
    losses = [_greatest_loss(problem, event) for event in problem._events]
    spread = sum(loss * math.sqrt(event.probability) for loss, event in zip(losses, problem._events, strict=True))
    chance = max(losses) * math.sqrt(8 * math.log(4 / (1 - confidence)))
    return objective - 2 * (spread + chance) / math.sqrt(problem.observations)


def _greatest_loss(problem: FailureFlow, event: FailureClass) -> float:
    if event.sets:
        return max(float(problem._ceiling[list(edges)].sum()) for edges in event.sets)
    return sum(float(np.sort(problem._ceiling[arcs])[::-1][:count].sum()) for arcs, count in problem._budgets(event))


def _by_rule(problem: FailureFlow, events: Sequence[FailureSet], rule: str) -> list[FailureClass]:
    def kind(edges: FailureSet) -> tuple[int | None, int | None, tuple[FailureSet] | None]:
        exposed = int(problem.exposed[list(edges)].sum())
        return {
            "count": (len(edges), None, None),
            "exposure": (len(edges) - exposed, exposed, None),
            "set": (None, None, (edges,)),
        }[rule]

    return [
        FailureClass(count / len(events), *fields)
        for fields, count in Counter(map(kind, sorted(events, key=len))).items()
    ]


def _by_group(events: Sequence[FailureSet], by: Sequence[Sequence[Sequence[int]]]) -> list[FailureClass]:
    groups = [failure_sets(group, f"by[{position}]") for position, group in enumerate(scenario_list(by, "by"))]
    counts = [0] * len(groups)
    for position, edges in enumerate(events):
        homes = [i for i, group in enumerate(groups) if edges in group]
        if len(homes) != 1:
            raise InputError(
                f"history[{position}]: the set {list(edges)} is in {len(homes)} groups, and must be in one"
            )
        counts[homes[0]] += 1
    return [FailureClass(count / len(events), sets=group) for count, group in zip(counts, groups, strict=True)]
