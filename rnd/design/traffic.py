"""Point-to-point traffic as a design holds it, and the routes that carry it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from rnd.base.arguments import numbers, whole_numbers
from rnd.base.arrays import Floats, Ints, Record
from rnd.design.data.amounts import Amounts
from rnd.errors import InputError, shown
from rnd.network import NodeId

_ROUTE_KEYS = ("source", "target", "edges", "amount")


@dataclass(frozen=True, init=False, eq=False)
class Traffic(Record):
    """The pairs of nodes that exchange anything in some scenario, as `Design.traffic` holds them.

    Attributes
    ----------
    source, target
        Each pair's ends, as positions among the network's nodes.
    amounts
        A row for each scenario, and a column for each pair.
    """

    source: Ints
    target: Ints
    amounts: Amounts

    def __init__(self, source: Ints, target: Ints, amounts: Amounts) -> None:
        self._store(source=source, target=target, amounts=amounts)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Routes(Record, Sequence[dict[str, Any]]):
    """One scenario's routes. Each is a mapping with its `source`, `target`, `edges` and `amount`, as in a list."""

    _ends: tuple[tuple[NodeId, ...], tuple[NodeId, ...]]
    _first: Ints  # route r has the edges in the places from first[r] to first[r + 1]
    _edges: Ints
    _amounts: Floats

    def __init__(self, routes: Iterable[Mapping[str, Any]] = (), place: str = "routes") -> None:
        if isinstance(routes, str | Mapping) or not hasattr(routes, "__iter__"):
            raise InputError(f"{place}: expected a list of routes, got {shown(routes)}")
        given = list(routes)
        for at, route in enumerate(given):
            if not isinstance(route, Mapping) or route.keys() != set(_ROUTE_KEYS) or not np.iterable(route["edges"]):
                raise InputError(f"{place}[{at}]: expected a source, a target, edges and an amount, got {shown(route)}")
        first = np.cumsum([0, *(len(route["edges"]) for route in given)])
        edges = list(chain.from_iterable(route["edges"] for route in given))
        self._store(
            _ends=tuple(tuple(route[end] for route in given) for end in _ROUTE_KEYS[:2]),
            _first=first,
            _edges=whole_numbers(edges, None, lambda at: f"{place}[{first.searchsorted(at, 'right') - 1}].edges"),
            _amounts=numbers([route["amount"] for route in given], None, lambda at: f"{place}[{at}].amount"),
        )

    @classmethod
    def _of(cls, nodes: Sequence[NodeId], ends: tuple[Ints, Ints], first: Ints, edges: Ints, amounts: Floats) -> Routes:
        ids = tuple(tuple(nodes[node] for node in side.tolist()) for side in ends)
        (routes := object.__new__(cls))._store(_ends=ids, _first=first, _edges=edges, _amounts=amounts)
        return routes

    def __len__(self) -> int:
        return len(self._amounts)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return list(self)[at]
        at = range(len(self))[at]
        return self._route(at, self._edges[self._first[at] : self._first[at + 1]].tolist(), float(self._amounts[at]))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        first, edges = self._first.tolist(), self._edges.tolist()
        return (self._route(at, edges[first[at] : first[at + 1]], a) for at, a in enumerate(self._amounts.tolist()))

    def __eq__(self, other: object) -> bool:
        return list(self) == other if isinstance(other, list) else super().__eq__(other)

    def __repr__(self) -> str:
        return repr(self[:3] if len(self) <= 3 else [self[0], ...]).replace("Ellipsis", f"and {len(self) - 1:,} more")

    def _route(self, at: int, edges: list[int], amount: float) -> dict[str, Any]:
        values = (self._ends[0][at], self._ends[1][at], edges, amount if amount % 1 else int(amount))
        return dict(zip(_ROUTE_KEYS, values, strict=True))


def checked_routes(routes: Any) -> tuple[Routes, ...]:
    if isinstance(routes, str | Mapping) or not hasattr(routes, "__iter__"):
        raise InputError(f"routes: expected a list of routes for each scenario, got {shown(routes)}")
    return tuple(own if isinstance(own, Routes) else Routes(own, f"routes[{q}]") for q, own in enumerate(routes))
