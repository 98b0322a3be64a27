"""Problems from pandas, NetworkX, igraph, SciPy and NumPy, and results back to them.

Each `from_` function takes the kind of problem first, such as "design", and then:

scenarios
    The balances: a DataFrame with a row per node, per scenario or per pair of them; or, by name or in a list,
    mappings from node to amount or arrays over the nodes. Origin-destination matrices are netted. For a graph,
    also a list of node attributes; by default, those named balance*, or else demand* and supply*.
columns
    The user's column or attribute for each of our fields, such as {"cost": "km"}. A list gives one for each scenario.
**settings
    What an instance file has at its top level, such as `source`, `failures` or `criterion`; and these:
demand, supply
    For design: what nodes take, and the most that they can give, in the same forms as `scenarios`.
modules
    For design: a DataFrame or a list of the sizes on offer on every edge, priced by its `length` if it has one.
directed
    For design: whether the edges are one-way, where they have no `directed` of their own. For the flow problems,
    False makes two opposite arcs of each edge.
nodes
    Coordinates: a DataFrame with `x` and `y`, or (x, y) by node.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from rnd.errors import InputError, shown
from rnd.extras import optional_module
from rnd.families import family_of
from rnd.io.documents import plain
from rnd.io.frames import MARK, frame_table, node_table, side_table
from rnd.io.graphs import AttributedGraph, by_key, from_graph, to_graph, without_nan
from rnd.io.planning import Planning
from rnd.io.result_tables import edge_results, planner_table, solution_of
from rnd.io.table import Table
from rnd.io.tabular import from_tables, to_tables
from rnd.problem import Problem
from rnd.reading import accounted

Columns = Mapping[str, Any] | None


@accounted
def from_pandas(
    problem: str, edges: Any, scenarios: Any = None, *, columns: Columns = None, **settings: Any
) -> Problem:
    """A problem from a DataFrame with a row per edge."""
    node_column = (columns or {}).get("node")
    nodes = None if scenarios is None else node_table(scenarios, None, node_column)
    planning = _planning(settings)
    planning = planning._replace(
        **{role: side_table(getattr(planning, role), role, None, node_column) for role in ("demand", "supply")}
    )
    columns = {key: name for key, name in (columns or {}).items() if key != "node"}
    return from_tables(problem, frame_table(edges), nodes, _labelled(settings), columns, planning=planning)


@accounted
def from_networkx(
    problem: str, graph: Any, scenarios: Any = None, *, columns: Columns = None, **settings: Any
) -> Problem:
    """A problem from any NetworkX graph, with edges in the order of `graph.edges`."""
    if not hasattr(graph, "adjacency"):
        raise InputError(f"graph: expected a NetworkX graph, got {shown(graph)}")
    edges = list(graph.edges(data=True))
    values = (
        by_key([data for _, data in graph.nodes(data=True)], graph.graph.get("node_default")),
        by_key([data for *_, data in edges], graph.graph.get("edge_default")),
    )
    attributed = AttributedGraph(list(graph), [(u, v) for u, v, _ in edges], *values, graph.graph, graph.is_directed())
    return from_graph(problem, attributed, scenarios, _labelled(settings), columns, planning=_planning(settings))


@accounted
def from_igraph(
    problem: str, graph: Any, scenarios: Any = None, *, columns: Columns = None, **settings: Any
) -> Problem:
    """A problem from an igraph graph. Nodes go by their `name`, or else their index."""
    if not hasattr(graph, "get_edgelist"):
        raise InputError(f"graph: expected an igraph graph, got {shown(graph)}")
    return from_graph(
        problem,
        _attributes_of_igraph(graph),
        scenarios,
        _labelled(settings),
        columns,
        planning=_planning(settings),
    )


@accounted
def from_matrix(
    problem: str, matrices: Any, scenarios: Any = None, *, labels: Sequence[Any] | None = None, **settings: Any
) -> Problem:
    """A problem from node-by-node matrices, sparse or dense: a mapping from field to matrix, or the main one alone.

    The main field is `capacity` for a failure flow, `flow` for a decomposition, and else `cost`. There is an edge
    wherever a matrix is not zero, or stores a zero, in row order. For design, a symmetric pair is one edge,
    unless `directed` is true.
    """
    main = {"failure-flow": "capacity", "decomposition": "flow"}.get(problem, "cost")
    given = {
        key: _square(matrix, key) for key, matrix in (matrices if type(matrices) is dict else {main: matrices}).items()
    }
    if (
        len(sizes := {matrix.shape[0] for matrix in given.values()} | ({len(labels)} if labels is not None else set()))
        != 1
    ):
        raise InputError(f"matrices: the matrices and the labels must have one size, not {sorted(sizes)}")
    count = sizes.pop()
    cells = {
        key: dict(zip((m.row.astype(np.int64) * count + m.col).tolist(), m.data.tolist(), strict=True))
        for key, m in given.items()
    }
    places = sorted(set().union(*cells.values()))
    planning = _planning(settings)
    if problem == "design" and not planning.directed:
        planning = planning._replace(directed=False)
        places = _one_of_each_pair(places, cells, count)
    nodes = list(range(count) if labels is None else labels)
    values = {
        key: [entries.get(place, None if key.startswith("module") else 0) for place in places]
        for key, entries in cells.items()
    }
    graph = AttributedGraph(
        nodes, [(nodes[place // count], nodes[place % count]) for place in places], {}, values, {}, True
    )
    return from_graph(problem, graph, scenarios, _labelled(settings), None, planning=planning)


def to_pandas(problem: Problem, result: Any = None, *, like: Any = None) -> Any:
    """The result as a DataFrame: a row per path where the answer is paths, else per edge. With no result, the edges.

    With `like`, the DataFrame that the problem came from: a copy of it with each edge's results added.
    """
    pandas = optional_module("pandas", "a DataFrame", "tables")
    family_of(problem)
    if like is not None:
        _check_like(like, "assign", "a DataFrame")
        return like.assign(**_results_for(problem, result, len(like), set(like.columns)))
    frame = pandas.DataFrame(
        to_tables(problem).edges if result is None else planner_table(problem, solution_of(problem, result))
    )
    frame.attrs[MARK] = list(frame.shape)
    return frame


def to_networkx(problem: Problem, result: Any = None, *, like: Any = None) -> Any:
    """A NetworkX multigraph with the data and the results as attributes; or a copy of `like` with the results added."""
    networkx = optional_module("networkx", "a NetworkX graph", "networkx")
    family_of(problem)
    if like is not None:
        _check_like(like, "adjacency", "a NetworkX graph")
        copy, edges = like.copy(), list(like.edges)
        taken = {key for *_, data in like.edges(data=True) for key in data}
        for key, values in _results_for(problem, result, len(edges), taken).items():
            networkx.set_edge_attributes(copy, dict(zip(edges, values, strict=True)), key)
        return copy
    graph = _with_results(problem, result)
    built = (networkx.MultiDiGraph if graph.directed else networkx.MultiGraph)(**graph.graph_values)
    built.add_nodes_from((node, _row(graph.node_values, i)) for i, node in enumerate(graph.nodes))
    built.add_edges_from((u, v, _row(graph.edge_values, i)) for i, (u, v) in enumerate(graph.edges))
    return built


def to_igraph(problem: Problem, result: Any = None, *, like: Any = None) -> Any:
    """An igraph graph with the data and the results as attributes; or a copy of `like` with the results added."""
    family_of(problem)
    if like is None:
        return _igraph_of(_with_results(problem, result))
    _check_like(like, "get_edgelist", "an igraph graph")
    copy = like.copy()
    for key, values in _results_for(problem, result, like.ecount(), set(like.es.attributes())).items():
        copy.es[key] = values
    return copy


def to_matrix(problem: Problem, result: Any = None, column: str | None = None, *, dense: bool = False) -> Any:
    """One column of the edges' results, by default the main one, by node and node. Parallel edges are added up.

    For design the matrix is symmetric, except that a flow or a one-way edge stands in its own direction.
    """
    family_of(problem)
    results, network = edge_results(problem, solution_of(problem, result)), problem.network
    if column is not None and column not in results:
        raise InputError(f"column: expected one of {', '.join(results)}, got {column!r}")
    values, tail, head = results[column or next(iter(results))], network.tail, network.head
    if problem.kind == "design":
        one_way = getattr(problem, "directed", None)
        both = (
            np.r_[values, -values].clip(min=0)
            if str(column).startswith("flow_")
            else np.r_[values, values * (tail != head) * (True if one_way is None else ~one_way)]
        )
        values, tail, head = both, np.r_[tail, head], np.r_[head, tail]
    matrix = sp.csr_array((values, (tail, head)), shape=(network.node_count,) * 2)
    matrix.eliminate_zeros()
    return matrix.toarray() if dense else matrix


def _attributes_of_igraph(graph: Any) -> AttributedGraph:
    nodes, edges = ({key: without_nan(items[key]) for key in items.attributes()} for items in (graph.vs, graph.es))
    names = nodes.get("name", list(range(graph.vcount())))
    if len(set(names) - {None, ""}) < graph.vcount():
        raise InputError("graph: the vertices' names must be all there, and all different")
    ends = [(names[u], names[v]) for u, v in graph.get_edgelist()]
    return AttributedGraph(
        names, ends, nodes, edges, {key: graph[key] for key in graph.attributes()}, graph.is_directed()
    )


def _igraph_of(graph: AttributedGraph) -> Any:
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


def _check_like(like: Any, method: str, wanted: str) -> None:
    if not hasattr(like, method):
        raise InputError(f"like: expected {wanted}, got {shown(like)}")


def _labelled(settings: dict[str, Any]) -> dict[str, Any]:
    """A label that is no string or integer, such as a NetworkX tuple, goes by its text."""

    def label(node: Any) -> Any:
        return [label(item) for item in node] if isinstance(node, list) else Table(["node"], [[node]]).nodes(0)[0]

    return {
        key: label(value) if key in ("source", "sink") else value
        for key, value in settings.items()
        if value is not None and key not in Planning._fields
    }


def _planning(settings: dict[str, Any]) -> Planning:
    given: dict[str, Any] = {role: settings.get(role) for role in Planning._fields} | {"needs_prices": True}
    return Planning(**given | {role: side_table(given[role], role) for role in ("nodes", "modules")})


def _row(values: dict[str, list[Any]], position: int) -> dict[str, Any]:
    return {key: cells[position] for key, cells in values.items() if cells[position] is not None}


def _results_for(problem: Problem, result: Any, count: int, taken: set[Any]) -> dict[str, list[Any]]:
    """A result never overwrites the user's data: a name that is taken gets `result_` before it."""
    if count != problem.network.edge_count:
        raise InputError(f"like: it has {count} edges, and the problem has {problem.network.edge_count}")
    results = edge_results(problem, None if result is None else solution_of(problem, result))
    return {f"result_{key}" if key in taken else key: plain(values) for key, values in results.items()}


def _with_results(problem: Problem, result: Any) -> AttributedGraph:
    graph = to_graph(problem)
    if result is None:
        return graph
    # A decomposition's own data could be headed flow, so its results always keep apart.
    taken = set(graph.edge_values) | (
        set(edge_results(problem, solution_of(problem, result))) if problem.kind == "decomposition" else set()
    )
    return graph._replace(edge_values=graph.edge_values | _results_for(problem, result, len(graph.edges), taken))


def _square(matrix: Any, key: str) -> sp.coo_array:
    try:
        entries = sp.coo_array(matrix if sp.issparse(matrix) else np.asarray(matrix, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"matrices: the {key} matrix does not hold numbers") from None
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1]:
        raise InputError(f"matrices: the {key} matrix must be square, and its shape is {entries.shape}")
    entries = entries.copy()
    entries.sum_duplicates()
    return entries


def _one_of_each_pair(places: list[int], cells: dict[str, dict[int, Any]], count: int) -> list[int]:
    present, kept = set(places), []
    for place in places:
        row, column = divmod(place, count)
        if row <= column or column * count + row not in present:
            kept.append(place)
        elif any(entries.get(place, 0) != entries.get(column * count + row, 0) for entries in cells.values()):
            raise InputError(
                f"matrices: entries ({row}, {column}) and ({column}, {row}) differ, but design is undirected; "
                "give directed=True for one-way edges"
            )
    return kept
