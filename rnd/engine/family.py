"""What `solve` and `verify` need to know of each problem. Its package has that in a `family.py` of its own."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar

from rnd.engine.incumbent import Objective
from rnd.errors import InputError, shown
from rnd.problem import Problem

if TYPE_CHECKING:
    from rnd.engine import public_run
    from rnd.engine.run import Run

PACKAGES = {
    "design": "design",
    "decomposition": "decomposition",
    "minmax-flow": "minmax",
    "failure-flow": "failure",
    "consistent-flow": "consistent",
}


class Method:
    """The base of the frozen dataclasses that hold one method's parameters.

    A method of one's own is such a dataclass with a `solve`. Results call it by its `name`, or else by its class.
    """

    name: ClassVar[str]
    _is_own: ClassVar[bool] = False
    _is_published: ClassVar[bool] = True
    """Whether it is a paper's, and so reports `own_objective`."""
    _is_heuristic: ClassVar[bool] = False
    """Whether it builds a solution of its own, even if a better one is known."""

    def solve(self, problem: Any, run: public_run.Run) -> Any:
        """Offers solutions to the run until that is done. A solution that it returns counts as offered."""
        raise NotImplementedError("only a method of one's own has this; give ours to rnd.solve")

    def _parameters(self) -> dict[str, Any]:
        return asdict(self)  # type: ignore[call-overload, no-any-return]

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
    formulation: Callable[[Any, Callable[[], float | None]], Any]
    """The `LinearModel` of the exact MIP, given a way to get some solution's objective. Raises InputError."""
    from_values: Callable[[Any, Mapping[str, Any]], Any]
    """The solution that the MIP's variables stand for."""
    decisions: Callable[[Any], Any]
    """A solution without the parts that follow from the rest."""
    completed: Callable[[Any, Any], Any]
    """A verified solution with those parts."""
    repair: Callable[[Any, Run, Any], dict[str, Any] | None]
    """Offers a solution near a start that no longer fits. Returns what was changed, or None if it found none."""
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
