"""Problems and results as objects of pandas, NetworkX, igraph, SciPy and NumPy."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from rnd.api.verify import solution_of
from rnd.base.extras import optional_module
from rnd.engine.family import family_of
from rnd.errors import InputError, shown
from rnd.io.graphs.attributes import AttributedGraph, to_graph
from rnd.io.graphs.igraph_objects import igraph_of
from rnd.io.json.documents import plain
from rnd.io.tables.dataframes import MARK
from rnd.io.tables.problems import to_tables
from rnd.io.tables.solutions.writing import edge_results, planner_table
from rnd.problem import Problem


def to_pandas(problem: Problem, result: Any = None, *, like: Any = None) -> Any:
    """The result as a DataFrame: a row per path where the answer is paths, else per edge. With no result, the edges.

    Parameters
    ----------
    problem, result
        A problem, and perhaps a result for it or a solution.
    like
        The DataFrame that the problem came from. The answer is then a copy of it, with each edge's results added.

    Examples
    --------
    >>> import rnd
    >>> problem = rnd.Design(rnd.Network([("a", "b")]), 3, [{"a": 2, "b": -2}])
    >>> rnd.to_pandas(problem, rnd.solve(problem))["capacity"].tolist()
    [2]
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
    """A NetworkX multigraph with the data and the results as attributes.

    Parameters
    ----------
    problem, result
        A problem, and perhaps a result for it or a solution.
    like
        The graph that the problem came from. The answer is then a copy of it, with the results added.

    Examples
    --------
    >>> import rnd
    >>> problem = rnd.Design(rnd.Network([("a", "b")]), 3, [{"a": 2, "b": -2}])
    >>> list(rnd.to_networkx(problem, rnd.solve(problem)).edges(data="capacity"))
    [('a', 'b', 2)]
    """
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
    """An igraph graph with the data and the results as attributes.

    Parameters
    ----------
    problem, result
        A problem, and perhaps a result for it or a solution.
    like
        The graph that the problem came from. The answer is then a copy of it, with the results added.

    Examples
    --------
    >>> import rnd
    >>> problem = rnd.Design(rnd.Network([("a", "b")]), 3, [{"a": 2, "b": -2}])
    >>> rnd.to_igraph(problem, rnd.solve(problem)).es["capacity"]
    [2]
    """
    family_of(problem)
    if like is None:
        return igraph_of(_with_results(problem, result))
    _check_like(like, "get_edgelist", "an igraph graph")
    copy = like.copy()
    for key, values in _results_for(problem, result, like.ecount(), set(like.es.attributes())).items():
        copy.es[key] = values
    return copy


def to_matrix(problem: Problem, result: Any = None, column: str | None = None, *, dense: bool = False) -> Any:
    """One column of the edges' results, by default the main one, by node and node. Parallel edges are added up.

    For design the matrix is symmetric, except that a flow or a one-way edge stands in its own direction.

    Parameters
    ----------
    problem, result
        A problem, and a result for it or a solution.
    column
        One of the results that `to_pandas` gives for each edge.
    dense
        Whether to return a NumPy array, in place of a SciPy sparse one.

    Examples
    --------
    >>> import rnd
    >>> problem = rnd.Design(rnd.Network([("a", "b")]), 3, [{"a": 2, "b": -2}])
    >>> rnd.to_matrix(problem, rnd.solve(problem), dense=True).tolist()
    [[0, 2], [2, 0]]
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


def _check_like(like: Any, method: str, wanted: str) -> None:
    if not hasattr(like, method):
        raise InputError(f"like: expected {wanted}, got {shown(like)}")


def _row(values: dict[str, list[Any]], position: int) -> dict[str, Any]:
    return {key: cells[position] for key, cells in values.items() if cells[position] is not None}


def _results_for(problem: Problem, result: Any, count: int, taken: set[Any]) -> dict[str, list[Any]]:
    """A result never overwrites the user's data: a name that is taken gets `result_` before it.

    An edge that was out of service has none.
    """
    left_out = set(problem.reading.left_out if problem.reading and count != problem.network.edge_count else ())
    if count - len(left_out) != problem.network.edge_count:
        raise InputError(f"like: it has {count} edges, and the problem has {problem.network.edge_count}")
    results = edge_results(problem, None if result is None else solution_of(problem, result))
    columns = {f"result_{key}" if key in taken else key: iter(plain(values)) for key, values in results.items()}
    return {key: [None if row in left_out else next(cells) for row in range(count)] for key, cells in columns.items()}


def _with_results(problem: Problem, result: Any) -> AttributedGraph:
    graph = to_graph(problem)
    if result is None:
        return graph
    # A decomposition's own data could be headed flow, so its results always keep apart.
    taken = set(graph.edge_values) | (
        set(edge_results(problem, solution_of(problem, result))) if problem.kind == "decomposition" else set()
    )
    return graph._replace(edge_values=graph.edge_values | _results_for(problem, result, len(graph.edges), taken))
