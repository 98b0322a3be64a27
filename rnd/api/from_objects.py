"""Problems from objects of pandas, NetworkX, igraph, SciPy and NumPy."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Concatenate, Literal, ParamSpec, Protocol, cast, overload

import numpy as np

from rnd.base.frames import as_pandas, widened
from rnd.errors import InputError, shown
from rnd.io.formats import Source
from rnd.io.graphs.attributes import AttributedGraph, by_key
from rnd.io.graphs.igraph_objects import attributes_of_igraph
from rnd.io.graphs.matrices import one_of_each_pair, square
from rnd.io.json.codec import codec_for
from rnd.io.recipes.reading import read_tables
from rnd.io.review import look_over
from rnd.io.streams import Stream
from rnd.io.tables.table import Table
from rnd.problem import Problem
from rnd.reading import taking_notes

if TYPE_CHECKING:
    from rnd.consistent.problem import ConsistentFlow
    from rnd.decomposition.problem import Decomposition
    from rnd.design.problem import Design
    from rnd.failure.problem import FailureFlow
    from rnd.minmax.problem import MinMaxFlow

Columns = Mapping[str, Any] | None
Rest = ParamSpec("Rest")


class _Reader(Protocol[Rest]):
    """Tells an editor which class each kind of problem has."""

    @overload
    def __call__(self, problem: Literal["design"], *rest: Rest.args, **named: Rest.kwargs) -> Design: ...
    @overload
    def __call__(self, problem: Literal["decomposition"], *rest: Rest.args, **named: Rest.kwargs) -> Decomposition: ...
    @overload
    def __call__(self, problem: Literal["minmax-flow"], *rest: Rest.args, **named: Rest.kwargs) -> MinMaxFlow: ...
    @overload
    def __call__(self, problem: Literal["failure-flow"], *rest: Rest.args, **named: Rest.kwargs) -> FailureFlow: ...
    @overload
    def __call__(
        self, problem: Literal["consistent-flow"], *rest: Rest.args, **named: Rest.kwargs
    ) -> ConsistentFlow: ...
    @overload
    def __call__(self, problem: str, *rest: Rest.args, **named: Rest.kwargs) -> Problem: ...


def _typed(reader: Callable[Concatenate[str, Rest], Problem]) -> _Reader[Rest]:
    return cast(_Reader[Rest], reader)


@_typed
def from_pandas(
    problem: str, edges: Any, scenarios: Any = None, *, columns: Columns = None, **settings: Any
) -> Problem:
    """A problem from a frame with a row per edge: of pandas, Arrow or polars.

    Parameters
    ----------
    problem
        The kind of problem, such as "design".
    edges
        With columns for the two ends, and for the edges' fields such as `cost`.
    scenarios
        The balances: a DataFrame with a row per node, per scenario or per pair of them; or, by name or in a list,
        mappings from node to amount or arrays over the nodes. Origin-destination matrices are netted.
    columns
        Your column for each of our fields, such as {"cost": "km"}. A list gives one for each scenario.
    **settings
        What an instance file has at its top level, such as `source`, `failures` or `criterion`; and those below.

    Other Parameters
    ----------------
    demand, supply
        For design: what nodes take, and the most that they can give, in the same forms as `scenarios`.
    modules
        For design: a DataFrame or a list of the sizes on offer on every edge, priced by its `length` if it has one.
    directed
        For design: whether the edges are one-way, where they have no `directed` of their own. For the flow problems,
        False makes two opposite arcs of each edge.
    nodes
        Coordinates: a DataFrame with `x` and `y`, or (x, y) by node.
    outages, sites, availability, weights, deviation, budget, range, traffic, duplex, constants, unit, strict
        As for `rnd.read`.

    Examples
    --------
    >>> import pandas, rnd
    >>> edges = pandas.DataFrame({"from": ["a", "b"], "to": ["b", "c"], "km": [3, 2]})
    >>> rnd.solve(rnd.from_pandas("design", edges, {"day": {"a": 1, "c": -1}}, columns={"cost": "km"})).objective
    5
    """
    if not hasattr(edges := as_pandas(edges), "columns"):
        raise InputError(f"expected a pandas DataFrame, got {shown(edges)}")
    return _read(edges, problem, scenarios, columns, settings)


@_typed
def from_networkx(
    problem: str, graph: Any, scenarios: Any = None, *, columns: Columns = None, **settings: Any
) -> Problem:
    """A problem from any NetworkX graph, with edges in the order of `graph.edges`.

    Parameters
    ----------
    problem
        The kind of problem, such as "design".
    graph
        Its edges have the fields, such as `cost`, as attributes.
    scenarios
        As for `from_pandas`, or a list of node attributes. By default, those named balance*, or else demand* and
        supply*.
    columns, **settings
        As for `from_pandas`, with attributes for columns.

    Examples
    --------
    >>> import networkx, rnd
    >>> graph = networkx.Graph([("a", "b", {"cost": 3}), ("b", "c", {"cost": 2})])
    >>> rnd.solve(rnd.from_networkx("design", graph, [{"a": 1, "c": -1}])).objective
    5
    """
    if not hasattr(graph, "adjacency"):
        raise InputError(f"graph: expected a NetworkX graph, got {shown(graph)}")
    edges = list(graph.edges(data=True))
    values = (
        by_key([data for _, data in graph.nodes(data=True)], graph.graph.get("node_default")),
        by_key([data for *_, data in edges], graph.graph.get("edge_default")),
    )
    attributed = AttributedGraph(list(graph), [(u, v) for u, v, _ in edges], *values, graph.graph, graph.is_directed())
    return _read(attributed, problem, scenarios, columns, settings)


@_typed
def from_igraph(
    problem: str, graph: Any, scenarios: Any = None, *, columns: Columns = None, **settings: Any
) -> Problem:
    """A problem from an igraph graph. Nodes go by their `name`, or else their index.

    Parameters
    ----------
    problem
        The kind of problem, such as "design".
    graph
        Its edges have the fields, such as `cost`, as attributes.
    scenarios
        As for `from_pandas`, or a list of node attributes. By default, those named balance*, or else demand* and
        supply*.
    columns, **settings
        As for `from_pandas`, with attributes for columns.

    Examples
    --------
    >>> import igraph, rnd
    >>> graph = igraph.Graph([(0, 1), (1, 2)], edge_attrs={"cost": [3, 2]})
    >>> rnd.solve(rnd.from_igraph("design", graph, [{0: 1, 2: -1}])).objective
    5
    """
    if not hasattr(graph, "get_edgelist"):
        raise InputError(f"graph: expected an igraph graph, got {shown(graph)}")
    return _read(attributes_of_igraph(graph), problem, scenarios, columns, settings)


@_typed
def from_matrix(
    problem: str, matrices: Any, scenarios: Any = None, *, labels: Sequence[Any] | None = None, **settings: Any
) -> Problem:
    """A problem from node-by-node matrices, sparse or dense.

    There is an edge wherever a matrix is not zero, or stores a zero, in row order. For design, a symmetric pair is one
    edge, unless `directed` is true.

    Parameters
    ----------
    problem
        The kind of problem, such as "design".
    matrices
        A mapping from field to matrix, or the main one alone: `capacity` for a failure flow, `flow` for a
        decomposition, and else `cost`.
    labels
        The nodes' ids. By default, their positions from 0.
    scenarios, **settings
        As for `from_pandas`.

    Examples
    --------
    >>> import rnd
    >>> rnd.solve(rnd.from_matrix("design", [[0, 3], [3, 0]], [{"a": 2, "b": -2}], labels=["a", "b"])).objective
    6
    """
    main = {"failure-flow": "capacity", "decomposition": "flow"}.get(problem, "cost")
    given = {
        key: square(matrix, key) for key, matrix in (matrices if type(matrices) is dict else {main: matrices}).items()
    }
    if (
        len(sizes := {matrix.shape[0] for matrix in given.values()} | ({len(labels)} if labels is not None else set()))
        != 1
    ):
        raise InputError(f"matrices: the matrices and the labels must have one size, not {sorted(sizes)}")
    count = sizes.pop()
    cells = {
        key: dict(zip((m.row.astype(np.int64) * count + m.col).tolist(), widened(m.data).tolist(), strict=True))
        for key, m in given.items()
    }
    places = sorted(set().union(*cells.values()))
    if problem == "design" and not settings.get("directed"):
        settings["directed"] = False
        places = one_of_each_pair(places, cells, count)
    nodes = list(range(count) if labels is None else labels)
    values = {
        key: [entries.get(place, None if key.startswith("module") else 0) for place in places]
        for key, entries in cells.items()
    }
    graph = AttributedGraph(
        nodes, [(nodes[place // count], nodes[place % count]) for place in places], {}, values, {}, True
    )
    return _read(graph, problem, scenarios, None, settings)


def _read(given: Any, problem: str, scenarios: Any, columns: Columns, settings: dict[str, Any]) -> Problem:
    options = {
        key: _label(value) if key in ("source", "sink") else value
        for key, value in settings.items()
        if value is not None
    }
    codec_for(problem)
    options |= {"problem": problem, "scenarios": scenarios, "columns": columns}
    source = (
        Source.of(Stream(None), graph=given, **options)
        if isinstance(given, AttributedGraph)
        else Source.of(given, **options)
    )
    with taking_notes(strict=source.strict) as notes:
        (made,) = read_tables(source)
        look_over(made)
        return notes.attach_to(made)


def _label(node: Any) -> Any:
    """One that is no string or integer, such as a NetworkX tuple, goes by its text."""
    return [_label(item) for item in node] if isinstance(node, list) else Table(["node"], [[node]]).nodes(0)[0]
