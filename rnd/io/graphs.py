"""Any problem from a graph's attributes, and back: what NetworkX, igraph, GraphML and GML have in common."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from rnd.errors import InputError, RndWarning, suggestion
from rnd.io.amount_tables import NodeIndex, with_a_row_a_node
from rnd.io.codec import Document, codec_for
from rnd.io.documents import as_mapping, parse
from rnd.io.frames import node_table, side_table
from rnd.io.planning import AXES, Planning
from rnd.io.table import Table, normalised
from rnd.io.tabular import HAS_BALANCES, from_tables, scenario_headers, to_tables
from rnd.problem import Problem

_NO_PLANNING = Planning()
_SETTINGS = "rnd"  # the graph attribute that holds what has no place on nodes or edges


class AttributedGraph(NamedTuple):
    nodes: list[Any]
    edges: list[tuple[Any, Any]]
    node_values: dict[str, list[Any]]
    edge_values: dict[str, list[Any]]
    graph_values: dict[str, Any]
    directed: bool


def by_key(rows: Sequence[Mapping[Any, Any]], defaults: Mapping[Any, Any] | None = None) -> dict[str, list[Any]]:
    """A column for each key that any of the nodes, or of the edges, has."""
    defaults = defaults or {}
    keys = dict.fromkeys([*(key for row in rows for key in row), *defaults])
    return {str(key): without_nan([row.get(key, defaults.get(key)) for row in rows]) for key in keys}


def without_nan(cells: list[Any]) -> list[Any]:
    """Graphs made from DataFrames have NaN where a cell was empty."""
    return [None if isinstance(cell, float | np.floating) and cell != cell else cell for cell in cells]


def from_graph(
    kind: str | None,
    graph: AttributedGraph,
    scenarios: Any,
    settings: Document,
    columns: Mapping[str, Any] | None,
    *,
    is_text: bool = False,
    planning: Planning = _NO_PLANNING,
) -> Problem:
    """`scenarios`, and the demand and supply, are anything that `node_table` takes, or node attributes.

    By default they are the attributes named balance*, supply* and, if there are no balances, demand*.
    """
    stored = as_mapping(parse(str(graph.graph_values.get(_SETTINGS) or "{}")), f"the graph attribute {_SETTINGS}")
    kind = stored.pop("problem", None) or kind
    if kind is None:
        raise InputError("a graph does not say which problem it holds; give --problem (in Python, problem=)")
    codec_for(kind)
    if not graph.directed and kind != "design":
        raise InputError(
            f"the graph is undirected, and a {kind} problem needs directed arcs; give each direction as an arc"
        )
    if kind != "design" and False in graph.edge_values.get("directed", ()) and is_text:
        raise InputError(f"the graph mixes directed and undirected edges, and a {kind} problem needs directed arcs")
    attributes = {key: cells for key, cells in graph.edge_values.items() if normalised(key) not in ("source", "target")}
    ends = {"source": [u for u, _ in graph.edges], "target": [v for _, v in graph.edges]}
    edges = Table.of(ends | attributes, place=lambda row: f"edge {row} {graph.edges[row]!r}", is_text=is_text)
    own = {"node": graph.nodes} | _coordinates(graph, columns or {})
    node_column = (columns or {}).get("node")
    if kind not in HAS_BALANCES and (scenarios is None or _names_attributes(scenarios)):
        balances = []
    elif scenarios is None or _names_attributes(scenarios):
        balances = _attributes(graph, "balance", scenarios) if scenarios or planning.demand is None else []
    else:
        balances = _joined(graph, node_table(scenarios, graph.nodes, node_column), is_text)
    if kind == "design":
        _check_direction(graph, planning.directed, is_text, "directed" in (columns or {}))
        own_supply = scenarios is None and planning.demand is None
        demand = _amounts(graph, "demand", planning.demand, not balances, node_column, is_text)
        supply = _amounts(graph, "supply", planning.supply, own_supply, node_column, is_text)
        planning = planning._replace(demand=demand, supply=supply)
    headers, cells = [*own, *(name for name, _ in balances)], [*own.values(), *(amounts for _, amounts in balances)]
    nodes = Table(headers, list(cells), lambda row: f"node {graph.nodes[row]!r}", is_text)
    columns = {key: name for key, name in (columns or {}).items() if key not in ("node", "x", "y")}
    return from_tables(kind, edges, nodes, stored | settings, columns, is_graph=True, planning=planning)


def _check_direction(graph: AttributedGraph, directed: bool | None, is_text: bool, is_mapped: bool) -> None:
    flags = next((cells for key, cells in graph.edge_values.items() if normalised(key) == "directed"), None)
    if graph.directed and directed is None and flags is None and not is_mapped:
        message = (
            "the graph is directed, and its edges are read as two-way; "
            "give --directed (in Python, directed=True) to keep them one-way"
        )
        warnings.warn(message, RndWarning, stacklevel=2)
    if not graph.directed and not is_text and (directed or is_mapped or any(Table([""], [flags or []]).flags(0))):
        raise InputError("an undirected graph does not keep which end of an edge is its source; use a directed one")


def _names_attributes(given: Any) -> bool:
    return isinstance(given, str) or (isinstance(given, list | tuple) and all(isinstance(name, str) for name in given))


def _amounts(
    graph: AttributedGraph, role: str, given: Any, by_default: bool, node_column: Any, is_text: bool
) -> Table | None:
    if not _names_attributes(given) and (given is not None or not by_default):
        table: Table | None = side_table(given, role, graph.nodes, node_column)
        return table
    if not (found := _attributes(graph, role, given)):
        return None
    headers, cells = ["node", *(name for name, _ in found)], [graph.nodes, *(amounts for _, amounts in found)]
    return Table(headers, list(cells), lambda row: f"node {graph.nodes[row]!r}", is_text).named(role)


def to_graph(problem: Problem, *, plain_keys: bool = False) -> AttributedGraph:
    """With `plain_keys`, attributes are letters and digits only, as GML needs, and scenarios are numbered."""
    tables, names = to_tables(problem), getattr(problem, "scenario_names", ())
    edges = {key: cells for key, cells in tables.edges.items() if key not in ("source", "target")}
    nodes = {key: cells for key, cells in tables.nodes.items() if key != "node"}
    nodes |= {
        "balance" if problem.kind == "minmax-flow" else f"balance_{name}": cells for name, cells in tables.balances
    }
    nodes |= {f"supply_{name}": cells for name, cells in tables.supply}
    settings = {"problem": problem.kind} | tables.settings
    if plain_keys:
        numbers = {header: str(q + 1) for q, header in enumerate(scenario_headers(names))}
        edges, nodes = ({_plain_key(key, numbers): cells for key, cells in values.items()} for values in (edges, nodes))
        settings |= {"scenario_names": list(names)} if names else {}
    network, directed = problem.network, problem.kind != "design" or "directed" in edges
    return AttributedGraph(
        list(network.nodes), network.edges, nodes, edges, {_SETTINGS: json.dumps(settings)}, directed
    )


def _plain_key(key: str, numbers: dict[str, str]) -> str:
    field, _, rest = key.partition("_")
    return field + (rest.replace(".", "p") if field in ("module", "fixed") else numbers.get(rest, ""))


def _coordinates(graph: AttributedGraph, columns: Mapping[str, Any]) -> dict[str, list[Any]]:
    values = {normalised(key): cells for key, cells in graph.node_values.items()}
    for pair in ((columns.get("x", "x"), columns.get("y", "y")), *AXES[1:]):
        if all(normalised(axis) in values for axis in pair):
            return {axis: values[normalised(key)] for axis, key in zip("xy", pair, strict=True)}
    if "pos" in values and all(
        not isinstance(point, str) and len(point if point is not None else ()) == 2 for point in values["pos"]
    ):
        return {axis: [point[position] for point in values["pos"]] for position, axis in enumerate("xy")}
    return {}


def _attributes(graph: AttributedGraph, word: str, names: str | Sequence[str] | None) -> list[tuple[str, list[Any]]]:
    """Named ones or, by default, those that begin with the word. Each comes with its scenario's name."""
    matches = {key: re.fullmatch(rf"(?is){word}(?:[\s_:.\-]+(.+)|(\d+))?", key) for key in graph.node_values}
    scenario = {key: match[1] or match[2] or key for key, match in matches.items() if match}
    if names is None:
        return [(name, graph.node_values[key]) for key, name in scenario.items()]
    names = [names] if isinstance(names, str) else names
    for name in (name for name in names if name not in graph.node_values):
        role = "scenarios" if word == "balance" else word
        raise InputError(f"{role}: the nodes have no attribute {name!r}; {suggestion(name, graph.node_values)}")
    return [(name if word == "balance" else scenario.get(name, name), graph.node_values[name]) for name in names]


def _joined(graph: AttributedGraph, table: Table, is_text: bool) -> list[tuple[str, list[Any]]]:
    """A table's balances in the order of the graph's nodes."""
    position = {str(node): i for i, node in enumerate(Table(["node"], [graph.nodes], is_text=is_text).nodes(0))}
    table = with_a_row_a_node(table, NodeIndex(position))
    column = table.headers.index("node")
    rows: dict[int, int] = {}
    for row, node in enumerate(table.nodes(column)):
        if str(node) not in position or rows.setdefault(position[str(node)], row) != row:
            raise InputError(
                f"{table.place(row)}: {'a second row for' if str(node) in position else 'unknown'} node {node!r}"
            )
    others = {i: table.numbers(i) for i in range(len(table.headers)) if i != column}
    return [
        (table.headers[i], [cells[rows[j]] if j in rows else None for j in range(len(graph.nodes))])
        for i, cells in others.items()
    ]
