"""Any problem from a graph's attributes, and back: what NetworkX, igraph, GraphML and GML have in common."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from rnd.errors import InputError, shown, suggestion
from rnd.io.codec import Document, codec_for
from rnd.io.documents import as_mapping, parse
from rnd.io.table import Table, normalised
from rnd.io.tabular import HAS_BALANCES, from_tables, scenario_headers, to_tables
from rnd.problem import Problem

_SETTINGS = "rnd"  # the graph attribute that holds what has no place on nodes or edges


class AttributedGraph(NamedTuple):
    nodes: list[Any]
    edges: list[tuple[Any, Any]]
    node_values: dict[str, list[Any]]
    edge_values: dict[str, list[Any]]
    graph_values: dict[str, Any]
    directed: bool


def from_graph(
    kind: str | None,
    graph: AttributedGraph,
    scenarios: Any,
    settings: Document,
    columns: Mapping[str, Any] | None,
    *,
    is_text: bool = False,
) -> Problem:
    """`scenarios` is anything that `node_table` takes, or node attributes: by default, those named balance*."""
    stored = as_mapping(parse(str(graph.graph_values.get(_SETTINGS) or "{}")), f"the graph attribute {_SETTINGS}")
    kind = stored.pop("problem", None) or kind
    if kind is None:
        raise InputError("a graph does not say which problem it holds; give --problem (in Python, problem=)")
    codec_for(kind)
    if not graph.directed and kind != "design":
        raise InputError(
            f"the graph is undirected, and a {kind} problem needs directed arcs; give each direction as an arc"
        )
    attributes = {key: cells for key, cells in graph.edge_values.items() if normalised(key) not in ("source", "target")}
    ends = {"source": [u for u, _ in graph.edges], "target": [v for _, v in graph.edges]}
    edges = Table.of(ends | attributes, place=lambda row: f"edge {row} {graph.edges[row]!r}", is_text=is_text)
    own = {"node": graph.nodes} | _coordinates(graph, columns or {})
    if (
        scenarios is None
        or isinstance(scenarios, str)
        or (isinstance(scenarios, list | tuple) and all(isinstance(s, str) for s in scenarios))
    ):
        balances = (
            _balance_attributes(graph, [scenarios] if isinstance(scenarios, str) else scenarios)
            if kind in HAS_BALANCES
            else []
        )
    else:
        balances = _joined(graph, node_table(scenarios, graph.nodes, (columns or {}).get("node")), is_text)
    headers, cells = [*own, *(name for name, _ in balances)], [*own.values(), *(amounts for _, amounts in balances)]
    nodes = Table(headers, list(cells), lambda row: f"node {graph.nodes[row]!r}", is_text)
    columns = {key: name for key, name in (columns or {}).items() if key not in ("node", "x", "y")}
    return from_tables(kind, edges, nodes, stored | settings, columns, is_graph=True)


def node_table(scenarios: Any, nodes: Sequence[Any] | None = None, node_column: Any = None) -> Table:
    """From a DataFrame, or from balances by scenario name or in a list, each by node or with one number per node."""
    if isinstance(scenarios, Table):
        return scenarios
    if hasattr(scenarios, "iloc"):
        table = frame_table(scenarios.to_frame() if scenarios.ndim == 1 else scenarios)
        if node_column is not None and str(node_column) in table.headers:
            table.headers[table.headers.index(str(node_column))] = "node"
        return (
            table
            if table.find("node") is not None
            else Table(["node", *table.headers], [list(scenarios.index), *table.columns])
        )
    scenarios = scenarios.toarray() if hasattr(scenarios, "toarray") else scenarios
    if isinstance(scenarios, str) or not hasattr(scenarios, "__iter__"):
        raise InputError(f"scenarios: expected a DataFrame, or balances in a list or by name, got {shown(scenarios)}")
    if not any(
        hasattr(item, "__len__") for item in (scenarios.values() if isinstance(scenarios, Mapping) else scenarios)
    ):
        scenarios = {"balance": scenarios}
    named = (
        dict(scenarios)
        if isinstance(scenarios, Mapping)
        else {str(q + 1): balance for q, balance in enumerate(scenarios)}
    )
    for name, balance in named.items():
        if not hasattr(balance, "items"):
            if nodes is None or not hasattr(balance, "__len__") or len(balance) != len(nodes):
                raise InputError(
                    f"scenarios[{name!r}]: expected amounts by node" + f", or {len(nodes or ())} numbers" * bool(nodes)
                )
            named[name] = dict(zip(nodes, balance, strict=True))
    listed = list(dict.fromkeys([*(nodes or ()), *(node for balance in named.values() for node, _ in balance.items())]))
    cells = [[balance.get(node) for node in listed] for balance in named.values()]
    return Table(["node", *map(str, named)], [listed, *cells], lambda row: "scenarios")


def frame_table(frame: Any) -> Table:
    if not hasattr(frame, "columns"):
        raise InputError(f"expected a pandas DataFrame, got {shown(frame)}")
    cells = [column.astype(object).where(column.notna(), None).tolist() for _, column in frame.items()]
    return Table([str(header) for header in frame.columns], list(cells), lambda row: f"row {frame.index[row]}")


def to_graph(problem: Problem, *, plain_keys: bool = False) -> AttributedGraph:
    """With `plain_keys`, attributes are letters and digits only, as GML needs, and scenarios are numbered."""
    tables, names = to_tables(problem), getattr(problem, "scenario_names", ())
    edges = {key: cells for key, cells in tables.edges.items() if key not in ("source", "target")}
    nodes = {key: cells for key, cells in tables.nodes.items() if key != "node"}
    nodes |= {
        "balance" if problem.kind == "minmax-flow" else f"balance_{name}": cells for name, cells in tables.balances
    }
    settings = {"problem": problem.kind} | tables.settings
    if plain_keys:
        numbers = {header: str(q + 1) for q, header in enumerate(scenario_headers(names))}
        edges, nodes = (
            {key.partition("_")[0] + numbers.get(key.partition("_")[2], ""): cells for key, cells in values.items()}
            for values in (edges, nodes)
        )
        settings |= {"scenario_names": list(names)} if names else {}
    network = problem.network
    return AttributedGraph(
        list(network.nodes), network.edges, nodes, edges, {_SETTINGS: json.dumps(settings)}, problem.kind != "design"
    )


def _coordinates(graph: AttributedGraph, columns: Mapping[str, Any]) -> dict[str, list[Any]]:
    values = {normalised(key): cells for key, cells in graph.node_values.items()}
    for pair in ((columns.get("x", "x"), columns.get("y", "y")), ("lon", "lat"), ("longitude", "latitude")):
        if all(normalised(axis) in values for axis in pair):
            return {axis: values[normalised(key)] for axis, key in zip("xy", pair, strict=True)}
    if "pos" in values and all(
        not isinstance(point, str) and len(point if point is not None else ()) == 2 for point in values["pos"]
    ):
        return {axis: [point[position] for point in values["pos"]] for position, axis in enumerate("xy")}
    return {}


def _balance_attributes(graph: AttributedGraph, names: Sequence[str] | None) -> list[tuple[str, list[Any]]]:
    if names is None:
        matches = {key: re.fullmatch(r"(?is)balance(?:[\s_:.\-]+(.+)|(\d+))?", key) for key in graph.node_values}
        return [(match[1] or match[2] or key, graph.node_values[key]) for key, match in matches.items() if match]
    for name in (name for name in names if name not in graph.node_values):
        raise InputError(f"scenarios: the nodes have no attribute {name!r}; {suggestion(name, graph.node_values)}")
    return [(name, graph.node_values[name]) for name in names]


def _joined(graph: AttributedGraph, table: Table, is_text: bool) -> list[tuple[str, list[Any]]]:
    """A table's balances in the order of the graph's nodes."""
    if (column := table.find("node")) is None:
        raise InputError(f"scenarios: there is no column 'node' among {shown(table.headers)}")
    position = {str(node): i for i, node in enumerate(Table(["node"], [graph.nodes], is_text=is_text).nodes(0))}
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
