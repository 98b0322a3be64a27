"""The flow LP, strengthened round by round: a rising bound, and a guide for the search."""

import numpy as np

from rnd import jit
from rnd.arrays import Floats, Ints
from rnd.design.bounds.first_order import FlowRelaxation, take_steps
from rnd.design.bounds.lagrangian import lagrangian_bound
from rnd.design.bounds.min_cuts import violated_cuts
from rnd.design.bounds.needs import sets_of
from rnd.design.bounds.rows import Rows, cut_rows
from rnd.design.bounds.separation import Separator
from rnd.design.instance import Instance
from rnd.design.job import Job
from rnd.design.routing import routing_work

_MOST_FLOW_CELLS = 100_000
_FEWEST_SCENARIOS = 12


class StrengthenedLp:
    """With many scenarios only some have flows in the LP. The others come in through their cuts, as those bind."""

    def __init__(self, job: Job) -> None:
        self._job, self._run = job, job.run
        flows = job.best_flows
        chosen = _scenarios_with_flows(job.instance, flows)
        self._partial = len(chosen) < job.instance.scenario_count
        self.lp = FlowRelaxation(job.instance.among(chosen), flows[:, chosen])
        self._separator: Separator | None = None
        if self._partial:
            nodes = cut_rows(job.instance, sets_of(np.arange(job.instance.node_count)))
            self._add(nodes.take(np.flatnonzero(nodes.need)))
        jit.load(job.run, take_steps, *self.lp.arguments(0))

    @property
    def certifying_work(self) -> float:
        return 1.5 * self.lp.instance.scenario_count * routing_work(self.lp.instance)

    def advance(self, steps: int, until: float) -> None:
        self._advance(self.lp, steps, until)

    def certify(self) -> None:
        lp = self.lp
        self._run.best.offer_bound(
            lagrangian_bound(self._run, lp.instance, lp.latest.potential, lp.rows, lp.latest.price)
        )
        self._run.details["rows"] = lp.rows.height

    def strengthen(self, rounds: int, until: float) -> None:
        for _ in range(rounds):
            if not self._run.before(until):
                return
            capacity, found = self.lp.latest.capacity, []
            if self.lp.instance.is_plain:
                self._separator = self._separator or Separator(self._run, self.lp.instance)
                found.append(self._separator.violated(capacity, self.lp.rows))
            if self._partial:
                found.append(violated_cuts(self._run, self._job.instance, capacity, enough=20, tries=40))
            if found:
                self._add(Rows.stack(found))
            self.advance(200, until)

    def dive(self, until: float) -> Floats:
        """Capacities that are nearly whole: the largest fractions are rounded up, and the LP adjusts, in turn."""
        lp = self.lp.copy()
        affordable = (until - self._run.clock) / lp.step_work
        steps = int(np.clip(affordable / 40, 40, 120))
        share = float(np.clip(2.2 * steps / max(affordable, 1), 0.05, 0.5))
        existing, size = lp.instance.existing.astype(float), lp.instance.first_step.astype(float)
        for _ in range(100):
            capacity = (lp.latest.capacity - existing) / size
            fraction = capacity - np.floor(capacity + 0.02)
            loose = np.flatnonzero(fraction > 0.1)
            if not len(loose) or not self._run.before(until):
                break
            raised = loose[np.argsort(-fraction[loose], kind="stable")[: int(share * len(loose)) + 1]]
            lp.raise_floor(raised, (existing + size * np.ceil(capacity))[raised])
            self._advance(lp, steps, until)
        return existing + size * np.rint((lp.latest.capacity - existing) / size)

    def _advance(self, lp: FlowRelaxation, steps: int, until: float) -> None:
        batch = int(np.clip(0.1 / lp.step_work, 1, 20))
        for _ in range(0, steps, batch):
            if not self._run.before(until):
                return
            lp.advance(batch)
            self._run.charge(batch * lp.step_work)

    def _add(self, new: Rows) -> None:
        """Rows with no price and much slack make way."""
        rows, price = self.lp.rows, self.lp.latest.price
        kept = np.flatnonzero((price > 0) | (rows.slack(self.lp.latest.capacity) < 0.2))
        rows = Rows.stack([rows.take(kept), new]).distinct()
        self.lp.set_rows(rows, np.r_[price[kept], np.zeros(rows.height)][: rows.height])


def _scenarios_with_flows(instance: Instance, flows: Ints) -> Ints:
    """The dearest to route, and the largest, which sets the ceilings."""
    most = max(_MOST_FLOW_CELLS // instance.edge_count, _FEWEST_SCENARIOS)
    dearest = np.argsort(-(instance.cost @ np.abs(flows)), kind="stable")[:most]
    return np.union1d(dearest, np.minimum(instance.balances, 0).sum(axis=1).argmin())
