"""Whether prices and reactances go by the edges' length, and in what unit."""

import numpy as np

from rnd.io.recipes.building.edges import constant_column
from rnd.io.recipes.building.reactances import length_unit
from rnd.io.recipes.proposing.columns.edges import use_length
from rnd.io.recipes.proposing.draft import NUMBERS, Draft
from rnd.io.recipes.recipe import PRICES, REACTANCES, Column, Hint, Option, Recipe
from rnd.io.recipes.units import LENGTH, unit_of

_LONGEST_KM = 500  # lengths with no unit that are mostly above this are likely to be metres


def settle_length(recipe: Recipe, edges: Draft, catalogue: Draft | None) -> None:
    """A catalogue's prices go by the edges' length, if they have one."""
    listed = [] if catalogue is None else [(catalogue, i) for i in catalogue.having("cost")]
    own = [(edges, i) for i in edges.having(*PRICES)]
    by_length = [(draft, i) for draft, i in (*listed, *own) if unit_of(draft.meanings[i].unit).per_length]
    constants: list[Column] = [constant_column(recipe.problem, *pair)[0] for pair in recipe.constants.items()]
    rates = [unit_of(column.unit).per_length for column in (*constants, *(draft.meanings[i] for draft, i in by_length))]
    own_rates = [length_unit(edges.meanings[position]) for position in edges.having(*REACTANCES)]
    if not (any(rates) or any(own_rates) or listed or recipe.catalogue is not None):
        return
    if (length := use_length(edges)) is None:
        for draft, position in by_length[:1] if not edges.is_refused and "length" not in recipe.constants else ():
            keys = [edges.table.keys[i] for i in edges.free(NUMBERS) if edges.headers[i].measure.kind in (None, LENGTH)]
            hint = Hint(
                "if they have", [[Option("columns", "length", key)] for key in keys], "give --column length=NAME"
            )
            text = f"the column {draft.table.keys[position]!r} is a price by length, and the edges have no length"
            draft.refuse(text, position, hint)
        return
    for draft, position in (pair for pair in listed if pair not in by_length):
        draft.meanings[position].per_length = True
    values = edges.values(length) if {"km", "mile"} & set(rates) and not edges.meanings[length].unit else None
    header = edges.headers[length]
    has_strange_unit = header.remark and (not header.unit or header.remark.endswith(header.unit))
    if has_strange_unit or (values is not None and len(values) and np.median(values) > _LONGEST_KM):
        unit = edges.meanings[length].unit or next(filter(None, rates), "the unit of the prices")
        edges.doubt(f"has no known unit, and is read as in {unit}", length)
