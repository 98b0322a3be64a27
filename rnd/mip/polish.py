"""Improves a solution by solving the model again and again with most variables held where they are."""

from collections.abc import Callable

import numpy as np

from rnd.base.arrays import Floats
from rnd.engine.run import Run
from rnd.mip.model import LinearModel, Request
from rnd.mip.running import proving_gap, search_model

Neighbourhood = Callable[[Floats, int, np.random.Generator], tuple[Floats, Floats]]
"""A function from the best point and a size to the bounds within which to look."""

_GROWTH = 1.15
_SHRINKAGE = 0.85  # of the part, if the last was not solved
_FEWEST_FREE = 4


def polish(
    run: Run,
    model: LinearModel,
    best: Callable[[], Floats],
    offer: Callable[[Floats], object],
    neighbourhood: Neighbourhood,
    *,
    size: float,
    seconds: float,
    until: float,
    rng: np.random.Generator,
) -> None:
    """Fixes and optimises, in parts that settle at what the solver just finishes in `seconds`. It gives no bound."""
    by_column = model.matrix.tocsc()
    with run.phase("polishing"):
        while run.before(until):
            point = best()
            lower, upper = neighbourhood(point, round(size), rng)
            lower, upper = np.maximum(lower, model.lower), np.minimum(upper, model.upper)
            free = np.flatnonzero(lower < upper)
            matrix = by_column[:, free].tocsr()
            rows = np.flatnonzero(np.diff(matrix.indptr))
            held = (model.matrix @ point - matrix @ point[free])[rows]
            part = LinearModel(
                *(model.cost[free], lower[free], upper[free], model.integer[free], matrix[rows]),
                *(model.row_lower[rows] - held, model.row_upper[rows] - held, {"free": (0, (len(free),))}),
            )

            def take(values: Floats, point: Floats = point, free: np.ndarray = free) -> None:
                entire = point.copy()
                entire[free] = values
                offer(entire)

            request = Request(start=point[free], gap=proving_gap(run), thorough=False)
            outcome = search_model(run, part, request, until=min(until, run.clock + seconds), on_values=take)
            run.charge(1e-3 + 2e-8 * model.matrix.nnz)
            size = float(
                np.clip(size * (_GROWTH if outcome.status == "optimal" else _SHRINKAGE), _FEWEST_FREE, len(point))
            )
