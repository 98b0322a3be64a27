"""PDHG, as in PDLP (Applegate et al.), for LPs that the simplex method would be too slow on. It is inexact.

It is the primal-dual hybrid gradient method (Chambolle and Pock) with reflection, Halpern's anchoring and restarts. A
step costs two passes over the matrix. Its duals give a valid bound all the same, through `dual_bound`.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from rnd.base.arrays import Floats, Ints
from rnd.engine import jit
from rnd.engine.jit import helper, kernel
from rnd.engine.run import Run
from rnd.mip.model import LinearModel, Outcome

_BATCH = 20  # steps between looks at the clock
_FIRST_RESTART = 60
_IDLE_COLUMN = 0.2  # its weight in the step sizes
_IDLE_ROW = 0.5
_CAUTION = 0.5  # shortens the duals' steps: prices that overshoot cost the bound more than values that lag
_WEIGHT_RANGE = (0.1, 10)  # this and the next damp the primal weight as it follows each estimate
_REBALANCING = 0.3
_SAFE_STEP = 0.999  # of the longest that converges


class Data(NamedTuple):
    first: NDArray[np.uint32]  # unsigned positions spare numba a test for negative ones
    column: NDArray[np.uint32]
    value: NDArray[np.float32]
    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats


class Point(NamedTuple):
    values: Floats
    duals: Floats


class PdhgLp:
    """An LP with the methods of `CuttingLp`. Each solve takes `steps` steps, from where the last one ended.

    `primal_weight` lengthens the duals' first steps. The method soon mends too much of it, and too little only very
    slowly.
    """

    def __init__(
        self, run: Run, model: LinearModel, start: Floats, duals: Floats, steps: int, primal_weight: float = 1
    ) -> None:
        self._run, self._model, self.steps = run, model, steps
        self._latest = Point(start.copy(), np.r_[duals, np.zeros(len(model.row_lower) - len(duals))])
        self._weight = primal_weight * (float(model.cost @ start) / max(float(start[model.cost > 0].sum()), 1) or 1.0)
        jit.load(run, take_steps, *self._arguments(), 0.0, 0, 0)

    @property
    def step_work(self) -> float:
        model = self._model
        return 1.2e-9 * model.matrix.nnz + 4e-9 * (len(model.cost) + len(model.row_lower))

    def add_rows(self, matrix: sp.csr_array, lower: Floats) -> None:
        self._model = self._model.with_rows(matrix, lower)
        self._latest = self._latest._replace(duals=np.r_[self._latest.duals, np.zeros(len(lower))])

    def delete_rows(self, positions: Ints) -> None:
        kept = np.delete(np.arange(len(self._latest.duals)), positions)
        self._model = self._model.only_rows(kept)
        self._latest = self._latest._replace(duals=self._latest.duals[kept])

    def solve(self, until: float) -> Outcome:
        run, since = self._run, 0
        data, step, current, anchor, latest, aty, reflected = self._arguments()
        for taken in range(_BATCH, self.steps + 1, _BATCH):
            take_steps(data, step, current, anchor, latest, aty, reflected, self._weight, since, _BATCH)
            run.charge(_BATCH * self.step_work)
            since += _BATCH
            if not run.before(until):
                break
            if since >= max(taken / 3, _FIRST_RESTART):
                self._rebalance(anchor, step)
                for point in (current, anchor):
                    point.values[:], point.duals[:] = latest
                aty[:], since = self._model.matrix.T @ latest.duals, 0
        return Outcome("stopped", latest.values.copy(), duals=latest.duals.copy())

    def _arguments(self) -> tuple[Any, ...]:
        model, latest = self._model, self._latest
        matrix = model.matrix
        data = Data(
            *(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data.astype(np.float32)),
            *(np.array(side) for side in (model.cost, model.lower, model.upper, model.row_lower, model.row_upper)),
        )
        # Pock and Chambolle's diagonal steps, weighted so that idle rows and columns do not slow the others down.
        size = abs(matrix)
        share = np.where(latest.values > 1e-3, 1.0, _IDLE_COLUMN)
        weight = np.where(latest.duals != 0, 1.0, _IDLE_ROW) / np.maximum(size.max(axis=1).toarray().ravel(), 1e-9)
        step = Point(share / (size.T @ weight + 1e-3), _SAFE_STEP * weight / np.maximum(size @ share, 1e-9))
        current, anchor = (Point(latest.values.copy(), latest.duals.copy()) for _ in range(2))
        return data, step, current, anchor, latest, matrix.T @ latest.duals, np.zeros(len(model.cost))

    def _rebalance(self, anchor: Point, step: Point) -> None:
        """Updates the primal weight, towards the side that has had further to go."""
        primal, dual = (
            (np.square(now - then) / size).sum() for now, then, size in zip(self._latest, anchor, step, strict=True)
        )
        if primal > 1e-18 and dual > 0:
            change = np.clip(_CAUTION * math.sqrt(dual / primal) / self._weight, *_WEIGHT_RANGE)
            self._weight *= float(change) ** _REBALANCING


@kernel
def take_steps(
    data: Data,
    step: Point,
    current: Point,
    anchor: Point,
    latest: Point,
    aty: Floats,
    reflected: Floats,
    weight: float,
    done: int,
    count: int,
) -> None:
    for taken in range(done, done + count):
        anchoring = 1 / (taken + 2)
        for column in range(len(data.cost)):
            moved = current.values[column] + step.values[column] / weight * (aty[column] - data.cost[column])
            latest.values[column] = min(max(moved, data.lower[column]), data.upper[column])
            reflected[column] = 2 * latest.values[column] - current.values[column]
            current.values[column] = reflected[column] + anchoring * (anchor.values[column] - reflected[column])
            aty[column] = 0.0
        for row in range(len(data.row_lower)):
            _step_row(data, current, anchor, latest, aty, reflected, row, step.duals[row] * weight, anchoring)


@helper
def _step_row(
    data: Data,
    current: Point,
    anchor: Point,
    latest: Point,
    aty: Floats,
    reflected: Floats,
    row: int,
    step: float,
    anchoring: float,
) -> None:
    level = 0.0
    for entry in range(data.first[row], data.first[row + 1]):
        level += data.value[entry] * reflected[data.column[entry]]
    moved = current.duals[row] - step * level
    latest.duals[row] = max(moved + step * data.row_lower[row], 0.0) + min(moved + step * data.row_upper[row], 0.0)
    mirrored = 2 * latest.duals[row] - current.duals[row]
    dual = current.duals[row] = mirrored + anchoring * (anchor.duals[row] - mirrored)
    if dual != 0:
        for entry in range(data.first[row], data.first[row + 1]):
            aty[data.column[entry]] += data.value[entry] * dual
