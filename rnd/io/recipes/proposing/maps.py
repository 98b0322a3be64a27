"""What a map's layers are for, which columns of a table place its points, and what those go by."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from rnd.errors import InputError, shown, suggestion
from rnd.io.formats import Source, is_map
from rnd.io.maps.joining import true_lengths
from rnd.io.maps.layers import AREAS, LINES, POINTS, Layer
from rnd.io.maps.projections import WGS84, Ground, could_be_degrees, crs_named
from rnd.io.recipes.proposing import words
from rnd.io.recipes.proposing.columns.per_scenario import is_scenario_name
from rnd.io.recipes.proposing.columns.scenario_columns import role_of
from rnd.io.recipes.proposing.draft import EMPTY, NUMBERS, Draft
from rnd.io.recipes.proposing.framing import skip_remarks_and_totals
from rnd.io.recipes.proposing.headers import as_words, header_of
from rnd.io.recipes.recipe import (
    DEMAND,
    EDGES,
    IGNORED,
    MAP,
    NODES,
    SCENARIOS,
    SITES,
    SUPPLY,
    Doubt,
    Hint,
    Recipe,
    TableRecipe,
)
from rnd.io.recipes.shelf import Shelf
from rnd.io.recipes.units import LENGTH, unit_of
from rnd.io.streams import is_file
from rnd.io.tables.table import Table, cell_text

_PLACED = (SCENARIOS, DEMAND, SUPPLY, NODES, SITES)
_SMALLEST_MAP = 5  # in any projection's unit
_METRES = {"m": 1, "km": 1000, "ft": 0.3048, "mile": 1609.344}
_SHORT_CUT, _DETOUR, _FEW = 1.15, 1.5, 0.1  # by which a length may be below and above its line's; for all but so few


def main_layers(source: Source, place: TableRecipe, shelf: Shelf, recipe: Recipe) -> list[TableRecipe]:
    """Completes the lines' place, and returns those of the points in the same map."""
    layers, named = shelf.layers(place), _named_layers(source.sheets or {})
    for name in named.keys() - {layer.name for layer in layers}:
        raise InputError(f"there is no layer {name!r}; {suggestion(name, [layer.name for layer in layers])}")
    layers = [layer for layer in layers if named.get(layer.name) != IGNORED]
    lines = [layer for layer in layers if layer.rows_of(LINES)]
    lines = [layer for layer in lines if named.get(layer.name) == EDGES or EDGES not in named.values()]
    if bool(lines) == bool(source.candidates):
        raise InputError(
            "--candidates makes routes for points alone, and the map has lines"
            if lines
            else "the map has no lines; for routes between its points, give --candidates (in Python, candidates=True)"
        )
    place.geometry, place.layers = LINES, _names(lines)
    if len(lines) > 1 and EDGES not in named.values():
        text = f"the lines of all the layers {shown(place.layers)} are edges; --sheet edges=NAME chooses among them"
        recipe.doubts.append(Doubt(text, place))
    chosen = source.columns or {}
    unwanted = [name for key in (IGNORED, "ignore") for name in np.atleast_1d(chosen.get(key, [])).tolist()]
    place.adds_length = "length" not in chosen and not any(
        _is_length(key) and key not in unwanted and any(cells[row] is not None for row in layer.rows_of(LINES))
        for layer in lines
        for key, cells in layer.attributes.items()
    )
    by_role: dict[str, list[Layer]] = {}
    with_areas = [layer for layer in layers if layer.name in named or _has_amounts(layer, layer.rows_of(AREAS))]
    for layer in layers:
        if layer.rows_of(POINTS) or (layer in with_areas and layer.rows_of(AREAS)):
            by_role.setdefault(named.get(layer.name) or _role_of_layer(layer, source), []).append(layer)
        _doubt_the_unused(layer, layer in lines, layer in with_areas, place, recipe)
    places = []
    for role, own in by_role.items():
        one = replace(
            place, role=role, geometry=POINTS, layers=_names(own), adds_length=False, shape=IGNORED, columns={}
        )
        one.takes_areas = any(layer in with_areas for layer in own)
        marks = [key for layer in own for key in layer.attributes if _marks_a_site(key, layer)]
        if marks and role != SITES and SITES not in by_role and source.sites is None:
            places.append(replace(one, role=SITES, having=marks, columns={}))
            one.lacking = marks
        places.append(one)
    return places


def settle_degrees(source: Source, place: TableRecipe, shelf: Shelf, recipe: Recipe) -> None:
    """GeoJSON that states no projection is in degrees, unless the user gives one that no other file could need."""
    tables = [(role, given) for role in _PLACED if (given := getattr(source, role)) is not None]
    if source.crs is None or crs_named(source.crs).is_geographic or not all(is_map(given) for _, given in tables):
        return
    layers = [*shelf.layers(replace(place, format=MAP))]
    for role, given in ((role, given) for role, given in tables if is_file(given)):
        layers += shelf.layers(TableRecipe(role, given, encoding=source.encoding))
    assumed = [layer.vertices for layer in layers if layer.is_crs_assumed and len(layer.vertices)]
    if assumed and all(layer.crs is not None for layer in layers):
        place.overrules_degrees = bool(np.ptp(np.vstack(assumed), axis=0).max() > _SMALLEST_MAP)
        how = f"in {source.crs}, as --crs says" if place.overrules_degrees else "so, and --crs changes nothing"
        recipe.doubts.append(Doubt(f"the GeoJSON's coordinates could be degrees, and are read {how}", place))


def side_layers(place: TableRecipe, shelf: Shelf, source: Source, recipe: Recipe) -> None:
    """In a map that is given for one role, an area counts as the point at its middle."""
    layers, named = shelf.layers(place), _named_layers(source.sheets or {})
    own = [layer for layer in layers if layer.rows_of(POINTS) or layer.rows_of(AREAS)]
    titled = [layer for layer in own if _titled(layer) == place.role]
    own = [layer for layer in own if named.get(layer.name) == place.role] or titled or own
    if not own:
        raise InputError(f"{shelf.origin(place) or place.role}: the map has no points")
    place.geometry, place.layers, place.takes_areas = POINTS, _names(own), True
    for layer in own:
        _doubt_the_unused(layer, True, True, place, recipe, f"{shelf.origin(place)}: ")


def find_axes(place: TableRecipe, shelf: Shelf, recipe: Recipe, chosen: Mapping[str, Any]) -> None:
    """Degrees by name are on the globe. Other coordinates are in the map's projection, unless one is given."""
    table = shelf.table(place)
    headers = [header_of(parts) for parts in table.stacked or [(header,) for header in table.headers]]
    given = [table.find(str(chosen[axis])) if axis in chosen else None for axis in "xy"]
    pairs = [
        [next((i for i, one in enumerate(headers) if one.is_one_of(axis)), None) for axis in pair]
        for pair in words.AXES
    ]
    if (found := next((pair for pair in (given, pairs[1], pairs[0], pairs[2]) if None not in pair), None)) is None:
        return
    axes = [position for position in found if position is not None]
    probe = Draft(Recipe(recipe.problem), replace(place), shelf, {})
    skip_remarks_and_totals(probe, axes[:1])
    probe.settle_decimal()
    recipe.doubts += [doubt._replace(table=place) for doubt in probe.recipe.doubts if doubt.column is None]
    table, place.skip_rows = probe.table, probe.place.skip_rows
    if shelf.table(place).decimal is None:
        place.decimal = probe.place.decimal or ("," if "," in "".join(map(cell_text, table.columns[axes[0]])) else ".")
    place.axes, place.geometry = [table.keys[i] for i in axes], POINTS
    place.crs = WGS84 if found == pairs[1] else place.crs or recipe.crs
    table = replace(table, decimal=place.decimal or table.decimal)
    if place.crs is None and could_be_degrees(np.array([[cell or 0 for cell in table.numbers(i)] for i in axes]).T):
        text = f"{table.origin}{' and '.join(place.axes)} are read as degrees; if they are not, give --crs"
        recipe.doubts.append(Doubt(text, place))


def name_points(places: list[TableRecipe], shelf: Shelf, chosen: Mapping[str, Any]) -> None:
    """By a column that gives each place at most one name, which no other place has. A site keeps its own."""
    known: dict[str, Any] = {}
    for place in (place for place in places if place.geometry == POINTS):
        table = shelf.table(place)
        spots = table.columns[0]
        for position in _name_columns(table, chosen, is_of_sites=place.role == SITES):
            names, own = [cell_text(cell) for cell in table.columns[position]], {}  # type: ignore[var-annotated]
            if all(
                not name or known.get(name, own.setdefault(name, spot)) == spot
                for name, spot in zip(names, spots, strict=True)
            ):
                place.node_names, known = table.keys[position].removeprefix("own "), own | known
                break


def use_places(draft: Draft) -> None:
    if draft.place.geometry == POINTS:
        draft.found |= {*draft.place.axes, draft.place.node_names or ""}
        for position, axis in enumerate("xy", len(draft.headers) - 2):
            draft.use(position, axis)
        for position in draft.free():
            bare = as_words(draft.table.headers[position].removeprefix("own "))
            if any(bare in axis for pair in words.AXES for axis in pair):
                draft.ignore(position, "the point's own place is used")


def use_geometry(draft: Draft, shelf: Shelf) -> None:
    """Takes the geometry, and the length, whose unit the lines themselves can tell."""
    own = draft.having("length") or [
        i for i, header in enumerate(draft.table.headers) if _is_length(header) and i not in draft.having(IGNORED)
    ]
    own = [len(draft.headers) - 2] if draft.place.adds_length else own
    for other in (i for i in draft.free(NUMBERS, EMPTY) if i not in own):
        if words.LENGTH.are_in(draft.headers[other].words) and not draft.headers[other].measure.is_price:
            draft.ignore(other, "it is not the length that is used")
    if (position := draft.only_one(own, "length")) is None:
        return
    unit = "m" if draft.place.adds_length else _unit_by_lines(draft, position, shelf)
    earlier = None if position in draft.having(IGNORED) else draft.meanings.get(position)
    draft.use(position, "length", unit=unit, also=earlier.also if earlier and earlier.field == "length" else earlier)


def _unit_by_lines(draft: Draft, position: int, shelf: Shelf) -> str:
    """The unit that the header has or else the lines suggest, with a doubt if the lengths are not theirs."""
    values, shapes, stated = (
        draft.values(position),
        np.array(draft.table.columns[-1], dtype=object),
        draft.unit(position),
    )
    if values is None or not values.any() or (stated and unit_of(stated).amount not in _METRES):
        return stated or "m"
    sample = np.flatnonzero(values)[:: len(values) // 500 + 1]
    true = true_lengths(shapes[sample], Ground(shelf.crs, shapely.get_coordinates(shapes[sample])))
    ratios = np.maximum(true / np.abs(values[sample]), 1e-12)
    unit = unit_of(stated).amount or min(_METRES, key=lambda name: abs(np.log(np.median(ratios) / _METRES[name])))
    ratios /= _METRES[unit]
    odd, is_scaled = np.mean((ratios > _SHORT_CUT) | (ratios < 1 / _DETOUR)), np.median(ratios) < 1 / _SHORT_CUT
    if (odd > _FEW or is_scaled) and not draft.named("length"):
        fault = (
            f"{odd:.0%} of the lines are far from that long"
            if odd > _FEW
            else f"is {1 / np.median(ratios):.2f} times the lines' length on the ground"
        )
        hint = Hint.of_column("for their true lengths", draft.table.keys[position], IGNORED)
        draft.doubt(f"is read as in {unit}, but {fault}", position, hint)
    return stated or unit


def _is_length(key: str) -> bool:
    header = header_of((key,))
    return header.words == "length" or (words.LENGTH.are_in(header.words) and header.measure.kind == LENGTH)


def _name_columns(table: Table, chosen: Mapping[str, Any], *, is_of_sites: bool) -> list[int]:
    bases = {i: header_of((table.headers[i].removeprefix("own "),)).base for i in range(1, len(table.headers) - 2)}
    tiers = [
        [i for i in bases if table.keys[i].removeprefix("own ") == chosen.get("node")],
        [i for i, base in bases.items() if base in words.NODE],
        *(
            [i for i, base in bases.items() if base in names and not is_of_sites]
            for names in (words.NAME, words.NODE_NAME)
        ),
        [i for i, base in bases.items() if base.rpartition("_")[2] in words.ID and not is_of_sites],
    ]
    return [position for tier in tiers for position in tier]


def _named_layers(sheets: Mapping[str, Any]) -> dict[str, str]:
    return {name: role for role, names in sheets.items() for name in ([names] if isinstance(names, str) else names)}


def _names(layers: list[Layer]) -> list[str]:
    return [layer.name for layer in layers if layer.name]


def _titled(layer: Layer) -> str | None:
    return next(
        (role for role in (SITES, SUPPLY, DEMAND) if words.SHEET_TITLES[role].are_in(as_words(layer.name))), None
    )


def _role_of_layer(layer: Layer, source: Source) -> str:
    """One for which the user has given another table only places and names its points."""
    rows, headers = layer.rows_of(POINTS) + layer.rows_of(AREAS), {key: header_of((key,)) for key in layer.attributes}
    roles = {
        role_of(header) or (DEMAND if is_scenario_name(header.words) or words.COUNT.are_in(header.words) else None)
        for key, header in headers.items()
        if any(layer.attributes[key][row] is not None for row in rows)
    }
    role = _titled(layer) or (SCENARIOS if "balance" in roles else SUPPLY if roles - {None} == {SUPPLY} else DEMAND)
    role = DEMAND if role == SITES and DEMAND in roles else role
    return NODES if getattr(source, role) is not None or (role == DEMAND and source.scenarios is not None) else role


def _has_amounts(layer: Layer, rows: list[int]) -> bool:
    """Whether any of these features has a demand or a supply, as a building may."""
    named = (
        cells
        for key, cells in layer.attributes.items()
        if (header := header_of((key,))).base in words.ROLE_WORDS.get(role_of(header) or "", ())
    )
    return any(cells[row] is not None for cells in named for row in rows)


def _marks_a_site(key: str, layer: Layer) -> bool:
    header = header_of((key,))
    is_price = any(header.is_one_of(words.SITE_FIELDS[field][0]) for field in ("flow_cost", "fixed_cost", "cost"))
    is_mark = is_price or header.is_one_of(words.RUNNING_PRICE) or words.SIZED_MODULE.fullmatch(key)
    return bool(is_mark) and any(layer.attributes[key][row] is not None for row in layer.rows_of(POINTS))


def _doubt_the_unused(
    layer: Layer, has_edges: bool, takes_areas: bool, place: TableRecipe, recipe: Recipe, origin: str = ""
) -> None:
    used = {*layer.rows_of(POINTS), *layer.rows_of(LINES), *layer.rows_of(AREAS) * takes_areas}
    for rows, why in (
        (set(layer.rows_of(AREAS)) - used, "an area counts as its middle only if it has a demand or a supply"),
        (set(range(len(layer.shapes))) - used - set(layer.rows_of(AREAS)), "it has no geometry"),
    ):
        if rows and (has_edges or layer.rows_of(POINTS) or layer.rows_of(AREAS)):
            others = f" and {len(rows) - 1} more" * (len(rows) > 1)
            recipe.doubts.append(Doubt(f"{origin}{layer.place(min(rows))}{others} is passed over: {why}", place))
    clusters = np.intersect1d(layer.rows_of(POINTS), np.flatnonzero(shapely.get_num_geometries(layer.shapes) > 1))
    if len(clusters):
        others = f" and {len(clusters) - 1} more" * (len(clusters) > 1)
        text = f"{origin}{layer.place(int(clusters[0]))}{others} has several points, and counts as one at their middle"
        recipe.doubts.append(Doubt(f"{text}; split it, with an amount for each", place))
