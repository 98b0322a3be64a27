"""Lets code that knows nothing of runs, such as the checks, stop when the solve that called it has ended."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol


class Stopped(Exception):
    """Unwinds a method whose run is done."""


class Owner(Protocol):
    @property
    def abandoned(self) -> bool: ...
    def offload(self, function: Callable[..., Any], *arguments: Any) -> Any: ...


_owner: ContextVar[Owner | None] = ContextVar("owner", default=None)


@contextmanager
def working_for(owner: Owner) -> Iterator[None]:
    token = _owner.set(owner)
    try:
        yield
    finally:
        _owner.reset(token)


def is_timed() -> bool:
    return _owner.get() is not None


def checkpoint() -> None:
    """Belongs in every loop that could go on for seconds. Outside a solve it does nothing."""
    if (owner := _owner.get()) is not None and owner.abandoned:
        raise Stopped


def stoppable(function: Callable[..., Any], *arguments: Any) -> Any:
    """For one long call: within a solve it is made in a child process."""
    owner = _owner.get()
    return function(*arguments) if owner is None else owner.offload(function, *arguments)
