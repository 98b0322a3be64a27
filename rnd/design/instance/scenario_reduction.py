"""A few scenarios that stand for many."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.cluster.vq import kmeans2

from rnd.base.arrays import Floats, Ints
from rnd.design.instance.instance import Instance

_DIMENSIONS = 24  # to which the scenarios are projected


class Case(NamedTuple):
    """A scenario that must be served, perhaps after a failure."""

    scenario: int
    failed: int = -1


class ScenarioClusters:
    """Scenarios that are alike. With no `count`, each is alone."""

    def __init__(self, instance: Instance, count: int | None, rng: np.random.Generator) -> None:
        assert instance.second_stage is not None
        self._instance, self.are_many, weight = instance, count is not None, instance.second_stage.weight
        self.chosen, self.typical = np.arange(instance.scenario_count), instance
        """The scenario nearest each group's middle, with the weight of all its members."""
        if count is None:
            return
        points = _projected(_features(instance), rng)
        with warnings.catch_warnings(action="ignore"):  # of empty groups, which are dropped
            label = kmeans2(points, min(count, len(np.unique(points, axis=0))), minit="++", seed=rng)[1]
        label = np.unique(label, return_inverse=True)[1]
        self._total = np.bincount(label, weight).astype(float)
        part = np.where(self._total[label] > 0, weight, 1)
        self._averaging = sp.csr_array((part / np.bincount(label, part)[label], (label, np.arange(len(label)))))
        order = np.lexsort((np.square(points - (self._averaging @ points)[label]).sum(axis=1), label))
        self.chosen = order[np.searchsorted(label[order], np.arange(len(self._total)))]
        typical = instance.among(self.chosen)
        self.typical = replace(typical, second_stage=replace(typical.second_stage, weight=self._total))  # type: ignore[type-var]

    def means(self) -> Instance:
        """The groups' weighted means. No design costs more on them than on the scenarios, since flows can be averaged.

        Its balances are not whole, so only a model may be given it.
        """
        instance, second_stage = self._instance, self._instance.second_stage
        assert second_stage is not None
        if not self.are_many:
            return instance
        shares = np.minimum((self._averaging @ second_stage.shares.T).T * (1 + 1e-12), 1)
        # What a node gives in one scenario offsets its mean demand, and not its mean shortfall.
        is_shortfall = second_stage.is_shortfall & (instance.balances.max(axis=0) <= 0)[instance.head]
        averaged = replace(second_stage, weight=self._total * (1 - 1e-12), shares=shares, is_shortfall=is_shortfall)
        return replace(instance, balances=self._averaging @ instance.balances, second_stage=averaged)


def demand_order(instance: Instance) -> Ints:
    """The scenarios, with those first that are the likeliest to need what no other does."""
    return np.argsort(np.minimum(instance.balances, 0).sum(axis=1), kind="stable")


def with_cases(some: Instance, whole: Instance, cases: list[Case]) -> Instance:
    """Some scenarios, and after them the cases, which weigh nothing."""
    own, every = some.second_stage, whole.second_stage
    assert own is not None and every is not None
    if not cases:
        return some
    scenario, failed = np.array(cases).T
    weight, shares = np.pad(own.weight, (0, len(cases))), np.hstack([own.shares, every.shares[:, scenario]])
    edges, profile = np.unique(failed[failed >= 0]), own.profile.copy()
    failing = shares[profile[edges]] * np.pad(
        failed != edges[:, None], ((0, 0), (some.scenario_count, 0)), constant_values=1
    )
    profile[edges] = len(shares) + np.arange(len(edges))
    second_stage = replace(own, weight=weight, profile=profile, shares=np.vstack([shares, failing]))
    return replace(some, balances=np.vstack([some.balances, whole.balances[scenario]]), second_stage=second_stage)


def _features(instance: Instance) -> Floats:
    """Scenario by feature, in units of amount. Of a site that can grow, a fair part of the demand is at stake."""
    second_stage, amounts = instance.second_stage, instance.balances[:, :-1].astype(float)
    assert second_stage is not None
    varying, total = np.flatnonzero(second_stage.profile), np.minimum(amounts, 0).sum(axis=1, keepdims=True)
    size = np.minimum(instance.ceiling[varying], -total.min() / np.sqrt(max(len(varying), 1)))
    parts = second_stage.shares[second_stage.profile[varying]].T * size
    is_free_to_run = second_stage.is_artificial[varying] & (second_stage.unit_cost[varying] == 0)
    return np.hstack([amounts, parts, total, parts[:, is_free_to_run].sum(axis=1, keepdims=True) / 2])


def _projected(features: Floats, rng: np.random.Generator) -> Floats:
    centred = features - features.mean(axis=0)
    if centred.shape[1] <= _DIMENSIONS:
        return centred
    basis = np.linalg.qr(centred.T @ (centred @ rng.normal(size=(centred.shape[1], _DIMENSIONS))))[0]
    return np.asarray(centred @ basis)
