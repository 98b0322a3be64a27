"""The account of a reading: what was used and for what, and what was passed over."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

from rnd.errors import RndWarning

_MOST_IN_SUMMARY = 8

Arguments = ParamSpec("Arguments")
Read = TypeVar("Read")


class Entry(NamedTuple):
    where: str
    """The file or argument. Empty for the main one."""
    part: str
    """Such as "column 'km'"."""
    note: str
    """What it was used for, or why it was not."""

    def __str__(self) -> str:
        return f"{self.where}, " * bool(self.where) + f"{self.part}: {self.note}"


@dataclass(frozen=True)
class Reading:
    """How a problem was read, as `problem.reading`. Its text is the full account.

    Attributes
    ----------
    used, passed_over
        Sheets, columns, attributes and lines, each with `where`, `part` and `note`.
    own_columns
        The edges' columns that are no field, such as ids. The table of a result keeps them.
    """

    nodes: int
    edges: int
    scenarios: int | None
    used: tuple[Entry, ...] = ()
    passed_over: tuple[Entry, ...] = ()
    own_columns: Mapping[str, Sequence[Any]] = field(default_factory=dict, repr=False)

    def __str__(self) -> str:
        rows = [("used", self.used), ("passed over", self.passed_over)]
        return "\n".join([self._counts(), *(f"{label:<15} {entry}" for label, entries in rows for entry in entries)])

    def summary(self) -> str:
        """In a line, and another if anything was passed over."""
        used = _listed([f"{entry.part} as {entry.note}" for entry in self.used])
        others = _listed([f"{entry.where}, " * bool(entry.where) + entry.part for entry in self.passed_over])
        return self._counts() + f"; {used}" * bool(used) + f"\npassed over {others}" * bool(others)

    def _counts(self) -> str:
        counts = {"node": self.nodes, "edge": self.edges, "scenario": self.scenarios}
        return ", ".join(f"{n:,} {word}{'s' * (n != 1)}" for word, n in counts.items() if n is not None)


def _listed(parts: list[str]) -> str:
    more = len(parts) - _MOST_IN_SUMMARY
    return "; ".join(parts[:_MOST_IN_SUMMARY]) + f"; and {more} more (see `rnd info`)" * (more > 0)


class Notes:
    def __init__(self) -> None:
        self.used: dict[Entry, None] = {}
        self.passed_over: dict[Entry, None] = {}
        self.own_columns: dict[str, Sequence[Any]] = {}

    def attach_to(self, problem: Read) -> Read:
        network, names = vars(problem)["network"], getattr(problem, "scenario_names", None)
        counts = network.node_count, network.edge_count, None if names is None else len(names)
        vars(problem)["reading"] = Reading(*counts, tuple(self.used), tuple(self.passed_over), self.own_columns)
        return problem


_notes: ContextVar[Notes | None] = ContextVar("notes", default=None)


@contextmanager
def taking_notes() -> Iterator[Notes]:
    token = _notes.set(notes := Notes())
    try:
        yield notes
    finally:
        _notes.reset(token)


def accounted(reader: Callable[Arguments, Read]) -> Callable[Arguments, Read]:
    @wraps(reader)
    def read(*arguments: Arguments.args, **options: Arguments.kwargs) -> Read:
        with taking_notes() as notes:
            return notes.attach_to(reader(*arguments, **options))

    return read


def note_use(part: str, purpose: str, where: object = "") -> None:
    if (notes := _notes.get()) is not None:
        notes.used[Entry(str(where).removesuffix(", "), part, purpose)] = None


def pass_over(part: str, why: str, where: object = "", *, warn: bool = False) -> None:
    """With `warn`, for whatever might have changed the answer."""
    entry = Entry(str(where).removesuffix(", "), part, why)
    if (notes := _notes.get()) is not None:
        notes.passed_over[entry] = None
    if warn:
        warnings.warn(
            f"{entry.where}: " * bool(entry.where) + f"{part} is passed over: {why}", RndWarning, stacklevel=2
        )


def keep_columns(columns: Mapping[str, Sequence[Any]]) -> None:
    if (notes := _notes.get()) is not None:
        notes.own_columns |= columns
