"""The subsolvers that bound a design for point-to-point traffic."""

import math

import numpy as np

from rnd.design.bounds.knapsack_relaxation import is_stepped, relax_conservation
from rnd.design.bounds.metric_lp import MetricLp, has_flows
from rnd.design.bounds.shared_prices import share_unit_prices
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


class FixedCostKnapsacks(Subsolver):
    """The Lagrangian that leaves a knapsack on each edge. It also tells the search which edges to open."""

    reason = "fixed costs are much of what is built"
    is_bound = True

    def supports(self, space: Workspace) -> bool:
        if not _has_few_cells(space):
            return False
        recourse = _recourse(space)
        installed = space.state.incumbent.purchases - recourse.edges.existing
        fixed = recourse.edges.steps.fixed[installed > 0].sum()
        return bool(fixed > _MIN_FIXED_SHARE * recourse.translation.cost(installed))

    def step(self, space: Workspace, until: float) -> None:
        with space.run.phase("bound"):
            space.guidance.preference = relax_conservation(_recourse(space), until)


class ModuleKnapsacks(FixedCostKnapsacks):
    """The same Lagrangian beside the search, where the cuts on purchases alone say little or cost too much."""

    reason = "even a little traffic on an edge needs a whole module"

    def supports(self, space: Workspace) -> bool:
        if not _has_few_cells(space) or super().supports(space):
            return False
        edges = (recourse := _recourse(space)).edges
        return bool(is_stepped(edges).any()) and (recourse.is_priced or edges.edge_count > _FEW_EDGES)


def _has_few_cells(space: Workspace) -> bool:
    if not isinstance(recourse := space.state.recourse, Multicommodity):
        return False
    translation = recourse.translation
    return bool(np.count_nonzero(translation.amounts) * np.count_nonzero(translation.is_usable) <= _MOST_KNAPSACK_CELLS)


class MetricCuts(Subsolver):
    """Cut and metric rows on the purchases alone, and then the MIP on those."""

    reason = "the edges are few"
    is_bound = True

    def supports(self, space: Workspace) -> bool:
        if not isinstance(recourse := space.state.recourse, Multicommodity) or recourse.edges.edge_count > _FEW_EDGES:
            return False
        return not recourse.is_priced or (has_flows(recourse) and not FixedCostKnapsacks().supports(space))

    def step(self, space: Workspace, until: float) -> None:
        run, lp, space.has_branched = space.run, MetricLp(space.state, _recourse(space)), math.isfinite(until)
        with run.phase("bound"):
            value = lp.strengthen(run.clock + _LP_SHARE * (until - run.clock))
        bound = run.best.bound or 0
        is_far_behind = ModuleKnapsacks().supports(space) and bound - value > run.best.value - bound
        if not is_far_behind or math.isinf(until):
            with run.phase("mip"):
                lp.solve_mip(until)
