"""Puts the page together from its template, its scripts and a plan's data."""

from __future__ import annotations

import html
import json
import re
from importlib import resources
from typing import Any

from rnd.io.tables.solutions.handover import Columns, Sheet
from rnd.io.tables.solutions.summary import units_of
from rnd.plot.page.map_data import map_data
from rnd.plot.page.table_data import table_data

_SCRIPTS = ("text", "viewport", "layers", "picking", "details", "map", "tables", "start")


def plan_page(problem: Any, solution: Any, table: Columns, sheets: dict[str, Sheet]) -> str:
    drawn = None if solution is None else map_data(problem, solution, table)
    items = list(zip(*sheets["summary"].columns.values(), strict=True))
    data = {
        "headline": items[: sheets["summary"].headline],
        "doubts": [text for item, text in items if re.fullmatch(r"doubt \d+", item)],
        "units": units_of(problem),
        "tables": table_data(problem, sheets, drawn),
        "map": drawn,
    }
    parts = {
        "TITLE": html.escape(problem.name or "Plan"),
        "STYLE": _asset("page.css"),
        "SCRIPT": "\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
        "DATA": json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c"),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], _asset("page.html"))


def _asset(name: str) -> str:
    return resources.files("rnd.plot.page").joinpath(name).read_text(encoding="utf-8")
