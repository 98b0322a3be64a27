"""Tables that are read for a network that is already there: more scenarios, modules, and a solution's table."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rnd.base.arrays import Floats
from rnd.base.frames import as_pandas, is_frame
from rnd.design.modules import Module, catalogue
from rnd.design.traffic import Traffic
from rnd.errors import InputError, located
from rnd.io.formats import Source, is_map
from rnd.io.recipes.building.amounts import Amounts, amounts_in, traffic_in
from rnd.io.recipes.building.columns import Columns
from rnd.io.recipes.building.modules import modules_in
from rnd.io.recipes.building.operation import shares_in
from rnd.io.recipes.building.scenarios import Scenarios, joined, scenario_key
from rnd.io.recipes.doubts import refuse_if_unsettled, try_hints, voice_doubts
from rnd.io.recipes.proposing.columns.ends import use_ends
from rnd.io.recipes.proposing.columns.modules import propose_modules
from rnd.io.recipes.proposing.columns.operation import propose_availability
from rnd.io.recipes.proposing.draft import Draft
from rnd.io.recipes.proposing.framing import PATHS, skip_remarks_and_totals
from rnd.io.recipes.proposing.measures import align_names, settle_units
from rnd.io.recipes.proposing.side_tables import SideTables
from rnd.io.recipes.recipe import AVAILABILITY, DEMAND, EDGES, MODULES, SCENARIOS, SUPPLY, Recipe, TableRecipe
from rnd.io.recipes.shelf import Shelf
from rnd.io.recipes.units import PER_UNIT, unit_of
from rnd.io.streams import Stream, as_file, is_file
from rnd.io.tables.dataframes import frame_table
from rnd.io.tables.node_index import NodeIndex
from rnd.io.tables.table import Table


class Trial(NamedTuple):
    """A table, with options of `rnd.read` for it."""

    table: Any
    options: dict[str, Any]


def is_table(given: Any) -> bool:
    return isinstance(given, Trial) or is_file(given) or (is_frame(given) and getattr(given, "ndim", 2) == 2)


def read_trials(problem: Any, scenarios: Any, supply: Any, *, has_supply: bool) -> Scenarios:
    """Where there is supply, a table with no negative amount is demand."""
    scenarios, options = scenarios if isinstance(scenarios, Trial) else (scenarios, {})
    unit = problem.reading and problem.reading.units.get("amount")
    scenarios, supply = (as_file(given) if is_file(given) else given for given in (scenarios, supply))
    roles = (DEMAND, SCENARIOS) if has_supply else (SCENARIOS,)
    sources = [Source.of(Stream(None), **{role: scenarios, SUPPLY: supply}, **options) for role in roles]
    return _scenarios(sources, list(problem.network.nodes), unit, has_running_costs=problem._is_priced)


def read_traffic(problem: Any, given: Any) -> tuple[list[str | None], Traffic]:
    """The scenarios' names and their traffic, from a table for a stress test."""
    table, options = given if isinstance(given, Trial) else (given, {})
    source, shelf, index = Source.of(Stream(None), traffic=table, **options), Shelf(), NodeIndex(problem.network.nodes)
    sides = SideTables(source, shelf, recipe := Recipe("design", is_proposed=True))
    sides.propose_amounts(drafts := sides.open(index), index)
    settle_units(recipe, drafts, problem.reading and problem.reading.units.get("amount"))
    sides.account_for_the_rest([])
    refuse_if_unsettled(recipe)
    found = traffic_in(Columns(recipe, drafts[0].place, shelf), index)
    voice_doubts(recipe)
    return found


def read_demand(source: Source, nodes: list[Any], unit: str) -> Scenarios:
    """The scenarios in the table of demand beside a file that is no table."""
    return _scenarios([replace(source, path=Stream(None), format=None, modules=None)], nodes, unit)


def _scenarios(
    sources: list[Source], nodes: list[Any], unit: str | None, *, has_running_costs: bool = False
) -> Scenarios:
    """Reads by the first source that gives no negative demand, or else by the last."""
    shelf, index = Shelf(), NodeIndex(nodes)

    def proposed(source: Source) -> list[Draft]:
        sides = SideTables(source, shelf, recipe := Recipe("design", is_proposed=True))
        drafts = sides.open(index, nodes)
        sides.propose_amounts(drafts, index, has_running_costs=has_running_costs)
        align_names(recipe, drafts)
        settle_units(recipe, drafts, unit)
        sides.account_for_the_rest([])
        return drafts

    for source in sources:
        drafts = proposed(source)
        amounts = (drafts[0].values(position) for position in drafts[0].having(DEMAND))
        if not drafts[0].is_refused and all(values is None or values.min(initial=0) >= 0 for values in amounts):
            break
    try_hints(recipe := drafts[0].recipe, source, lambda changed: proposed(changed)[0].recipe)
    refuse_if_unsettled(recipe)
    found = joined([amounts for draft in drafts for amounts in amounts_in(Columns(recipe, draft.place, shelf))], index)
    voice_doubts(recipe)
    return found


def read_circuits(source: Source, unit: str) -> list[Module]:
    """The modules beside a grid's file, whose reactances are per unit and whose branches have no length."""
    if not is_table(source.modules):
        modules = list(catalogue(source.modules, "modules"))
    else:
        shelf, recipe = Shelf(), Recipe("design", settings={"power_flow": True}, is_proposed=True)
        sides = SideTables(replace(source, path=Stream(None)), shelf, recipe)
        propose_modules(draft := Draft(recipe, sides.place_of(source.modules, MODULES), shelf, sides.chosen))
        settle_units(recipe, [draft], unit)
        for position, column in draft.meanings.items():
            measure, key = unit_of(column.unit), draft.table.keys[position]
            if measure.per_length or (column.field == "reactance" and measure.amount not in (None, PER_UNIT)):
                draft.refuse(
                    f"the column {key!r} is in {column.unit}; give each circuit's price, and per-unit reactance"
                )
        refuse_if_unsettled(recipe)
        modules = modules_in(Columns(recipe, draft.place, shelf))
        voice_doubts(recipe)
    for module in (module for module in modules if module.reactance is None):
        raise InputError(f"modules: the one of {module.capacity:g} {unit} needs a reactance, per unit as in the case")
    return modules


def read_shares(problem: Any, names: Sequence[str | None], table: Any) -> Floats:
    """The availability of the problem's sites, in scenarios of these names."""
    shelf, recipe, sites = Shelf(), Recipe("design", is_proposed=True), [site.name for site in problem.sites or ()]
    place = SideTables(Source(Stream(None)), shelf, recipe).place_of(table, AVAILABILITY)
    propose_availability(Draft(recipe, place, shelf, {}), NodeIndex(sites), set(map(scenario_key, names)))
    refuse_if_unsettled(recipe)
    voice_doubts(recipe)
    scenarios = Amounts("demand", list(names), [], np.zeros((len(names), 0)), str, lambda q: "scenarios", "")
    return shares_in(Columns(recipe, place, shelf), sites, scenarios)


def plain_table(file: Any) -> Table:
    """A file's table as it stands, under its first full row."""
    shelf, recipe = Shelf(), Recipe("")
    place = SideTables(Source(Stream(None)), shelf, recipe).place_of(as_file(file), PATHS)
    (draft := Draft(recipe, place, shelf, {})).settle_decimal([0])
    refuse_if_unsettled(recipe)
    voice_doubts(recipe)
    for row, fault in draft.table.overlong.items():
        raise InputError(f"{draft.table.place(row)}: {fault}")
    return draft.table


def solution_table(given: Any, *, has_paths: bool) -> Table:
    """Without any totals. If it has a row an edge, the ends are under our own headers."""
    recipe, shelf = Recipe(""), Shelf()
    given = as_file(given) if is_file(given) else as_pandas(given)
    with located(given) if is_file(given) else nullcontext():
        is_on_map = is_map(given)
    if is_on_map:
        from rnd.io.maps.layers import layer_of, layers_in

        with located(file := given if is_file(given) else "table"):
            layer = layers_in(given if is_file(given) else layer_of(given), None)[0]
        return Table.of(layer.attributes, place=layer.place, is_text=True).named(file)
    if hasattr(given, "iloc"):
        place = TableRecipe(EDGES, frame_table(given))
    else:
        place = SideTables(Source(Stream(None)), shelf, recipe).place_of(as_file(given), PATHS if has_paths else EDGES)
    draft = Draft(recipe, place, shelf, {})
    ends = [position for end in ("source", "target") if (position := draft.table.find(end)) is not None]
    if not has_paths and len(ends) < 2 and use_ends(draft, set):
        ends = draft.having("source") + draft.having("target")
    skip_remarks_and_totals(draft, ends)
    draft.settle_decimal(ends)
    refuse_if_unsettled(recipe)
    voice_doubts(recipe)
    table, names = draft.table, dict(zip(ends, ("source", "target"), strict=False))
    for row, fault in table.overlong.items():
        raise InputError(f"{table.place(row)}: {fault}")
    return replace(table, headers=[names.get(position, header) for position, header in enumerate(table.headers)])
