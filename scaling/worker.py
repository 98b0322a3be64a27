"""One run, on a Dask worker or in a shard.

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
from contextlib import nullcontext, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import psutil

from rnd.base.igraph_setup import import_igraph_alone
from rnd.engine.child_processes import Child, ChildDied
from scaling.measures import figures_of
from scaling.user_methods import described

Outcome = tuple[dict[str, Any], bytes | None]  # the figures, and the result file

_GRACE_SECONDS = 60
_FUNCTION_GRACE_SECONDS = 10  # for a function that holds the GIL, so that its solve cannot end
_REUSABLE_SECONDS = 3
_MOST_KEPT_BYTES = 8e6  # what a run leaves behind would count in the next one's peak
_IDLE_SECONDS = 20

_idle: list[tuple[Child, threading.Timer]] = []
_lock = threading.Lock()


class Task(NamedTuple):
    """A run, as it is sent to a worker."""

    pickled: bytes
    """The problem, the method and the limits, which only the child needs to open."""
    time_limit: float
    memory_limit: int | None
    is_users: bool
    """Whether the method is a user's, which may leave anything behind in its process."""


def perform_on_worker(task: Task) -> Outcome:
    """Dask cannot stop a running task, but it does mark one that nobody waits for."""
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()

    def is_cancelled() -> bool:
        state = getattr(worker.state.tasks.get(key), "state", None)
        return state == "cancelled" or worker.status.name.startswith("clos")

    return perform(task, is_cancelled)


def perform(task: Task, is_cancelled: Callable[[], bool] = lambda: False) -> Outcome:
    child, began, memory_limit = _take_child(), time.monotonic(), task.memory_limit
    watch, outcome = _Watch(child, task, is_cancelled), None
    with TemporaryDirectory(prefix="rnd-", ignore_cleanup_errors=True) if task.is_users else nullcontext() as scratch:
        try:
            outcome = child.call(_solve, task.pickled, scratch, give_up=watch.should_stop, on_message=watch.allow)
        except ChildDied as death:
            outcome = failure(f"the run crashed ({death})")
        except RuntimeError as error:
            outcome = failure(str(error).strip().splitlines()[-1])
        finally:
            if outcome is None or task.is_users:
                child.kill()
    figures, stored = outcome or failure(watch.cause)
    peak, kept = max(watch.peak, figures.pop("peak", 0)), figures.pop("kept", math.inf)
    if memory_limit and peak > memory_limit:
        figures, stored = failure(
            f"the run took {peak / 1e6:.0f} MB, over the memory limit of {memory_limit / 1e6:.0f} MB"
        )
    seconds = time.monotonic() - began
    is_clean = child.alive and seconds < _REUSABLE_SECONDS and kept < _MOST_KEPT_BYTES
    _give_back(child, reusable=stored is not None and is_clean)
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
    def __init__(self, child: Child, task: Task, is_cancelled: Callable[[], bool]) -> None:
        self._child, self._limit, self._cancelled = child, task.memory_limit, is_cancelled
        self._next_look = time.monotonic() + 0.05
        self.allow(1.05 * task.time_limit + _GRACE_SECONDS)
        self.peak, self.cause = 0, "the run was stopped"

    def allow(self, seconds: float) -> None:
        self._deadline = time.monotonic() + seconds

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


def _solve(pickled: bytes, scratch: str | None, *, send: Callable[[float], None]) -> Outcome:
    """Runs in the child, which sends the seconds that it may take from now on."""
    import rnd
    from rnd.engine.watchdog import LEFT_BEHIND
    from rnd.io.json.documents import dump
    from rnd.io.json.result import encode_result

    resting = _resting_memory()
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # Linux's way to forget the last run's peak
    try:
        problem, method, parameters, limits = pickle.loads(pickled)
        with warnings.catch_warnings(action="ignore"):  # they are in the result
            if scratch is None:
                result = rnd.solve(problem, method=method, **limits)
            else:
                arguments = method.arguments(problem, parameters, limits, Path(scratch))
                grace = _GRACE_SECONDS if arguments["time_limit"] is None else _FUNCTION_GRACE_SECONDS
                send(1.05 * limits["time_limit"] + grace)
                result = rnd.solve(problem, **arguments)
                send(_GRACE_SECONDS)
    except MemoryError:
        raise
    except BaseException as error:  # a user's method may call sys.exit
        return failure(described(error))
    if result.solution is None and LEFT_BEHIND in result.warnings:
        return failure("the method gave no solution, and did not return at its limit")
    figures = figures_of(result) | {"peak": _own_peak(), "baseline_memory_mb": round(resting / 1e6, 1)}
    stored = gzip.compress(dump(encode_result(result)).encode(errors="backslashreplace"), compresslevel=3)
    return figures | {"kept": psutil.Process().memory_info().rss - resting}, stored


@cache
def _resting_memory() -> int:
    """Imports take most of a second, which must not come out of the limit of whichever run is a process's first.

    Nor must the pages of code that any solve loads count as what that run left behind.
    """
    import rnd
    from rnd.engine.family import PACKAGES

    import_igraph_alone()
    for module in ("highspy", *(f"rnd.{package}.family" for package in PACKAGES.values())):
        import_module(module)
    rnd.solve(rnd.design.hypercube(2), method="mip", threads=1)
    return int(psutil.Process().memory_info().rss)


def _own_peak() -> int:
    with suppress(OSError, IndexError):
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return int(psutil.Process().memory_info().rss)
