"""Partitions into a few large parts, found by moving clusters from part to part under annealing."""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, Ints
from rnd.design.bounds.cuts.clusters import Clusters, Level
from rnd.design.bounds.cuts.rows import Rows, cut_rows
from rnd.design.instance.instance import Instance
from rnd.engine.jit import helper, kernel
from rnd.engine.xorshift import State, below, new_state, uniform

_MOST_PARTS = 3  # beside the rest, which is part 0
_MOST_MEMBERS = 120
_TEMPERATURE = 0.45
_ODD_BONUS = 0.3  # less than the half unit that an odd sum gains, so that the walk can cross even ones
_LEAST_SCORE = -0.4  # of a partition that is kept
_MAX_LOSS = 8  # temperatures


class Partition(NamedTuple):
    part: Ints  # by cluster
    members: Ints  # the clusters outside the rest
    size: Ints  # of members, in its one slot
    balance: Ints  # part by scenario
    need: Ints  # by part
    random: State


class Best(NamedTuple):
    """The best partition of each try."""

    members: Ints
    part: Ints
    violation: Floats
    need: Floats


def reshaped_rows(instance: Instance, level: Level, tries: int, moves: int, rng: np.random.Generator) -> Rows:
    partition, best = _build(level.clusters, tries, rng)
    reshape_partitions(level.clusters, partition, best, moves)
    held, owned = _parts_of(best, level.cuts.height)
    return cut_rows(instance, held @ level.sets).joined(owned, best.need)


def example_arguments(clusters: Clusters) -> tuple[object, ...]:
    return clusters, *_build(clusters, 1, np.random.default_rng(0)), 0


def _build(clusters: Clusters, tries: int, rng: np.random.Generator) -> tuple[Partition, Best]:
    count, scenarios = clusters.balance.shape
    shapes = (count, _MOST_MEMBERS, 1, (_MOST_PARTS + 1, scenarios), _MOST_PARTS + 1)
    partition = Partition._make([*(np.zeros(shape, dtype=np.int64) for shape in shapes), new_state(rng)])
    members, part = np.zeros((2, tries, _MOST_MEMBERS), dtype=np.int64)
    return partition, Best(members, part, np.full(tries, _LEAST_SCORE), np.zeros(tries))


def _parts_of(best: Best, cluster_count: int) -> tuple[sp.csr_array, sp.csr_array]:
    """Which clusters each part holds, and which parts each try has."""
    tries, places = np.nonzero(best.part)
    names, row = np.unique(tries * (_MOST_PARTS + 1) + best.part[tries, places], return_inverse=True)
    held = sp.csr_array((np.ones_like(row), (row, best.members[tries, places])), shape=(len(names), cluster_count))
    owner = (names // (_MOST_PARTS + 1), np.arange(len(names)))
    return held, sp.csr_array((np.ones(len(names)), owner), shape=(len(best.need), len(names)))


@kernel
def reshape_partitions(clusters: Clusters, partition: Partition, best: Best, moves: int) -> None:
    for attempt in range(len(best.need)):
        parts, capacity = _begin(clusters, partition, 2 + below(partition.random, _MOST_PARTS - 1))
        if parts >= 2:
            _anneal(clusters, partition, best, attempt, parts, capacity, moves)
        while partition.size[0] > 0:
            _move(clusters, partition, partition.members[0], 0)


@helper
def _begin(clusters: Clusters, partition: Partition, wanted: int) -> tuple[int, float]:
    """Makes a part of each cluster on a random walk. Returns their number and the capacity between parts."""
    cluster, parts, capacity = below(partition.random, len(clusters.cut)), 0, 0.0
    for _ in range(3 * wanted):
        if clusters.first[cluster + 1] == clusters.first[cluster] or parts == wanted:
            break
        if partition.part[cluster] == 0:
            parts += 1
            capacity += _added_capacity(clusters, partition, cluster, parts)
            _move(clusters, partition, cluster, parts)
        cluster = _any_neighbour(clusters, partition, cluster)
    return parts, capacity


@helper
def _anneal(
    clusters: Clusters, partition: Partition, best: Best, attempt: int, parts: int, capacity: float, moves: int
) -> None:
    needs, temperature = 0, _TEMPERATURE * (0.5 + uniform(partition.random))
    for part in range(parts + 1):
        needs += partition.need[part]
    for _ in range(moves):
        cluster = partition.members[below(partition.random, partition.size[0])]
        other = _any_neighbour(clusters, partition, cluster)
        if uniform(partition.random) < 0.5 and partition.size[0] < _MOST_MEMBERS:
            cluster, other = other, cluster
        source, target = partition.part[cluster], partition.part[other]
        if source == target:
            continue
        left = _need_with(clusters, partition, source, cluster, -1)
        joined = _need_with(clusters, partition, target, cluster, 1)
        if left == 0:  # without that part, the row is a plain cut or a smaller partition
            continue
        new_needs = needs + left + joined - partition.need[source] - partition.need[target]
        added = _added_capacity(clusters, partition, cluster, target)
        loss = added - (new_needs - needs) / 2 - _ODD_BONUS * ((new_needs & 1) - (needs & 1))
        if loss > 0 and (loss > _MAX_LOSS * temperature or uniform(partition.random) > math.exp(-loss / temperature)):
            continue
        _move(clusters, partition, cluster, target)
        needs, capacity = new_needs, capacity + added
        if needs & 1 and (needs + 1) // 2 - capacity > best.violation[attempt] + 1e-6:
            _keep(partition, best, attempt, (needs + 1) // 2, capacity)


@helper
def _any_neighbour(clusters: Clusters, partition: Partition, cluster: int) -> int:
    first = clusters.first[cluster]
    return clusters.neighbour[first + below(partition.random, clusters.first[cluster + 1] - first)]


@helper
def _need_with(clusters: Clusters, partition: Partition, part: int, cluster: int, sign: int) -> int:
    need = 0
    for q in range(partition.balance.shape[1]):
        need = max(need, abs(partition.balance[part, q] + sign * clusters.balance[cluster, q]))
    return need


@helper
def _added_capacity(clusters: Clusters, partition: Partition, cluster: int, target: int) -> float:
    added, source = 0.0, partition.part[cluster]
    for place in range(clusters.first[cluster], clusters.first[cluster + 1]):
        part = partition.part[clusters.neighbour[place]]
        added += clusters.link[place] * (int(part == source) - int(part == target))
    return added


@helper
def _move(clusters: Clusters, partition: Partition, cluster: int, target: int) -> None:
    source = partition.part[cluster]
    partition.part[cluster] = target
    for part, sign in ((source, -1), (target, 1)):
        partition.need[part] = _need_with(clusters, partition, part, cluster, sign)
        for q in range(partition.balance.shape[1]):
            partition.balance[part, q] += sign * clusters.balance[cluster, q]
    if source == 0:
        partition.members[partition.size[0]] = cluster
        partition.size[0] += 1
    elif target == 0:
        place = 0
        while partition.members[place] != cluster:
            place += 1
        partition.size[0] -= 1
        partition.members[place] = partition.members[partition.size[0]]


@helper
def _keep(partition: Partition, best: Best, attempt: int, need: int, capacity: float) -> None:
    best.violation[attempt], best.need[attempt] = need - capacity, need
    for place in range(_MOST_MEMBERS):
        best.members[attempt, place] = partition.members[place]
        best.part[attempt, place] = partition.part[partition.members[place]] if place < partition.size[0] else 0
