"""A table from the rows of a CSV file or a sheet, given which of them are its header."""

from __future__ import annotations

import csv
import io
import itertools
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rnd.base.arguments import MOST_CELLS
from rnd.errors import InputError, shown
from rnd.io.tables.table import Table, cell_text, is_filled
from rnd.io.tables.xlsx import continuation

Rows = Iterable[tuple[int, Sequence[Any]]]  # with their numbers


def csv_rows(text: str, delimiter: str, *, strict: bool = True) -> Rows:
    text = re.sub(r"\A\s*```\w*\n|\n```\s*\Z", "\n", text) if text[:100].lstrip().startswith("```") else text
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, row
    except csv.Error as error:
        if strict:
            raise InputError(f"line {reader.line_num}: {error}; is a quotation mark not closed?") from None


def table_in_rows(rows: Rows, header_rows: Sequence[int], row_word: str, usual_decimal: str) -> Table:
    """A column with no header and no cells is left out."""
    rows = iter(rows)
    titles, stack = _above_the_cells(rows, header_rows, row_word)
    stacked = _stacked(stack)
    headers = [" ".join(parts) for parts in stacked]
    numbers, columns, overlong = _cells(rows, len(headers), row_word)
    kept: list[int] = []
    for position, (header, cells) in enumerate(zip(headers, columns, strict=True)):
        if earlier := [i for i in kept[-1:] if header.startswith(continuation(headers[i], 0)[:-2])]:
            columns[earlier[0]] = [a + b if b else a for a, b in zip(columns[earlier[0]], cells, strict=True)]
        elif header or any(map(is_filled, cells)):
            kept.append(position)
    headers[0] = "" if headers[0] == "Unnamed: 0" else headers[0]  # as pandas reads and writes its index
    return Table(
        [headers[i] for i in kept],
        [columns[i] for i in kept],
        lambda row: f"{row_word} {numbers[row]}",
        is_text=True,
        usual_decimal=usual_decimal,
        header_place=f"{row_word} {header_rows[0]}",
        stacked=[stacked[i] for i in kept] if len(stack) > 1 else None,
        titles=titles,
        overlong=overlong,
    )


def _above_the_cells(
    rows: Iterator[tuple[int, Sequence[Any]]], header_rows: Sequence[int], row_word: str
) -> tuple[list[tuple[str, str]], list[list[str]]]:
    titles, stack = [], []
    for number, row in rows:
        texts = list(map(cell_text, row))
        if number in header_rows and any(texts):
            stack.append(texts)
        elif any(texts):
            titles.append((f"{row_word} {number}", " ".join(filter(None, texts))))
        if number >= max(header_rows):
            break
    if len(stack) < len(header_rows):
        raise InputError(f"{row_word} {' or '.join(map(str, header_rows))} is empty, and should be the header")
    return titles, stack


def _stacked(stack: list[list[str]]) -> list[tuple[str, ...]]:
    """A heading that has a header under it also covers the headers to its right that have nothing above them."""
    width = max(map(len, stack))
    stack = [row + [""] * (width - len(row)) for row in stack]
    for upper, lower in itertools.pairwise(stack):
        for i in range(2, width):
            if not upper[i] and lower[i] and lower[i - 1] and lower[i - 1] != upper[i - 1]:
                upper[i] = upper[i - 1]
    return [tuple(dict.fromkeys(filter(None, parts))) for parts in zip(*stack, strict=True)]


def _cells(rows: Rows, width: int, row_word: str) -> tuple[array[int], list[Sequence[Any]], dict[int, str]]:
    numbers, overlong = array("q"), {}
    cells: list[Any] = []
    for number, row in rows:
        if not (row and is_filled(row[0])) and not any(map(is_filled, row)):
            continue
        if len(row) > width and any(map(is_filled, row[width:])):
            overlong[len(numbers)] = (
                f"there are {len(row)} cells under {width} headers: {shown(list(row))}; "
                "add a header, or put quotation marks around a cell that holds the separator"
            )
        if len(numbers) * width > MOST_CELLS:
            raise InputError(f"{row_word} {number}: the table is too large; the most is {MOST_CELLS:,} cells")
        numbers.append(number)
        cells += row if len(row) == width else [*row, *[None] * width][:width]
    return numbers, [cells[position::width] for position in range(width)], overlong
