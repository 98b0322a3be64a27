"""`rnd template`: a small workbook for each problem, which solves as it is. The data are invented."""

from __future__ import annotations

from typing import Any

from rnd.errors import InputError
from rnd.io.json.codec import codec_for
from rnd.io.streams import File
from rnd.io.tables.xlsx_writing import write_workbook
from rnd.io.text import extension

Sheet = dict[str, tuple[str, list[Any]]]  # by header: its note, and its cells


def _ends(what: str, *pairs: str) -> Sheet:
    sources, targets = zip(*(pair.split("-") for pair in pairs), strict=True)
    return {
        "source": (f"Where the {what} starts: any name.", list(sources)),
        "target": (f"Where the {what} ends.", list(targets)),
    }


_ROADS = _ends("one-way road", "Port-Hill", "Port-Ford", "Hill-Ford", "Hill-Town", "Ford-Town")
_BALANCE = "What the node sends (positive) or receives (negative). The column must sum to zero."
_DEMAND, _SUPPLY = "What each node takes in this scenario.", "The most that each node can give in this scenario."
_MORE = " Add a column for each further scenario."
_TEMPLATES: dict[str, dict[str, Sheet]] = {
    "design": {
        "edges": _ends(
            "route", "Dam-Mill", "Mill-Town", "Dam-Farm", "Farm-Town", "Farm-Quay", "Quay-Town", "Quay-Ridge"
        )
        | {
            "length (km)": ("Modules are priced by this.", [4, 3, 5, 4, 2, 6, 3]),
            "fixed_cost (EUR)": (
                "Paid once if anything new is built on the route.",
                [400, 300, 900, 500, 200, 800, 300],
            ),
            "existing (MW)": ("Capacity that is there already, and free. A blank is none.", [4, 4, *[None] * 5]),
        },
        "modules": {
            "name": ("A size on offer on every route. Any number of each may be built.", ["thin", "thick"]),
            "capacity (MW)": ("What one of them carries, either way.", [5, 18]),
            "cost (EUR/km)": ("The price of one of them.", [300, 700]),
        },
        "demand": {
            "node": ("A name from the edges. Rows for the same node add up.", ["Mill", "Town", "Farm", "Quay"]),
            "winter (MW)": (_DEMAND, [3, 9, 1.5, 2]),
            "summer (MW)": (_DEMAND + _MORE, [4, 5, 3, 2.5]),
        },
        "supply": {
            "node": ("A name from the edges.", ["Dam", "Ridge"]),
            "winter (MW)": (_SUPPLY, [12, 8]),
            "summer (MW)": (_SUPPLY + " The scenarios' names must match the demand's.", [15, 2]),
        },
        "nodes": {
            "node": (
                "A name from the edges. This sheet is only for pictures, and may be deleted.",
                ["Dam", "Mill", "Town", "Farm", "Quay", "Ridge"],
            ),
            "x": ("Any coordinate across, or the longitude.", [0, 4, 7, 4, 5, 3]),
            "y": ("Any coordinate upwards, or the latitude.", [5, 6, 5, 2, 0, -2]),
        },
    },
    "minmax-flow": {
        "edges": _ROADS
        | {
            "capacity": ("The most that it carries. Write inf for no limit.", [6, 5, 3, 4, 7]),
            "cost_dry": ("The price of each unit carried, in the scenario whose name follows cost_.", [2, 4, 1, 3, 2]),
            "cost_snow": ("The same in another scenario." + _MORE, [9, 4, 2, 8, 3]),
        },
        "scenarios": {"node": ("A name from the edges.", ["Port", "Town"]), "balance": (_BALANCE, [8, -8])},
    },
    "consistent-flow": {
        "edges": _ROADS
        | {
            "cost": ("The price of each unit carried.", [2, 4, 1, 3, 2]),
            "capacity": ("The most that it carries. Write inf for no limit.", [6, 9, 3, 4, 9]),
            "fixed": (
                "Whether it is contracted, and so carries the same load in every scenario.",
                ["yes", *["no"] * 4],
            ),
        },
        "scenarios": {
            "node": ("A name from the edges.", ["Port", "Town"]),
            "quiet": (_BALANCE, [4, -4]),
            "busy": (_BALANCE + _MORE, [10, -10]),
        },
    },
    "failure-flow": {
        "edges": _ROADS
        | {
            "capacity": ("The most that it carries.", [6, 5, 3, 4, 7]),
            "safe": ("Whether it never fails.", ["no", "no", "yes", "no", "no"]),
        },
    },
    "decomposition": {
        "edges": _ROADS
        | {
            "lower": (
                "The least weight of the paths that use it. For several scenarios, write lower_NAME.",
                [6, 2, 1, 4, 4],
            ),
            "upper": ("The most. For an exact count, replace both columns by one named flow.", [8, 3, 3, 5, 6]),
        },
    },
}
_SETTINGS: dict[str, dict[str, tuple[Any, str]]] = {
    "design": {"failures": (0, "With 1, the design must survive the loss of any one edge.")},
    "minmax-flow": {"criterion": ("absolute", "Or regret.")},
    "failure-flow": {
        "source": ("Port", "Where the flow starts."),
        "sink": ("Town", "Where it ends."),
        "failures": (1, "How many edges may fail."),
    },
    "decomposition": {"robustness": ("strict", "Or more-adjustable, or less-adjustable.")},
}


def write_template(problem: str, path: File) -> None:
    codec_for(problem)
    if extension(path) != ".xlsx":
        raise InputError(f"{path}: a template is a workbook, so its name must end in .xlsx")
    settings = {"problem": (problem, "What the workbook holds.")} | _SETTINGS.get(problem, {})
    sheets = _TEMPLATES[problem] | {
        "settings": {
            "setting": ("What the command's option of this name would set.", list(settings)),
            "value": ("An option that you give takes its place.", [value for value, _ in settings.values()]),
            "note": ("A remark, which is not read.", [note for _, note in settings.values()]),
        }
    }
    cells, notes = (
        {name: {header: column[part] for header, column in sheet.items()} for name, sheet in sheets.items()}
        for part in (1, 0)
    )
    write_workbook(path, cells, notes)  # type: ignore[arg-type]
