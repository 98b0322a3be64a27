"""An instance with failures and outages."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from rnd.base.arrays import Flags, Ints
from rnd.design.instance.instance import Instance
from rnd.design.problem import Design
from rnd.design.routing.min_cost import Unroutable, route
from rnd.engine.run import Run


@dataclass(frozen=True, eq=False, kw_only=True)
class Protected(Instance):
    """No few flows show that a design holds, so methods pass it around as each edge's total capacity."""

    can_fail: Flags
    outages: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, instance: Instance, problem: Design) -> Protected:
        own = {field.name: getattr(instance, field.name) for field in fields(instance)}
        return cls(**own, can_fail=problem._can_fail, outages=problem.outages or ((),) * instance.scenario_count)

    @cached_property
    def is_plain(self) -> bool:
        return False

    @property
    def has_one_flow(self) -> bool:
        return False

    def among(self, scenarios: Ints) -> Protected:
        return replace(super().among(scenarios), outages=tuple(self.outages[q] for q in scenarios))  # type: ignore[call-arg, return-value]

    def without(self, capacity: Ints, scenario: int, failed: int = -1) -> Ints:
        """What is left of these capacities in a scenario, after any failure."""
        left = capacity.copy()
        left[[*self.outages[scenario], *[failed] * (failed >= 0)]] = 0
        return left

    def price_of(self, capacity: Ints) -> float:
        return float(self.spend(np.maximum(capacity - self.existing, 0)).sum())


def short_flow(run: Run, instance: Protected, capacity: Ints, scenario: int, failed: int = -1) -> Ints:
    """Over as few edges as fit, which leaves few whose failure matters. Raises Unroutable."""
    ones, left = np.ones_like(capacity), instance.without(capacity, scenario, failed)
    return route(run, instance, instance.scenario(scenario), 0 * ones, ones, left)


def flow_near(run: Run, instance: Protected, capacity: Ints, scenario: int, failed: int = -1) -> Ints:
    """Within the capacities if it can be, and else cheaply beyond them."""
    try:
        return short_flow(run, instance, capacity, scenario, failed)
    except Unroutable:
        ceiling = instance.without(instance.ceiling, scenario, failed)
        return route(run, instance, instance.scenario(scenario), capacity, None, ceiling)
