"""What the five problems have in common, and what `solve` and `verify` need to know of each."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

from rnd.arrays import Record

if TYPE_CHECKING:
    from rnd.mip.model import LinearModel
    from rnd.network import Network
    from rnd.reading import Reading
    from rnd.run import Run


class Problem(Record):
    """The base of the problem classes. `kind` is the problem's name in files."""

    kind: ClassVar[str]
    network: Network
    name: str | None
    reading: Reading | None = None
    """The account of how it was read, if it was. A copy or a pickle does not have it."""

    def __repr__(self) -> str:
        facts = ", ".join(f"{key}={value!r}" for key, value in self.describe().items() if key != "problem")
        return f"{type(self).__name__}({facts})"

    def _overridden(self, changes: dict[str, Any]) -> Problem:
        return replace(self, **changes)  # type: ignore[type-var]

    def _details(self) -> dict[str, Any]:
        """What every result reports of it."""
        return {}

    def describe(self) -> dict[str, Any]:
        """The problem's size and settings, as `rnd info` prints them."""
        named = {"name": self.name} if self.name else {}
        return {"problem": self.kind, **named, "nodes": self.network.node_count, "edges": self.network.edge_count}


class Method:
    """The base of the frozen dataclasses that hold one method's parameters."""

    name: ClassVar[str]

    def _check_fit(self, problem: Any) -> None:
        """Raises InputError if it cannot take this problem."""

    def _solve(self, problem: Any, run: Run) -> None:
        """Reports solutions and bounds to the run, until there is no more to do or the run is done."""
        raise NotImplementedError


@dataclass(frozen=True)
class Family:
    """One problem's parts."""

    solution: type
    methods: tuple[Method, ...]
    """Each with its defaults."""
    evaluate: Callable[[Any, Any], float]
    """A solution's objective, by code that no method uses. Raises VerificationError."""
    objective_step: Callable[[Any], int | None]
    """The whole number of which every objective is a multiple, if there is one."""
    explain_infeasible: Callable[[Any], str | None]
    """A quick proof that there is no solution, if one is found."""
    relaxation: Callable[[Any], LinearModel]
    maximise: bool = False
    infeasibility_is_easy: Callable[[Any], bool] = lambda problem: True
    """Whether `explain_infeasible` is sure to find a proof, if the problem is infeasible."""

    @property
    def method_table(self) -> Mapping[str, Method]:
        return {method.name: method for method in self.methods}
