"""Whether the moves that open and close edges are worth their time on a design, and when in a cooling they get it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Floats
from rnd.design.instance.flow_costs import by_the_unit, has_exact_flow_costs
from rnd.design.instance.instance import Instance
from rnd.design.recourse.base import Plan

_DEAR = 8  # times the median opening cost in a design
_MIN_DEAR_SHARE = 0.1  # of its cost, from which the moves pay
_MIN_FLOW_COST_SHARE = 0.3  # likewise
_VISITS = 0.7
_VISITS_WITH_SITES = 0.55
_SPAN_IF_ESTIMATED = 0.6
# Their temperature against the other moves': the least, and the most for each multiple that a dear edge costs.
_FACTORS = (1 / 3, 0.1)
_FACTORS_WITH_SITES = (1.0, 0.5)


class OpenCloseShare(NamedTuple):
    visits: float
    """The share of the visits to windows that these moves get."""
    span: float
    """The part of a cooling in which they get any."""
    coolest: float
    hottest: float

    @classmethod
    def of(cls, instance: Instance, plan: Plan) -> OpenCloseShare | None:
        """None if the design has neither dear edges nor much to gain from cheaper routes."""
        installed = plan.purchases[: instance.edge_count] - instance.existing
        if instance.second_stage is not None:
            paid = instance.opening_cost[(installed > 0) & (instance.opening_cost > 0)]
            if has_priced_network(instance):
                return cls(_VISITS_WITH_SITES, 1.0, *_factors(paid, *_FACTORS_WITH_SITES))
            return cls(1.0, 1.0, *_factors(paid, *_FACTORS))
        if instance.step_costs is None or not (opening := instance.opening_cost[installed > 0]).any():
            return None
        dear, is_exact = opening[opening >= _DEAR * np.median(opening)].sum(), has_exact_flow_costs(instance)
        by_flow = (instance.spend(installed) - instance.opening_cost)[by_the_unit(instance) & (installed > 0)].sum()
        if dear < _MIN_DEAR_SHARE * plan.cost and by_flow * is_exact < _MIN_FLOW_COST_SHARE * plan.cost:
            return None
        return cls(*((_VISITS, 1.0) if is_exact else (1.0, _SPAN_IF_ESTIMATED)), *_factors(opening, *_FACTORS))

    def temperature_factor(self, rng: np.random.Generator) -> float:
        return float(self.coolest * (self.hottest / self.coolest) ** rng.random())


def has_priced_network(instance: Instance) -> bool:
    """Whether an instance with a second stage has ordinary edges to pay for, beside its sites."""
    stage = instance.second_stage
    return stage is not None and bool((~stage.is_artificial & (instance.opening_cost > 0)).any())


def _factors(opening: Floats, least: float, slope: float) -> tuple[float, float]:
    dearness = float(np.average(opening, weights=opening) / opening.mean()) if opening.any() else 0
    return least, max(slope * dearness, least)
