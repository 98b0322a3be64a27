"""A MATPOWER case as a design under power flow."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from rnd.base.arrays import Floats
from rnd.design.modules import Module
from rnd.design.problem import Design
from rnd.errors import InputError, shown
from rnd.io.formats import Source
from rnd.io.matpower.generators import generation
from rnd.io.matpower.tables import Row, doubt_rows, tables_in
from rnd.network import Network
from rnd.reading import doubt, note_units, note_use, pass_over

_ISOLATED = 4
_NO_RATING = 100  # times all the load
_FULL_CIRCLE = 360  # an angle limit that is none
_UNSET = {"existing": 0, "limit": 0, "directed": False} | dict.fromkeys(
    ("modules", "reactance", "phase_shift", "angle_min", "angle_max")
)


def read_case(source: Source) -> list[Design]:
    tables, base = tables_in(source.text(), bool(source.full_costs))
    buses = [row for row in tables["bus"] if row.cells["type"] != _ISOLATED]
    ids, known = [int(row.cells["bus_i"]) for row in buses], {int(row.cells["bus_i"]) for row in tables["bus"]}
    if len(known) < len(tables["bus"]):
        raise InputError("two rows of the buses have the same number")
    live = set(ids)

    def in_service(table: str, *ends: str) -> Iterator[Row]:
        for row in tables[table]:
            for bus in (row.cells[end] for end in ends if row.cells[end] not in known):
                raise InputError(f"line {row.line}: there is no bus {bus:g}")
            if row.cells.get("status", row.cells.get("br_status", 1)) > 0 and live >= {row.cells[end] for end in ends}:
                yield row
            else:
                pass_over(f"line {row.line}", "out of service")

    least, generators = generation(list(in_service("gen", "bus")), tables, bool(source.full_costs))
    names, loads = _loads(source, ids, np.array([row.cells["pd"] for row in buses]))
    balances = (
        np.array([least.get(bus, 0) - row.cells.get("gs", 0) for bus, row in zip(ids, buses, strict=True)]) - loads
    )
    for q in np.flatnonzero(balances.sum(axis=1).round(6) > 0)[:1]:
        raise InputError(
            f"the generators' minimum outputs are {balances[q].sum():g} MW above the load"
            + (f" in the scenario {names[q]!r}" if names else "")
            + ", and rnd models no losses; lower a PMIN, or take a generator out of service"
        )
    links = _links(list(in_service("dcline", "f_bus", "t_bus")))
    endless = _NO_RATING * math.ceil(np.abs(balances).sum(axis=1).max() + sum(one["existing"] for one in links) + 1)
    branches, candidates = (list(in_service(table, "f_bus", "t_bus")) for table in ("branch", "ne_branch"))
    edges = [_branch(row, base, endless) for row in branches]
    edges += [*(_candidate(row, base, endless) for row in candidates), *links, *_offers(source, edges)]
    doubt_rows([row for row in candidates if row.cells.get("shift")], "a candidate's phase shift is not modelled")
    note_units({"amount": "MW"})
    fields: dict[str, Any] = {key: [edge.get(key, value) for edge in edges] for key, value in _UNSET.items()}
    cost = None if any(fields["modules"]) or set(fields["reactance"]) - {None} else 0
    network, fields = Network([edge["ends"] for edge in edges], ids), fields | generators
    return [Design(network, cost, balances, power_flow=True, scenario_names=names, name=source.name, **fields)]


def _loads(source: Source, buses: list[int], own: Floats) -> tuple[list[str | None] | None, Floats]:
    """The case's own loads, and then those of the scenarios in any table of demand."""
    if source.demand is None:
        return None, own[None]
    from rnd.io.recipes.trials import read_demand

    names, balances, *_ = read_demand(source, buses, "MW")
    if lacking := [buses[i] for i in np.flatnonzero((own > 0) & ~balances.any(axis=0))]:
        doubt(f"the table of demand has none for the buses {shown(lacking)}, so they take none in its scenarios")
    return ["case" + " file" * ("case" in names), *names], np.vstack([own, -balances])


def _offers(source: Source, branches: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A candidate with the user's modules beside the branches between each pair of buses."""
    if source.modules is None:
        return []
    from rnd.io.recipes.trials import read_circuits

    modules = read_circuits(source, "MW")
    corridors = {frozenset(edge["ends"]): edge["ends"] for edge in reversed(branches) if edge["reactance"] > 0}
    note_use(f"{len(modules)} modules", f"candidates beside the branches between {len(corridors):,} pairs of buses")
    return [{"ends": ends, "limit": None, "modules": modules} for ends in reversed(corridors.values())]


def _branch(row: Row, base: float, endless: float) -> dict[str, Any]:
    """An angle limit that is the same both ways only lowers the capacity, which keeps the branch a plain one."""
    ends, reactance, rating = _terms(row, endless)
    shift, limits = base * math.radians(row.cells.get("shift", 0)), _angle_limits(row, base)
    most = max(abs(limit - shift) for limit in limits) / abs(reactance) if reactance else math.inf
    capacity = round(min(rating, most), 6)
    reach = abs(reactance) * (capacity - 1e-6)  # less what rounding may have added
    return {
        "ends": ends,
        "existing": capacity,
        "reactance": reactance,
        "phase_shift": shift,
        "angle_min": limits[0] if limits[0] > shift - reach else None,
        "angle_max": limits[1] if limits[1] < shift + reach else None,
    }


def _candidate(row: Row, base: float, endless: float) -> dict[str, Any]:
    (ends, reactance, rating), (least, most) = _terms(row, endless), _angle_limits(row, base)
    if not reactance > 0:
        raise InputError(f"line {row.line}: a candidate's reactance must be above 0, and this is {reactance:g}")
    capacity = round(min(rating, *(abs(limit) / reactance for limit in (least, most) if limit), math.inf), 6)
    if least >= 0 or most <= 0:
        doubt(f"line {row.line}: the angle limits allow flow one way only, which is not modelled for a candidate")
    elif least != -most and capacity < rating:
        doubt(f"line {row.line}: the angle limits differ, and for a candidate the tighter is taken both ways")
    module = Module(capacity, row.cells["construction_cost"], "circuit", reactance)
    return {"ends": ends, "limit": capacity, "modules": [module]}


def _terms(row: Row, endless: float) -> tuple[tuple[int, int], float, float]:
    """A branch's ends, reactance and rating."""
    cells = row.cells
    if cells["rate_a"] < 0:
        raise InputError(f"line {row.line}: the rating {cells['rate_a']:g} is negative")
    ends = int(cells["f_bus"]), int(cells["t_bus"])
    return ends, cells["br_x"] * (cells.get("tap") or 1), min(cells["rate_a"] or endless, endless)


def _angle_limits(row: Row, base: float) -> tuple[float, float]:
    """The limits in MW times reactance. As in MATPOWER, two zeros are no limit, and one zero is a limit."""
    least, most = row.cells.get("angmin", -_FULL_CIRCLE), row.cells.get("angmax", _FULL_CIRCLE)
    if least > most:
        raise InputError(f"line {row.line}: the least angle, {least:g}, is above the most, {most:g}")
    return (
        base * math.radians(least) if (least or most) and least > -_FULL_CIRCLE else -math.inf,
        base * math.radians(most) if (least or most) and most < _FULL_CIRCLE else math.inf,
    )


def _links(rows: list[Row]) -> list[dict[str, Any]]:
    links, unmodelled = [], []  # type: ignore[var-annotated]
    for row in rows:
        cells, ends = row.cells, (int(row.cells["f_bus"]), int(row.cells["t_bus"]))
        ahead, back = (min(max(most, 0), 1e9) for most in (cells["pmax"], -cells["pmin"]))
        unmodelled += [row] * bool(cells["pmin"] > 0 or cells["pmax"] < 0 or cells.get("loss0") or cells.get("loss1"))
        ways = [{"ends": way, "existing": most, "directed": True} for way, most in ((ends, ahead), (ends[::-1], back))]
        links += [{"ends": ends, "existing": ahead}] if ahead == back else [way for way in ways if way["existing"]]
    doubt_rows(unmodelled, "a DC line's least flow and its losses are not modelled")
    return links
