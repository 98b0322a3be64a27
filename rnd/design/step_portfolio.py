"""How `auto` bounds a design with steps in its costs, one-way edges, supply, or a crowd of scenarios."""

import math

import numpy as np

from rnd.arrays import Ints
from rnd.design.bounds.needs import INWARD, OUTWARD
from rnd.design.bounds.stepped import ascent
from rnd.design.bounds.stepped.cut_lp import CutLp
from rnd.design.bounds.stepped.cut_model import CutModel
from rnd.design.bounds.stepped.cut_rows import opening_rows
from rnd.design.job import Job
from rnd.design.portfolio import Portfolio, Search
from rnd.design.search.annealing import Advice

_SMOOTH = 0.45  # the share of a design's cost that the flow LP's prices explain, from which that LP is worth solving
_ASCENTS = 8  # single scenarios, beside the mean of all
_MOST_ORIENTED = 3
_ORIENTED_CELLS = 2000  # edges x oriented scenarios
_ROUTED_CELLS = 6000  # edges x scenarios that have flows in the LP, if prices go by the unit
_WHOLE_CELLS = 3000  # edges x scenarios up to which the MIP has all flows
_WHOLE_CELLS_IF_HEAVY = 40_000
_EDGES_PER_SECOND = 1500  # that the LP needs to get anywhere
_CLOSE = 0.08  # the gap at which the MIP has a chance


class StepPortfolio(Portfolio):
    def __init__(self, job: Job, *, constructed: bool) -> None:
        super().__init__(job, constructed=constructed)
        self._ascents: list[tuple[Ints, ascent.Ascent]] = []

    @property
    def _is_smooth(self) -> bool:
        instance = self._job.instance
        installed = instance.installed(self._job.best_flows)
        return bool(instance.cost @ installed >= _SMOOTH * instance.spend(installed).sum())

    def _guide(self) -> None:
        try:
            if self._job.instance.tariff is not None:
                with self._run.phase("bound"):
                    self._ascend()
            if self._is_smooth:
                super()._guide()
        finally:
            self._guided = True

    def _ascend(self) -> None:
        job, run, instance = self._job, self._run, self._job.instance
        ascent.load_kernel(run, instance)
        beyond = ascent.capacity_bound(run, instance, job.leading[0])
        groups = [np.array([q]) for q in job.leading[:_ASCENTS]]
        if instance.scenario_count > 1 and instance.largest_supply * instance.scenario_count < 2**60:
            groups.insert(1, np.arange(instance.scenario_count))
        until = run.after(0.1)
        for scenarios in groups:
            if self._ascents and not run.before(until):
                break
            found = max(
                (ascent.ascend(run, instance, scenarios, until, way) for way in (INWARD, OUTWARD)),
                key=lambda result: result.bound,
            )
            run.best.offer_bound(found.bound + beyond)
            self._ascents.append((scenarios, found))
        self._ascents.sort(key=lambda pair: -pair[1].bound)

    def _advice(self) -> Advice:
        is_close = self._relaxed is not None and (self._relaxed.lp.estimate >= 0.85 * self._job.best_cost)
        if is_close or self._job.instance.tariff is None:
            return super()._advice()
        return Advice()

    def _bound_and_search(self, search: Search) -> None:
        run = self._run
        share = 1.0 if run.threads > 1 else 0.4
        if run.threads == 1:
            search.work(0, run.after(0.1, 0.5 + 0.002 * self._job.instance.node_count), self._rngs[0])
        self._construct_if_quick()
        end = run.after(share)
        if self._relaxed is not None:
            self._raise_bound(self._relaxed)
        if self._job.instance.edge_count <= _EDGES_PER_SECOND * (end - run.clock) + 1000:
            self._cut_and_branch(end)
        search.work(0, math.inf, self._rngs[0])

    def _cut_and_branch(self, end: float) -> None:
        job, run, instance = self._job, self._run, self._job.instance
        by_the_unit = self._heavy or bool(instance.steps.size[:, -1].any())
        routed = np.array(job.leading[: _ROUTED_CELLS // instance.edge_count * by_the_unit], dtype=np.int64)
        with run.phase("bound"):
            lp = self._cut_lp(routed)
            lp.strengthen(end, patience=lambda: 0.02 if (run.best.gap or 0) < _CLOSE else 0.003)
        if instance.size <= (_WHOLE_CELLS_IF_HEAVY if self._heavy else _WHOLE_CELLS) or instance.scenario_count == 1:
            routed = np.arange(instance.scenario_count)
        if (run.best.gap or 0) < _CLOSE or instance.size <= _WHOLE_CELLS or math.isinf(end) or lp.is_small:
            with run.phase("mip"):
                lp.solve_whole(end, routed)

    def _cut_lp(self, routed: Ints) -> CutLp:
        instance = self._job.instance
        best = self._ascents[: int(np.clip(_ORIENTED_CELLS // instance.edge_count, 1, _MOST_ORIENTED))]
        model = CutModel(instance, [scenarios for scenarios, _ in best])
        lp = CutLp(self._job, model, routed)
        for scenarios, found in best[:1]:
            for way, sets in found.sets.items():
                view = model.oriented_view(way, 0) if model.oriented else model.view(way, scenarios)
                lp.add(opening_rows(model.purchases, view, sets, model.width))
        return lp
