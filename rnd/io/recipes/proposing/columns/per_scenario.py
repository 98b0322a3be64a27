"""Columns that each scenario has of its own: a min-max flow's costs, and a decomposition's bounds."""

from __future__ import annotations

import re
from collections.abc import Callable

from rnd.io.recipes.proposing import words
from rnd.io.recipes.proposing.draft import EMPTY, NUMBERS, Draft
from rnd.io.recipes.proposing.headers import as_words
from rnd.io.recipes.recipe import BOUNDS, Column

UseField = Callable[[Draft, int, str], Column]


def use_costs(draft: Draft, use_field: UseField) -> None:
    if not draft.having("cost"):
        _use(draft, {"cost": words.PRICE}, use_field)


def use_bounds(draft: Draft, use_field: UseField) -> None:
    _use(draft, {field: words.BOUNDS[field] for field in BOUNDS if not draft.having(field)}, use_field)
    lacking = {draft.meanings[i].scenario for i in draft.having("upper")}
    lacking -= {draft.meanings[i].scenario for i in draft.having("lower", "flow")}
    if lacking and draft.place.role == "edges" and not draft.has_node_bounds and not draft.recipe.constants:
        draft.refuse(
            "expected a column 'flow' or 'lower', or flow_NAME or lower_NAME for each scenario that has an 'upper'"
        )


def is_scenario_name(text: str) -> bool:
    return words.SCENARIO.are_in(text) or bool(words.NUMBERED.search(text))


def _use(draft: Draft, fields: dict[str, words.Words], use_field: UseField) -> None:
    """A header that begins with the field names a scenario. One that only has it somewhere must sound like one."""
    unsure: list[tuple[int, str, str]] = []
    for position in draft.free():
        header, is_numeric = draft.headers[position], draft.kind(position) in (NUMBERS, EMPTY)
        for field, names in fields.items():
            leading = re.fullmatch(rf"(?is){field}(?:[\s_:.\-]+(.+)|(\d+))", header.name)
            name, rest = leading and (leading[1] or leading[2]), names.removed_from(header.words)
            whole = header.base if _has_a_remark(draft, position) else header.words
            if whole == field or (field != "cost" and whole in names):
                use_field(draft, position, field)
            elif draft.table.is_ours and leading:
                use_field(draft, position, field).scenario = name
            elif (
                rest == header.words
                or not rest
                or (not is_numeric and not (field == "upper" or (name or "").isdigit()))
            ) or (words.NO_PRICE.are_in(rest) and not is_scenario_name(rest.replace("year", ""))):
                continue
            elif name:
                use_field(draft, position, field).scenario = re.sub(r"(?i)^bound[\s_]+", "", name)
            else:
                unsure.append((position, field, _scenario_in(header.bare, names) or header.bare))
            break
    is_alone = len(unsure) > 1 and not draft.having(*fields) and not draft.table.is_ours
    for position, field, name in unsure:
        if (is_scenario_name(as_words(name)) and not draft.table.is_ours) or is_alone:
            use_field(draft, position, field).scenario = name
            if not is_scenario_name(as_words(name)):
                draft.doubt(f"is read as the {field} in a scenario {name!r}", position)


def _has_a_remark(draft: Draft, position: int) -> bool:
    """What is in brackets names a scenario only if it sounds like one, or tells columns apart."""
    own = draft.headers[position]
    remark = own.words.removeprefix(own.base).strip("_")
    is_alone = sum(header.base == own.base for header in draft.headers) == 1
    return is_alone and own.words.startswith(own.base) and not is_scenario_name(remark) and not draft.table.is_ours


def _scenario_in(text: str, names: words.Words) -> str:
    return " ".join(word for word in re.split(r"[\s_]+", text) if as_words(word) not in names)
