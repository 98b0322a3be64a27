"""Recipes in TOML."""

from __future__ import annotations

import os
import re
import textwrap
import tomllib
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from rnd.base.arguments import check_range, one_of
from rnd.errors import InputError, located, shown
from rnd.io.json.codec import codec_for
from rnd.io.json.documents import as_list, as_mapping, as_object, check_format
from rnd.io.recipes.recipe import (
    ANGLES,
    AVAILABILITY,
    BY_SITE,
    DEMAND,
    DEVIATION,
    IGNORED,
    OF_SETS,
    RANGE,
    ROLES,
    SHAPES,
    SUPPLY,
    TRAFFIC,
    UNDECIDED,
    Column,
    Doubt,
    Recipe,
    TableRecipe,
    fields_of,
)
from rnd.io.recipes.units import unit_of
from rnd.io.streams import File
from rnd.io.text import read_text, write_text

FORMAT, VERSION = "rnd-recipe", 2
_TOP: dict[str, Any] = {"directed": bool, "unit_size": int | float, "settings": dict, "constants": dict, "units": dict}
_TOP |= {"crs": str, "snap": int | float, "candidates": bool}
_TABLE: dict[str, Any] = dict.fromkeys(
    ("role", "file", "shape", "format", "sheet", "encoding", "delimiter", "decimal"), str
)
_TABLE |= {
    "header_rows": list,
    "skip_rows": list,
    "node_names": str,
    "lists_nodes": bool,
    "is_generated": bool,
    "columns": dict,
    **dict.fromkeys(("geometry", "crs", "matrix"), str),
    "constants": dict,
    **dict.fromkeys(("layers", "having", "lacking", "axes"), list),
    **dict.fromkeys(("takes_areas", "adds_length", "overrules_degrees"), bool),
}
_COLUMN: dict[str, Any] = {"field": str, "scenario": str, "node": str | int, "size": int | float, "size_unit": str}
_COLUMN |= {
    "unit": str,
    "per_length": bool,
    "negated": bool,
    "adds": bool,
    "words": dict,
    "rounded_down": bool,
    "also": str | dict,
}
_TYPE_NAMES = {str: "text", bool: "true or false", list: "a list", dict: "a table"}
_FILE_FORMATS = ("csv", "xlsx", "parquet", "graphml", "gml", "json", "tntp", "map", "candidates")


def read_recipe(path: File) -> Recipe:
    try:
        document = tomllib.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(str(error) if isinstance(error, InputError) else f"not valid TOML: {error}") from None
    check_format(document, FORMAT, VERSION)
    codec_for(as_object(document, "top level", ["format", "version", "problem", "tables"], _TOP)["problem"])
    recipe = Recipe(document["problem"], **_typed({key: document[key] for key in _TOP if key in document}, _TOP, ""))
    if recipe.unit_size is not None:
        check_range("unit_size", recipe.unit_size, above=True)
    check_range("snap", recipe.snap or 0)
    for key, unit in as_object(recipe.units, "units", [], ["amount", "money"]).items():
        with located(f"units.{key}"):
            unit_of(str(unit))
    folder = path.parent if isinstance(path, Path) else Path()
    for position, given in enumerate(as_list(document["tables"], "tables")):
        recipe.tables.append(_table(given, f"tables[{position}]", recipe.problem, folder))
    return recipe


def _typed(given: dict[str, Any], types: dict[str, Any], place: str) -> dict[str, Any]:
    for key, value in given.items():
        if not isinstance(value, types[key]) or (isinstance(value, bool) and types[key] is not bool):
            raise InputError(f"{place}{key}: expected {_TYPE_NAMES.get(types[key], 'a number')}, got {shown(value)}")
    return given


def _table(given: Any, place: str, problem: str, folder: Path) -> TableRecipe:
    table = TableRecipe(
        **_typed(as_object(given, place, ["role", "file", "format", "shape"], _TABLE), _TABLE, f"{place}.")
    )
    table.file, columns, table.columns = folder / table.file, table.columns, {}
    with located(place):
        one_of(table.role, (*ROLES, IGNORED), "role")
        one_of(table.shape, SHAPES, "shape")
        one_of(table.format, _FILE_FORMATS, "format")
        one_of(table.geometry or "points", ("lines", "points"), "geometry")
        for key in ("layers", "having", "lacking", "axes"):
            if not all(isinstance(name, str) for name in getattr(table, key)):
                raise InputError(f"{key}: expected a list of names, got {shown(getattr(table, key))}")
        if table.geometry == "points" and table.format != "map" and len(table.axes) != 2:
            raise InputError(f"axes: expected the two columns of coordinates, got {shown(table.axes)}")
        one_of(table.matrix or "whole", ("whole", "half"), "matrix")
        as_object(table.constants, "constants", [], [DEMAND, SUPPLY])
        one_of(table.decimal or ".", (".", ","), "decimal")
        if table.delimiter is not None and (len(table.delimiter) != 1 or table.delimiter in '"\n\r '):
            raise InputError(f"delimiter: expected one character such as a comma, got {table.delimiter!r}")
        if not all(type(row) is int and row > 0 for row in table.header_rows):
            raise InputError(f"header_rows: expected the numbers of rows, from 1, got {shown(table.header_rows)}")
        if not all(isinstance(text, str) for text in table.skip_rows):
            raise InputError(f"skip_rows: expected the text with which each row begins, got {shown(table.skip_rows)}")
    known = (*fields_of(table.shape, problem), IGNORED, UNDECIDED)
    table.columns = {key: _column(meaning, f"{place}.columns.{key!r}", known) for key, meaning in columns.items()}
    return table


def _column(given: Any, place: str, known: tuple[str, ...]) -> Column:
    members = {"field": given} if isinstance(given, str) else as_mapping(given, place)
    column = Column(**_typed(as_object(members, place, ["field"], _COLUMN), _COLUMN, f"{place}."))
    with located(place):
        one_of(column.field, known, "field")
        for unit in (column.unit, column.size_unit):
            unit_of(unit)
    _typed(column.words or {}, dict.fromkeys(column.words or (), bool), f"{place}.words.")
    column.also = column.also and _column(column.also, f"{place}.also", known)
    return column


def write_recipe(recipe: Recipe, path: Path) -> None:
    """Each doubt is a comment above what it concerns."""
    import tomlkit

    document = tomlkit.document()
    document.update({"format": FORMAT, "version": _version_of(recipe), "problem": recipe.problem})
    _comment(document, [doubt for doubt in recipe.doubts if doubt.table is None])
    document.update({key: value for key in _TOP if (value := getattr(recipe, key)) not in (None, {})})
    if not recipe.candidates:
        del document["candidates"]
    document["tables"] = tomlkit.aot()
    for table in recipe.tables:
        if not isinstance(table.file, Path):
            raise InputError(f"{path}: a recipe needs files that can be opened again, and {table.file} cannot")
        doubts: dict[str | None, list[Doubt]] = {}
        for doubt in (doubt for doubt in recipe.doubts if doubt.table is table):
            doubts.setdefault(doubt.column, []).append(doubt)
        stored, columns = tomlkit.table(), tomlkit.table()
        _comment(stored, doubts.get(None, []))
        stored.update(_members(table) | {"file": _relative(table.file, path), "shape": table.shape})
        for key, column in table.columns.items():
            _comment(columns, doubts.get(key, []))
            columns.add(key, _stored(column))
        if table.columns:
            stored["columns"] = columns
        document["tables"].append(stored)  # type: ignore[union-attr]
    write_text(path, re.sub(r"\n+(?=\[\[tables]]\n)", "\n\n", tomlkit.dumps(document)))


def _version_of(recipe: Recipe) -> int:
    """The lowest version by which every release that opens it reads the same."""
    is_later = any(place.matrix or place.overrules_degrees or place.constants for place in recipe.tables)
    is_later |= any(
        column.field == AVAILABILITY for one in recipe.tables if one.shape == BY_SITE for column in one.columns.values()
    )
    return (
        2
        if is_later
        or recipe.columns_of(*ANGLES, *OF_SETS)
        or recipe.settings.keys() & {DEVIATION, RANGE, TRAFFIC, "duplex"}
        or recipe.columns_of("duplex")
        or any(place.role == TRAFFIC for place in recipe.tables)
        or recipe.weight_period
        else 1
    )


def _stored(column: Column) -> Any:
    import tomlkit

    members = _members(column) | ({"also": _stored(column.also)} if column.also else {})
    (inline := tomlkit.inline_table()).update(members)
    return column.field if len(members) == 1 else inline


def _members(item: Any) -> dict[str, Any]:
    """The fields that are stored, and do not have their defaults."""
    stored = (each for each in fields(item) if each.compare and each.name != "columns")
    defaults = {
        each.name: each.default if each.default_factory is MISSING else each.default_factory() for each in stored
    }
    return {name: value for name, default in defaults.items() if (value := getattr(item, name)) != default}


def _relative(file: Path, recipe: Path) -> str:
    try:
        return Path(os.path.relpath(file.parent.resolve() / file.name, recipe.parent.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.resolve().as_posix()


def _comment(container: Any, doubts: list[Doubt]) -> None:
    import tomlkit

    for doubt in doubts:
        text = "".join(sign if sign.isprintable() else " " for sign in doubt.text + doubt.offer)
        for line in textwrap.wrap(f"{'To settle' if doubt.refuses else 'Doubt'}: {text}", 116):
            container.add(tomlkit.comment(line))
