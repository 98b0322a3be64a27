"""One run on a Dask worker.

The solve happens in a child process. A crash or too much memory then costs only that run, a held GIL cannot get the
worker killed, and the run can be stopped. Short runs share a child, since starting one takes a moment.
"""

from __future__ import annotations

import gzip
import math
import pickle
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import psutil

from rnd.base.igraph_setup import import_igraph_alone
from rnd.engine.child_processes import Child, ChildDied
from rnd.errors import RndError

Outcome = tuple[dict[str, Any], bytes | None]  # the figures, and the result file

_GRACE_SECONDS = 60
_REUSABLE_SECONDS = 3
_MOST_KEPT_BYTES = 8e6  # what a run leaves behind would count in the next one's peak
_IDLE_SECONDS = 20
_MOST_TRACE_POINTS = 60

_idle: list[tuple[Child, threading.Timer]] = []
_lock = threading.Lock()


def perform(task: bytes, time_limit: float, memory_limit: int | None) -> Outcome:
    """`task` is the pickled problem and arguments, which only the child needs to open."""
    child, began = _take_child(), time.monotonic()
    watch = _Watch(child, began + 1.05 * time_limit + _GRACE_SECONDS, memory_limit)
    try:
        outcome: Outcome | None = child.call(_solve, task, give_up=watch.should_stop)
    except ChildDied as death:
        outcome = failure(f"the run crashed ({death})")
    except RuntimeError as error:
        outcome = failure(str(error).strip().splitlines()[-1])
    figures, stored = outcome or failure(watch.cause)
    peak, kept = max(watch.peak, figures.pop("peak", 0)), figures.pop("kept", math.inf)
    if memory_limit and peak > memory_limit:
        figures, stored = failure(
            f"the run took {peak / 1e6:.0f} MB, over the memory limit of {memory_limit / 1e6:.0f} MB"
        )
    seconds = time.monotonic() - began
    _give_back(child, reusable=stored is not None and seconds < _REUSABLE_SECONDS and kept < _MOST_KEPT_BYTES)
    return {"seconds": seconds, **figures, "peak_memory_mb": round(peak / 1e6, 1)}, stored


def failure(message: str) -> Outcome:
    return {"status": "error", "message": message}, None


def end_idle_children() -> None:
    with _lock:
        while _idle:
            child, timer = _idle.pop()
            timer.cancel()
            child.kill()


def _take_child() -> Child:
    with _lock:
        while _idle:
            child, timer = _idle.pop()
            timer.cancel()
            if child.alive:
                return child
    return Child()


def _give_back(child: Child, *, reusable: bool) -> None:
    if not reusable:
        child.kill()
        return
    timer = threading.Timer(_IDLE_SECONDS, end_idle_children)
    timer.daemon = True
    with _lock:
        _idle.append((child, timer))
        timer.start()


class _Watch:
    def __init__(self, child: Child, deadline: float, memory_limit: int | None) -> None:
        self._child, self._deadline, self._limit = child, deadline, memory_limit
        self._next_look = time.monotonic() + 0.05
        self._cancelled = _cancellation()
        self.peak, self.cause = 0, "the run was stopped"

    def should_stop(self) -> bool:
        if time.monotonic() < self._next_look:
            return False
        self._next_look = time.monotonic() + 0.1
        with suppress(psutil.Error):
            process = psutil.Process(self._child.pid)
            self.peak = max(self.peak, sum(p.memory_info().rss for p in (process, *process.children(recursive=True))))
        if time.monotonic() > self._deadline:
            self.cause = "the run did not end at its time limit, and was killed"
            return True
        return self._cancelled() or self.peak > (self._limit or self.peak)


def _cancellation() -> Callable[[], bool]:
    """Dask cannot stop a running task, but it does mark one that nobody waits for."""
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()
    return lambda: (
        worker.status.name.startswith("clos") or getattr(worker.state.tasks.get(key), "state", None) == "cancelled"
    )


def _solve(task: bytes, *, send: Callable[[Any], None]) -> Outcome:
    import rnd
    from rnd.io.json.documents import dump
    from rnd.io.json.result import encode_result

    resting = _resting_memory()
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # Linux's way to forget the last run's peak
    problem, arguments = pickle.loads(task)
    try:
        with warnings.catch_warnings(action="ignore"):  # they are in the result
            result = rnd.solve(problem, **arguments)
    except RndError as error:
        return failure(str(error))
    trace = result.trace[:: len(result.trace) // _MOST_TRACE_POINTS + 1] + result.trace[-1:]
    figures = {
        **{key: getattr(result, key) for key in ("objective", "bound", "gap", "seconds", "stopped_by", "versions")},
        "status": str(result.status),
        "message": "; ".join(filter(None, [result.explanation, *result.warnings])),
        "phases": {phase.name: phase.seconds for phase in result.phases},
        "trace": [list(point) for point in trace],
        "peak": _own_peak(),
        "baseline_memory_mb": round(resting / 1e6, 1),
    }
    stored = gzip.compress(dump(encode_result(result)).encode(errors="backslashreplace"), compresslevel=3)
    return figures | {"kept": psutil.Process().memory_info().rss - resting}, stored


@cache
def _resting_memory() -> int:
    """Imports take most of a second, which must not come out of the limit of whichever run is a process's first."""
    from rnd.engine.family import PACKAGES

    import_igraph_alone()
    for module in ("highspy", *(f"rnd.{package}.family" for package in PACKAGES.values())):
        import_module(module)
    return int(psutil.Process().memory_info().rss)


def _own_peak() -> int:
    with suppress(OSError, IndexError):
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return int(psutil.Process().memory_info().rss)
