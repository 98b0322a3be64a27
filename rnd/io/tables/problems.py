"""A problem as a table of edges and a table of nodes: the way out to spreadsheets, frames and graphs."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rnd.design.data.amounts import amount_text
from rnd.design.sites import Site
from rnd.io.json import design
from rnd.io.json.codec import Document, codec_for
from rnd.io.json.decomposition import BY_SCENARIO
from rnd.io.json.documents import plain
from rnd.io.tables.table import Table, as_text, normalised
from rnd.problem import Problem

_LISTED = BY_SCENARIO | design.BY_SCENARIO  # what scenarios have that goes into the settings, and as what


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


def to_tables(problem: Problem, *, misleads: Callable[[str], bool] = lambda name: False) -> Tables:
    """Scenarios are numbered if any has a name that `misleads` a reader, as the header of a column of amounts."""
    network, (columns, top) = problem.network, codec_for(problem.kind).encode(problem)
    edges = {"source": [u for u, _ in network.edges], "target": [v for _, v in network.edges]}
    required = codec_for(problem.kind).edge_keys.required
    for key in ("directed", "safe", "duplex") if problem.kind == "design" else ():
        columns |= {key: [bool(cell) for cell in columns[key]]} if key in columns else {}
    if "modules" in columns:
        columns |= _module_columns(columns.pop("modules"))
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
    is_misleading = any(
        misleads(name) for name, each in zip(names, scenarios, strict=True) if name and "balance" in each
    )
    headers = scenario_headers([None] * len(names) if is_misleading else names)
    for header, scenario in zip(headers, scenarios, strict=True):
        edges |= {f"{key}_{header}": scenario[key] for key in ("cost", "lower", "upper") if key in scenario}
        balances += [(header, scenario["balance"])] if "balance" in scenario else []
        supply += [(header, scenario["supply"])] if "supply" in scenario else []
    top |= {
        name: [each.get(key) for each in scenarios]
        for key, name in _LISTED.items()
        if any(key in each for each in scenarios)
    }
    balances += [("balance", top.pop("balance"))] if "balance" in top else []
    top |= {"scenario_names": names} if names != headers else {}
    top |= {} if problem.name is None else {"name": problem.name}
    by_node = [
        [(header, [amounts.get(str(node), 0) for node in network.nodes]) for header, amounts in listed]
        for listed in (balances, supply)
    ]
    return Tables(edges, nodes, by_node[0], top, by_node[1])


def lost_in_node_ids(problem: Problem) -> list[str]:
    """What a file of text changes in them, if anything."""
    as_read = Table([], [], is_text=True).node
    is_lossy = any(str(as_read(as_text(node))) != str(node) for node in problem.network.nodes)
    return ["some node ids, which are read without spaces around them or a last .0"] * is_lossy


def operation_sheets(problem: Any, tables: Tables) -> dict[str, dict[str, list[Any]]]:
    """Takes the sites, their availability, the weights and the sets' amounts out of the settings."""
    sheets, settings, headers = {}, tables.settings, [header for header, _ in tables.balances]
    if sites := settings.pop("sites", None):
        columns = {key: [site.get(key) for site in sites] for key in Site._fields}
        columns |= {"takes": [bool(cell) for cell in columns["takes"]]} if any(columns["takes"]) else {}
        columns |= _module_columns(columns.pop("modules"))
        sheets["sites"] = {key: cells for key, cells in columns.items() if key == "existing" or set(cells) != {None}}
    if settings.pop("availability", None):
        shares = dict(zip(headers, plain(problem.availability), strict=True))
        sheets["availability"] = {"node": sheets["sites"]["name"]} | shares
    if weights := settings.pop("weights", None):
        sheets["weights"] = {"scenario": headers, "weight": weights}
    if settings.pop("deviation", None):
        sheets["deviation"] = {"node": tables.nodes["node"]} | dict(zip(headers, plain(problem.deviation), strict=True))
    if settings.pop("range", None):
        nodes = np.flatnonzero(problem.range.any(axis=(0, 2)))
        sheets["range"] = {
            "node": [problem.network.nodes[node] for node in nodes] * len(headers),
            "scenario": [header for header in headers for _ in nodes],
            **dict(zip(("low", "high"), plain(problem.range[:, nodes].reshape(-1, 2).T), strict=True)),
        }
    if settings.pop("traffic", None):
        traffic, nodes = problem.traffic, problem.network.nodes
        ends = {end: [nodes[node] for node in getattr(traffic, end)] for end in ("source", "target")}
        sheets["traffic"] = ends | dict(zip(headers, plain(traffic.amounts), strict=True))
    return sheets


def _module_columns(offers: list[list[dict[str, Any]] | None]) -> dict[str, list[Any]]:
    """A column for each size if that loses nothing, and else one of JSON lists."""
    sizes = sorted({module["capacity"] for offer in offers for module in offer or ()})
    prices = [{module["capacity"]: module["cost"] for module in offer or ()} for offer in offers]
    rebuilt = [[{"capacity": size, "cost": own[size]} for size in sorted(own)] or None for own in prices]
    if rebuilt != offers or len(sizes) > 50 or any(re.fullmatch(r"\d+\.\d{3}", amount_text(size)) for size in sizes):
        return {"modules": [offer and json.dumps(offer) for offer in offers]}
    return {f"module_{amount_text(size)}": [own.get(size) for own in prices] for size in sizes}


def scenario_labels(names: Any) -> list[str]:
    """What to call each scenario in a cell or a sentence, where a name need not be unique."""
    return [name or header for name, header in zip(names, scenario_headers(names), strict=True)]
