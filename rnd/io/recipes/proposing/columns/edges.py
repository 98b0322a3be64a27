"""What the edges' columns mean."""

from __future__ import annotations

import re
from dataclasses import replace
from difflib import get_close_matches
from itertools import permutations
from typing import Any

import numpy as np

from rnd.errors import shown
from rnd.io.recipes.proposing import words
from rnd.io.recipes.proposing.columns.per_scenario import use_bounds, use_costs
from rnd.io.recipes.proposing.columns.reactances import use_reactances
from rnd.io.recipes.proposing.columns.status import doubt_planned_rows, find_service_flag
from rnd.io.recipes.proposing.draft import EMPTY, FLAGS, NUMBERS, TEXT, Draft
from rnd.io.recipes.recipe import BY_EDGE, IGNORED, MEASURED, PER_SCENARIO, PRICES, Column, Hint, Option, fields_of
from rnd.io.recipes.recipe import FLAGS as FLAG_FIELDS
from rnd.io.recipes.units import LENGTH, POWER, parsed
from rnd.io.tables.table import normalised

_NEEDED = {
    "design": "cost",
    "consistent-flow": "cost",
    "minmax-flow": "cost",
    "failure-flow": "capacity",
    "decomposition": "flow",
}
_FREE = Hint("to say so", [[Option("constants", "cost", "0")]])
_INSTEAD = {"capacity": ("capacity", "limit", "existing", "upper"), "cost": ("cost", "fixed_cost")}


def use_named(draft: Draft) -> None:
    """The user's own choices. A list gives a column for each scenario."""
    kind = draft.recipe.problem
    for field, given in draft.chosen.items():
        sized = words.SIZED_MODULE.fullmatch(field) if kind == "design" else None
        if field not in ("source", "target", "in_service", "module_reactance") and (
            sized or field in fields_of(BY_EDGE, kind)
        ):
            is_listed = isinstance(given, list | tuple)
            for position in draft.named(field):
                earlier = draft.meanings.get(position)
                if sized:
                    _use_module(draft, position, sized)
                else:
                    use_field(draft, position, field).scenario = draft.headers[position].name if is_listed else None
                draft.meanings[position].also = earlier
                draft.order.append(position)


def use_field(draft: Draft, position: int, field: str) -> Column:
    if field in FLAG_FIELDS and draft.use_flag(position, field):
        return draft.meanings[position]
    unit = draft.price_unit(position) if field in PRICES else draft.amount_unit(position) if field in MEASURED else None
    if field == "length" and (own := draft.unit(position)) and parsed(own).kind == LENGTH:  # type: ignore[union-attr]
        unit = own
    return draft.use(position, field, unit=unit)


def use_fields(draft: Draft, running: list[int], *, has_catalogue: bool, needs_prices: bool) -> None:
    """`running` has the columns whose units make them running costs."""
    kind, fields = draft.recipe.problem, fields_of(BY_EDGE, draft.recipe.problem)
    find_service_flag(draft)
    if len(running) == 1 and not draft.having("flow_cost") and draft.table.find("flow_cost") is None:
        use_field(draft, running[0], "flow_cost")
        if not words.RUNNING_PRICE.are_in(draft.headers[running[0]].words):
            draft.doubt_meaning("the flow_cost, by its unit, and not as the price of capacity", running[0], "cost")
    if kind == "design":
        use_modules(draft)
        use_reactances(draft, "reactance")
    for field in (field for field in fields if field in words.EDGE_FIELDS and field not in PER_SCENARIO.get(kind, ())):
        if not draft.having(field):
            _find(draft, field)
    if kind in PER_SCENARIO:
        (use_costs if kind == "minmax-flow" else use_bounds)(draft, use_field)
    if kind == "design" and not draft.table.is_ours:
        _settle_existing(draft)
        doubt_capacities(draft, "limit")
    given = {"module" if name.startswith("module") else name for name in draft.recipe.constants}
    needed = PER_SCENARIO.get(kind, (_NEEDED[kind],))
    has_modules = has_catalogue or draft.having("module", "modules") or "module" in given
    is_optional = kind == "design" and (has_modules or not needs_prices)
    if not (draft.having(*needed) or given & set(needed) or is_optional):
        _last_resort(draft, _NEEDED[kind], may_lack=draft.has_node_bounds)
    for field in given & set(fields) - {"module"}:
        for position in draft.having(field):
            draft.ignore(position, "a constant takes its place")


def _find(draft: Draft, field: str) -> None:
    own = [i for i in draft.free() if normalised(draft.headers[i].name) == field]
    kinds = (NUMBERS, EMPTY, FLAGS, *[TEXT] * (field in (*FLAG_FIELDS, "outages")))
    usual, *doubtful = (
        [i for i in draft.free() if draft.headers[i].is_one_of(names)] for names in words.EDGE_FIELDS[field]
    )
    exact = [i for i in usual if draft.headers[i].words == field]
    others = [[i for i in tier if draft.kind(i) in kinds and _suits(draft, i, field)] for tier in (usual, *doubtful)]
    tiers = [own, exact, *others]
    if field == "directed" and not any(tiers):
        for opposite in (
            i for i in draft.free() if draft.headers[i].is_one_of(words.TWO_WAY) and _suits(draft, i, field)
        ):
            draft.use_flag(opposite, field, negated=True)
            return
    found = next(filter(None, tiers), [])
    if (position := draft.only_one(found, field)) is None:
        return
    if field in FLAG_FIELDS and found is not own and found is not exact:
        is_used = draft.use_flag(position, field)
    else:
        is_used = bool(use_field(draft, position, field))
    if is_used and len(others) > 1 and found is others[1]:
        draft.doubt_meaning(f"the {field}", position)
    elif is_used and field == "directed" and draft.place.geometry and found is not own:
        draft.doubt_meaning("the way that flow must go, though on a map it may be the traffic's", position, field)


def _suits(draft: Draft, position: int, field: str) -> bool:
    """For a column that goes by another name than the field's."""
    measure = draft.headers[position].measure
    if field == "directed":  # in a directed graph, a two-way street is there twice already
        return draft.recipe.directed is None and draft.table.graph_is_directed is None
    if field == "fixed_cost":
        return not measure.amount
    return field not in MEASURED or measure.can_flow or not draft.headers[position].unit


def use_modules(draft: Draft) -> None:
    for position in draft.free():
        header = draft.headers[position]
        if sized := words.SIZED_MODULE.fullmatch(header.name):
            _use_module(draft, position, sized)
        elif header.words == "modules" and any(
            isinstance(cell, list | tuple) or str(cell).lstrip()[:1] == "[" for cell in draft.sample(position)
        ):
            draft.use(position, "modules")


def _use_module(draft: Draft, position: int, sized: re.Match[str]) -> None:
    table = draft.table
    header = replace(
        table,
        headers=[table.keys[position]],
        columns=[[sized[1].lower().replace("p", ".")]],
        decimal=None if table.decimal == "." else table.decimal,
        place=lambda _: table.header_place,
    )
    size_unit = next((text for text in sized.groups()[1:] if text and (unit := parsed(text)) and unit.can_flow), None)
    draft.use(position, "module", size=header.numbers(0)[0], size_unit=size_unit, unit=draft.price_unit(position))


def _settle_existing(draft: Draft) -> None:
    """A column `existing` may only say whether an edge is there, with how much it holds in another."""
    sizes = [i for i in draft.free(NUMBERS) if draft.headers[i].is_one_of(words.CAPACITY)]
    for flag in draft.having("existing") if len(sizes) == 1 and "existing" not in draft.chosen else ():
        values = draft.values(sizes[0])
        if values is not None and values.max() > 1 and draft.use_flag(flag, "is_existing"):
            use_field(draft, sizes[0], "existing")
            size, own = (draft.table.keys[i] for i in (sizes[0], flag))
            ways = [
                [Option("columns", "existing", key), Option("columns", IGNORED, other)]
                for key, other in permutations((size, own))
            ]
            hint = Hint("if it is not", ways)
            draft.doubt(f"is read as whether an edge is there, and {size!r} as what it then holds", flag, hint)


def doubt_capacities(draft: Draft, limit: str) -> None:
    """Doubts what exists and what may be added, on edges or at sites. `limit` is the user's name for that field."""
    doubt_planned_rows(draft)
    has_some = any((values := draft.values(i)) is None or values.any() for i in draft.having("existing"))
    for position in draft.having("limit") if has_some and limit not in draft.chosen else ():
        if not words.ONLY_NEW.are_in(draft.headers[position].words):
            hint = Hint.of_column("if that is so", draft.table.keys[position], limit)
            draft.doubt(
                "is read as the most that may be added on top of what exists, and not as the total", position, hint
            )


def running_prices(edges: Draft, others: list[Draft]) -> list[int]:
    """The edges' prices for a quantity, such as a tonne or a MWh, where the amounts are so much in a time."""
    kinds = {header.measure.kind for one in (edges, *others) for header in one.headers[:200] if header.measure.can_flow}
    quantities = {str(kind).removesuffix("/time") for kind in kinds if str(kind).endswith("/time")} - kinds
    quantities |= {"energy"} - kinds if POWER in kinds else set()
    free = edges.free(NUMBERS) if edges.recipe.problem == "design" and not edges.table.is_ours else []
    return [i for i in free if (unit := edges.headers[i].measure).is_price and unit.kind in quantities]


def _last_resort(draft: Draft, field: str, *, may_lack: bool) -> None:
    free = draft.free(NUMBERS, EMPTY)
    tiers = [[i for i in free if draft.headers[i].is_one_of(names)] for names in words.LAST_RESORTS[field]]
    if field == "cost":  # such as "Cable price", or "EUR/MW"
        priced = [i for i in free if words.PRICE.are_in(draft.headers[i].words) or draft.headers[i].measure.is_price]
        tiers.insert(
            -1,
            [
                i
                for i in priced
                if not any(each.are_in(draft.headers[i].words) for each in (words.NO_PRICE, words.OTHER_PRICE))
            ],
        )
    ranged = {bound: [i for i in free if draft.headers[i].is_one_of(names)] for bound, names in words.RANGE.items()}
    if found := next(filter(None, tiers), None):
        if (position := draft.only_one(found, field)) is not None:
            use_field(draft, position, field)
    elif field == "flow" and all(len(own) == 1 for own in ranged.values()):
        for bound, (position,) in ranged.items():
            use_field(draft, position, bound)
    elif paid := [own for own in ("fixed_cost", "flow_cost") if draft.having(own) or own in draft.recipe.constants]:
        draft.recipe.constants["cost"] = 0
        draft.doubt(
            f"no column is the cost of a unit, so an edge costs only its {paid[0].replace('_', ' ')}", hint=_FREE
        )
    elif not may_lack:
        _refuse_for_lack(draft, field)


def _refuse_for_lack(draft: Draft, field: str) -> None:
    keys = {normalised(header): header for header in draft.table.headers}
    close = get_close_matches(field, keys, n=1, cutoff=0.78) or [key for key in keys if field in key]
    hint = f"did you mean {keys[close[0]]!r} to be it?" if close else f"the columns are {shown(draft.table.headers)}."
    wanted = {
        "minmax-flow": "'cost', or cost_NAME for each scenario",
        "decomposition": "'flow' or 'lower', or flow_NAME or lower_NAME for each scenario",
    }
    lack = (
        f"expected a column {wanted[draft.recipe.problem]}"
        if draft.recipe.problem in wanted
        else f"there is no column {field!r}"
    )
    if draft.place.geometry:
        draft.refuse("the lines have no price; give one by length, as with --constant fixed_cost=45/m, or --modules")
        return
    draft.refuse(f"{lack}; {hint} Rename one, or give --column {field}=NAME (in Python, columns=)")


def use_length(draft: Draft) -> int | None:
    """For prices that go by it."""
    if given := draft.having("length"):
        return given[0]
    free = [i for i in draft.free(NUMBERS, EMPTY) if not draft.headers[i].measure.is_price]
    tiers = [
        [i for i in free if draft.headers[i].words == "length"],
        [i for i in free if words.LENGTH.are_in(draft.headers[i].words)],
        [i for i in free if not draft.headers[i].words and draft.headers[i].measure.kind == LENGTH],
        [i for i in draft.free() if draft.headers[i].words == "length"],
    ]
    found = next(filter(None, tiers), [])
    if len(found) > 1 and all(draft.unit(i) for i in found) and _are_proportional(draft, found):
        for other in found[1:]:
            draft.ignore(other, "it is the length in another unit")
        found = found[:1]
    if (position := draft.only_one(found, "length")) is not None:
        use_field(draft, position, "length")
    return position


def _are_proportional(draft: Draft, positions: list[int]) -> bool:
    columns = [values for position in positions if (values := draft.values(position)) is not None and values.any()]
    return len(columns) == len(positions) and all(
        np.allclose(one / one.sum(), columns[0] / columns[0].sum(), 0.01) for one in columns
    )


def account_for_the_rest(draft: Draft) -> None:
    fields = fields_of(BY_EDGE, draft.recipe.problem)
    for position in draft.free():
        header, key = draft.headers[position], draft.table.keys[position]
        if draft.table.is_ours and words.OUR_RESULTS.fullmatch(key):
            draft.ignore(position, "it is a result")
            continue
        like = next((field for field, names in words.LOOKS_LIKE.items() if names.are_in(header.words)), None)
        alike = [field for field in fields if field[0] == header.words[:1]]
        like = like or next(iter(get_close_matches(header.words, alike, 1, 0.8)), None)
        options: list[Any] = [
            field
            for field in _INSTEAD.get(like or "", (like,))
            if field in fields or (field == "module_SIZE" and "module" in fields)
        ]
        is_telling = like in ("directed", "module_SIZE", "safe", "outages") and draft.kind(position) == TEXT
        options = options or _fields_by_unit(draft, position, fields) or draft.flag_fields(position)
        why = "its name is no field's" if options else f"{draft.recipe.problem} has no field for it"
        why = "a module's prices go under module_SIZE" if "module_SIZE" in options else why
        draft.ignore(
            position,
            "no price goes by length" if like == "length" else why,
            warn=is_telling or draft.might_matter(position),
            fields=[field for field in options if field and field not in ("length", "module_SIZE")],
        )
    draft.finish()


def _fields_by_unit(draft: Draft, position: int, fields: tuple[str, ...]) -> list[str]:
    unit = draft.headers[position].measure
    alike = (
        _INSTEAD["cost"][bool(not unit.amount) :] if unit.is_price else _INSTEAD["capacity"] if unit.can_flow else ()
    )
    return [field for field in alike if field in fields and not draft.having(field)]
