"""Tables from DataFrames, and from amounts in lists and mappings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rnd.base.arguments import numbers
from rnd.base.frames import as_pandas
from rnd.base.traffic import Netting, is_matrix
from rnd.errors import InputError, shown
from rnd.io.tables.table import Table

MARK = "rnd"
"""Under this, a DataFrame that we made has its shape among its attributes."""


def side_table(given: Any, role: str, nodes: Sequence[Any] | None = None) -> Table:
    """`nodes` are a graph's, for amounts that go by position."""
    if hasattr(given, "iloc"):
        return indexed_table(given).named(role)
    if role != "nodes":
        return _amounts_table(given, nodes, role)
    if not isinstance(given, Mapping) or not all(
        hasattr(point, "__len__") and len(point) == 2 for point in given.values()
    ):
        raise InputError(f"nodes: expected a DataFrame, or (x, y) by node, got {shown(given)}")
    columns = [list(given), *([point[axis] for point in given.values()] for axis in (0, 1))]
    return Table(["node", "x", "y"], list(columns), lambda row: role, is_ours=True)


def _amounts_table(scenarios: Any, nodes: Sequence[Any] | None, role: str) -> Table:
    """From balances by scenario name or in a list, each by node or with one number per node."""
    scenarios = scenarios.toarray() if hasattr(scenarios, "toarray") else scenarios
    if isinstance(scenarios, str) or not hasattr(scenarios, "__iter__"):
        raise InputError(f"{role}: expected a DataFrame, or balances in a list or by name, got {shown(scenarios)}")
    if _is_traffic(scenarios, nodes):
        scenarios = [scenarios]
    if not any(
        hasattr(item, "__len__") for item in (scenarios.values() if isinstance(scenarios, Mapping) else scenarios)
    ):
        scenarios = {"balance": scenarios}
    named = (
        dict(scenarios)
        if isinstance(scenarios, Mapping)
        else {str(q + 1): balance for q, balance in enumerate(scenarios)}
    )
    named = {name: as_pandas(item) for name, item in named.items()}
    if traffic := [name for name, item in named.items() if is_matrix(item) or _is_traffic(item, nodes)]:
        netting = Netting()
        named |= {name: _netted(named[name], nodes, netting, f"{role}[{name!r}]") for name in traffic}
        netting.report(role)
    for name, balance in named.items():
        if not hasattr(balance, "items"):
            if nodes is None or not hasattr(balance, "__len__") or len(balance) != len(nodes):
                raise InputError(
                    f"{role}[{name!r}]: expected amounts by node" + f", or {len(nodes or ())} numbers" * bool(nodes)
                )
            named[name] = dict(zip(nodes, balance, strict=True))
    listed = list(dict.fromkeys([*(nodes or ()), *(node for balance in named.values() for node, _ in balance.items())]))
    cells = [[balance.get(node) for node in listed] for balance in named.values()]
    return Table(
        ["node", *map(str, named)], [listed, *cells], lambda row: f"{role}, node {listed[row]!r}", is_ours=True
    )


def _is_traffic(given: Any, nodes: Sequence[Any] | None) -> bool:
    """Whether this is one origin-destination matrix, and not a balance or a list of them."""
    if isinstance(given, Mapping):
        known = set(nodes or ())
        return bool(known and given) and all(
            isinstance(key, tuple) and len(key) == 2 and key not in known and known.issuperset(key) for key in given
        )
    is_square = isinstance(given, np.ndarray) and given.shape == (len(nodes or ()),) * 2 and given.dtype.kind in "iuf"
    return bool(is_square and given.size and given.min() >= 0 < given.max())


def _netted(traffic: Any, nodes: Sequence[Any] | None, netting: Netting, place: str) -> dict[Any, float]:
    if hasattr(traffic, "columns"):
        nodes = list(dict.fromkeys([*traffic.index, *traffic.columns]))
        traffic = traffic.reindex(index=nodes, columns=nodes).fillna(0)
    if nodes is None:
        raise InputError(f"{place}: an origin-destination matrix must name its nodes; give a DataFrame")
    if isinstance(traffic, Mapping):
        position = {node: i for i, node in enumerate(nodes)}
        origins, ends = ([position[pair[side]] for pair in traffic] for side in (0, 1))
        net = netting.of_pairs(len(nodes), origins, ends, numbers(list(traffic.values()), None, lambda _: place))
    else:
        net = netting.of_matrix(traffic, len(nodes), place)
    return dict(zip(nodes, net.round(6).tolist(), strict=True))


def frame_table(frame: Any) -> Table:
    if not hasattr(frame := as_pandas(frame), "columns"):
        raise InputError(f"expected a pandas DataFrame, got {shown(frame)}")
    cells = [column.astype(object).where(column.notna(), None).tolist() for _, column in frame.items()]
    headers = ["" if str(header) == "Unnamed: 0" else str(header) for header in frame.columns]
    is_ours = getattr(frame, "attrs", {}).get(MARK) == list(frame.shape)
    return Table(headers, list(cells), lambda row: f"row {frame.index[row]}", is_ours=is_ours, is_frame=not is_ours)


def indexed_table(frame: Any) -> Table:
    """The index comes first. With no name, its header is empty."""
    table = frame_table(frame.to_frame() if frame.ndim == 1 else frame)
    names = [None] if frame.index.nlevels > 1 and not any(frame.index.names) else frame.index.names
    if len(names) == frame.index.nlevels:
        levels = [frame.index.get_level_values(level).tolist() for level in range(len(names))]
    else:
        levels = [list(frame.index)]
    index = [("" if name is None else str(name), cells) for name, cells in zip(names, levels, strict=True)]
    index = [(name, cells) for name, cells in index if name not in table.headers]
    if not any(names) and hasattr(frame.index, "to_pydatetime"):
        index = [("time", levels[0])]
    table.headers[:0], table.columns[:0] = [name for name, _ in index], [cells for _, cells in index]
    table.index_count = len(index)
    return table
