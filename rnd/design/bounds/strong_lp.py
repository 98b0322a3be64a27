"""The strong formulation's LP by PDHG, kernel search in its support, and its MIP after reduced-cost fixing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, Ints
from rnd.design.bounds.cuts.rounds import Rounds
from rnd.design.models.arc_flow import ArcFlowModel
from rnd.engine.run import Run
from rnd.mip.model import LinearModel, Request
from rnd.mip.pdhg import PdhgLp
from rnd.mip.running import bound_by_model, proving_gap, search_model

_FIRST_STEPS = 200  # in one solve
_GROWTH = 1.3
_MOST_STEPS = 3000
_SOLVES_TO_JUDGE = 4
_STEPS_TO_CERTIFY = 10
_LAG = 10  # times the patience, by which the point may differ from the bound once it has settled
_MANY = 30_000  # variables left after fixing, with which a MIP still gets anywhere
_MANY_IF_CLOSE = 150_000
_CLOSE = 0.03  # the gap
_STEPS_PER_ROUND = 500  # with new rows
_SETTLING = 3  # the solves at the end that get no new rows
_AMOUNTS_IN_SCALE = 40  # typical amounts to a flow's unit, up to which the duals need no larger primal weight
_KERNEL_SEARCH_SHARE = 0.4  # of the MIPs' time, for the one on what the LP buys
_UNUSED = 0.01  # of an item or a flow
_SLACK = 0.1  # of the flow, in a linking row
_NEARLY_INTEGRAL = 0.25  # from an integer

Separator = Callable[[LinearModel, Floats], tuple[sp.csr_array, Floats]]


class StrongLp:
    """The LP, with every variable scaled to lie between 0 and about 1."""

    def __init__(
        self, run: Run, arcs: ArcFlowModel, model: LinearModel, start: Floats, *, has_binary_paths: bool = False
    ) -> None:
        """Scales the model. `has_binary_paths` says that some optimum is a tree, so that no path splits."""
        self._run, self.arcs, self.model, self._has_binary_paths = run, arcs, model, has_binary_paths
        self._unit = 2.0 ** np.ceil(np.log2(np.where(model.upper > 0, model.upper, 1)))
        matrix, row_unit = self._in_scale(model.matrix)
        self._scaled = replace(
            model,
            cost=model.cost * self._unit,
            upper=model.upper / self._unit,
            matrix=matrix,
            row_lower=model.row_lower / row_unit,
            row_upper=model.row_upper / row_unit,
        )
        self.values, self._duals = start, np.zeros(len(model.row_lower))
        self._lp = PdhgLp(run, self._scaled, self.values / self._unit, np.zeros(0), _FIRST_STEPS, self._primal_weight())
        self._rounds = Rounds(run, len(model.cost), _SOLVES_TO_JUDGE)

    def _primal_weight(self) -> float:
        """The first primal weight. The smaller amounts are against what an arc could carry, the larger duals get."""
        unit = float(np.median(self.model.part(self._unit, "flow"))) * self.arcs.purchases.measure
        return max(unit / self.arcs.instance.typical_amount / _AMOUNTS_IN_SCALE, 1) ** 2

    def _in_scale(self, rows: sp.csr_array) -> tuple[sp.csr_array, Floats]:
        """The rows on the scaled variables, and what each has been divided by."""
        matrix = sp.csr_array(rows @ sp.diags_array(self._unit))
        largest = abs(matrix).max(axis=1).toarray().ravel()
        unit = 2.0 ** np.ceil(np.log2(np.where(largest > 0, largest, 1)))
        return sp.csr_array(sp.diags_array(1 / unit) @ matrix), unit

    def _add(self, rows: sp.csr_array, lower: Floats) -> None:
        scaled, unit = self._in_scale(rows)
        self.model, self._scaled = self.model.with_rows(rows, lower), self._scaled.with_rows(scaled, lower / unit)
        self._lp.add_rows(scaled, lower / unit)
        self._lp.steps = min(self._lp.steps, _STEPS_PER_ROUND)

    @property
    def bound(self) -> float:
        return self._rounds.bound

    def advance(self, until: float, patience: float, separators: Sequence[Separator] = ()) -> None:
        """Solves and separates until some solves together close less than the share `patience` of the gap."""
        run, lp, rounds = self._run, self._lp, self._rounds
        while run.before(until):
            outcome = lp.solve(until)
            assert outcome.values is not None and outcome.duals is not None
            rounds.certify(self._scaled, outcome.duals)
            run.charge(_STEPS_TO_CERTIFY * lp.step_work)
            self.values, self._duals = outcome.values * self._unit, outcome.duals
            lp.steps = min(int(lp.steps * _GROWTH), _MOST_STEPS)
            lag = abs(self.model.cost @ self.values - self.bound)
            if lag <= _LAG * patience * (run.best.value - self.bound) and rounds.has_stalled(patience):
                return
            if len(rounds) >= _SOLVES_TO_JUDGE and run.clock + _SETTLING * lp.steps * lp.step_work < until:
                for rows, lower in [separate(self.model, self.values) for separate in separators]:
                    if len(lower):
                        self._add(rows, lower)

    @property
    def upper_after_fixing(self) -> Floats:
        """Each variable's upper bound after reduced-cost fixing. A better design has integer flows."""
        model, room = self.model, (self._run.best.value - self.bound) * (1 + 1e-9) + 1e-9 * self._run.best.value
        least = np.where(model.integer | self._has_binary_paths, 1.0, 0.0)
        least[model.columns("flow")] = self.arcs.least_flow
        return np.where(least * (self._rounds.reduced / self._unit) > room, 0, model.upper)

    @property
    def is_worth_branching(self) -> bool:
        most = _MANY_IF_CLOSE if (self._run.best.gap or 0) < _CLOSE else _MANY
        return bool(np.count_nonzero(self.upper_after_fixing) <= most)

    @property
    def is_nearly_integral(self) -> bool:
        """Whether the point rounds to a design that costs about the bound, however large the model is."""
        counts = self.values[self.model.integer]
        return bool((np.abs(counts - np.rint(counts)) < _NEARLY_INTEGRAL).all())

    def _drop_slack_linking_rows(self) -> None:
        """Drops the linking rows that only slow a MIP: their flow is far below them, and would not pay anyway."""
        scaled, rows, point = self._scaled, self.arcs.linking_rows, self.values / self._unit
        flows, others = scaled.matrix[rows].maximum(0), self._duals.copy()
        others[rows] = 0
        would_pay = flows @ (scaled.cost - scaled.matrix.T @ others < 0) > 0
        is_tight = (flows @ point > _UNUSED) & (scaled.matrix[rows] @ point > -_SLACK * (flows @ point))
        self.model = self.model.only_rows(np.setdiff1d(np.arange(len(others)), rows[~would_pay & ~is_tight]))

    def kernel_search(self, best: Floats, offer: Callable[[Ints], object], until: float) -> None:
        """Solves a MIP on what the LP or the best design buys. It sees how limits add up, which moves do not."""
        self._drop_slack_linking_rows()
        if len(self.model.cost) > _MANY_IF_CLOSE:
            return
        until = self._run.clock + _KERNEL_SEARCH_SHARE * (until - self._run.clock)
        is_out = self.model.integer & (self.values < _UNUSED) & (best == 0)
        model = replace(self.model, upper=np.where(is_out, 0, self.model.upper))
        request = Request(start=self._as_start(best), gap=proving_gap(self._run))
        search_model(self._run, model, request, until=until, on_values=lambda x: offer(self.arcs.capacity(model, x)))

    def _as_start(self, best: Floats) -> Floats | None:
        """The MIP's start, unless its paths are unknown. The safeguard still claims nothing above the best cost."""
        return None if self._has_binary_paths else best

    def solve_mip(self, best: Floats, offer: Callable[[Ints], object], until: float, *, has_every_flow: bool) -> None:
        """Branches on what is not fixed. `best` is the best design's point, and `offer` takes total capacities."""
        upper = np.maximum(self.upper_after_fixing, best)
        if not has_every_flow:  # its flows are not known, and must stay possible
            upper = np.where(self.model.integer, upper, self.model.upper)
        model = replace(self.model, upper=upper)
        request = Request(start=self._as_start(best) if has_every_flow else None, only_proving=True)
        bound_by_model(self._run, model, request, until=until, on_values=lambda x: offer(self.arcs.capacity(model, x)))
