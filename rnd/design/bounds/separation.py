"""Finds the inequalities of every kind that a vector of capacities violates."""

import numpy as np

from rnd import jit
from rnd.arrays import Floats, Ints
from rnd.design.bounds import partitions, reshaping, zero_half
from rnd.design.bounds.clusters import Level, levels
from rnd.design.bounds.min_cuts import min_cut_rows
from rnd.design.bounds.rows import Rows
from rnd.design.instance import Instance
from rnd.run import Run

_ROWS_PER_ELIMINATION = 300
_NEARLY_TIGHT = 0.3


class Separator:
    """Looks harder each time that it finds little."""

    def __init__(self, run: Run, instance: Instance) -> None:
        self._run, self._instance = run, instance
        self._pool = Rows.none(instance.edge_count)  # nearly tight cuts, for the {0, ½} sums
        self._effort = 0.0
        clusters = next(levels(instance, np.zeros(instance.edge_count), run.rng)).clusters
        jit.load(run, partitions.grow_partitions, *partitions.example_arguments(clusters))
        jit.load(run, reshaping.reshape_partitions, *reshaping.example_arguments(clusters))
        jit.load(run, zero_half.eliminate, *zero_half.example_arguments())

    def violated(self, capacity: Floats, known: Rows) -> Rows:
        """Violated cut-set and partition rows, and {0, ½} sums of those and of the `known` rows."""
        run, instance = self._run, self._instance
        cuts, found, most_parts = [], [], min(14 + 2 * round(3 * self._effort), 28)
        for depth, level in enumerate(levels(instance, capacity, run.rng)):
            cuts.append(level.cuts.nearly_tight(capacity, _NEARLY_TIGHT))
            found += [cuts[-1], partitions.grown_rows(level, most_parts)]
            run.charge(
                2e-3
                + 3e-7 * instance.edge_count
                + 2e-7 * level.cuts.height * (instance.scenario_count + 20 + 2 ** (most_parts / 2 - 6))
            )
            if self._effort and depth % 3 == 0:
                reshaped, parts = self._reshaped(level)
                found.append(reshaped)
                cuts.append(parts.nearly_tight(capacity, _NEARLY_TIGHT))
            run.check()
        if self._effort:
            found += self._halves(capacity, known, cuts)
        rows = Rows.stack(found).distinct().most_violated(capacity, instance.node_count + 50)
        if rows.height < instance.node_count / (25 if self._effort else 4):
            self._effort = min(max(1.3 * self._effort, 1), 12)
        return rows

    def _reshaped(self, level: Level) -> tuple[Rows, Rows]:
        tries = min(round(0.5 * self._effort**0.5 * level.cuts.height), 1000) + 1
        moves = min(round(3000 * self._effort**0.5), 100 * level.cuts.height)
        self._run.charge(3e-9 * tries * moves * (self._instance.scenario_count + 10))
        return reshaping.reshaped_rows(self._instance, level, tries, moves, self._run.rng)

    def _halves(self, capacity: Floats, known: Rows, cuts: list[Rows]) -> list[Rows]:
        run, instance = self._run, self._instance
        # With slightly less capacity, tight cuts become minimum cuts.
        tight = [
            min_cut_rows(run, instance, 0.98 * capacity, q) for q in run.rng.permutation(instance.scenario_count)[:2]
        ]
        pool = Rows.stack([*cuts, *tight, known, self._pool]).nearly_tight(capacity, _NEARLY_TIGHT).distinct()
        self._pool = pool = pool.take(np.arange(min(pool.height, 6 * instance.node_count + 500)))
        found = []
        for group in _neighbouring_rows(pool, capacity, run.rng):
            found.append(zero_half.zero_half_rows(pool.take(group), capacity, run.rng))
            run.charge(5e-3)
            run.check()
        return found


def _neighbouring_rows(pool: Rows, capacity: Floats, rng: np.random.Generator) -> list[Ints]:
    """Groups of rows that share edges, which between them hold most of the pool."""
    support = pool.matrix[:, np.flatnonzero(capacity > 0.005)]
    by_edge, length = support.T.tocsr(), np.maximum(np.diff(support.indptr), 1)
    groups, covered = [], np.zeros(pool.height, dtype=bool)
    for seed in rng.permutation(pool.height)[: 1 + 2 * pool.height // _ROWS_PER_ELIMINATION]:
        if covered[seed]:
            continue
        group = np.array([seed])
        for _ in range(6):
            edges = np.unique(support[group].indices)
            touching, shared = np.unique(by_edge[edges].indices, return_counts=True)
            most = min(3 * len(group) + 10, _ROWS_PER_ELIMINATION)
            group = touching[np.argsort(length[touching] - 2 * shared, kind="stable")[:most]]
        covered[group] = True
        groups += [group] if len(group) > 2 else []
    return groups
