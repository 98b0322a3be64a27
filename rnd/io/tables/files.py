"""Problems in CSV, TSV and xlsx files, and in a DataFrame that stands for one."""

from __future__ import annotations

import csv
import io
import itertools
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from rnd.errors import InputError, located
from rnd.io.formats import Source, warn_of_loss
from rnd.io.json.documents import parse
from rnd.io.streams import File, as_file, is_file
from rnd.io.tables.dataframes import frame_table, side_table
from rnd.io.tables.fields.demand_and_supply import Planning
from rnd.io.tables.header_search import EDGES, Layout, table_in_sheet, table_in_text
from rnd.io.tables.problems import HAS_BALANCES, UNLIMITED, from_tables, to_tables
from rnd.io.tables.sheet_roles import Sheets
from rnd.io.tables.table import Table, as_text
from rnd.io.tables.xlsx import read_sheets, write_workbook
from rnd.io.text import extension, head_of, read_text, stem, write_text
from rnd.problem import Problem

_PLANNERS_ROLES = ("demand", "supply", "nodes", "modules")


def read_spreadsheet(source: Source) -> list[Problem]:
    planning, settings = read_planning(source), {}
    scenarios = None if source.scenarios is None else read_side_table(source, source.scenarios, "scenarios")
    if source.frame is not None:
        edges = frame_table(source.frame)
    elif source.format == "xlsx":
        sheets = Sheets(source, read_sheets(source.path))
        settings = _settings(sheets)
        edges, scenarios, planning = _from_sheets(source, sheets, settings.get("problem"), scenarios, planning)
    else:
        edges = table_in_text(Layout(source, EDGES), source.text())
    if (kind := settings.pop("problem", None) or source.problem) is None:
        raise InputError("a table does not say which problem it holds; give --problem (in Python, problem=)")
    settings = {"name": source.name} | settings | source.settings
    return [from_tables(kind, edges, scenarios, settings, source.columns, planning=planning)]


def _settings(sheets: Sheets) -> dict[str, Any]:
    """Those of a workbook that we wrote. A user's own sheet of that name is no concern of ours."""
    sheet = sheets.named("settings")
    if sheet is None or tuple(sheet.rows[0][1][:2]) != ("setting", "value"):
        return {}
    rows = [row for _, row in sheets.take(sheet, "settings").rows[1:] if len(row) > 1 and row[0]]
    return {str(row[0]): parse("".join(str(cell) for cell in row[1:] if cell is not None)) for row in rows}


def _from_sheets(
    source: Source, sheets: Sheets, stored_kind: str | None, scenarios: Table | None, planning: Planning
) -> tuple[Table, Table | None, Planning]:
    def table(role: str, *, titled: bool = False) -> Table | None:
        if (sheet := sheets.choose(role, titled=titled)) is None:
            return None
        found = replace(table_in_sheet(Layout(source, role), sheet), is_ours=stored_kind is not None)
        return found if role == EDGES else replace(found, origin=f"sheet {sheet.title!r}, ")

    kind, named = stored_kind or source.problem, source.sheets or {}
    if (edges := table(EDGES)) is None:
        raise InputError(f"on the sheets that are not hidden, {Layout(source, EDGES).missing()}")
    if kind == "design":
        planning = planning._replace(modules=planning.modules or table("modules", titled=True))
        # A lone sheet of demand or of supply holds signed balances.
        amounts = sheets.fitting("supply")
        has_more = len(amounts) > 1 or planning.demand is not None or scenarios is not None
        if planning.supply is None and ("supply" in named or has_more):
            planning = planning._replace(supply=table("supply", titled=True))
        if planning.demand is None and scenarios is None and ("demand" in named or planning.supply is not None):
            planning = planning._replace(demand=table("demand", titled=True))
    needs_balances = kind in HAS_BALANCES and planning.demand is None
    if scenarios is None and (needs_balances or sheets.named("scenarios")):
        scenarios = table("scenarios")
    if planning.nodes is None and (sheets.fitting("nodes") or "nodes" in named):
        planning = planning._replace(nodes=table("nodes"))
    sheets.pass_over_the_rest([EDGES, *["scenarios"] * (kind in HAS_BALANCES), *["modules"] * (kind == "design")])
    return edges, scenarios, planning


def read_planning(source: Source) -> Planning:
    given = {role: getattr(source, role) for role in _PLANNERS_ROLES}
    tables: dict[str, Any] = {
        role: None if one is None else read_side_table(source, one, role) for role, one in given.items()
    }
    return Planning(**tables, directed=source.directed, needs_prices=source.needs_prices)


def read_side_table(source: Source, given: Any, role: str) -> Table:
    """A table beside the edges, from a file or from Python."""
    if not is_file(given):
        table: Table = side_table(given, role, node_column=(source.columns or {}).get("node"))
        return table
    path = as_file(given)
    layout = Layout(source, role, str(path))
    with located(path):
        if extension(path) == ".tntp":
            from rnd.io.benchmarks.tntp import side_table_of

            return side_table_of(source, path, role)
        if extension(path) != ".xlsx" and not head_of(path).startswith("PK\x03\x04"):
            return table_in_text(layout, read_text(path, source.encoding)).named(path)
        sheets = Sheets(source, read_sheets(path), path)
        if (sheet := sheets.choose(role) or ((last := sheets.any_left()) and sheets.take(last, role))) is None:
            raise InputError("every sheet is hidden or empty")
        if sum(str(other) == str(path) for other in source.paths) <= 1:
            sheets.pass_over_the_rest([role])
        return table_in_sheet(layout, sheet).named(path)


def write_spreadsheet(problem: Problem, path: File) -> None:
    """A workbook holds everything. Beside a CSV file, there go NAME-scenarios.csv and NAME-supply.csv."""
    tables = to_tables(problem, signs_by_name=extension(path) != ".xlsx")
    edges = {
        key: ["inf" if cell is None else cell for cell in cells] if key.split("_")[0] in UNLIMITED else cells
        for key, cells in tables.edges.items()
    }
    nodes = tables.nodes | dict(tables.balances)
    supply = {"supply": {"node": tables.nodes["node"]} | dict(tables.supply)} if tables.supply else {}
    as_read = Table([], [], is_text=True).node
    lost = ["some node ids, which are read without spaces around them or a last .0"] * any(
        str(as_read(as_text(node))) != str(node) for node in problem.network.nodes
    )
    if extension(path) == ".xlsx":
        settings = {"problem": problem.kind} | tables.settings
        listed = {"setting": list(settings), "value": [json.dumps(value) for value in settings.values()]}
        write_sheets(
            path, {"edges": edges, **({"scenarios": nodes} if len(nodes) > 1 else {}), **supply, "settings": listed}
        )
        warn_of_loss(path, lost)
        return
    write_sheets(path, {"edges": edges})
    for name, columns in (({"scenarios": nodes} if tables.balances else {}) | supply).items():
        if isinstance(path, Path):
            write_sheets(path.with_name(path.name.replace(stem(path), f"{stem(path)}-{name}", 1)), {name: columns})
        else:
            lost.append(f"the {name}, for which a second file is needed")
    defaults = {"criterion": "absolute", "robustness": "strict", "path_cost": 1, "weight_cost": 0, "failures": 0}
    lost += [
        key
        for key, value in tables.settings.items()
        if key != "name" and defaults.get(key) != value and (key != "scenario_names" or any(value))
    ]
    warn_of_loss(path, lost + ["the coordinates"] * (len(tables.nodes) > 1 and not tables.balances))


def write_sheets(path: File, sheets: dict[str, dict[str, list[Any]]]) -> None:
    """Labels stay text. A CSV or TSV file takes one sheet."""
    if extension(path) == ".xlsx":
        write_workbook(path, sheets)
        return
    (columns,), text = sheets.values(), io.StringIO()
    writer = csv.writer(text, delimiter="\t" if extension(path) == ".tsv" else ",")
    writer.writerows(map(as_text, row) for row in itertools.chain([columns], zip(*columns.values(), strict=True)))
    # Without the mark, Excel takes UTF-8 for a code page.
    write_text(path, "\ufeff" * (not text.getvalue().isascii()) + text.getvalue())
