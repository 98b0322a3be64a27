"""Columns that each scenario has of its own: the edges' costs or bounds, and a decomposition's bounds on nodes."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import Any

from rnd.base.arguments import numbers
from rnd.errors import InputError, shown
from rnd.io.json.codec import Document
from rnd.io.tables.fields.amounts import NodeIndex, no_such_node
from rnd.io.tables.fields.edges import warn_of_blanks
from rnd.io.tables.table import Table, normalised
from rnd.network import Network
from rnd.reading import note_use

PER_SCENARIO = {"minmax-flow": ("cost",), "decomposition": ("flow", "lower", "upper")}


def scenario_field(kind: str, header: str) -> tuple[str, str | None] | None:
    """The field that a header such as `lower_monday` stands for, and the scenario's name."""
    match = re.fullmatch(rf"(?is)({'|'.join(PER_SCENARIO[kind])})(?:[\s_:.\-]+(.+)|(\d+))?", header.strip())
    if not match:
        return None
    name = match[2] or match[3]
    return match[1].lower(), None if name and name.lower() == "bound" else name


def edge_scenarios(kind: str, edges: Table, used: dict[int, str], *, may_be_none: bool) -> list[Document]:
    """The columns are added to `used`."""
    if kind not in PER_SCENARIO:
        return []
    scenarios: dict[str, Document] = {}
    for position, header in enumerate(edges.headers):
        field, name = scenario_field(kind, header) or (None, None)
        if field is None or (
            name and not name.isdigit() and field != "upper" and edges.is_words(position)
        ):  # cost centre
            continue
        scenario = scenarios.setdefault(normalised(name), {"name": name})
        used[position] = field + f" in {name!r}" * bool(name)
        if field == "upper":
            warn_of_blanks(edges, position)
        cells = edges.numbers(position, unlimited=field == "upper")
        for key in ("lower", "upper") if field == "flow" else (field,):
            if key in scenario:
                raise InputError(f"column {header!r}: another column already gives this scenario's {key}")
            scenario[key] = [cell or 0 for cell in cells] if field == "lower" else cells
    is_lacking = not scenarios or any(
        "upper" in scenario and "lower" not in scenario for scenario in scenarios.values()
    )
    if is_lacking and not may_be_none:
        wanted = "'cost', or cost_NAME" if kind == "minmax-flow" else "'flow' or 'lower', or flow_NAME or lower_NAME"
        raise InputError(
            f"expected a column {wanted} for each scenario; the columns are {shown(edges.headers)}. "
            f"Rename one, or give --column {PER_SCENARIO[kind][0]}=NAME (in Python, columns=)"
        )
    return list(scenarios.values())


def split_node_bounds(table: Table | None) -> tuple[Table | None, Table | None]:
    """A table of nodes without its bounds, and the bounds with their nodes. Either is None if it has nothing else."""
    if table is None or (node := table.find("node")) is None:
        return table, None
    bounds = [
        i for i, header in enumerate(table.headers) if scenario_field("decomposition", header) and not table.is_words(i)
    ]
    if not bounds:
        return table, None
    others = [i for i in range(len(table.headers)) if i not in bounds]
    return _only(table, others), _only(table, [node, *bounds])


def _only(table: Table, positions: list[int]) -> Table:
    headers, own = [table.headers[i] for i in positions], [table.own_header(i) for i in positions]
    return replace(table, headers=headers, own_headers=own, columns=[table.columns[i] for i in positions])


def with_node_bounds(scenarios: list[Document], table: Table, network: Network) -> list[Document]:
    """A column that names no scenario is for all of them. A blank asks nothing."""
    index, rows = NodeIndex(network.nodes), {}  # type: ignore[var-annotated]
    for row, node in enumerate(table.nodes(0)):
        if (position := index.find(node)) is None:
            raise InputError(f"{table.place(row)}: unknown node {node!r}; {no_such_node(node, list(network.nodes))}")
        if rows.setdefault(position, row) != row:
            raise InputError(f"{table.place(row)}: node {node!r} is already in {table.own_place(rows[position])}")
    columns = [(i, *(scenario_field("decomposition", table.headers[i]) or ())) for i in range(1, len(table.headers))]
    names = {normalised(name): name for *_, name in columns if name}
    if names and [scenario["name"] for scenario in scenarios] in ([], [None]):
        scenarios = [(scenarios[0] if scenarios else {}) | {"name": name} for name in names.values()]
    scenarios = scenarios or [{"name": None}]
    for column, field, name in columns:
        place = f"{table.origin}{table.column_word} {table.headers[column]!r}"
        if not (chosen := [each for each in scenarios if not name or normalised(each["name"]) == normalised(name)]):
            raise InputError(
                f"{place}: the edges have no scenario {name!r}, but {shown([s['name'] for s in scenarios])}"
            )
        note_use(f"node {table.column_word} {table.headers[column]!r}", f"bounds on nodes: {field}", table.origin)
        cells: Any = numbers(
            table.numbers(column, unlimited=field == "upper"), None, table.cell_place(column), missing=math.inf
        )
        bounds = {network.nodes[position]: cells[row] for position, row in rows.items() if cells[row] < math.inf}
        for scenario in chosen:
            for key in ("node_lower", "node_upper") if field == "flow" else (f"node_{field}",):
                if scenario.setdefault(key, bounds) is not bounds:
                    raise InputError(f"{place}: another {table.column_word} already gives this scenario's {key[5:]}")
    return scenarios
