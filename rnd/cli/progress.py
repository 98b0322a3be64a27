"""Live progress on stderr."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rnd.result import Progress, show_gap, show_number


@contextmanager
def progress_display(*, quiet: bool, after: float = 0) -> Iterator[Callable[[Progress], None] | None]:
    """Shows nothing for the first `after` seconds."""
    if quiet:
        yield None
    elif not sys.stderr.isatty():
        yield SparseLines(after)
    else:
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        with Live(console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False) as live:
            yield lambda progress: live.update(Text(describe(progress), no_wrap=True), refresh=True)


def describe(progress: Progress) -> str:
    return (
        f"{progress.seconds:7.1f} s  best {show_number(progress.objective)}  bound {show_number(progress.bound)}  "
        f"gap {show_gap(progress.gap)}  {progress.phase}"
    )


class SparseLines:
    """For logs: a line when something has changed, at ever longer intervals."""

    def __init__(self, after: float) -> None:
        self._after = after
        self._last = Progress(-math.inf, None, None, "")

    def __call__(self, progress: Progress) -> None:
        if progress.seconds < self._after:
            return
        last = self._last
        changed = (progress.objective, progress.bound) != (last.objective, last.bound)
        first_solution = last.objective is None and progress.objective is not None
        waited = progress.seconds - last.seconds
        if first_solution or waited >= (min(max(1, last.seconds / 3), 60) if changed else 60):
            self._last = progress
            with suppress(OSError):  # a closed log must not cost the solve
                print(describe(progress), file=sys.stderr, flush=True)
