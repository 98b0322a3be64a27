"""What stress tests and explanations ask of a design for point-to-point traffic."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rnd.base.arrays import Flags, Floats
from rnd.design.analysis.check.traffic import arc_loads, edge_loads
from rnd.design.analysis.diagnosis.path_lp import TOLERANCE, Carriage, PathLp
from rnd.design.analysis.diagnosis.unrouted import fatal_failures
from rnd.design.problem import Design, DesignSolution

_ENDLESS = 1e6  # a factor on the traffic
_DIGITS = 5  # of what is missing, which the LP's tolerance leaves


class TrafficStudy:
    def __init__(self, problem: Design, plan: DesignSolution) -> None:
        self._problem, self._lp, self.total = problem, PathLp(problem), (plan.capacity + problem.existing).astype(float)

    def carriage(self, scenario: int, failed: int = -1, total: Floats | None = None) -> Carriage:
        found = self._lp.most(self.total if total is None else total, scenario, failed)
        return found._replace(missing=self._tidy(found.missing, scenario))

    def running_cost(self) -> float:
        """The least running cost of the traffic that was last routed, at a weight of 1."""
        return float(f"{self._lp.cheapest():.7g}")

    def loads(self, scenario: int) -> Floats:
        """By edge, in the last carriage."""
        return edge_loads(self._problem, arc_loads(self._problem, self._lp.routes(), scenario))

    def losses(
        self, scenario: int, can_fail: Flags, total: Floats | None = None
    ) -> Iterator[tuple[int, Carriage, float]]:
        """The failures that leave more unserved than is anyway, each with how much more."""
        total = self.total if total is None else total
        anyway, loads = (
            self.carriage(scenario, -1, total).missing,
            arc_loads(self._problem, self._lp.routes(), scenario),
        )
        for edge, found in fatal_failures(self._problem, self._lp, total, scenario, loads, can_fail):
            if (added := self._tidy((missing := self._tidy(found.missing, scenario)) - anyway, scenario)) > 0:
                yield edge, found._replace(missing=missing), added

    def growth(self, scenario: int) -> tuple[float, Carriage]:
        """The largest factor on a scenario's traffic that fits, by bisection, and what binds just beyond it."""
        low, high = 0.0, 1.0
        while not (beyond := self._lp.most(self.total, scenario, -1, high)).missing:
            if (low := high) >= _ENDLESS:
                return np.inf, beyond
            high *= 4
        while high - low > TOLERANCE * high > TOLERANCE**2:
            found = self._lp.most(self.total, scenario, -1, middle := (low + high) / 2)
            low, high, beyond = (low, middle, found) if found.missing else (middle, high, beyond)
        return float(f"{low:.{_DIGITS}g}"), beyond

    def _tidy(self, missing: float, scenario: int) -> float:
        assert self._problem.traffic is not None
        if missing <= 0:
            return 0
        places = _DIGITS - int(np.ceil(np.log10(self._problem.traffic.amounts[scenario].sum())))
        tidy = round(missing, places) or float(f"{missing:.2g}")
        return tidy if tidy % 1 else int(tidy)
