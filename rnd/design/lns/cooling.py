"""The loop of every search: a fall from hot to cold, by the run's clock."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from rnd.design import work
from rnd.engine.run import Run

FEWEST_CALLS = 30  # of the moves in a cooling, so that the temperature falls smoothly


@dataclass(frozen=True)
class Cooling:
    began: float
    ends: float
    hot: float
    cold: float

    def temperatures(self, run: Run, until: float = math.inf) -> Iterator[float]:
        """One for each call of the moves, which must charge the run. Any thread may take up a cooling at any time."""
        while run.before(min(until, self.ends)):
            elapsed = min((run.clock - self.began) / max(self.ends - self.began, 1e-9), 1)
            yield float(self.hot * (self.cold / self.hot) ** elapsed)

    def call_work(self, fewest_calls: int = FEWEST_CALLS) -> float:
        return min(work.CLOCK_INTERVAL, (self.ends - self.began) / fewest_calls)

    def first_part(self, share: float, heat: float) -> Cooling:
        """One that is over sooner, and starts so many times as hot."""
        ends = self.began + share * (self.ends - self.began)
        return replace(self, ends=ends, hot=heat * self.hot, cold=min(heat, 1) * self.cold)
