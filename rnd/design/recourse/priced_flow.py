"""The second stage with sites, running costs or shortfall: each scenario pays for a min-cost flow."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rnd.base.arrays import Ints
from rnd.design import work
from rnd.design.cases import ActiveCases, restricted
from rnd.design.instance.flow_costs import without_second_stage
from rnd.design.instance.instance import Instance
from rnd.design.instance.priced_translation import PricedTranslation
from rnd.design.models.arc_flow import ArcFlowModel
from rnd.design.problem import Design, DesignSolution
from rnd.design.recourse.base import Candidate, Master, Plan, Recourse
from rnd.design.routing.dispatch import Dispatcher
from rnd.design.routing.first_design import first_capacity
from rnd.design.scenario_reduction import ScenarioClusters, cluster_count
from rnd.engine.run import Run
from rnd.errors import InputError

_MAX_NEW_CASES = 6  # from one design


class PricedFlow(Recourse):
    """Min-cost flows. Of many scenarios, one of each cluster is active with its weight, but plans pay for all."""

    instance: Instance
    is_priced = True

    def __init__(self, run: Run, problem: Design) -> None:
        self._translation = PricedTranslation(problem)
        self.instance = instance = self._translation.instance
        super().__init__(run, ActiveCases.of(instance), instance.node_count)
        run.best.cap_bounds(self._translation.trusted_up_to)
        self.relaxation, self.size = without_second_stage(instance), instance.size
        self.cases.add(ScenarioClusters(instance, cluster_count(instance), run.rng).representatives)

    def initial_designs(self) -> Iterator[Candidate]:
        self.run.best.offer_bound(0)
        if (start := self.run.best.solution) is not None:
            yield Candidate(self.instance.existing + self._translation.installed(start))
        else:
            yield Candidate(first_capacity(self.run, restricted(self.instance, self.cases.weights)))

    def repair(self, candidate: Candidate, until: float) -> Plan:
        dispatcher = Dispatcher(self.run, self.instance, candidate.purchases)
        flows = dispatcher.serve_all(candidate.flows, self.instance.demand_order)
        self.cases.add(dispatcher.buyers[-_MAX_NEW_CASES:])
        return self.priced(self.instance.loads(flows), flows, dispatcher.capacity)

    def priced(self, loads: Ints, flows: Ints, cheapest_within: Ints | int = -1) -> Plan:
        """The plan that buys these total loads. If it gets more than the flows were the cheapest within, they move."""
        instance = self.instance
        _, new, building = self._translation.purchases(loads - instance.existing)
        capacity, clipped = np.minimum(instance.existing + new, instance.ceiling), self._translation.clipped
        capacity[clipped] = (instance.existing + new)[clipped]  # whose last module is of use beyond the ceiling
        if (capacity > cheapest_within).any():
            flows = Dispatcher(self.run, instance, capacity, exactly=True).serve_all(flows)
        return Plan(building + instance.running_cost(flows), loads, flows)

    def solution(self, plan: Plan) -> DesignSolution:
        self.run.charge(work.offer(self.instance))
        return self._translation.solution(plan.purchases - self.instance.existing, plan.flows)

    def master(self, best: Plan | None, until: float, *, strong: bool) -> Master:
        assert best is not None
        return arc_flow_master(self.instance, best.flows, strong)

    def report_unroutable(self) -> None:
        if len(self._translation.clipped):
            raise InputError(self._translation.uncountable_text())
        super().report_unroutable()


def arc_flow_master(instance: Instance, flows: Ints, strong: bool) -> Master:
    """The arc-flow model of an instance with a second stage, started from these flows."""
    model = (arcs := ArcFlowModel(instance, strong=strong)).builder().build()
    return Master(model, arcs.point(model, flows), partial(arcs.capacity, model))
