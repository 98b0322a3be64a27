"""Cut-and-branch on the cut-set relaxation: rounds of cutting planes, reduced-cost fixing, and then the MIP."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.bounds.cuts.cut_model import CutModel
from rnd.design.bounds.cuts.mir_separation import MirSeparator
from rnd.design.bounds.cuts.rounds import Rounds, RowPool
from rnd.design.bounds.cuts.rows import Rows
from rnd.design.bounds.cuts.set_separation import SetSeparator
from rnd.design.bounds.cuts.survivable_separation import SurvivableSeparator
from rnd.design.generation import generate
from rnd.design.recourse.base import Candidate, Master
from rnd.design.recourse.uncertain import Uncertain
from rnd.design.state import State
from rnd.mip.warm import CuttingLp

if TYPE_CHECKING:
    from rnd.mip.pdhg import PdhgLp

_PATIENCE = 3  # rounds for which a slack row stays
_MOST_EXACT_COLUMNS = 20_000
_MOST_EXACT_FOR_SETS = 600  # whose rounds bring many more rows
_SLOW_SIMPLEX = 0.8  # work units for one solve
_FEWEST_STEPS = 160  # of PDHG, in one solve
_MOST_STEPS = 1500
_LAGGING = 0.05  # of the gap, between the values of the primal and the dual point
_MORE_STEPS = 1.4
_FEWER_STEPS = 0.8
_OPEN = 0.45  # under a half, since the LP opens many edges by just that
_LEAST_OPENING = 0.1
_ROUNDS_TO_JUDGE = 5
_MOST_FRUITLESS = 3
_FEW_PURCHASES = 1500


class CutLp:
    """The cut model's LP, solved by the simplex method while that is quick, and by PDHG from then on.

    Without `compiled` it uses neither that method nor the search for sets, so it never waits for numba.
    """

    def __init__(
        self, state: State, model: CutModel, routed: Ints, *, compiled: bool = True, with_partitions: bool = False
    ) -> None:
        """Builds the LP, with flows for the `routed` scenarios. Only the paper's model has partition rows."""
        self._state, self._run, self.model = state, state.run, model
        self._base, self._compiled, self._partitions = model.build(routed), compiled, None
        separator = MirSeparator if model.instance.can_fail is None else SurvivableSeparator
        separator = SetSeparator if isinstance(state.recourse, Uncertain) else separator
        if with_partitions and compiled and model.instance.is_plain and separator is MirSeparator:
            from rnd.design.bounds.cuts.partition_separation import PartitionSeparator

            self._partitions = PartitionSeparator(state.run, model.instance)
        self._separator = separator(state, model, searching=compiled and self._partitions is None)
        self._pool = RowPool(model.width)
        self._needed = Rows.none(model.width)  # those that cut off a MIP's solution
        self._values, self._duals = model.point(state.loads, state.flows, routed), np.zeros(0)
        self._rounds = Rounds(state.run, len(self._base.cost), _ROUNDS_TO_JUDGE)
        self._is_closed = np.zeros(len(self._base.cost), dtype=bool)
        self._simplex: CuttingLp | None = None
        self._pdhg: PdhgLp | None = None
        if compiled and len(self._base.cost) > (
            _MOST_EXACT_FOR_SETS if separator is SetSeparator else _MOST_EXACT_COLUMNS
        ):
            self._switch_to_pdhg()
        else:
            self._simplex = CuttingLp(state.run, self._base)

    @property
    def _lp(self) -> CuttingLp | PdhgLp:
        lp = self._pdhg or self._simplex
        assert lp is not None
        return lp

    def add(self, rows: Rows) -> None:
        self._lp.add_rows(rows.widened(len(self._base.cost)), rows.need)
        self._pool.add(rows)

    def close(self, edges: Flags) -> None:
        """Keeps the LP from buying on these edges, for a dive. Its bounds stay true, since they rest on all columns."""
        self._is_closed[: self.model.purchases.width] = edges[self.model.purchases.edge]
        self._separator.close(self._is_closed[: self.model.width])
        self._switch_to_pdhg()

    def advance(self, rounds: int, until: float) -> None:
        """Adds some rounds of rows, whatever they do to the bound."""
        for _ in range(rounds):
            if self._solve(until):
                self.add(self._separator.violated(self._values))
        self._solve(until)

    @property
    def capacity(self) -> Floats:
        """The total capacities near which the LP's points lie."""
        return self.model.capacity(self._separator.steadied(self._values))

    def strengthen(self, until: float, patience: Callable[[], float]) -> None:
        """Adds rows until some rounds together close less than the share `patience` of the gap."""
        run, fruitless = self._run, 0
        while fruitless < _MOST_FRUITLESS and self._solve(until) and run.before(until - self._settling_work):
            found = self._separator.violated(self._values)
            if self._partitions is not None:
                more = self._partitions.violated(self.model.capacity(self._values))
                found = Rows.stack([found, more.beyond(self.model.existing)]).distinct()
            self.add(found)
            fruitless = 0 if found.height else fruitless + 1
            if self._rounds.has_stalled(patience()):
                break
        if self._pdhg is not None:
            self._pdhg.steps = _MOST_STEPS
        self._solve(until)

    @property
    def _settling_work(self) -> float:
        return 0 if self._pdhg is None else _MOST_STEPS * self._pdhg.step_work

    def _solve(self, until: float) -> bool:
        """Solves the LP, certifies its bound, and returns whether there is a new point."""
        run = self._run
        if not run.before(until):
            return False
        may_switch = self._compiled and self._pdhg is None
        outcome = self._lp.solve(min(until, run.clock + _SLOW_SIMPLEX) if may_switch else until)
        if outcome.duals is not None:
            self._duals = outcome.duals
            bound = self._rounds.certify(self._pool.rows.added_to(self._base), outcome.duals)
        if outcome.values is None or outcome.duals is None:
            if may_switch:
                self._switch_to_pdhg()
            return may_switch and self._solve(until)
        self._values = outcome.values
        if self._pdhg is not None:
            is_lagging = abs(self._base.cost @ outcome.values - bound) > _LAGGING * (run.best.value - bound)
            steps = self._pdhg.steps * (_MORE_STEPS if is_lagging else _FEWER_STEPS)
            self._pdhg.steps = int(np.clip(steps, _FEWEST_STEPS, _MOST_STEPS))
        self._drop_idle_rows()
        run.details["rows"] = self._pool.rows.height
        return True

    def _switch_to_pdhg(self) -> None:
        from rnd.mip.pdhg import PdhgLp

        base = replace(self._base, upper=np.where(self._is_closed, 0, self._base.upper))
        model, self._simplex = self._pool.rows.added_to(base), None
        self._pdhg = PdhgLp(self._run, model, self._values, self._duals, 2 * _FEWEST_STEPS)

    def _drop_idle_rows(self) -> None:
        first = len(self._base.row_lower)
        self._pool.age(self._values[: self.model.width], self._duals[first:] == 0)
        if self._rounds.is_rising or self._pdhg is not None:
            self._lp.delete_rows(dropped := first + self._pool.drop_idle(_PATIENCE if len(self._rounds) > 1 else 1))
            self._duals = np.delete(self._duals, dropped)

    @property
    def rounded(self) -> Ints:
        """The total capacities of the LP's point, with each edge opened fully or not at all."""
        existing, level = self.model.instance.existing, self.model.opening(self._values)
        new = (self._separator.capacity(self._values) - existing) / np.clip(level, _LEAST_OPENING, 1)
        return self.model.instance.paid_for(existing + np.rint(new * (level > _OPEN)).astype(np.int64))

    @property
    def surcharge(self) -> Floats:
        """The least reduced cost of opening each edge."""
        purchases = self.model.purchases
        reduced = np.where(purchases.column >= 0, purchases.table(self._rounds.reduced[: purchases.width]), np.inf)
        opening, items = reduced[:, : purchases.steps + 1].min(axis=1), reduced[:, purchases.steps + 1 :].min(axis=1)
        return np.nan_to_num(np.where(np.isfinite(opening), opening, items), posinf=0).clip(min=0)

    @property
    def is_small(self) -> bool:
        return int(np.count_nonzero(~self.fixed_to_zero)) <= _FEW_PURCHASES

    @property
    def fixed_to_zero(self) -> np.ndarray:
        """The purchases that reduced-cost fixing rules out, since they would lift the bound above the best cost."""
        width, best = self.model.purchases.width, self._run.best.value
        return self._rounds.bound + self._rounds.reduced[:width] > best * (1 + 1e-9)

    def solve_mip(self, until: float, routed: Ints, *, threads: int = 1) -> None:
        """Branches, with flows for the `routed` scenarios, and adds the cuts that its solutions violate."""
        state, base, width = self._state, self.model.build(routed), self.model.purchases.width
        has_every_flow, stated = len(routed) == state.recourse.scenario_count, 0

        def build() -> Master:
            nonlocal stated
            start = self.model.point(state.loads, state.flows, routed)
            upper = base.upper.copy()
            stated = self._needed.height
            upper[:width][self.fixed_to_zero & (start[:width] == 0)] = 0
            model = Rows.stack([self._pool.busy, self._needed]).added_to(replace(base, upper=upper))
            return Master(model, start, lambda values: np.rint(self._separator.capacity(values)).astype(np.int64))

        def examine(master: Master, values: Floats) -> bool:
            values = np.where(base.integer, np.rint(values), values)
            if master.start is None or not np.array_equal(values[:width], master.start[:width]):
                if not has_every_flow:
                    self._needed = Rows.stack([self._needed, self._separator.unroutable(values)]).distinct()
                state.offer(Candidate(master.purchases(values)))
            return self._needed.height > stated

        generate(state, build, examine, until, threads)
