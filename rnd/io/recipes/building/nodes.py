"""The network: its nodes in order, their coordinates, and a decomposition's bounds on them."""

from __future__ import annotations

import itertools
import math
import unicodedata
from collections import defaultdict
from typing import Any

import numpy as np

from rnd.base.arrays import Floats
from rnd.errors import InputError, shown
from rnd.io.json.codec import Document
from rnd.io.recipes.building.amounts import Amounts
from rnd.io.recipes.building.columns import Columns
from rnd.io.recipes.building.edges import Edges
from rnd.io.recipes.recipe import BOUNDS, BY_NODE, NODES
from rnd.io.tables.node_index import NodeIndex
from rnd.io.tables.table import normalised
from rnd.network import Network
from rnd.reading import doubt


def network_of(
    edges: Edges, sides: list[tuple[Columns, list[Amounts]]], places: dict[str, Floats] | None = None
) -> Network:
    """A map has `places`. Else, of several tables with coordinates, the last counts."""
    pairs = [*zip(*edges.ends, strict=True), *zip(*edges.idle_ends, strict=True)]
    by_text: dict[str, Any] = {}
    for node in dict.fromkeys(itertools.chain.from_iterable(pairs)):
        by_text.setdefault(str(node), node)
    on_edges = NodeIndex(by_text.values())
    listed: dict[str, Any] = {}
    for columns, given in (side for side in sides if side[0].place.lists_nodes):
        is_graph = columns.table.graph_is_directed is not None
        for amounts in () if is_graph else given:
            amounts.over(on_edges)  # refuses an amount at a node that no edge has
        is_by_node = columns.place.shape == BY_NODE
        for node in columns.whole.nodes(columns.needed("node")) if is_by_node else given[0].nodes if given else ():
            own = node if (position := on_edges.find(node)) is None else on_edges.nodes[position]
            listed.setdefault(str(own), node if str(own) == str(node) else own)
    nodes = [*listed.values(), *(node for node in on_edges.nodes if str(node) not in listed)]
    placed = [columns for columns, _ in sides if columns.all("x", "y")]
    if places is not None:
        coordinates = np.array([places.get(str(node), (np.nan, np.nan)) for node in nodes])
    else:
        coordinates = _coordinates(placed[-1], NodeIndex(nodes)) if placed else None  # type: ignore[assignment]
    network = Network(pairs[: edges.table.length], nodes, coordinates)
    if not edges.table.is_ours:
        _doubt_oddities(network)
    return network


def _coordinates(columns: Columns, index: NodeIndex) -> Floats:
    """Rows for nodes that no edge has are passed over."""
    table, axes = columns.whole, [columns.needed(axis) for axis in "xy"]
    points = np.column_stack([columns.checked(i, table.numbers(i), signed=True, missing=np.inf) for i in axes])
    points[np.isinf(points)] = np.nan
    coordinates, rows = np.full((len(index), 2), np.nan), {}  # type: ignore[var-annotated]
    for row, node in enumerate(table.nodes(columns.needed("node"))):
        if (position := index.find(node)) is not None:
            if rows.setdefault(position, row) == row:
                coordinates[position] = points[row]
            elif columns.place.role == NODES and not np.array_equal(
                points[row], points[rows[position]], equal_nan=True
            ):
                raise InputError(f"{table.place(row)}: node {node!r} is already in {table.own_place(rows[position])}")
    unplaced = np.flatnonzero(np.isnan(coordinates).any(axis=1))
    if len(unplaced) and columns.place.role == NODES and table.graph_is_directed is None:
        others = f" and {len(unplaced) - 1} more" * (len(unplaced) > 1)
        lacking = f"there are no coordinates for node {index.nodes[unplaced[0]]!r}{others}"
        doubt(f"{table.origin}{lacking}, so pictures cannot use any")
    return coordinates


def _doubt_oddities(network: Network) -> None:
    if not network.edge_count:
        doubt("the table of edges has no rows")
    names = [node for node in network.nodes if isinstance(node, str)]
    folded = [" ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".,") for name in names]
    alike = defaultdict(list)
    for text, name in zip(folded, names, strict=True) if len(set(folded)) < len(folded) else ():
        alike[text].append(name)
    if twins := [nodes for nodes in alike.values() if len(nodes) > 1]:
        others = f", as do {len(twins) - 1} more sets" * (len(twins) > 1)
        message = (
            f"the nodes {' and '.join(map(repr, twins[0][:4]))} differ only in case, spacing or a final dot{others}"
        )
        doubt(f"{message}; they are read as different nodes")


def with_node_bounds(scenarios: list[Document], columns: Columns, index: NodeIndex) -> list[Document]:
    """A column that names no scenario is for all of them. A blank asks nothing."""
    table, rows = columns.table, {}  # type: ignore[var-annotated]
    for row, node in enumerate(table.nodes(columns.needed("node"))):
        if (position := index.find(node)) is None:
            raise InputError(f"{table.place(row)}: {index.unknown(node)}")
        if rows.setdefault(position, row) != row:
            raise InputError(f"{table.place(row)}: node {node!r} is already in {table.own_place(rows[position])}")
    meanings = {position: columns.meanings[position] for position in columns.all(*BOUNDS)}
    names = {normalised(column.scenario): column.scenario for column in meanings.values() if column.scenario}
    if names and [scenario["name"] for scenario in scenarios] in ([], [None]):
        scenarios = [(scenarios[0] if scenarios else {}) | {"name": name} for name in names.values()]
    scenarios = scenarios or [{"name": None}]
    for position, column in meanings.items():
        place, name = f"{table.origin}{table.column_word} {table.keys[position]!r}", column.scenario
        if not (chosen := [each for each in scenarios if not name or normalised(each["name"]) == normalised(name)]):
            known = shown([each["name"] for each in scenarios])
            raise InputError(f"{place}: the edges have no scenario {name!r}, but {known}")
        cells = columns.checked(
            position, columns.amounts(position, unlimited=column.field == "upper"), missing=math.inf
        )
        bounds = {index.nodes[node]: cells[row] for node, row in rows.items() if cells[row] < math.inf}
        for scenario in chosen:
            for key in ("node_lower", "node_upper") if column.field == "flow" else (f"node_{column.field}",):
                if scenario.setdefault(key, bounds) is not bounds:
                    raise InputError(f"{place}: another {table.column_word} already gives this scenario's {key[5:]}")
    return scenarios
