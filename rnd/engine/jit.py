"""Compiles hot loops with numba, without letting a compile hold up the deadline."""

from __future__ import annotations

import atexit
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from rnd.engine.child_processes import python_process
from rnd.engine.kernel_cache import KernelCache, lasting_folders, passing_folder, writable_folder
from rnd.engine.run import COMPILING, Run

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so numba's reference counting is off: it costs an atomic operation per array and call.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

_compilers: dict[Path, subprocess.Popen[bytes]] = {}
_lock = threading.Lock()


def helper(function: Function) -> Function:
    """A function that only compiled code calls."""
    return cast(Function, numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS))


def routine(function: Function) -> Function:
    """A helper that is too large to be copied into each of its callers."""
    return cast(Function, numba.njit(function, no_cpython_wrapper=True, **_OPTIONS))


def kernel(function: Function) -> Function:
    """A compiled function that Python calls."""
    dispatcher = numba.njit(function, **_OPTIONS)
    dispatcher._cache = KernelCache(dispatcher)
    return cast(Function, dispatcher)


def load(run: Run, function: Any, *arguments: Any, first: Callable[[], object] = lambda: None) -> None:
    """Makes a kernel ready for such arguments.

    A compile happens in a process of its own. If time runs out first, that goes on, so that a later solve has it.
    `first` is called while it does.
    """
    signature = tuple(numba.typeof(argument) for argument in arguments)
    if signature in function.overloads:
        return
    if not _load_cached(function, signature):
        compiler = _start_compiling(run, function, signature)
        try:
            if not run.counts_work:  # a repeatable run must not depend on what is cached
                first()
            with run.phase(COMPILING):
                while compiler and compiler.poll() is None and run.stopped_by in (None, "work limit"):
                    time.sleep(0.02)
        finally:
            if compiler and run.stopped_by == "interrupt":
                compiler.kill()
                compiler.wait()
    run.check_time()
    function.compile(signature)


def is_ready(run: Run, function: Any, *arguments: Any) -> bool:
    """Like `load`, for a kernel that has a slower stand-in: only a repeatable run waits for the compile."""
    signature = tuple(numba.typeof(argument) for argument in arguments)
    if run.counts_work or signature in function.overloads or _load_cached(function, signature):
        load(run, function, *arguments)
        return True
    _start_compiling(run, function, signature)
    return False


def _start_compiling(run: Run, function: Any, signature: tuple[Any, ...]) -> subprocess.Popen[bytes] | None:
    if (folder := writable_folder()) is None:
        tried = " and ".join(map(str, lasting_folders()))
        run.warn(f"{tried} cannot be written, so each process must compile the search again; set NUMBA_CACHE_DIR")
    function._cache.folder = folder = folder or passing_folder()
    return None if folder is None else _compiler(function, signature, folder)


def _compiler(function: Any, signature: tuple[Any, ...], folder: Path) -> subprocess.Popen[bytes]:
    target = folder / function._cache.file_name(signature)
    with _lock:
        if target not in _compilers or _compilers[target].poll() is not None:
            process = _compilers[target] = python_process("rnd.engine.jit", "_compile", stdout=subprocess.DEVNULL)
            assert process.stdin is not None
            with suppress(OSError), process.stdin:
                pickle.dump((function.__module__, function.__name__, signature, target), process.stdin)
        return _compilers[target]


def _compile() -> None:
    module, name, signature, target = pickle.load(sys.stdin.buffer)
    function = getattr(import_module(module), name)
    function._cache.folder, turn = target.parent, target.with_suffix(".lock")
    with turn.open("w") as file:
        with suppress(ImportError, OSError):  # processes that need the same kernel then compile it once
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX)
        function.compile(signature)
    turn.unlink(missing_ok=True)


@atexit.register
def _leave_compilers() -> None:
    """One whose folder ends with this process has no use. The others may finish, without a ResourceWarning."""
    for target, process in _compilers.items():
        if target.parent not in lasting_folders():
            process.kill()
            process.wait()
        process.returncode = process.poll() or 0


class _NotCached(Exception):
    pass


class _RefuseToCompile(event.Listener):
    def __init__(self, function: Any) -> None:
        self.function = function

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is self.function:
            raise _NotCached

    def on_end(self, ended: Any) -> None:
        pass


def _load_cached(function: Any, signature: tuple[Any, ...]) -> bool:
    try:
        with event.install_listener("numba:compile", _RefuseToCompile(function)):
            function.compile(signature)
    except _NotCached:
        return False
    return True
