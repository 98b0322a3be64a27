"""The best solution and the best bound of one solve."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from rnd.problem import Problem
from rnd.result import TOLERANCE, TracePoint, bound_meets, relative_gap

_MOST_TRACE_POINTS = 2000
_SAME = 1e-9  # objectives that differ by the rounding of sums
_MOST_SOURCES = 30  # the weakest and the strongest are kept to fall back on


@dataclass(frozen=True, kw_only=True)
class Objective:
    """How one problem's solutions are judged."""

    evaluate: Callable[[Any, Any], float]
    """A solution's objective, by code that no method uses. Raises VerificationError."""
    objective_step: Callable[[Any], int | None]
    """The integer of which every objective is a multiple, if there is one."""
    maximise: bool = False


class Incumbent:
    """Verifies each solution that it is offered. Safe to use from several threads."""

    def __init__(
        self,
        problem: Problem,
        objective: Objective,
        seconds: Callable[[], float],
        warn: Callable[[str], None],
        on_better: Callable[[], None],
    ) -> None:
        self._solution: Any = None
        self.objective: float | None = None
        self.bound: float | None = None
        self.trace: list[TracePoint] = []
        self.step = objective.objective_step(problem)
        self.lock = threading.RLock()
        self._problem, self._evaluate = problem, objective.evaluate
        self._sign = -1 if objective.maximise else 1
        self._seconds, self._warn, self._on_better = seconds, warn, on_better
        self._highest_bound: float | None = None
        self._bounds: dict[object, float] = {}
        self._distrusted: set[object] = set()

    @property
    def solution(self) -> Any:
        return self._solution

    @property
    def proved(self) -> bool:
        objective, bound = self.objective, self.bound
        return objective is not None and bound is not None and bound_meets(objective, bound, whole=bool(self.step))

    @property
    def value(self) -> float:
        """The objective, or the worst there could be if there is no solution yet."""
        return self._sign * math.inf if self.objective is None else self.objective

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)

    def beaten_by(self, objective: float) -> bool:
        return self.objective is None or self._sign * objective < self._sign * self.objective

    def offer(self, solution: Any) -> bool:
        """Keeps the solution if it is the best so far, and says whether it was."""
        objective = self._evaluate(self._problem, solution)
        with self.lock:
            if not self.beaten_by(objective):
                return False
            self._solution, self.objective = solution, objective
            self._on_better()
            self._reconcile()
            return True

    def complete(self, solution: Any) -> None:
        """Verifies a fuller account of the best solution, such as a start with its flows, and keeps it in its place."""
        objective = self._evaluate(self._problem, solution)
        with self.lock:
            if self.beaten_by(objective) or math.isclose(objective, self.value, rel_tol=_SAME):
                self._solution, has_changed = solution, objective != self.objective
                self.objective = objective
                if has_changed:
                    self._reconcile()

    def offer_bound(self, bound: Fraction | float | None, source: object = None) -> None:
        """Takes a bound that holds for the whole problem. An integer or a Fraction is exact, and a float nearly so.

        The bounds that one solver gives for one model share a `source`, and fall together.
        """
        if bound is None or not math.isfinite(bound):
            return
        rounded, source = self._rounded(bound), source or object()
        if self._highest_bound is not None and self._past(rounded, self._highest_bound):
            rounded = self._highest_bound
        with self.lock:
            if source in self._distrusted:
                return
            if self._past(rounded, self._bounds.get(source, -self._sign * math.inf)):
                self._bounds[source] = rounded
                if len(self._bounds) > _MOST_SOURCES:
                    del self._bounds[sorted(self._bounds, key=lambda key: self._sign * self._bounds[key])[1]]
            if self.bound is None or self._past(rounded, self.bound):
                self._reconcile()

    def cap_bounds(self, value: float) -> None:
        """Caps all later bounds, for a method that leaves out of sight some solutions that are no better than this."""
        if math.isfinite(value):
            self._highest_bound = self._rounded(value)

    def distrust(self, source: object) -> None:
        with self.lock:
            self._distrusted.add(source)
            self._bounds.pop(source, None)
            self._reconcile()

    def _rounded(self, bound: Fraction | float) -> float:
        if not self.step:
            return float(bound)
        steps = self._sign * Fraction(bound) / self.step
        if isinstance(bound, float):  # the rounding in our own sums must never lift a bound to the next step
            steps -= Fraction(1e-6 + 1e-13 * abs(steps))
        return self._sign * math.ceil(steps) * self.step

    def _reconcile(self) -> None:
        """Drops the sources that the verified solution refutes, and records the state."""
        for source, bound in list(self._bounds.items()):
            if self._past(bound, self.value):
                if (
                    math.isclose(bound, self.value, rel_tol=TOLERANCE, abs_tol=1e-9 * (not self.value))
                    and not self.step
                ):
                    self._bounds[source] = self.value
                else:
                    self._warn(f"a solver's bound of {bound} was dropped, with its others: a solution is better")
                    self._distrusted.add(source)
                    del self._bounds[source]
        self.bound = max(self._bounds.values(), key=lambda bound: self._sign * bound, default=None)
        if self.bound is None:
            self.trace = [point._replace(bound=None) for point in self.trace]
        else:
            bound = self.bound
            if self.trace and self._past(self.trace[-1].bound, bound):
                self.trace = [p._replace(bound=bound) if self._past(p.bound, bound) else p for p in self.trace]
        if len(self.trace) >= _MOST_TRACE_POINTS:
            del self.trace[1:-1:2]
        self.trace.append(TracePoint(self._seconds(), self.objective, self.bound))

    def _past(self, bound: float | None, value: float) -> bool:
        return bound is not None and self._sign * bound > self._sign * value
