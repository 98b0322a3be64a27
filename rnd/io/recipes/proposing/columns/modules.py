"""What the columns of a catalogue of modules mean."""

from __future__ import annotations

from rnd.errors import shown
from rnd.io.recipes.proposing import words
from rnd.io.recipes.proposing.columns.reactances import use_reactances
from rnd.io.recipes.proposing.columns.status import find_service_flag
from rnd.io.recipes.proposing.draft import EMPTY, NUMBERS, TEXT, Draft
from rnd.io.recipes.proposing.framing import skip_remarks_and_totals
from rnd.io.recipes.recipe import BY_MODULE


def propose_modules(draft: Draft) -> None:
    draft.place.shape = BY_MODULE
    skip_remarks_and_totals(draft, [0] if draft.headers and not draft.is_index(0) else [1][: len(draft.headers) - 1])
    draft.settle_decimal()
    find_service_flag(draft)
    use_reactances(draft, "module_reactance")
    for field in ("cost", "capacity", "name"):
        found = draft.named(f"module_{field}") or _candidates(draft, field)
        if (position := draft.only_one(found[:1] if field == "name" else found, f"module_{field}")) is not None:
            units = {"cost": draft.price_unit(position), "capacity": draft.amount_unit(position)}
            draft.use(position, field, unit=units.get(field))
        elif not found and field != "name":
            remedy = f"Rename one, or give --column module_{field}=NAME"
            draft.refuse(f"the modules need one column {field!r}; theirs are {shown(draft.table.headers)}. {remedy}")
    draft.finish("modules have no such field")


def _candidates(draft: Draft, field: str) -> list[int]:
    """A size in mm² is no capacity, whatever it is called."""
    exact, *others = words.MODULE_FIELDS[field]
    headers = {i: draft.headers[i] for i in (draft.free() if field == "name" else draft.free(NUMBERS, EMPTY))}
    if field == "capacity":
        headers = {i: header for i, header in headers.items() if not header.unit or header.measure.can_flow}
    tiers = [
        [i for i, header in headers.items() if header.is_one_of(exact)]
        or [i for i in draft.free() if draft.headers[i].name.lower() == field]
    ]
    tiers += [[i for i, header in headers.items() if names.are_in(header.words)] for names in others]
    if field == "capacity":
        tiers.insert(2, [i for i in headers if draft.amount_unit(i)])
    elif field == "cost":
        tiers.append([i for i in headers if draft.price_unit(i)])
        tiers[1] = [i for i in tiers[1] if not words.NO_PRICE.are_in(headers[i].words)] or tiers[1]
        tiers[1] = [i for i in tiers[1] if not words.OTHER_PRICE.are_in(headers[i].words)] or tiers[1]
    found = next(filter(None, tiers), [])
    if field == "capacity" and len(found) > 1:  # such as a rating in amperes, beside one in MVA
        found = [i for i in found if headers[i].measure.kind != "current"] or found
    return [i for i in found if draft.kind(i) == TEXT] or found if field == "name" else found
