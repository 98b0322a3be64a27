"""The one safeguard through which a floating-point solver's word reaches us, whichever solver it is.

A model is restated in the solver's range first. The solver's bound is then weakened by what its tolerances could
hide. If no restatement is in range, its solutions still count, since they are verified, but none of its claims do.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from rnd.base.arrays import Floats, is_integral
from rnd.engine.run import Run
from rnd.mip.calling import call_within_limits
from rnd.mip.model import LinearModel, Outcome, Request
from rnd.mip.presolve import Presolved, presolved, range_fault, row_spread

_DEAREST = 2.0**24  # cost that a solver is given
_PRUNING_TOLERANCE = 2e-6  # these three are those of HiGHS and Gurobi, or wider
_DUAL_TOLERANCE = 1e-7
_RELATIVE_TOLERANCE = 1e-9
_ZOOM = 2.0**12  # how far integers are sought from fractional ones
_NODES_IN_A_BOX = 200


class Safeguard:
    """One guarded solve. No point beyond the objective `cutoff` is of interest, and no bound is above it."""

    def __init__(self, run: Run, model: LinearModel, request: Request, cutoff: Fraction | float = math.inf) -> None:
        self._run, self._original, self._request, self._cutoff = run, model, request, cutoff
        is_plain = not range_fault(model) and np.abs(model.cost).max(initial=0) <= _DEAREST
        self._stated = (
            Presolved.as_it_is(model) if is_plain else presolved(model.widened(), float(cutoff), request.start)
        )
        stated = self._stated.model
        self.fault = None if is_plain else range_fault(stated)
        """Why nothing that the solver claims is passed on."""
        self.keeps_integers = np.array_equal(stated.integer, model.integer)
        self._start = None if request.start is None else self._stated.inward(request.start)
        cost = _no_dearer_than_matters(stated, float(cutoff - self._stated.offset))
        self._unit = _cost_unit(cost, request.gap)
        self._model = replace(stated, cost=cost / self._unit)
        self._reach = 0.0 if self._start is None else float(np.abs(self._start).sum())
        self._spread = 1.0 if is_plain else row_spread(stated)
        self.doubt = 0.0
        """By how much the last bound was weakened."""

    def solve(
        self, until: float, on_values: Callable[[Floats], object], on_bound: Callable[[Fraction], object]
    ) -> Outcome:
        run, stated, latest = self._run, self._stated, Outcome()

        def receive(news: Outcome) -> None:
            nonlocal latest
            if news.values is not None:
                self._reach = max(self._reach, float(np.abs(news.values).sum()))
                if latest.values is None or not np.array_equal(stated.outward(news.values), latest.values):
                    latest = replace(latest, values=(values := stated.outward(news.values)))
                    if self.keeps_integers:
                        on_values(values)
            if news.bound is not None and (bound := self._discounted(news.bound)) is not None:
                latest = replace(latest, bound=bound)
                on_bound(bound)

        outcome = call_within_limits(run, self._model, self._restated(), until, receive, apart=bool(self.fault))
        receive(outcome)
        status, values = outcome.status, latest.values
        if values is not None and not self.keeps_integers:
            values = self._integral_near(values, until, on_values)
        if status == "infeasible" and (self.fault or self._request.start is not None):
            self.fault = self.fault or "the solver calls a model infeasible that has a solution"
            return Outcome("doubted")
        if status == "infeasible" and math.isfinite(self._cutoff):
            on_bound(Fraction(self._cutoff))
            return Outcome("optimal", bound=Fraction(self._cutoff))
        if status == "optimal" and (self.fault or not self.keeps_integers or stated.is_loose):
            status = "doubted"
        duals = None if outcome.duals is None else outcome.duals * self._unit / stated.row_unit
        return replace(outcome, status=status, values=values, bound=latest.bound, duals=duals)

    @property
    def shortcoming(self) -> str:
        """Why a solve that got to its end may yet have proved too little."""
        if self.fault or self._stated.is_loose:
            return self.fault or "numbers that meet in one constraint are too far apart"
        if not self.keeps_integers:
            return "amounts are too large for it to count them one by one"
        return f"its tolerances could hide {self.doubt:.2g} of the objective"

    def _restated(self) -> Request:
        request, offset = self._request, self._stated.offset
        target = None if request.target is None else float(request.target - offset) / self._unit
        return replace(request, start=self._start, gap=request.gap / self._unit, target=target)

    def _discounted(self, bound: Fraction | float) -> Fraction | None:
        if self.fault or not math.isfinite(bound):
            return None
        # A restated model counts from the best solution, so its objective hides the numbers that cancel in it.
        size = max(abs(float(bound)), self._spread * float(np.abs(self._model.cost).max(initial=0)))
        doubt = _PRUNING_TOLERANCE + _DUAL_TOLERANCE * self._reach + _RELATIVE_TOLERANCE * size
        self.doubt = doubt * self._unit
        doubt = max(doubt, self._request.gap / self._unit / 2)  # which any proof can spare
        discounted = self._stated.offset + (Fraction(bound) - Fraction(doubt)) * Fraction(self._unit)
        return discounted if discounted < self._cutoff else Fraction(self._cutoff)

    def _integral_near(self, values: Floats, until: float, on_values: Callable[[Floats], object]) -> Floats | None:
        """Seeks an integer point in a small box around a fractional one, where the model is in range again."""
        model, centre = self._original, np.where(self._original.integer, np.rint(values), values)
        centre = np.clip(centre, model.lower, model.upper)
        reach = np.where(model.integer, _ZOOM * ~self._stated.model.integer, np.inf)
        box = replace(
            model, lower=np.maximum(centre - reach, model.lower), upper=np.minimum(centre + reach, model.upper)
        )
        request = replace(self._request, start=centre, thorough=False, nodes=_NODES_IN_A_BOX)
        safeguard = Safeguard(self._run, box, request)
        found = safeguard.solve(until, on_values, lambda _: None).values if safeguard.keeps_integers else None
        if found is None:
            on_values(centre)
        return found


def _no_dearer_than_matters(model: LinearModel, cutoff: float) -> Floats:
    """The costs with penalties such as 10^12 lowered, so as to drown no others. That can only lower a bound."""
    rises = (model.lower == 0) & (model.cost > 0)
    fall = np.where(rises | (model.cost == 0), 0, np.where(model.cost > 0, model.lower, model.upper)) @ model.cost
    most = 64 * (cutoff - fall)
    return np.where(rises, np.minimum(model.cost, most), model.cost) if most > 0 else model.cost


def _cost_unit(cost: Floats, gap: float) -> float:
    """A power of two in which the gap is plain to see, as far as the dearest cost allows."""
    sizes = np.abs(cost[cost != 0])
    if not len(sizes):
        return 1.0
    wanted = 64 * gap if gap else sizes.max() / 2**16
    if is_integral(cost) and gap >= 0.25:
        wanted = min(wanted, 1.0 if sizes.max() <= _DEAREST else math.inf)
    return 2.0 ** max(math.floor(math.log2(wanted)), math.ceil(math.log2(sizes.max() / _DEAREST)), -1000)
