"""The units that the problem is in, and scenarios' names that match only without their units."""

from __future__ import annotations

from rnd.errors import InputError
from rnd.io.recipes.building.columns import amount_factor, price_factor
from rnd.io.recipes.building.edges import constant_column
from rnd.io.recipes.building.scenarios import scenario_key
from rnd.io.recipes.proposing.agreement import Used, doubt_disagreement, doubt_unknown_units
from rnd.io.recipes.proposing.columns.scenario_columns import stem_of
from rnd.io.recipes.proposing.draft import Draft
from rnd.io.recipes.proposing.headers import header_of
from rnd.io.recipes.recipe import (
    AMOUNTS,
    AVAILABILITY,
    BY_MODULE,
    MEASURED,
    PRICES,
    REACTANCES,
    RUNNING,
    Column,
    Recipe,
)
from rnd.io.recipes.units import factor, unit_of


def settle_units(recipe: Recipe, drafts: list[Draft], known: str | None = None) -> None:
    """Amounts are in any `known` unit, or in that which capacity is priced by, or else in the edges'."""
    amounts, prices = _used(drafts, MEASURED), _used(drafts, PRICES)
    prices.sort(key=lambda used: used[2].field in RUNNING)
    constants = [constant_column(recipe.problem, *pair)[0] for pair in recipe.constants.items()]
    by_unit = [column for draft, _, column in prices if column.field == "cost" and draft.place.shape != BY_MODULE]
    by_unit += [column for column in constants if column.field == "cost"]
    given = [column.size_unit for *_, column in prices] + [column.unit for *_, column in amounts]
    given += [recipe.units.get("amount"), *(column.unit for column in constants if column.field in MEASURED)]
    units = list({unit_of(text).amount: text for text in reversed(given) if text}.values())
    units.sort(key=given.index)
    if units or known:
        recipe.units["amount"] = known or _amount_unit(recipe, units, by_unit)
    monies = [unit for column in (*(used[2] for used in prices), *constants) if (unit := unit_of(column.unit)).currency]
    if monies:
        recipe.units["money"] = str(
            min((one for one in monies if one.currency == monies[0].currency), key=lambda one: one.scale).money
        )
    for draft, position, column in (*amounts, *prices):
        _check(recipe, draft, position, column)
    if len(units) > 1:
        _doubt_the_bare(
            amounts, f"is read as in {recipe.units['amount']}, though the amounts are in {' and '.join(units)}"
        )
        priced = [used for used in prices if used[2] in by_unit and not unit_of(used[2].unit).amount]
        for draft, position, _ in priced[:1]:
            draft.doubt(
                f"is read as the price of one {recipe.units['amount']}, but the amounts are in {' and '.join(units)}",
                position,
            )
    doubt_unknown_units(amounts, prices, _used(drafts, REACTANCES), known)
    doubt_disagreement(recipe, prices, _used(drafts, ("weight",)))
    if any(one.scale != 1 for one in monies):
        _doubt_the_bare(
            [used for used in prices if not unit_of(used[2].unit).currency],
            f"is read as in {recipe.units['money']}",
            always=True,
        )


def _used(drafts: list[Draft], fields: tuple[str, ...]) -> Used:
    return [(draft, position, draft.meanings[position]) for draft in drafts for position in draft.having(*fields)]


def _amount_unit(recipe: Recipe, units: list[str], by_unit: list[Column]) -> str:
    if recipe.problem not in ("design", "failure-flow"):  # the smallest keeps amounts whole
        return min(units, key=lambda unit: factor(unit_of(unit).amount, unit_of(units[0]).amount) or 1)
    for priced in filter(None, (unit_of(column.unit).amount for column in by_unit)):
        if same := [unit for unit in units if unit_of(unit).amount == priced]:
            return same[0]
        if factor(priced, unit_of(units[0]).amount):
            return priced.replace("**", "")
    return units[0]


def _check(recipe: Recipe, draft: Draft, position: int, column: Column) -> None:
    try:
        if column.field in PRICES:
            price_factor(recipe, column.unit, column.field)
        amount_factor(recipe, column.size_unit if column.field in PRICES else column.unit)
    except InputError as error:
        draft.refuse(f"{draft.table.column_word} {draft.table.keys[position]!r}: {error}", position)


def _doubt_the_bare(used: Used, text: str, *, always: bool = False) -> None:
    """Once for each table."""
    told = set()
    for draft, position, column in used:
        if (always or not column.unit) and id(draft) not in told and not draft.having("unit"):
            told.add(id(draft))
            draft.doubt(f"has no unit, and {text}", position)


def scenario_keys(draft: Draft) -> set[object]:
    """The keys of the names that the table's scenarios could have."""
    names = set(draft.table.labels(labels)) if (labels := draft.having("scenario")) else set()
    names |= {draft.meanings[position].scenario for position in draft.having(*AMOUNTS)}
    bare = {header_of((name,)).bare for name in names if name} if len(names) < 2000 else set()
    return {scenario_key(name) for name in names | bare if name}


def align_names(recipe: Recipe, drafts: list[Draft]) -> None:
    """Where `demand_winter` or `winter (kW)` is in one table and `winter` in another, the shorter name stands."""
    groups: list[list[Column]] = []
    keys: list[set[object]] = []
    for draft in drafts:
        for field in (*AMOUNTS, AVAILABILITY):
            columns = [draft.meanings[position] for position in draft.having(field)]
            labels = set(draft.table.labels(draft.having("scenario"))) if columns else set()
            names = {column.scenario for column in columns} if labels <= {None} else labels
            if len(names) > 1:
                groups.append(columns if labels <= {None} else [])
                keys.append(set(map(scenario_key, names)))
    if all(own == keys[0] for own in keys):
        return
    for shorten in (lambda one: one.bare, lambda one: stem_of(one.words), lambda one: stem_of(one.base)):
        short = [[shorten(header_of((column.scenario or "",))) for column in columns] for columns in groups]
        tried = [set(map(scenario_key, names)) or own for names, own in zip(short, keys, strict=True)]
        if all(own == tried[0] and len(own) == len(before) for own, before in zip(tried, keys, strict=True)):
            for columns, shorter in zip(groups, short, strict=True):
                for column, name in zip(columns, shorter, strict=True):
                    column.scenario = name
            return
