"""Doubts the units that are not known, or that do not fit together, by rules that need no list of them."""

from __future__ import annotations

import re

from rnd.io.recipes.proposing import words
from rnd.io.recipes.proposing.columns.per_scenario import is_scenario_name
from rnd.io.recipes.proposing.draft import Draft
from rnd.io.recipes.proposing.headers import as_words
from rnd.io.recipes.recipe import PER_AMOUNT, RUNNING, Column, Recipe
from rnd.io.recipes.units import TIME, factor, is_ambiguous, parsed, priced_factor, unit_of

Used = list[tuple[Draft, int, Column]]

_SPELT = {"s": "second", "min": "minute"}
_PER = re.compile(r"(?i)/|\bper\b")
_NO_UNITS = (
    *words.ROLE_WORDS.values(),
    *(words.AMOUNT, words.MOST, words.CAPACITY, words.PRICE, words.PARTS, words.COUNT, words.TOTAL, words.NODE_NAME),
    *(
        names
        for table in (words.EDGE_FIELDS, words.SITE_FIELDS, words.MODULE_FIELDS)
        for own in table.values()
        for names in own
    ),
    *(words.RUNNING_PRICE, words.SHORTFALL_PRICE, words.REACTANCE, *words.BOUNDS.values()),
)


def doubt_unknown_units(amounts: Used, prices: Used, reactances: Used, known: str | None) -> None:
    """Doubts an unknown unit, unless all that must agree with it have it. Amounts may have a `known` one."""
    has_unit = known or any(unit_of(column.unit).amount for *_, column in prices)
    has_unit = has_unit or any(column.size_unit for *_, column in prices)
    shared = _doubt_unless_shared(amounts, "amounts", is_bound=bool(has_unit))
    _doubt_unless_shared(reactances, "reactances")
    _doubt_unless_shared(prices, "prices", per=shared)


def _doubt_unless_shared(used: Used, what: str, *, is_bound: bool = False, per: str | None = None) -> str | None:
    """Returns the unknown unit that all have, if any. A price may be `per` that of the amounts."""
    found = [_unknown_unit(*each) for each in used]
    texts = [(text and per and re.sub(rf"\s*(/|per)\s*{re.escape(per)}$", "", text)) or text for text, _ in found]
    texts = [None if per and text and (unit := parsed(text)) and unit.scale == 1 else text for text in texts]
    is_rate = what == "prices" and any(text and _PER.search(text) for text in texts)
    if len(set(texts)) == 1 and not is_bound and not is_rate:
        return texts[0]
    has_rival = is_bound or any(column.unit for *_, column in used) or len(set(texts) - {None}) > 1
    told = set()
    for (draft, position, column), (written, is_sure), text in zip(used, found, texts, strict=True):
        if text and (is_sure or has_rival) and (id(draft), text) not in told:
            told.add((id(draft), text))
            if column.unit == written:
                meaning = f"is read as in {unit_of(written).amount}, but its letter case leaves {written!r} open"
            else:
                taken = f"in {column.unit}" if column.unit else "it stands"
                meaning = f"has {written!r}, which is no unit that rnd knows, and is read as {taken}"
            draft.doubt(f"{meaning}; give all the {what} in one unit", position)
    return None


def _unknown_unit(draft: Draft, position: int, column: Column) -> tuple[str | None, bool]:
    """What stands where a unit would, and whether it is set apart as one. A scenario's name, or a node's, is none."""
    header = draft.headers[position]
    if column.unit and is_ambiguous(column.unit):
        return column.unit, True
    if draft.table.is_ours or str(column.node) == header.name:
        return None, False
    siblings = [draft.headers[i] for i in draft.having(column.field)[:50]] if column.node is None else []
    if (remark := header.remark) is not None:
        rest = remark.removesuffix(column.unit or "")  # as in "winter, MW", or in "1000 MW"
        tells_apart = any(other.base == header.base and other.remark not in (None, remark) for other in siblings)
        is_label = not _PER.search(remark) and (tells_apart or _is_a_name(rest))
        return None if is_label or (rest == remark and unit_of(column.unit).can_flow) else remark, True
    first, _, last = header.words.rpartition("_")
    is_shared = bool(siblings) and all(other.words.endswith(f"_{last}") for other in siblings)
    is_word = any(header.is_one_of(names) or last in names for names in _NO_UNITS) or is_scenario_name(last)
    return (last if first and is_shared and not is_word and not column.unit else None), False


def _is_a_name(text: str) -> bool:
    """Whether it has only a year and words such as a scenario's, or a currency with no scale."""
    rest = re.sub(r"\b(19|20)\d\d\b", " ", text).strip(" ,-")
    if (unit := parsed(rest) if rest else None) is not None and unit.is_price:
        return unit.scale == 1
    return all(word in words.SCENARIO or word in words.PRICE for word in as_words(rest).split("_") if word)


def doubt_disagreement(recipe: Recipe, prices: Used, weights: Used) -> None:
    """A price times an amount times a weight must be money."""
    priced = [
        (*each, unit) for each in prices if each[2].field in PER_AMOUNT and (unit := unit_of(each[2].unit).amount)
    ]
    if not priced:
        return
    if (amount := unit_of(recipe.units.get("amount")).amount) is None:
        first, at, _, own = priced[0]
        for draft, position, _, unit in priced:
            if priced_factor(unit, own) != 1 and priced_factor(own, unit) != 1:
                other = f"{first.table.keys[at]!r} is by the {own}"
                draft.doubt(f"is a price by the {unit}, but {other}, and the amounts have no unit", position)
        return
    period = amount.rpartition("/")[2] if str(unit_of(amount).kind).endswith(f"/{TIME}") else "hour"
    for draft, position, column, unit in priced:
        is_by_time = column.field in RUNNING and not factor(unit, amount) and recipe.weight_period is None
        if is_by_time and period != "hour" and (weights or period in _SPELT):
            named = f"the weights in {weights[0][0].table.keys[weights[0][1]]!r}" if weights else "the weights"
            draft.doubt(
                f"is a price by the {unit}, and the amounts are in {recipe.units['amount']}, so {named} count in "
                f"{_SPELT.get(period, period)}s; if they are hours or days, say so in their header",
                position,
            )
