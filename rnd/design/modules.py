"""The sizes in which capacity is on offer."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np

from rnd.base.arguments import LARGEST, numbers, optional_text, template
from rnd.base.arrays import Floats, Ints
from rnd.base.frames import as_pandas
from rnd.design.data.amounts import PLACES
from rnd.errors import InputError, shown, suggestion

_KEYS = ("capacity", "cost", "name", "reactance")


class _Priced(NamedTuple):
    capacity: float
    cost: float
    name: str | None = None


class Module(_Priced):
    """A size on offer and its price. Any number of it may be installed.

    Attributes
    ----------
    capacity, cost, name
        The name is optional, and heads the module's columns in a plan.
    reactance
        With one, each module is one circuit. Only then is this a fourth member of the tuple.
    """

    __slots__ = ()

    def __new__(cls, capacity: float, cost: float, name: str | None = None, reactance: float | None = None) -> Self:
        return tuple.__new__(cls, (capacity, cost, name) if reactance is None else (capacity, cost, name, reactance))

    @property
    def reactance(self) -> float | None:
        return self[-1] if len(self) > 3 else None  # type: ignore[return-value]

    def _asdict(self) -> dict[str, Any]:  # type: ignore[misc]
        return dict(zip(_KEYS, self, strict=False))

    def _replace(self, **changes: Any) -> Self:  # type: ignore[misc, override]
        return type(self)(**self._asdict() | changes)

    def __repr__(self) -> str:
        return f"Module({', '.join(f'{key}={value!r}' for key, value in self._asdict().items())})"


Offers = tuple[tuple[Module, ...], ...]
"""The modules of each edge."""


class Listed(NamedTuple):
    """All the edges' modules, one after another."""

    edge: Ints
    position: Ints
    """Each module's position among its edge's."""
    capacity: Floats
    cost: Floats
    reactance: Floats
    """Each module's reactance, or infinity where there is none."""


def listed(offers: Offers | None) -> Listed:
    lengths = np.array([len(offer) for offer in offers or ()], dtype=np.int64)
    edge = np.repeat(np.arange(len(lengths)), lengths)
    rows = [module[:2] + (module[3:] or (np.inf,)) for offer in offers or () for module in offer]
    position = np.arange(len(edge)) - (np.cumsum(lengths) - lengths)[edge]
    return Listed(edge, position, *np.array(rows, dtype=float).reshape(-1, 3).T)


def checked_offers(modules: Any, edge_count: int) -> Offers | None:
    """Each edge's modules, from one catalogue or from one for each edge, or None if no edge has any."""
    if modules is None:
        return None
    given = _as_list(modules, "modules")
    if any(map(_is_module, given)):
        offers = (catalogue(given, "modules"),) * edge_count
    elif len(given) not in (0, edge_count):
        raise InputError(f"modules: expected one catalogue, or one for each of {edge_count} edges, got {len(given)}")
    else:
        offers = tuple(catalogue(offer, f"edges[{edge}].modules") for edge, offer in enumerate(given))
    return offers if any(offers) else None


def _is_module(item: Any) -> bool:
    if isinstance(item, Mapping):
        return True
    return isinstance(item, tuple | list | np.ndarray) and len(item) > 0 and isinstance(item[0], Real)


def as_records(items: Any, keys: Collection[str], place: str, wanted: str) -> list[Any]:
    """A list, or a DataFrame's rows with those of the keys that they fill."""
    if hasattr(items := as_pandas(items), "to_dict") and hasattr(items, "columns"):
        rows = items[[key for key in items.columns if key in keys]].to_dict("records")
        return [
            {key: value for key, value in row.items() if not (isinstance(value, float) and value != value)}
            for row in rows
        ]
    if isinstance(items, str | Mapping) or not hasattr(items, "__iter__"):
        raise InputError(f"{place}: expected {wanted}, got {shown(items)}")
    return list(items)


def _as_list(items: Any, place: str) -> list[Any]:
    return as_records(items, _KEYS, place, "a list of modules, each with a capacity and a cost")


def catalogue(offer: Any, place: str) -> tuple[Module, ...]:
    items = () if offer is None else _as_list(offer, place)
    return tuple(checked_module(item, f"{place}[{position}]") for position, item in enumerate(items))


def checked_module(item: Any, place: str) -> Module:
    if isinstance(item, Mapping):
        for key in (key for key in item if key not in _KEYS):
            raise InputError(f"{place}: unknown key {shown(key)}; {suggestion(str(key), _KEYS)}")
        item = [item.get(key) for key in _KEYS]
    if not isinstance(item, tuple | list | np.ndarray) or len(item) not in (2, 3, 4):
        raise InputError(f"{place}: expected a capacity and a cost, got {shown(item)}")
    capacity, cost = round(_number(item[0], f"{place}.capacity"), PLACES), _number(item[1], f"{place}.cost")
    if not capacity:
        raise InputError(f"{place}.capacity: a module's size must be above 0 (to six places), got {shown(item[0])}")
    name = optional_text(item[2], f"{place}.name") if len(item) > 2 else None
    if len(item) < 4 or item[3] is None:
        return Module(capacity, cost, name)
    if isinstance(item[3], Real) and item[3] <= 0:
        raise InputError(f"{place}.reactance: {item[3]:g} is not above 0; leave it out if the edge is controllable")
    return Module(capacity, cost, name, _number(item[3], f"{place}.reactance"))


def _number(value: Any, place: str) -> float:
    if type(value) not in (int, float) or not 0 <= value <= LARGEST:
        value = float(numbers([value], 1, template(place))[0])
    return int(value) if value % 1 == 0 else float(value)
