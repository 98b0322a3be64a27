"""What the line-based formats share: words, numbers, and errors that name the line."""

from __future__ import annotations

import io
import math
import re
from array import array
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rnd.base.arguments import LARGEST, MOST_EDGES, MOST_NODES
from rnd.base.arrays import Floats
from rnd.errors import InputError, shown

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# A comma before exactly three digits could be a thousands separator.
_DECIMAL_COMMA = re.compile(r"[+-]?(0,\d+|\d+,(\d{1,2}|\d{4,}))", re.ASCII)


class Line(NamedTuple):
    number: int
    words: list[str]

    @property
    def keyword(self) -> str:
        return self.words[0].lower()

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.number}: {cause}")

    def expect(self, layout: str) -> None:
        """Checks the number of words against a layout such as "E u v cost"."""
        if len(self.words) != layout.count(" ") + 1:
            raise self.error(f"expected `{layout}`, got {shown(' '.join(self.words))}")

    def real(self, position: int, what: str, *, signed: bool = False) -> float:
        word = self.words[position]
        value = parse_number(word)
        if value is None:
            raise self.error(f"the {what} {shown(word)} is not a number")
        if abs(value) > LARGEST:
            raise self.error(f"the {what} {shown(word)} is too large; the most is 1e15")
        if value < 0 and not signed:
            raise self.error(f"the {what} {word} is negative")
        return value

    def whole(self, position: int, what: str, *, signed: bool = False) -> int:
        value = self.real(position, what, signed=signed)
        if value != math.floor(value):
            raise self.error(f"the {what} {self.words[position]} is not a whole number")
        return int(value)

    def count_of(self, what: str, position: int) -> int:
        """A header's number of nodes or edges, refused before anything of that size is made."""
        count, most = self.whole(position, f"number of {what}"), MOST_NODES if what == "nodes" else MOST_EDGES
        if count > most:
            raise self.error(f"{count:,} {what} are too many; the most is {most:,}")
        return count

    def node(self, position: int, count: int) -> int:
        node = self.whole(position, "node")
        if not 1 <= node <= count:
            raise self.error(f"unknown node {node}; the nodes are 1 to {count}")
        return node


class Records:
    """Many lines of one layout, read a column at a time. Only a column with something odd in it goes line by line."""

    def __init__(self, layout: str) -> None:
        self._layout, self._width = layout, layout.count(" ") + 1
        self._words: list[str] = []
        self._numbers = array("q")

    def __len__(self) -> int:
        return len(self._numbers)

    def add(self, line: Line) -> None:
        if len(line.words) != self._width:
            line.expect(self._layout)
        self._words += line.words
        self._numbers.append(line.number)

    def line(self, row: int) -> Line:
        return Line(self._numbers[row], self._words[row * self._width : (row + 1) * self._width])

    def words(self, position: int) -> list[str]:
        return self._words[position :: self._width]

    def numbers(
        self, position: int, what: str, *, whole: bool = False, signed: bool = False, unlimited: str | None = None
    ) -> Floats:
        """`unlimited` is the word for infinity, if there is one."""
        words = self.words(position)
        try:
            values = np.array([math.nan if "_" in word else float(word) for word in words])
        except ValueError:
            values = np.full(len(words), math.nan)
        for row in np.flatnonzero(
            ~(np.abs(values) <= LARGEST) | (values < 0) & (not signed) | (values != np.rint(values)) & whole
        ):
            read = self.line(int(row)).whole if whole else self.line(int(row)).real
            values[row] = math.inf if words[row].lower() == unlimited else read(position, what, signed=signed)
        return values

    def edges(self, position: int, count: int) -> Iterator[tuple[int, int]]:
        """From two columns of node numbers."""
        ends = np.array(
            [self.numbers(column, "node", whole=True) for column in (position, position + 1)], dtype=np.int64
        )
        for row, end in np.argwhere((ends.T < 1) | (count < ends.T))[:1]:
            self.line(row).node(position + end, count)
        return zip(*ends.tolist(), strict=True)


def parse_number(word: str) -> float | None:
    if word.isascii() and word.isdigit():
        return float(word)
    word = word.replace("\u2212", "-")
    if _DECIMAL_COMMA.fullmatch(word):
        word = word.replace(",", ".")
    return float(word) if _NUMBER.fullmatch(word) else None


def lines_of(text: str) -> Iterator[Line]:
    """The lines that are not blank."""
    for number, line in enumerate(io.StringIO(text), start=1):
        if words := line.split():
            yield Line(number, words)


def node_id(word: str) -> str | int:
    """A number where that loses nothing: `007` and `1e3` stay text."""
    return (
        int(word) if word.isascii() and word.isdigit() and len(word) < 16 and (word[0] != "0" or word == "0") else word
    )
