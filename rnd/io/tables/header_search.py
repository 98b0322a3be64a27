"""Finds the table among the rows of a CSV file or a sheet: under any title, and without its units and totals."""

from __future__ import annotations

import csv
import io
import itertools
import re
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from rnd.base.arguments import MOST_CELLS
from rnd.errors import InputError, shown
from rnd.io.formats import Source
from rnd.io.tables.table import ALIASES, TOTALS, Table, bare, is_filled, normalised
from rnd.io.tables.typed_numbers import is_number
from rnd.io.tables.xlsx import Sheet, continuation
from rnd.reading import pass_over

Rows = Iterable[tuple[int, Sequence[Any]]]  # with their numbers

EDGES = "edges"
_KEYS = {EDGES: ("source", "target"), "modules": ("capacity", "cost"), "paths": ("edges", "weight")}
_HEADER_WITHIN = 50  # rows
_NO_LABEL = re.compile(r"(?i)[-–—]*|units?:?|[(\[].*[)\]]")


class Layout(NamedTuple):
    """What is sought. A table beside the edges may do without its key columns, and then starts at a full row."""

    source: Source
    role: str
    origin: str = ""

    @property
    def keys(self) -> tuple[str, ...]:
        return _KEYS.get(self.role, ("node",))

    def is_key(self, key: str, cell: Any) -> bool:
        own = (self.source.columns or {}).get(key)
        return (bare(cell) if self.role == "modules" else normalised(cell)) in (
            *ALIASES.get(key, ()),
            normalised(own or key),
        )

    def header_with_keys(self, rows: Rows, narrowest: int = 1) -> int | None:
        for position, (_, row) in enumerate(itertools.islice(rows, _HEADER_WITHIN)):
            cells = list(filter(is_filled, row))
            if len(cells) > 1 and all(any(self.is_key(key, cell) for cell in cells) for key in self.keys):
                return position
        return None

    def missing(self) -> InputError:
        names = " and ".join(map(repr, self.keys))
        return InputError(
            f"no header in the first {_HEADER_WITHIN} rows has {names}; add one, or give --column {self.keys[0]}=NAME"
        )


def table_in_text(layout: Layout, text: str) -> Table:
    searches: list[tuple[Callable[[Rows, int], int | None], str]] = [(layout.header_with_keys, ",;\t|")]
    text = re.sub(r"\A\s*```\w*\n|\n```\s*\Z", "\n", text) if text.lstrip().startswith("```") else text
    for header_in, delimiters in searches + [(first_full_row, ";\t|,")] * (layout.role != EDGES):
        for delimiter in delimiters:
            start = header_in(_csv_rows(text[: 1 << 22], delimiter, strict=False), 1 if delimiter == "," else 2)
            if start is not None:
                rows = _csv_rows(text, delimiter, strict=True)
                return _table(layout, rows, start, "line", "," if delimiter == ";" else ".")
    raise layout.missing()


def table_in_sheet(layout: Layout, sheet: Sheet) -> Table:
    start = layout.header_with_keys(sheet.rows)
    start = first_full_row(sheet.rows, 1) if start is None and layout.role != EDGES else start
    if start is None:
        raise InputError(f"sheet {sheet.title!r}: {layout.missing()}")
    return _table(layout, sheet.rows, start, f"sheet {sheet.title!r}, row", ".")


def first_full_row(rows: Rows, narrowest: int) -> int | None:
    """A row is as wide as its last filled cell. Titles are narrower than the header, and most rows no wider."""
    widths = [
        max((position + 1 for position, cell in enumerate(row) if is_filled(cell)), default=0)
        for _, row in itertools.islice(rows, _HEADER_WITHIN)
    ]
    filled = sorted(width for width in widths if width)
    if not filled or filled[len(filled) // 2] < narrowest:
        return None
    least = max(filled[len(filled) // 2], min(filled[-1], 2))
    return next(position for position, width in enumerate(widths) if width >= least)


def _csv_rows(text: str, delimiter: str, *, strict: bool) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, row
    except csv.Error as error:
        if strict:
            raise InputError(f"line {reader.line_num}: {error}; is a quotation mark not closed?") from None


def _table(layout: Layout, rows: Rows, start: int, unit: str, usual_decimal: str) -> Table:
    rows = iter(rows)
    for number, row in itertools.islice(rows, start):
        if any(map(is_filled, row)):
            pass_over(f"{unit} {number}", "it is above the header", layout.origin)
    header_number, header = next(rows)
    headers = [
        "" if cell is None else str(int(cell) if isinstance(cell, float) and cell % 1 == 0 else cell).strip()
        for cell in header
    ]
    numbers, columns = _cells(rows, len(headers), unit)
    kept: list[int] = []
    for position, (name, cells) in enumerate(zip(headers, columns, strict=True)):
        is_index = position == 0 and name in ("", "Unnamed: 0")  # as pandas writes it; beside the edges, a label
        if earlier := [i for i in kept[-1:] if name.startswith(continuation(headers[i], 0)[:-2])]:
            columns[earlier[0]] = [a + b if b else a for a, b in zip(columns[earlier[0]], cells, strict=True)]
        elif name and not is_index:
            kept.append(position)
        elif any(map(is_filled, cells)):
            if is_index and layout.role != EDGES:
                headers[0] = ""
                kept.append(position)
            else:
                why = "it is an index" if is_index else "it has values but no header"
                pass_over(
                    f"column {position + 1}", why, layout.origin, warn=not is_index and any(map(is_number, cells))
                )
    table = Table(
        [headers[i] for i in kept],
        [columns[i] for i in kept],
        lambda row: f"{unit} {numbers[row]}",
        True,
        layout.source.decimal,
        usual_decimal,
        header_place=f"{unit} {header_number}",
    )
    return _without_units_and_totals(layout, table)


def _cells(rows: Rows, width: int, unit: str) -> tuple[array[int], list[Sequence[Any]]]:
    numbers = array("q")
    cells: list[Any] = []
    for number, row in rows:
        if not (row and is_filled(row[0])) and not any(map(is_filled, row)):
            continue
        if len(row) > width and any(map(is_filled, row[width:])):
            raise InputError(
                f"{unit} {number}: there are {len(row)} cells under {width} headers: {shown(list(row))}; "
                "add a header, or put quotation marks around a cell that holds the separator"
            )
        if len(numbers) * width > MOST_CELLS:
            raise InputError(f"{unit} {number}: the table is too large; the most is {MOST_CELLS:,} cells")
        numbers.append(number)
        cells += row if len(row) == width else [*row, *[None] * width][:width]
    return numbers, [cells[position::width] for position in range(width)]


def _without_units_and_totals(layout: Layout, table: Table) -> Table:
    """The amounts' own readers find the totals among balances, since a node may have that name."""
    if not table.length:
        return table
    ends = [i for i, name in enumerate(table.headers) if any(layout.is_key(key, name) for key in layout.keys)]
    ends = ends if layout.role == EDGES else [0]
    first, last = ([column[row] for column in table.columns] for row in (0, -1))
    labels = ["" if first[i] is None else str(first[i]).strip() for i in ends]
    is_unlabelled = layout.role == "modules" or all(map(_NO_LABEL.fullmatch, labels))
    has_units = table.length > 1 and is_unlabelled and not any(map(is_number, first))
    is_labelled = any(isinstance(cell, str) and normalised(cell).rstrip(":") in TOTALS for cell in last)
    blank = [not is_filled(last[i]) for i in ends]
    has_totals = (is_labelled and (layout.role == "modules" or (layout.role == EDGES and any(blank)))) or (
        table.length > 1 and all(blank) and table.headers[ends[0]] != "" and any(map(is_number, last))
    )
    if has_units:
        pass_over(table.place(0), "units", layout.origin)
    if has_totals:
        pass_over(table.place(table.length - 1), "it looks like totals", layout.origin, warn=not is_labelled)
    if not has_units and not has_totals:
        return table
    columns = [column[has_units : table.length - has_totals] for column in table.columns]
    return replace(table, columns=list(columns), place=lambda row: table.place(row + has_units))
