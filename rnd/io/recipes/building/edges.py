"""The edges' fields, from their table and from the constants."""

from __future__ import annotations

import itertools
import re
from typing import Any

import numpy as np

from rnd.errors import InputError, shown, suggestion
from rnd.io.json.codec import Document, codec_for
from rnd.io.recipes.building.columns import Columns, Lengths, constant_cell
from rnd.io.recipes.building.reactances import length_factor, reactance_cells
from rnd.io.recipes.recipe import (
    ANGLES,
    BY_EDGE,
    FLAGS,
    IGNORED,
    PER_SCENARIO,
    PRICES,
    REACTANCES,
    UNLIMITED,
    Column,
    fields_of,
)
from rnd.io.tables.node_index import spelling
from rnd.io.tables.table import cell_text, normalised
from rnd.io.tables.typed_numbers import NO_LIMIT
from rnd.reading import doubt, keep_columns, note_ground, note_use

_NEVER_CONSTANT = ("source", "target", "id", "modules", "in_service", "outages", "module_reactance", "geometry")


def constant_column(problem: str, field: str, value: Any) -> tuple[Column, Any]:
    """A constant's meaning, and its cell."""
    sized = re.fullmatch(r"module_(\d+(?:\.\d+)?)", field)
    known = [name for name in fields_of(BY_EDGE, problem) if name not in _NEVER_CONSTANT]
    if field == "module" or ("module" if sized else field) not in known:
        choices = ["module_SIZE" if name == "module" else name for name in known]
        raise InputError(f"constants: the edges of {problem} have no field {field!r}; {suggestion(field, choices)}")
    cell, unit = constant_cell(value)
    return Column("module" if sized else field, size=float(sized[1]) if sized else None, unit=unit), cell


def field_cells(columns: Columns, position: int, lengths: Lengths) -> list[Any]:
    """The cells of an edge's field or a site's, in the problem's units."""
    field = columns.meanings[position].field
    if field in FLAGS:
        return columns.flags(position)
    if field in PRICES:
        return columns.prices(position, lengths, unlimited=field == "module")
    if field in REACTANCES:
        return reactance_cells(columns, position, length_factor(columns, position, lengths, columns.parts_of(position)))
    if field in ANGLES:
        return columns.cells(position)
    cells = columns.amounts(position, unlimited=field in UNLIMITED)
    if field in UNLIMITED and not columns.table.is_ours and None in cells:
        _doubt_blanks(columns, position, cells)
    return cells


def _doubt_blanks(columns: Columns, position: int, cells: list[Any]) -> None:
    table, written = columns.table, columns.table.columns[position]
    blank = [row for row, cell in enumerate(cells) if cell is None and cell_text(written[row]).lower() not in NO_LIMIT]
    if blank:
        others, text = f" and {len(blank) - 1} more" * (len(blank) > 1), cell_text(written[blank[0]])
        doubt(
            f"{table.cell_place(position)(blank[0])}{others}: {shown(text) if text else 'a blank'} is read as "
            "unlimited; write 0, or inf to say so"
        )


class Edges:
    def __init__(self, columns: Columns) -> None:
        self.columns, self._recipe = columns, columns.recipe
        self._check_direction()
        if self._recipe.problem != "design" and self._recipe.directed is False:
            self._run_both_ways()
        own = columns.all(IGNORED, "length", "id")
        keep_columns({columns.table.headers[i]: columns.table.columns[i] for i in own}, columns.left_out)
        self._add_constants()
        self.table = columns.table
        self.lengths = Lengths()
        if (length := columns.one("length")) is not None:
            self.lengths = Lengths(columns.checked(length, columns.cells(length)), columns.meanings[length].unit)
            note_ground(lengths=self.lengths.values, length_unit=columns.meanings[length].unit)
        ends = [columns.needed(end) for end in ("source", "target")]
        self.ends = [self.table.nodes(end) for end in ends]
        self.idle_ends = [columns.whole.only(columns.left_out).nodes(end) for end in ends]
        """The ends of the edges that are out of service, which remain nodes."""
        if self.table.is_text:
            self._spell_alike()

    def values(self) -> dict[str, list[Any]]:
        """What an instance file has on each edge, but for modules."""
        columns, count = self.columns, self.table.length
        found = {key: columns.one(key) for key in codec_for(self._recipe.problem).edge_keys.all if key != "modules"}
        values = {key: [None] * count if position is None else self.cells(position) for key, position in found.items()}
        if self._recipe.problem == "design":
            values["directed"] = [self._recipe.directed if flag is None else flag for flag in values["directed"]]
            if (flags := columns.one("is_existing")) is not None:
                values["existing"] = [
                    has if is_there else 0 for has, is_there in zip(values["existing"], self.cells(flags), strict=True)
                ]
        return values

    def scenarios(self) -> list[Document]:
        """The costs or the bounds that each has of its own."""
        scenarios: dict[str | None, Document] = {}
        for position in self.columns.all(*PER_SCENARIO.get(self._recipe.problem, ())):
            column, cells = self.columns.meanings[position], self.cells(position)
            scenario = scenarios.setdefault(column.scenario and normalised(column.scenario), {"name": column.scenario})
            for key in ("lower", "upper") if column.field == "flow" else (column.field,):
                if key in scenario:
                    raise InputError(
                        f"column {self.table.keys[position]!r}: another column already gives this scenario's {key}"
                    )
                scenario[key] = [cell or 0 for cell in cells] if column.field == "lower" else cells
        return list(scenarios.values())

    def cells(self, position: int) -> list[Any]:
        return field_cells(self.columns, position, self.lengths)

    def _check_direction(self) -> None:
        kind, directed, table = self._recipe.problem, self._recipe.directed, self.columns.table
        if directed not in (None, True, False):
            raise InputError(f"directed: expected true or false, got {shown(directed)}")
        if kind == "decomposition" and directed is False:
            raise InputError("a decomposition needs a graph with no cycle, so its edges cannot be two-way")
        if table.graph_is_directed is None:
            return
        if kind == "design":
            flags = [flag for position in self.columns.all("directed") for flag in self.columns.flags(position)]
            if not table.graph_is_directed and not table.is_text and (directed or any(flags)):
                raise InputError(
                    "an undirected graph does not keep which end of an edge is its source; use a directed one"
                )
            return
        own = table.find("directed")
        is_mixed = table.is_text and own is not None and any(cell is False for cell in table.columns[own])
        if is_mixed or (not table.graph_is_directed and directed is not False):
            apart = ", which then fail separately" * (kind == "failure-flow")
            remedy = f"give --two-way (in Python, directed=False) to make two opposite arcs of each edge{apart}"
            raise InputError(
                f"the graph is {'partly ' * is_mixed}undirected, and a {kind} problem needs directed arcs; "
                + ("give each direction as an arc" if is_mixed or kind == "decomposition" else remedy)
            )

    def _run_both_ways(self) -> None:
        """Each edge becomes two opposite arcs, one after the other."""
        columns = self.columns
        columns.table = table = columns.table.only(np.repeat(np.arange(columns.table.length), 2).tolist())
        tail, head = (table.columns[columns.needed(end)] for end in ("source", "target"))
        tail[1::2], head[1::2] = head[1::2], tail[1::2]  # type: ignore[index]
        note_use("each edge", "two opposite arcs")

    def _add_constants(self) -> None:
        columns = self.columns
        for field, value in self._recipe.constants.items():
            meaning, cell = constant_column(self._recipe.problem, field, value)
            columns.add(f"--constant {field}", [cell] * columns.table.length, meaning)
            note_use(f"the constant {value}", field)

    def _spell_alike(self) -> None:
        """Gives names that look the same their first spelling."""
        nodes = list(itertools.chain(*self.ends, *self.idle_ends))
        if odd := list(dict.fromkeys([node for node in nodes if type(node) is str and not node.isascii()])):
            everyone = set(nodes)
            first = {spelling(node): node for node in reversed(odd)}
            first |= {text: text for text in first if text.isascii() and text in everyone}
            respelt = {node: first[spelling(node)] for node in odd}
            self.ends, self.idle_ends = (
                [[respelt.get(node, node) for node in side] for side in sides] for sides in (self.ends, self.idle_ends)
            )
