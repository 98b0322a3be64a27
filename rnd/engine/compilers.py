"""The processes in which kernels are compiled. They share their work through the cache, and a lock on each file."""

from __future__ import annotations

import atexit
import gc
import math
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from rnd.engine import kernel_cache
from rnd.engine.child_processes import python_process
from rnd.engine.family import family_of
from rnd.engine.kernel_plan import KernelSet
from rnd.engine.run import Run, Settings
from rnd.problem import Problem

_PROBE_SECONDS = 0.01  # another process that only probes has let go by then

_processes: dict[Path, subprocess.Popen[bytes]] = {}
_lock = threading.Lock()
_is_compiler = False
"""Whether this process is a compiler."""


class Compile:
    """Sees to it that a kernel is being compiled, by a new process unless some other is at it."""

    def __init__(self, run: Run, function: Any, signature: tuple[Any, ...]) -> None:
        run.kernels.lacked_one = True
        self._process: subprocess.Popen[bytes] | None = None
        folder, cache = folder_to_fill(run), kernel_cache.cache_of(function)
        self._target = None if folder is None or cache is None else folder / cache.file_name(signature)
        if self._target is None:
            return
        self._before = _stamp(self._target)
        if _is_compiler:
            _compile_here(function, signature, self._target)
            return
        with _lock:
            known = _processes.get(self._target)
            if known is not None and known.poll() is None:
                self._process = known
            elif not _is_taken(self._target):
                order = (function.__module__, function.__name__, signature, self._target, run.kernels.take_kernel_set())
                self._process = _processes[self._target] = _started(order)
                run.kernels.compilers.append(self._process)

    def is_over(self) -> bool:
        """Whether the compile has finished or failed."""
        if self._target is None or _stamp(self._target) != self._before:
            return True
        return (self._process is None or self._process.poll() is not None) and not _is_taken(self._target)


def folder_to_fill(run: Run) -> Path | None:
    if (folder := kernel_cache.writable_folder()) is None:
        tried = " and ".join(map(str, kernel_cache.lasting_folders()))
        run.warn(f"{tried} cannot be written, so each process must compile the search again; set NUMBA_CACHE_DIR")
        folder = kernel_cache.passing_folder()
    return folder


def unlimited_run(problem: Problem, threads: int = 1) -> Run:
    return Run(problem, family_of(problem), Settings(math.inf, None, 0, 0, threads, "highs"), time.monotonic())


def compile_kernel_set(kernel_set: KernelSet, folder: Path) -> None:
    """Compiles a set of kernels in this process, which must be a child."""
    _become_compiler(folder)
    with closing((run := unlimited_run(problem := kernel_set.example())).children):
        kernel_set.use(problem, run)


def _started(order: tuple[Any, ...]) -> subprocess.Popen[bytes]:
    process = python_process(__name__, "_serve", stdout=subprocess.DEVNULL)
    assert process.stdin is not None
    with suppress(OSError), process.stdin:
        pickle.dump(order, process.stdin)
    return process


def _serve() -> None:
    module, name, signature, target, kernel_set = pickle.load(sys.stdin.buffer)
    _become_compiler(target.parent)
    _compile_here(getattr(import_module(module), name), signature, target)
    if kernel_set is not None:
        compile_kernel_set(kernel_set, target.parent)
    os._exit(0)  # freeing all that numba has made would take a second


def _become_compiler(folder: Path) -> None:
    global _is_compiler
    _is_compiler = True
    kernel_cache.inherit_folder(folder)
    gc.disable()  # numba makes millions of objects, and keeps most


def _compile_here(function: Any, signature: tuple[Any, ...], target: Path) -> None:
    with _turn(target, seconds=-1):
        function.compile(signature)


def _is_taken(target: Path) -> bool:
    with _turn(target, seconds=_PROBE_SECONDS) as is_ours:
        return not is_ours


@contextmanager
def _turn(target: Path, seconds: float) -> Iterator[bool]:
    """Says whether no other process holds the lock. Where files cannot be locked, each compiles for itself."""
    import filelock

    with ExitStack() as held:
        is_ours = True
        try:
            lock = filelock.FileLock(target.with_suffix(".lock"))
            held.enter_context(lock.acquire(seconds, poll_interval=0.05 if seconds < 0 else seconds / 4))
        except filelock.Timeout:
            is_ours = False
        except (OSError, NotImplementedError):
            pass
        yield is_ours


def _stamp(file: Path) -> int | None:
    with suppress(OSError):
        return file.stat().st_mtime_ns
    return None


@atexit.register
def _leave_processes() -> None:
    """Kills the compilers whose folder ends with this process. Others may finish, without a ResourceWarning."""
    for target, process in _processes.items():
        if target.parent not in kernel_cache.lasting_folders():
            process.kill()
            process.wait()
        process.returncode = process.poll() or 0
