"""A design's modules in tables: a column of prices for each size, a column of lists, or one catalogue for all edges."""

from __future__ import annotations

import json
import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from rnd.base.arguments import numbers
from rnd.design.amounts import amount_text
from rnd.design.modules import Module, checked_module, checked_offers
from rnd.errors import InputError, RndWarning, located, shown
from rnd.io.json.documents import parse
from rnd.io.tables.table import Table, from_text, normalised
from rnd.reading import note_use, pass_over

# GML allows only letters and digits, so 2p5 is 2.5. A unit may follow.
SIZED = re.compile(r"(?i)module[\s_:]*(-?\d[\d.,]*(?:p\d+|e\+?\d+)?)[\s_]*(?:[a-z/]+|[(\[].*[)\]])?")
_LENGTH = re.compile(r"length(_*(k?m|mi|miles|[(\[].*[)\]]))?")


def read_modules(edges: Table, catalogue: Any) -> tuple[list[list[Module]] | None, dict[int, str]]:
    """Each edge's own modules, and then the catalogue's. Also the purpose of each column that was used."""
    sized = {i: found for i, header in enumerate(edges.headers) if (found := SIZED.fullmatch(header.strip()))}
    listed = _column_of_lists(edges)
    if not sized and listed is None and catalogue is None:
        return None, {}
    used = dict.fromkeys(sized, "module prices") | ({} if listed is None else {listed: "modules"})
    offers: list[list[Module]] = [[] for _ in range(edges.length)]
    for row, cell in enumerate(() if listed is None else edges.columns[listed]):
        with located(edges.cell_place(listed or 0)(row)):
            items = parse(cell) if isinstance(cell, str) and cell.strip() else cell
            offers[row] += [checked_module(item, f"[{position}]") for position, item in enumerate(items or ())]
    for column, found in sized.items():
        capacity = _size_in_header(edges, column, found[1])
        prices = numbers(edges.numbers(column, unlimited=True), None, edges.cell_place(column), missing=np.inf)
        for row in np.flatnonzero(np.isfinite(prices)).tolist():
            offers[row].append(Module(capacity, float(prices[row])))
    if catalogue is not None:
        for offer, more in zip(offers, _priced_by_length(edges, catalogue, used), strict=True):
            offer += more
    return offers, used


def _size_in_header(edges: Table, column: int, text: str) -> float:
    cell = text.lower().replace("p", ".")
    header = replace(edges, headers=[edges.headers[column]], columns=[[cell]], place=lambda row: edges.header_place)
    return checked_module((header.numbers(0)[0], 0), f"{header.cell_place(0)(0)}: module").capacity


def _column_of_lists(edges: Table) -> int | None:
    column = edges.find("modules")
    cells = () if column is None else edges.columns[column]
    has_lists = any(
        isinstance(cell, list | tuple) or (isinstance(cell, str) and cell.lstrip()[:1] == "[") for cell in cells
    )
    return column if has_lists else None


def _priced_by_length(edges: Table, catalogue: Any, used: dict[int, str]) -> list[tuple[Module, ...]]:
    offers = checked_offers(_rows_of(catalogue) if isinstance(catalogue, Table) else catalogue, edges.length)
    if offers is None:
        return [()] * edges.length
    keys = [normalised(header) for header in edges.headers]
    column = (
        keys.index("length")
        if "length" in keys
        else next((i for i, key in enumerate(keys) if _LENGTH.fullmatch(key)), None)
    )
    if column is None:
        for header in (header for header in edges.headers if re.match(r"km|miles|dist|len", normalised(header))):
            message = (
                f"modules cost the same on every edge; to price them by {header!r}, give --column 'length={header}'"
            )
            warnings.warn(message, RndWarning, stacklevel=2)
        return list(offers)
    used[column] = "length"
    lengths = numbers(edges.numbers(column), None, edges.cell_place(column)).tolist()
    return [
        tuple(module._replace(cost=float(f"{module.cost * length:.15g}")) for module in offer)
        for offer, length in zip(offers, lengths, strict=True)
    ]


def _rows_of(table: Table) -> list[Module]:
    found = {}
    for field, words in (("capacity", "capacity|size"), ("cost", "cost|price"), ("name", "name|type|module")):
        matching = [
            i for i, header in enumerate(table.headers) if re.fullmatch(rf"({words})([_(\[/].*)?", normalised(header))
        ]
        exact = table.find(field)
        found[field] = matching[0] if exact is None and len(matching) == 1 else exact
        if found[field] is None and field != "name":
            raise InputError(f"{table.origin}the modules need one column {field!r}; theirs are {shown(table.headers)}")
    if not table.length:
        raise InputError(f"{table.origin}the table of modules has no rows")
    for position, header in enumerate(table.headers):
        if roles := [field for field, column in found.items() if column == position]:
            note_use(f"column {header!r}", f"the modules' {roles[0]}", table.origin)
        elif header:
            pass_over(
                f"the column {header!r}", "modules have no such field", table.origin, warn=not table.is_words(position)
            )
    sizes, prices = (
        numbers(table.numbers(i or 0), None, table.cell_place(i or 0)) for i in (found["capacity"], found["cost"])
    )
    cells = [None] * table.length if found["name"] is None else table.columns[found["name"]]
    names = [None if cell is None else from_text(str(cell).strip()) or None for cell in cells]
    return [
        checked_module(item, f"{table.place(row)}: module")
        for row, item in enumerate(zip(sizes.tolist(), prices.tolist(), names, strict=True))
    ]


def module_columns(offers: list[list[dict[str, Any]] | None]) -> dict[str, list[Any]]:
    """A column for each size if that loses nothing, and else one of JSON lists."""
    sizes = sorted({module["capacity"] for offer in offers for module in offer or ()})
    prices = [{module["capacity"]: module["cost"] for module in offer or ()} for offer in offers]
    rebuilt = [[{"capacity": size, "cost": own[size]} for size in sorted(own)] or None for own in prices]
    if rebuilt != offers or len(sizes) > 50 or any(re.fullmatch(r"\d+\.\d{3}", amount_text(size)) for size in sizes):
        return {"modules": [offer and json.dumps(offer) for offer in offers]}
    return {f"module_{amount_text(size)}": [own.get(size) for own in prices] for size in sizes}
