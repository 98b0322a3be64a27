"""Any problem from a table of edges and a table of nodes, and back: the way in for spreadsheets, frames and graphs."""

from __future__ import annotations

import re
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from rnd.decomposition.constraints import scenarios_in
from rnd.errors import InputError, RndWarning, shown, suggestion
from rnd.io.json.codec import Document, codec_for
from rnd.io.json.decomposition import BY_SCENARIO
from rnd.io.json.documents import plain
from rnd.io.tables.fields.amounts import NodeIndex, no_such_node, with_a_row_a_node
from rnd.io.tables.fields.demand_and_supply import Planning, has_coordinates, planned_scenarios, with_coordinates
from rnd.io.tables.fields.edges import account_for, check_required, renamed, under_usual_names, warn_of_blanks
from rnd.io.tables.fields.modules import SIZED, module_columns, read_modules
from rnd.io.tables.fields.nodes import split_node_table
from rnd.io.tables.fields.per_scenario import PER_SCENARIO, edge_scenarios, split_node_bounds, with_node_bounds
from rnd.io.tables.table import TAKEN, TOTALS, Table, bare, normalised
from rnd.network import Network
from rnd.problem import Problem
from rnd.reading import note_use

_FLAGS = ("safe", "exposed", "fixed", "directed")
_LISTED = BY_SCENARIO | {"outages": "outages"}  # what scenarios have that goes into the settings, and as what
_NO_PLANNING = Planning()
_NEEDED = {"design": "cost", "consistent-flow": "cost", "minmax-flow": "cost", "failure-flow": "capacity"}

UNLIMITED = ("capacity", "limit", "upper")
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


def to_tables(problem: Problem, *, signs_by_name: bool = False) -> Tables:
    """With `signs_by_name`, a reader would take a column named demand or total for what it says."""
    network, (columns, top) = problem.network, codec_for(problem.kind).encode(problem)
    edges = {"source": [u for u, _ in network.edges], "target": [v for _, v in network.edges]}
    required = codec_for(problem.kind).edge_keys.required
    for key in ("directed", "safe") if problem.kind == "design" else ():
        columns |= {key: [bool(cell) for cell in columns[key]]} if key in columns else {}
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
    is_misleading = signs_by_name and problem.kind != "minmax-flow" and any(bare(n) in (*TAKEN, *TOTALS) for n in names)
    headers = scenario_headers([None] * len(names) if is_misleading else names)
    for header, scenario in zip(headers, scenarios, strict=True):
        edges |= {f"{key}_{header}": scenario[key] for key in ("cost", "lower", "upper") if key in scenario}
        balances += [(header, scenario["balance"])] if "balance" in scenario else []
        supply += [(header, scenario["supply"])] if "supply" in scenario else []
    top |= {
        name: [each[key] for each in scenarios] for key, name in _LISTED.items() if scenarios and key in scenarios[0]
    }
    balances += [("balance", top.pop("balance"))] if "balance" in top else []
    top |= {"scenario_names": names} if names != headers else {}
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
    edges = renamed(edges, {key: names for key, names in columns.items() if key in fields})
    nodes = nodes and renamed(nodes, {key: names for key, names in columns.items() if key not in fields})
    if kind != "design" and planning.directed is False:
        edges = _both_ways(edges)
    node_bounds: list[Table] = []
    if kind == "decomposition":
        (nodes, own), (placed, given) = split_node_bounds(nodes), split_node_bounds(planning.nodes)
        node_bounds = [table for table in (own, given) if table is not None]
        planning = planning._replace(nodes=placed if given is None or has_coordinates(placed) else None)
    modules, used = read_modules(edges, planning.modules) if kind == "design" else (None, {})
    needed = [_NEEDED.get(kind, "flow")] * (modules is None and (planning.needs_prices or kind != "design"))
    edges = under_usual_names(edges, [field for field in fields if field not in ("length", "modules")], needed)
    for field in ("source", "target", *(field for field in needed if field in codec.edge_keys.all)):
        check_required(edges, field)
    found = {key: edges.find(key) for key in ("source", "target", *codec.edge_keys.all) if key != "modules"}
    used |= {column: key for key, column in found.items() if column is not None}
    per_scenario = edge_scenarios(kind, edges, used, may_be_none=bool(node_bounds) or "node_lower" in settings)
    account_for(edges, used, fields, kind)
    ends = [edges.nodes(found.pop(key) or 0) for key in ("source", "target")]
    if nodes is not None and not is_graph:
        nodes = with_a_row_a_node(nodes, NodeIndex(dict.fromkeys([*ends[0], *ends[1]])))
    if edges.is_text:
        ends, nodes = _spelt_alike(ends, nodes)
    network, balances = _network(ends, nodes, is_graph, whole=kind != "design")
    if not edges.is_ours:
        _warn_of_oddities(network)
    if planning.nodes is not None:
        network = with_coordinates(network, planning.nodes)
    for table in node_bounds:
        per_scenario = with_node_bounds(per_scenario, table, network)
    if kind == "decomposition" and not per_scenario:
        per_scenario = [{} for _ in range(scenarios_in(settings["node_lower"]))]
    if planning.demand is not None or (balances and planning.supply is not None):
        document = {"scenarios": planned_scenarios(network, balances, planning)} | settings
    else:
        document = _scenarios(kind, per_scenario, balances) | settings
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
        if found["cost"] is None and modules is None:  # it is only to be tried
            values["cost"] = [0] * edges.length
        values |= {"modules": modules or [None] * edges.length, "directed": flags}  # type: ignore[list-item]
    try:
        problem: Problem = codec.decode(network, values, document)
    except InputError as error:
        raise InputError(_by_row(str(error), edges, nodes)) from None
    return problem


def _both_ways(edges: Table) -> Table:
    """Each edge becomes two opposite arcs, one after the other."""
    for field in ("source", "target"):
        check_required(edges, field)
    tail, head = (edges.find(field) or 0 for field in ("source", "target"))
    other = {tail: edges.columns[head], head: edges.columns[tail]}
    pairs = (zip(cells, other.get(position, cells), strict=True) for position, cells in enumerate(edges.columns))
    note_use("each edge", "two opposite arcs")
    columns = [[cell for pair in column for cell in pair] for column in pairs]
    return replace(edges, columns=list(columns), place=lambda row: edges.place(row // 2))


def _warn_of_oddities(network: Network) -> None:
    if not network.edge_count:
        warnings.warn("the table of edges has no rows", RndWarning, stacklevel=2)
    alike = defaultdict(list)
    for node in (node for node in network.nodes if isinstance(node, str)):
        alike[" ".join(node.casefold().split())].append(node)
    if twins := [nodes for nodes in alike.values() if len(nodes) > 1]:
        others = f", as do {len(twins) - 1} more sets" * (len(twins) > 1)
        message = f"the nodes {' and '.join(map(repr, twins[0][:4]))} differ only in case or spacing{others}"
        warnings.warn(f"{message}; they are read as different nodes", RndWarning, stacklevel=2)


def _checked_options(kind: str, settings: Document, columns: Mapping[str, Any], planning: Planning) -> tuple[str, ...]:
    """Returns the fields that the edges may have."""
    codec = codec_for(kind)
    allowed = {"name", "scenario_names", *codec.top_keys.all} - {"scenarios", "balance"}
    for key in settings.keys() - allowed:
        raise InputError(f"{key} does not apply to {kind} problems; {suggestion(key, sorted(allowed))}")
    for key in ("demand", "supply", "modules"):
        if getattr(planning, key) is not None and kind != "design":
            raise InputError(f"{key} applies to design, and not to {kind} problems")
    if planning.directed not in (None, True, False):
        raise InputError(f"directed: expected true or false, got {shown(planning.directed)}")
    if kind == "decomposition" and planning.directed is False:
        raise InputError("a decomposition needs a graph with no cycle, so its edges cannot be two-way")
    fields = ("source", "target", *codec.edge_keys.all, *PER_SCENARIO.get(kind, ()))
    if kind == "design":
        fields += ("length", *filter(SIZED.fullmatch, columns))
    for key in columns.keys() - {*fields, "node", "x", "y"}:
        raise InputError(f"columns: {kind} has no field {key!r}; {suggestion(key, fields)}")
    return fields


def _cells(table: Table, field: str, column: int) -> list[Any]:
    if field in UNLIMITED:
        warn_of_blanks(table, column)
    return table.flags(column) if field in _FLAGS else table.numbers(column, unlimited=field in UNLIMITED)


def _by_row(message: str, edges: Table, nodes: Table | None) -> str:
    """Rewords a place in the instance file as a place in a table."""

    def cell(found: re.Match[str]) -> str:
        column, row = edges.find(found[2]), int(found[1])
        return f"{edges.place(row)}, {found[2]}" if column is None else edges.cell_place(column)(row)

    message = re.sub(r"^edges\[(\d+)\]\.(\w+)", cell, message)
    if nodes is not None and re.match(r"(scenarios\[\d+\].*\.)?balance: ", message):
        return nodes.origin + message + "; what nodes give and take must be equal" * (", not zero" in message)
    return re.sub(
        r"^(scenarios\[.*\.(?:cost|lower|upper))\[(\d+)\]",
        lambda found: f"{edges.place(int(found[2]))}, {found[1]}",
        message,
    )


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


def _network(
    ends: list[list[Any]], nodes: Table | None, is_graph: bool, *, whole: bool
) -> tuple[Network, list[tuple[str, Document]]]:
    if nodes is None:
        return Network(zip(*ends, strict=True)), []
    listed, points, balances = split_node_table(nodes, is_graph=is_graph, whole=whole)
    unlisted = {str(node): node for node in dict.fromkeys(node for pair in zip(*ends, strict=True) for node in pair)}
    for row, node in enumerate(listed):
        if unlisted.pop(str(node), None) is None and not is_graph and any(node in balance for _, balance in balances):
            raise InputError(f"{nodes.place(row)}: unknown node {node!r}; {no_such_node(node, ends[0] + ends[1])}")
    coordinates = list(zip(*points, strict=True)) + [(None, None)] * len(unlisted) if points else None
    return Network(zip(*ends, strict=True), [*listed, *unlisted.values()], coordinates), balances


def _scenarios(kind: str, per_scenario: list[Document], balances: list[tuple[str, Document]]) -> Document:
    if bool(balances) != (kind in HAS_BALANCES):
        wanted = "needs balances: give a table with a `node` column as --scenarios (in Python, scenarios=)"
        wanted += ", or --demand and --supply" * (kind == "design")
        raise InputError(f"a {kind} problem {'has no balances' if balances else wanted}")
    if kind not in PER_SCENARIO:
        return {"scenarios": [{"name": name, "balance": balance} for name, balance in balances]} if balances else {}
    if len(balances) > 1:
        raise InputError(
            f"a {kind} problem has one balance, but there are {len(balances)}: {shown([name for name, _ in balances])}"
        )
    return {"scenarios": per_scenario} | ({"balance": balances[0][1]} if balances else {})
