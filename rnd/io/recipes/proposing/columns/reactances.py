"""Which columns are reactances."""

from __future__ import annotations

from rnd.io.recipes.proposing import words
from rnd.io.recipes.proposing.draft import EMPTY, NUMBERS, Draft
from rnd.io.recipes.recipe import ANGLES, BY_EDGE
from rnd.io.recipes.units import unit_of
from rnd.io.tables.table import is_filled

_HINT = "reactances count only with --power-flow (in Python, power_flow=True)"


def use_reactances(draft: Draft, field: str) -> None:
    """Finds edges' or modules' reactances. Without power flow, keeps only sound ones under their own name."""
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
    if is_asked and not draft.table.is_ours:
        _doubt_voltages(draft)
    angles = [i for i in draft.free(NUMBERS) if draft.headers[i].base in ANGLES and not draft.table.is_ours]
    for position in angles if field == "reactance" else ():
        if draft.headers[position].name in ANGLES and is_asked:
            draft.use(position, draft.headers[position].name)
            draft.doubt("is read in amounts times reactance, and not in degrees", position)
        else:
            draft.ignore(position, "an angle counts under --power-flow, in amounts times reactance", warn=True)


def _doubt_voltages(draft: Draft) -> None:
    """Across a transformer, flow is shared by reactances per unit, and not by ohms."""
    voltages = [
        i for i in draft.free(NUMBERS) if draft.headers[i].measure.kind == "voltage" and len(draft.texts(i)) > 1
    ]
    for position in draft.having("reactance") if voltages else ():
        if not str(unit_of(draft.meanings[position].unit).kind).startswith("share"):
            draft.doubt(
                f"is taken as it stands, though {draft.table.keys[voltages[0]]!r} has several voltages; "
                "make it per unit, by dividing ohms by the voltage squared",
                position,
            )


def _is_sound(draft: Draft, position: int) -> bool:
    values = draft.values(position)
    is_plain = "/" not in (_unit(draft, position) or "")
    is_own = draft.place.shape == BY_EDGE and draft.headers[position].words == "reactance"
    if values is not None and is_own and draft.table.is_ours:
        return True
    return values is not None and is_plain and (values > 0).sum() == sum(map(is_filled, draft.table.columns[position]))


def _unit(draft: Draft, position: int) -> str | None:
    unit = draft.headers[position].unit
    return unit if str(unit_of(unit).kind).partition("/")[0] in ("resistance", "share") else None
