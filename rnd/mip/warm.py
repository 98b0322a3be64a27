"""A linear program that grows between solves, and keeps its basis. It always runs on HiGHS."""

import math

import highspy
import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from rnd.mip import highs_backend
from rnd.mip.model import Outcome
from rnd.run import Run

_PRIMAL, _DUAL = 4, 1


class WarmLp:
    """Minimises."""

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
        """Raises Stopped if the run ends first."""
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
