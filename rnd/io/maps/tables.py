"""A map's features as tables. Lines get a column `geometry`, and points the columns `node`, `x` and `y`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from rnd.base.arguments import numbers
from rnd.base.arrays import Floats
from rnd.errors import InputError, suggestion
from rnd.io.maps.joining import true_lengths
from rnd.io.maps.layers import AREAS, LINES, POINTS, Layer
from rnd.io.maps.projections import WGS84, Ground, could_be_degrees, crs_named, moved, place_names
from rnd.io.recipes.recipe import GEOMETRY, TableRecipe
from rnd.io.tables.table import Table, cell_text, is_filled, normalised


def crs_of(own: Any, points: Floats, given: str | None) -> Any:
    """A layer's own projection counts before the one that is given for those with none."""
    crs = own or (given and crs_named(given)) or crs_named(WGS84)
    if crs.is_geographic and not could_be_degrees(points):
        if own or given:
            raise InputError(f"the coordinates cannot be degrees, as in {crs.name}; are they swapped, or in metres?")
        raise InputError(
            "there is no projection, and the coordinates cannot be degrees; "
            "give --crs, such as EPSG:25832 (in Python, crs=)"
        )
    return crs


def own_crs(layer: Layer, place: TableRecipe) -> Any:
    """The layer's projection, unless it is undefined or only assumed, and another is given."""
    is_undefined = layer.crs is not None and layer.crs.name.lower().startswith("undefined")
    return None if place.crs and (is_undefined or (layer.is_crs_assumed and place.overrules_degrees)) else layer.crs


def chosen_layers(place: TableRecipe, layers: Sequence[Layer]) -> list[Layer]:
    names = [layer.name for layer in layers]
    for name in (name for name in place.layers if name not in names):
        raise InputError(f"there is no layer {name!r}; {suggestion(name, names)}")
    return [layer for layer in layers if layer.name in place.layers or not place.layers]


def feature_table(place: TableRecipe, layers: Sequence[Layer], crs: Any) -> Table:
    """In the projection `crs`. Several layers follow one another. Columns that are empty throughout are left out."""
    parts = [(layer, _rows(place, layer)) for layer in chosen_layers(place, layers)]
    keys = dict.fromkeys(
        key
        for layer, rows in parts
        for key, cells in layer.attributes.items()
        if key in place.columns or any(is_filled(cells[row]) for row in rows)
    )
    columns = {
        key: [cells[row] if (cells := layer.attributes.get(key)) else None for layer, rows in parts for row in rows]
        for key in keys
    }
    origins = [(layer, row) for layer, rows in parts for row in rows]
    shapes = np.concatenate([np.zeros(0, dtype=object), *(_in(crs, layer, rows, place) for layer, rows in parts)])
    table = Table.of(
        columns,
        place=lambda row: origins[row][0].place(origins[row][1]),
        column_word="attribute",
        header_place="the attributes",
        is_text=True,
    )
    if place.geometry == POINTS:
        return with_places(table, shapely.get_coordinates(shapely.centroid(shapes)), place, crs)
    own = {f"own {key}" if key == GEOMETRY else key: cells for key, cells in columns.items()}
    if place.adds_length:
        lengths = true_lengths(shapes, Ground(crs, shapely.get_coordinates(shapes)))
        own = {f"own {key}" if normalised(key) == "length" else key: cells for key, cells in own.items()}
        own["length"] = lengths.round(3).tolist()
    return replace(table, headers=[*own, GEOMETRY], columns=[*own.values(), shapes.tolist()])


def placed_table(place: TableRecipe, table: Table, crs: Any) -> Table:
    """From a table with coordinates in its columns `axes`."""
    axes = [table.find(axis) for axis in place.axes]
    if len(axes) != 2 or None in axes:
        raise InputError(
            f"{table.origin}expected the coordinates in two columns, {' and '.join(map(repr, place.axes))}"
        )
    points = np.column_stack([numbers(table.numbers(i), None, table.cell_place(i), signed=True) for i in axes])  # type: ignore[arg-type]
    kept = [position for position in range(len(table.headers)) if position not in axes]
    rest = replace(table, headers=[table.headers[i] for i in kept], columns=[table.columns[i] for i in kept])
    rest.stacked = table.stacked and [table.stacked[i] for i in kept]
    try:
        points = moved(points, crs_of(None, points, place.crs), crs)
    except InputError as error:
        raise InputError(f"{table.origin}{error}") from None
    return with_places(rest, points, place, crs)


def with_places(table: Table, points: Floats, place: TableRecipe, crs: Any) -> Table:
    """A point with no name goes by where it is."""
    names: list[Any] = place_names(points, crs)
    named = None if place.node_names is None else table.find(place.node_names)
    if place.node_names is not None and named is None:
        raise InputError(f"{table.origin}there is no {table.column_word} {place.node_names!r} for the points to go by")
    if named is not None:
        names = [own if cell_text(own) else name for own, name in zip(table.columns[named], names, strict=True)]
    kept = [i for i in range(len(table.headers)) if i != named and (table.headers[i] or i >= table.index_count)]
    headers = [
        f"own {table.headers[i]}" if normalised(table.headers[i]) in ("node", "x", "y") else table.headers[i]
        for i in kept
    ]
    return replace(
        table,
        headers=["node", *headers, "x", "y"],
        columns=[names, *(table.columns[i] for i in kept), *points.T.tolist()],
        stacked=table.stacked and [("node",), *(table.stacked[i] for i in kept), ("x",), ("y",)],
        index_count=0,
    )


def _rows(place: TableRecipe, layer: Layer) -> list[int]:
    if place.geometry == LINES:
        return layer.rows_of(LINES)
    rows = sorted(layer.rows_of(POINTS) + layer.rows_of(AREAS) * place.takes_areas)
    marks = [cells for key in (*place.having, *place.lacking) if (cells := layer.attributes.get(key))]
    return [row for row in rows if any(is_filled(cells[row]) for cells in marks) == bool(place.having)]


def _in(crs: Any, layer: Layer, rows: list[int], place: TableRecipe) -> Any:
    shapes = layer.shapes[rows]
    try:
        own = crs_of(own_crs(layer, place), shapely.get_coordinates(shapes), place.crs)
        return (
            shapes if own == crs else shapely.transform(shapes, lambda points: moved(points, own, crs), include_z=None)
        )
    except InputError as error:
        raise InputError(f"layer {layer.name!r}: " * bool(layer.name) + str(error)) from None
