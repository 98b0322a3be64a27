"""What a unit of traffic pays on an arc in the search for paths, besides the capacity that it forces to be bought."""

import numpy as np

from rnd.base.arrays import Floats
from rnd.design import work
from rnd.design.kernels.traffic.path_moves import MOVES, Unsplit
from rnd.design.recourse.multicommodity import Multicommodity

# These two are shares of the price of a unit of capacity.
_BASE = 0.25  # in every scenario and direction
_AT_PEAK = 0.55  # divided among those in which the edge is fullest
_SHARPNESS = 64
_MOVES_PER_UPDATE = 0.05  # for each commodity
_MEMORY = 0.98  # of the tolls, at an update: with less, the traffic swings from side to side


def base_tolls(recourse: Multicommodity, penalty: float) -> Floats:
    """Running costs and a part of the price, by arc and scenario."""
    translation, count = recourse.translation, len(recourse.order)
    building = (_BASE * np.repeat(recourse.unit_price, 2) + 1e-6 * penalty) / count
    return np.outer(translation.flow_cost, translation.weights) + building[:, None]


class PeakTolls:
    """Estimates the duals of the capacities. Steps alone give no move a reason to lower a peak by a little."""

    def __init__(self, recourse: Multicommodity, paths: Unsplit) -> None:
        self._recourse, self._paths, self._base, self._due = recourse, paths, paths.toll.copy(), 0.0
        # Where steps are small beside the amounts, a move sees the price of a peak by itself.
        coarseness = recourse.edges.steps.size.max(axis=1) / paths.amounts[paths.amounts > 0].mean()
        self._price = _AT_PEAK * recourse.unit_price * np.minimum(coarseness, 1) ** 2
        self._tolls = self._wanted()

    def update(self, strength: float) -> None:
        paths = self._paths
        if paths.counters[MOVES] >= self._due:
            self._due = paths.counters[MOVES] + _MOVES_PER_UPDATE * len(paths.length)
            self._tolls += (1 - _MEMORY) * (self._wanted() - self._tolls)
            paths.toll[:] = self._base + strength * self._tolls
            self._recourse.run.charge(work.ARRAY_PASS(20 * paths.toll.size))

    def _wanted(self) -> Floats:
        paths, recourse = self._paths, self._recourse
        load = paths.load.reshape(len(paths.room), 2, -1)
        peak = load.max(axis=(1, 2))
        share = ((load + 1e-3) / (np.maximum(peak, paths.existing)[:, None, None] + 1e-3)) ** _SHARPNESS
        share[~recourse.translation.duplex, 1] = 0
        share *= (self._price / share.sum(axis=(1, 2)).clip(min=1))[:, None, None]
        return np.asarray(share.reshape(paths.load.shape)[paths.channel])
