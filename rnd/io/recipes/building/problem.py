"""Puts a problem together from its recipe."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any

import numpy as np

from rnd.decomposition.constraints import scenarios_in
from rnd.design.data.set_fields import scenario_count
from rnd.design.data.traffic_fields import by_scenario
from rnd.errors import InputError, shown
from rnd.io.json.codec import Document, balance_by_id, codec_for
from rnd.io.json.documents import parse
from rnd.io.recipes.building import review
from rnd.io.recipes.building.amounts import Amounts, amounts_in, traffic_in
from rnd.io.recipes.building.columns import Columns
from rnd.io.recipes.building.edges import Edges
from rnd.io.recipes.building.modules import in_units_of, offers_of
from rnd.io.recipes.building.nodes import network_of, with_node_bounds
from rnd.io.recipes.building.operation import operation_in
from rnd.io.recipes.building.reactances import check_one_unit
from rnd.io.recipes.building.scenarios import joined, outages_of
from rnd.io.recipes.recipe import (
    BOUNDS,
    BY_EDGE,
    BY_MODULE,
    BY_OUTAGE,
    BY_SETTING,
    BY_SITE,
    DEVIATION,
    HAS_BALANCES,
    IGNORED,
    PER_SCENARIO,
    RANGE,
    RELATIVE_DEVIATION,
    TRAFFIC,
    Recipe,
    check_settings,
)
from rnd.io.recipes.shelf import Shelf
from rnd.io.settings import LATER_SETTINGS, with_settings
from rnd.io.tables.node_index import NodeIndex
from rnd.io.tables.table import Table, cell_text
from rnd.network import Network
from rnd.problem import Problem
from rnd.reading import doubt, note_ground, note_units, pass_over


def build(recipe: Recipe, shelf: Shelf, *, needs_prices: bool = True) -> Problem:
    """Without `needs_prices`, a design is only to be tried, and may have none."""
    kind, codec = recipe.problem, codec_for(recipe.problem)
    later = {key: value for key, value in recipe.settings.items() if key in LATER_SETTINGS}
    if "reactance" not in later:
        later.pop("power_flow", None)  # so that a fault is placed in its table
    if recipe.crs is not None:
        from rnd.io.maps.projections import crs_named

        shelf.crs = crs_named(recipe.crs)
        note_ground(crs=recipe.crs)
    tables = [Columns(recipe, place, shelf) for place in recipe.tables if place.shape not in (IGNORED, BY_SETTING)]
    settings = _settings(recipe, shelf, later)
    _account_for_sheets(recipe, shelf)
    shelf.release()
    if len(found := _shaped(tables, BY_EDGE)) != 1:
        raise InputError(f"tables: expected one with the shape {BY_EDGE!r}, got {len(found)}")
    sides, layout = [(columns, amounts_in(columns)) for columns in tables], None
    if recipe.is_map:
        from rnd.io.recipes.building.maps import lay_out

        layout = lay_out(found[0], sides, shelf.crs)
    edges = Edges(found[0])
    network, given = (
        network_of(edges, sides, layout and layout.places),
        [amounts for _, listed in sides for amounts in listed],
    )
    if kind != "design" and (
        _shaped(tables, BY_MODULE, BY_OUTAGE, BY_SITE) or any(one.field != "balance" for one in given)
    ):
        raise InputError(f"demand, supply, modules, sites and outages apply to design, and not to {kind} problems")
    bounded = [columns for columns in tables if columns.place.shape != BY_EDGE and columns.all(*BOUNDS)]
    has_sources = bool(_shaped(tables, BY_SITE) or settings.keys() & {"sites", "shortfall_cost", RANGE})
    has_sources |= any(columns.all("shortfall_cost") for columns in tables)
    if traffic := _traffic(tables, network, given, settings):
        document, given = traffic
    else:
        document = _scenarios(kind, network, edges, given, bounded, settings, has_sources)
    document |= (operation_in(tables, network, given, settings) if kind == "design" and given else {}) | settings
    for scenario, name in zip(document.get("scenarios", []), document.pop("scenario_names", None) or (), strict=False):
        scenario["name"] = name
    for key in (key for key in codec.top_keys.required if key not in document):
        raise InputError(f"a {kind} problem needs its {key}: give --{key} (in Python, {key}=)")
    if kind == "failure-flow":
        document.setdefault("failures", 0)
    check_one_unit(tables)
    values = edges.values()
    if kind == "design":
        values |= _purchases(edges, _shaped(tables, BY_MODULE), values["cost"], needs_prices)
        names = [scenario["name"] for scenario in document["scenarios"]]
        for scenario, out in zip(
            document["scenarios"], outages_of(names, edges, _shaped(tables, BY_OUTAGE)) or (), strict=False
        ):
            scenario["outages"] = out
    try:
        problem: Problem = codec.decode(network, values, document)
    except InputError as error:
        raise InputError(_by_row(str(error), edges, given)) from None
    note_units(recipe.units)
    problem = with_settings(problem, later)
    if kind == "design" and not edges.table.is_ours:
        review.doubt_rounding(problem)
        if recipe.is_proposed:  # one that the user gives has been accepted
            review.doubt_structure(problem, edges, None if recipe.candidates else layout and layout.overlaps)
    return problem


def stored_settings(table: Table) -> Document:
    """Values are JSON, or else plain text."""
    settings = {}
    for key, cell in zip(table.labels([0]), table.columns[1] if len(table.columns) > 1 else (), strict=False):
        if key and (text := cell if isinstance(cell, str) else cell_text(cell)):
            settings[key] = text.strip()
            with suppress(InputError):
                settings[key] = parse(text)
    return settings


def _shaped(tables: list[Columns], *shapes: str) -> list[Columns]:
    return [columns for columns in tables if columns.place.shape in shapes]


def _settings(recipe: Recipe, shelf: Shelf, later: Document) -> Document:
    settings: Document = {}
    for place in (place for place in recipe.tables if place.shape == BY_SETTING):
        settings |= stored_settings(shelf.table(place))
    settings.pop("problem", None)
    settings |= {key: value for key, value in recipe.settings.items() if key not in later}
    check_settings(recipe.problem, settings)
    return settings


def _account_for_sheets(recipe: Recipe, shelf: Shelf) -> None:
    books = {place.file: place for place in recipe.tables if place.format == "xlsx"}
    for file, book in books.items():
        places = {place.sheet: place for place in recipe.tables if place.file == file}
        for sheet in shelf.sheets(book):
            if sheet.title not in places:
                pass_over(
                    f"the sheet {sheet.title!r}",
                    "the recipe does not name it",
                    shelf.origin(book),
                    warn=bool(sheet.rows),
                )
            elif (place := places[sheet.title]).shape == IGNORED:
                pass_over(f"the sheet {sheet.title!r}", place.note or "the recipe ignores it", shelf.origin(book))
            else:
                where = f"{shelf.origin(book)}, ".lstrip(", ") + f"sheet {sheet.title!r}"
                if sheet.merged_number:
                    cause = "are merged, and each is read as having their number; unmerge them to say so"
                    doubt(f"{where}, cells {sheet.merged_number} {cause}")
                if sheet.uncomputed:
                    cause = "its formula has no stored result, and is read as blank; open and save the workbook"
                    doubt(f"{where}, cell {sheet.uncomputed}: {cause}")


def _traffic(
    tables: list[Columns], network: Network, given: list[Amounts], settings: Document
) -> tuple[Document, list[Amounts]] | None:
    """The scenarios of a problem with traffic, and a stand-in for its amounts by which other tables are matched."""
    own = next((columns for columns in tables if columns.place.role == TRAFFIC), None)
    if own is None and TRAFFIC not in settings:
        return None
    for amounts in (amounts for amounts in given if amounts.values.any()):
        raise InputError(f"{amounts.origin}traffic cannot go with a {amounts.field}; give each demand its source")
    if own is None:
        count, found = len(by_scenario(settings[TRAFFIC])), {}
        names = next((one.scenarios for one in given if len(one.scenarios) == count), [None] * count)
    else:
        names, traffic = traffic_in(own, NodeIndex(network.nodes))
        found = {TRAFFIC: traffic}
    leader = Amounts(
        TRAFFIC, [*names], [], np.zeros((len(names), 0)), str, str, "" if own is None else own.table.origin
    )
    return found | {"scenarios": [{"name": name, "balance": {}} for name in names]}, [leader]


def _scenarios(
    kind: str,
    network: Network,
    edges: Edges,
    given: list[Amounts],
    bounded: list[Columns],
    settings: Document,
    has_sources: bool,
) -> Document:
    index, own = NodeIndex(network.nodes if given or bounded else ()), edges.scenarios()
    for columns in bounded:
        own = with_node_bounds(own, columns, index)
    if kind == "decomposition" and not own and "node_lower" in settings:
        own = [{} for _ in range(scenarios_in(settings["node_lower"]))]
    fields, has_sets = {amounts.field for amounts in given}, bool(settings.keys() & {DEVIATION, RANGE})
    if has_sets and not given:
        return {
            "scenarios": [
                {"name": None, "balance": {}} for _ in range(scenario_count(*map(settings.get, (DEVIATION, RANGE))))
            ]
        }
    if (bool(fields - {"supply"}) or has_sets) != (kind in HAS_BALANCES):
        wanted = "needs balances: give a table with a `node` column as --scenarios (in Python, scenarios=)"
        wanted += ", or --demand and --supply, or --traffic" * (kind == "design")
        raise InputError(f"a {kind} problem {wanted if kind in HAS_BALANCES else 'has no balances'}")
    if not given:
        return {"scenarios": own} if kind in PER_SCENARIO else {}
    names, balances, supply, sets = joined(given, index)
    if fields - {DEVIATION, RELATIVE_DEVIATION} == {"demand"} and balances.max(initial=0) <= 0 and not has_sources:
        raise InputError(
            "nothing can meet the demand: give the most that nodes can supply as --supply, "
            "or --sites (in Python, supply= or sites=)"
        )
    for amounts in (one for one in given if one.field in (DEVIATION, RELATIVE_DEVIATION) and not sets[DEVIATION].any()):
        doubt(f"{amounts.origin}the deviations are all 0, so the plan is for the demand as it stands")
    if fields == {"balance"}:
        names = [str(q + 1) if name is None else name for q, name in enumerate(names)]
    if kind == "design":
        most = [None] * len(names) if supply is None else supply
        return sets | {
            "scenarios": [{"name": name, "balance": balances[q], "supply": most[q]} for q, name in enumerate(names)]
        }
    by_id = [balance_by_id(network, balance) for balance in balances]
    if kind == "consistent-flow":
        return {"scenarios": [{"name": name, "balance": balance} for name, balance in zip(names, by_id, strict=True)]}
    if len(names) > 1:
        raise InputError(f"a {kind} problem has one balance, but there are {len(names)}: {shown(names)}")
    return {"scenarios": own, "balance": by_id[0]}


def _purchases(edges: Edges, catalogues: list[Columns], costs: list[Any], needs_prices: bool) -> dict[str, list[Any]]:
    offers, count = offers_of(edges, catalogues), len(costs)
    if offers is None and not needs_prices and not edges.columns.all("cost"):
        if edges.columns.all("reactance"):
            return {"cost": [None] * count, "limit": [0] * count, "modules": [None] * count}
        costs = [0] * count
    if (size := edges.columns.recipe.unit_size) not in (None, 1):
        offers, costs = in_units_of(size, costs, offers), [None] * count
    return {"cost": costs, "modules": offers or [None] * count}


def _by_row(message: str, edges: Edges, given: list[Amounts]) -> str:
    """Rewords a place in the instance file as a place in a table."""
    table = edges.table

    def cell(found: re.Match[str]) -> str:
        columns, row = edges.columns.all(found[2]), int(found[1])
        return table.cell_place(columns[0])(row) if columns else f"{table.place(row)}, {found[2]}"

    message = re.sub(r"^edges\[(\d+)\]\.(\w+)", cell, message)
    if given and re.match(r"(scenarios\[\d+\].*\.)?balance: ", message):
        return given[0].origin + message + "; what nodes give and take must be equal" * (", not zero" in message)
    for amounts in (one for one in given if one.field == "low" and re.match(r"scenarios\[\d+\].*\.range", message)):
        return amounts.origin + message
    return re.sub(
        r"^(scenarios\[.*\.(?:cost|lower|upper))\[(\d+)\]",
        lambda found: f"{table.place(int(found[2]))}, {found[1]}",
        message,
    )
