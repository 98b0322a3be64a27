"""Compiles hot loops with numba, without letting a compile hold up the deadline."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from rnd.run import COMPILING, Run

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so numba's reference counting is off: it costs an atomic operation per array and call.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def helper(function: Function) -> Function:
    """A function that only compiled code calls."""
    return cast(Function, numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS))


def kernel(function: Function) -> Function:
    """A compiled function that Python calls. It is cached on disk if there is anywhere to write."""
    try:
        return cast(Function, numba.njit(function, cache=True, **_OPTIONS))
    except RuntimeError:
        return cast(Function, numba.njit(function, **_OPTIONS))


def load(run: Run, function: Any, *arguments: Any, first: Callable[[], object] = lambda: None) -> None:
    """Makes a kernel ready for such arguments.

    A compile happens in a child process, which can be stopped, and only after `first` has been called.
    """
    signature = tuple(numba.typeof(argument) for argument in arguments)
    if function.stats.cache_path is not None and not _load_cached(function, signature):
        if not run.counts_work:  # a repeatable run must not depend on what is cached
            first()
        with run.phase(COMPILING), run.children.borrow() as child:
            child.call(_compile, function.__module__, function.__name__, signature, give_up=lambda: run.done)
    run.check()
    function.compile(signature)


def _compile(module: str, name: str, signature: tuple[Any, ...], *, send: Callable[[Any], None]) -> None:
    getattr(import_module(module), name).compile(signature)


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
