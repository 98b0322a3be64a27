"""Any problem from a table of edges and a table of nodes, and back: the way in for spreadsheets, frames and graphs."""

from __future__ import annotations

import re
import unicodedata
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from numbers import Real
from typing import Any, NamedTuple

from rnd.errors import InputError, RndWarning, shown, suggestion
from rnd.io.amount_tables import TOTALS, NodeIndex, with_a_row_a_node
from rnd.io.codec import Document, codec_for
from rnd.io.documents import plain
from rnd.io.module_columns import SIZED, module_columns, read_modules, warn_of_look_alikes
from rnd.io.planning import Planning, planned_scenarios, with_coordinates
from rnd.io.table import Table, from_text, normalised
from rnd.network import Network
from rnd.problem import Problem

_FLAGS = ("safe", "exposed", "fixed", "directed")
_NO_PLANNING = Planning()
# Tables with columns that merely resemble these were read before they were fields, and must not be refused.
_LENIENT = ("modules", "fixed_cost", "directed")
_UNLIMITED = ("capacity", "limit", "upper")
_PER_SCENARIO = {"minmax-flow": ("cost",), "decomposition": ("flow", "lower", "upper")}
HAS_BALANCES = ("design", "consistent-flow", "minmax-flow")


class Tables(NamedTuple):
    edges: dict[str, list[Any]]
    nodes: dict[str, list[Any]]
    """`node`, then any coordinates."""
    balances: list[tuple[str, list[float]]]
    settings: Document
    supply: list[tuple[str, list[float]]]


def scenario_headers(names: Any) -> list[str]:
    """The scenarios' names if they can head columns, else their numbers."""
    usable = all(names) and len({normalised(name) for name in names} - {"node", "x", "y", ""}) == len(names)
    return list(names) if usable else [str(q + 1) for q in range(len(names))]


def to_tables(problem: Problem) -> Tables:
    network, (columns, top) = problem.network, codec_for(problem.kind).encode(problem)
    edges = {"source": [u for u, _ in network.edges], "target": [v for _, v in network.edges]}
    required = codec_for(problem.kind).edge_keys.required
    if "directed" in columns:
        columns["directed"] = [bool(cell) for cell in columns["directed"]]
    if "modules" in columns:
        columns |= module_columns(columns.pop("modules"))
    elif problem.kind == "design":
        required = ("cost",)
    edges |= {
        key: cells for key, cells in columns.items() if key in required or any(cell is not None for cell in cells)
    }
    nodes: dict[str, list[Any]] = {"node": list(network.nodes)}
    if network.coordinates is not None:
        nodes |= dict(zip("xy", plain(network.coordinates.T), strict=True))
    scenarios, balances, supply = top.pop("scenarios", []), [], []
    names = [scenario.get("name") for scenario in scenarios]
    for header, scenario in zip(scenario_headers(names), scenarios, strict=True):
        edges |= {f"{key}_{header}": scenario[key] for key in ("cost", "lower", "upper") if key in scenario}
        balances += [(header, scenario["balance"])] if "balance" in scenario else []
        supply += [(header, scenario["supply"])] if "supply" in scenario else []
    balances += [("balance", top.pop("balance"))] if "balance" in top else []
    top |= {"scenario_names": names} if names != scenario_headers(names) else {}
    top |= {} if problem.name is None else {"name": problem.name}
    by_node = [
        [(header, [amounts.get(str(node), 0) for node in network.nodes]) for header, amounts in listed]
        for listed in (balances, supply)
    ]
    return Tables(edges, nodes, by_node[0], top, by_node[1])


def from_tables(
    kind: str,
    edges: Table,
    nodes: Table | None,
    settings: Document,
    columns: Mapping[str, Any] | None = None,
    *,
    is_graph: bool = False,
    planning: Planning = _NO_PLANNING,
) -> Problem:
    """`columns` gives the user's header, or headers, for our fields. `settings` are an instance file's top-level keys.

    `nodes` holds the balances and perhaps coordinates. With `is_graph` it has a row for each node that there is.
    """
    codec, settings, columns = codec_for(kind), dict(settings), columns or {}
    fields = _checked_options(kind, settings, columns, planning)
    edges = _renamed(edges, {key: names for key, names in columns.items() if key in fields})
    nodes = nodes and _renamed(nodes, {key: names for key, names in columns.items() if key not in fields})
    found = {key: edges.find(key) for key in ("source", "target", *codec.edge_keys.all) if key != "modules"}
    modules = read_modules(edges, planning.modules) if kind == "design" else None
    also_required = {"failure-flow": ["capacity"], "design": ["cost"] * (modules is None)}.get(kind, [])
    _check_headers(edges, found, ("source", "target", *codec.edge_keys.required, *also_required), fields)
    if kind == "design":
        warn_of_look_alikes(edges, set(found.values()))
    ends = [edges.nodes(found.pop(key) or 0) for key in ("source", "target")]
    if nodes is not None and not is_graph:
        nodes = with_a_row_a_node(nodes, NodeIndex(dict.fromkeys([*ends[0], *ends[1]])))
    if edges.is_text:
        ends, nodes = _spelt_alike(ends, nodes)
    network, balances = _network(ends, nodes, is_graph)
    if planning.nodes is not None:
        network = with_coordinates(network, planning.nodes)
    if planning.demand is not None or (balances and planning.supply is not None):
        document = {"scenarios": planned_scenarios(network, balances, planning)} | settings
    else:
        document = _scenarios(kind, edges, balances) | settings
    for scenario, name in zip(document.get("scenarios", []), document.pop("scenario_names", None) or (), strict=False):
        scenario["name"] = name
    for key in (key for key in codec.top_keys.required if key not in document):
        raise InputError(f"a {kind} problem needs its {key}: give --{key} (in Python, {key}=)")
    if kind == "failure-flow":
        document.setdefault("failures", 0)
    values = {
        key: [None] * edges.length if column is None else _cells(edges, key, column) for key, column in found.items()
    }
    if kind == "design":
        cells = values["directed"] if found["directed"] is None else edges.columns[found["directed"]]
        flags = [
            planning.directed if cell in (None, "") else flag
            for cell, flag in zip(cells, values["directed"], strict=True)
        ]
        values |= {"modules": modules or [None] * edges.length, "directed": flags}  # type: ignore[list-item]
    try:
        problem: Problem = codec.decode(network, values, document)
    except InputError as error:
        raise InputError(_by_row(str(error), edges)) from None
    return problem


def _checked_options(kind: str, settings: Document, columns: Mapping[str, Any], planning: Planning) -> tuple[str, ...]:
    """Returns the fields that the edges may have."""
    codec = codec_for(kind)
    allowed = {"name", "scenario_names", *codec.top_keys.all} - {"scenarios", "balance"}
    for key in settings.keys() - allowed:
        raise InputError(f"{key} does not apply to {kind} problems; {suggestion(key, sorted(allowed))}")
    for key, value in planning._asdict().items():
        if value is not None and key != "nodes" and kind != "design":
            raise InputError(f"{key} applies to design, and not to {kind} problems")
    if planning.directed not in (None, True, False):
        raise InputError(f"directed: expected true or false, got {shown(planning.directed)}")
    fields = ("source", "target", *codec.edge_keys.all, *_PER_SCENARIO.get(kind, ()))
    if kind == "design":
        fields += ("length", *filter(SIZED.fullmatch, columns))
    for key in columns.keys() - {*fields, "node", "x", "y"}:
        raise InputError(f"columns: {kind} has no field {key!r}; {suggestion(key, fields)}")
    return fields


def _cells(table: Table, field: str, column: int) -> list[Any]:
    return table.flags(column) if field in _FLAGS else table.numbers(column, unlimited=field in _UNLIMITED)


def _by_row(message: str, edges: Table) -> str:
    """Rewords a place in the instance file as a place in the table."""
    message = re.sub(
        r"^edges\[(\d+)\]\.(\w+)", lambda found: f"{edges.place(int(found[1]))}, column {found[2]!r}", message
    )
    return re.sub(
        r"^(scenarios\[.*\.(?:cost|lower|upper))\[(\d+)\]",
        lambda found: f"{edges.place(int(found[2]))}, {found[1]}",
        message,
    )


def _renamed(table: Table, columns: Mapping[str, Any]) -> Table:
    """The user's columns take our headers, and the place of any that had them."""
    chosen: dict[str, int] = {}
    for field, names in columns.items():
        several = isinstance(names, list | tuple)
        for name in names if several else [names]:
            keys = [normalised(header) for header in table.headers]
            if str(name) not in table.headers and normalised(name) not in keys:
                raise InputError(
                    f"there is no column {shown(name)} for {field}; {suggestion(str(name), table.headers)}"
                )
            position = table.headers.index(str(name)) if str(name) in table.headers else keys.index(normalised(name))
            chosen[f"{field}_{name}" if several else field] = position
    for position, header in enumerate(table.headers):
        if position not in chosen.values() and not {key := normalised(header), key.split("_")[0]} & set(columns):
            chosen.setdefault(header + " " * (header in chosen), position)
    return (
        replace(table, headers=list(chosen), columns=[table.columns[position] for position in chosen.values()])
        if columns
        else table
    )


def _check_headers(
    table: Table, found: dict[str, int | None], required: tuple[str, ...], fields: tuple[str, ...]
) -> None:
    """Other columns are passed over, unless one looks like a misspelt field."""
    others = [header for position, header in enumerate(table.headers) if position not in found.values()]
    for field in (field for field, position in found.items() if position is None and field not in _LENIENT):
        keys = {normalised(header): header for header in others if normalised(header) not in fields}
        close = get_close_matches(field, keys, n=1, cutoff=0.78) or [
            key for key in keys if re.match(rf"{field}_*[(\[]", key)
        ]
        if close or field in required:
            hint = f"did you mean {keys[close[0]]!r} to be it?" if close else f"the columns are {shown(table.headers)}."
            raise InputError(
                f"there is no column {field!r}; {hint} Rename one, or give --column {field}=NAME (in Python, columns=)"
            )


def split_node_table(table: Table, *, is_graph: bool) -> tuple[list[Any], list[list[Any]], list[tuple[str, Document]]]:
    """The nodes, their x and y if there are any, and the balances with their names."""
    if (column := table.find("node")) is None:
        raise InputError(f"the scenarios have no column 'node'; their columns are {shown(table.headers)}")
    listed = table.nodes(column)
    rows: dict[str, int] = {}
    for row, node in enumerate(listed):
        if rows.setdefault(str(node), row) != row:
            raise InputError(f"{table.place(row)}: node {node!r} is already in {table.place(rows[str(node)])}")
    values = {}
    for position in (position for position in range(len(table.headers)) if position != column):
        if table.is_words(position):
            message = f"the scenarios' column {table.headers[position]!r} has no numbers, so it is passed over"
            warnings.warn(message, RndWarning, stacklevel=2)
        else:
            values[position] = table.numbers(position)
    may_be_totals = listed and not is_graph and normalised(listed[-1]).rstrip(":") in TOTALS
    if may_be_totals and not any(cells[-1] for cells in values.values()):  # balances sum to zero
        listed, values = listed[:-1], {position: cells[:-1] for position, cells in values.items()}
    axes = [found for found in map(table.find, "xy") if found is not None and found in values]
    # Columns x and y are coordinates, unless both could just as well be balances.
    if len(axes) < 2 or (not is_graph and all(_could_balance(values[position]) for position in axes)):
        if len(axes) == 2 and len(values) > 2:
            warnings.warn(
                "the columns x and y both sum to zero, so they are read as scenarios", RndWarning, stacklevel=2
            )
        axes = []
    points = [values.pop(position) for position in axes]
    balances = [
        (
            from_text(table.headers[position].strip()),
            {node: amount for node, amount in zip(listed, amounts, strict=True) if amount},
        )
        for position, amounts in values.items()
    ]
    return listed, points, balances


def _could_balance(cells: list[Any]) -> bool:
    amounts = [cell for cell in cells if cell is not None]
    return all(isinstance(cell, Real) and cell % 1 == 0 for cell in amounts) and sum(amounts) == 0


def _spelt_alike(ends: list[list[Any]], nodes: Table | None) -> tuple[list[list[Any]], Table | None]:
    """Systems store an accent with its letter or after it. The names look the same, so the first spelling stands."""
    spellings: dict[str, str] = {}

    def respelt(cells: Iterable[Any]) -> list[Any]:
        return [
            spellings.setdefault(unicodedata.normalize("NFC", cell), cell)
            if isinstance(cell, str) and not cell.isascii()
            else cell
            for cell in cells
        ]

    ends = [respelt(cells) for cells in ends]
    if nodes is not None and spellings and (column := nodes.find("node")) is not None:
        names = respelt(cell.strip() if isinstance(cell, str) else cell for cell in nodes.columns[column])
        nodes = replace(nodes, columns=[*nodes.columns[:column], names, *nodes.columns[column + 1 :]])
    return ends, nodes


def _network(ends: list[list[Any]], nodes: Table | None, is_graph: bool) -> tuple[Network, list[tuple[str, Document]]]:
    if nodes is None:
        return Network(zip(*ends, strict=True)), []
    listed, points, balances = split_node_table(nodes, is_graph=is_graph)
    unlisted = {str(node): node for node in dict.fromkeys(node for pair in zip(*ends, strict=True) for node in pair)}
    for row, node in enumerate(listed):
        if unlisted.pop(str(node), None) is None and not is_graph and any(node in balance for _, balance in balances):
            raise InputError(f"{nodes.place(row)}: unknown node {node!r}; no edge has it")
    coordinates = list(zip(*points, strict=True)) + [(None, None)] * len(unlisted) if points else None
    return Network(zip(*ends, strict=True), [*listed, *unlisted.values()], coordinates), balances


def _scenarios(kind: str, edges: Table, balances: list[tuple[str, Document]]) -> Document:
    if bool(balances) != (kind in HAS_BALANCES):
        wanted = "needs balances: give a table with a `node` column as --scenarios (in Python, scenarios=)"
        wanted += ", or --demand and --supply" * (kind == "design")
        raise InputError(f"a {kind} problem {'has no balances' if balances else wanted}")
    if kind not in _PER_SCENARIO:
        return {"scenarios": [{"name": name, "balance": balance} for name, balance in balances]} if balances else {}
    scenarios: dict[str, Document] = {}
    for position, header in enumerate(edges.headers):
        if match := re.fullmatch(rf"(?is)({'|'.join(_PER_SCENARIO[kind])})(?:[\s_:.\-]+(.+)|(\d+))?", header.strip()):
            field, name = match[1].lower(), match[2] or match[3]
            name = None if name and name.lower() == "bound" else name
            scenario = scenarios.setdefault(normalised(name), {"name": name})
            for key in ("lower", "upper") if field == "flow" else (field,):
                if key in scenario:
                    raise InputError(f"column {header!r}: another column already gives this scenario's {key}")
                scenario[key] = _cells(edges, field, position)
            if field == "lower":
                scenario[field] = [cell or 0 for cell in scenario[field]]
    if not scenarios or any("upper" in scenario and "lower" not in scenario for scenario in scenarios.values()):
        wanted = "'cost', or cost_NAME" if kind == "minmax-flow" else "'flow' or 'lower', or flow_NAME or lower_NAME"
        raise InputError(f"expected a column {wanted} for each scenario; the columns are {shown(edges.headers)}")
    if len(balances) > 1:
        raise InputError(
            f"a {kind} problem has one balance, but there are {len(balances)}: {shown([name for name, _ in balances])}"
        )
    return {"scenarios": list(scenarios.values())} | ({"balance": balances[0][1]} if balances else {})
