"""`rnd.Run`: the part of a solve that a user's own method sees."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from rnd.base.arguments import check_range
from rnd.base.checkpoints import Stopped
from rnd.engine import run as engine
from rnd.errors import InputError, shown
from rnd.result import Result

_OFFER_WORK = 0.01


class Run:
    """The solve in progress, as a method of one's own is given it. Any of the method's threads may use it.

    Attributes
    ----------
    rng
        A NumPy generator, made from the solve's seed.
    threads
        The most cores that the method should use.
    """

    def __init__(self, run: engine.Run, kind: type, completed: Callable[[Any], Any], maximise: bool) -> None:
        self.rng: np.random.Generator = run.rng
        self.threads: int = run.threads
        self._run, self._kind, self._completed, self._strongest = run, kind, completed, min if maximise else max

    @property
    def best(self) -> Any:
        """The best solution so far, which at first is the start. None if there is none."""
        return self._run.best.solution

    @property
    def done(self) -> bool:
        """Whether the method should return, because of a limit, Ctrl-C or `rnd.Stop`."""
        return self._run.done

    @property
    def seconds_left(self) -> float:
        """The wall time until the limit, which may be infinite."""
        return max(self._run.settings.time_limit - self._run.seconds(), 0.0)

    def offer(self, solution: Any) -> bool:
        """Verifies a solution, or a result's, and returns whether it is the best so far.

        A design needs only its purchases. A solution that does not hold raises VerificationError.
        """
        if self._run.abandoned:
            raise Stopped
        if isinstance(solution, Result) and (solution := solution.solution) is None:
            return False
        if not isinstance(solution, self._kind):
            raise InputError(f"method: expected it to give a {self._kind.__name__}, got {shown(solution)}")
        self._run.charge(_OFFER_WORK)
        if is_best := self._run.best.offer(solution):
            self._run.best.complete(self._completed(solution))
        return is_best

    def offer_bound(self, bound: float) -> None:
        """Keeps the strongest bound as `details["claimed_bound"]`. It is not checked, so it proves nothing."""
        check_range("offer_bound", bound, -1e300, 1e300)
        claimed, details = int(bound) if bound % 1 == 0 else float(bound), self._run.details
        with self._run.best.lock:
            details["claimed_bound"] = self._strongest(claimed, details.get("claimed_bound", claimed))

    def phase(self, name: str) -> AbstractContextManager[None]:
        """Times a stage of the method, in a `with`, for the progress display and the result's `phases`."""
        return self._run.phase(str(name))
