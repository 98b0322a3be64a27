"""Writes problems, and any columns, as CSV, TSV, xlsx and Parquet files."""

from __future__ import annotations

import csv
import io
import itertools
import json
from pathlib import Path
from typing import Any

from rnd.io.formats import warn_of_loss
from rnd.io.recipes.proposing.columns.scenario_columns import misleads
from rnd.io.recipes.recipe import UNLIMITED
from rnd.io.streams import File
from rnd.io.tables.parquet import write_parquet
from rnd.io.tables.problems import lost_in_node_ids, operation_sheets, to_tables
from rnd.io.tables.table import as_text
from rnd.io.tables.typed_numbers import DASHES
from rnd.io.tables.xlsx_writing import write_workbook
from rnd.io.text import extension, stem, write_text
from rnd.problem import Problem


def write_spreadsheet(problem: Problem, path: File) -> None:
    """A workbook holds everything. Beside a CSV file, there go NAME-scenarios.csv, NAME-supply.csv and the like."""
    tables = to_tables(problem) if extension(path) == ".xlsx" else to_tables(problem, misleads=misleads)
    edges, others = _with_no_blank_limits(tables.edges), operation_sheets(problem, tables)
    nodes = tables.nodes | dict(tables.balances)
    beside = {"supply": {"node": tables.nodes["node"]} | dict(tables.supply)} if tables.supply else {}
    beside |= {name: _with_no_blank_limits(sheet) if name == "sites" else sheet for name, sheet in others.items()}
    lost = lost_in_node_ids(problem)
    if any(site.name != site.name.strip() or site.name in DASHES for site in getattr(problem, "sites", None) or ()):
        lost.append("some sites' names, which are read without spaces around them, and not as a dash")
    if extension(path) == ".xlsx":
        settings = {"problem": problem.kind} | tables.settings
        listed = {"setting": list(settings), "value": [json.dumps(value) for value in settings.values()]}
        write_sheets(
            path, {"edges": edges, **({"scenarios": nodes} if len(nodes) > 1 else {}), **beside, "settings": listed}
        )
        warn_of_loss(path, lost)
        return
    write_sheets(path, {"edges": edges})
    for name, columns in (({"scenarios": nodes} if tables.balances else {}) | beside).items():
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


def _with_no_blank_limits(columns: dict[str, list[Any]]) -> dict[str, list[Any]]:
    return {
        key: ["inf" if cell is None else cell for cell in cells] if key.split("_")[0] in UNLIMITED else cells
        for key, cells in columns.items()
    }


def write_sheets(path: File, sheets: dict[str, dict[str, list[Any]]], *, formatted: bool = False) -> None:
    """Labels stay text. Only a workbook takes more than one sheet."""
    if extension(path) == ".xlsx":
        write_workbook(path, sheets, formatted=formatted)
        return
    (columns,), text = sheets.values(), io.StringIO()
    if extension(path) == ".parquet":
        write_parquet(path, columns)
        return
    writer = csv.writer(text, delimiter="\t" if extension(path) == ".tsv" else ",")
    writer.writerows(map(as_text, row) for row in itertools.chain([columns], zip(*columns.values(), strict=True)))
    # Without the mark, Excel takes UTF-8 for a code page.
    write_text(path, "\ufeff" * (not text.getvalue().isascii()) + text.getvalue())
