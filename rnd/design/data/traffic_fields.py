"""Checks the `traffic` of a `Design`, in each of its forms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from rnd.base.arguments import LARGEST, numbers, scenario_label, scenario_list
from rnd.base.arrays import Floats, Ints
from rnd.base.frames import as_pandas
from rnd.design.data.amounts import presolved, rounded
from rnd.design.traffic import Traffic
from rnd.errors import InputError, located, shown
from rnd.network import Network

_KEYS = ("source", "target", "amount")
_MOST_CELLS = 200_000_000  # pairs x scenarios


def by_scenario(traffic: Any) -> list[Any]:
    """A list with each scenario's traffic. That of one scenario may be given by itself."""
    if isinstance(traffic, Traffic):
        return [Traffic(traffic.source, traffic.target, row[None]) for row in traffic.amounts]
    traffic = as_pandas(traffic)
    if hasattr(traffic, "items") or getattr(traffic, "ndim", None) == 2:
        return [traffic]
    given = scenario_list(traffic, "traffic")
    first = next((item for item in given if item is not None), None)
    is_row = isinstance(first, Mapping) and any(isinstance(key, str) for key in first)
    is_of_numbers = isinstance(first, list | tuple) and len(first) > 0 and not np.iterable(first[0])
    return [given] if is_row or is_of_numbers else given


def checked_traffic(network: Network, traffic: Any, names: Sequence[str | None]) -> Traffic:
    """Repeated pairs add up, and those of one node are left out."""
    if len(given := by_scenario(traffic)) != len(names):
        raise InputError(f"traffic: expected one for each of {len(names)} scenarios, got {len(given)}")
    parts = [_pairs(network, own, f"{scenario_label(names, q)}.traffic") for q, own in enumerate(given)]
    source, target, amount = (np.concatenate(column) for column in zip(*parts, _pairs(network, None, ""), strict=True))
    scenario, is_kept = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts]), source != target
    keys, pair = np.unique((source * network.node_count + target)[is_kept], return_inverse=True)
    if len(keys) * len(parts) > _MOST_CELLS:
        raise InputError(f"traffic: {len(keys):,} pairs in {len(parts):,} scenarios are too many to hold")
    np.add.at(amounts := np.zeros((len(parts), len(keys))), (scenario[is_kept], pair), amount[is_kept])
    for q in np.flatnonzero(amounts.sum(axis=1) > LARGEST)[:1]:
        raise InputError(f"{scenario_label(names, q)}.traffic: its total is too large; the most is 1e15")
    return Traffic(*np.divmod(keys, max(network.node_count, 1)), amounts)


def to_places(traffic: Traffic, places: int) -> Traffic:
    is_used = (amounts := rounded(traffic.amounts, places)).any(axis=0)
    return Traffic(traffic.source[is_used], traffic.target[is_used], presolved(amounts[:, is_used]))


def _pairs(network: Network, own: Any, place: str) -> tuple[Ints, Ints, Floats]:
    own = as_pandas(own)
    if isinstance(own, Traffic):
        if max(own.source.max(initial=0), own.target.max(initial=0)) >= max(network.node_count, 1):
            raise InputError(f"{place}: it is another network's, with more nodes")
        return own.source, own.target, numbers(own.amounts[0], None, lambda _: place)
    if hasattr(own, "columns") and set(_KEYS) <= set(own.columns):
        own = own[list(_KEYS)].to_dict("records")
    if hasattr(own, "columns") or getattr(own, "ndim", None) == 2 or _is_nested(own):
        return _from_matrix(network, own, place)
    if hasattr(own, "items"):
        for pair in (pair for pair, _ in own.items() if not isinstance(pair, tuple) or len(pair) != 2):
            raise InputError(f"{place}: expected amounts by (source, target), got the key {shown(pair)}")
        rows, labels = [(*pair, amount) for pair, amount in own.items()], [repr(pair) for pair, _ in own.items()]
    else:
        rows = [_row(row, place, at) for at, row in enumerate(() if own is None else scenario_list(own, place))]
        labels = list(map(str, range(len(rows))))
    ends, known = np.zeros((2, len(rows)), dtype=np.int64), network._positions
    for side in range(2):
        ends[side] = [known.get(str(row[side]), -1) for row in rows]
        for at in np.flatnonzero(ends[side] < 0).tolist():
            with located(f"{place}[{labels[at]}]"):
                ends[side, at] = network.index(rows[at][side])
    return ends[0], ends[1], numbers([row[2] for row in rows], None, lambda at: f"{place}[{labels[at]}]")


def _row(row: Any, place: str, at: int) -> tuple[Any, Any, Any]:
    if not isinstance(row, Mapping) or len(row) != 3 or not all(key in row for key in _KEYS) or hasattr(row, "key"):
        raise InputError(f"{place}[{at}]: expected a source, a target and an amount, each once, got {shown(row)}")
    return row["source"], row["target"], row["amount"]


def _is_nested(own: Any) -> bool:
    return (
        isinstance(own, list | tuple) and bool(own) and all(isinstance(row, list | tuple | np.ndarray) for row in own)
    )


def _from_matrix(network: Network, matrix: Any, place: str) -> tuple[Ints, Ints, Floats]:
    """A row for each source and a column for each target: in the nodes' order or, in a frame, by their labels."""
    rows = columns = np.arange(count := network.node_count)
    if hasattr(matrix, "columns"):
        with located(place):
            rows, columns = (np.array(list(map(network.index, axis)), int) for axis in (matrix.index, matrix.columns))
        if len(set(rows.tolist())) < len(rows) or len(set(columns.tolist())) < len(columns):
            raise InputError(f"{place}: a node is given twice among the matrix's labels")
        matrix = matrix.fillna(0).to_numpy()
    matrix = np.array(matrix, dtype=object) if isinstance(matrix, list | tuple) else matrix
    if matrix.shape != (len(rows), len(columns)):
        raise InputError(f"{place}: a matrix must be {count} by {count}, in the nodes' order, not {matrix.shape}")
    if sp.issparse(matrix):
        row, column, cells = (entries := sp.coo_array(matrix)).row, entries.col, entries.data
    else:
        row, column = np.nonzero(np.asarray(matrix) != 0)
        cells = np.asarray(matrix)[row, column]
    source, target, nodes = rows[row], columns[column], network.nodes
    return (
        source,
        target,
        numbers(cells, None, lambda at: f"{place}[{nodes[source[at]]!r}, {nodes[target[at]]!r}]", missing=0),
    )
