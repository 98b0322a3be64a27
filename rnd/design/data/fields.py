"""Checks the arguments of `Design` and `DesignSolution` that are more than a list of numbers."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rnd.base.arguments import LARGEST, numbers, scenario_label, scenario_list, template, whole_numbers
from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.data.amounts import Amounts, places_of, presolved
from rnd.design.modules import Offers, checked_offers, listed
from rnd.errors import InputError, located
from rnd.network import Network, amounts_by_node


def by_scenario(network: Network, given: list[Any], names: Sequence[str | None], field: str) -> Floats:
    table = np.zeros((len(given), network.node_count))
    rules = {"signed": True} if field == "balance" else {"missing": math.inf}
    for q, amounts in enumerate(given):
        if amounts is not None or field == "balance":
            place = f"{scenario_label(names, q)}.{field}"
            table[q] = amounts_by_node(network, amounts, place, **rules)
    return np.minimum(table, LARGEST)


def supply_table(network: Network, supply: Any, names: Sequence[str | None]) -> Floats | None:
    if supply is None:
        return None
    given = [supply] if hasattr(supply, "items") and not hasattr(supply, "columns") else scenario_list(supply, "supply")
    if given and not any(item is None or hasattr(item, "__len__") for item in given):
        given = [given]
    if len(given) == 1 != len(names):
        return np.tile(by_scenario(network, given, [None], "supply"), (len(names), 1))
    if len(given) != len(names):
        raise InputError(f"supply: expected one for all, or one for each of {len(names)} scenarios, got {len(given)}")
    return by_scenario(network, given, names, "supply")


def outage_lists(outages: Any, edges: int, names: Sequence[str | None]) -> tuple[tuple[int, ...], ...] | None:
    if outages is None:
        return None
    given, lists = scenario_list(outages, "outages"), []
    if len(given) != len(names):
        raise InputError(f"outages: expected a list of edges for each of {len(names)} scenarios, got {len(given)}")
    for q, own in enumerate(given):
        place = f"{scenario_label(names, q)}.outages"
        if isinstance(own, list | tuple | np.ndarray) and any(isinstance(edge, bool | np.bool_) for edge in own):
            raise InputError(f"{place}: expected the positions of edges, not true or false for each")
        positions = whole_numbers(
            [] if own is None else list(own) if isinstance(own, set) else own, None, template(place) + "[{}]"
        )
        for edge in positions[positions >= edges][:1]:
            raise InputError(f"{place}: there is no edge {edge}; the positions are 0 to {edges - 1}")
        lists.append(tuple(np.unique(positions).tolist()))
    return tuple(lists) if any(lists) else None


def falls_short(balances: Amounts, places: int) -> bool:
    return bool(np.rint(balances * 10.0**places).sum(axis=1).any())


def unit_prices(cost: Any, offers: Offers | None, needs_none: Flags) -> Floats:
    """The prices by the unit. Beside modules or reactances, an existing or closed edge need not have one."""
    if offers is None:
        return numbers(cost, len(needs_none), "edges[{}].cost")
    prices = numbers(cost, len(offers), "edges[{}].cost", missing=math.inf)
    for edge in np.flatnonzero(np.isinf(prices) & ~needs_none & [not offer for offer in offers])[:1]:
        raise InputError(f"edges[{edge}].cost: the edge has no cost and no modules; give it one, or a limit of 0")
    return prices


def to_places(offers: Offers | None, places: int) -> Offers | None:
    if offers is None or places_of(listed(offers).capacity) <= places:
        return offers
    coarser = [[module._replace(capacity=round(module.capacity, places)) for module in offer] for offer in offers]
    return checked_offers(coarser, len(offers))


def flow_table(rows: Any, width: int | None, name: str) -> Amounts:
    """Checks a table with a row for each scenario. With no width given, the first row sets it."""
    if width is None:
        width = next((len(row) for row in scenario_list(rows, name)[:1] if hasattr(row, "__len__")), 0)
    if isinstance(rows, np.ndarray) and rows.shape[1:] == (width,):
        if rows.dtype == np.int64:
            return rows if rows.flags.owndata and not rows.flags.writeable else rows.copy()
        if rows.dtype == float and np.abs(rows).max(initial=0) <= LARGEST:
            return presolved(rows.copy())
    given = scenario_list(rows, name)
    checked = [numbers(row, width, f"{name}[{q}][{{}}]", signed=True) for q, row in enumerate(given)]
    return presolved(np.array(checked, dtype=float).reshape(len(checked), width))


def module_counts(modules: Any, name: str, word: str) -> tuple[Ints, ...]:
    if isinstance(modules, str | Mapping) or not hasattr(modules, "__iter__"):
        raise InputError(f"{name}: expected a list of counts for each {word}")
    return tuple(
        counts.copy()
        if isinstance(counts, np.ndarray) and counts.dtype == np.int64 and counts.ndim == 1
        else whole_numbers(counts, None, f"{name}[{edge}][{{}}]", signed=True)
        for edge, counts in enumerate(modules)
    )


def scenario_weights(given: Any, names: Sequence[str | None]) -> Floats | None:
    """Checks weights that come in a list, or by the scenarios' names. Returns None if all are 1."""
    if isinstance(given, Mapping):
        for name in (name for name in given if name not in names):
            raise InputError(f"weight: there is no scenario {name!r}")
        given = [given.get(name) for name in names]
    if hasattr(given, "__len__") and not isinstance(given, str) and len(given) != len(names):
        raise InputError(f"weight: expected one for each of {len(names)} scenarios, got {len(given)}")
    weight = numbers(given, len(names), lambda q: f"{scenario_label(names, q)}.weight", missing=1)
    return weight if (weight != 1).any() else None


def shortfall_prices(given: Any, network: Network) -> Floats | None:
    """Each node's price of shortfall, with infinity where all must be served, or None if that is everywhere."""
    if given is None:
        return None
    if hasattr(given, "items"):
        price = amounts_by_node(network, given, "shortfall_cost", missing=math.inf)
        with located("shortfall_cost"):
            is_listed = np.isin(np.arange(network.node_count), [network.index(node) for node, _ in given.items()])
        price = np.where(is_listed, price, math.inf)
    elif hasattr(given, "__len__") and not isinstance(given, str):
        price = amounts_by_node(network, given, "shortfall_cost", missing=math.inf)
    else:
        price = np.full(network.node_count, numbers([given], 1, "shortfall_cost", missing=math.inf)[0])
    return price if np.isfinite(price).any() else None
