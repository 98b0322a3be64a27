"""A design's modules: a column of prices for each size, a column of lists, or one catalogue for all edges."""

from __future__ import annotations

from typing import Any

import numpy as np

from rnd.design.modules import Module, checked_module, checked_offers
from rnd.errors import InputError, located
from rnd.io.json.documents import parse
from rnd.io.recipes.building.columns import Columns, Lengths, amount_factor, price_factor, scaled
from rnd.io.recipes.building.edges import Edges, field_cells
from rnd.io.recipes.building.reactances import length_factor, reactance_cells
from rnd.io.recipes.recipe import Column
from rnd.io.recipes.units import unit_of

Offers = list[list[Module]]


def offers_of(edges: Edges, catalogues: list[Columns]) -> Offers | None:
    """Each edge's own modules, and then the catalogues'."""
    given = edges.columns.recipe.catalogue
    if not edges.columns.all("module", "modules") and not catalogues and given is None:
        return None
    offers = own_offers(edges.columns, edges.lengths)
    for catalogue in catalogues:
        cost = catalogue.needed("cost")
        with located(f"{catalogue.table.origin}column {catalogue.table.keys[cost]!r}"):
            lengths = edges.lengths.of(catalogue.meanings[cost])
        position = catalogue.one("reactance")
        electrical = lengths if position is None else length_factor(catalogue, position, edges.lengths, lengths)
        _add(offers, modules_in(catalogue), lengths, electrical)
    if given is not None:
        lengths = edges.lengths.of(Column("cost", per_length=edges.lengths.values is not None))
        _add(offers, given, lengths, lengths)
    return offers


def own_offers(columns: Columns, lengths: Lengths) -> Offers:
    """The modules on offer in the row of each edge, or of each site."""
    table = columns.table
    offers: Offers = [[] for _ in range(table.length)]
    for listed in columns.all("modules"):
        for row, cell in enumerate(table.columns[listed]):
            with located(table.cell_place(listed)(row)):
                items = parse(cell) if isinstance(cell, str) and cell.strip() else cell
                offers[row] += [checked_module(item, f"[{position}]") for position, item in enumerate(items or ())]
    sized = {columns.meanings[position].size: position for position in columns.all("module_reactance")}
    for size in sized.keys() - {columns.meanings[position].size for position in columns.all("module")}:
        raise InputError(f"{table.origin}the column {table.keys[sized[size]]!r} has no module_{size:g} beside it")
    for position in columns.all("module"):
        column = columns.meanings[position]
        reactances = (
            field_cells(columns, sized[column.size], lengths) if column.size in sized else [None] * table.length
        )
        with located(f"{table.header_place}, column {table.keys[position]!r}"):
            (size,) = scaled([column.size], amount_factor(columns.recipe, column.size_unit))
            capacity = checked_module((size, 0), "module").capacity
        prices = columns.checked(position, columns.prices(position, lengths, unlimited=True), missing=np.inf)
        for row in np.flatnonzero(np.isfinite(prices)).tolist():
            offers[row].append(Module(capacity, float(prices[row]), None, reactances[row]))
    return offers


def in_units_of(size: float, costs: list[Any], offers: Offers | None) -> Offers:
    """Capacity that is sold in another amount than 1 is one more module."""
    prices = scaled(costs, size)
    return [
        [*offer, *([] if price is None else [checked_module((size, price), f"edges[{edge}].cost")])]
        for edge, (offer, price) in enumerate(zip(offers or [[]] * len(costs), prices, strict=True))
    ]


def _add(offers: Offers, catalogue: Any, lengths: Any, electrical: Any) -> None:
    """The prices go by the first lengths, and the reactances by the second."""
    listed = checked_offers(catalogue, len(offers)) or [()] * len(offers)
    factors = (np.broadcast_to(factor, len(offers)).tolist() for factor in (lengths, electrical))
    for offer, more, length, times in zip(offers, listed, *factors, strict=True):
        offer += more if length == times == 1 else [_by_length(module, length, times) for module in more]


def _by_length(module: Module, length: float, electrical: float) -> Module:
    reactance = module.reactance and float(f"{module.reactance * electrical:.15g}")
    return Module(module.capacity, float(f"{module.cost * length:.15g}"), module.name, reactance)


def modules_in(catalogue: Columns) -> list[Module]:
    table, capacity, cost = catalogue.table, catalogue.needed("capacity"), catalogue.needed("cost")
    if not table.length:
        raise InputError(f"{table.origin}the table of modules has no rows")
    sizes, unit = catalogue.checked(capacity, catalogue.amounts(capacity)), catalogue.meanings[cost].unit
    with located(f"{table.origin}column {table.keys[cost]!r}"):
        factor = price_factor(catalogue.recipe, unit, "cost") * (sizes if unit_of(unit).amount else 1)
    prices = catalogue.checked(cost, scaled(catalogue.money(cost), factor))
    position = catalogue.one("reactance")
    reactances = [None] * table.length if position is None else reactance_cells(catalogue, position)
    rows = zip(sizes.tolist(), prices.tolist(), table.labels(catalogue.all("name")), reactances, strict=True)
    return [checked_module(item, f"{table.place(row)}: module") for row, item in enumerate(rows)]
