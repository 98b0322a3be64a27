"""The contract between the annealing driver and a neighbourhood."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats
from rnd.design import work
from rnd.design.recourse.base import Candidate, Plan
from rnd.design.state import State
from rnd.engine.run import Run

_MIN_CALLS = 30  # of a kernel in one cooling, so that the temperature falls smoothly


@dataclass
class Guidance:
    """What relaxations tell the search. A walk reads it as it goes."""

    start: Plan | None = None
    """The first walk's start, in place of the best plan."""
    temperature: float = 1.0
    """A factor on the initial temperature."""
    surcharge: Floats | None = None
    """Reduced costs, by edge, which are added to prices when paths are chosen."""
    trust: float = 0.0
    """The share of the windows in which the surcharge applies."""
    preference: Floats | Flags | None = None
    """How much a walk that builds its own start should prefer each edge, from 0 to 1."""


class Schedule(NamedTuple):
    """How a walk wants to be cooled."""

    hot: float
    cold: float
    length: float
    """The work for the first cooling. Later ones are longer."""
    ample: float = 0.0
    """The work from which the full initial temperature pays. A shorter cooling starts cooler."""
    spread: tuple[float, float] = (0.0, 0.0)
    """The powers of two between which the initial temperature varies, so that restarts differ."""


@dataclass(frozen=True)
class Cooling:
    """A geometric fall in temperature by the run's clock, so that any thread can take it up at any time."""

    began: float
    ends: float
    hot: float
    cold: float

    def temperature(self, clock: float) -> float:
        elapsed = min((clock - self.began) / max(self.ends - self.began, 1e-9), 1)
        return float(self.hot * (self.cold / self.hot) ** elapsed)

    def temperatures(self, run: Run, until: float = math.inf) -> Iterator[float]:
        """Yields one for each call of a kernel, which must charge the run."""
        while run.before(min(until, self.ends)):
            yield self.temperature(run.clock)

    @property
    def call_work(self) -> float:
        return min(work.CLOCK_INTERVAL, (self.ends - self.began) / _MIN_CALLS)

    def first_part(self, share: float, factor: float) -> Cooling:
        """A cooling that takes a share of this one's time, and starts so many times as hot."""
        ends = self.began + share * (self.ends - self.began)
        return replace(self, ends=ends, hot=factor * self.hot, cold=min(factor, 1) * self.cold)


class Setting(NamedTuple):
    """What the driver gives to a new walk."""

    plan: Plan
    guidance: Guidance
    end: float
    """When the entire search ends."""
    restarts: int
    """How many walks of this kind came before."""
    rng: np.random.Generator


class Walk(ABC):
    """One design on its way through one neighbourhood. The class says what the neighbourhood supports."""

    schedule: Schedule
    is_screened = False
    """Whether its costs are those of the active cases alone. It then gets short coolings, with an offer after each."""
    search_per_offer = 10.0
    """How many times as long as its last offer took it searches before the next."""

    @abstractmethod
    def __init__(self, state: State, setting: Setting) -> None: ...

    @staticmethod
    @abstractmethod
    def supports(state: State) -> bool: ...

    @staticmethod
    @abstractmethod
    def load(state: State, *, wait: bool) -> bool:
        """Sees to it that the kernels are being compiled, and returns whether they are ready."""

    @staticmethod
    def share(state: State) -> float:
        """This walk's weight in the sharing of the time, if other walks are supported too."""
        return 1.0

    @staticmethod
    def is_shared(state: State) -> bool:
        """Whether all threads advance one walk, each in a part of the graph, and not a walk each."""
        return False

    @abstractmethod
    def advance(self, cooling: Cooling, until: float, rng: np.random.Generator, threads: int) -> bool:
        """Moves for a moment, while so many threads search. Returns False if the walk cannot go on."""

    @abstractmethod
    def improvement(self) -> Candidate | None:
        """The best design since the last call, if it may be the best of all."""
