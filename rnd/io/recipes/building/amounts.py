"""Amounts by scenario and node, from a table of any shape."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from rnd.base.arguments import LARGEST, check_size
from rnd.base.arrays import Floats, Ints
from rnd.base.traffic import Netting
from rnd.design.traffic import Traffic
from rnd.errors import InputError
from rnd.io.recipes.building.columns import Columns
from rnd.io.recipes.recipe import (
    AMOUNTS,
    AVAILABILITY,
    BY_ORIGIN,
    BY_PAIR,
    BY_SCENARIO,
    BY_TRIP,
    DEVIATION,
    RELATIVE_DEVIATION,
    TRAFFIC,
)
from rnd.io.tables.node_index import NodeIndex, spelling
from rnd.reading import doubt, note_use


class Amounts(NamedTuple):
    field: str
    scenarios: list[str | None]
    nodes: list[Any]
    values: Floats  # scenario by node
    node_place: Callable[[int], str]
    scenario_place: Callable[[int], str]
    origin: str

    def over(self, index: NodeIndex) -> Floats:
        """With a column for each of the network's nodes."""
        check_size(len(index), 0, len(self.scenarios))
        table, positions = np.zeros((len(self.scenarios), len(index))), index.find_all(self.nodes)
        if None not in positions and len(set(positions)) == len(positions):
            table[:, np.array(positions, dtype=np.int64)] = self.values
            return table
        seen = set()
        for column, (node, position) in enumerate(zip(self.nodes, positions, strict=True)):
            if position is None:
                if self.values[:, column].any():
                    raise InputError(f"{self.node_place(column)}: {index.unknown(node)}")
            elif position in seen:
                raise InputError(f"{self.node_place(column)}: node {node!r} is given twice")
            else:
                seen.add(position)
                table[:, position] = self.values[:, column]
        return table


def amounts_in(columns: Columns) -> list[Amounts]:
    shape = columns.place.shape
    if shape in (BY_TRIP, BY_ORIGIN):
        return [] if columns.place.role == TRAFFIC else [_netted(columns)]
    return [amounts_of(columns, field) for field in AMOUNTS if columns.all(field)]


def amounts_of(columns: Columns, field: str) -> Amounts:
    """A field's amounts. For availability they are the shares that are lacking, so that here too a blank is 0."""
    return (_from_scenario_rows if columns.place.shape == BY_SCENARIO else _from_node_rows)(columns, field)


def checked_shares(columns: Columns, position: int) -> Floats:
    shares = columns.checked(position, columns.shares(position), missing=1)
    for row in np.flatnonzero(shares > 1 + 1e-12)[:1]:
        raise columns.table.error(row, position, f"{shares[row]:g} is above 1; write a share, such as 0.5 or 50%")
    return np.minimum(shares, 1)


def _values(columns: Columns, position: int) -> Floats:
    column = columns.meanings[position]
    if column.field == "supply":
        return columns.checked(position, columns.endless(position), missing=0)
    if column.field == AVAILABILITY:
        return 1 - checked_shares(columns, position)
    if column.field == RELATIVE_DEVIATION:
        return columns.checked(position, columns.shares(position), missing=0)
    is_signed = column.field not in ("traffic", DEVIATION)
    values = columns.checked(position, columns.amounts(position), signed=is_signed, missing=0)
    values[np.abs(values) < min(1e-14 * np.abs(values).max(initial=0), 1e-6)] = 0  # what is left of 0.3 − 0.1 − 0.2
    if columns.recipe.problem != "design" and column.field != "traffic":
        columns.checked(position, values, signed=True, whole=True)
    return 0 - values if column.negated else values


def _numbered(keys: Sequence[Any]) -> tuple[Ints, list[int]]:
    """A number for each distinct key, in order, and the row in which each comes first."""
    first: dict[Any, int] = {}
    rows = np.array([first.setdefault(key, row) for row, key in enumerate(keys)], dtype=np.int64)
    return np.searchsorted(list(first.values()), rows), list(first.values())


def scenario_labels(columns: Columns) -> tuple[Ints, list[int], list[str | None]]:
    """Each row's number among the labels; and each label's first row and text."""
    table, positions = columns.table, columns.all("scenario")
    labels = table.labels(positions)
    if positions and None in labels and columns.place.shape == BY_PAIR:
        raise table.error(labels.index(None), positions[0], "the cell is empty, and must name a scenario")
    number, firsts = _numbered(labels)
    return (number, firsts, [labels[row] for row in firsts]) if positions else (number, [0], [None])


def _from_node_rows(columns: Columns, field: str) -> Amounts:
    """Rows that share a node, and any label of a scenario, add up."""
    table, nodes = columns.table, columns.table.nodes(columns.needed("node"))
    (node, node_rows), (label, label_rows, labels) = _numbered(list(map(spelling, nodes))), scenario_labels(columns)
    check_size(len(node_rows), 0, len(labels) * len(columns.all(field)))
    blocks: list[tuple[int, Floats]] = []
    for position in columns.all(field):
        column, block = columns.meanings[position], np.zeros((len(labels), len(node_rows)))
        np.add.at(block, (label, node), _values(columns, position))
        earlier = [one for i, one in blocks if column.adds and columns.meanings[i].scenario == column.scenario]
        if earlier:
            earlier[-1] += block
        else:
            blocks.append((position, block))
    if shared := table.length - len(np.unique(label * len(node_rows) + node)):
        if field == AVAILABILITY:
            row = np.setdiff1d(np.arange(table.length), np.unique(label * len(node_rows) + node, return_index=True)[1])[
                0
            ]
            raise InputError(f"{table.place(row)}: the site {nodes[row]!r} has an earlier row for the same scenario")
        note_use(f"{shared:,} more row{'s' * (shared > 1)} for the same nodes", "added up", table.origin)
    if not table.length:
        doubt(f"{table.origin}the table has no rows")
    names = [" ".join(filter(None, (text, columns.meanings[i].scenario))) or None for i, _ in blocks for text in labels]

    def scenario_place(q: int) -> str:
        block, row = divmod(q, len(labels))
        return table.place(label_rows[row]) if labels[row] else f"{table.origin}column {table.keys[blocks[block][0]]!r}"

    values = np.vstack([block for _, block in blocks])
    values = np.minimum(values, LARGEST) if field == "supply" else values
    listed = [nodes[row] for row in node_rows]
    return Amounts(field, names, listed, values, lambda i: table.place(node_rows[i]), scenario_place, table.origin)


def _from_scenario_rows(columns: Columns, field: str) -> Amounts:
    table, positions = columns.table, columns.all(field)
    if not table.length:
        raise InputError(f"{table.origin}the table has no rows")
    return Amounts(
        field,
        table.labels(columns.all("scenario")),
        _heading_nodes(columns, positions),
        np.column_stack([_values(columns, position) for position in positions]),
        lambda i: f"{table.whole_header_place}, column {table.keys[positions[i]]!r}",
        table.place,
        table.origin,
    )


def _heading_nodes(columns: Columns, positions: list[int]) -> list[Any]:
    for position in (position for position in positions if columns.meanings[position].node is None):
        raise InputError(
            f"{columns.table.origin}the recipe gives no node for the column {columns.table.keys[position]!r}"
        )
    return [columns.meanings[position].node for position in positions]


def traffic_in(columns: Columns, index: NodeIndex) -> tuple[list[str | None], Traffic]:
    """The scenarios' names, and their traffic."""
    ends, traffic = _trips(columns)
    amounts, positions = np.array([one for _, one in traffic]), np.array([index.find(node) for node in ends], object)
    is_used = np.asarray(amounts.any(axis=0))
    for at in np.flatnonzero((positions == None) & np.tile(is_used, 2))[:1]:  # noqa: E711
        raise InputError(f"{columns.table.place(at % len(is_used) % columns.table.length)}: {index.unknown(ends[at])}")
    source, target = positions.reshape(2, -1)[:, is_used].astype(np.int64)
    return [name or None for name, _ in traffic], Traffic(source, target, amounts[:, is_used])


def _trips(columns: Columns) -> tuple[list[Any], list[tuple[str | None, Floats]]]:
    """All the origins and then all the destinations; and each scenario's name and amounts."""
    table, positions = columns.table, columns.all("traffic")
    if not positions:
        columns.needed("traffic")
    origins = table.nodes(columns.needed("source"))
    if columns.place.shape == BY_ORIGIN:
        ends = origins * len(positions) + [node for node in _heading_nodes(columns, positions) for _ in origins]
        traffic = [("traffic", np.concatenate([_values(columns, position) for position in positions]))]
    else:
        ends, (label, _, labels) = origins + table.nodes(columns.needed("target")), scenario_labels(columns)
        amounts = [(columns.meanings[position].scenario, _values(columns, position)) for position in positions]
        traffic = [
            (" ".join(filter(None, (text, name))), values * (label == q))
            for q, text in enumerate(labels)
            for name, values in amounts
        ]
    return ends, traffic  # type: ignore[return-value]


def _netted(columns: Columns) -> Amounts:
    table, netting, (ends, traffic) = columns.table, Netting(), _trips(columns)
    node, rows = _numbered(list(map(spelling, ends)))
    values = np.array([netting.of_pairs(len(rows), *node.reshape(2, -1), one) for _, one in traffic]).round(6)  # type: ignore[call-arg]
    netting.report(table.origin.removesuffix(", ") or "scenarios", is_meant=not columns.recipe.is_proposed)
    names: list[str | None] = [name or None for name, _ in traffic]
    listed = [ends[row] for row in rows]
    return Amounts("balance", names, listed, values, lambda i: table.place(rows[i] % table.length), str, table.origin)
