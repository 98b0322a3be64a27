"""PyPSA's networks as designs under power flow.

In PyPSA a line grows without its reactance changing. Here it gets whole circuits, each like the part that it adds.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rnd.base.arrays import Floats
from rnd.design.modules import Module
from rnd.design.problem import Design
from rnd.design.sites import Site
from rnd.errors import InputError, shown
from rnd.io.formats import Source
from rnd.io.pypsa.account import account_for
from rnd.io.pypsa.networks import BRANCHES, active, branches_of, built, circuit_size, opened, series, static
from rnd.network import Network
from rnd.reading import doubt, keep_columns, note_units

_NOMINAL = BRANCHES | {"Generator": "p_nom"}
_ENDLESS = 100  # times all the load
_MOST_ROUNDING = 0.01  # of the peak load: a megawatt for each capacity that can grow


def read_folder(source: Source) -> list[Design]:
    return [design_of(opened(source.path), ignore_storage=bool(source.ignore_storage), name=source.name)]


def design_of(network: Any, *, ignore_storage: bool, name: str | None = None) -> Design:
    """Changes the network, which must be a copy."""
    account_for(network, ignore_storage)
    _settle_capacities(network)
    branches = branches_of(network)
    shares = {kind: series(network, kind, "s_max_pu" if kind != "Link" else "p_max_pu") for kind in BRANCHES}
    edges = [_edge(network, kind, label, row, shares[kind][label]) for kind, label, row in branches]
    buses, loads = static(network, "Bus"), active(network, "Load")
    for kind, ends in (*((kind, ["bus0", "bus1"]) for kind in BRANCHES), ("Load", ["bus"]), ("Generator", ["bus"])):
        for label, bus in (pair for end in ends for pair in active(network, kind)[end].items()):
            if bus not in buses.index:
                raise InputError(f"{kind} {label!r}: there is no bus {bus!r}")
    balances = np.zeros((len(network.snapshots), len(buses)))
    np.add.at(
        balances.T, buses.index.get_indexer(loads.bus), (series(network, "Load", "p_set") * loads.sign).to_numpy().T
    )
    points = buses[["x", "y"]].to_numpy(float)
    keep_columns({"component": [kind for kind, *_ in branches], "name": [label for _, label, _ in branches]}, ())
    note_units({"amount": "MW"})
    sites, availability = _sites(network)
    _doubt_whole_megawatts(network, balances, availability)
    fields = {
        key: [edge.get(key) for edge in edges]
        for key in ("existing", "limit", "modules", "reactance", "phase_shift", "flow_cost", "directed")
    }
    has_circuits = any(fields["modules"]) or set(fields["reactance"]) != {None}
    return Design(
        Network(
            [(row.bus0, row.bus1) for *_, row in branches],
            list(buses.index),
            points if points.any() and np.isfinite(points).all() else None,
        ),
        [edge.get("cost", None if has_circuits else 0) for edge in edges],
        balances,
        sites=sites,
        availability=availability,
        weight=network.snapshot_weightings.objective.to_numpy(float),
        power_flow=True,
        scenario_names=list(map(str, network.snapshots)),
        name=name or network.name or None,
        **fields,  # type: ignore[arg-type]
    )


def _settle_capacities(network: Any) -> None:
    """Makes `capital_cost` all that PyPSA pays for a megawatt, and an endless capacity more than can be used."""
    endless = _ENDLESS * math.ceil(series(network, "Load", "p_set").abs().to_numpy().sum(axis=1).max(initial=0) + 1)
    for kind, nominal in _NOMINAL.items():
        table, component = static(network, kind), network.components[kind]
        if len(table) and hasattr(type(component), "periodized_cost"):
            try:
                table["capital_cost"] = component.periodized_cost.to_numpy()
            except ValueError as error:
                raise InputError(f"{kind}: PyPSA cannot price its overnight_cost: {error}") from None
        table.loc[table[nominal] == math.inf, nominal] = endless
        grows = (grows := active(network, kind))[grows[f"{nominal}_extendable"] & (grows.capital_cost != 0)]
        if len(forced := grows.index[grows[f"{nominal}_min"] > grows[nominal]]):
            doubt(f"{kind} {shown(list(forced))}: {nominal}_min counts as built, so its cost is not in the objective")
        if nominal == "p_nom" and len(kept := grows.index[grows.p_nom_min < grows.p_nom]):
            doubt(
                f"{kind} {shown(list(kept))}: p_nom counts as built, where PyPSA may build less; make it p_nom_min too"
            )


def _doubt_whole_megawatts(network: Any, balances: Floats, availability: Floats) -> None:
    """PyPSA's capacities are continuous. Ours go by the megawatt, which matters only where amounts are small."""
    tables = [active(network, kind) for kind in ("Generator", "Link")]
    grows = [row for table in tables for _, row in table[table.p_nom_extendable & (table.p_nom_mod == 0)].iterrows()]
    rooms = np.array([row.p_nom_max - built(row, "p_nom") for row in grows])
    amounts = np.r_[
        balances.ravel(), availability.ravel(), rooms[np.isfinite(rooms)], [built(row, "p_nom") for row in grows]
    ]
    is_small = len(grows) > _MOST_ROUNDING * np.abs(balances).sum(axis=1).max(initial=0)
    if (is_small and (amounts % 1).any()) or ((rooms > 0) & (rooms < 1)).any():
        doubt(
            f"{shown([row.name for row in grows])}: capacity is bought in whole megawatts, which is coarse for these "
            "amounts; give smaller steps as p_nom_mod"
        )


def _edge(network: Any, kind: str, label: str, row: Any, shares: Any) -> dict[str, Any]:
    share, nominal = float(shares.min()), BRANCHES[kind]
    if share != shares.max():
        doubt(f"{kind} {label!r}: its rating changes over time, and the lowest is taken for all snapshots")
    terms = _terms(row, nominal, share)
    if kind == "Link":
        least = series(network, kind, "p_min_pu")[label]
        if any(
            str(row[key]) not in ("", "nan") for key in row.index if key[:3] == "bus" and key not in ("bus0", "bus1")
        ):
            raise InputError(f"Link {label!r}: it joins more than two buses, which rnd cannot model")
        if not (least == 0).all() and not (least == -shares).all():
            doubt(f"Link {label!r}: its p_min_pu is neither 0 nor the opposite of p_max_pu, and is taken as the nearer")
        is_one_way, price = bool(least.max() > -share / 2), _price(network, kind, label)
        if price and not is_one_way:
            doubt(f"Link {label!r}: its marginal_cost is paid in both directions, where PyPSA earns it backwards")
        return terms | {"directed": is_one_way, "flow_cost": price}
    buses = static(network, "Bus")
    word, impedance = ("reactance", row.x) if buses.carrier.get(row.bus0, "AC") == "AC" else ("resistance", row.r)
    ohms = impedance / buses.v_nom.get(row.bus0, 1) ** 2 if kind == "Line" else impedance * row.tap_ratio
    cause = ", by which flow is shared among buses that are not AC" * (word == "resistance")
    if not ohms > 0 and row.s_nom_extendable:
        raise InputError(
            f"{kind} {label!r}: the {word} {impedance:g}{cause} is not above 0, as an extendable one's must be; "
            "a controllable branch is a Link"
        )
    if not ohms:
        doubt(f"{kind} {label!r}: the {word}{cause} is 0, so its ends have one angle; a controllable branch is a Link")
    size = circuit_size(kind, label, row) if row.s_nom_extendable else row.s_nom
    span = ohms * (row.s_nom or size) if kind == "Line" else ohms
    edge = {
        "existing": terms["existing"],
        "limit": terms["limit"],
        "reactance": span / there if (there := built(row, nominal)) else None,
    }
    if kind == "Transformer" and (shifts := series(network, kind, "phase_shift")[label]).any():
        if row.s_nom_extendable or shifts.min() != shifts.max():
            doubt(f"{kind} {label!r}: its phase_shift is not modelled, since it is extendable or the shift changes")
        elif there:
            edge["phase_shift"] = math.radians(shifts.min())
    if row.s_nom_extendable and share:
        edge["modules"] = [Module(size * share, row.capital_cost * size, "circuit", span / size)]
        if not row.s_nom_mod and (not row.s_nom or 0 < terms["limit"] < size * share):
            doubt(f"{kind} {label!r}: it grows only by whole circuits, taken to be of {size:g} MW; give s_nom_mod")
    return edge


def _terms(row: Any, nominal: str, share: float = 1) -> dict[str, Any]:
    there = built(row, nominal)
    if not row[f"{nominal}_extendable"] or not share:
        return {"existing": there * share, "limit": 0}
    terms, size = (
        {"existing": there * share, "limit": max(row[f"{nominal}_max"] - there, 0) * share},
        row[f"{nominal}_mod"],
    )
    return terms | (
        {"modules": [Module(size * share, row.capital_cost * size)]} if size else {"cost": row.capital_cost / share}
    )


def _sites(network: Any) -> tuple[list[Site], Floats]:
    generators, shares = active(network, "Generator"), series(network, "Generator", "p_max_pu")
    for label in generators.index[generators.sign != 1][:1]:
        raise InputError(
            f"Generator {label!r}: its sign is not 1; for demand that may go unserved, give shortfall_cost"
        )
    for label in shares.columns[((shares < 0) | (shares > 1 + 1e-6)).any()][:1]:
        raise InputError(f"Generator {label!r}: p_max_pu must be from 0 to 1")
    prices = series(network, "Generator", "marginal_cost")
    sites = [
        Site(label, row.bus, flow_cost=_price(network, "Generator", label, prices), **_terms(row, "p_nom"))
        for label, row in generators.iterrows()
    ]
    return sites, shares.to_numpy(float).clip(max=1)


def _price(network: Any, kind: str, label: str, prices: Any = None) -> float:
    own = (series(network, kind, "marginal_cost") if prices is None else prices)[label]
    if own.min() < 0:
        raise InputError(f"{kind} {label!r}: the marginal_cost {own.min():g} is negative")
    if own.min() != own.max():
        doubt(f"{kind} {label!r}: its marginal_cost changes over time, and the mean is taken")
    return float(own.mean() if own.min() != own.max() else own.min())
