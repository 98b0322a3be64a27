"""A table of nodes, taken apart into their coordinates and each scenario's balances."""

from __future__ import annotations

import re
import warnings
from typing import Any, NamedTuple

import numpy as np

from rnd.base.arguments import numbers
from rnd.base.arrays import Floats
from rnd.errors import InputError, RndWarning, shown
from rnd.io.json.codec import Document
from rnd.io.json.documents import plain
from rnd.io.tables.table import TAKEN, TOTALS, Table, bare, from_text, normalised
from rnd.reading import note_use, pass_over

_AXES = (("x", "y"), ("lon", "lat"), ("longitude", "latitude"))


class NodeColumns(NamedTuple):
    nodes: list[Any]
    points: list[list[Any]]
    """x and y, if there are any."""
    balances: list[tuple[str, Document]]


def split_node_table(table: Table, *, is_graph: bool, whole: bool = False) -> NodeColumns:
    """With `is_graph`, the table was made from a graph's attributes, whose meaning is settled."""
    if (column := table.find("node")) is None:
        raise InputError(f"{table.origin}there is no column 'node'; the columns are {shown(table.headers)}")
    listed, others = _listed(table, column), [i for i in range(len(table.headers)) if i != column]
    for position in [position for position in others if table.is_words(position)]:
        header = table.headers[position]
        pass_over(f"the column {header!r}", f"{header!r} has no numbers, so it is no scenario", table.origin, warn=True)
        others.remove(position)
    axes = _axes(table, others, is_graph)
    values = {i: _amounts(table, i, whole) for i in others if i not in axes}
    may_be_totals = listed and not is_graph and normalised(listed[-1]).rstrip(":") in TOTALS
    if may_be_totals and all(_is_sum(cells[-1], cells[:-1].sum(), cells) for cells in values.values()):
        pass_over(table.own_place(len(listed) - 1), "totals", table.origin)
        listed, values = listed[:-1], {position: cells[:-1] for position, cells in values.items()}
    named = {position: from_text(table.headers[position].strip()) for position in values}
    if not is_graph:
        if not listed:
            warnings.warn(f"{table.origin}the table has no rows, so nothing is to be routed", RndWarning, stacklevel=2)
        if axes:
            note_use("columns " + " and ".join(repr(table.headers[i]) for i in axes), "coordinates", table.origin)
        values = values if table.is_ours else _as_meant(table, values, whole)
        if values and not table.is_reshaped:
            note_use(
                f"column{'s' * (len(values) > 1)} {shown([named[i] for i in values])[1:].rstrip(']')}",
                "balances",
                table.origin,
            )
    balances = [
        (named[i], {node: amount for node, amount in zip(listed, plain(amounts), strict=True) if amount})
        for i, amounts in values.items()
    ]
    return NodeColumns(listed, [table.numbers(position)[: len(listed)] for position in axes], balances)


def _listed(table: Table, column: int) -> list[Any]:
    listed, rows = table.nodes(column), {}  # type: ignore[var-annotated]
    for row, node in enumerate(listed):
        if rows.setdefault(str(node), row) != row:
            raise InputError(f"{table.place(row)}: node {node!r} is already in {table.own_place(rows[str(node)])}")
    return listed


def _amounts(table: Table, column: int, whole: bool) -> Floats:
    amounts = numbers(table.numbers(column), None, table.cell_place(column), signed=True, missing=0)
    amounts[np.abs(amounts) < min(1e-14 * np.abs(amounts).max(initial=0), 1e-6)] = 0  # what is left of 0.3 − 0.1 − 0.2
    return numbers(amounts, None, table.cell_place(column), signed=True, whole=whole)


def _axes(table: Table, others: list[int], is_graph: bool) -> list[int]:
    """Columns x and y are coordinates, unless both could just as well be balances."""
    for pair in _AXES:
        axes = [found for found in map(table.find, pair) if found is not None and found in others]
        if len(axes) == 2:
            if is_graph or not all(_could_balance(table.numbers(position)) for position in axes):
                return axes
            if len(others) > 2:
                message = (
                    f"{table.origin}the columns {' and '.join(pair)} both sum to zero, so they are read as scenarios"
                )
                warnings.warn(message, RndWarning, stacklevel=2)
    return []


def _could_balance(cells: list[Any]) -> bool:
    amounts = [cell for cell in cells if cell is not None]
    return all(isinstance(cell, int | float) and cell % 1 == 0 for cell in amounts) and sum(amounts) == 0


def _is_sum(total: Any, parts: Any, cells: Floats) -> bool:
    return bool(np.all(np.abs(total - parts) <= 1e-9 * np.abs(cells).max(initial=0)))


def _as_meant(table: Table, values: dict[int, Floats], is_directed: bool) -> dict[int, Floats]:
    """A column of totals is no scenario, and one named demand is what nodes take."""
    keys = {position: bare(table.headers[position]).rstrip(":") for position in values}
    for position in [position for position, key in keys.items() if key in TOTALS and len(values) > 1]:
        part, rest = f"the column {table.headers[position]!r}", sum(v for i, v in values.items() if i != position)
        if _is_sum(values[position], rest, values[position]):
            pass_over(part, "it is the total of the others; rename it if it is a scenario", table.origin, warn=True)
            del values[position], keys[position]
        else:
            warnings.warn(
                f"{table.origin}{part} is not the sum of the others, so it is a scenario", RndWarning, stacklevel=2
            )
    for position, key in keys.items():
        if key in TAKEN:
            note_use(f"column {table.headers[position]!r}", "what nodes take", table.origin)
            values[position] = -values[position]
        elif is_directed and re.match(rf"({'|'.join(TAKEN)})[_\d]", key):
            message = f"{table.origin}in the column {table.headers[position]!r}, a positive amount is read as supply"
            warnings.warn(f"{message}; only a column named just 'demand' is what nodes take", RndWarning, stacklevel=2)
    gives, takes = ([i for i, key in keys.items() if key in words] for words in (("supply",), TAKEN))
    if len(gives) == len(takes) == 1 and (values[gives[0]] >= 0).all() and (values[takes[0]] <= 0).all():
        note_use(f"column {table.headers[gives[0]]!r}", "what nodes give", table.origin)
        values[takes[0]] = values[takes[0]] + values.pop(gives[0])
    return values
