"""One solve in progress: its limits, its incumbent, and the threads and processes that serve it."""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from rnd.base.checkpoints import Stopped, working_for
from rnd.base.log import log
from rnd.engine.child_processes import Children, plain_call
from rnd.engine.incumbent import Incumbent, Objective
from rnd.engine.kernel_plan import KernelPlan
from rnd.engine.patience import Patience
from rnd.problem import Problem
from rnd.result import Phase, Progress

COMPILING = "compiling"


@dataclass(frozen=True)
class Settings:
    time_limit: float
    work_limit: float | None
    gap: float
    seed: int
    threads: int
    solver: str
    patience: float | None = None


class Run:
    """What a method sees of the solve.

    Methods plan by `clock` and `horizon`. These are seconds, unless there is a work limit: then they are
    work units, which methods count with `charge`, so that no decision depends on the machine's speed.
    """

    def __init__(self, problem: Problem, objective: Objective, settings: Settings, began: float) -> None:
        self.settings = settings
        self.threads = settings.threads
        self.rng = np.random.default_rng(settings.seed)
        self.patience = Patience(settings.patience, lambda: self.clock)
        self.best = Incumbent(problem, objective, self.seconds, self.warn, self._note_better)
        self.kernels = KernelPlan()
        self.children = Children()
        self.work = 0.0
        self.abandoned = False
        """Whether the result is no longer waiting for anything, not even a check."""
        self.start: Any = None
        """The user's start, as it was given."""
        self.own_objective: float | None = None
        """The best objective that the method has reached by itself, where that need not be the best of all."""
        self.awaits_own = False
        """Whether a proof must wait, since a paper's heuristic has yet to show what it finds."""
        self.infeasible_because: str | None = None
        self.doubted_because: str | None = None
        self.details: dict[str, Any] = {}
        self.solvers_used: dict[str, None] = {}
        self.warnings: dict[str, None] = {}
        self._began, self._better = began, max if objective.maximise else min
        self._halted: str | None = None
        self._phases: dict[str, Phase] = {}
        self._open_phases: dict[str, tuple[int, float]] = {}
        self._lock = threading.RLock()

    def _note_better(self) -> None:
        self.patience.renew()

    def record_own(self, objective: float) -> None:
        self.own_objective = objective if self.own_objective is None else self._better(objective, self.own_objective)

    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def counts_work(self) -> bool:
        return self.settings.work_limit is not None

    @property
    def clock(self) -> float:
        return self.work if self.counts_work else self.seconds()

    @property
    def horizon(self) -> float:
        return self.settings.time_limit if self.settings.work_limit is None else self.settings.work_limit

    @property
    def remaining(self) -> float:
        return max(self.horizon - self.clock, 0.0)

    def after(self, share: float, most: float = math.inf) -> float:
        """The clock's reading once a share of what remains, but no more than `most`, has passed."""
        return self.clock + min(share * self.remaining, most)

    def charge(self, work: float) -> None:
        """Counts work done. One unit is roughly a second on one core."""
        with self._lock:
            self.work += work

    @property
    def stopped_by(self) -> str | None:
        if self._halted:
            return self._halted
        may_end = not (self.awaits_own and self.best.objective)  # an objective of 0 leaves nothing to compare
        if (self.best.proved and may_end) or self.infeasible_because:
            return "proof"
        if may_end and (gap := self.best.gap) is not None and 0 < gap <= self.settings.gap:
            return "gap"
        if self.seconds() >= self.settings.time_limit:
            return "time limit"
        if self.clock >= self.horizon:
            return "work limit"
        if self.patience.is_lost:
            self.halt("patience")  # a last solution must not start the run again
        return self._halted

    @property
    def done(self) -> bool:
        return self.stopped_by is not None

    def before(self, until: float) -> bool:
        return self.clock < until and not self.done

    def halt_at_limit(self) -> None:
        """Records the limit as the reason for stopping, if a search has stopped just short of it for its last offer."""
        if math.isfinite(self.horizon) and not self.done:
            self.halt("work limit" if self.counts_work else "time limit")

    def check(self) -> None:
        if self.done:
            raise Stopped

    def check_time(self) -> None:
        """Raises Stopped if the run is done, but for a work limit, which must not prevent a first solution."""
        if self.stopped_by not in (None, "work limit"):
            raise Stopped

    def halt(self, reason: str, *, overrule: bool = False) -> None:
        if overrule or not self._halted:
            self._halted = reason

    def count(self, name: str, amount: int = 1) -> None:
        """Adds to a tally in the result's details."""
        with self._lock:
            self.details[name] = self.details.get(name, 0) + amount

    def warn(self, message: str) -> None:
        self.warnings[message] = None

    def doubt(self, reason: str) -> None:
        """Notes why a solver could prove nothing. It becomes a warning unless something else gives the proof."""
        self.doubted_because = reason

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Times a stage: the wall time for which any thread was in a stage of this name."""
        with self._lock:
            self._phases.setdefault(name, Phase(name, 0.0, None))
            threads, since = self._open_phases.get(name, (0, self.seconds()))
            self._open_phases[name] = (threads + 1, since)
            before = (self.best.objective, self.best.bound) if self._phases[name].seconds else None
        try:
            yield
        finally:
            with self._lock:
                threads, since = self._open_phases[name]
                self._open_phases[name] = (threads - 1, since)
                if threads == 1:
                    del self._open_phases[name]
                    self._phases[name] = self._extended(self._phases[name], since)
            if (after := (self.best.objective, self.best.bound)) != before:
                log.debug("%s: objective %s and bound %s after %.2f s in it", name, *after, self.seconds() - since)

    def phases(self) -> tuple[Phase, ...]:
        with self._lock:
            still_open = {
                name: self._extended(self._phases[name], since) for name, (_, since) in self._open_phases.items()
            }
            return tuple((self._phases | still_open).values())

    def _extended(self, phase: Phase, since: float) -> Phase:
        return Phase(phase.name, phase.seconds + self.seconds() - since, self.best.objective)

    def progress(self) -> Progress:
        with self._lock, self.best.lock:
            names = sorted(self._open_phases) or list(self._phases)[-1:]
            return Progress(self.seconds(), self.best.objective, self.best.bound, " + ".join(names) or "starting")

    def offload(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Calls a function in a child process. A long call that holds the GIL would stall the clock and Ctrl-C."""
        with self.children.borrow() as child:
            answer = child.call(
                plain_call, function, arguments, give_up=lambda: self.stopped_by not in (None, "work limit")
            )
        if answer is None:
            raise Stopped
        return answer[0]

    def for_each(
        self,
        function: Callable[[Any], object],
        items: Iterable[Any],
        threads: int | None = None,
        *,
        is_essential: bool = False,
    ) -> None:
        """Calls the function on the items, in order, on as many threads as the run may use.

        No work limit stops what `is_essential` to a first solution.
        """
        waiting, check = deque(items), self.check_time if is_essential else self.check

        def lane() -> None:
            while True:
                check()
                try:
                    item = waiting.popleft()
                except IndexError:
                    return
                function(item)

        self.together(*[lane] * max(min(threads or self.threads, len(waiting)), 1))
        check()

    def together(self, *jobs: Callable[[], object]) -> None:
        """Runs each job on a thread of its own, the first on this one, and waits for all. A failure stops the run."""
        failures: list[BaseException] = []

        def guarded(job: Callable[[], object]) -> None:
            try:
                with working_for(self):
                    job()
            except Stopped:
                pass
            except BaseException as error:
                failures.append(error)
                self.halt("error")

        threads = [threading.Thread(target=guarded, args=(job,), name="rnd-job", daemon=True) for job in jobs[1:]]
        for thread in threads:
            thread.start()
        guarded(jobs[0])
        for thread in threads:
            thread.join()
        if failures:
            raise failures[0]
