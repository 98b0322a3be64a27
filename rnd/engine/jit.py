"""Compiles hot loops with numba, without letting a compile hold up the deadline."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from rnd.engine.compilers import Compile
from rnd.engine.inner_functions import inner_function
from rnd.engine.kernel_cache import KernelCache
from rnd.engine.run import COMPILING, Run

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so numba's reference counting is off: it costs an atomic operation per array and call.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_POLL_SECONDS = 0.02


def helper(function: Function) -> Function:
    """A function that only compiled code calls."""
    return cast(Function, inner_function(function, forceinline=True, **_OPTIONS))


def routine(function: Function) -> Function:
    """A helper that is too large to be copied into each of its callers. numba would pass a helper's option down."""
    return cast(Function, inner_function(function, forceinline=False, **_OPTIONS))


def kernel(function: Function) -> Function:
    """A compiled function that Python calls."""
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # hashes overflow on purpose
    dispatcher = numba.njit(function, **_OPTIONS)
    dispatcher._cache = KernelCache(dispatcher)
    return cast(Function, dispatcher)


def uncompiled(function: Function) -> Function:
    """A kernel as plain Python, if it calls no helper."""
    return cast(Function, getattr(function, "py_func", function))


def load(run: Run, function: Any, *arguments: Any) -> None:
    """Makes a kernel ready for such arguments.

    A compile happens in a process of its own, while this thread runs the method's stand-in. If time runs out first,
    the compile goes on, so that a later solve has it.
    """
    if (signature := _missing(function, arguments)) is None:
        return
    compiling = Compile(run, function, signature)
    with run.patience.paused(), run.phase(COMPILING):
        if not run.counts_work:  # a repeatable run must not depend on what is cached
            run.kernels.stand_in_until(compiling.is_over)
        while not compiling.is_over() and run.stopped_by in (None, "work limit"):
            time.sleep(_POLL_SECONDS)
    run.check_time()
    function.compile(signature)


def is_ready(run: Run, function: Any, *arguments: Any) -> bool:
    """Like `load`, for a kernel that the caller can do without: only a repeatable run waits for the compile."""
    if run.counts_work:
        load(run, function, *arguments)
    elif (signature := _missing(function, arguments)) is not None:
        return Compile(run, function, signature).is_over() and _load_cached(function, signature)
    return True


def _missing(function: Any, arguments: tuple[Any, ...]) -> tuple[Any, ...] | None:
    """The signature that has yet to be compiled, if there is one."""
    if numba.config.DISABLE_JIT:
        return None
    signature = tuple(numba.typeof(argument) for argument in arguments)
    return None if signature in function.overloads or _load_cached(function, signature) else signature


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
