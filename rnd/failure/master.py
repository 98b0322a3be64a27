"""The restricted program (P′), over the paths and failures generated so far."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats
from rnd.base.checkpoints import Stopped
from rnd.failure.graph import PathFlow, Route
from rnd.failure.job import Job
from rnd.failure.problem import FailureSet
from rnd.mip.warm import WarmLp


class Prices(NamedTuple):
    """A dual solution: a path is worth adding if its arcs' prices and its chance of being hit sum to less than 1."""

    price: Floats
    failures: list[FailureSet]
    chance: Floats


class Solved(NamedTuple):
    flow: PathFlow
    losses: Floats
    """What the program believes that each class takes."""
    value: float
    prices: Prices


class Master:
    """Rows: the arcs, then the failures. Columns: a loss for each class, then the paths."""

    def __init__(self, job: Job) -> None:
        self._job, self._graph, self._lp = job, job.graph, WarmLp(job.run)
        self.paths: dict[Route, None] = {}
        self.failures: dict[tuple[int, FailureSet], None] = {}
        self._unit = job.max_value / 1e4
        self._probability = np.array([event.probability for event in job.graph.events])
        self._path_rows = self._failure_rows = job.graph.matrix([])
        self._lp.add_rows(np.zeros((job.graph.arc_count, 0)), upper=job.graph.capacity / self._unit)
        self._lp.add_columns(sp.csc_array((job.graph.arc_count, len(self._probability))), cost=self._probability)

    def add_paths(self, paths: Iterable[Route]) -> int:
        new = [path for path in dict.fromkeys(paths) if path not in self.paths]
        if new:
            rows = self._graph.matrix(new)
            self._lp.add_columns(sp.vstack([rows.T, (self._failure_rows @ rows.T) > 0]), cost=-self._probability.sum())
            self._path_rows = sp.vstack([self._path_rows, rows], format="csr")
            self.paths |= dict.fromkeys(new)
        self._job.run.details["paths"] = len(self.paths)
        return len(new)

    def add_failures(self, failures: Iterable[tuple[int, FailureSet]]) -> int:
        """Each comes with the position of its class."""
        new = [failure for failure in dict.fromkeys(failures) if failure not in self.failures]
        if new:
            rows = self._graph.matrix([failed for _, failed in new])
            losses = -sp.eye_array(len(self._probability), format="csr")[[event for event, _ in new]]
            self._lp.add_rows(sp.hstack([losses, (rows @ self._path_rows.T) > 0]), upper=0)
            self._failure_rows = sp.vstack([self._failure_rows, rows], format="csr")
            self.failures |= dict.fromkeys(new)
        self._job.run.details["scenarios"] = len(self.failures)
        return len(new)

    def solve(self) -> Solved:
        outcome, classes, arcs = self._lp.solve(), len(self._probability), self._graph.arc_count
        if outcome.values is None or outcome.duals is None or outcome.bound is None:
            self._job.run.warn("the master program could not be solved, probably for numerical reasons")
            raise Stopped
        amounts, duals = outcome.values[classes:] * self._unit, np.maximum(-outcome.duals, 0)
        paths, failures, chance = list(self.paths), list(self.failures), duals[arcs:]
        # The bound needs each class's chances to sum to no more than its probability, whatever the tolerances.
        event = np.array([event for event, _ in failures], dtype=np.int64)
        chance *= np.minimum(self._probability / np.maximum(np.bincount(event, chance, classes), 1e-300), 1)[event]
        active = np.flatnonzero(chance > 1e-11)
        prices = Prices(
            np.where(np.isfinite(self._graph.capacity), duals[:arcs], 0),
            [failures[i][1] for i in active],
            chance[active],
        )
        flow = {paths[p]: float(amounts[p]) for p in np.flatnonzero(amounts > 1e-13 * self._job.max_value)}
        return Solved(flow, outcome.values[:classes] * self._unit, -float(outcome.bound) * self._unit, prices)
