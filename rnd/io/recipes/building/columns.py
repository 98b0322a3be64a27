"""A table's columns by their fields, and their cells in the problem's units."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rnd.base.arguments import LARGEST, numbers
from rnd.base.arrays import Floats
from rnd.errors import InputError, located, shown, suggestion
from rnd.io.recipes import units
from rnd.io.recipes.recipe import (
    AMOUNTS,
    GEOMETRY,
    IGNORED,
    PER_AMOUNT,
    RUNNING,
    UNDECIDED,
    UNLIMITED,
    Column,
    Recipe,
    TableRecipe,
)
from rnd.io.recipes.shelf import Shelf, skipped_rows, without_rows
from rnd.io.tables.table import cell_text
from rnd.io.tables.typed_numbers import NO_LIMIT, Percentage, split_unit
from rnd.reading import doubt, note_use, pass_over

PERCENT = "%"
_MOST_NOTED = 12  # columns of one field
_PURPOSES = {
    "balance": "balances",
    "module": "module prices",
    "module_reactance": "reactances",
    "x": "coordinates",
    "y": "coordinates",
}


class Columns:
    """A table's columns, on the rows that hold data and are in service."""

    def __init__(self, recipe: Recipe, place: TableRecipe, shelf: Shelf) -> None:
        self.recipe, self.place, self.table = recipe, place, shelf.table(place)
        self._has_doubted_nulls = False
        self.parts: Any = 1
        """By row: its share of a line on a map, whose prices are for the whole."""
        self.meanings, self._ranks = self._matched(), {key: rank for rank, key in enumerate(place.columns)}
        labels = self.all("source", "target") or self.all("node") or self.all("scenario") or [0]
        for row in (skipped := skipped_rows(self.table, place.skip_rows, labels)):
            pass_over(self.table.own_place(row), "it is a remark, or totals", self.table.origin)
        self.table = self.whole = without_rows(self.table, skipped)
        for row, fault in self.table.overlong.items():
            raise InputError(f"{self.table.place(row)}: {fault}")
        self._account()
        self._add_second_meanings()
        flags = [] if (column := self.one("in_service")) is None else self.flags(column)
        self.left_out = [row for row, flag in enumerate(flags) if flag is False]
        if count := len(self.left_out):
            pass_over(f"{count:,} row{'s' * (count > 1)}", "out of service", self.table.origin)
            self.table = without_rows(self.table, self.left_out)
        self._add_constants()

    def all(self, *fields: str) -> list[int]:
        """In the recipe's order."""
        found = [position for position, column in enumerate(self.meanings) if column.field in fields]
        return sorted(found, key=lambda position: self._ranks.get(self.table.keys[position], math.inf))

    def one(self, field: str) -> int | None:
        if len(found := self.all(field)) > 1:
            both = " and ".join(repr(self.table.keys[i]) for i in found[:2])
            raise InputError(f"{self.table.origin}the columns {both} are both the {field}; one must be ignored")
        return found[0] if found else None

    def needed(self, field: str) -> int:
        if (position := self.one(field)) is None:
            raise InputError(f"{self.table.origin}no column is the {field}; the columns are {shown(self.table.keys)}")
        return position

    def flags(self, position: int) -> list[bool | None]:
        column = self.meanings[position]
        cells = self.table.flags(position, column.words)
        for row, cell in enumerate(cells):
            if cell is not None and (isinstance(cell, str) or np.ndim(cell) or cell not in (0, 1)):
                raise self.table.error(row, position, f"expected true or false, got {shown(cell)}")
        return [None if cell is None else bool(cell) != column.negated for cell in cells]

    def cells(self, position: int, *, unlimited: bool = False) -> list[Any]:
        """Numbers in the column's own unit, or None."""
        own = units.unit_of(self.meanings[position].unit)

        def convert(text: str) -> float | None:
            unit = units.parsed(text)
            if unit is None or own.is_price or unit.is_price:
                return 1 if unit == own else None
            return own.amount and units.factor(unit.amount, own.amount)  # type: ignore[return-value]

        return self.table.numbers(position, unlimited=unlimited, convert=convert)

    def amounts(self, position: int, *, unlimited: bool = False) -> list[Any]:
        with located(self._column_place(position)):
            factor: Any = amount_factor(self.recipe, self.meanings[position].unit)
        if (per_row := self.one("unit")) is not None:
            factor = [self._row_factor(row, per_row, text) for row, text in enumerate(self.table.labels([per_row]))]
        cells = scaled(self.cells(position, unlimited=unlimited), factor)
        if self.meanings[position].field not in UNLIMITED:
            self._doubt_nulls(position, "0")
        return (
            [math.floor(cell) if _is_finite(cell) else cell for cell in cells]
            if self.meanings[position].rounded_down
            else cells
        )

    def endless(self, position: int) -> list[Any]:
        """Amounts of which some may be unlimited, and are then the largest that there can be."""
        written = self.table.columns[position]
        endless = [cell == np.inf or (isinstance(cell, str) and cell.strip().lower() in NO_LIMIT) for cell in written]
        cells = self.amounts(position, unlimited=any(endless))
        for row in (row for row, cell in enumerate(cells) if cell is None and not endless[row]):
            if cell_text(written[row])[:1].isalpha():
                raise self.table.error(row, position, f"{written[row]!r} is not a number")
        return [LARGEST if is_so else cell for cell, is_so in zip(cells, endless, strict=True)]

    def shares(self, position: int) -> list[Any]:
        """50% is 0.5, whether the cell says so or the column does."""
        self._doubt_nulls(position, "100%")
        factor = 0.01 if self.meanings[position].unit == PERCENT else 1
        cells = self.table.numbers(position, convert=lambda unit: 0.01 / factor * (unit == PERCENT))
        return scaled(cells, [1 if isinstance(cell, Percentage) else factor for cell in self.table.columns[position]])

    def prices(self, position: int, lengths: Lengths, *, unlimited: bool = False) -> list[Any]:
        column = self.meanings[position]
        with located(self._column_place(position)):
            factor = price_factor(self.recipe, column.unit, column.field) * lengths.of(column)
        if not column.per_length and not units.unit_of(column.unit).per_length:
            factor = factor * self.parts_of(position)
        return scaled(self.money(position, unlimited=unlimited), factor)

    def parts_of(self, position: int) -> Any:
        """A constant is for each edge."""
        return 1 if self.table.headers[position].startswith("--constant") else self.parts

    def money(self, position: int, *, unlimited: bool = False) -> list[Any]:
        if len(signs := self.table.currencies(position)) > 1:
            doubt(f"{self._column_place(position)} mixes {' and '.join(signs)}, which are read as one currency")
        return self.cells(position, unlimited=unlimited)

    def checked(self, position: int, cells: Any, **rules: Any) -> Floats:
        return numbers(cells, None, self.table.cell_place(position), **rules)

    def add(self, header: str, cells: Sequence[Any], meaning: Column) -> None:
        self.table = replace(self.table, headers=[*self.table.headers, header], columns=[*self.table.columns, cells])
        self.meanings.append(meaning)

    def _doubt_nulls(self, position: int, stand_in: str) -> None:
        """Doubts the first such column of a table, since there may be thousands."""
        cells = self.table.columns[position]
        if self.table.is_frame and not self._has_doubted_nulls and None in cells:
            self._has_doubted_nulls, place = True, self.table.cell_place(position)(cells.index(None))
            doubt(
                f"{place}: NaN or null, like any other in this table's amounts, counts as {stand_in}; "
                "it is often left by a failed join, so fill it in if it is meant"
            )

    def _add_constants(self) -> None:
        """Gives the table's own constants to the rows that have no amount."""
        given = [self.table.labels([position]) for position in self.all(*AMOUNTS)]
        for field, value in self.place.constants.items():
            cell, unit = constant_cell(value)
            cells = [None if any(own[row] for own in given) else cell for row in range(self.table.length)]
            self.add(f"--constant {field}", cells, Column(field, unit=unit))
            self._has_doubted_nulls = True
            note_use(f"the constant {value}", field, self.table.origin)

    def _add_second_meanings(self) -> None:
        for position, column in enumerate(self.meanings):  # which grows, for a third
            if column.also is not None:
                self.add(self.table.headers[position], self.table.columns[position], column.also)
        self.whole = self.table

    def _column_place(self, position: int) -> str:
        return f"{self.table.origin}{self.table.column_word} {self.table.keys[position]!r}"

    def _row_factor(self, row: int, position: int, unit: str | None) -> float:
        with located(self.table.cell_place(position)(row)):
            return amount_factor(self.recipe, unit)

    def _matched(self) -> list[Column]:
        table, named = self.table, self.place.columns
        present, word = set(table.keys), table.column_word
        for key, column in named.items():
            if column.field == UNDECIDED:
                raise InputError(f"{table.origin}the recipe has the {word} {key!r} as undecided; give its field")
            if key not in present and column.field != IGNORED:
                hint = suggestion(key, table.keys[:30])
                raise InputError(f"{table.whole_header_place}: the recipe's {word} {key!r} is not there; {hint}")
        for key in (key for key in table.keys if key not in named):
            raise InputError(
                f'{table.origin}the recipe does not name the {word} {key!r}; add it, perhaps as "{IGNORED}"'
            )
        return [named[key] for key in table.keys]

    def _account(self) -> None:
        table, word = self.table, self.table.column_word
        for layer in self.place.layers:
            note_use(f"layer {layer!r}", self.place.role, table.origin)
        if self.place.format == "xlsx":
            note_use(
                f"sheet {self.place.sheet!r}", self.place.role, table.origin * (not table.origin.startswith("sheet"))
            )
        for place, _ in table.titles:
            pass_over(place, "it is above the header", table.origin)
        by_field: dict[str, list[str]] = {}
        for key, column in zip(table.keys, self.meanings, strict=True):
            by_field.setdefault(column.field, []).append(key)
        for key, column in zip(table.keys, self.meanings, strict=True):
            alike, purpose = by_field[column.field], _PURPOSES.get(column.field, column.field)
            if column.field == IGNORED:
                pass_over(f"the {word} {key!r}", column.note or "the recipe ignores it", table.origin)
            elif len(alike) > _MOST_NOTED or (column.node is not None and len(alike) > 1):
                note_use(f"{len(alike):,} {word}s, {alike[0]!r} to {alike[-1]!r}", purpose, table.origin)
            elif (
                column.field not in ("node", GEOMETRY)
                and not (self.place.geometry and column.field in ("x", "y"))
                and (word == "column" or column.field not in ("source", "target"))
            ):
                purpose = "what nodes take" if column.field == "balance" and column.negated else purpose
                note_use(f"{word} {key!r}", purpose + f" in {column.unit}" * bool(column.unit), table.origin)


class Lengths:
    """The edges', for prices that go by length."""

    def __init__(self, values: Floats | None = None, unit: str | None = None) -> None:
        self.values, self._unit = values, units.unit_of(unit).amount

    def of(self, column: Column) -> Any:
        """What to multiply a price by."""
        per_length = units.unit_of(column.unit).per_length
        return 1 if per_length is None and not column.per_length else self.per(per_length, "price")

    def per(self, unit: str | None, what: str) -> Floats:
        if self.values is None:
            raise InputError(f"it is a {what} by length, and the edges have no length; give --column length=NAME")
        if (factor := units.factor(self._unit, unit)) is None:
            raise InputError(f"it is a {what} by the {unit}, and the edges' lengths are in {self._unit}")
        return self.values * factor


def constant_cell(value: Any) -> tuple[Any, str | None]:
    """A constant's cell, and its unit."""
    cell, unit = (isinstance(value, str) and split_unit(value.strip())) or (value, None)
    return (value, None) if unit and re.fullmatch(r"(?i)e[+-]?\d+", unit) else (cell, unit)


def amount_factor(recipe: Recipe, unit: str | None) -> float:
    given, wanted = units.unit_of(unit), recipe.units.get("amount")
    factor = units.factor(given.amount, units.unit_of(wanted).amount)
    if factor is None or given.is_price:
        raise InputError(
            f"its unit {unit} cannot be converted to {wanted or 'an amount'}, which the other amounts are in"
        )
    return factor


def price_factor(recipe: Recipe, unit: str | None, field: str) -> float:
    """For the money and the amount. Any length is left to `Lengths`."""
    given, money, amount = units.unit_of(unit), units.unit_of(recipe.units.get("money")), recipe.units.get("amount")
    if unit is not None and not given.is_price:
        raise InputError(f"its unit {unit} is no price")
    # The weights make a running cost one for the period of the other prices.
    currencies = {
        one.currency.partition("/")[0] if field in RUNNING else one.currency for one in (given, money) if one.currency
    }
    if len(currencies) > 1:
        raise InputError(f"it is in {given.currency}, and other prices are in {money.currency}; convert one of them")
    if given.amount and field not in PER_AMOUNT:
        raise InputError(f"its unit {unit} is a price for an amount, and this field is paid once")
    period = recipe.weight_period if field in RUNNING else None
    if (count := units.priced_factor(given.amount, units.unit_of(amount).amount, period)) is None:
        raise InputError(f"its unit {unit} does not suit the amounts, which are in {amount}")
    return (given.scale / money.scale if given.currency and money.currency else 1) / count


def scaled(cells: Sequence[Any], factor: Any) -> list[Any]:
    """To 15 digits, so that 3 x 0.1 is 0.3. What is no number stays, for the check that names it."""
    if np.ndim(factor) == 0 and factor == 1:
        return list(cells)
    return [
        float(f"{float(cell) * times:.15g}") if _is_finite(cell) else cell
        for cell, times in zip(cells, np.broadcast_to(factor, len(cells)).tolist(), strict=True)
    ]


def _is_finite(cell: Any) -> bool:
    try:
        return not isinstance(cell, bool) and math.isfinite(cell)
    except (TypeError, OverflowError):
        return False
