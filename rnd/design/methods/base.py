"""The kinds of design problem that need methods of their own, and which methods take each.

`core/parts.py` says which searches, routings and bounds an instance then gets.
"""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

import numpy as np

from rnd.design.problem import Design, DesignSolution
from rnd.engine.family import Method
from rnd.engine.run import Run
from rnd.errors import InputError


class _Kind(NamedTuple):
    package: str
    holds: Callable[[Design], bool]
    methods: tuple[str, ...]
    """Each is a function of that name in the package's `methods.py`, which is imported when it is needed."""
    lack: str
    """Of all other methods."""


_KINDS = (  # each takes what those after it do
    _Kind("grid", lambda p: p._is_grid, ("auto", "mip"), "takes flow to go where it is sent, and not by power flow"),
    _Kind("operated", lambda p: p._is_priced, ("auto", "mip"), "knows no sites, running costs or shortfall"),
    _Kind(
        "protected",
        lambda p: p._is_survivable,
        ("auto", "constructive", "mip", "cut-set"),
        "knows no failures or outages",
    ),
)


def _kind_of(problem: Design) -> _Kind | None:
    return next((kind for kind in _KINDS if kind.holds(problem)), None)


class DesignMethod(Method):
    def _check_fit(self, problem: Design) -> None:
        if (kind := _kind_of(problem)) and self.name not in kind.methods:
            *others, last = kind.methods
            raise InputError(f"method: {self.name} {kind.lack}; use {', '.join(others)} or {last}")

    def _solve(self, problem: Design, run: Run) -> None:
        if not len(problem.balances) and (problem._is_priced or problem._is_grid):
            run.best.offer(DesignSolution(np.zeros(problem.network.edge_count)))
            run.best.offer_bound(0)
        elif kind := _kind_of(problem):
            methods = import_module(f"rnd.design.{kind.package}.methods")
            getattr(methods, self.name.replace("-", "_"))(self, problem, run)
        else:
            self._solve_ordinary(problem, run)

    def _solve_ordinary(self, problem: Design, run: Run) -> None:
        """For a problem of none of those kinds."""
        raise NotImplementedError
