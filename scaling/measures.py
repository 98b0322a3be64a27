"""What a study measures of a run: from its result alone, and against the best objective known for its instance."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rnd.result import Result

Row = dict[str, Any]

_MOST_TRACE_POINTS = 60
_MOST_IMPROVEMENTS = 500  # kept beside those, for the primal integral


def figures_of(result: Result) -> Row:
    """What is stored of a run beside its result file."""
    trace = result.trace
    better = [i for i, point in enumerate(trace) if point.objective != (trace[i - 1].objective if i else None)]
    kept = {*_thinned(range(len(trace)), _MOST_TRACE_POINTS), *_thinned(better, _MOST_IMPROVEMENTS)}
    return {
        **{key: getattr(result, key) for key in ("objective", "bound", "gap", "seconds", "stopped_by", "versions")},
        "status": str(result.status),
        "message": "; ".join(filter(None, [result.explanation, *result.warnings])),
        "phases": {phase.name: phase.seconds for phase in result.phases},
        "phase_objectives": {phase.name: phase.objective for phase in result.phases},
        "details": dict(_numbers(result.details)),
        "trace": [list(trace[i]) for i in sorted(kept)],
    }


def is_maximised(row: Row) -> bool:
    return row.get("problem") == "failure-flow"


def with_measures(rows: list[Row]) -> list[Row]:
    """Adds the errors, the time of the best solution and the primal integral to the rows."""
    best: dict[str, float] = {}
    for row in rows:
        known = [
            value
            for value in (best.get(row["instance"]), row.get("objective"), row.get("reference"))
            if value is not None
        ]
        if known:
            best[row["instance"]] = max(known) if is_maximised(row) else min(known)
    for row in rows:
        if row["status"] in ("error", "infeasible") or row["instance"] not in best:
            continue
        reference = best[row["instance"]] if row.get("reference") is None else row["reference"]
        row["error"] = _error(row["objective"], reference, is_maximised(row))
        row["own_error"] = _error(row.get("details", {}).get("own_objective"), reference, is_maximised(row))
        points = [(seconds, objective) for seconds, objective, _ in row.get("trace", ()) if objective is not None]
        row["seconds_to_best"] = next((seconds for seconds, objective in points if objective == points[-1][1]), None)
        row["primal_integral"] = primal_integral(points, best[row["instance"]], row["time_limit"])
    return rows


def primal_integral(points: Sequence[tuple[float, float]], best: float, limit: float) -> float:
    """The primal gap summed over the time limit, in seconds, as in Berthold (2013). It is 1 before any solution."""
    gaps = [
        1.0,
        *(1.0 if found * best < 0 else abs(found - best) / (max(abs(found), abs(best)) or 1) for _, found in points),
    ]
    times = [0.0, *(min(seconds, limit) for seconds, _ in points), limit]
    return sum(gap * (end - start) for gap, (start, end) in zip(gaps, itertools.pairwise(times), strict=True))


def _error(objective: float | None, reference: float, maximise: bool) -> float | None:
    """How much worse than the reference an objective is, as a share of that."""
    if objective is None:
        return None
    behind = reference - objective if maximise else objective - reference
    return behind / abs(reference) if reference else math.copysign(math.inf, behind) if behind else 0.0


def _thinned(items: Sequence[int], most: int) -> list[int]:
    return [*items[:: len(items) // most + 1], *items[-1:]]


def _numbers(details: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, float]]:
    for key, value in details.items():
        if isinstance(value, Mapping) and not prefix:
            yield from _numbers(value, f"{key}.")
        elif isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
            yield f"{prefix}{key}", value
