"""The sizes in which capacity is on offer."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from rnd.base.arguments import LARGEST, numbers, optional_text, template
from rnd.base.arrays import Floats, Ints
from rnd.design.amounts import PLACES
from rnd.errors import InputError, shown, suggestion


class Module(NamedTuple):
    """A size on offer and its price. Any number of it may be installed."""

    capacity: float
    cost: float
    name: str | None = None


Offers = tuple[tuple[Module, ...], ...]
"""The modules of each edge."""


class Listed(NamedTuple):
    """All the edges' modules, one after another."""

    edge: Ints
    position: Ints
    """Among its edge's."""
    capacity: Floats
    cost: Floats


def listed(offers: Offers | None) -> Listed:
    lengths = np.array([len(offer) for offer in offers or ()], dtype=np.int64)
    edge = np.repeat(np.arange(len(lengths)), lengths)
    values = np.array([module[:2] for offer in offers or () for module in offer], dtype=float).reshape(-1, 2)
    return Listed(edge, np.arange(len(edge)) - (np.cumsum(lengths) - lengths)[edge], values[:, 0], values[:, 1])


def checked_offers(modules: Any, edge_count: int) -> Offers | None:
    """From one catalogue, or one for each edge. None if no edge has any."""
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
    if hasattr(items, "to_dict") and hasattr(items, "columns"):
        rows = items[[key for key in items.columns if key in keys]].to_dict("records")
        return [
            {key: value for key, value in row.items() if not (isinstance(value, float) and value != value)}
            for row in rows
        ]
    if isinstance(items, str | Mapping) or not hasattr(items, "__iter__"):
        raise InputError(f"{place}: expected {wanted}, got {shown(items)}")
    return list(items)


def _as_list(items: Any, place: str) -> list[Any]:
    return as_records(items, Module._fields, place, "a list of modules, each with a capacity and a cost")


def catalogue(offer: Any, place: str) -> tuple[Module, ...]:
    items = () if offer is None else _as_list(offer, place)
    return tuple(checked_module(item, f"{place}[{position}]") for position, item in enumerate(items))


def checked_module(item: Any, place: str) -> Module:
    if isinstance(item, Mapping):
        for key in (key for key in item if key not in Module._fields):
            raise InputError(f"{place}: unknown key {shown(key)}; {suggestion(str(key), Module._fields)}")
        item = [item.get(key) for key in Module._fields]
    if not isinstance(item, tuple | list | np.ndarray) or len(item) not in (2, 3):
        raise InputError(f"{place}: expected a capacity and a cost, got {shown(item)}")
    capacity, cost = round(_number(item[0], f"{place}.capacity"), PLACES), _number(item[1], f"{place}.cost")
    if not capacity:
        raise InputError(f"{place}.capacity: a module's size must be above 0 (to six places), got {shown(item[0])}")
    return Module(capacity, cost, optional_text(item[2], f"{place}.name") if len(item) > 2 else None)


def _number(value: Any, place: str) -> float:
    if type(value) not in (int, float) or not 0 <= value <= LARGEST:
        value = float(numbers([value], 1, template(place))[0])
    return int(value) if value % 1 == 0 else float(value)
