"""The three ways in which methods solve a model: for solutions alone, for a verdict, and for the problem's bound."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from rnd.base.arrays import Floats, rational_dot
from rnd.engine.run import Run
from rnd.mip.exact.branching import Exact, ExactSearch
from rnd.mip.model import INTEGER_GAP, LinearModel, Outcome, Request
from rnd.mip.presolve import implied_bounds
from rnd.mip.safeguard import Safeguard
from rnd.result import TOLERANCE

_LARGEST_EXACT = 8000  # non-zeros
_EXACT_FIRST = 0.25  # work units before the solver
_EXACT_LAST = 4.0  # and after it
_EXACT_STEP_WORK = 1.5e-7
_DEFAULT = Request()

OnValues = Callable[[Floats], object]


def _ignore(news: object) -> None:
    pass


def search_model(
    run: Run,
    model: LinearModel,
    request: Request = _DEFAULT,
    *,
    until: float = math.inf,
    on_values: OnValues = _ignore,
) -> Outcome:
    """Solves a model for solutions alone. `optimal` means only that the solver got to the end."""
    if run.done:
        return Outcome()
    outcome = Safeguard(run, model, request, _value_of(model, request.start)).solve(until, on_values, _ignore)
    return replace(outcome, status="stopped" if outcome.status == "stopped" else "optimal", bound=None)


def solve_model(run: Run, model: LinearModel, request: Request = _DEFAULT, *, until: float = math.inf) -> Outcome:
    """Solves a model for a proved bound or infeasibility. With `optimal`, the bound is within twice the gap."""
    return _Proof(run, model, request, _ignore, _ignore, lambda: math.inf).attempt(until)


def bound_by_model(
    run: Run,
    model: LinearModel,
    request: Request = _DEFAULT,
    *,
    until: float = math.inf,
    on_values: OnValues = _ignore,
    offset: Fraction | int = 0,
) -> Outcome:
    """Solves a relaxation, whose optimum plus the offset is at most the problem's, and offers its bounds."""
    source, best = object(), run.best

    def cutoff() -> Exact:
        return math.inf if best.objective is None else Fraction(best.objective) - offset

    request = replace(request, gap=proving_gap(run))
    proof = _Proof(run, model, request, on_values, lambda bound: best.offer_bound(bound + offset, source), cutoff)
    outcome = proof.attempt(until)
    if proof.is_refuted:
        best.distrust(source)
    if outcome.status == "doubted" and best.gap is not None and best.gap <= TOLERANCE / 100 and not run.done:
        run.halt("method")  # what is left of the gap is below any solver's sight
    return outcome


def proving_gap(run: Run) -> float:
    """Half the absolute gap at which a solution is proved. The other half is for the solver's tolerances."""
    if run.best.step:
        return INTEGER_GAP * run.best.step
    objective, bound = abs(run.best.objective or run.best.bound or 0), abs(run.best.bound or 0)
    return 0.45 * TOLERANCE * min(max(bound, objective / 1000), objective)


def _value_of(model: LinearModel, point: Floats | None) -> Exact:
    return math.inf if point is None else rational_dot(model.cost, point)


class _Proof:
    """A proof by the solver, as far as the safeguard allows, and by exact arithmetic for the rest of a small model."""

    def __init__(
        self,
        run: Run,
        model: LinearModel,
        request: Request,
        on_values: OnValues,
        on_bound: Callable[[Fraction], object],
        cutoff: Callable[[], Exact],
    ) -> None:
        self._run, self._model, self._request, self._cutoff = run, model, request, cutoff
        self._on_values, self._on_bound = on_values, on_bound
        self._outcome = Outcome()
        self._exact: ExactSearch | None = None
        self.is_refuted = False

    def attempt(self, until: float) -> Outcome:
        run, model, request = self._run, self._model, self._request
        if run.done:
            return Outcome()
        cutoff = self._cutoff() if request.start is None else _value_of(model, request.start)
        safeguard, is_small = Safeguard(run, model, request, cutoff), model.matrix.nnz <= _LARGEST_EXACT
        is_hard = bool(safeguard.fault) or not safeguard.keeps_integers
        if is_hard and is_small and self._exactly(min(until, run.after(0.5, _EXACT_FIRST))):
            return self._outcome
        began, was_in_range = run.clock, not safeguard.fault
        outcome = safeguard.solve(until, self._take, self._raise_bound)
        self.is_refuted = was_in_range and bool(safeguard.fault)
        known = self._outcome
        self._outcome = replace(
            outcome,
            status="doubted" if outcome.status == "optimal" and 0 < request.gap < safeguard.doubt else outcome.status,
            values=outcome.values if known.values is None else known.values,
            bound=None if self.is_refuted else known.bound,
        )
        if safeguard.fault or self._outcome.status == "doubted":
            if is_small and self._exactly(min(until, run.clock + _EXACT_LAST + run.clock - began)):
                return self._outcome
            run.doubt(safeguard.shortcoming)
        return self._outcome

    def _take(self, values: Floats) -> None:
        self._outcome = replace(self._outcome, values=values)
        self._on_values(values)

    def _raise_bound(self, bound: Fraction) -> None:
        if self._outcome.bound is None or bound > self._outcome.bound:
            self._outcome = replace(self._outcome, bound=bound)
            self._on_bound(bound)

    def _exactly(self, until: float) -> bool:
        """Searches in exact arithmetic, and returns whether that settled the model."""
        run, model, start = self._run, self._model.widened(), self._request.start
        if not run.before(until):
            return False
        if self._exact is None:
            lower, upper = implied_bounds(model, float(min(self._cutoff(), _value_of(model, start))))
            within = replace(
                model,
                lower=np.where(model.integer, np.ceil(lower), model.lower),
                upper=np.where(model.integer, np.floor(upper), model.upper),
            )
            self._exact = ExactSearch(within, 2 * Fraction(self._request.gap))
            # A start's value is rounded, so the cutoff stands for it where they are all but equal.
            if not math.isclose(value := _value_of(model, start), self._cutoff(), rel_tol=1e-12):
                self._exact.best = value
        search, charged = self._exact, self._exact.effort

        def go_on() -> bool:
            nonlocal charged
            run.charge(_EXACT_STEP_WORK * (search.effort - charged))
            charged, search.best = search.effort, min(search.best, self._cutoff())
            return run.before(until)

        with run.phase("exact arithmetic"):
            search.resume(go_on, self._take)
        if isinstance(bound := search.bound, Fraction):
            self._raise_bound(bound)
        if search.finished:
            if self._outcome.values is None and start is not None:
                self._take(start)
            self._outcome = replace(self._outcome, status="infeasible" if bound == math.inf else "optimal")
        return search.finished
