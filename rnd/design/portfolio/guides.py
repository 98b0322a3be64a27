"""What the LP tells the search: where to start, how hot, and which edges to shun."""

import numpy as np

from rnd.base.arrays import Ints
from rnd.design import work
from rnd.design.bounds import dual_ascent as ascent
from rnd.design.bounds.cuts.requirements import INWARD, OUTWARD
from rnd.design.bounds.flow_lp import FlowLp
from rnd.design.core.job import Job
from rnd.design.lns.annealing import Guidance
from rnd.design.lns.diving import dive, dive_by_tiles
from rnd.design.portfolio import tuning
from rnd.design.portfolio.choices import Choices
from rnd.design.routing.min_cost import route_all


class Guide:
    """For the paper's model."""

    def __init__(self, job: Job) -> None:
        self._job, self._run, self._choices = job, job.run, Choices(job)
        self.relaxed: FlowLp | None = None
        self.ascents: list[tuple[Ints, ascent.Ascent]] = []
        """Each with its scenarios, the best first."""
        self._dived: Ints | None = None

    def solve_and_dive(self) -> None:
        """As far as the time allows."""
        with self._run.phase("bound"):
            self.relaxed = self._solved_roughly()
        if self.relaxed is not None:
            with self._run.phase("dive"):
                self._dived = self._dive(self.relaxed)
                if self._dived is not None:
                    self._job.offer(self._dived)

    def start(self) -> Ints:
        return self._job.best_flows if self._dived is None or self._job.has_start else self._dived

    def guidance(self) -> Guidance:
        if self.relaxed is None:
            return Guidance()
        gap = self._run.best.gap or 0
        surcharge = tuning.REDUCED_COST_WEIGHT * self.relaxed.lp.reduced_cost * self._job.instance.first_step
        return Guidance(tuning.HEAT.at(gap), surcharge, tuning.TRUST.at(gap))

    def _solved_roughly(self) -> FlowLp | None:
        run, relaxed = self._run, FlowLp(self._job)
        least = tuning.FEWEST_LP_STEPS * relaxed.lp.step_work + relaxed.certifying_work
        if least > tuning.MOST_FOR_FEWEST_STEPS * run.remaining:
            return None
        relaxed.lp.load_kernel(run)  # a wait for it must not come out of the LP's share
        if self._choices.spares_whole_graph:
            relaxed.advance(tuning.LARGE_LP_STEPS, run.after(tuning.LARGE_LP_SHARE), on_all_threads=True)
            relaxed.certify()
        else:
            relaxed.advance(tuning.LP_STEPS, run.after(tuning.LP_SHARE))
            relaxed.certify()
            relaxed.strengthen(tuning.FIRST_ROW_ROUNDS, run.after(tuning.FIRST_ROW_SHARE))
        return relaxed

    def _dive(self, relaxed: FlowLp) -> Ints | None:
        job, run, instance = self._job, self._run, self._job.instance
        until = run.after(tuning.DIVE_SHARE)
        steps = (until - run.clock) / relaxed.lp.step_work
        if self._choices.has_tiles:
            lanes = 1 if run.counts_work else run.threads
            return dive_by_tiles(run, instance, job.best_flows, lanes * steps, run.after(tuning.TILE_DIVE_SHARE))
        if instance.scenario_count * work.rough_routing(instance) < tuning.DIVE_ROUTING_SHARE * run.remaining:
            capacity = dive(run, relaxed.lp.copy(), steps, until)
            return route_all(run, instance, capacity, threads=self._choices.routing_threads(run.threads))
        return None


class StepGuide(Guide):
    """For steps in the costs, one-way edges, supply, or a crowd of scenarios. The flow LP may then say little."""

    def solve_and_dive(self) -> None:
        instance = self._job.instance
        if instance.step_costs is not None:
            with self._run.phase("bound"):
                self._ascend()
        installed = instance.installed(self._job.best_flows)
        if instance.cost @ installed >= tuning.SMOOTH * instance.spend(installed).sum():
            super().solve_and_dive()

    def guidance(self) -> Guidance:
        is_close = self.relaxed is not None and self.relaxed.lp.estimate >= tuning.CLOSE_LP * self._job.best_cost
        return super().guidance() if is_close or self._job.instance.step_costs is None else Guidance()

    def _ascend(self) -> None:
        job, run, instance = self._job, self._run, self._job.instance
        ascent.load_kernel(run, instance)
        beyond = ascent.capacity_bound(run, instance, job.leading[0])
        groups = [np.array([q]) for q in job.leading[: tuning.ASCENTS]]
        if instance.scenario_count > 1 and instance.largest_supply * instance.scenario_count < 2**60:
            groups.insert(1, np.arange(instance.scenario_count))
        until = run.after(tuning.ASCENT_SHARE)
        for scenarios in groups:
            if self.ascents and not run.before(until):
                break
            found = max(
                (ascent.ascend(run, instance, scenarios, until, way) for way in (INWARD, OUTWARD)),
                key=lambda result: result.bound,
            )
            run.best.offer_bound(found.bound + beyond)
            self.ascents.append((scenarios, found))
        self.ascents.sort(key=lambda pair: -pair[1].bound)
