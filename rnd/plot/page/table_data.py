"""The workbook's sheets as the page's tables: in plain words, with units, and with the way from a row to the map."""

from __future__ import annotations

from typing import Any, NamedTuple

from rnd.io.tables.problems import scenario_headers
from rnd.io.tables.solutions.handover import Columns, Sheet
from rnd.io.tables.solutions.summary import IN_MONEY, edge_word, scenario_title, units_of


class Column(NamedTuple):
    title: str
    cells: list[Any]
    kind: str = "text"
    """Also "count", "share", "amount" or "money". Text is shown as it is, also where it looks like a number."""


def table_data(problem: Any, sheets: dict[str, Sheet], drawn: dict[str, Any] | None) -> list[dict[str, Any]]:
    """What matters most comes first, in the tables and in their columns, since a phone shows three or four."""
    tables = []

    def add(name: str, columns: list[Column], **more: Any) -> None:
        kept = [column._asdict() for column in columns if any(cell is not None for cell in column.cells)]
        tables.append({"name": name, "columns": kept or [columns[0]._asdict()], **more})

    if drawn is not None:
        materials, places = sheets["materials"].columns, sheets["materials"].places
        add("materials", _materials(materials, edge_word(problem)), assets=places, hasTotal=True)
        add("build", _build(sheets["build"], drawn), assets=sheets["build"].places)
        flows = [*_assets(sheets["flows"], drawn), *_by_scenario(problem, sheets["flows"].columns, "flow")]
        add("flows", flows, assets=sheets["flows"].places)
    if (sheet := sheets.get("routes")) is not None:
        routes = [Column(key, sheet.columns[key]) for key in ("source", "target", "scenario", "path")]
        add(
            "routes",
            [*routes[:2], Column("amount", sheet.columns["amount"], "amount"), *routes[2:]],
            assets=sheet.places,
        )
    if (sheet := sheets.get("worst cases")) is not None:
        add("worst cases", [Column(*column) for column in sheet.columns.items()])
    if (sheet := sheets.get("unserved")) is not None:
        nodes, peaks = sheet.columns["node"], Column("at most", sheet.columns["peak"], "amount")
        unserved = [Column("place", nodes), peaks, *_by_scenario(problem, sheet.columns, "unserved")]
        add("not served", unserved, nodes=list(map(problem.network.index, nodes)))
    add("summary", _summary(problem, sheets["summary"]))
    return tables


def _materials(columns: Columns, edge: str) -> list[Column]:
    lengths = [Column(key, cells, "count") for key, cells in columns.items() if key.startswith("length")]
    return [
        Column("item", columns["item"]),
        Column("spend", columns["spend"], "money"),
        Column("count", columns["count"], "count"),
        Column("size", columns["size"], "amount"),
        *lengths,
        Column("on", [f"{edge}s" if word == "edges" else word for word in columns["on"]]),
    ]


def _build(sheet: Sheet, drawn: dict[str, Any]) -> list[Column]:
    def of(cells: list[Any]) -> list[Any]:
        return [cells[asset] for (asset,) in sheet.places or ()]

    where, total, *peaks = _assets(sheet, drawn)
    existing = [Column("exists", of(drawn["existing"]), "amount"), total] * any(of(drawn["existing"]))
    return [
        where,
        Column("spend", of(drawn["spend"]), "money"),
        Column("added", of(drawn["added"]), "amount"),
        *existing,
        *peaks,
        *(Column(f"modules of {name}", of(cells), "count") for name, cells in drawn["modules"].items() if any(cells)),
        *([Column(f"length ({drawn['lengthUnit']})", of(drawn["lengths"]), "count")] if "lengths" in drawn else []),
        *(Column(key, of(cells)) for key, cells in drawn["own"].items()),
    ]


def _assets(sheet: Sheet, drawn: dict[str, Any]) -> list[Column]:
    """Each row's edge or site, with its capacity and its peak."""
    columns, assets = sheet.columns, [asset for (asset,) in sheet.places or ()]
    ends = zip(columns["source"], columns["target"], columns.get("site", [None] * len(assets)), strict=True)
    names = [f"{source} to {target}" if site is None else f"{site}, at {source}" for source, target, site in ends]
    rating, peak = (dict(zip(drawn["used"], drawn[key] or (), strict=False)) for key in ("rating", "peak"))
    return [
        Column("where", names),
        Column("capacity", [rating.get(asset) for asset in assets], "amount"),
        Column("peak flow", [peak.get(asset) for asset in assets], "amount"),
        Column("peak loading", [peak[asset] / rating[asset] if peak.get(asset) else None for asset in assets], "share"),
    ]


def _by_scenario(problem: Any, columns: Columns, word: str) -> list[Column]:
    keys = enumerate(f"{word}_{header}" for header in scenario_headers(problem.scenario_names))
    return [Column(f"in {scenario_title(problem, q)}", columns[key], "amount") for q, key in keys if key in columns]


def _summary(problem: Any, sheet: Sheet) -> list[Column]:
    items, money = sheet.columns["item"][sheet.headline :], units_of(problem).get("money")
    titles = [f"{item} ({money})" if money and item in IN_MONEY else item for item in items]
    return [Column("item", titles), Column("value", sheet.columns["value"][sheet.headline :], "count")]
