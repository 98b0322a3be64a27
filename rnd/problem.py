"""What the five problems have in common."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from rnd.base.arrays import Record
from rnd.errors import RndWarning

if TYPE_CHECKING:
    from rnd.network import Network
    from rnd.reading import Reading


Solution = TypeVar("Solution")


class Problem(Record, Generic[Solution]):
    """The base of the problem classes. `kind` is the problem's name in files, and `Solution` its solutions' type."""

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

    def _cautions(self) -> list[str]:
        """About fields that do nothing. They are given when it is read or, if it was not, when it is used."""
        return []

    def _warn_of_idle_fields(self) -> None:
        for message in self._cautions() if self.reading is None else ():
            warnings.warn(message, RndWarning, stacklevel=3)

    def _details(self) -> dict[str, Any]:
        """What every result reports of it."""
        noted = {"units": dict(self.reading.units), "doubts": list(self.reading.doubts)} if self.reading else {}
        return {key: value for key, value in noted.items() if value}

    def describe(self) -> dict[str, Any]:
        """The problem's size and settings, as `rnd info` prints them."""
        named = {"name": self.name} if self.name else {}
        return {"problem": self.kind, **named, "nodes": self.network.node_count, "edges": self.network.edge_count}
