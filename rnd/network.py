"""The graph that every problem holds."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from rnd.base.arguments import (
    LARGEST,
    check_size,
    names_of_scenarios,
    numbers,
    scenario_label,
    scenario_list,
    template,
    whole_numbers,
)
from rnd.base.arrays import Floats, Ints, Record
from rnd.base.frames import as_pandas
from rnd.base.traffic import Netting, is_matrix
from rnd.errors import InputError, located, shown

if TYPE_CHECKING:
    import igraph
    from scipy.sparse import csr_array

NodeId = str | int


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Network(Record):
    """Nodes and edges. Parallel and opposite edges are separate edges, and keep their order.

    Parameters
    ----------
    edges
        (source, target) pairs of node ids. Ids are strings or integers, matched by their text.
    nodes
        All node ids. By default, those in `edges` in order of first appearance.
    coordinates
        One (x, y) per node, with NaN where it is not known.

    Attributes
    ----------
    tail, head
        Each edge's source and target, as positions in `nodes`.
    """

    nodes: tuple[NodeId, ...]
    tail: Ints
    head: Ints
    coordinates: Floats | None

    def __init__(
        self,
        edges: Iterable[Sequence[NodeId]],
        nodes: Iterable[NodeId] | None = None,
        coordinates: ArrayLike | None = None,
    ) -> None:
        ids, positions = _checked_ids([] if nodes is None else nodes)
        ends = _flattened(edges)
        distinct = dict.fromkeys(ends, 0)
        for end in distinct:
            distinct[end] = position = positions.setdefault(str(end), len(ids))
            if position == len(ids):
                if nodes is not None:
                    raise InputError(f"{_end_place(ends.index(end))}: unknown node {shown(end)}; it is not in nodes")
                ids.append(end)
        flat = np.fromiter(map(distinct.__getitem__, ends), np.int64, len(ends))
        self._fill(ids, flat[0::2].copy(), flat[1::2].copy(), coordinates)

    @classmethod
    def _of(cls, nodes: Iterable[NodeId], tail: ArrayLike, head: ArrayLike, coordinates: ArrayLike | None) -> Network:
        """From the positions of the edges' ends, which spares a large network a Python object for each."""
        ids, tail = _checked_ids(nodes)[0], whole_numbers(tail, None, "tail[{}]")
        head = whole_numbers(head, len(tail), "head[{}]")
        for edge in np.flatnonzero(np.maximum(tail, head) >= len(ids))[:1]:
            raise InputError(f"edges[{edge}]: an end's position is past the last of the {len(ids)} nodes")
        (network := object.__new__(cls))._fill(ids, tail, head, coordinates)
        return network

    def _fill(self, ids: list[NodeId], tail: Ints, head: Ints, coordinates: ArrayLike | None) -> None:
        check_size(len(ids), len(tail), 1)
        points = None if coordinates is None else _coordinates(coordinates, len(ids))
        self._store(nodes=tuple(ids), tail=tail, head=head, coordinates=points)

    def __repr__(self) -> str:
        return f"Network({self.node_count} nodes, {self.edge_count} edges)"

    @property
    def node_count(self) -> int:
        return len(self.nodes)

    @property
    def edge_count(self) -> int:
        return len(self.tail)

    @property
    def edges(self) -> list[tuple[NodeId, NodeId]]:
        """The (source, target) ids of every edge."""
        return [(self.nodes[u], self.nodes[v]) for u, v in zip(self.tail.tolist(), self.head.tolist(), strict=True)]

    def index(self, node: NodeId) -> int:
        """The position of a node id in `nodes`."""
        try:
            return self._positions[str(_node_id(node, "node", 0))]
        except (KeyError, InputError):
            raise InputError(f"unknown node {shown(node)}") from None

    def incidence(self) -> csr_array:
        """The node-by-edge matrix that turns a flow into each node's outflow minus inflow."""
        return incidence(self.node_count, self.tail, self.head)

    def to_igraph(self, *, directed: bool = False) -> igraph.Graph:
        """A new igraph graph with nodes and edges in the same order, and the ids' text as `name`."""
        graph = as_igraph(self.node_count, self.tail, self.head, directed=directed)
        graph.vs["name"] = list(self._positions)
        return graph

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {str(node): position for position, node in enumerate(self.nodes)}


def incidence(node_count: int, tail: Ints, head: Ints) -> csr_array:
    from scipy.sparse import csr_array

    edges = np.arange(len(tail))
    signs = np.repeat(np.array([1, -1], dtype=np.int64), len(tail))
    return csr_array((signs, (np.r_[tail, head], np.r_[edges, edges])), shape=(node_count, len(tail)))


def as_igraph(node_count: int, tail: Ints, head: Ints, *, directed: bool) -> igraph.Graph:
    import igraph

    return igraph.Graph(n=node_count, edges=list(zip(tail.tolist(), head.tolist(), strict=True)), directed=directed)


def check_network(network: object) -> None:
    if not isinstance(network, Network):
        raise InputError(f"network: expected an rnd.Network, got {shown(network)}")


def edge_label(network: Network, edge: int) -> str:
    return f"edges[{edge}] ({network.nodes[network.tail[edge]]!r} to {network.nodes[network.head[edge]]!r})"


def node_set_label(network: Network, positions: Ints, most: int = 20) -> str:
    listed = ", ".join(repr(network.nodes[position]) for position in positions[:most])
    return "{" + listed + (f" and {len(positions) - most} more" if len(positions) > most else "") + "}"


def balance_table(
    network: Network, balances: Any, names: Sequence[str | None] | None
) -> tuple[Ints, tuple[str | None, ...]]:
    """Checks a balance for each scenario, and the scenarios' names."""
    given = scenario_list(balances, "balances")
    check_size(network.node_count, network.edge_count, len(given))
    names = names_of_scenarios(names, len(given))
    vectors = [
        balance_vector(network, balance, f"{scenario_label(names, q)}.balance") for q, balance in enumerate(given)
    ]
    return np.array(vectors, dtype=np.int64).reshape(len(given), network.node_count), names


def amounts_by_node(network: Network, amounts: Any, place: str, **rules: Any) -> Floats:
    """Checks amounts that are given by node id, or as one number per node. `rules` are those of `numbers`."""
    amounts = as_pandas(amounts)
    if rules.get("signed") and is_matrix(amounts):
        if hasattr(amounts, "columns"):
            with located(place):
                order = [[network.index(node) for node in axis] for axis in (amounts.index, amounts.columns)]
            cells, amounts = amounts.fillna(0).to_numpy(), np.zeros((network.node_count,) * 2, dtype=object)
            amounts[np.ix_(*order)] = cells
        amounts = (netting := Netting()).of_matrix(amounts, network.node_count, place).round(6)
        netting.report(place)
    if not hasattr(amounts, "items"):
        if not hasattr(amounts, "__len__"):
            raise InputError(f"{place}: expected amounts by node, got {shown(amounts)}")
        return numbers(amounts, network.node_count, template(place) + "[{}]", **rules)
    nodes, known = [node for node, _ in amounts.items()], network._positions
    with located(place):
        positions = [known[node] if type(node) is str and node in known else network.index(node) for node in nodes]
    if len(set(positions)) < len(positions):
        raise InputError(f"{place}: node {network.nodes[np.bincount(positions).argmax()]!r} is given twice")
    vector, values = np.zeros(network.node_count), [amount for _, amount in amounts.items()]
    vector[positions] = numbers(values, len(nodes), lambda i: f"{place}[{nodes[i]!r}]", **rules)
    return vector


def balance_vector(network: Network, balance: Any, place: str) -> Ints:
    """Checks a whole balance that sums to zero."""
    vector = amounts_by_node(network, balance, place, whole=True, signed=True).astype(np.int64)
    supply, demand = sum(vector[vector > 0].tolist()), -sum(vector[vector < 0].tolist())
    if supply != demand:
        raise InputError(f"{place}: sums to {supply - demand}, not zero (supply {supply}, demand {demand})")
    if supply > LARGEST:
        raise InputError(f"{place}: the total supply of {supply} is too large; the most is 1e15")
    return vector


def _checked_ids(nodes: Iterable[NodeId]) -> tuple[list[NodeId], dict[str, int]]:
    """The ids, and the position of each by its text."""
    ids, positions = [_node_id(node, "nodes[{}].id", i) for i, node in enumerate(nodes)], dict[str, int]()
    for i, node in enumerate(ids):
        if positions.setdefault(str(node), i) != i:
            raise InputError(f"nodes[{i}].id: {shown(node)} repeats nodes[{positions[str(node)]}]")
    return ids, positions


def _flattened(edges: Iterable[Sequence[NodeId]]) -> list[NodeId]:
    """Each edge's source and then its target."""
    ends: list[NodeId] = []
    for pair in edges:
        unusual = type(pair) not in (tuple, list) and (
            isinstance(pair, str | Mapping | set) or not hasattr(pair, "__len__")
        )
        if unusual or len(pair) != 2:
            raise InputError(f"edges[{len(ends) // 2}]: expected a (source, target) pair, got {shown(pair)}")
        ends.extend(pair)
    if set(map(type, ends)) <= {str, int}:
        return ends
    return [_node_id(end, _end_place(position), 0) for position, end in enumerate(ends)]


def _end_place(position: int) -> str:
    return f"edges[{position // 2}].{('source', 'target')[position % 2]}"


def _node_id(node: object, place: str, position: int) -> NodeId:
    if type(node) is str or (type(node) is int and abs(node) < 10**100):
        return node
    if isinstance(node, str):
        return str(node)
    if isinstance(node, Integral) and type(node) not in (bool, int):
        return int(node)
    if isinstance(node, float) and node.is_integer() and abs(node) <= LARGEST:
        return int(node)
    raise InputError(f"{place.format(position)}: a node id is a string or an integer, not {shown(node)}")


def _coordinates(coordinates: ArrayLike, count: int) -> Floats:
    try:
        array = np.array(coordinates, dtype=float).reshape(len(coordinates), 2)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InputError("coordinates: expected one (x, y) pair of numbers per node") from None
    if len(array) != count or np.isinf(array).any():
        raise InputError(f"coordinates: expected {count} finite (x, y) pairs, one per node")
    return array


def cycle_label(network: Network, edges: Sequence[int]) -> str:
    nodes = [repr(network.nodes[network.tail[edge]]) for edge in [*edges, edges[0]]]
    return " -> ".join(nodes if len(nodes) <= 20 else [*nodes[:18], "...", nodes[-1]])
