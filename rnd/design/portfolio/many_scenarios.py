"""The subsolver for many weighted scenarios, such as the hours of a year: the adaptive partition method."""

import numpy as np

from rnd.design.generation import solve_mip
from rnd.design.models.arc_flow import ArcFlowModel
from rnd.design.portfolio.workspace import Subsolver, Workspace
from rnd.design.recourse.base import Candidate, Plan
from rnd.design.recourse.priced_flow import PricedFlow
from rnd.design.routing.dispatch import nodal_prices
from rnd.design.scenario_reduction import ScenarioClusters, cluster_count
from rnd.mip.model import Request
from rnd.mip.running import bound_by_model, solve_model

# These three are in edges x clusters.
_UNCLUSTERED = 16_000  # if the edges are very few
_LARGEST_FIRST = 30_000
_LARGEST = 200_000
_VERY_FEW_EDGES = 10
_GROWTH = 0.7  # of the clusters, in a round
_FIRST_SHARE = 0.15  # of the turn, for the LP that shows whether the method suits
_MOST_SEARCHED = 80  # clusters
# These two are what it costs to round the LP's purchases up, as a share of its value.
_MOST_ROUNDING = 0.25  # beyond which the network matters more than the scenarios
_SLIGHT_ROUNDING = 0.01  # up to which the LP and the MIP do better than the search


class AdaptivePartition(Subsolver):
    """Solves the LP on the clusters' means, runs its plan in every scenario, and splits clusters whose prices differ.

    The search goes on with the new clusters. If the LP is nearly integral, a MIP finishes the work.
    """

    reason = "the means of a few clusters hide the rare scenarios that size a system"
    is_bound = True

    def supports(self, space: Workspace) -> bool:
        if not isinstance(recourse := space.state.recourse, PricedFlow):
            return False
        count = cluster_count(instance := recourse.instance)
        return count < instance.scenario_count and count * instance.edge_count <= _LARGEST_FIRST

    def step(self, space: Workspace, until: float) -> None:
        state, run, instance, plan = space.state, space.run, space.state.instance, space.state.incumbent
        if instance.edge_count <= _VERY_FEW_EDGES and instance.size <= _UNCLUSTERED:
            solve_mip(state, until, strong=False, thorough=False)
            return
        clusters = ScenarioClusters(instance, cluster_count(instance), run.rng)
        end = run.clock + _FIRST_SHARE * (until - run.clock)
        while True:
            with run.phase("bound"):
                model = (arcs := ArcFlowModel(clusters.means(), strong=False)).builder().build()
                run.best.offer_bound((outcome := solve_model(run, model.relaxed(), until=end)).bound)
            if (values := outcome.values) is None:
                return
            rounded, value = np.where(model.integer, np.ceil(values - 1e-6), values), model.cost @ values
            if (rounding := model.cost @ rounded - value) > _MOST_ROUNDING * value:
                return
            plan = state.offer(Candidate(arcs.capacity(model, rounded))) or plan
            count, end, is_slight = len(clusters), until, rounding <= _SLIGHT_ROUNDING * value
            _refine(space, clusters, plan)
            if len(clusters) <= _MOST_SEARCHED:
                state.cases.reweigh(clusters.representatives)
            elif not is_slight or len(clusters) * instance.edge_count > _LARGEST:
                return
            if len(clusters) == count or (is_slight and state.best_cost - value < 2 * rounding):
                break
        if is_slight:
            _branch(space, clusters, until)


def _branch(space: Workspace, clusters: ScenarioClusters, until: float) -> None:
    state, run, count = space.state, space.run, 0
    while len(clusters) > count and run.before(until):
        with run.phase("mip"):
            count, model = len(clusters), (arcs := ArcFlowModel(clusters.means(), strong=False)).builder().build()
            values = bound_by_model(run, model, Request(thorough=False), until=until).values
        if values is not None and (plan := state.offer(Candidate(arcs.capacity(model, values)))) is not None:
            _refine(space, clusters, plan)


def _refine(space: Workspace, clusters: ScenarioClusters, plan: Plan) -> None:
    """Splits by the plan's prices, and sets apart the scenarios that have had to buy capacity."""
    instance, weights = space.state.instance, space.state.cases.weights
    clusters.isolate(np.array([case.scenario for case, weight in weights.items() if not weight], dtype=np.int64))
    capacity = instance.usable(plan.purchases - instance.existing)
    clusters.split(nodal_prices(space.run, instance, capacity, plan.flows), round(_GROWTH * len(clusters)))
