"""The best solution and the best bound of one solve."""

import math
import threading
from collections.abc import Callable
from typing import Any

from rnd.problem import Family, Problem
from rnd.result import TOLERANCE, TracePoint, bound_meets, relative_gap

_MOST_TRACE_POINTS = 2000


class Incumbent:
    """Verifies each solution that it is offered. Safe to use from several threads."""

    def __init__(
        self, problem: Problem, family: Family, seconds: Callable[[], float], warn: Callable[[str], None]
    ) -> None:
        self.solution: Any = None
        self.objective: float | None = None
        self.bound: float | None = None
        self.trace: list[TracePoint] = []
        self.step = family.objective_step(problem)
        self.lock = threading.RLock()
        self._problem, self._evaluate = problem, family.evaluate
        self._sign = -1 if family.maximise else 1
        self._seconds, self._warn = seconds, warn
        self._earlier_bounds: list[float | None] = []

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
            self.solution, self.objective = solution, objective
            self._reconcile()
            return True

    def offer_bound(self, bound: float | None) -> None:
        """Takes a bound that holds for the whole problem."""
        if bound is None or not math.isfinite(bound):
            return
        bound = self._rounded(bound)
        with self.lock:
            if self.bound is None or self._sign * bound > self._sign * self.bound:
                self._earlier_bounds.append(self.bound)
                self.bound = bound
                self._reconcile()

    def _rounded(self, bound: float) -> float:
        if not self.step:
            return float(bound)
        if isinstance(bound, int):
            return self._sign * -(-self._sign * bound // self.step) * self.step
        steps = self._sign * bound / self.step
        # Solvers' noise grows with the value, and must never lift the bound to the next whole step.
        noise = min(1e-5 + 1e-9 * abs(steps), 0.5) + 1e-14 * abs(steps)
        return self._sign * math.ceil(steps - noise) * self.step

    def _reconcile(self) -> None:
        """Drops any bound that the verified solution refutes, and records the state."""
        while self.objective is not None and self.bound is not None and self._past(self.bound, self.objective):
            if math.isclose(self.bound, self.objective, rel_tol=TOLERANCE, abs_tol=1e-9) and not self.step:
                self.bound = self.objective
            else:
                self._warn(f"a solver's bound of {self.bound} was dropped: a verified solution is better")
                self.bound = self._earlier_bounds.pop()
        if self.bound is not None:
            bound = self.bound
            if self.trace and self._past(self.trace[-1].bound, bound):
                self.trace = [p._replace(bound=bound) if self._past(p.bound, bound) else p for p in self.trace]
        if len(self.trace) >= _MOST_TRACE_POINTS:
            del self.trace[1:-1:2]
        self.trace.append(TracePoint(self._seconds(), self.objective, self.bound))

    def _past(self, bound: float | None, value: float) -> bool:
        return bound is not None and self._sign * bound > self._sign * value
