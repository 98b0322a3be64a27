"""The flow LP with cutting planes, which gives a rising Lagrangian bound and guides the search."""

import numpy as np

from rnd.base.arrays import Ints
from rnd.design import work
from rnd.design.bounds.coarse_start import coarse_potentials
from rnd.design.bounds.cuts.partition_separation import PartitionSeparator
from rnd.design.bounds.cuts.rows import Rows, cut_rows
from rnd.design.bounds.flow_pdhg import FlowPdhg, take_steps
from rnd.design.bounds.lagrangian import lagrangian_bound, uses_potentials
from rnd.design.instance.instance import Instance
from rnd.design.instance.requirements import sets_of
from rnd.design.state import State
from rnd.engine import jit

_MOST_FLOW_CELLS = 100_000
_FEWEST_SCENARIOS = 12
_STEPS_PER_ROUND = 200  # enough to see which rows are violated next
_KEPT_SLACK = 0.2  # a row with less may soon bind again


class FlowLp:
    """The flow LP and its separator. Of many scenarios only the dearest have flows, which relaxes it further."""

    def __init__(self, state: State) -> None:
        instance, self._run, flows, self.bound = state.relaxation, state.run, state.flows, 0.0
        chosen = _scenarios_with_flows(instance, flows)
        self.lp = FlowPdhg(instance.among(chosen), flows[:, chosen])
        self._separator: PartitionSeparator | None = None
        self._node_cuts = Rows.none(instance.edge_count)  # never dropped: the separator knows only the chosen scenarios
        if instance.is_plain and len(chosen) < instance.scenario_count:
            nodes = cut_rows(instance, sets_of(np.arange(instance.node_count)))
            self._node_cuts = nodes.take(np.flatnonzero(nodes.need))
            self._add(self._node_cuts)

    @property
    def is_compiled(self) -> bool:
        return jit.is_ready(self._run, take_steps, *self.lp.arguments())

    @property
    def certifying_work(self) -> float:
        return work.lagrangian(self.lp.instance, by_potentials=uses_potentials(self.lp.instance))

    def advance(self, steps: int, until: float, *, on_all_threads: bool = False) -> None:
        is_first = not self.lp.latest.potential.any()
        if is_first and (start := coarse_potentials(self._run, self.lp.instance, until)) is not None:
            self.lp.start_from(start)
        self.lp.advance_until(self._run, steps, until, on_all_threads=on_all_threads)

    def certify(self) -> None:
        lp, (_, capacity, potential, price) = self.lp, self.lp.latest
        self.bound = max(self.bound, lagrangian_bound(self._run, lp.instance, potential, lp.rows, price, capacity))
        self._run.best.offer_bound(self.bound)
        self._run.details["rows"] = lp.rows.height

    def strengthen(self, rounds: int, until: float) -> None:
        for _ in range(rounds):
            if not self._run.before(until):
                return
            if self.lp.instance.is_plain:
                self._separator = self._separator or PartitionSeparator(self._run, self.lp.instance)
                self._add(self._separator.violated(self.lp.latest.capacity))
            self.advance(_STEPS_PER_ROUND, until)

    def _add(self, new: Rows) -> None:
        """Adds rows, and drops those that have no price and much slack."""
        rows, price = self.lp.rows, self.lp.latest.price
        kept = np.flatnonzero((price > 0) | (rows.slack(self.lp.latest.capacity) < _KEPT_SLACK))
        rows = Rows.stack([rows.take(kept), new, self._node_cuts]).distinct()
        self.lp.set_rows(rows, np.r_[price[kept], np.zeros(rows.height)][: rows.height])


def _scenarios_with_flows(instance: Instance, flows: Ints) -> Ints:
    """The scenarios that are dearest to route, and the largest, which sets the ceilings."""
    most = max(_MOST_FLOW_CELLS // instance.edge_count, _FEWEST_SCENARIOS)
    dearest = np.argsort(-(instance.cost @ np.abs(flows)), kind="stable")[:most]
    return np.union1d(dearest, np.minimum(instance.balances, 0).sum(axis=1).argmin())
