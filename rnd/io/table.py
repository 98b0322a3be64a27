"""A table of users' cells, from a file, a DataFrame or a graph's attributes, and how its cells are read."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any

from rnd.errors import InputError, shown
from rnd.io.lines import node_id

ALIASES = {
    "source": ("source", "from", "tail", "origin", "src", "start", "u", "from_node", "source_node", "node1"),
    "target": ("target", "to", "head", "destination", "dst", "end", "v", "to_node", "target_node", "node2"),
    "fixed_cost": ("fixed_cost", "fixedcost"),  # GML has no underscores
    "node": ("node", "id", "node_id", "nodes", "vertex", "name"),
}
_UNLIMITED = ("", "inf", "+inf", "infinity", "∞", "unlimited", "none", "null", "na", "n/a", "nan", "-")
_TRUTHS = dict.fromkeys(("true", "yes", "y", "t", "x", "1", "1.0", "1,0", "wahr", "ja", "vrai", "oui"), True)
_TRUTHS |= dict.fromkeys(("false", "no", "n", "f", "", "0", "0.0", "0,0", "falsch", "nein", "faux", "non"), False)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_WHOLE_WITH_POINT = re.compile(r"^(0|[1-9]\d*)[.,]0{1,2}$")
_PLAIN = re.compile(r"-?\d+(\.(\d\d?|\d{4,}))?", re.ASCII)  # three digits after the point could be thousands
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{group} '\u00a0\u202f]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


def normalised(header: object) -> str:
    return re.sub(r"[\s\-]+", "_", str(header).strip().lower())


def as_text(cell: Any) -> Any:
    """Keeps a spreadsheet from running a label as a formula."""
    return "'" + cell if isinstance(cell, str) and cell.lstrip("' ").startswith(_FORMULA_STARTS) else cell


def from_text(cell: str) -> str:
    """Undoes `as_text`."""
    return cell[1:] if cell[:1] == "'" and cell.lstrip("' ").startswith(_FORMULA_STARTS) else cell


@dataclass
class Table:
    """An empty cell is None or blank. `place` names a row in a message."""

    headers: list[str]
    columns: list[Sequence[Any]]
    place: Callable[[int], str] = field(default=lambda row: f"row {row}")
    is_text: bool = False
    """Whether cells come from a text file, where `3` and `3.0` are both the node 3."""
    decimal: str | None = None
    usual_decimal: str = "."
    origin: str = ""
    """The file or argument that the table came from, as the start of a message. Empty for the main file."""
    header_place: str = "the header"

    @classmethod
    def of(cls, columns: dict[str, Any], **options: Any) -> Table:
        return cls(list(columns), list(columns.values()), **options)

    @property
    def length(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def find(self, name: str) -> int | None:
        """The position of the column with this header, or with another word for it."""
        keys = [normalised(header) for header in self.headers]
        for alias in ALIASES.get(name, (normalised(name),)):
            if keys.count(alias) > 1:
                raise InputError(f"there are {keys.count(alias)} columns named {alias!r}")
            if alias in keys:
                return keys.index(alias)
        return None

    def nodes(self, column: int) -> list[Any]:
        nodes = list(self.columns[column])
        # A plain name stands for itself.
        for row, cell in enumerate(nodes):
            if not (type(cell) is str and cell[:1].isalpha() and cell[-1] > " " and cell.isascii()):
                nodes[row] = node = self.node(cell)
                if node is None:
                    raise self._error(row, column, "the cell is empty, and must name a node")
        return nodes

    def numbers(self, column: int, *, unlimited: bool = False) -> list[Any]:
        """None where a cell is empty or, if `unlimited`, holds a word for no limit."""
        is_plain = str.isdecimal if self.decimal == "," else _PLAIN.fullmatch
        return [
            (float(cell) if is_plain(cell) else self._number(row, column, unlimited)) if isinstance(cell, str) else cell
            for row, cell in enumerate(self.columns[column])
        ]

    def is_words(self, column: int) -> bool:
        """Whether a column holds remarks: there is text, and none of it begins as a number would."""
        cells = (cell.strip() if isinstance(cell, str) else cell for cell in self.columns[column])
        filled = [cell for cell in cells if cell not in (None, "")]
        return bool(filled) and all(isinstance(cell, str) and cell[0].isalpha() for cell in filled)

    def flags(self, column: int) -> list[Any]:
        cells = self.columns[column]
        return [_TRUTHS.get(cell.strip().lower(), cell) if isinstance(cell, str) else cell for cell in cells]

    def node(self, cell: Any) -> Any:
        if type(cell) is int:
            return cell
        if self.is_text and type(cell) is str and cell.isdecimal():
            return node_id(cell)
        if cell is None or (isinstance(cell, str) and not cell.strip()):
            return None
        if isinstance(cell, str) and self.is_text:
            cell = from_text(cell.strip())
            return node_id(_WHOLE_WITH_POINT.sub(r"\1", cell) if cell.endswith("0") else cell)
        is_whole = isinstance(cell, Real) and not isinstance(cell, bool) and cell % 1 == 0
        return int(cell) if is_whole else str(cell)

    def _number(self, row: int, column: int, unlimited: bool) -> float | None:
        cell = self.columns[column][row].strip().replace("\u2212", "-")
        if not cell or (unlimited and cell.lower() in _UNLIMITED):
            return None
        readings = {mark: _read(cell, mark) for mark in self.decimal or ".," if _PATTERNS[mark].fullmatch(cell)}
        if not readings:
            raise self._error(row, column, f"{shown(cell)} is not a number")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        mark = self._evident_decimal or (self.usual_decimal if self.usual_decimal in cell else None)
        if mark is None:
            raise self._error(
                row,
                column,
                f"{cell!r} could be {readings['.']:g} or {readings[',']:g}; give the decimal mark (--decimal)",
            )
        return readings[mark]

    @cached_property
    def _evident_decimal(self) -> str | None:
        """The decimal mark, if some numbers can only be read with it and none only with the other."""
        marks = set()
        labels = [self.find(name) for name in ("source", "target", "node")]
        for cells in (cells for position, cells in enumerate(self.columns) if position not in labels):
            for cell in (cell.strip() for cell in cells if isinstance(cell, str) and not cell.isdecimal()):
                if len(fitting := [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]) == 1:
                    marks.add(fitting[0])
        return marks.pop() if len(marks) == 1 else None

    def cell_place(self, column: int) -> Callable[[int], str]:
        return lambda row: f"{self.place(row)}, column {self.headers[column]!r}"

    def named(self, origin: object) -> Table:
        """The same table, whose messages say where it came from."""
        return replace(self, place=lambda row: f"{origin}, {self.place(row)}", origin=f"{origin}, ")

    def _error(self, row: int, column: int, cause: str) -> InputError:
        return InputError(f"{self.cell_place(column)(row)}: {cause}")


def _read(cell: str, mark: str) -> float:
    return float(re.sub(rf"[^\d{mark}eE+-]", "", cell).replace(mark, "."))
