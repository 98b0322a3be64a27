"""{0, ½} inequalities (Caprara and Fischetti): half the sum of some rows, with all numbers rounded up.

Such a row is violated if the needs sum to an odd number, and the rows' slacks and the capacity on edges with
an odd coefficient add up to less than 1. Gaussian elimination modulo 2 looks for such sums among nearly
tight rows, clearing the edges with the most capacity first (after Koster, Zymolka and Kutschka).
"""

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from rnd.base.arrays import Floats, Ints
from rnd.design.bounds.cuts.rows import Rows
from rnd.engine.jit import helper, kernel

Bits = NDArray[np.uint8]

_LARGEST_COEFFICIENT = 3
IN_USE = 0.005  # the capacity from which an edge counts
_ORDER_NOISE = 0.2
_ROW_CHARGE = 0.002  # keeps sums short
_MOST_LOSS = 0.9  # of a sum that is violated enough


def zero_half_rows(rows: Rows, capacity: Floats, rng: np.random.Generator) -> Rows:
    """Violated sums of these rows. The time grows with the cube of their number, so pass a few hundred."""
    slack = np.maximum(rows.slack(capacity), 0)
    order = np.argsort(slack + 1e-3 * np.diff(rows.matrix.indptr) * rng.random(rows.height), kind="stable")
    rows, slack = rows.take(order), slack[order]
    edges = np.unique(rows.matrix.indices)
    edges = edges[capacity[edges] > IN_USE]
    edges = edges[np.argsort(-capacity[edges] * (1 + _ORDER_NOISE * rng.random(len(edges))), kind="stable")]
    # Columns: the edges, then which rows are in the sum, then the need.
    columns = [rows.matrix[:, edges].toarray() % 2, np.eye(rows.height), rows.need[:, None] % 2]
    table = np.hstack(columns).astype(np.uint8)
    weight = np.r_[capacity[edges], slack + _ROW_CHARGE, 0].astype(np.float32)
    chosen, loss = np.zeros_like(table), np.full(rows.height, _MOST_LOSS)
    eliminate(np.ascontiguousarray(table), weight, len(edges), np.zeros(rows.height, dtype=np.int64), chosen, loss)
    sums = sp.csr_array(chosen[loss < _MOST_LOSS, len(edges) : -1].astype(float))
    matrix = sums @ rows.matrix
    matrix.data = np.ceil(matrix.data / 2)
    halved = Rows(matrix, np.ceil(sums @ rows.need / 2))
    return halved.take(np.flatnonzero((matrix > _LARGEST_COEFFICIENT).sum(axis=1) == 0))


def example_arguments() -> tuple[object, ...]:
    table = np.zeros((1, 1), dtype=np.uint8)
    return table, np.zeros(1, dtype=np.float32), 0, np.zeros(1, dtype=np.int64), table, np.zeros(1)


@kernel
def eliminate(table: Bits, weight: NDArray[np.float32], edges: int, used: Ints, chosen: Bits, loss: Floats) -> None:
    """Keeps in `chosen` the odd version of each row that had the least `loss`."""
    for column in range(edges):
        pivot = -1
        for row in range(len(table)):
            if table[row, column] and not used[row]:
                pivot = row
                break
        if pivot < 0:
            continue
        used[pivot] = 1
        for row in range(len(table)):
            if row != pivot and table[row, column]:
                for entry in range(table.shape[1]):
                    table[row, entry] ^= table[pivot, entry]
                if table[row, table.shape[1] - 1]:
                    _keep_if_better(table, weight, row, chosen, loss)


@helper
def _keep_if_better(table: Bits, weight: NDArray[np.float32], row: int, chosen: Bits, loss: Floats) -> None:
    total = 0.0
    for entry in range(table.shape[1]):
        total += table[row, entry] * weight[entry]
        if total >= loss[row]:
            return
    loss[row] = total
    for entry in range(table.shape[1]):
        chosen[row, entry] = table[row, entry]
