"""What `solve` and `verify` need to know of each problem. Its package has that in a `family.py` of its own."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar

from rnd.engine.incumbent import Objective
from rnd.errors import InputError, shown
from rnd.problem import Problem

if TYPE_CHECKING:
    from rnd.engine.run import Run

PACKAGES = {
    "design": "design",
    "decomposition": "decomposition",
    "minmax-flow": "minmax",
    "failure-flow": "failure",
    "consistent-flow": "consistent",
}


class Method:
    """The base of the frozen dataclasses that hold one method's parameters."""

    name: ClassVar[str]

    def _check_fit(self, problem: Any) -> None:
        """Raises InputError if it cannot take this problem."""

    def _solve(self, problem: Any, run: Run) -> None:
        """Reports solutions and bounds to the run, until there is no more to do or the run is done."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Family(Objective):
    """One problem's parts."""

    solution: type
    methods: tuple[Method, ...]
    """The problem's methods, each with its defaults."""
    explain_infeasible: Callable[[Any], str | None]
    """A quick proof that there is no solution, if one is found."""
    relaxation: Callable[[Any], Any]
    """The `LinearModel` whose LP `rnd.relaxation` states."""
    infeasibility_is_easy: Callable[[Any], bool] = lambda problem: True
    """Whether `explain_infeasible` is sure to find a proof, if the problem is infeasible."""

    @property
    def method_table(self) -> Mapping[str, Method]:
        return {method.name: method for method in self.methods}


def family_of(problem: Problem) -> Family:
    """The parts of a problem's kind. Only that problem's package is imported."""
    if not isinstance(problem, Problem):
        remedy = (
            "give the problem first, and then its result" if hasattr(problem, "status") else "rnd.read opens a file"
        )
        raise InputError(f"problem: expected a problem such as rnd.Design, got {shown(problem)}; {remedy}")
    family: Family = import_module(f"rnd.{PACKAGES[problem.kind]}.family").FAMILY
    return family
