"""Any problem from a graph's attributes, and back: what NetworkX, igraph, GraphML and GML have in common."""

from __future__ import annotations

import json
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from rnd.errors import InputError, RndWarning
from rnd.io.graphs.node_values import NodeValues, names_attributes
from rnd.io.json.codec import Document, codec_for
from rnd.io.json.documents import as_mapping, parse
from rnd.io.tables.dataframes import node_table
from rnd.io.tables.fields.amounts import NodeIndex, no_such_node, with_a_row_a_node
from rnd.io.tables.fields.demand_and_supply import Planning
from rnd.io.tables.fields.nodes import split_node_table
from rnd.io.tables.problems import HAS_BALANCES, from_tables, scenario_headers, to_tables
from rnd.io.tables.table import Table, normalised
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
    is_mixed = is_text and any(cell is False for cell in graph.edge_values.get("directed", ()))
    if kind != "design" and (is_mixed or (not graph.directed and planning.directed is not False)):
        apart = ", which then fail separately" * (kind == "failure-flow")
        remedy = f"give --two-way (in Python, directed=False) to make two opposite arcs of each edge{apart}"
        raise InputError(
            f"the graph is {'partly ' * is_mixed}undirected, and a {kind} problem needs directed arcs; "
            + ("give each direction as an arc" if is_mixed or kind == "decomposition" else remedy)
        )
    attributes = {key: cells for key, cells in graph.edge_values.items() if normalised(key) not in ("source", "target")}
    ends = {"source": [u for u, _ in graph.edges], "target": [v for _, v in graph.edges]}
    options = {"is_text": is_text, "is_ours": _SETTINGS in graph.graph_values, "column_word": "attribute"}
    edges = Table.of(ends | attributes, place=lambda row: f"edge {row} {graph.edges[row]!r}", **options)
    values = NodeValues(graph.nodes, graph.node_values, is_text)
    own, node_column = {"node": graph.nodes} | values.coordinates(columns or {}), (columns or {}).get("node")
    balances: list[tuple[str, list[Any]]] = []
    if scenarios is not None and not names_attributes(scenarios):
        points, balances = _joined(graph, node_table(scenarios, graph.nodes, node_column), is_text, kind != "design")
        own = points | own
    elif kind in HAS_BALANCES and (scenarios or planning.demand is None):
        balances = values.balances(scenarios, may_be_planned=kind == "design", has_supply=planning.supply is not None)
    if kind == "design":
        _check_direction(graph, planning.directed, is_text, "directed" in (columns or {}))
        own_supply = scenarios is None and planning.demand is None
        demand = values.amounts("demand", planning.demand, not balances, node_column)
        planning = planning._replace(
            demand=demand, supply=values.amounts("supply", planning.supply, own_supply, node_column)
        )
    own |= values.bounds() if kind == "decomposition" else {}
    values.pass_over_the_rest(warn=not edges.is_ours)
    headers, cells = [*own, *(name for name, _ in balances)], [*own.values(), *(amounts for _, amounts in balances)]
    nodes = Table(headers, list(cells), lambda row: f"node {graph.nodes[row]!r}", is_text, column_word="attribute")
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


def _joined(
    graph: AttributedGraph, table: Table, is_text: bool, whole: bool
) -> tuple[dict[str, list[Any]], list[tuple[str, list[Any]]]]:
    """A table's coordinates and balances, in the order of the graph's nodes."""
    index = NodeIndex(Table(["node"], [graph.nodes], is_text=is_text).nodes(0))
    table = with_a_row_a_node(table, index)
    listed, points, balances = split_node_table(table, is_graph=False, whole=whole)
    rows: dict[int | None, int] = {}
    for row, node in enumerate(listed):
        if (position := index.find(node)) is None:
            raise InputError(f"{table.place(row)}: unknown node {node!r}; {no_such_node(node, index)}")
        rows[position] = row

    def in_order(cells: list[Any]) -> list[Any]:
        return [cells[rows[position]] if position in rows else None for position in range(len(graph.nodes))]

    joined = [(name, in_order([amounts.get(node) for node in listed])) for name, amounts in balances]
    return dict(zip("xy", map(in_order, points), strict=False)), joined
