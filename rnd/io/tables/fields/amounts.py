"""Amounts by scenario and node, from a table with a row a node, a row a scenario, or a row for each pair."""

from __future__ import annotations

import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rnd.base.arguments import LARGEST, check_size, numbers
from rnd.base.arrays import Floats
from rnd.base.traffic import Netting
from rnd.errors import InputError, RndWarning, shown
from rnd.io.tables.table import TAKEN, TOTALS, Table, bare, from_text, normalised
from rnd.reading import note_use, pass_over

_SCENARIO_WORDS = ("scenario", "scenarios", "time", "hour", "date", "datetime", "timestamp", "snapshot", "period")
_CALENDAR_WORDS = ("t", "step", "case", "year", "season", "month", "week", "day", "minute", "index", "unnamed:_0")
_VALUE_WORDS = ("value", "amount", "balance", "demand", "load", "supply", "quantity", "most", "max", "mw")
_PLACE_WORDS = ("bus", "station", "substation", "site", "stop", "location", "zone", "city", "plant")
_NO_LIMIT = ("inf", "+inf", "infinity", "∞", "unlimited")


class NodeIndex:
    """Finds nodes by their text, however an accent is stored."""

    def __init__(self, nodes: Iterable[Any]) -> None:
        self._positions = {_spelling(node): position for position, node in enumerate(nodes)}

    def __len__(self) -> int:
        return len(self._positions)

    def __iter__(self) -> Iterator[str]:
        return iter(self._positions)

    def find(self, node: Any) -> int | None:
        return self._positions.get(_spelling(node))

    def share_of(self, table: Table, cells: Sequence[Any]) -> float:
        """The share of the cells that name a node."""
        sample = cells[:: max(len(cells) // 2000, 1)]
        return sum(self.find(table.node(cell)) is not None for cell in sample) / max(len(sample), 1)


def no_such_node(node: Any, known: Iterable[Any]) -> str:
    folded = " ".join(str(node).casefold().split()).lstrip("0")
    twin = next((other for other in known if " ".join(str(other).casefold().split()).lstrip("0") == folded), None)
    return "no edge has it" + f", but there is a node {twin!r}" * (twin is not None)


def _spelling(node: Any) -> str:
    return unicodedata.normalize("NFC", str(node))


class AmountTable(NamedTuple):
    scenarios: list[str | None]
    nodes: list[Any]
    values: Floats  # scenario by node
    node_place: Callable[[int], str]
    scenario_place: Callable[[int], str]

    def over(self, index: NodeIndex) -> Floats:
        """With a column for each of the network's nodes."""
        check_size(len(index), 0, len(self.scenarios))
        table, seen = np.zeros((len(self.scenarios), len(index))), set()
        for column, node in enumerate(self.nodes):
            if (position := index.find(node)) is None:
                if self.values[:, column].any():
                    raise InputError(f"{self.node_place(column)}: unknown node {node!r}; {no_such_node(node, index)}")
                continue
            if position in seen:
                raise InputError(f"{self.node_place(column)}: node {node!r} is given twice")
            seen.add(position)
            table[:, position] = self.values[:, column]
        return table


def with_a_row_a_node(table: Table, index: NodeIndex) -> Table:
    """Signed balances in any shape, as a table with a `node` column and a column for each scenario."""
    if (found := _from_traffic(table, index)) is None:
        column = _node_column(table, index, prefer_nodes=True)
        if column is not None and not _label_columns(table, column):
            headers = ["node" if position == column else header for position, header in enumerate(table.headers)]
            kept = [position for position, header in enumerate(headers) if header]
            return replace(
                table, headers=[headers[i] for i in kept], columns=[table.columns[i] for i in kept], own_headers=None
            )
        found = (
            _from_scenario_rows(table, index, True)
            if column is None
            else _from_rows_of_pairs(table, column, index, True)
        )
        is_taken = column is not None and bare(table.headers[_value_column(table, column)]) in TAKEN
        found = found._replace(values=-found.values) if is_taken else found
        note_use(_shape(column is None, found), "what nodes take" if is_taken else "balances", table.origin)
    names = [str(q + 1) if name is None else name for q, name in enumerate(found.scenarios)]
    columns = [found.nodes, *found.values.tolist()]
    return Table(
        ["node", *names], columns, found.node_place, table.is_text, origin=table.origin, is_ours=True, is_reshaped=True
    )


def read_amounts(table: Table, index: NodeIndex, role: str) -> AmountTable:
    column, signed = _node_column(table, index, prefer_nodes=False), role != "supply"
    if column is not None and not _label_columns(table, column):
        found = _from_node_rows(table, column, index, signed)
        if not table.is_reshaped:
            note_use(f"a row a node, with {shown(found.scenarios)[1:].rstrip(']')}", role, table.origin)
    else:
        found = (
            _from_scenario_rows(table, index, signed)
            if column is None
            else _from_rows_of_pairs(table, column, index, signed)
        )
        note_use(_shape(column is None, found), role, table.origin)
    if not found.nodes:
        warnings.warn(f"{table.origin}the table has no rows", RndWarning, stacklevel=2)
    return found


def _shape(by_scenario: bool, found: AmountTable) -> str:
    shape = "a row a scenario" if by_scenario else "a row for each scenario and node"
    return f"{shape}, {len(found.scenarios):,} by {len(found.nodes):,}"


def _from_traffic(table: Table, index: NodeIndex) -> AmountTable | None:
    """Origin-destination traffic: a row for each pair of nodes, or a square of them."""
    if table.is_ours or not table.length:
        return None
    ends, netting = [table.find(name) for name in ("source", "target")], Netting()
    if None not in ends and all(index.share_of(table, table.columns[i or 0]) > 0.5 for i in ends):
        pairs = [table.nodes(i or 0) for i in ends]
        others = [i for i, header in enumerate(table.headers) if header and i not in ends]
        labels = [i for i in others if _is_label(normalised(table.headers[i]))]
        names = np.array([name or "" for name in _names(table, labels)])
        columns = {
            table.headers[i]: _amounts(table, i, False) for i in others if i not in labels and not table.is_words(i)
        }
        traffic = {
            " ".join([name, header] if len(columns) > 1 else [name or header]).strip(): amounts * (names == name)
            for name in dict.fromkeys(names.tolist())
            for header, amounts in columns.items()
        }
    elif len(table.headers) - 1 == table.length > 1 and _is_square_of_traffic(table):
        origins = table.nodes(0)
        pairs = [origins * table.length, [table.node(header) for header in table.headers[1:] for _ in origins]]
        traffic = {"traffic": np.concatenate([_amounts(table, i + 1, False) for i in range(table.length)])}
    else:
        return None
    first_rows: dict[str, tuple[int, Any, int]] = {}
    positions = [
        [
            first_rows.setdefault(str(node), (len(first_rows), node, row % table.length))[0]
            for row, node in enumerate(side)
        ]
        for side in pairs
    ]
    values = np.array([netting.of_pairs(len(first_rows), positions[0], positions[1], one) for one in traffic.values()])
    netting.report(table.origin.removesuffix(", ") or "scenarios")
    _, nodes, rows = zip(*first_rows.values(), strict=True)
    return AmountTable(list(traffic), list(nodes), values.round(6), lambda node: table.place(rows[node]), str)


def _is_square_of_traffic(table: Table) -> bool:
    if {str(table.node(header)) for header in table.headers[1:]} != {
        str(table.node(cell)) for cell in table.columns[0]
    }:
        return False
    cells = np.array([_amounts(table, i, True) for i in range(1, len(table.headers))])
    return bool(cells.min() >= 0 < cells.max())


def _node_column(table: Table, index: NodeIndex, *, prefer_nodes: bool) -> int | None:
    """None if the nodes head the columns."""
    keys = [normalised(header) for header in table.headers]
    heading = [index.find(table.node(header)) is not None for header in table.headers]
    named = table.find("node")
    if named is not None and (keys[named] == "node" or not any(heading) or index.share_of(table, table.columns[named])):
        return named
    for position in range(min(len(keys), 3)):
        is_named = keys[position] in _PLACE_WORDS or (
            keys[position] and not heading[position] and table.is_words(position)
        )
        if is_named and not _is_label(keys[position]) and index.share_of(table, table.columns[position]) > 0.5:
            return position
    first_fits = bool(keys) and not heading[0] and index.share_of(table, table.columns[0]) > 0.5
    if not any(heading):
        if (first_fits and not _is_label(keys[0])) or (prefer_nodes and keys[:1] == [""]):
            return 0
        raise InputError(
            f"{table.origin}there is no column 'node', and no header is a node; the headers are {shown(table.headers)}"
        )
    if not first_fits or any(_is_label(key) and not is_node for key, is_node in zip(keys[:2], heading, strict=False)):
        return None
    if prefer_nodes or not all(heading[1:]) or len(keys) - 1 < table.length == len(index):
        return 0
    if table.length < len(keys) - 1 == len(index):
        return None
    raise InputError(f"{table.origin}both rows and columns could be nodes; head the first column 'node' or 'scenario'")


def names_scenarios(header: str) -> bool:
    return normalised(header) in _SCENARIO_WORDS


def _is_label(key: str) -> bool:
    return key in _SCENARIO_WORDS or key in _CALENDAR_WORDS


def _label_columns(table: Table, node_column: int) -> list[int]:
    """The columns that name the scenario, if the table has a row for each pair."""
    others = [i for i, header in enumerate(table.headers) if header and i != node_column]
    if not 2 <= len(others) <= 6:
        return []
    keys = {i: bare(table.headers[i]) for i in others}
    nodes = table.columns[node_column]
    if len(set(map(str, nodes))) == len(nodes):
        labels = [i for i in others if keys[i] in _SCENARIO_WORDS]
        return labels if len(others) == 2 and len(labels) == 1 else []
    values = [i for i in others if keys[i] in _VALUE_WORDS]
    if len(values) != 1:
        values = [i for i in others if not _is_label(keys[i]) and _holds_numbers(table, i)]
    if len(values) != 1:
        return []
    labels = [i for i in others if i != values[0]]
    labels = labels if len(labels) == 1 else [i for i in labels if _is_label(keys[i])]
    # Else it is a table with a row a node, in which one was repeated by mistake.
    is_evident = keys[values[0]] in _VALUE_WORDS and any(_is_label(keys[i]) for i in labels)
    is_evident |= any(keys[i] in _SCENARIO_WORDS for i in labels) or 2 * len(set(map(str, nodes))) <= len(nodes) > 2
    return labels if is_evident else []


def _holds_numbers(table: Table, column: int) -> bool:
    try:
        _amounts(table, column, True)
    except InputError:
        return False
    return True


def _amounts(table: Table, column: int, signed: bool) -> Floats:
    cells = table.columns[column]
    if not signed and any(cell in _NO_LIMIT or cell == np.inf for cell in cells):
        cells = [LARGEST if cell in _NO_LIMIT or cell == np.inf else cell for cell in cells]
        table = replace(table, columns=[*table.columns[:column], cells, *table.columns[column + 1 :]])
    return numbers(table.numbers(column), None, table.cell_place(column), signed=signed, missing=0)


def _is_total(label: Any, index: NodeIndex) -> bool:
    return normalised(label).rstrip(":") in TOTALS and index.find(label) is None


def _pass_over(table: Table, column: int, why: str) -> None:
    pass_over(f"the column {table.headers[column]!r}", f"it {why}", table.origin, warn=True)


def _from_node_rows(table: Table, node_column: int, index: NodeIndex, signed: bool) -> AmountTable:
    nodes, keys = table.nodes(node_column), [normalised(header) for header in table.headers]
    rows = [row for row, node in enumerate(nodes) if not _is_total(node, index)]
    columns = [i for i, key in enumerate(keys) if key and i != node_column]
    for pair in (("x", "y"), ("lon", "lat"), ("longitude", "latitude")):
        if set(pair) <= set(keys) and len(columns) > 2:
            columns = [i for i in columns if keys[i] not in pair]
    for column in list(columns):
        is_total = keys[column] in TOTALS and len(columns) > 1
        if is_total or (table.is_words(column) and not any(cell in _NO_LIMIT for cell in table.columns[column])):
            _pass_over(table, column, "holds totals" if is_total else "has no numbers")
            columns.remove(column)
    if not columns:
        raise InputError(f"{table.origin}there is no column of amounts beside the nodes")
    return AmountTable(
        [from_text(table.headers[i].strip()) for i in columns],
        [nodes[row] for row in rows],
        np.array([_amounts(table, i, signed)[rows] for i in columns]),
        lambda position: table.place(rows[position]),
        lambda q: f"{table.origin}column {table.headers[columns[q]]!r}",
    )


def _from_scenario_rows(table: Table, index: NodeIndex, signed: bool) -> AmountTable:
    labels, columns = [], []
    for position, header in enumerate(table.headers):
        if index.find(table.node(header)) is not None:
            columns.append(position)
        elif not header or _is_label(normalised(header)) or (not columns and _looks_like_labels(table, position)):
            labels.append(position)
        elif table.is_words(position):
            _pass_over(table, position, "has no numbers")
        elif _is_total(header, index):
            pass_over(f"the column {header!r}", "it holds totals", table.origin)
        else:
            columns.append(position)
    names = _names(table, [i for i in labels if table.headers[i]] or labels)
    rows = [row for row, name in enumerate(names) if not _is_total(name, index)]
    if not rows:
        raise InputError(f"{table.origin}the table has no rows")
    return AmountTable(
        [names[row] for row in rows],
        [table.node(table.headers[i]) for i in columns],
        np.column_stack([_amounts(table, i, signed)[rows] for i in columns]),
        lambda position: f"{table.origin}{table.header_place}, column {table.headers[columns[position]]!r}",
        lambda q: table.place(rows[q]),
    )


def _looks_like_labels(table: Table, column: int) -> bool:
    """Text, dates, or a counter. Other numbers could be the amounts of a misspelt node."""
    if not _holds_numbers(table, column):
        return True
    counter = _amounts(table, column, True)
    return len(counter) > 2 and bool((np.diff(counter) == 1).all())


def _names(table: Table, labels: list[int]) -> list[str | None]:
    def text(cell: Any) -> str:
        return "" if cell is None else str(int(cell) if isinstance(cell, float) and cell % 1 == 0 else cell).strip()

    parts = [[from_text(text(cell)) for cell in table.columns[i]] for i in labels]
    return [" ".join(words).strip() or None for words in zip(*parts, strict=True)] if parts else [None] * table.length


def _value_column(table: Table, node_column: int) -> int:
    labels = _label_columns(table, node_column)
    others = [i for i, header in enumerate(table.headers) if header and i != node_column and i not in labels]
    named = [i for i in others if bare(table.headers[i]) in _VALUE_WORDS]
    return (named or [i for i in others if _holds_numbers(table, i)] or others)[0]


def _from_rows_of_pairs(table: Table, node_column: int, index: NodeIndex, signed: bool) -> AmountTable:
    labels, value = _label_columns(table, node_column), _value_column(table, node_column)
    others = [i for i, header in enumerate(table.headers) if header and i != node_column and i not in labels]
    for column in (column for column in others if column != value):
        _pass_over(table, column, "is neither the node, the scenario nor the amount")
    names, nodes, amounts = _names(table, labels), table.nodes(node_column), _amounts(table, value, signed)
    scenario_rows: dict[str | None, int] = {}
    node_rows: dict[Any, int] = {}
    cells: dict[tuple[int, int], int] = {}
    for row, (name, node) in enumerate(zip(names, nodes, strict=True)):
        if name is None:
            raise InputError(f"{table.cell_place(labels[0])(row)}: the cell is empty, and must name a scenario")
        earlier = cells.setdefault((scenario_rows.setdefault(name, row), node_rows.setdefault(node, row)), row)
        if earlier != row:
            raise InputError(f"{table.place(row)}: node {node!r} in {name!r} is already in {table.own_place(earlier)}")
    by_scenario, by_node = list(scenario_rows.values()), list(node_rows.values())
    check_size(len(by_node), 0, len(by_scenario))
    values, firsts = np.zeros((len(by_scenario), len(by_node))), np.array(list(cells), dtype=np.int64).reshape(-1, 2)
    values[np.searchsorted(by_scenario, firsts[:, 0]), np.searchsorted(by_node, firsts[:, 1])] = amounts
    return AmountTable(
        list(scenario_rows),
        list(node_rows),
        values,
        lambda position: table.place(by_node[position]),
        lambda q: table.place(by_scenario[q]),
    )
