"""The bookkeeping of a cutting-plane loop: its bounds, its pool of rows, and how hard to look for more."""

import math
from dataclasses import dataclass

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.bounds.cuts.rows import Rows
from rnd.engine.run import Run
from rnd.mip.duality import dual_bound
from rnd.mip.model import LinearModel

_SLACK = 1e-6


class Rounds:
    def __init__(self, run: Run, columns: int, to_judge: int) -> None:
        self._run, self._to_judge = run, to_judge
        self._bounds = [-math.inf]  # the best so far, round by round
        self.reduced = np.zeros(columns)
        """The reduced costs that go with the best bound."""

    def __len__(self) -> int:
        return len(self._bounds) - 1

    @property
    def bound(self) -> float:
        return self._bounds[-1]

    def certify(self, model: LinearModel, duals: Floats) -> float:
        """Ends a round. Offers the bound that these duals prove, and returns it."""
        bound, reduced = dual_bound(model, duals)
        self._run.best.offer_bound(bound)
        if bound > self.bound:
            self.reduced = reduced
        self._bounds.append(max(bound, self.bound))
        return bound

    @property
    def is_rising(self) -> bool:
        return len(self) < 2 or self.bound > self._bounds[-2]

    def has_stalled(self, patience: float) -> bool:
        """Whether the last few rounds together closed no more than this share of the gap."""
        earlier = self._bounds[max(len(self) - self._to_judge, 0)]
        return self.bound - earlier <= patience * (self._run.best.value - self.bound)


class RowPool:
    """The rows that have been added to an LP, each with the number of rounds for which it has been idle."""

    def __init__(self, width: int) -> None:
        self.rows, self._idle = Rows.none(width), np.zeros(0, dtype=np.int64)

    @property
    def busy(self) -> Rows:
        return self.rows.take(np.flatnonzero(self._idle == 0))

    def add(self, rows: Rows) -> None:
        self.rows, self._idle = Rows.stack([self.rows, rows]), np.pad(self._idle, (0, rows.height))

    def age(self, point: Floats, is_unpriced: Flags | bool = True) -> None:
        self._idle = np.where(is_unpriced & (self.rows.slack(point) > _SLACK), self._idle + 1, 0)

    def drop_idle(self, rounds: int) -> Ints:
        """Drops idle rows and returns their positions. Unless the bound is rising, that could make the rounds cycle."""
        is_kept = self._idle < rounds
        self.rows, self._idle = self.rows.take(np.flatnonzero(is_kept)), self._idle[is_kept]
        return np.flatnonzero(~is_kept)


@dataclass
class Effort:
    """How hard a separator looks, which grows each time that it finds little."""

    level: float
    growth: float
    most: float

    def increase(self) -> None:
        self.level = min(max(self.growth * self.level, 1), self.most)

    @property
    def root(self) -> float:
        """The square root of the effort, which is shared between the number of tries and the moves in each."""
        return float(self.level**0.5)
