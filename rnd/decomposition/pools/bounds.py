"""Lower bounds on the size of a pool that need no list of paths."""

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.base.checkpoints import checkpoint
from rnd.decomposition.core.dag import Dag
from rnd.decomposition.pools.linear_algebra import independent_columns, norm_from_above, principal_mixes
from rnd.engine.run import Run

_PRIME = 2**31 - 1
_MOST_SCENARIOS = 120  # any of them give a bound
_MOST_EDGES = 3000
_MOST_NEEDS = 2500
_MARGIN = 1e-6  # far above the rounding of a singular value or of a product
_RESCALINGS = 12
_CLIQUE_STEPS = 3000
_LEAST_WIDTH = 1e-3  # of a flow, when columns are scaled by their widths
_GAIN_RANGE, _ROW_POWER, _COLUMN_POWER = (0.1, 10), 0.1, 0.3  # damp a rescaling
_POWER_STEPS = 30
_CLIQUE_STEPS_PER_VERTEX, _BARRED_STEPS, _BARRED_CONFLICTS = 5, 7, 9


def least_pool(run: Run, dag: Dag) -> int:
    """The flows are weights × paths, so there are at least as many paths as the flows' rank."""
    scenarios = np.argsort(-np.count_nonzero(dag.lower, axis=1), kind="stable")[:_MOST_SCENARIOS]
    edges = np.sort(run.rng.permutation(dag.edge_count)[:_MOST_EDGES])
    lower, upper = (bounds[np.ix_(scenarios, edges)] for bounds in (dag.lower, dag.upper))
    is_exact, is_limited = (lower == upper).all(axis=0), (upper < dag.plenty).all(axis=0) & lower.any(axis=0)
    run.charge(2e-3 + 3e-8 * lower.size * min(lower.shape))
    least = exact_rank(lower[:, is_exact])
    if not is_exact.all() and is_limited.any():
        least = max(least, rank_within(lower[:, is_limited], upper[:, is_limited]))
    return least


def exact_rank(matrix: Ints) -> int:
    """Modulo a prime, which can only lower it."""
    rows, rank = matrix % _PRIME, 0
    while len(rows := rows[rows.any(axis=1)]):
        column = int(np.flatnonzero(rows[0])[0])
        pivot = rows[0] * pow(int(rows[0, column]), -1, _PRIME) % _PRIME
        rows, rank = (rows[1:] - rows[1:, [column]] * pivot) % _PRIME, rank + 1
    return rank


def rank_within(lower: Ints, upper: Ints) -> int:
    """A rank that every matrix between the bounds has."""
    middle, half = (lower + upper) / 2, (upper - lower) / 2
    size = np.linalg.norm(half + _LEAST_WIDTH * middle, axis=0)
    middle, half = middle / size, half / size
    return max(_by_singular_values(middle, half), _by_regular_columns(middle, half))


def _by_singular_values(middle: Floats, half: Floats) -> int:
    """No error within the half-widths moves a singular value by more than their norm (Weyl).

    That holds under any scaling of rows and columns, so weight goes to those that lift the next singular value.
    """
    best = 0
    for _ in range(_RESCALINGS):
        checkpoint()
        (left, values, right), (norm, rows, columns) = principal_mixes(middle, len(middle)), norm_from_above(half)
        best = max(best, int(np.count_nonzero(values > norm + _MARGIN * (values[0] + norm))))
        right /= values[:, None] + _MARGIN * values[0]
        if best == len(values):
            break
        near = slice(max(best - 2, 0), best + 1)
        gain_of_row, gain_of_column = np.square(left[:, near]).mean(axis=1), np.square(right[near]).mean(axis=0)
        by_row = ((gain_of_row + 1e-9) / (rows**2 + 1e-9)).clip(*_GAIN_RANGE) ** _ROW_POWER
        by_column = ((gain_of_column + 1e-12) / (columns**2 + 1e-12)).clip(*_GAIN_RANGE) ** _COLUMN_POWER
        middle, half = (table * by_row[:, None] * by_column for table in (middle, half))
    return best


def _by_regular_columns(middle: Floats, half: Floats) -> int:
    """Columns are independent if an approximate inverse takes every error to a matrix of spectral radius below 1."""
    order = independent_columns(middle)
    low, high = 0, len(order)
    while low < high:
        chosen = order[: (count := (low + high + 1) // 2)]
        inverse = np.linalg.pinv(middle[:, chosen])
        error = np.abs(inverse @ middle[:, chosen] - np.eye(count))
        error += np.abs(inverse) @ (half[:, chosen] + _MARGIN * middle[:, chosen])
        vector = np.ones(count)
        for _ in range(_POWER_STEPS):
            vector = error @ vector + 1e-6 * vector.max()
            vector /= vector.max()
        low, high = (count, high) if (error @ vector < (1 - _MARGIN) * vector).all() else (low, count - 1)
    return low


def needs_apart(run: Run, dag: Dag, enough: int) -> int:
    """The most (scenario, edge) needs that were found of which no path can serve two.

    One path cannot, if it cannot hold both edges, or if either scenario has no room on the other's edge.
    """
    scenario, edge = np.nonzero(dag.lower)
    is_closed = dag.upper == 0
    promise = (1 + is_closed.sum(axis=1))[scenario] * (1 + is_closed.sum(axis=0))[edge] * run.rng.random(len(edge))
    chosen = np.argsort(-promise, kind="stable")[:_MOST_NEEDS]
    scenario, edge = scenario[chosen], edge[chosen]
    follows, shuts = _reaching(dag, dag.tail[edge])[dag.head[edge]], is_closed[np.ix_(scenario, edge)]
    apart = ~(follows | follows.T | (edge[:, None] == edge)) | shuts | shuts.T
    run.charge(1e-8 * apart.size + 2e-6 * dag.edge_count)
    return _large_clique(run, apart, enough)


def _reaching(dag: Dag, nodes: Ints) -> Flags:
    """For each node of the graph, which of these it can reach."""
    reach = np.arange(dag.node_count)[:, None] == nodes
    for _, tail, head in reversed(dag.arcs):
        reach[tail] |= reach[head]
    return reach


def _large_clique(run: Run, adjacent: Flags, enough: int) -> int:
    """Adds a vertex that fits or else swaps one in, and keeps what has just left from coming back."""
    count, rng, best = len(adjacent), run.rng, 0
    members: list[int] = []
    conflicts, barred_until = np.zeros(count, dtype=np.int64), np.zeros(count)
    for step in range(min(_CLIQUE_STEPS, _CLIQUE_STEPS_PER_VERTEX * count)):
        vertex = int((conflicts + _BARRED_CONFLICTS * (barred_until > step) + rng.random(count)).argmin())
        for other in [other for other in members if not adjacent[vertex, other]]:
            members.remove(other)
            conflicts -= ~adjacent[other]
            barred_until[other] = step + _BARRED_STEPS
        members.append(vertex)
        conflicts += ~adjacent[vertex]
        barred_until[vertex] = np.inf
        run.charge(1e-5 + 1e-8 * count)
        if (best := max(best, len(members))) >= enough or run.done:
            break
    return best
