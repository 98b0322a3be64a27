"""The covering search, for callers in Python."""

import math

import numpy as np

from rnd.base.arrays import Ints
from rnd.design import work
from rnd.design.instance.instance import Instance
from rnd.design.kernels.covering import pool
from rnd.design.kernels.covering.moves import STAGE, STUCK, TRIMMING, advance
from rnd.design.kernels.covering.state import MOVES, RECORD, TESTS, build_cover
from rnd.engine import jit
from rnd.engine.run import Run
from rnd.graphs.elimination import fronts
from rnd.graphs.elimination.search import Uncertainty, new_tables


class CoverSearch:
    """A design that is completed, trimmed and annealed in turn. The edges with any load must be narrow together."""

    def __init__(
        self, run: Run, instance: Instance, uncertainty: Uncertainty, loads: Ints, rng: np.random.Generator
    ) -> None:
        self._run, self._ceiling, needs = run, instance.ceiling, uncertainty.needs
        self._cover = cover = build_cover(instance, (np.abs(needs.base) + needs.width).sum(axis=0) == 0, loads, rng)
        self._tables = new_tables(
            cover.graph, uncertainty, np.minimum(cover.capacity, cover.ceiling).astype(float), rng
        )
        self._progress, self._has_passed = np.zeros(3, dtype=np.int64), False
        self.typical = cover.typical
        run.charge(work.GRAPH_PASS(instance.edge_count))

    def keep_to(self, widest: int, order: Ints | None) -> None:
        """Limits the width, and perhaps gives an order that is known to keep the loads within that."""
        self._tables = self._tables._replace(widest=widest)
        self._cover.best_order[:] = -1 if order is None else order

    def load_kernel(self, *, wait: bool) -> bool:
        return jit.prepare(self._run, wait, advance, self._cover, self._tables, self._progress, 0.0, 0)

    def complete(self, until: float = math.inf) -> bool:
        """Buys what the sets lack. Returns whether the design then serves them all."""
        while self._progress[STAGE] < TRIMMING and self._run.clock < until:
            self._run.check_time()
            self._advance(0.0, work.CLOCK_INTERVAL)
        if self._progress[STAGE] == TRIMMING:
            self._cover.ceiling[:] = self._ceiling
            self._cover.candidates[:] = np.argsort(-self._cover.paid, kind="stable")
        return bool(self._progress[STAGE] == TRIMMING)

    def trim(self, until: float) -> None:
        """Lowers each edge of a complete design as far as it can go, the dearest first."""
        while self._progress[STAGE] == TRIMMING and self._run.before(until):
            self._advance(0.0, work.CLOCK_INTERVAL)

    def step(self, temperature: float, length: float) -> bool:
        """Works on the stage at hand for a moment. Returns False if the search cannot go on."""
        if self._progress[STAGE] < TRIMMING:
            self.complete(self._run.clock + length)
        elif self._progress[STAGE] < STUCK:
            self._advance(temperature, length)
        return bool(self._progress[STAGE] < STUCK)

    @property
    def record(self) -> float:
        """The least cost of a design that has passed the test."""
        return float(self._cover.totals[RECORD]) if self._has_passed else math.inf

    @property
    def loads(self) -> Ints:
        """The total loads of that design."""
        return np.minimum(self._cover.best, self._ceiling)

    @property
    def order(self) -> Ints:
        """An elimination order for it. A fresh one might not be as narrow."""
        return self._cover.best_order.copy()

    def _advance(self, temperature: float, length: float) -> None:
        cover, run = self._cover, self._run
        effort, (moves, tests) = self._effort, cover.counters[[MOVES, TESTS]].tolist()
        advance(cover, self._tables, self._progress, temperature, work.COVERING.steps_in(length))
        self._has_passed |= self._progress[STAGE] == TRIMMING
        run.charge(work.COVERING(self._effort - effort))
        run.count("moves", int(cover.counters[MOVES]) - moves)
        run.count("exact_tests", int(cover.counters[TESTS]) - tests)

    @property
    def _effort(self) -> int:
        return int(self._cover.pool.counters[pool.EFFORT] + self._tables.fronts.counters[fronts.EFFORT])
