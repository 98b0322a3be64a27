"""Solves within a solve: ours of another problem, and those that a user's method calls."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from types import TracebackType
from typing import Any, Self

from rnd.base.checkpoints import Stopped
from rnd.engine.family import family_of
from rnd.engine.run import Run, Settings
from rnd.problem import Problem

_INNER_SHARE = 0.95  # of the time left; the rest is for the method to offer what it gets

_enclosing: ContextVar[Run | None] = ContextVar("enclosing", default=None)


class _InnerRun(Run):
    """A run that ends when the outer one does, and whose work counts for that too."""

    def __init__(self, outer: Run, problem: Problem, settings: Settings, began: float) -> None:
        self._outer = outer
        super().__init__(problem, family_of(problem), settings, began)

    @property
    def stopped_by(self) -> str | None:
        return super().stopped_by or self._outer.stopped_by

    def charge(self, work: float) -> None:
        super().charge(work)
        self._outer.charge(work)


@contextmanager
def enclosing(run: Run) -> Iterator[None]:
    """Keeps every solve that this thread calls within the run's limits."""
    token = _enclosing.set(run)
    try:
        yield
    finally:
        _enclosing.reset(token)


def new_run(problem: Problem, settings: Settings, began: float) -> Run:
    """The run for a call of `rnd.solve`."""
    if (outer := _enclosing.get()) is None:
        return Run(problem, family_of(problem), settings, began)
    left = max(outer.settings.time_limit - outer.seconds(), 0)
    seconds, work = min(settings.time_limit, _INNER_SHARE * left), settings.work_limit
    if outer.counts_work and outer.remaining < (settings.time_limit if work is None else work):
        work = max(outer.remaining, 1e-3)
    settings = replace(settings, time_limit=seconds, work_limit=work, threads=min(settings.threads, outer.threads))
    return _InnerRun(outer, problem, settings, began)


class NestedRun(_InnerRun):
    """A run for use in a `with`, until the outer clock reads `until`. `on_better` gets each better solution."""

    def __init__(
        self,
        outer: Run,
        problem: Problem,
        until: float,
        *,
        threads: int = 1,
        on_better: Callable[[Any], object] = lambda solution: None,
    ) -> None:
        length = max(until - outer.clock, 1e-3)
        seconds = outer.settings.time_limit - outer.seconds() if outer.counts_work else length
        limits: dict[str, Any] = {"time_limit": seconds, "work_limit": length if outer.counts_work else None}
        settings = replace(outer.settings, **limits, threads=threads, gap=0.0, patience=None)
        self._pass_on = on_better
        super().__init__(outer, problem, settings, time.monotonic())
        self.children, self.solvers_used = outer.children, outer.solvers_used
        self.kernels.compilers = outer.kernels.compilers

    def _note_better(self) -> None:
        self._pass_on(self.best.solution)

    @property
    def abandoned(self) -> bool:
        return self._outer.abandoned

    @abandoned.setter
    def abandoned(self, _: bool) -> None:
        """Does nothing, since only the outer run can be abandoned."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> bool:
        self.halt("method")
        self._outer.kernels.lacked_one |= self.kernels.lacked_one
        return isinstance(error, Stopped)
