"""A table of users' cells, from a file, a DataFrame or a graph's attributes, and how its cells are read."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from rnd.errors import InputError, shown
from rnd.io.lines import node_id
from rnd.io.tables.typed_numbers import CURRENCY, DASHES, NO_LIMIT, bare_number, readings, split_unit, without_noise
from rnd.reading import doubt

NOT_GIVEN = ("none", "null", "na", "n/a", "nan")
TRUTHS = dict.fromkeys(("true", "yes", "y", "t", "x", "1", "1.0", "1,0", "wahr", "ja", "vrai", "oui"), True)
TRUTHS |= dict.fromkeys(("false", "no", "n", "f", "0", "0.0", "0,0", "falsch", "nein", "faux", "non"), False)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_PLAIN_NAMES = re.compile(r"(?:[A-Za-z][ -~]*+\n)*+")
_PLAIN_IDS = re.compile(r"(?:(?:[1-9][0-9]{0,14}|0)\n)*+")
_WHOLE_WITH_POINT = re.compile(r"^(0|[1-9]\d*)[.,]0{1,2}$")
# Three digits after the point could be thousands, and many could be noise.
_PLAIN = re.compile(r"-?\d+(\.(\d\d?|\d{4,6}))?", re.ASCII)
_POINTED = re.compile(r"-?\d+(\.\d{1,6})?", re.ASCII)

Convert = Callable[[str], float | None]
"""The factor for a unit that stands in a cell, or None if that is no unit."""


def normalised(header: object) -> str:
    return re.sub(r"[\s\-]+", "_", str(header).strip().lower())


def is_filled(cell: Any) -> bool:
    return cell is not None and not (isinstance(cell, str) and (not cell or cell.isspace()))


def cell_text(cell: Any) -> str:
    return "" if cell is None else str(int(cell) if isinstance(cell, float) and cell % 1 == 0 else cell).strip()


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
    """With none, each number may have either mark, and one that could have both must have the usual one."""
    usual_decimal: str = "."
    origin: str = ""
    """The file or argument that the table came from, as the start of a message. Empty for the main file."""
    header_place: str = "the header"
    column_word: str = "column"
    is_ours: bool = False
    """Whether we wrote its headers."""
    is_frame: bool = False
    """Whether it is a user's frame, in which an empty cell is seldom meant."""
    stacked: list[tuple[str, ...]] | None = None
    """The parts of each header, if they take several rows."""
    titles: Sequence[tuple[str, str]] = ()
    """The place and the text of each row above the header."""
    index_count: int = 0
    """How many of the first columns are a DataFrame's index."""
    overlong: Mapping[int, str] = field(default_factory=dict)
    """What is wrong with each row that has more cells than there are headers."""
    graph_is_directed: bool | None = None

    @classmethod
    def of(cls, columns: dict[str, Any], **options: Any) -> Table:
        return cls(list(columns), list(columns.values()), **options)

    @property
    def length(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    @cached_property
    def keys(self) -> list[str]:
        """What a recipe calls each column: its header, with a count if that is repeated, or else its position."""
        seen: Counter[str] = Counter()
        keys = []
        for position, header in enumerate(self.headers, start=1):
            seen[header] += 1
            keys.append(header + f" #{seen[header]}" * (seen[header] > 1) if header else f"#{position}")
        return keys

    def find(self, name: str) -> int | None:
        """The position of the first column with this header, as it is or else in any case."""
        for names, wanted in ((self.keys, name), (list(map(normalised, self.keys)), normalised(name))):
            if wanted in names:
                return names.index(wanted)
        return None

    def own_place(self, row: int) -> str:
        """Without the origin."""
        return self.place(row).removeprefix(self.origin)

    @property
    def whole_header_place(self) -> str:
        return self.origin + self.header_place.removeprefix(self.origin)

    def only(self, rows: Sequence[int]) -> Table:
        overlong = {new: self.overlong[row] for new, row in enumerate(rows) if row in self.overlong}
        columns: list[Sequence[Any]] = [[cells[row] for row in rows] for cells in self.columns]
        return replace(self, columns=columns, place=lambda row: self.place(rows[row]), overlong=overlong)

    def first_text(self, row: int) -> str:
        return next((cell_text(cells[row]) for cells in self.columns if is_filled(cells[row])), "")

    def blank_rows(self, column: int) -> list[int]:
        cells = self.columns[column]
        return [row for row, cell in enumerate(cells) if not is_filled(cell)] if "" in cells or None in cells else []

    def nodes(self, column: int) -> list[Any]:
        nodes = list(self.columns[column])
        if (plain := self._plain_nodes(nodes)) is not None:
            return plain
        for row, cell in enumerate(nodes):
            if not (type(cell) is str and cell[:1].isalpha() and cell[-1] > " " and cell.isascii()):
                nodes[row] = node = self.node(cell)
                if node is None:
                    raise self.error(row, column, "the cell is empty, and must name a node")
                if type(cell) is float and abs(cell) > 1e15:
                    cause = f"the id {cell:.0f} is stored as a number, which keeps only 15 digits; store ids as text"
                    doubt(f"{self.origin}column {self.keys[column]!r}: {cause}")
        return nodes

    def distinct_nodes(self, columns: Sequence[int]) -> Iterator[Any]:
        """Empty cells are skipped."""
        cells: list[Any] = [*itertools.chain.from_iterable(self.columns[i] for i in columns)]
        cells = list(dict.fromkeys(cells if self.is_text else map(self.node, cells)))
        yield from self._plain_nodes(cells) or (node for cell in cells if (node := self.node(cell)) is not None)

    def _plain_nodes(self, cells: list[Any]) -> list[Any] | None:
        """A whole column at once, if it has only plain names or only plain ids."""
        if set(map(type, cells)) == {str} and (text := "\n".join(cells) + "\n").count("\n") == len(cells):
            if _PLAIN_NAMES.fullmatch(text) and " \n" not in text:
                return cells
            if self.is_text and _PLAIN_IDS.fullmatch(text):
                return list(map(int, cells))
        return None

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
        is_integral = isinstance(cell, Real) and not isinstance(cell, bool) and cell % 1 == 0
        return int(cell) if is_integral else str(cell)

    def labels(self, columns: Sequence[int]) -> list[str | None]:
        """Each row's text in these columns."""
        parts = [[from_text(cell_text(cell)) for cell in self.columns[i]] for i in columns]
        return (
            [" ".join(words).strip() or None for words in zip(*parts, strict=True)] if parts else [None] * self.length
        )

    def numbers(self, column: int, *, unlimited: bool = False, convert: Convert | None = None) -> list[Any]:
        """None where a cell is empty, or a dash or, if `unlimited`, holds a word for no limit."""
        is_plain = str.isdecimal if self.decimal == "," else (_POINTED if self.decimal else _PLAIN).fullmatch
        cells = list(self.columns[column])
        if set(map(type, cells)) == {str} and all(map(is_plain, cells)):
            return list(map(float, cells))
        for row, cell in enumerate(cells):
            if isinstance(cell, str):
                cells[row] = float(cell) if is_plain(cell) else self._number(row, column, unlimited, convert)
            elif isinstance(cell, float):
                cells[row] = without_noise(cell)
            elif isinstance(cell, np.floating):  # a float32, which stands for the decimal that it prints as
                cells[row] = float(str(cell))
        return cells

    def currencies(self, column: int) -> list[str]:
        text = " ".join([cell for cell in self.columns[column] if isinstance(cell, str)])
        return [] if re.fullmatch("[0-9., ]*", text) else sorted(set(CURRENCY.findall(text)))

    def flags(self, column: int, words: Mapping[str, bool] | None = None) -> list[Any]:
        """None where a cell is empty. One that is no flag stays as it is."""
        truths = TRUTHS | {word.casefold(): truth for word, truth in (words or {}).items()} | {"": None}
        return [
            truths.get(cell.strip().casefold(), cell) if isinstance(cell, str) else cell
            for cell in self.columns[column]
        ]

    def _number(self, row: int, column: int, unlimited: bool, convert: Convert | None) -> float | None:
        written, factor = self.columns[column][row].strip(), 1.0
        if not written or written in DASHES or (unlimited and written.lower() in (*NO_LIMIT, *NOT_GIVEN)):
            return None
        cell, marks = bare_number(written), self.decimal or ".,"
        if not (values := readings(cell, marks)) and convert and (split := split_unit(written)):
            cell, factor = split[0], convert(split[1]) or 0
            values = readings(cell, marks) if factor else {}
        if not values:
            remedy = "; give the unit in the header" * bool(split_unit(written))
            raise self.error(row, column, f"{shown(written)} is not a number{remedy}")
        if len(set(values.values())) > 1:
            if self.usual_decimal not in cell:
                both = f"{values['.']:g} or {values[',']:g}"
                raise self.error(row, column, f"{cell!r} could be {both}; give the decimal mark (--decimal)")
            values = {self.usual_decimal: values[self.usual_decimal]}
        value = next(iter(values.values()))
        return without_noise(value if factor == 1 else float(f"{value * factor:.15g}"))

    def cell_place(self, column: int) -> Callable[[int], str]:
        return lambda row: f"{self.place(row)}, {self.column_word} {self.keys[column]!r}"

    def named(self, origin: object) -> Table:
        """The same table, whose messages say where it came from."""
        return replace(self, place=lambda row: f"{origin}, {self.place(row)}", origin=f"{origin}, ")

    def error(self, row: int, column: int, cause: str) -> InputError:
        return InputError(f"{self.cell_place(column)(row)}: {cause}")
