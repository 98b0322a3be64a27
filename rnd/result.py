"""What a solve returns, and what it reports on the way."""

import html
import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Generic, NamedTuple, TypeVar

Solution = TypeVar("Solution", covariant=True)

TOLERANCE = 1e-6
"""The relative gap under which a fractional objective counts as proved."""


class Status(StrEnum):
    """How a solve ended. Members are strings, so `result.status == "optimal"` works.

    Attributes
    ----------
    OPTIMAL
        The bound meets the objective.
    FEASIBLE
        There is a verified solution, but no proof that it is the best.
    INFEASIBLE
        It is proved that there is no solution.
    UNKNOWN
        Neither a solution nor such a proof was found.
    """

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"

    def __repr__(self) -> str:
        return repr(self.value)


class Phase(NamedTuple):
    """A stage of a method: how long it took, and the best objective when it ended. Phases may overlap."""

    name: str
    seconds: float
    objective: float | None


class TracePoint(NamedTuple):
    seconds: float
    objective: float | None
    bound: float | None


@dataclass(frozen=True)
class Progress:
    """The state of a running solve, as passed to `on_progress`."""

    seconds: float
    objective: float | None
    bound: float | None
    phase: str

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Generic[Solution]):
    """The outcome of `rnd.solve`. The solution has been verified, and the bound holds for the whole problem.

    Attributes
    ----------
    problem, name
        The kind of problem, such as "design", and the instance's name.
    status
        "optimal", "feasible", "infeasible" or "unknown".
    objective, bound
        The solution's value, and one that no solution can beat. Either may be None.
    solution
        Of the problem's own solution class, such as `rnd.design.DesignSolution`, or None.
    explanation
        Why the problem is infeasible.
    stopped_by
        "proof", "gap", "time limit", "work limit", "patience", "interrupt", "callback", or "method" if that had no
        more to do.
    seconds, work
        What the solve took, in wall time and in work units.
    method, parameters, seed, threads, solvers, versions
        How it was solved, with the solvers that were in fact used.
    warnings, details
        The text of each warning, and what the method has to add, by name.
    phases
        Each stage's `name`, its `seconds`, and the best `objective` when it ended.
    trace
        The `seconds`, `objective` and `bound` as they improved.
    """

    problem: str
    status: Status
    objective: float | None = None
    bound: float | None = None
    solution: Solution | None = None
    explanation: str | None = None
    seconds: float = 0.0
    name: str | None = None
    method: str | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    seed: int | None = None
    threads: int | None = None
    stopped_by: str | None = None
    work: float = 0.0
    solvers: tuple[str, ...] = ()
    versions: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
    phases: tuple[Phase, ...] = ()
    trace: tuple[TracePoint, ...] = ()

    @property
    def gap(self) -> float | None:
        """|objective − bound| / |objective|, or None where that has no value."""
        return relative_gap(self.objective, self.bound)

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C ended the solve."""
        return self.stopped_by == "interrupt"

    def __repr__(self) -> str:
        return (
            f"Result({self.problem}, {self.status}, objective={show_number(self.objective)}, "
            f"bound={show_number(self.bound)}, gap={show_gap(self.gap)}, seconds={self.seconds:.2f})"
        )

    def __str__(self) -> str:
        return "\n".join(f"{label:<10} {text}" for label, text in self._summary())

    def _repr_html_(self) -> str:
        cell = '<td style="text-align: left">{}</td>'
        rows = (f"<tr><th>{label}</th>{cell.format(html.escape(text))}</tr>" for label, text in self._summary())
        return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'

    def _summary(self) -> list[tuple[str, str]]:
        rows = [("problem", self.problem + (f" ({self.name})" if self.name else "")), ("status", str(self.status))]
        if isinstance(correction := self.details.get("correction"), dict):
            count, total = len(correction.get("changes", ())), show_number(correction.get("total"))
            rows.append(("corrected", f"{count} value{'s' * (count != 1)}, by {total} in all"))
        if self.explanation:
            rows.append(("because", self.explanation))
        if self.status != Status.INFEASIBLE:
            rows += [("objective", show_number(self.objective)), ("bound", show_number(self.bound))]
            rows.append(("gap", show_gap(self.gap)))
        if self.solution is not None:
            rows.append(("solution", str(self.solution)))
        if isinstance(doubts := self.details.get("doubts"), list):
            rows.append(("doubts", f"{len(doubts)}, about how the problem was read"))
            rows += [("", str(text)) for text in doubts]
        stop = f", stopped by {self.stopped_by}" if self.stopped_by not in (None, "method", "proof") else ""
        rows.append(("time", f"{self.seconds:.2f} s with {self.method}{stop}"))
        rows += [("phase", f"{p.name}: {p.seconds:.2f} s, objective {show_number(p.objective)}") for p in self.phases]
        return rows


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    if objective == bound:
        return 0.0
    return abs(objective - bound) / abs(objective) if objective else None


def bound_meets(objective: float, bound: float, *, whole: bool) -> bool:
    return objective == bound if whole else math.isclose(objective, bound, rel_tol=TOLERANCE * 0.999)


def show_number(value: float | None) -> str:
    if value is None:
        return "none"
    return str(value) if isinstance(value, int) else f"{value:.10g}"


def show_gap(gap: float | None) -> str:
    if gap is None:
        return "none"
    return f"{gap:.2%}" if not TOLERANCE <= gap < 5e-5 else f"{100 * gap:.1g}%"
