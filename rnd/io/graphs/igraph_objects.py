"""igraph's graphs, to and from attributes."""

from __future__ import annotations

from typing import Any

import numpy as np

from rnd.errors import InputError
from rnd.io.graphs.attributes import AttributedGraph, without_nan


def attributes_of_igraph(graph: Any) -> AttributedGraph:
    nodes, edges = ({key: without_nan(items[key]) for key in items.attributes()} for items in (graph.vs, graph.es))
    names = nodes.get("name", list(range(graph.vcount())))
    if len(set(names) - {None, ""}) < graph.vcount():
        raise InputError("graph: the vertices' names must be all there, and all different")
    ends = [(names[u], names[v]) for u, v in graph.get_edgelist()]
    return AttributedGraph(
        names, ends, nodes, edges, {key: graph[key] for key in graph.attributes()}, graph.is_directed()
    )


def igraph_of(graph: AttributedGraph) -> Any:
    import igraph

    def filled(values: dict[str, list[Any]]) -> dict[str, list[Any]]:
        """igraph types a column by its cells, so gaps get the column's own kind of nothing."""
        kinds = {key: {type(cell) for cell in cells} for key, cells in values.items()}
        gaps = {key: False if bool in kind else "" if str in kind else np.nan for key, kind in kinds.items()}
        return {key: [gaps[key] if cell is None else cell for cell in cells] for key, cells in values.items()}

    position = {node: i for i, node in enumerate(graph.nodes)}
    ends = [(position[u], position[v]) for u, v in graph.edges]
    return igraph.Graph(
        len(position),
        ends,
        graph.directed,
        graph.graph_values,
        {"name": graph.nodes} | filled(graph.node_values),
        filled(graph.edge_values),
    )
