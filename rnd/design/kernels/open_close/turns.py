"""Whether these moves are worth their time on an instance, and when in a cooling they get it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design.instance.flow_costs import by_the_unit, has_exact_flow_costs
from rnd.design.instance.instance import Instance

_DEAR = 8  # times the median opening cost in a design
_DEAR_SHARE, _FLOW_COST_SHARE = 0.1, 0.3  # of its cost, from either of which the moves pay
_TURNS, _OPERATED_TURNS = 0.7, 0.55  # their share of the visits
_EARLY = 0.6  # the part of a cooling that they get, if their costs are estimates
# Their temperature against the other moves': the least, and the most for each multiple that a dear edge costs.
_HEAT, _HEAT_AMONG_WIRES = (1 / 3, 0.1), (1.0, 0.5)


@dataclass(frozen=True)
class Turns:
    is_exact: bool
    share: float
    coolest: float
    hottest: float

    @classmethod
    def of(cls, instance: Instance, flows: Ints) -> Turns | None:
        """None if the design has neither dear edges nor much to gain from cheaper routes."""
        if instance.step_costs is None and instance.second_stage is None:
            return None
        installed = instance.installed(flows)
        opening, cost = instance.opening_cost[installed > 0], instance.price(flows)
        if instance.second_stage is not None:
            if has_wires(instance):
                return cls(True, _OPERATED_TURNS, *_heats(opening[opening > 0], *_HEAT_AMONG_WIRES))
            return cls(True, 1.0, *_heats(opening[opening > 0], *_HEAT))
        if not opening.any():
            return None
        dear = opening[opening >= _DEAR * np.median(opening)].sum()
        priced = (instance.spend(installed) - instance.opening_cost)[by_the_unit(instance) & (installed > 0)].sum()
        is_exact = has_exact_flow_costs(instance)
        if dear < _DEAR_SHARE * cost and priced * is_exact < _FLOW_COST_SHARE * cost:
            return None
        return cls(is_exact, _TURNS if is_exact else 1.0, *_heats(opening, *_HEAT))

    def heat(self, rng: np.random.Generator) -> float:
        """For one cooling."""
        return float(self.coolest * (self.hottest / self.coolest) ** rng.random())

    @property
    def span(self) -> float:
        """The share of a cooling in which these moves take part."""
        return 1.0 if self.is_exact else _EARLY

    def is_due(self, rng: np.random.Generator) -> bool:
        return rng.random() < self.share


def has_wires(instance: Instance) -> bool:
    """Whether it has ordinary edges to pay for beside its sites."""
    return instance.second_stage is not None and bool(
        (instance.second_stage.is_ordinary & (instance.opening_cost > 0)).any()
    )


def _heats(opening: Floats, least: float, slope: float) -> tuple[float, float]:
    dearness = float(np.average(opening, weights=opening) / opening.mean()) if opening.any() else 0
    return least, max(slope * dearness, least)
