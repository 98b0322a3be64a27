"""Tells when a solve has gone too long without a better solution."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Patience:
    """The time since the last better solution, by the run's clock. It starts with the first solution."""

    def __init__(self, length: float | None, clock: Callable[[], float]) -> None:
        self.length = math.inf if length is None else length
        self._clock = clock
        self._renewed: float | None = None
        self._coolings: list[tuple[float, float]] = []
        self._pauses = 0
        self._awaits_cooling = False
        self._lock = threading.Lock()

    def renew(self) -> None:
        self._renewed = self._clock()

    @property
    def is_lost(self) -> bool:
        if self._renewed is None or (now := self._clock()) < (expiry := self._renewed + self.length):
            return False
        is_hot = any(began <= expiry and now < ends for began, ends in self._coolings)
        return not (is_hot or self._pauses or self._awaits_cooling)

    def allow_cooling(self, ends: float) -> None:
        """Lets a cooling that begins in time finish, since a search finds little until it is cold."""
        with self._lock:
            now = self._clock()
            if self._awaits_cooling and not self._pauses and self._renewed is not None:
                self._renewed = now
            self._awaits_cooling &= bool(self._pauses)
            self._coolings = [cooling for cooling in self._coolings if cooling[1] > now] + [(now, ends)]

    def await_cooling(self) -> None:
        """Holds patience until the next cooling, for the steps that prepare a search."""
        self._awaits_cooling = True

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Holds patience during work that later solutions depend on, and counts that as progress."""
        with self._lock:
            self._pauses += 1
        try:
            yield
        finally:
            with self._lock:
                self._pauses -= 1
                self._renewed = None if self._renewed is None else self._clock()
