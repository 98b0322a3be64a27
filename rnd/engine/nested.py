"""A solve of another problem, within a part of a solve."""

from __future__ import annotations

import time
from dataclasses import replace
from types import TracebackType
from typing import Self

from rnd.base.checkpoints import Stopped
from rnd.engine.family import family_of
from rnd.engine.run import Run
from rnd.problem import Problem


class NestedRun(Run):
    """A run on one thread, for use in a `with`. It ends when the outer run does or its clock reads `until`."""

    def __init__(self, outer: Run, problem: Problem, until: float) -> None:
        length = max(until - outer.clock, 1e-3)
        seconds = outer.settings.time_limit - outer.seconds() if outer.counts_work else length
        work = length if outer.counts_work else None
        settings = replace(outer.settings, time_limit=seconds, work_limit=work, threads=1, gap=0.0, patience=None)
        self._outer = outer
        super().__init__(problem, family_of(problem), settings, time.monotonic())
        self.children, self.solvers_used = outer.children, outer.solvers_used
        self.kernels.compilers = outer.kernels.compilers

    @property
    def abandoned(self) -> bool:
        return self._outer.abandoned

    @abandoned.setter
    def abandoned(self, _: bool) -> None:
        """Does nothing, since only the outer run can be abandoned."""

    @property
    def stopped_by(self) -> str | None:
        return super().stopped_by or self._outer.stopped_by

    def charge(self, work: float) -> None:
        super().charge(work)
        self._outer.charge(work)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> bool:
        self.halt("method")
        self._outer.kernels.lacked_one |= self.kernels.lacked_one
        return isinstance(error, Stopped)
