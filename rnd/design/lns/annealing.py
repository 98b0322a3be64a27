"""The simulated annealing driver: it cools walks, restarts them from the best plan, and offers what they find."""

import math
import threading
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rnd.design.lns.walk import Cooling, Guidance, Setting, Walk
from rnd.design.parameters import SearchParameters
from rnd.design.recourse.base import Plan
from rnd.design.state import State

_LAST_COOLING = 2  # times its length: if no more time is left, a cooling takes all of it
_MAX_GROWTHS = 100
_MIN_FALL = 4  # the factor by which even a short cooling falls in temperature
_SEARCH_PER_SCREENING = 2.5
_MAX_DRIFT = 0.05  # above the best cost, for a screened walk's design to be taken further
_MEMORY = 0.8  # of the longest offer, from one to the next
_FIRST_PLAN_SHARE = 0.3
_MAX_FIRST_PLAN_WORK = 150


@dataclass
class _Chain:
    """A walk in its cooling, with the last plan that it has given."""

    walk: Walk
    cooling: Cooling
    plan: Plan
    next_offer: float = 0.0
    goes_on: bool = True


class Annealing:
    """A search that any thread can work on for a while. Each cooling is longer than the one before."""

    def __init__(
        self,
        state: State,
        kinds: Sequence[type[Walk]],
        parameters: SearchParameters,
        guidance: Guidance,
        end: float = math.inf,
    ) -> None:
        self._state, self._run, self._kinds = state, state.run, kinds
        self._parameters, self._guidance, self._start = parameters, guidance, guidance.start
        self._began, self._end = state.run.clock, end
        self._chains: dict[int, _Chain] = {}
        self._shared: _Chain | None = None
        self._restarts: Counter[type[Walk]] = Counter()
        self._spent: dict[type[Walk], float] = defaultdict(float)
        self._repair_work = 0.0
        self._working: set[int] = set()
        self._lock = threading.Lock()

    @property
    def end(self) -> float:
        return min(self._end, self._state.deadline(self._repair_work))

    def work(
        self, lane: int, until: float, rng: np.random.Generator, cancelled: Callable[[], bool] = lambda: False
    ) -> None:
        """Searches on this thread, whose number is `lane`. The caller publishes the best plan afterwards."""
        state, run = self._state, self._run
        self._working.add(lane)
        with run.phase("search"):
            while state.before(min(until, self.end)) and not cancelled():
                if not state.ensure_plan(min(until, run.after(_FIRST_PLAN_SHARE, _MAX_FIRST_PLAN_WORK))):
                    continue
                if not self._is_running(chain := self._chains.get(lane)):
                    chain = self._next_chain(lane, rng)
                if chain is None:
                    break
                chain.goes_on &= chain.walk.advance(chain.cooling, min(until, self.end), rng, len(self._working))
                if run.clock >= chain.next_offer and not chain.walk.is_screened:
                    self._offer(chain)
            self._working.discard(lane)
            if lane in self._chains:
                self._offer(self._chains[lane])

    def _is_running(self, chain: _Chain | None) -> bool:
        return chain is not None and chain.goes_on and self._run.clock < chain.cooling.ends

    def _offer(self, chain: _Chain) -> None:
        state, run, began = self._state, self._run, self._run.clock
        chain.next_offer, took = math.inf, 0.0  # which keeps other threads from offering the same
        if (candidate := chain.walk.improvement()) is not None:
            chain.plan = state.offer(candidate, run.horizon, publishes=False) or chain.plan
            took = run.clock - began
            self._repair_work = max(took, _MEMORY * self._repair_work)
        chain.next_offer = run.clock + chain.walk.search_per_offer * took
        state.publish(may_wait=True)

    def _next_chain(self, lane: int, rng: np.random.Generator) -> _Chain | None:
        """Ends a lane's chain and starts another, unless too little time is left to make anything of it."""
        state, plan = self._state, None
        if (last := self._chains.pop(lane, None)) is not None:
            self._offer(last)
            if last.walk.is_screened and last.plan.cost <= state.best_cost * (1 + _MAX_DRIFT * self._time_left):
                plan = last.plan
            if self.end - self._run.clock < self._repair_work + state.publication_work:
                return None
        kinds = [kind for kind in self._kinds if kind.supports(state) and kind.load(state, wait=False)]
        kind = min(kinds or self._kinds[:1], key=lambda kind: self._spent[kind] / kind.share(state))
        if kind.is_shared(state):
            with self._lock:
                if not self._is_running(self._shared):
                    self._shared = self._new_chain(kind, state.incumbent, rng)
                chain = self._shared
        else:
            chain = self._new_chain(kind, plan or state.incumbent, rng)
        assert chain is not None
        self._chains[lane] = chain
        return chain

    @property
    def _time_left(self) -> float:
        """The share of the search's time that is left."""
        return max(1 - (self._run.clock - self._began) / max(self.end - self._began, 1e-9), 0.0)

    def _new_chain(self, kind: type[Walk], plan: Plan, rng: np.random.Generator) -> _Chain:
        run, restarts, plan, self._start = self._run, self._restarts[kind], self._start or plan, None
        self._restarts[kind] += 1
        walk = kind(self._state, Setting(plan, self._guidance, self.end, restarts, rng))
        hot, cold, length, ample, spread = walk.schedule
        hot *= self._parameters.temperature * self._guidance.temperature
        factor = 2 ** rng.uniform(*spread)
        if walk.is_screened:
            length, factor = max(length, _SEARCH_PER_SCREENING * self._repair_work), factor * self._time_left
        else:
            growth = self._parameters.cooling_growth ** min(restarts, _MAX_GROWTHS)
            length = min(length * growth, max(run.patience.length, ample))
        now, left = run.clock, max(self.end - run.clock, 0.0)
        length = length if left > _LAST_COOLING * length else left
        factor *= min(length / ample, 1) ** 0.5 if ample else 1
        if hot > cold:  # a cooling finds little until it is cold, so patience must wait for it
            run.patience.allow_cooling(now + length + self._repair_work + self._state.publication_work)
        self._spent[kind] += length + self._repair_work
        return _Chain(walk, Cooling(now, now + length, max(hot * factor, _MIN_FALL * cold), cold), plan)
