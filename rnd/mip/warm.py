"""Linear programs that change between solves, and keep their basis. They always run on HiGHS."""

import math
from dataclasses import replace

import highspy
import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from rnd.base.arrays import Floats, Ints
from rnd.engine.run import Run
from rnd.mip import highs_backend
from rnd.mip.model import LinearModel, Outcome, solver_unit

_PRIMAL = 4
_DUAL = 1
_PIVOTS_IN_A_SLICE = 400


class WarmLp:
    """An LP to minimise, which gains rows and columns."""

    def __init__(self, run: Run) -> None:
        self._run, self._highs = run, highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(run.done))
        self._rows_added = False

    def add_rows(
        self, matrix: ArrayLike | sp.sparray, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf
    ) -> None:
        rows = sp.csr_array(matrix, dtype=float)
        count = rows.shape[0]
        self._highs.addRows(count, *_spread(count, lower, upper), *_entries(rows))
        self._rows_added = True

    def add_columns(self, matrix: ArrayLike | sp.sparray, cost: ArrayLike, lower: ArrayLike = 0) -> None:
        columns = sp.csc_array(matrix, dtype=float)
        count = columns.shape[1]
        self._highs.addCols(count, *_spread(count, cost, lower, math.inf), *_entries(columns))

    def solve(self) -> Outcome:
        """Solves from the last basis. Raises Stopped if the run ends first."""
        # New columns keep the basis primal feasible, and new rows keep it dual feasible.
        self._highs.setOptionValue("simplex_strategy", _DUAL if self._rows_added else _PRIMAL)
        self._rows_added = False
        highs_backend.run(self._highs)
        outcome = highs_backend.lp_outcome(self._highs)
        if outcome.status != "optimal" and not self._run.done:
            self._highs.clearSolver()
            self._highs.setOptionValue("simplex_strategy", _DUAL)
            highs_backend.run(self._highs)
            outcome = highs_backend.lp_outcome(self._highs)
        self._run.solvers_used["highs"] = None
        self._run.charge(5e-4 + (3 + outcome.iterations) * (1e-5 + 1e-8 * self._highs.getNumNz()))
        self._run.check()
        return outcome


def _spread(count: int, *values: ArrayLike) -> list[np.ndarray]:
    return [np.array(np.broadcast_to(value, count), dtype=float) for value in values]


def _entries(matrix: sp.csr_array | sp.csc_array) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data


class CuttingLp:
    """A model that gains and loses rows. It is solved in slices, so HiGHS never has to wait for Python's lock."""

    def __init__(self, run: Run, model: LinearModel) -> None:
        self._run, self._unit = run, solver_unit(model.cost)
        options = {"presolve": "off", "simplex_strategy": _DUAL, "simplex_iteration_limit": _PIVOTS_IN_A_SLICE}
        self._highs = highs_backend.load(replace(model.relaxed(), cost=model.cost / self._unit), options)

    def add_rows(self, matrix: sp.csr_array, lower: Floats) -> None:
        self._highs.addRows(len(lower), *_spread(len(lower), lower, math.inf), *_entries(matrix))

    def delete_rows(self, positions: Ints) -> None:
        self._highs.deleteRows(len(positions), positions.astype(np.int32))

    def solve(self, until: float) -> Outcome:
        """Solves from the last basis. If it is stopped, there are no values, but there may be duals."""
        run, highs = self._run, self._highs
        while True:
            highs_backend.run(highs)
            pivots, status = max(highs.getInfo().simplex_iteration_count, 0), highs.getModelStatus()
            run.charge(1e-3 + (30 + pivots) * (2e-5 + 2e-9 * highs.getNumNz()))
            if status != highspy.HighsModelStatus.kIterationLimit or not run.before(until):
                break
        run.solvers_used["highs"] = None
        solution = highs.getSolution()
        duals = np.array(solution.row_dual) * self._unit if solution.dual_valid else None
        if status != highspy.HighsModelStatus.kOptimal:
            return Outcome(duals=duals)
        return Outcome("optimal", np.array(solution.col_value), duals=duals)
