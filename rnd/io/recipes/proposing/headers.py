"""Takes a header apart into its words and its unit."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from rnd.io.recipes.proposing import words
from rnd.io.recipes.proposing.words import Words
from rnd.io.recipes.units import LENGTH, Unit, parsed
from rnd.io.tables.table import from_text

_BRACKETS = re.compile(r"[\[［【]([^\[\]［］【】]*)[\]］】]|[(（]((?:[^()（）]|\([^()]*\))*)[)）]")
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_WORD_START = re.compile(r"^|[\s_,]+|(?=/)|(?<=[a-z]{2})(?=[A-Z])")


class Header(NamedTuple):
    name: str
    """As it was written, without any rows of units or headings above it."""
    bare: str
    """The header without its unit."""
    base: str
    """The header as words, without what is in brackets."""
    words: str
    """All its words, with those of any heading."""
    unit: str | None
    remark: str | None = None
    """What it has in brackets that is no unit that we know."""

    @property
    def measure(self) -> Unit:
        return (self.unit and parsed(self.unit)) or Unit()

    def is_one_of(self, names: Words) -> bool:
        return self.base in names or self.words in names


def as_words(text: str) -> str:
    return re.sub(r"[\W_]+", "_", _CAMEL.sub("_", text).lower()).strip("_")


def unit_in(cell: str) -> str | None:
    """If the cell holds a unit and nothing else."""
    text = found[1] or found[2] or "" if (found := _BRACKETS.fullmatch(cell)) else cell
    text = re.sub(r"(?i)^in\s+", "", text.strip())
    return text if text and parsed(text) is not None else None


@lru_cache(maxsize=1 << 12)
def header_of(parts: Sequence[str], *, has_units: bool = True) -> Header:
    """`parts` has a text for each row of the header. Of several, the last that is no unit is the name."""
    units = [unit for part in parts[1:] if (unit := unit_in(part))]
    names = [*parts[:1], *(part for part in parts[1:] if not unit_in(part) and not words.NO_LABEL.fullmatch(part))] or [
        ""
    ]
    bares = []
    for name in names:
        bare, own = _split(name) if has_units else (name, [])
        bares.append(bare)
        units = own + units
    name, bare = from_text(names[-1]), from_text(bares[-1])
    brackets = (found[1] or found[2] or "" for part in parts for found in _BRACKETS.finditer(part))
    remark = next((text.strip() for text in brackets if text.strip() and not unit_in(text)), None)
    return Header(name, bare, as_words(_BRACKETS.sub(" ", bare)), as_words(" ".join(bares)), _joined(units), remark)


def unit_in_title(title: str) -> str | None:
    """As in "Demand (kW)", or "All values in kW"."""
    found = [unit_in(bracket[0]) for bracket in _BRACKETS.finditer(title)]
    found += [unit_in(word) for word in re.findall(r"\bin\s+(\S*[^\s.,;)])", title)]
    flowing = {unit for unit in found if unit and len(unit) > 1 and parsed(unit).can_flow}  # type: ignore[union-attr]
    return flowing.pop() if len(flowing) == 1 else None


def _split(name: str) -> tuple[str, list[str]]:
    units = []
    for bracket in _BRACKETS.finditer(name):
        if unit := unit_in(bracket[0]):
            name = name.replace(bracket[0], " ", 1).strip(" _,")
            units.append(unit)
    for start in _WORD_START.finditer(name):
        rest, ending = name[: start.start()], re.sub(r"(?i)^in[\s_]+", "", name[start.end() :]).replace("_", " ")
        ending = ending.removesuffix(")") if ending.count(")") > ending.count("(") else ending
        if (unit_found := ending and parsed(ending)) and _is_evident(unit_found, ending, rest):
            return rest.strip(" _,"), [ending, *units]
    return name, units


def _is_evident(unit: Unit, text: str, rest: str) -> bool:
    """Outside brackets, `m`, `lb` and `day` are more often something else."""
    if unit.is_price:
        return bool(unit.currency) or words.PRICE.are_in(as_words(rest))
    if unit.kind == LENGTH and words.LENGTH.are_in(as_words(rest)):
        return True
    return len(text) > 1 and text.lower() != "lb" and unit.kind != "time" and not str(unit.kind).startswith("count")


def _joined(units: list[str]) -> str | None:
    """ "Cost per km (EUR)" has its unit in two places."""
    rates = [unit for unit in units if re.match(r"(?i)/|per[\s_]", unit)]
    others = [unit for unit in units if unit not in rates]
    whole = " ".join([*others[:1], *rates[:1]])
    return (whole if parsed(whole) else units[0]) if units else None
