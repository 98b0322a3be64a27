"""Checks the arguments that go beyond bounds on edges: subpaths, and bounds on nodes."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from numbers import Integral
from typing import Any

import numpy as np

from rnd.base.arguments import LARGEST, numbers, scenario_label
from rnd.base.arrays import Floats
from rnd.errors import InputError, located, shown
from rnd.network import Network

Subpaths = tuple[tuple[int, ...], ...]


def checked_subpaths(network: Network, given: Any, place: str) -> Subpaths:
    """Each edge is its position, or its two ends."""

    @cache
    def by_ends() -> dict[tuple[int, int], list[int]]:
        edges = defaultdict(list)
        for edge, ends in enumerate(zip(network.tail.tolist(), network.head.tolist(), strict=True)):
            edges[ends].append(edge)
        return edges

    def position(edge: Any) -> int:
        if isinstance(edge, Integral) and not isinstance(edge, bool):
            if not 0 <= int(edge) < network.edge_count:
                raise InputError(f"there is no edge {edge}; a number is a position in the list of edges")
            return int(edge)
        if not _is_list(edge) or len(edge) != 2:
            raise InputError(f"expected an edge, as its position or as a pair of nodes, got {shown(edge)}")
        found = by_ends().get((network.index(edge[0]), network.index(edge[1])), [])
        if len(found) != 1:
            fault = f"the parallel edges {found} lead" if found else "no edge leads"
            raise InputError(f"{fault} from {edge[0]!r} to {edge[1]!r}" + "; give the position of one" * bool(found))
        return found[0]

    if given is not None and not _is_list(given):
        raise InputError(f"{place}: expected a list of subpaths, each a list of edges, got {shown(given)}")
    subpaths = []
    for index, edges in enumerate(() if given is None else given):
        with located(f"{place}[{index}]"):
            if not _is_list(edges) or not len(edges):
                raise InputError(f"expected a list of edges, got {shown(edges)}")
            subpaths.append(tuple(map(position, edges)))
    return tuple(subpaths)


def checked_scenario_subpaths(network: Network, given: Any, names: Sequence[str | None]) -> tuple[Subpaths, ...]:
    """Empty if no scenario has any."""
    if given is None or (_is_list(given) and not len(given)):
        return ()
    if not _is_list(given) or len(given) != len(names):
        raise InputError(f"scenario_subpaths: expected a list for each of {len(names)} scenarios, got {shown(given)}")
    own = tuple(checked_subpaths(network, each, f"{scenario_label(names, q)}.subpaths") for q, each in enumerate(given))
    return own if any(own) else ()


def scenarios_in(bounds: Any) -> int:
    """How many scenarios some bounds on nodes are for. One row serves any number."""
    has_rows = _is_list(bounds) and any(_is_list(row) or hasattr(row, "items") for row in bounds)
    return len(bounds) if has_rows else 1


def checked_node_bounds(
    network: Network, lower: Any, upper: Any, names: Sequence[str | None]
) -> tuple[Floats, Floats] | tuple[None, None]:
    """Scenario by node, or None if they ask nothing."""
    if lower is None and upper is None:
        return None, None
    least, most = _table(network, lower, "node_lower", names, 0), _table(network, upper, "node_upper", names, math.inf)
    for q, node in np.argwhere(least > most)[:1]:
        raise InputError(
            f"{scenario_label(names, q)}.node_lower[{network.nodes[node]!r}]: "
            f"{least[q, node]:g} is above the upper bound {most[q, node]:g}"
        )
    for q in np.flatnonzero(least.sum(axis=1) > 4 * LARGEST)[:1]:
        raise InputError(
            f"{scenario_label(names, q)}.node_lower: the values are too large; their sum may be at most 4e15"
        )
    return (least, most) if least.any() or np.isfinite(most).any() else (None, None)


def _table(network: Network, given: Any, field: str, names: Sequence[str | None], missing: float) -> Floats:
    has_rows = _is_list(given) and any(_is_list(row) or hasattr(row, "items") for row in given)
    if not has_rows:
        return np.tile(_row(network, given, field, missing), (len(names), 1))
    if len(given) != len(names):
        raise InputError(f"{field}: expected a row for each of {len(names)} scenarios, got {len(given)}")
    return np.array([_row(network, row, f"{scenario_label(names, q)}.{field}", missing) for q, row in enumerate(given)])


def _row(network: Network, given: Any, place: str, missing: float) -> Floats:
    values = given
    if hasattr(given, "items"):
        values = [None] * network.node_count
        with located(place):
            for node, value in given.items():
                if values[network.index(node)] is not None:
                    raise InputError(f"node {node!r} is given twice")
                values[network.index(node)] = value
    elif given is not None and (not _is_list(given) or len(given) != network.node_count):
        raise InputError(
            f"{place}: expected a mapping from node to bound, or {network.node_count} numbers, got {shown(given)}"
        )
    return numbers(values, network.node_count, lambda node: f"{place}[{network.nodes[node]!r}]", missing=missing)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)
