"""A design's further tables: what nodes take, what they can give, and where they are."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Hashable
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from rnd.base.arguments import numbers
from rnd.base.arrays import Floats
from rnd.errors import InputError, RndWarning, shown
from rnd.io.json.codec import Document
from rnd.io.tables.fields.amounts import AmountTable, NodeIndex, read_amounts
from rnd.io.tables.table import Table
from rnd.network import Network, amounts_by_node
from rnd.reading import note_use

AXES = (("x", "y"), ("lon", "lat"), ("longitude", "latitude"))


class Planning(NamedTuple):
    """The options of the same names. All but `nodes` and `directed` are for design alone."""

    demand: Table | None = None
    supply: Table | None = None
    nodes: Table | None = None
    modules: Any = None
    """A table, or what `Design` takes."""
    directed: bool | None = None
    needs_prices: bool = True


def planned_scenarios(network: Network, balances: list[tuple[str, Document]], planning: Planning) -> list[Document]:
    """Signed balances less the demand, beside the supply. A table with one scenario serves all."""
    index, given = NodeIndex(network.nodes), {}
    if balances:
        names: list[str | None] = [name for name, _ in balances]
        values = np.array(
            [amounts_by_node(network, amounts, f"scenario {name!r}", signed=True) for name, amounts in balances]
        )
        given["balances"] = AmountTable(names, list(network.nodes), values, str, lambda q: "the balances")
    if planning.demand is not None:
        given["demand"] = _checked_demand(read_amounts(planning.demand, index, "demand"))
    if planning.supply is not None:
        given["supply"] = read_amounts(planning.supply, index, "supply")
    if set(given) == {"demand"} and given["demand"].values.min(initial=0) >= 0:
        raise InputError(
            "nothing can meet the demand: give the most that nodes can supply as --supply (in Python, supply=)"
        )
    leader = max(given, key=lambda role: len(given[role].scenarios))
    tables = {role: table.over(index)[_matched(given, leader, role)] for role, table in given.items()}
    signed = tables.get("balances", 0) - tables.get("demand", 0)
    supply = tables["supply"] if "supply" in tables else [None] * len(given[leader].scenarios)
    return [
        {"name": name, "balance": balance, "supply": most}
        for name, balance, most in zip(given[leader].scenarios, signed, supply, strict=True)  # type: ignore[arg-type]
    ]


def _checked_demand(demand: AmountTable) -> AmountTable:
    for q, node in np.argwhere(demand.values < 0)[:1]:
        place = f"{demand.scenario_place(q)}: the demand of node {demand.nodes[node]!r} is negative"
        if demand.values.max() <= 0:
            raise InputError(f"{place}; demand is what nodes take, and signed balances go in --scenarios")
        warnings.warn(f"{place}, and is read as an amount that it must give", RndWarning, stacklevel=2)
    return demand


def _matched(given: dict[str, AmountTable], leader: str, role: str) -> list[int]:
    """For each of the leading table's scenarios, its position in another."""
    first, table = given[leader], given[role]
    if len(table.scenarios) == 1:
        return [0] * len(first.scenarios)
    wanted, own = _keys(first.scenarios), {key: q for q, key in enumerate(_keys(table.scenarios))}
    unnamed = not any(first.scenarios) or not any(table.scenarios)
    if unnamed and len(own) == len(wanted):
        return list(range(len(own)))
    strays = [(table, q, leader) for q in sorted(own[key] for key in own.keys() - set(wanted))]
    strays += [(first, q, role) for q, key in enumerate(wanted) if key not in own]
    for stray, q, other in strays[:1]:
        raise InputError(
            f"{stray.scenario_place(q)}: the scenario {shown(stray.scenarios[q] or q + 1)} has no match in "
            f"the {other}, whose scenarios are {shown(given[other].scenarios[:4])}; scenarios are matched by name"
        )
    return [own[key] for key in wanted]


def _keys(names: list[str | None]) -> list[Hashable]:
    """A time matches however it is written. One that comes twice, as when clocks go back, matches in order."""
    seen: Counter[Hashable] = Counter()
    keys: list[Hashable] = []
    for name in names:
        key: Hashable = " ".join((name or "").casefold().split())
        for parse in (float, datetime.fromisoformat, lambda text: datetime.fromisoformat(f"2000-01-01 {text}")):
            try:
                key = parse(name) if name and name[0].isdigit() else key
                break
            except ValueError:
                continue
        seen[key] += 1
        keys.append((key, seen[key]))
    return keys


def has_coordinates(table: Table | None) -> bool:
    return table is not None and any(all(table.find(axis) is not None for axis in pair) for pair in AXES)


def with_coordinates(network: Network, table: Table) -> Network:
    """Rows for nodes that no edge has are passed over."""
    index, column = NodeIndex(network.nodes), table.find("node")
    if column is None:
        column = max(
            range(min(len(table.headers), 2)), key=lambda i: index.share_of(table, table.columns[i]), default=0
        )
    axes = max(([i for i in map(table.find, pair) if i is not None] for pair in AXES), key=len)
    if len(axes) < 2:
        raise InputError(f"{table.origin}expected the columns 'node', 'x' and 'y', got {shown(table.headers)}")
    note_use("columns " + " and ".join(repr(table.headers[i]) for i in axes), "coordinates", table.origin)
    points: Floats = np.column_stack(
        [numbers(table.numbers(i), None, table.cell_place(i), signed=True, missing=np.inf) for i in axes]
    )
    coordinates = np.full((network.node_count, 2), np.nan)
    rows: dict[int, int] = {}
    for row, node in enumerate(table.nodes(column)):
        if (position := index.find(node)) is not None:
            if rows.setdefault(position, row) != row:
                raise InputError(f"{table.place(row)}: node {node!r} is already in {table.own_place(rows[position])}")
            coordinates[position] = np.where(np.isinf(points[row]), np.nan, points[row])
    if len(unplaced := np.flatnonzero(np.isnan(coordinates).any(axis=1))):
        others = f" and {len(unplaced) - 1} more" * (len(unplaced) > 1)
        message = f"{table.origin}there are no coordinates for node {network.nodes[unplaced[0]]!r}{others}"
        warnings.warn(f"{message}, so pictures cannot use any", RndWarning, stacklevel=2)
    return Network(network.edges, network.nodes, coordinates)
