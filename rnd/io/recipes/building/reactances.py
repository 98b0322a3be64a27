"""Reactances, of edges and of modules."""

from __future__ import annotations

from typing import Any

from rnd.errors import InputError, located
from rnd.io.recipes.building.columns import Columns, Lengths, scaled
from rnd.io.recipes.recipe import REACTANCES, Column
from rnd.io.recipes.units import unit_of


def length_unit(column: Column) -> str | None:
    """Of a reactance that goes by length."""
    return (unit_of(column.unit).amount or "").partition("/")[2] or None


def length_factor(columns: Columns, position: int, lengths: Lengths, otherwise: Any = 1) -> Any:
    if (unit := length_unit(columns.meanings[position])) is None:
        return otherwise
    with located(f"{columns.table.origin}column {columns.table.keys[position]!r}"):
        return lengths.per(unit, "reactance")


def reactance_cells(columns: Columns, position: int, factor: Any = 1) -> list[Any]:
    cells = columns.cells(position)
    values = columns.checked(position, cells, missing=1, signed=True)
    for row in (values <= 0).nonzero()[0][:1]:
        raise columns.table.error(
            row, position, f"{values[row]:g} is not above 0; leave it blank if the edge is controllable"
        )
    return scaled(cells, factor)


def check_one_unit(tables: list[Columns]) -> None:
    """Ohms cannot be turned into shares without the voltage."""
    units = {
        (unit_of(unit).kind or "").partition("/")[0]: f"{columns.table.keys[position]!r} is in {unit}"
        for columns in tables
        for position in columns.all(*REACTANCES)
        if (unit := columns.meanings[position].unit)
    }
    if len(units) > 1:
        raise InputError(f"reactances must all be in one unit, but {' and '.join(units.values())}")
