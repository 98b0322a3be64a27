"""A graph's attributes as tables, and a problem as attributes: for NetworkX, igraph, GraphML and GML alike."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from rnd.io.json.documents import as_mapping, parse
from rnd.io.tables.problems import scenario_headers, to_tables
from rnd.io.tables.table import Table, normalised
from rnd.problem import Problem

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


def table_of(graph: AttributedGraph, part: str, *, is_text: bool = False) -> Table:
    """A graph's edges, nodes or settings as a table. The first columns say which edge or node a row is."""
    if part == "settings":
        stored = as_mapping(parse(str(graph.graph_values.get(_SETTINGS) or "{}")), f"the graph attribute {_SETTINGS}")
        return Table(["setting", "value"], [list(stored), list(map(json.dumps, stored.values()))])
    options: dict[str, Any] = {"is_text": is_text, "column_word": "attribute", "graph_is_directed": graph.directed}
    if part == "nodes":
        values = {key: cells for key, cells in graph.node_values.items() if key != "node"}
        points = values.get("pos", [None])
        if all(not isinstance(point, str) and hasattr(point, "__len__") and len(point) == 2 for point in points):
            values |= {f"pos {axis}": [point[i] for point in values["pos"]] for i, axis in enumerate("xy")}
            del values["pos"]
        return Table.of({"node": graph.nodes} | values, place=lambda row: f"node {graph.nodes[row]!r}", **options)
    ends = {"source": [u for u, _ in graph.edges], "target": [v for _, v in graph.edges]}
    values = {key: cells for key, cells in graph.edge_values.items() if normalised(key) not in ends}
    return Table.of(ends | values, place=lambda row: f"edge {row} {graph.edges[row]!r}", **options)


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
    is_one_name = field in ("module", "fixed", "phase", "angle") or key == "flow_cost"
    return field + (rest.replace(".", "p") if is_one_name else numbers.get(rest, ""))
