"""A table of users' cells, from a file, a DataFrame or a graph's attributes, and how its cells are read."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any

from rnd.errors import InputError, RndWarning, shown
from rnd.io.lines import node_id
from rnd.io.tables.typed_numbers import CURRENCY, PATTERNS, bare_number, is_number, readings, without_noise

ALIASES = {
    "source": (
        "source",
        "from",
        "tail",
        "origin",
        "src",
        "start",
        "u",
        "from_node",
        "source_node",
        "node1",
        "from_bus",
        "bus0",
    ),
    "target": (
        "target",
        "to",
        "head",
        "destination",
        "dst",
        "end",
        "v",
        "to_node",
        "target_node",
        "node2",
        "to_bus",
        "bus1",
    ),
    "fixed_cost": ("fixed_cost", "fixedcost"),  # GML has no underscores
    "node": ("node", "id", "node_id", "nodes", "vertex", "name"),
}
_UNLIMITED = ("", "inf", "+inf", "infinity", "∞", "unlimited", "none", "null", "na", "n/a", "nan", "-")
_TRUTHS = dict.fromkeys(("true", "yes", "y", "t", "x", "1", "1.0", "1,0", "wahr", "ja", "vrai", "oui"), True)
_TRUTHS |= dict.fromkeys(("false", "no", "n", "f", "", "0", "0.0", "0,0", "falsch", "nein", "faux", "non"), False)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_WHOLE_WITH_POINT = re.compile(r"^(0|[1-9]\d*)[.,]0{1,2}$")
# Three digits after the point could be thousands, and many could be noise.
_PLAIN = re.compile(r"-?\d+(\.(\d\d?|\d{4,6}))?", re.ASCII)
_POINTED = re.compile(r"-?\d+(\.\d{1,6})?", re.ASCII)
_OTHER_MARKS = re.compile(r",\d|\.\d{3}\.")
_UNIT = re.compile(r"_*(\(.*\)|\[.*\])$")

TOTALS = ("total", "totals", "grand_total", "sum", "summe", "gesamt", "somme")
TAKEN = ("demand", "load")
"""Headers under which a positive amount is what a node takes."""


def normalised(header: object) -> str:
    return re.sub(r"[\s\-]+", "_", str(header).strip().lower())


def bare(header: object) -> str:
    """Normalised, and without a unit in brackets."""
    return _UNIT.sub("", key := normalised(header)) or key


def is_filled(cell: Any) -> bool:
    return cell is not None and not (isinstance(cell, str) and (not cell or cell.isspace()))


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
    own_headers: list[str] | None = None
    """The user's, where `headers` has ours."""
    column_word: str = "column"
    is_ours: bool = False
    """Whether we made it, so that nothing in it needs a guess or a warning."""
    is_reshaped: bool = False
    """Whether it was made from another table, which has been accounted for."""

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
                raise InputError(
                    f"{self.origin}there are {keys.count(alias)} columns named {alias!r}; rename all but one"
                )
            if alias in keys:
                return keys.index(alias)
        return None

    def own_header(self, column: int) -> str:
        return (self.own_headers or self.headers)[column]

    def own_place(self, row: int) -> str:
        """Without the origin."""
        return self.place(row).removeprefix(self.origin)

    def nodes(self, column: int) -> list[Any]:
        nodes = list(self.columns[column])
        # A plain name stands for itself.
        for row, cell in enumerate(nodes):
            if not (type(cell) is str and cell[:1].isalpha() and cell[-1] > " " and cell.isascii()):
                nodes[row] = node = self.node(cell)
                if node is None:
                    raise self._error(row, column, "the cell is empty, and must name a node")
                if type(cell) is float and abs(cell) > 1e15:
                    cause = f"the id {cell:.0f} is stored as a number, which keeps only 15 digits; store ids as text"
                    warnings.warn(f"{self.origin}column {self.own_header(column)!r}: {cause}", RndWarning, stacklevel=2)
        return nodes

    def numbers(self, column: int, *, unlimited: bool = False) -> list[Any]:
        """None where a cell is empty or, if `unlimited`, holds a word for no limit."""
        is_plain = str.isdecimal if self.decimal == "," else (_POINTED if self._has_points else _PLAIN).fullmatch
        cells, odd = list(self.columns[column]), []
        for row, cell in enumerate(cells):
            if isinstance(cell, str):
                if is_plain(cell):
                    cells[row] = float(cell)
                else:
                    cells[row] = self._number(row, column, unlimited)
                    odd.append(cell)
            elif isinstance(cell, float):
                cells[row] = without_noise(cell)
        if len(signs := set(CURRENCY.findall(" ".join(odd)))) > 1:
            message = f"{self.origin}column {self.own_header(column)!r} mixes {' and '.join(sorted(signs))}"
            warnings.warn(f"{message}, which are read as one currency", RndWarning, stacklevel=2)
        return cells

    def is_words(self, column: int) -> bool:
        """Whether a column holds remarks: there is text, and none of it begins as a number would."""
        cells = (cell.strip() if isinstance(cell, str) else cell for cell in self.columns[column])
        filled = [cell for cell in cells if cell not in (None, "")]
        return bool(filled) and all(
            isinstance(cell, str) and cell[0].isalpha() and not is_number(cell) for cell in filled
        )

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
        written = self.columns[column][row].strip()
        if not written or (unlimited and written.lower() in _UNLIMITED):
            return None
        cell = bare_number(written)
        values = {mark: without_noise(value) for mark, value in readings(cell, self.decimal or ".,").items()}
        if not values:
            remedy = "; leave units out of the cells" * bool(re.fullmatch(r"[\d.,]+\s*[^\d\s].*", cell))
            raise self._error(row, column, f"{shown(written)} is not a number{remedy}")
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        mark = self._evident_decimal or (self.usual_decimal if self.usual_decimal in cell else None)
        if mark is None:
            raise self._error(
                row,
                column,
                f"{cell!r} could be {values['.']:g} or {values[',']:g}; give the decimal mark (--decimal)",
            )
        return values[mark]

    @cached_property
    def _has_points(self) -> bool:
        """Whether a point is surely the decimal mark, which spares the search for evidence."""
        texts = ("\n".join(cell for cell in cells if isinstance(cell, str)) for cells in self.columns)
        return self.decimal == "." or (self.usual_decimal == "." and not any(map(_OTHER_MARKS.search, texts)))

    @cached_property
    def _evident_decimal(self) -> str | None:
        """The decimal mark, if some numbers can only be read with it and none only with the other."""
        marks = set()
        labels = {alias for name in ("source", "target", "node") for alias in ALIASES[name]}
        for header, cells in zip(self.headers, self.columns, strict=True):
            unlike = (
                () if normalised(header) in labels else {c for c in cells if isinstance(c, str) and not c.isdecimal()}
            )
            for cell in map(bare_number, unlike):
                if len(fitting := [mark for mark, pattern in PATTERNS.items() if pattern.fullmatch(cell)]) == 1:
                    marks.add(fitting[0])
        return marks.pop() if len(marks) == 1 else None

    def cell_place(self, column: int) -> Callable[[int], str]:
        return lambda row: f"{self.place(row)}, {self.column_word} {self.own_header(column)!r}"

    def named(self, origin: object) -> Table:
        """The same table, whose messages say where it came from."""
        return replace(self, place=lambda row: f"{origin}, {self.place(row)}", origin=f"{origin}, ")

    def _error(self, row: int, column: int, cause: str) -> InputError:
        return InputError(f"{self.cell_place(column)(row)}: {cause}")
