"""Scenario reduction: a few clusters that stand for many scenarios."""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, Ints
from rnd.design.cases import Case
from rnd.design.instance.instance import Instance

MAX_UNCLUSTERED = 32  # scenarios
_CLUSTERS = (8, 24)  # the fewest and the most
_CLUSTERED_SIZE = 20_000  # edges x clusters
_DIMENSIONS = 24  # to which the scenarios are projected
_LEAST_SPREAD = 0.2  # of the greatest, for a cluster to be split in the same pass


def cluster_count(instance: Instance) -> int:
    if instance.scenario_count <= MAX_UNCLUSTERED:
        return instance.scenario_count
    return int(np.clip(_CLUSTERED_SIZE // max(instance.edge_count, 1), *_CLUSTERS))


class ScenarioClusters:
    """Up to `count` clusters of similar scenarios, by k-means, for an instance with a second stage."""

    def __init__(self, instance: Instance, count: int, rng: np.random.Generator) -> None:
        self._instance, label = instance, np.arange(instance.scenario_count)
        self._points = np.zeros((len(label), 0))
        if count < len(label):
            from scipy.cluster.vq import kmeans2

            self._points = points = _projected(_features(instance), rng)
            with warnings.catch_warnings(action="ignore"):  # of empty clusters, which are dropped
                label = kmeans2(points, min(count, len(np.unique(points, axis=0))), minit="++", seed=rng)[1]
        self._assign(label)

    def __len__(self) -> int:
        return len(self._total)

    @property
    def are_reduced(self) -> bool:
        return len(self) < len(self._label)

    @property
    def representatives(self) -> dict[Case, float]:
        """The scenario nearest each cluster's centre, with the weight of all its members."""
        order = np.lexsort((np.square(self._deviations(self._points)).sum(axis=1), self._label))
        chosen = order[np.searchsorted(self._label[order], np.arange(len(self)))]
        return dict(zip(map(Case, chosen.tolist()), self._total.tolist(), strict=True))

    def isolate(self, scenarios: Ints) -> None:
        """Gives each of these scenarios a cluster of its own."""
        label = self._label.copy()
        label[scenarios] = len(self) + np.arange(len(scenarios))
        self._assign(label)

    def split(self, prices: Floats, most: int) -> None:
        """Adds up to so many clusters, by halving those in which the scenarios' rows of dual prices differ the most.

        Where they do not differ, a cluster's mean costs just what its members do (Song and Luedtke).
        """
        weight, end = self._instance.stage.weight, len(self) + most
        weight = weight + 1e-3 * (weight.mean() or 1)
        while len(self) < end:
            apart, label = self._deviations(prices), self._label
            spread = np.bincount(label, weight * (distance := np.abs(apart).sum(axis=1)))
            is_mixed = spread > max(_LEAST_SPREAD * spread.max(), 1e-9 * weight @ np.abs(prices).sum(axis=1))
            if not len(chosen := np.argsort(-spread, kind="stable")[: min(is_mixed.sum(), end - len(self))]):
                return
            order, count = np.lexsort((-distance, label)), len(self)
            furthest = order[np.searchsorted(label[order], np.arange(count))]
            is_beyond = np.isin(label, chosen) & ((apart * apart[furthest[label]]).sum(axis=1) > 0)
            self._assign(label + count * is_beyond)
            if len(self) == count:
                return

    def _assign(self, label: Ints) -> None:
        self._label = label = np.unique(label, return_inverse=True)[1]
        self._total = np.bincount(label, weight := self._instance.stage.weight).astype(float)
        part = np.where(self._total[label] > 0, weight, 1)
        self._averaging = sp.csr_array((part / np.bincount(label, part)[label], (label, np.arange(len(label)))))

    def _deviations(self, rows: Floats) -> Floats:
        return np.asarray(rows - (self._averaging @ rows)[self._label])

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
