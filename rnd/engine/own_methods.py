"""Runs a user's function, or subclass of `rnd.Method`, as one of our methods."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from rnd.engine import public_run
from rnd.engine.family import Method, family_of
from rnd.engine.nested import enclosing
from rnd.engine.run import Run
from rnd.errors import Stop, shown
from rnd.result import TOLERANCE

_MOST_LISTED = 100  # items of a parameter that a result records


class OwnMethod(Method):
    """Everything that the function gives is verified, and its bounds are only claims."""

    _is_published = False
    _is_own = True

    def __init__(self, function: Callable[..., Any], name: str, parameters: Mapping[str, Any]) -> None:
        self._function, self._name, self._given = function, name, parameters

    @classmethod
    def of(cls, given: Any) -> OwnMethod | None:
        """The method that runs a user's object, or None if that is neither callable nor has a `solve` of its own."""
        if isinstance(given, cls):
            return given
        function = given
        if isinstance(given, Method):
            function = None if type(given).solve is Method.solve else given.solve
        if not callable(function) or isinstance(given, type):
            return None
        named, parameters = (given.func, given.keywords) if isinstance(given, partial) else (given, {})
        if dataclasses.is_dataclass(given):
            parameters = {field.name: getattr(given, field.name) for field in dataclasses.fields(given)}
        # A subclass of one of our methods must not pass for that.
        name = vars(type(named)).get("name") or parameters.get("name") or getattr(named, "__name__", None)
        return cls(function, name if isinstance(name, str) else type(named).__name__, parameters)

    @property
    def name(self) -> str:  # type: ignore[override]
        return self._name

    def _parameters(self) -> dict[str, Any]:
        return {key: storable(value) for key, value in self._given.items()}

    def _solve(self, problem: Any, run: Run) -> None:
        family = family_of(problem)
        public = public_run.Run(run, family.solution, partial(family.completed, problem), family.maximise)
        if run.best.solution is not None:
            run.best.complete(family.completed(problem, run.best.solution))
        with enclosing(run), suppress(Stop):
            if (returned := self._function(problem, public)) is not None:
                public.offer(returned)
        claimed, found = run.details.get("claimed_bound"), run.best.value
        if claimed is not None and (found - claimed if family.maximise else claimed - found) > TOLERANCE * abs(claimed):
            run.warn(f"the method's claimed bound of {claimed} is false: a solution has the objective {found}")


def storable(value: Any) -> Any:
    """A parameter as strict JSON can hold it. What it cannot becomes text."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.size <= _MOST_LISTED):
        value = value.tolist()
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping) and len(value) <= _MOST_LISTED:
        return {str(key): storable(item) for key, item in value.items()}
    if isinstance(value, list | tuple) and len(value) <= _MOST_LISTED:
        return [storable(item) for item in value]
    if value is None or isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return getattr(value, "__name__", None) or shown(value)
