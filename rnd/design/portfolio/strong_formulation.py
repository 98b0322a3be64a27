"""The subsolver for the strong arc-flow formulation: linking constraints and disaggregated flows."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design import work
from rnd.design.bounds.cuts.cut_model import CutModel
from rnd.design.bounds.cuts.survivable_separation import SurvivableSeparator
from rnd.design.cases import restricted, with_cases
from rnd.design.instance.flow_costs import has_exact_flow_costs, with_flow_costs, with_one_root, with_source_flows
from rnd.design.instance.instance import Instance
from rnd.design.models.arc_flow import ArcFlowModel
from rnd.design.models.disaggregation import DisaggregatedFlows, must_open
from rnd.design.models.linking import is_facility_like
from rnd.design.portfolio.branching import is_provable
from rnd.design.portfolio.workspace import Subsolver, Workspace
from rnd.design.recourse.base import Candidate
from rnd.design.recourse.flow import Flow
from rnd.design.routing.dispatch import Dispatcher, cheapest_within
from rnd.design.scenario_reduction import ScenarioClusters, cluster_count
from rnd.mip.calling import outlasts_work_limit

if TYPE_CHECKING:
    from rnd.design.bounds.strong_lp import Separator

_PATHS_PER_SECOND = 2500  # variables of the disaggregated flows
_PATHS_PER_SECOND_IF_ROOTED = 15_000  # with one flow they are nearly all of the LP
_MAX_PATHS = 400_000
_EDGES_PER_SECOND_IF_ROOTED = 1500
_SIZE_PER_SECOND = 1500  # edges x scenarios
_AFFORDABLE_SIZE = 60_000
_MAX_CONTINGENCIES = 30
_LP_SHARE = 0.55  # of the turn, with a second stage
_CLOSE_GAP = 0.03  # from which the MIPs gain more than the search
_CLOSE_MIP_SHARE = 0.7  # of the time left, which they then get


def replaces_cuts(instance: Instance) -> bool:
    """Whether this formulation is much the stronger on an instance with no second stage."""
    return is_facility_like(instance) or with_one_root(instance) is not None


class StrongFormulation(Subsolver):
    """Solves its LP by PDHG, then searches the LP's kernel by a MIP, and then branches on what is not fixed."""

    reason = "sites, running costs or one flow make linking constraints tight"
    is_bound = True

    def supports(self, space: Workspace) -> bool:
        state = space.state
        is_flow = isinstance(state.recourse, Flow)
        return not space.has_branched and (replaces_cuts(state.instance) if is_flow else state.has_dispatch)

    def step(self, space: Workspace, until: float) -> None:
        (_without_second_stage if isinstance(space.state.recourse, Flow) else _with_second_stage)(space, until)


def _without_second_stage(space: Workspace, until: float) -> None:
    from rnd.design.bounds.strong_lp import StrongLp

    state, run, instance, length = space.state, space.run, space.state.instance, until - space.run.clock
    rooted, is_priced = None if is_facility_like(instance) else with_one_root(instance), has_exact_flow_costs(instance)
    if rooted is not None and instance.edge_count > _EDGES_PER_SECOND_IF_ROOTED * (length + 1):
        return

    def best() -> Floats:
        return arcs.point(model, with_source_flows(instance, state.flows) if is_priced else state.flows)

    def offer(capacity: Ints) -> None:
        state.offer_flows(cheapest_within(run, instance, capacity[: instance.edge_count]))

    with run.phase("bound"):
        builder = (arcs := ArcFlowModel(rooted or (with_flow_costs(instance) if is_priced else instance))).builder()
        if rooted is not None:
            budget = int(min(_PATHS_PER_SECOND_IF_ROOTED * length, _MAX_PATHS))
            DisaggregatedFlows(builder, arcs, "paths", np.ones(1), budget)
        lp = StrongLp(run, arcs, model := builder.build(), best(), has_binary_paths=rooted is not None)
        lp.advance(until, space.bounds.stall)
    if (run.best.gap or 0) < _CLOSE_GAP:
        until = max(until, run.after(_CLOSE_MIP_SHARE))
    space.has_branched = True
    if rooted is None or math.isinf(until) or (lp.is_worth_branching and not outlasts_work_limit(run, model)):
        with run.phase("mip"):
            lp.kernel_search(best(), offer, until)
            lp.solve_mip(best(), offer, until, has_every_flow=True)


def _with_second_stage(space: Workspace, until: float) -> None:
    """Bounds on the means of as many clusters as can settle in time, which beats more that do not."""
    from rnd.design.bounds.strong_lp import StrongLp

    state, run, instance, length = space.state, space.run, space.state.instance, until - space.run.clock
    affordable = max(int(min(max(_SIZE_PER_SECOND * length, _AFFORDABLE_SIZE), 2**62)) // instance.edge_count, 1)
    clusters = ScenarioClusters(instance, min(cluster_count(instance), affordable), run.rng)
    has_every_flow = not (clusters.are_reduced or state.cases.has_contingencies)

    def best() -> Floats:
        plan = state.incumbent
        return arcs.point(model, plan.flows) if has_every_flow else arcs.buying(model, plan.purchases)

    def offer(capacity: Ints) -> None:
        state.offer(Candidate(capacity))

    with run.phase("bound"):
        arcs = ArcFlowModel(with_cases(clusters.means(), instance, state.cases.contingencies[:_MAX_CONTINGENCIES]))
        builder, budget = arcs.builder(), int(min(_PATHS_PER_SECOND * length, _MAX_PATHS))
        weights = _disaggregated_weights(space, clusters, arcs, budget)
        separators: list[Separator] = [
            DisaggregatedFlows(builder, arcs, f"paths {i}", weight, budget // len(weights)).violated
            for i, weight in enumerate(weights)
        ]
        # The model's purchases are capped by what its own scenarios need, so means would make these rows invalid.
        if state.cases.has_contingencies and state.recourse.relaxation is not None and not clusters.are_reduced:
            separators.append(SurvivableSeparator(state, CutModel(state.relaxation, [], arcs.purchases)).for_model)
        lp = StrongLp(run, arcs, model := builder.build(), best())
        lp.advance(until - (1 - _LP_SHARE) * length if math.isfinite(until) else until, space.bounds.stall, separators)
        if lp.is_nearly_integral:
            offer(arcs.capacity(model, lp.values))
    if math.isinf(until) or (not has_every_flow and is_provable(space)):
        return  # the recourse's own MIP can prove the optimum
    space.has_branched = True
    if not run.counts_work or work.mip_root(len(model.cost)) < until - run.clock:  # which no work limit can stop
        with run.phase("mip"):
            if has_every_flow and not weights:
                lp.kernel_search(best(), offer, until)
            if lp.is_worth_branching:
                lp.solve_mip(best(), offer, until, has_every_flow=has_every_flow and not weights)


def _disaggregated_weights(
    space: Workspace, clusters: ScenarioClusters, arcs: ArcFlowModel, budget: int
) -> list[Floats]:
    """The scenarios' own weights; and if there is room, the scenario that is dearest to run, which needs most built."""
    state, instance, stage = space.state, arcs.instance, arcs.instance.stage
    if not must_open(arcs)[~stage.is_artificial].any():
        return []
    weights = [stage.weight if stage.weight.any() else np.ones(instance.scenario_count)]
    if instance.scenario_count > 1 and len(arcs.edge) * np.count_nonzero(instance.balances.any(axis=0)) < budget:
        typical = restricted(state.instance, clusters.representatives)
        dispatcher = Dispatcher(state.run, typical, state.incumbent.purchases)
        dearest = (stage.unit_cost @ np.abs(dispatcher.serve_all())).argmax()
        weights.append((np.arange(instance.scenario_count) == dearest).astype(float))
    return weights
