"""The columns of uncertainty sets: deviations as shares or beside other amounts, and a range's two ends."""

from __future__ import annotations

from rnd.errors import shown
from rnd.io.recipes.building.columns import PERCENT
from rnd.io.recipes.proposing import words
from rnd.io.recipes.proposing.columns.scenario_columns import role_of, stem_of
from rnd.io.recipes.proposing.draft import EMPTY, NUMBERS, Draft
from rnd.io.recipes.recipe import BY_SCENARIO, DEVIATION, RELATIVE_DEVIATION
from rnd.io.tables.typed_numbers import Percentage


def use_range(draft: Draft) -> None:
    """What is left of a header beside its end's word is the scenario's name."""
    for end, names in words.RANGE_ENDS.items() if draft.place.shape != BY_SCENARIO else ():
        fitting = [i for i in draft.free(NUMBERS, EMPTY) if names.are_in(draft.headers[i].words)]
        stems = {i: stem_of(names.removed_from(draft.headers[i].base)) for i in draft.named(end) or fitting}
        if len(set(stems.values())) < len(stems):
            draft.refuse_rivals(list(stems), end)
            return
        for position, stem in stems.items():
            draft.use(position, end, scenario=stem if len(stems) > 1 else None, unit=draft.amount_unit(position))
    if not (draft.is_refused or all(map(draft.having, words.RANGE_ENDS))):
        draft.refuse(
            f"a range needs the columns 'node', 'low' and 'high', got {shown(draft.table.headers)}; "
            "name others by --column low=NAME and --column high=NAME"
        )


def use_deviation_beside(draft: Draft) -> None:
    """In a table of other amounts, only the user's word makes a column a deviation, since that changes the problem."""
    has_own_table = any(place.role == DEVIATION for place in draft.recipe.tables)
    for position in () if has_own_table else draft.named(DEVIATION):
        draft.use(position, DEVIATION, scenario=draft.headers[position].name, unit=draft.amount_unit(position))
    if len(draft.free(NUMBERS)) > 1:
        for position in (i for i in draft.free(NUMBERS) if role_of(draft.headers[i]) == DEVIATION):
            draft.ignore(position, "no deviation was asked for", warn=True, fields=[DEVIATION])


def settle_shares(draft: Draft) -> None:
    """A deviation in per cent is a share of the node's own amount."""
    for position in draft.having(DEVIATION):
        cells, column = draft.sample(position), draft.meanings[position]
        if is_headed := draft.headers[position].unit == PERCENT:
            column.unit = PERCENT
        shares = [
            isinstance(cell, Percentage) or str(cell).rstrip().endswith("%") for cell in cells if cell not in (0, "0")
        ]
        if is_headed or any(shares):
            column.field = RELATIVE_DEVIATION
            if not is_headed and not all(shares):
                draft.refuse(f"the column {draft.table.keys[position]!r} mixes percentages and amounts", position)
