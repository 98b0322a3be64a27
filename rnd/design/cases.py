"""The cases that a design must serve, and the active ones that searches and models are restricted to."""

import threading
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from rnd.base.arrays import Ints
from rnd.design.instance.instance import Instance


class Case(NamedTuple):
    """A scenario, perhaps with a contingency: one failed edge. Past the listed ones come members of sets."""

    scenario: int
    failed: int = -1


class ActiveCases:
    """The cases that are known to matter, in the order in which they were found. Any thread may add to them."""

    def __init__(self, scenario_count: int, has_contingencies: bool) -> None:
        self.scenario_count, self.has_contingencies = scenario_count, has_contingencies
        self.weights: dict[Case, float] = {}
        """The weight of each case's running cost. An addition replaces the dictionary, so readers need no lock."""
        self._lock = threading.Lock()

    @classmethod
    def of(cls, instance: Instance) -> Self:
        return cls(instance.scenario_count, bool(instance.contingencies.any()))

    def add(self, cases: Iterable[Case]) -> None:
        """Activates cases, with their weights if they come as a mapping, and else with none."""
        weighted = cases if isinstance(cases, Mapping) else dict.fromkeys(cases, 0.0)
        with self._lock:
            self.weights = self.weights | {case: weighted[case] for case in weighted if case not in self.weights}

    def reweigh(self, weights: Mapping[Case, float]) -> None:
        """Lets these cases take the place of those that have had a weight."""
        with self._lock:
            unweighted = [case for case, old in self.weights.items() if not old and case not in weights]
            self.weights = dict(weights) | dict.fromkeys(unweighted, 0.0)

    @property
    def are_complete(self) -> bool:
        """Whether a design that serves the active cases serves all."""
        return not self.has_contingencies and len(self.weights) == self.scenario_count

    @property
    def scenarios(self) -> Ints:
        """The listed scenarios that are active with no failed edge."""
        return np.array([q for q, failed in self.weights if failed < 0 and q < self.scenario_count], dtype=np.int64)

    @property
    def contingencies(self) -> list[Case]:
        return [case for case in self.weights if case.failed >= 0]

    @property
    def all_scenarios(self) -> Ints:
        """Every scenario, with the active ones first."""
        return np.r_[active := self.scenarios, np.setdiff1d(np.arange(self.scenario_count), active)]


def restricted(instance: Instance, weights: Mapping[Case, float]) -> Instance:
    """The instance on the scenarios of those cases that have no failed edge, with the given weights."""
    intact = {q: weight for (q, failed), weight in weights.items() if failed < 0}
    some = instance.among(np.array(list(intact), dtype=np.int64))
    if some.second_stage is None:
        return some
    return replace(some, second_stage=replace(some.second_stage, weight=np.array(list(intact.values()))))


def with_cases(some: Instance, entire: Instance, cases: list[Case]) -> Instance:
    """Appends cases of the `entire` instance to `some`, as scenarios of weight 0 that cannot use their failed edges."""
    if not cases:
        return some
    own, every = some.stage, entire.stage
    scenario, failed = np.array(cases).T
    weight, shares = np.pad(own.weight, (0, len(cases))), np.hstack([own.shares, every.shares[:, scenario]])
    edges, profile = np.unique(failed[failed >= 0]), own.profile.copy()
    works = np.pad(failed != edges[:, None], ((0, 0), (some.scenario_count, 0)), constant_values=1)
    shares, profile[edges] = np.vstack([shares, shares[profile[edges]] * works]), len(shares) + np.arange(len(edges))
    stage = replace(own, weight=weight, profile=profile, shares=shares)
    return replace(some, balances=np.vstack([some.balances, entire.balances[scenario]]), second_stage=stage)
