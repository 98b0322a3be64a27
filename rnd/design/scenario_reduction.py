"""Scenario reduction: a few clusters that stand for many scenarios."""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats
from rnd.design.cases import Case
from rnd.design.instance.instance import Instance

MAX_UNCLUSTERED = 32  # scenarios
_CLUSTERS = (8, 24)  # the fewest and the most
_CLUSTERED_SIZE = 20_000  # edges x clusters
_DIMENSIONS = 24  # to which the scenarios are projected


def cluster_count(instance: Instance) -> int:
    if instance.scenario_count <= MAX_UNCLUSTERED:
        return instance.scenario_count
    return int(np.clip(_CLUSTERED_SIZE // max(instance.edge_count, 1), *_CLUSTERS))


class ScenarioClusters:
    """Up to `count` clusters of similar scenarios, by k-means, for an instance with a second stage."""

    def __init__(self, instance: Instance, count: int, rng: np.random.Generator) -> None:
        self._instance, weight = instance, instance.stage.weight
        self.are_reduced, chosen, self._total = count < len(weight), np.arange(len(weight)), weight
        if self.are_reduced:
            from scipy.cluster.vq import kmeans2

            points = _projected(_features(instance), rng)
            with warnings.catch_warnings(action="ignore"):  # of empty clusters, which are dropped
                label = kmeans2(points, min(count, len(np.unique(points, axis=0))), minit="++", seed=rng)[1]
            label = np.unique(label, return_inverse=True)[1]
            self._total = np.bincount(label, weight).astype(float)
            part = np.where(self._total[label] > 0, weight, 1)
            self._averaging = sp.csr_array((part / np.bincount(label, part)[label], (label, np.arange(len(label)))))
            order = np.lexsort((np.square(points - (self._averaging @ points)[label]).sum(axis=1), label))
            chosen = order[np.searchsorted(label[order], np.arange(len(self._total)))]
        self.representatives = dict(zip(map(Case, chosen.tolist()), self._total.tolist(), strict=True))
        """The scenario nearest each cluster's centre, with the weight of all its members."""

    def means(self) -> Instance:
        """The clusters' weighted means, on which no design costs more, since flows can be averaged.

        Its balances are fractional, so only a model may be given it.
        """
        instance, stage = self._instance, self._instance.stage
        if not self.are_reduced:
            return instance
        shares = np.minimum((self._averaging @ stage.shares.T).T * (1 + 1e-12), 1)
        # What a node gives in one scenario offsets its mean demand, and not its mean shortfall.
        is_shortfall = stage.is_shortfall & (instance.balances.max(axis=0) <= 0)[instance.head]
        averaged = replace(stage, weight=self._total * (1 - 1e-12), shares=shares, is_shortfall=is_shortfall)
        return replace(instance, balances=self._averaging @ instance.balances, second_stage=averaged)


def _features(instance: Instance) -> Floats:
    """Each scenario's features, in units of amount. A site that can grow stands for a fair part of the demand."""
    stage, amounts = instance.stage, instance.balances[:, :-1].astype(float)
    varying, total = np.flatnonzero(stage.profile), np.minimum(amounts, 0).sum(axis=1, keepdims=True)
    size = np.minimum(instance.ceiling[varying], -total.min() / np.sqrt(max(len(varying), 1)))
    parts = stage.shares[stage.profile[varying]].T * size
    is_free_to_run = stage.is_artificial[varying] & (stage.unit_cost[varying] == 0)
    return np.hstack([amounts, parts, total, parts[:, is_free_to_run].sum(axis=1, keepdims=True) / 2])


def _projected(features: Floats, rng: np.random.Generator) -> Floats:
    centred = features - features.mean(axis=0)
    if centred.shape[1] <= _DIMENSIONS:
        return centred
    basis = np.linalg.qr(centred.T @ (centred @ rng.normal(size=(centred.shape[1], _DIMENSIONS))))[0]
    return np.asarray(centred @ basis)
