"""MATPOWER's case files, with PowerModels' candidate branches."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from rnd.base.arguments import LARGEST
from rnd.design.modules import Module
from rnd.design.problem import Design
from rnd.design.sites import Site
from rnd.errors import InputError, shown
from rnd.io.formats import Source
from rnd.io.lines import parse_number
from rnd.network import Network
from rnd.reading import doubt, note_units, note_use, pass_over

_BRANCH = "f_bus t_bus br_r br_x br_b rate_a rate_b rate_c tap shift br_status angmin angmax"
_COLUMNS = {
    "bus": ("bus_i type pd qd gs", 3),
    "gen": ("bus pg qg qmax qmin vg mbase status pmax pmin", 10),
    "branch": (_BRANCH, 11),
    "ne_branch": (f"{_BRANCH} construction_cost", 14),
    "dcline": ("f_bus t_bus status pf pt qf qt vf vt pmin pmax qminf qmaxf qmint qmaxt loss0 loss1", 11),
    "gencost": ("model startup shutdown n", 4),
}
"""Those that are used, and how many a row must have."""
_LABELS = re.compile(r"version|areas|\w*_name|gentype|genfuel")
_MAY_BE_ENDLESS = re.compile(r"rate_.|\w*(max|min)[ft]?|c_rating_.")
_STATEMENT = re.compile(r"^[ \t]*\w+\.(\w+)[ \t]*(\(|(?:\.\w+)*[ \t]*=\s*(?:\[([^\[\]]*)\]|([^\n;]*)))", re.MULTILINE)
_CELL_ARRAY = re.compile(r"\{(?:'[^'\n]*'|[^{}'])*\}")
_NO_EFFECT = re.compile(r"function\b.*|(end|endfunction|return|define_constants)?[\s;,']*")
_UNUSED = re.compile(r"[qv]\w*|p[gft]|mbase|br_[rb]|rate_[bc]|startup|shutdown")
_ISOLATED, _PIECEWISE = 4, 1
_NO_RATING = 100  # times all the load


class _Row(NamedTuple):
    line: int
    cells: dict[str, float]
    values: list[float]


def read_case(source: Source) -> list[Design]:
    tables, base = _tables(source.text(), bool(source.full_costs))
    buses = [row for row in tables["bus"] if row.cells["type"] != _ISOLATED]
    ids, known = [int(row.cells["bus_i"]) for row in buses], {int(row.cells["bus_i"]) for row in tables["bus"]}
    if len(known) < len(tables["bus"]):
        raise InputError("two rows of the buses have the same number")
    balance = {bus: -row.cells["pd"] - row.cells.get("gs", 0) for bus, row in zip(ids, buses, strict=True)}

    def in_service(table: str, *ends: str) -> Iterator[_Row]:
        for row in tables[table]:
            for bus in (row.cells[end] for end in ends if row.cells[end] not in known):
                raise InputError(f"line {row.line}: there is no bus {bus:g}")
            if row.cells.get("status", row.cells.get("br_status", 1)) > 0 and all(
                row.cells[end] in balance for end in ends
            ):
                yield row
            else:
                pass_over(f"line {row.line}", "out of service")

    supply, sites = _generation(list(in_service("gen", "bus")), tables, balance, bool(source.full_costs))
    links = [edge for row in in_service("dcline", "f_bus", "t_bus") for edge in _links(row)]
    endless = _NO_RATING * math.ceil(sum(map(abs, balance.values())) + sum(edge["existing"] for edge in links) + 1)
    rows = [row for table in ("branch", "ne_branch") for row in in_service(table, "f_bus", "t_bus")]
    edges = [*(_circuit(row, base, endless) for row in rows), *links]
    _doubt_rows([row for row in rows if row.cells.get("shift")], "a phase shift is not modelled")
    note_units({"amount": "MW"})
    usual = {"existing": 0, "limit": 0, "modules": None, "reactance": None, "directed": False}
    fields: dict[str, Any] = {key: [edge.get(key, value) for edge in edges] for key, value in usual.items()}
    network = Network([edge["ends"] for edge in edges], ids)
    cost = None if any(fields["modules"]) or any(fields["reactance"]) else 0
    return [Design(network, cost, [balance], supply=supply, sites=sites, power_flow=True, name=source.name, **fields)]


def _circuit(row: _Row, base: float, endless: float) -> dict[str, Any]:
    cells = row.cells
    reactance = cells["br_x"] * (cells.get("tap") or 1)
    if not 0 < reactance < math.inf:
        raise InputError(
            f"line {row.line}: the reactance {reactance:g} is not above 0; join a series capacitor to its line, "
            "or the two ends of a busbar to one bus"
        )
    if cells["rate_a"] < 0:
        raise InputError(f"line {row.line}: the rating {cells['rate_a']:g} is negative")
    limits = {
        abs(angle) if 0 < abs(angle) < 360 else math.inf
        for angle in (cells.get(key, 0) for key in ("angmin", "angmax"))
    }
    rating = min(cells["rate_a"] or endless, endless)
    capacity = round(min(rating, base * math.radians(min(limits)) / reactance), 6)
    least, most = (cells.get(key, 0) for key in ("angmin", "angmax"))
    if (least or most) and (least >= 0 or most <= 0):
        doubt(f"line {row.line}: the angle limits allow flow one way only, which is not modelled")
    elif len(limits) > 1 and capacity < rating:
        doubt(f"line {row.line}: the angle limits differ, and the tighter is taken for both directions")
    ends = {"ends": (int(cells["f_bus"]), int(cells["t_bus"]))}
    if "construction_cost" not in cells:
        return ends | {"existing": capacity, "reactance": reactance}
    return ends | {"limit": capacity, "modules": [Module(capacity, cells["construction_cost"], "circuit", reactance)]}


def _links(row: _Row) -> list[dict[str, Any]]:
    cells, ends = row.cells, (int(row.cells["f_bus"]), int(row.cells["t_bus"]))
    ahead, back = (min(max(most, 0), 1e9) for most in (cells["pmax"], -cells["pmin"]))
    if cells["pmin"] > 0 or cells["pmax"] < 0 or cells.get("loss0") or cells.get("loss1"):
        doubt(f"line {row.line}: a DC line's least flow and its losses are not modelled")
    if ahead == back:
        return [{"ends": ends, "existing": ahead}]
    return [
        {"ends": way, "existing": most, "directed": True} for way, most in ((ends, ahead), (ends[::-1], back)) if most
    ]


def _generation(
    rows: list[_Row], tables: dict[str, list[_Row]], balance: dict[int, float], is_priced: bool
) -> tuple[dict[int, float] | None, list[Site] | None]:
    """What each must give goes into the balance, and the rest is supply, or else sites."""
    supply, sites, costs = dict.fromkeys(balance, 0.0), [], tables["gencost"]
    if is_priced and len(costs) < len(tables["gen"]):
        raise InputError(f"there are {len(costs)} rows of gencost for {len(tables['gen'])} generators")
    position, curved = {id(row): place for place, row in enumerate(tables["gen"])}, []
    for row in rows:
        bus, least, most, place = (
            int(row.cells["bus"]),
            row.cells["pmin"],
            min(row.cells["pmax"], 1e9),
            position[id(row)],
        )
        if not -math.inf < least <= most:
            raise InputError(
                f"line {row.line}: a generator's least, {least:g}, must be a number up to its most, {most:g}"
            )
        balance[bus], supply[bus] = balance[bus] + least, supply[bus] + most - least
        parts = _blocks(costs[place], least, most) if is_priced and most > least else []
        for part, (size, price) in enumerate(parts):
            if price < 0:
                raise InputError(f"line {costs[place].line}: the price {price:g} is negative")
            sites.append(Site(f"gen {place + 1}" + f".{part + 1}" * (len(parts) > 1), bus, size, flow_cost=price))
        curved += (
            [costs[place]] if parts and costs[place].values[0] != _PIECEWISE and any(_terms(costs[place])[:-2]) else []
        )
    _doubt_rows(curved, "a curved cost is taken as a straight line between the generator's limits")
    if costs and not is_priced:
        pass_over("gencost", "generators' prices are read only with --full-costs (in Python, full_costs=True)")
    return (None, sites) if is_priced else (supply, None)


def _terms(cost: _Row) -> list[float]:
    count = int(cost.cells["n"]) * (2 if cost.cells["model"] == _PIECEWISE else 1)
    if len(terms := cost.values[4 : 4 + count]) < count:
        raise InputError(f"line {cost.line}: expected {count} numbers for the cost, got {len(terms)}")
    return terms


def _blocks(cost: _Row, least: float, most: float) -> list[tuple[float, float]]:
    """Sizes and prices."""
    terms = _terms(cost)
    if cost.cells["model"] != _PIECEWISE:
        return [(most - least, float(np.polyval(terms, most) - np.polyval(terms, least)) / (most - least))]
    amounts, totals = terms[::2], terms[1::2]
    if len(amounts) < 2 or (np.diff(amounts) <= 0).any():
        raise InputError(f"line {cost.line}: expected two or more points of the cost, with rising output")
    ends, prices = np.clip([least, *amounts[1:-1], most], least, most).tolist(), np.diff(totals) / np.diff(amounts)
    if (np.diff(prices) < -1e-9).any():
        doubt(f"line {cost.line}: the price falls with the output, and the cheaper block is taken to be usable first")
    return [
        (high - low, price) for (low, high), price in zip(pairwise(ends), prices.tolist(), strict=True) if high > low
    ]


def _doubt_rows(rows: list[_Row], text: str) -> None:
    if rows:
        doubt(f"line {rows[0].line}" + f" and {len(rows) - 1} more" * (len(rows) > 1) + f": {text}")


def _tables(text: str, is_priced: bool) -> tuple[dict[str, list[_Row]], float]:
    """The tables and the base power. Whatever else the file says is named."""
    lines = _without_block_comments(text.split("\n"))
    code = _CELL_ARRAY.sub(_blanked, re.sub(r"[%#].*", "", "\n".join(lines)))
    rest = _STATEMENT.sub(_blanked, code).split("\n")
    tables: dict[str, list[_Row]] = {}
    base, line, counted = None, 1, 0
    for found in _STATEMENT.finditer(code):
        name, line, counted = found[1], line + code.count("\n", counted, found.start()), found.start()
        if (name in _COLUMNS or name == "baseMVA") and (found[2] == "(" or (name in _COLUMNS and found[3] is None)):
            raise InputError(f"line {line}: the case computes its {name}, and rnd runs no code; save it with savecase")
        if name == "baseMVA":
            base = parse_number((found[3] or found[4] or "").strip())
        elif name in _COLUMNS:
            above = lines[line - 2].strip() if line > 1 else ""
            names = above.split()[1:] if above.startswith("%column_names%") and name == "ne_branch" else None
            tables[name] = list(_rows(name, names, found[3], line + code.count("\n", counted, found.start(3))))
            note_use(name, f"{len(tables[name])} rows")
        else:
            is_idle = _LABELS.fullmatch(name) or (name == "dclinecost" and not is_priced)
            pass_over(f"{name!r} in line {line}", "rnd has no such part", warn=not is_idle)
    for name in (name for name in ("bus", "gen", "branch") if name not in tables):
        raise InputError(f"there is no mpc.{name}; expected a MATPOWER case of version 2")
    if unknown := [number for number, text in enumerate(rest, 1) if not _NO_EFFECT.fullmatch(text.strip())]:
        doubt(
            f"line {unknown[0]}" + f" and {len(unknown) - 1} more" * (len(unknown) > 1) + f": "
            f"{shown(rest[unknown[0] - 1].strip())} is code, which rnd does not run; save the case with savecase"
        )
    if not base or base < 0:
        raise InputError("expected mpc.baseMVA, as a number above 0")
    return {name: tables.get(name, []) for name in _COLUMNS}, base


def _blanked(found: re.Match[str]) -> str:
    return ";" + "\n" * found[0].count("\n")


def _without_block_comments(lines: list[str]) -> list[str]:
    """Blanks the lines from %{ to %}. Such comments can be nested, and one that is not closed is none."""
    kept, opened = lines.copy(), []
    for number, line in enumerate(lines):
        if line.strip() == "%{":
            opened.append(number)
        elif line.strip() == "%}" and opened:
            first = opened.pop()
            kept[first : number + 1] = [""] * (number + 1 - first)
    return kept


def _rows(table: str, names: list[str] | None, body: str, first_line: int) -> Iterator[_Row]:
    usual, needed = _COLUMNS[table][0].split(), _COLUMNS[table][1]
    for lacking in {"f_bus", "t_bus", "br_x", "rate_a", "construction_cost"} - set(names) if names else ():
        raise InputError(f"line {first_line - 1}: {table} has no column {lacking}")
    begun = ""
    for line, text in enumerate(body.split("\n"), first_line):
        text, goes_on, _ = f"{begun} {text}".partition("...")
        begun = text if goes_on else ""
        for words in filter(None, (part.replace(",", " ").split() for part in text.split(";") if not goes_on)):
            values = [
                float(word) if word.lower().lstrip("+-") in ("inf", "nan") else parse_number(word) for word in words
            ]
            if None in values:
                raise InputError(f"line {line}: {shown(words[values.index(None)])} is not a number")
            if len(values) < (count := len(names) if names else needed):
                raise InputError(f"line {line}: a row of {table} needs {count} numbers, and this has {len(values)}")
            row = _Row(line, dict(zip(names or usual, values, strict=False)), values)  # type: ignore[arg-type]
            _check_sizes(table, row)
            yield row


def _check_sizes(table: str, row: _Row) -> None:
    cells = enumerate(row.values, 1) if table == "gencost" else ()
    for name, value in (*row.cells.items(), *((f"column {column}", value) for column, value in cells)):
        if _UNUSED.fullmatch(name):
            continue
        if math.isnan(value):
            raise InputError(f"line {row.line}: {name} in {table} is NaN, and must be a number")
        if not abs(value) <= LARGEST and not _MAY_BE_ENDLESS.fullmatch(name):
            raise InputError(f"line {row.line}: {value:g} is too large for {name} in {table}")
