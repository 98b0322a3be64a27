"""Reactances, of edges and of modules."""

from __future__ import annotations

from typing import Any

from rnd.errors import InputError, located
from rnd.io.recipes.building.columns import Columns, Lengths, scaled
from rnd.io.recipes.recipe import BY_EDGE, REACTANCES, Column
from rnd.io.recipes.units import PER_UNIT, unit_of
from rnd.reading import doubt


def length_unit(column: Column) -> str | None:
    """The unit of length in a reactance that goes by length."""
    return (unit_of(column.unit).amount or "").partition("/")[2] or None


def length_factor(columns: Columns, position: int, lengths: Lengths, otherwise: Any = 1) -> Any:
    if (unit := length_unit(columns.meanings[position])) is None:
        return otherwise
    with located(f"{columns.table.origin}column {columns.table.keys[position]!r}"):
        return lengths.per(unit, "reactance")


def reactance_cells(columns: Columns, position: int, factor: Any = 1) -> list[Any]:
    cells = columns.cells(position)
    values = columns.checked(position, cells, missing=1, signed=True)
    is_own = columns.place.shape == BY_EDGE and columns.meanings[position].field == "reactance"
    for row in (values <= 0).nonzero()[0][: not is_own]:
        raise columns.table.error(row, position, f"{values[row]:g} is not above 0, as a module's reactance must be")
    for row in (values == 0).nonzero()[0][: columns.recipe.is_proposed and not columns.table.is_ours]:
        doubt(
            f"{columns.table.cell_place(position)(row)}: a reactance of 0 gives both ends one angle, as a busbar does; "
            "leave it blank if the edge is controllable"
        )
    units = set(map(_unit, columns.recipe.columns_of(*REACTANCES)))
    is_mixed = _unit(columns.meanings[position]) == "percent" and PER_UNIT in units
    return scaled(cells, factor * (0.01 if is_mixed else 1))


def _unit(column: Column) -> str:
    return (unit_of(column.unit).amount or "").partition("/")[0]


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
