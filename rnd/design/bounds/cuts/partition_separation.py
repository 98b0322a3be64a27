"""Separates cut-set and partition inequalities for the paper's model."""

import numpy as np

from rnd.base.arrays import Floats
from rnd.design import work
from rnd.design.bounds.cuts import partition_search as reshaping
from rnd.design.bounds.cuts import partitions
from rnd.design.bounds.cuts.clusters import Level, levels
from rnd.design.bounds.cuts.rounds import Effort
from rnd.design.bounds.cuts.rows import Rows
from rnd.design.instance.instance import Instance
from rnd.engine import jit
from rnd.engine.run import Run

_FEWEST_PARTS = 14
_MOST_PARTS = 28  # of a partition; the test of its unions doubles with every two more
_NODES_PER_EASY_ROW = 4
_NODES_PER_ROW = 25  # a round that finds fewer rows has found little
_EFFORT_GROWTH = 1.3
_MOST_EFFORT = 12
_SPARE_ROWS = 50  # in a round, beyond one for each node
_MOVES_PER_CLUSTER = 100  # at most
_MOST_TRIES = 1000  # in the local search, at an effort of 1
_MOVES = 3000


class PartitionSeparator:
    def __init__(self, run: Run, instance: Instance) -> None:
        self._run, self._instance = run, instance
        self._effort = Effort(0, _EFFORT_GROWTH, _MOST_EFFORT)
        clusters = next(levels(instance, np.zeros(instance.edge_count), run.rng)).clusters
        jit.load(run, partitions.grow_partitions, *partitions.example_arguments(clusters))
        jit.load(run, reshaping.reshape_partitions, *reshaping.example_arguments(clusters))

    def violated(self, capacity: Floats) -> Rows:
        run, instance = self._run, self._instance
        found, most_parts = [], min(_FEWEST_PARTS + 2 * round(3 * self._effort.level), _MOST_PARTS)
        for depth, level in enumerate(levels(instance, capacity, run.rng)):
            found += [level.cuts.nearly_tight(capacity, 0), partitions.grown_rows(level, most_parts)]
            run.charge(work.partitions(instance, level.cuts.height, most_parts))
            if self._effort.level and depth % 3 == 0:
                found.append(self._reshaped(level))
            run.check()
        rows = Rows.stack(found).distinct().most_violated(capacity, instance.node_count + _SPARE_ROWS)
        if rows.height < instance.node_count / (_NODES_PER_ROW if self._effort.level else _NODES_PER_EASY_ROW):
            self._effort.increase()
        return rows

    def _reshaped(self, level: Level) -> Rows:
        tries = min(round(0.5 * self._effort.root * level.cuts.height), _MOST_TRIES) + 1
        moves = min(round(_MOVES * self._effort.root), _MOVES_PER_CLUSTER * level.cuts.height)
        self._run.charge(work.reshaping(self._instance, tries, moves))
        return reshaping.reshaped_rows(self._instance, level, tries, moves, self._run.rng)
