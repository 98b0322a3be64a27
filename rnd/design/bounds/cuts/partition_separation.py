"""Separates cut-set, partition and {0, ½} inequalities for the paper's model."""

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design import work
from rnd.design.bounds.cuts import partition_search as reshaping
from rnd.design.bounds.cuts import partitions, zero_half
from rnd.design.bounds.cuts.clusters import Level, levels
from rnd.design.bounds.cuts.min_cuts import min_cut_rows
from rnd.design.bounds.cuts.rounds import Effort
from rnd.design.bounds.cuts.rows import Rows
from rnd.design.instance.instance import Instance
from rnd.engine import jit
from rnd.engine.run import Run

_ROWS_PER_ELIMINATION = 300
_NEARLY_TIGHT = 0.3
_FEWEST_PARTS = 14
_MOST_PARTS = 28  # of a partition; the test of its unions doubles with every two more
_NODES_PER_EASY_ROW = 4
_NODES_PER_ROW = 25  # a round that finds fewer rows has found little
_EFFORT_GROWTH = 1.3
_MOST_EFFORT = 12
_SPARE_ROWS = 50  # in a round, beyond one for each node
_POOL_PER_NODE = 6
_LEAST_POOL = 500
_GROUP_GROWTHS = 6
_SLIGHTLY_LESS = 0.98
_MOVES_PER_CLUSTER = 100  # at most
_MOST_TRIES = 1000  # in the local search, at an effort of 1
_MOVES = 3000


class PartitionSeparator:
    def __init__(self, run: Run, instance: Instance) -> None:
        self._run, self._instance = run, instance
        self._pool = Rows.none(instance.edge_count)  # nearly tight cuts, for the {0, ½} sums
        self._effort = Effort(0, _EFFORT_GROWTH, _MOST_EFFORT)
        clusters = next(levels(instance, np.zeros(instance.edge_count), run.rng)).clusters
        jit.load(run, partitions.grow_partitions, *partitions.example_arguments(clusters))
        jit.load(run, reshaping.reshape_partitions, *reshaping.example_arguments(clusters))
        jit.load(run, zero_half.eliminate, *zero_half.example_arguments())

    def violated(self, capacity: Floats, known: Rows) -> Rows:
        """Violated cut-set and partition rows, and {0, ½} sums of those and of the `known` rows."""
        run, instance = self._run, self._instance
        cuts, found, most_parts = [], [], min(_FEWEST_PARTS + 2 * round(3 * self._effort.level), _MOST_PARTS)
        for depth, level in enumerate(levels(instance, capacity, run.rng)):
            cuts.append(level.cuts.nearly_tight(capacity, _NEARLY_TIGHT))
            found += [cuts[-1], partitions.grown_rows(level, most_parts)]
            run.charge(work.partitions(instance, level.cuts.height, most_parts))
            if self._effort.level and depth % 3 == 0:
                reshaped, parts = self._reshaped(level)
                found.append(reshaped)
                cuts.append(parts.nearly_tight(capacity, _NEARLY_TIGHT))
            run.check()
        if self._effort.level:
            found += self._halves(capacity, known, cuts)
        rows = Rows.stack(found).distinct().most_violated(capacity, instance.node_count + _SPARE_ROWS)
        if rows.height < instance.node_count / (_NODES_PER_ROW if self._effort.level else _NODES_PER_EASY_ROW):
            self._effort.increase()
        return rows

    def _reshaped(self, level: Level) -> tuple[Rows, Rows]:
        tries = min(round(0.5 * self._effort.root * level.cuts.height), _MOST_TRIES) + 1
        moves = min(round(_MOVES * self._effort.root), _MOVES_PER_CLUSTER * level.cuts.height)
        self._run.charge(work.reshaping(self._instance, tries, moves))
        return reshaping.reshaped_rows(self._instance, level, tries, moves, self._run.rng)

    def _halves(self, capacity: Floats, known: Rows, cuts: list[Rows]) -> list[Rows]:
        run, instance = self._run, self._instance
        # With slightly less capacity, tight cuts become minimum cuts.
        some = run.rng.permutation(instance.scenario_count)[:2]
        tight = [min_cut_rows(run, instance, _SLIGHTLY_LESS * capacity, q) for q in some]
        pool = Rows.stack([*cuts, *tight, known, self._pool]).nearly_tight(capacity, _NEARLY_TIGHT).distinct()
        self._pool = pool = pool.take(np.arange(min(pool.height, _POOL_PER_NODE * instance.node_count + _LEAST_POOL)))
        found = []
        for group in _neighbouring_rows(pool, capacity, run.rng):
            found.append(zero_half.zero_half_rows(pool.take(group), capacity, run.rng))
            run.charge(work.ELIMINATION)
            run.check()
        return found


def _neighbouring_rows(pool: Rows, capacity: Floats, rng: np.random.Generator) -> list[Ints]:
    """Groups of rows that share edges, which between them hold most of the pool."""
    support = pool.matrix[:, np.flatnonzero(capacity > zero_half.IN_USE)]
    by_edge, length = support.T.tocsr(), np.maximum(np.diff(support.indptr), 1)
    groups, covered = [], np.zeros(pool.height, dtype=bool)
    for seed in rng.permutation(pool.height)[: 1 + 2 * pool.height // _ROWS_PER_ELIMINATION]:
        if covered[seed]:
            continue
        group = np.array([seed])
        for _ in range(_GROUP_GROWTHS):
            edges = np.unique(support[group].indices)
            touching, shared = np.unique(by_edge[edges].indices, return_counts=True)
            most = min(3 * len(group) + 10, _ROWS_PER_ELIMINATION)
            group = touching[np.argsort(length[touching] - 2 * shared, kind="stable")[:most]]
        covered[group] = True
        groups += [group] if len(group) > 2 else []
    return groups
