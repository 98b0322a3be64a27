"""Units of amounts, lengths and prices. Pint is slow to import, so it is loaded only when two of them differ."""

from __future__ import annotations

import re
from functools import cache
from typing import Any, NamedTuple

from rnd.errors import InputError

LENGTH, POWER, TIME = "length", "power", "time"
PER_UNIT = "dimensionless"
# By kind: Pint's name for each unit, and after = the other ways in which people write it.
_ATOMS = {
    LENGTH: "m=metre,meter km=kilometre,kilometer mile=mi ft=feet,foot yd=yard mm cm",
    POWER: "W=watt kW=kilowatt,kwp,kwe,kwth MW=megawatt,mwp,mwe,mwth GW=gigawatt VA kVA MVA GVA",
    "energy": "Wh kWh MWh GWh TWh MJ GJ TJ therm",
    "mass": "kg tonne=t,ton kilotonne=kt megatonne=Mt lb",
    "volume": "l=litre,liter m**3=m3,cbm,nm3 megaliter=ML gallon=gal oil_barrel=bbl",
    "data": "bit kbit=kb Mbit=Mb Gbit=Gb Tbit=Tb kB MB GB TB",
    "data/time": "bit/s=bps kbit/s=kbps Mbit/s=mbps Gbit/s=gbps Tbit/s=tbps",
    "volume/time": "l/s=lps gallon/min=gpm",
    "time": "s=sec,second min=minute hour=h,hr day=d week year=yr,y,annum",
    "current": "A=amp,ampere kA",
    **{f"count of {word}": word for word in ("pallet", "truck", "container", "teu", "vehicle", "passenger", "fibre")},
}
_NO_AMOUNTS = {
    "voltage": "V=volt kV",
    "reactive power": "var kvar Mvar",
    "share": "percent=% dimensionless=pu,p.u.",
    "angle": "degree=°,deg",
    "temperature": "degC=°c degF=°f",
    "area": "mm**2=mm2 m**2=m2,sqm km**2=km2 ha",
    "pressure": "bar kPa psi",
    "resistance": "ohm=Ω",
}
_SIGNS = {"€": "EUR", "$": "USD", "US$": "USD", "£": "GBP", "¥": "JPY", "₹": "INR", "EURO": "EUR", "EUROS": "EUR"}
_CURRENCY = r"(?P<currency>US\$|[$€£¥₹]|euros?|EUR|USD|GBP|CHF|JPY|CNY|INR|SEK|NOK|DKK|PLN|CAD|AUD|NZD|ZAR|BRL|kr)"
_SCALES = {"k|thousands?|'?000s?|1[,. ]?000": 1e3, "m|mn|mio\\.?|millions?": 1e6, "bn|billions?": 1e9}
_ANY_SCALE = "|".join(_SCALES)
_MONEY = re.compile(rf"(?i)(?:(?P<before>{_ANY_SCALE})\s*)?{_CURRENCY}(?:\s*(?P<after>{_ANY_SCALE}))?")
_CASE_MATTERS = re.compile(r"(?i:m[tlb]|[kgt]b)|mW|Mm|[kKMGT]Bps")
_ONE = ("unit", "units", "each", "pc", "piece")


class Unit(NamedTuple):
    """The unit of an amount, or of a price: money, perhaps for an amount and for a length."""

    amount: str | None = None
    kind: str | None = None
    """The amount's dimension, such as "mass/time"."""
    is_price: bool = False
    currency: str | None = None
    """With its period, if it has one."""
    scale: float = 1
    per_length: str | None = None

    @property
    def can_flow(self) -> bool:
        return not self.is_price and self.kind not in (None, LENGTH, "time", *_NO_AMOUNTS)

    @property
    def money(self) -> str | None:
        prefix = {1e3: "k", 1e6: "M", 1e9: "bn"}.get(self.scale, "")
        return self.currency and prefix + self.currency


@cache
def _atoms() -> dict[str, tuple[str, str]]:
    """Pint's name and the kind, by spelling. Where case is the only difference, lower case is the first listed."""
    atoms: dict[str, tuple[str, str]] = {}
    for kind, listed in (_ATOMS | _NO_AMOUNTS).items():
        for name, _, others in (entry.partition("=") for entry in listed.split()):
            for spelling in filter(None, [name, *others.split(",")]):
                atoms[spelling] = (name, kind)
                atoms.setdefault(spelling.lower(), (name, kind))
    return atoms


def _atom(text: str) -> tuple[str, str] | None:
    atoms, text = _atoms(), text.strip()
    singular = text.lower().removesuffix("s") if len(text) > 3 else ""
    return atoms.get(text) or atoms.get(text.lower()) or atoms.get(singular)


@cache
def parsed(text: str) -> Unit | None:
    """None if it is no unit that we know."""
    text = re.sub(r"(?i)(^|[\s_]+)per[\s_]+", "/", text.strip()).translate(str.maketrans("²³", "23", "^()"))
    head, *tails = (part.strip() for part in text.split("/"))
    tails = ["year" if tail == "a" else tail for tail in tails]
    money = _MONEY.fullmatch(head)
    if money is None and (head or not tails):
        return _amount([head, *tails])
    pieces, per_length, period = [], None, ""
    for piece in (piece for tail in tails for piece in re.split(r"[\s*·\-]+|(?<=\w)(?=km$)", tail)):
        name, kind = _atom(piece) or (piece, None)
        if kind == LENGTH:
            per_length = name
        elif name == "year":
            period = "/year"
        elif piece.lower() not in _ONE:
            pieces.append(piece)
    if (amount := _amount(pieces) if pieces else Unit()) is None:
        return None
    if money is None:
        return amount._replace(is_price=True, per_length=per_length)
    currency, scale = money["currency"].upper(), money["before"] or money["after"] or ""
    factor = next((factor for words, factor in _SCALES.items() if re.fullmatch(words, scale.lower())), 1)
    return Unit(amount.amount, amount.kind, True, _SIGNS.get(currency, currency) + period, factor, per_length)


def is_ambiguous(text: str) -> bool:
    """Whether a unit is known only in another letter case, which could change it: MT may be a metric ton."""
    exact = {spelling for listed in _ATOMS.values() for spelling in re.split("[ =,]", listed)}
    return any(_CASE_MATTERS.fullmatch(word) and word not in exact for word in re.findall("[A-Za-z]+", text))


def _amount(pieces: list[str]) -> Unit | None:
    found = [atom for piece in pieces if (atom := _atom(piece))]
    if len(found) < len(pieces):
        return None
    return Unit("/".join(name for name, _ in found), "/".join(kind for _, kind in found))


def unit_of(text: str | None) -> Unit:
    if text is not None and (unit := parsed(text)) is None:
        raise InputError(f"unknown unit {text!r}; expected one such as km, MW, m3/h, Gbit/s, kEUR or EUR/MW/km")
    return Unit() if text is None else unit  # type: ignore[return-value]


@cache
def factor(given: str | None, wanted: str | None) -> float | None:
    """Between two of Pint's expressions, or None if they measure different things. No unit is the wanted one."""
    if given is None or wanted is None or given == wanted:
        return 1
    registry = _registry()
    quantity = registry.Quantity(1.0, given)
    return float(f"{quantity.to(wanted).magnitude:.14g}") if quantity.is_compatible_with(wanted) else None


def priced_factor(priced: str | None, wanted: str | None, period: str | None = None) -> float | None:
    """How many of the wanted amount a price is for.

    A price for a tonne, or a MWh, also suits a rate that lasts for the `period`: by default the rate's own, or an hour.
    """
    if priced is None or wanted is None:
        return 1
    totals = [f"({wanted})*{period}"] if period else [wanted.split("/")[0], f"{wanted}*hour"]
    for total in (wanted, *totals):
        if count := factor(priced, total):
            return count if count >= 1 else 1 / (factor(total, priced) or 1)  # 24 is exact, and a 24th is not
    return None


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    for kind, name in _ATOMS.items():
        if kind.startswith("count"):
            registry.define(f"{name} = [{name}]")
    registry.define("var = [reactive_power]")
    return registry
