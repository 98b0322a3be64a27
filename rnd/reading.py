"""The account of a reading: what was used and for what, and what was passed over."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from rnd.errors import InputError, RndWarning

_MOST_IN_SUMMARY = 8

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
    units
        What the problem's `amount` and `money` are in, if its headers said so.
    left_out
        The positions of the rows of edges that were out of service.
    lengths, length_unit
        The edges', if a price goes by them or they are from a map.
    crs
        The projection of the nodes' coordinates, if it is known.
    doubts
        The warnings that the reading gave. A result repeats them, as `details["doubts"]`.
    """

    nodes: int
    edges: int
    scenarios: int | None
    used: tuple[Entry, ...] = ()
    passed_over: tuple[Entry, ...] = ()
    own_columns: Mapping[str, Sequence[Any]] = field(default_factory=dict, repr=False)
    units: Mapping[str, str] = field(default_factory=dict)
    left_out: tuple[int, ...] = ()
    lengths: Any = field(default=None, repr=False, compare=False)
    length_unit: str | None = None
    crs: str | None = None
    _drawing: Any = field(default=None, repr=False, compare=False)
    doubts: tuple[str, ...] = ()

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
        return ", ".join(f"{n:,} {word}{'s' * (n != 1)}" for word, n in counts.items() if n is not None) + "".join(
            f", {what} in {unit}" for what, unit in self.units.items()
        )


def _listed(parts: list[str]) -> str:
    more = len(parts) - _MOST_IN_SUMMARY
    return "; ".join(parts[:_MOST_IN_SUMMARY]) + f"; and {more} more (see `rnd info`)" * (more > 0)


class Notes:
    def __init__(self, is_strict: bool, is_quiet: bool = False) -> None:
        self.is_strict, self.is_quiet = is_strict, is_quiet
        self.doubts: dict[str, None] = {}
        self.units: dict[str, str] = {}
        self.left_out: tuple[int, ...] = ()
        self.ground: dict[str, Any] = {}
        """The last fields of a Reading."""
        self.used: dict[Entry, None] = {}
        self.passed_over: dict[Entry, None] = {}
        self.own_columns: dict[str, Sequence[Any]] = {}

    def attach_to(self, problem: Read) -> Read:
        network, names = vars(problem)["network"], getattr(problem, "scenario_names", None)
        counts = network.node_count, network.edge_count, None if names is None else len(names)
        vars(problem)["reading"] = Reading(
            *counts,
            tuple(self.used),
            tuple(self.passed_over),
            self.own_columns,
            self.units,
            self.left_out,
            **self.ground,
            doubts=tuple(self.doubts),
        )
        return problem


_notes: ContextVar[Notes | None] = ContextVar("notes", default=None)


@contextmanager
def taking_notes(*, strict: bool = False, quiet: bool = False, after: Notes | None = None) -> Iterator[Notes]:
    """Collects what a reading notes, perhaps `after` earlier notes. A `quiet` one gives no warnings."""
    token = _notes.set(notes := copy.copy(after) if after else Notes(strict, quiet))
    notes.doubts = dict(notes.doubts)
    try:
        yield notes
    finally:
        _notes.reset(token)


def is_strict() -> bool:
    return (notes := _notes.get()) is not None and notes.is_strict


def doubt(message: str) -> None:
    """For whatever might not be as the user meant: a warning or, if the reading is strict, an error."""
    if is_strict():
        raise InputError(
            f"{message}\n(With --strict, every doubt is an error. A recipe settles most: see --save-recipe.)"
        )
    if (notes := _notes.get()) is not None:
        notes.doubts[message] = None
    if notes is None or not notes.is_quiet:
        warnings.warn(message, RndWarning, stacklevel=3)


def note_use(part: str, purpose: str, where: object = "") -> None:
    if (notes := _notes.get()) is not None:
        notes.used[Entry(str(where).removesuffix(", "), part, purpose)] = None


def pass_over(part: str, why: str, where: object = "", *, warn: bool = False) -> None:
    """With `warn`, for whatever might have changed the answer."""
    entry = Entry(str(where).removesuffix(", "), part, why)
    if (notes := _notes.get()) is not None:
        notes.passed_over[entry] = None
    if warn:
        doubt(passed_over_text(part, why, where))


def passed_over_text(part: str, why: str, where: object = "") -> str:
    place = str(where).removesuffix(", ")
    return f"{place}: " * bool(place) + f"{part} is passed over: {why}"


def keep_columns(columns: Mapping[str, Sequence[Any]], left_out: Sequence[int]) -> None:
    if (notes := _notes.get()) is not None:
        notes.own_columns |= columns
        notes.left_out = tuple(left_out)


def note_units(units: Mapping[str, str]) -> None:
    if (notes := _notes.get()) is not None:
        notes.units |= units


def note_ground(**fields: Any) -> None:
    if (notes := _notes.get()) is not None:
        notes.ground |= fields
