"""Joins the tables that speak of scenarios: balances, demand, supply and outages."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Floats
from rnd.errors import InputError, shown
from rnd.io.recipes.building.amounts import Amounts
from rnd.io.recipes.building.columns import Columns
from rnd.io.recipes.building.dates import matched_dates
from rnd.io.recipes.building.edges import Edges
from rnd.io.recipes.recipe import AMOUNTS, DEVIATION, RANGE, RELATIVE_DEVIATION
from rnd.io.recipes.units import parsed
from rnd.io.tables.node_index import NodeIndex, spelling
from rnd.io.tables.table import cell_text
from rnd.reading import doubt, note_use

_ENDING = re.compile(r"(.+?)(?:\s*[(\[]([^()\[\]]+)[)\]]|[\s_]+([A-Za-z][\w/]+))")
_TABLE_NAMES = {"balance": "balances"}


class Scenarios(NamedTuple):
    names: list[str | None]
    balances: Floats
    supply: Floats | None
    sets: dict[str, Floats]
    """Any deviation and range, as `Design` takes them."""


def joined(given: list[Amounts], index: NodeIndex) -> Scenarios:
    """Balances less the demand, beside the supply. A table with one scenario serves all."""
    given = sorted(given, key=lambda amounts: AMOUNTS.index(amounts.field))
    for demand in (amounts for amounts in given if amounts.field == "demand"):
        _check_demand(demand)
    leader = max(given, key=lambda amounts: len(amounts.scenarios))
    totals: dict[str, Floats] = {}
    for amounts in given:
        totals[amounts.field] = totals.get(amounts.field, 0) + amounts.over(index)[matched(leader, amounts)]
    balances = totals.get("balance", np.zeros((len(leader.scenarios), len(index)))) - totals.get("demand", 0)
    return Scenarios(leader.scenarios, balances, totals.get("supply"), _sets(totals, balances))


def _sets(totals: dict[str, Floats], balances: Floats) -> dict[str, Floats]:
    """A relative deviation is a share of what the node takes or, if it takes nothing, of what it can give."""
    sets, nothing = {}, np.zeros(balances.shape)
    if totals.keys() & {DEVIATION, RELATIVE_DEVIATION}:
        own = np.where(balances < 0, -balances, balances + totals.get("supply", nothing))
        sets[DEVIATION] = totals.get(DEVIATION, nothing) + totals.get(RELATIVE_DEVIATION, nothing) * own
    if totals.keys() & {"low", "high"}:
        sets[RANGE] = np.stack([totals.get(end, nothing) for end in ("low", "high")], axis=2)
    return sets


def _check_demand(demand: Amounts) -> None:
    for q, node in np.argwhere(demand.values < 0)[:1]:
        place = f"{demand.scenario_place(q)}: the demand of node {demand.nodes[node]!r} is negative"
        if demand.values.max() <= 0:
            raise InputError(f"{place}; demand is what nodes take, and signed balances go in --scenarios")
        doubt(f"{place}, and is read as an amount that it must give")


def matched(leader: Amounts, other: Amounts) -> list[int]:
    """For each of the leading table's scenarios, its position in another."""
    if len(other.scenarios) == 1:
        name = other.scenarios[0]
        if name and len(leader.scenarios) > 1 and scenario_key(name) in map(scenario_key, leader.scenarios):
            doubt(f"{other.origin}there is only the scenario {name!r}, whose amounts are used in the others too")
        return [0] * len(leader.scenarios)
    if other is leader:
        return list(range(len(leader.scenarios)))
    wanted, own = _counted(leader.scenarios), {key: q for q, key in enumerate(_counted(other.scenarios))}
    if (not any(leader.scenarios) or not any(other.scenarios)) and len(own) == len(wanted):
        return list(range(len(own)))
    if own.keys() != set(wanted) and (by_date := matched_dates(leader.scenarios, other.scenarios)) is not None:
        return by_date
    strays = [(other, q, leader) for q in sorted(own[key] for key in own.keys() - set(wanted))]
    strays += [(leader, q, other) for q, key in enumerate(wanted) if key not in own]
    for stray, q, lacking in strays[:1]:
        raise InputError(
            f"{stray.scenario_place(q)}: the scenario {shown(stray.scenarios[q] or q + 1)} has no match in the "
            f"{_TABLE_NAMES.get(lacking.field, lacking.field)}, whose scenarios are {shown(lacking.scenarios[:4])}; "
            "scenarios are matched by name"
        )
    return [own[key] for key in wanted]


def scenario_key(name: str | None) -> Hashable:
    """The same for a number or a time, however it is written, and for a name with or without its unit."""
    text = spelling(name or "").strip()
    if (found := _ENDING.fullmatch(text)) and (unit := parsed(found[2] or found[3])):
        text = found[1] if unit.can_flow or unit.kind == "share" else text
    if text[:1].isdigit():
        padded = re.sub(r"(?<![\d:])(\d:\d\d)", r"0\1", text)
        for parse, form in (
            (float, text),
            (datetime.fromisoformat, padded),
            (datetime.fromisoformat, f"2000-01-01 {padded}"),
        ):
            with suppress(ValueError):
                return parse(form)
        text = padded
    return " ".join(text.casefold().replace("_", " ").split())


def _counted(names: Sequence[str | None]) -> list[Hashable]:
    """A name that comes twice, as when clocks go back, matches in order."""
    seen: Counter[Hashable] = Counter()
    keys: list[Hashable] = []
    for key in map(scenario_key, names):
        seen[key] += 1
        keys.append((key, seen[key]))
    return keys


def outages_of(names: list[str | None], edges: Edges, tables: list[Columns]) -> list[list[int]] | None:
    """For each scenario, the edges that are out in it."""
    if not tables and not edges.columns.all("outages"):
        return None
    positions: dict[Hashable, list[int]] = defaultdict(list)
    for q, name in enumerate(names):
        positions[scenario_key(name or str(q + 1))].append(q)
    outages: list[list[int]] = [[] for _ in names]

    def add(out: list[int], text: str, place: str) -> None:
        for name in [text] if scenario_key(text) in positions else filter(str.strip, re.split(r"[;,|\n]", text)):
            if scenario_key(name) not in positions:
                raise InputError(f"{place}: there is no scenario {name.strip()!r}; they are {shown(names)}")
            for q in positions[scenario_key(name)]:
                outages[q] += out

    for position in edges.columns.all("outages"):
        for edge, cell in enumerate(edges.table.columns[position]):
            for name in cell if isinstance(cell, list | tuple) else [cell] * (cell_text(cell) not in ("", "-")):
                add([edge], cell_text(name), edges.table.cell_place(position)(edge))
    for columns in tables:
        scenario = columns.all("scenario") or [columns.needed("scenario")]
        for row, (out, name) in enumerate(
            zip(_edges_named(edges, columns), columns.table.labels(scenario), strict=True)
        ):
            if name is None:
                raise columns.table.error(row, scenario[0], "the cell is empty, and must name a scenario")
            add(out, name, columns.table.place(row))
    note_use(f"{sum(map(len, outages)):,} in all, of an edge in a scenario", "outages")
    return outages


def _edges_named(edges: Edges, columns: Columns) -> list[list[int]]:
    """By each row's id, or else by its ends in either order."""
    table, found = columns.table, defaultdict(list)
    if by_id := columns.all("id"):
        own: Sequence[Hashable] = list(map(spelling, edges.table.labels([edges.columns.needed("id")])))
        keys: Sequence[Hashable] = list(map(spelling, table.labels(by_id)))
    else:
        sides = (edges.ends, [table.nodes(columns.needed(end)) for end in ("source", "target")])
        own, keys = ([frozenset(map(spelling, pair)) for pair in zip(*side, strict=True)] for side in sides)
    for edge, key in enumerate(own):
        found[key].append(edge)
    for row, key in enumerate(keys):
        named = repr(key) if by_id else "between " + " and ".join(map(repr, sorted(key)))  # type: ignore[call-overload]
        if key not in found:
            raise InputError(f"{table.place(row)}: there is no edge {named} in service")
        if len(found[key]) > 1:
            doubt(f"{table.place(row)}: there are {len(found[key])} edges {named}, and all are read as out")
    return [found[key] for key in keys]
