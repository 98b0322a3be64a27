"""Compiles hot loops with numba, without letting a compile hold up the deadline."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numba
import numpy as np

from rnd.engine import numba_internals
from rnd.engine.compilers import Compile
from rnd.engine.kernel_cache import KernelCache, load_cached
from rnd.engine.run import COMPILING, Run

Function = TypeVar("Function", bound=Callable[..., Any])
Members = TypeVar("Members")

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
if numba_internals.has("options"):
    # Kernels never allocate, so numba's reference counting is off: it costs an atomic operation per array and call.
    _OPTIONS |= {"_nrt": False, "no_cfunc_wrapper": True}
_POLL_SECONDS = 0.02


def helper(function: Function) -> Function:
    """A function that only compiled code calls."""
    return _inner(function, forceinline=True)


def routine(function: Function) -> Function:
    """A helper that is too large to be copied into each of its callers. numba would pass a helper's option down."""
    return _inner(function, forceinline=False)


def _inner(function: Function, *, forceinline: bool) -> Function:
    if not (numba_internals.has("options") and numba_internals.has("inner functions")):
        return cast(Function, numba.njit(function, **_OPTIONS))
    from rnd.engine.inner_functions import inner_function

    return cast(Function, inner_function(function, forceinline=forceinline, **_OPTIONS))


def kernel(function: Function) -> Function:
    """A compiled function that Python calls."""
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # hashes overflow on purpose
    dispatcher = numba.njit(function, **_OPTIONS)
    if numba_internals.has("cache") and numba_internals.has_attributes(dispatcher, "_cache", "targetctx"):
        dispatcher._cache = KernelCache(dispatcher)
    return cast(Function, dispatcher)


def _itself(members: Members) -> Members:
    """Passes a kernel's own named tuple by its address. The reference has its members, until the kernel returns."""
    return members


by_reference = _itself
# A reference lends its arrays uncounted, which corrupts the heap unless reference counting is off.
if not TYPE_CHECKING and numba_internals.has("references") and numba_internals.has("options"):
    from rnd.engine.references import reference as by_reference
elif not TYPE_CHECKING:
    by_reference = helper(_itself)


def uncompiled(function: Function) -> Function:
    """A kernel as plain Python, if it calls no helper."""
    return cast(Function, getattr(function, "py_func", function))


def load(run: Run, function: Any, *arguments: Any) -> None:
    """Makes a kernel ready for such arguments.

    A compile happens in a process of its own, while this thread runs the method's fallback. If time runs out first,
    the compile goes on, so that a later solve has it.
    """
    if (signature := _missing(run, function, arguments)) is None:
        return
    compiling = Compile(run, function, signature)
    with run.patience.paused(), run.phase(COMPILING):
        if not run.counts_work:  # a repeatable run must not depend on what is cached
            run.kernels.run_fallback(compiling.is_over)
        while not compiling.is_over() and run.stopped_by in (None, "work limit"):
            time.sleep(_POLL_SECONDS)
    run.check_time()
    function.compile(signature)


def is_ready(run: Run, function: Any, *arguments: Any) -> bool:
    """Starts any compile of an optional kernel, and says whether it is ready. Only a repeatable run waits for it."""
    if run.counts_work or not numba_internals.has("cache"):
        load(run, function, *arguments)
    elif (signature := _missing(run, function, arguments)) is not None:
        return Compile(run, function, signature).is_over() and load_cached(function, signature)
    return True


def prepare(run: Run, wait: bool, function: Any, *arguments: Any) -> bool:
    """Calls `load` if it is to wait, and returns whether the kernel is ready."""
    if wait:
        load(run, function, *arguments)
    return is_ready(run, function, *arguments)


def _missing(run: Run, function: Any, arguments: tuple[Any, ...]) -> tuple[Any, ...] | None:
    """The signature that has yet to be compiled, if there is one."""
    if numba.config.DISABLE_JIT:
        return None
    if warning := numba_internals.fallback_warning():
        run.warn(warning)
    signature = tuple(numba.typeof(argument) for argument in arguments)
    return None if signature in function.overloads or load_cached(function, signature) else signature
