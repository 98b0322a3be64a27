"""The subsolvers that bound a design for point-to-point traffic."""

import math

import numpy as np

from rnd.design.bounds.metric_lp import MetricLp, has_flows
from rnd.design.bounds.traffic_lagrangians import relax_conservation, share_unit_prices
from rnd.design.portfolio.workspace import Subsolver, Workspace
from rnd.design.recourse.multicommodity import Multicommodity

_FEW_EDGES = 150
_LP_SHARE = 0.4  # of the turn
_MOST_KNAPSACK_CELLS = 1_500_000  # commodities x arcs
_MIN_FIXED_SHARE = 0.3  # of what is built


def _recourse(space: Workspace) -> Multicommodity:
    assert isinstance(space.state.recourse, Multicommodity)
    return space.state.recourse


class SharedPrices(Subsolver):
    """Shortest paths, with each unit price shared among the scenarios."""

    reason = "shortest paths bound traffic at any size"
    is_bound = True

    def supports(self, space: Workspace) -> bool:
        recourse = space.state.recourse
        return (
            isinstance(recourse, Multicommodity)
            and bool(recourse.unit_price.any())
            and not MetricCuts().supports(space)
        )

    def step(self, space: Workspace, until: float) -> None:
        with space.run.phase("bound"):
            share_unit_prices(_recourse(space), until)


class KnapsackRelaxation(Subsolver):
    """The Lagrangian that leaves a knapsack on each edge."""

    reason = "fixed costs are much of what is built"
    is_bound = True

    def supports(self, space: Workspace) -> bool:
        if not isinstance(recourse := space.state.recourse, Multicommodity):
            return False
        translation, installed = recourse.translation, space.state.incumbent.purchases - recourse.edges.existing
        cells = np.count_nonzero(translation.amounts) * np.count_nonzero(translation.is_usable)
        fixed = recourse.edges.steps.fixed[installed > 0].sum()
        return bool(cells <= _MOST_KNAPSACK_CELLS and fixed > _MIN_FIXED_SHARE * translation.cost(installed))

    def step(self, space: Workspace, until: float) -> None:
        with space.run.phase("bound"):
            space.guidance.preference = relax_conservation(_recourse(space), until)


class MetricCuts(Subsolver):
    """Cut and metric rows on the purchases alone, and then the MIP on those."""

    reason = "the edges are few"
    is_bound = True

    def supports(self, space: Workspace) -> bool:
        if not isinstance(recourse := space.state.recourse, Multicommodity) or recourse.edges.edge_count > _FEW_EDGES:
            return False
        return not recourse.is_priced or (has_flows(recourse) and not KnapsackRelaxation().supports(space))

    def step(self, space: Workspace, until: float) -> None:
        run, lp, space.has_branched = space.run, MetricLp(space.state, _recourse(space)), math.isfinite(until)
        with run.phase("bound"):
            lp.strengthen(run.clock + _LP_SHARE * (until - run.clock))
        with run.phase("mip"):
            lp.solve_mip(until)
