"""Which columns are reactances."""

from __future__ import annotations

from rnd.io.recipes.proposing import words
from rnd.io.recipes.proposing.draft import EMPTY, NUMBERS, Draft
from rnd.io.recipes.units import unit_of
from rnd.io.tables.table import is_filled

_HINT = "reactances count only with --power-flow (in Python, power_flow=True)"


def use_reactances(draft: Draft, field: str) -> None:
    """Of edges, or of a catalogue. Without power flow, only sound ones under their own name are kept for later."""
    is_asked = bool(draft.recipe.settings.get("power_flow"))
    free = draft.free()
    exact = [i for i in free if draft.headers[i].words == "reactance"]
    alike = [i for i in draft.free(NUMBERS, EMPTY) if draft.headers[i].is_one_of(words.REACTANCE) and i not in exact]
    sized = {i: found for i in free if (found := words.SIZED_REACTANCE.fullmatch(draft.headers[i].bare))}
    named = draft.named(field) if field != "reactance" else draft.having(field)
    own = named or exact or (alike if is_asked else [])
    if not (is_asked or named or all(_is_sound(draft, position) for position in (*own, *sized))):
        own, sized, alike = [], {}, [*alike, *own, *sized]
    if (position := draft.only_one(own, field)) is not None:
        draft.use(position, "reactance", unit=_unit(draft, position))
    for position, found in sized.items():
        size = float(found[1].lower().replace("p", ".").replace(",", "."))
        draft.use(position, "module_reactance", size=size, unit=_unit(draft, position))
    for position in alike if not is_asked else ():
        draft.ignore(position, _HINT, warn=True)


def _is_sound(draft: Draft, position: int) -> bool:
    values = draft.values(position)
    is_plain = "/" not in (_unit(draft, position) or "")
    return values is not None and is_plain and (values > 0).sum() == sum(map(is_filled, draft.table.columns[position]))


def _unit(draft: Draft, position: int) -> str | None:
    unit = draft.headers[position].unit
    return unit if str(unit_of(unit).kind).partition("/")[0] in ("resistance", "share") else None
