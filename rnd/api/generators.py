"""The instance families by name, for the command line and for studies."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

from rnd.errors import InputError, suggestion

if TYPE_CHECKING:
    from rnd.problem import Problem

FAMILIES = {
    "geometric": "design",
    "hypercube": "design",
    "cables": "design",
    "budgeted": "design",
    "hose": "design",
    "backbone": "design",
    "sited": "design",
    "transmission": "design",
    "random-dag": "decomposition",
    "planted": "decomposition",
    "layered": "minmax",
    "p1": "failure",
    "p2": "failure",
    "p3": "failure",
    "rmat": "failure",
    "series-parallel": "consistent",
    "transport": "consistent",
    "partition": "consistent",
    "sat": "consistent",
}


def generator(family: str) -> Callable[..., Problem]:
    if family not in FAMILIES:
        raise InputError(f"unknown family {family!r}; {suggestion(family, FAMILIES)}")
    function: Callable[..., Problem] = getattr(import_module(f"rnd.{FAMILIES[family]}"), family.replace("-", "_"))
    return function


def parameters_of(family: str) -> list[inspect.Parameter]:
    return list(inspect.signature(generator(family), eval_str=True).parameters.values())
