"""Coarser and coarser views of a vector of capacities: nodes merged so that their cuts stay nearly tight."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, Ints
from rnd.design.bounds.cuts.rows import Rows, cut_rows
from rnd.design.instance.instance import Instance
from rnd.design.instance.requirements import sets_of
from rnd.graphs.components import component_labels

_LEVELS = 18
_LEAST_LINK = 0.01  # the capacity that joins two clusters
_LINK_WEIGHT = 3  # its pull on them
_BIAS = 0.1  # this and the next two make each round's clusters differ
_NOISE = 0.3
_PAIRING = 0.7


class Clusters(NamedTuple):
    """The graph of clusters, weighted by the capacity between them."""

    first: Ints
    neighbour: Ints
    link: Floats
    cut: Floats
    balance: Ints  # cluster by scenario
    need: Ints
    fingerprint: Ints  # linear in the balance, so a set that balances has fingerprints that sum to zero
    bias: Floats  # breaks ties differently each time


class Level(NamedTuple):
    clusters: Clusters
    sets: sp.csr_array
    cuts: Rows


def levels(instance: Instance, capacity: Floats, rng: np.random.Generator) -> Iterator[Level]:
    label = np.arange(instance.node_count)
    for _ in range(_LEVELS):
        level = _shrink(instance, capacity, label, rng)
        yield level
        merged = _merge(level.clusters, rng)
        if merged.max() < 2:
            return
        label = merged[label]


def _shrink(instance: Instance, capacity: Floats, label: Ints, rng: np.random.Generator) -> Level:
    sets = sets_of(label)
    cuts, balance = cut_rows(instance, sets), np.ascontiguousarray(sets @ instance.balances.T)
    between = np.flatnonzero((capacity > _LEAST_LINK) & (label[instance.tail] != label[instance.head]))
    tail, head, count = label[instance.tail[between]], label[instance.head[between]], cuts.height
    graph = sp.csr_array((np.tile(capacity[between], 2), (np.r_[tail, head], np.r_[head, tail])), shape=(count, count))
    clusters = Clusters(
        first=graph.indptr.astype(np.int64),
        neighbour=graph.indices.astype(np.int64),
        link=graph.data,
        cut=cuts.matrix @ capacity,
        balance=balance,
        need=cuts.need.astype(np.int64),
        fingerprint=balance @ rng.integers(1, 2**62, instance.scenario_count),
        bias=_BIAS * rng.random(count),
    )
    return Level(clusters, sets, cuts)


def _merge(clusters: Clusters, rng: np.random.Generator) -> Ints:
    """New labels, after pairing some neighbours that are strongly linked and lose little tightness together."""
    count = len(clusters.cut)
    tail, head = np.repeat(np.arange(count), np.diff(clusters.first)), clusters.neighbour
    tail, head, link = tail[tail < head], head[tail < head], clusters.link[tail < head]
    need = np.abs(clusters.balance[tail] + clusters.balance[head]).max(axis=1, initial=0)
    score = clusters.need[tail] + clusters.need[head] - need - _LINK_WEIGHT * link + _NOISE * rng.random(len(link))
    least = np.full(count, np.inf)
    np.minimum.at(least, np.r_[tail, head], np.tile(score, 2))
    paired = (score == least[tail]) & (score == least[head]) & (rng.random(len(link)) < _PAIRING)
    return component_labels(count, tail[paired], head[paired])
