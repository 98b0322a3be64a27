"""Plants, depots and substations: nodes' own capacity to give or take, which is bought as an edge's is."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from rnd.base.arguments import LARGEST, flags, numbers, scenario_label, scenario_list, template
from rnd.base.arrays import Floats
from rnd.base.frames import as_pandas
from rnd.design.data.amounts import PLACES
from rnd.design.modules import Module, as_records, catalogue
from rnd.errors import InputError, located, shown, suggestion
from rnd.network import Network, NodeId
from rnd.reading import doubt

_SHARE_PLACES = 12  # beyond which a float's digits are noise


class Site(NamedTuple):
    """Something at a node that can give up to its capacity or, if it `takes`, take that much.

    Attributes
    ----------
    name, node
        Its own name, and the node that it is at.
    existing, limit, cost, modules, fixed_cost, flow_cost
        As on an edge of a `Design`. With no `cost` and no `modules`, it cannot grow.
    takes
        Whether it takes, like a landfill, and does not give.
    """

    name: str
    node: NodeId
    existing: float = 0
    limit: float | None = None
    cost: float | None = None
    modules: tuple[Module, ...] = ()
    fixed_cost: float = 0
    flow_cost: float = 0
    takes: bool = False


def checked_sites(given: Any, network: Network) -> tuple[Site, ...] | None:
    if given is None:
        return None
    items = as_records(given, Site._fields, "sites", "a list of sites, each with a name and a node")
    sites = tuple(_site(item, f"sites[{position}]", network) for position, item in enumerate(items))
    first: dict[str, int] = {}
    for position, site in enumerate(sites):
        if first.setdefault(site.name, position) != position:
            raise InputError(f"sites[{position}].name: {site.name!r} is an earlier site's too; each needs its own")
    stuck = [site.name for site in sites if site.cost is None and not site.modules and (site.fixed_cost or site.limit)]
    if stuck:
        message = f"the sites {shown(stuck)} have no cost and no modules, so they cannot grow; a cost of 0 allows it"
        doubt(message)
    return sites or None


def _site(item: Any, place: str, network: Network) -> Site:
    members = item._asdict() if isinstance(item, Site) else item
    if not isinstance(members, Mapping):
        raise InputError(f"{place}: expected a site with a name and a node, got {shown(item)}")
    for key in (key for key in members if key not in Site._fields):
        raise InputError(f"{place}: unknown key {shown(key)}; {suggestion(str(key), Site._fields)}")
    if members.get("node") is None:
        raise InputError(f"{place}: the site is on no node; give it a 'node'")
    with located(f"{place}.node"):
        node = network.nodes[network.index(members["node"])]
    name = node if members.get("name") is None else members["name"]
    if not isinstance(name, str | int | np.integer) or not str(name).strip():
        raise InputError(f"{place}.name: expected text, got {shown(name)}")

    def number(key: str, missing: float = 0) -> float:
        value = float(numbers([members.get(key)], 1, template(f"{place}.{key}"), missing=missing)[0])
        return int(value) if value.is_integer() else value

    modules = catalogue(members.get("modules"), f"{place}.modules")
    if any(module.reactance for module in modules):
        raise InputError(f"{place}.modules: a site's modules have no reactance; only those of edges do")
    limit, cost = round(number("limit", math.inf), PLACES), number("cost", math.inf)
    is_endless = isinstance(members.get("existing"), float) and members["existing"] == math.inf
    return Site(
        name=str(name),
        node=node,
        existing=LARGEST if is_endless else round(number("existing"), PLACES),
        limit=None if limit == math.inf else limit,
        cost=None if cost == math.inf else cost,
        modules=modules,
        fixed_cost=number("fixed_cost"),
        flow_cost=number("flow_cost"),
        takes=bool(flags([members.get("takes")], 1, template(f"{place}.takes"))[0]),
    )


def availability_table(given: Any, sites: Sequence[Site], names: Sequence[str | None]) -> Floats | None:
    """Each site's share in each scenario, or None if all of every site is always there."""
    if given is None:
        return None
    if hasattr(given := as_pandas(given), "columns"):
        given = given.to_dict("records")
    rows = [given] if hasattr(given, "items") else scenario_list(given, "availability")
    if len(rows) not in (1, len(names)):
        raise InputError(
            f"availability: expected one for all, or one for each of {len(names)} scenarios, got {len(rows)}"
        )
    table, position = np.ones((len(rows), len(sites))), {site.name: i for i, site in enumerate(sites)}
    for q, shares in ((q, shares) for q, shares in enumerate(rows) if shares is not None):
        place, keys = f"{scenario_label(names, q)}.availability", list(position)
        if hasattr(shares, "items"):
            keys, shares = [str(key) for key, _ in shares.items()], [share for _, share in shares.items()]
        for key in (key for key in keys if key not in position):
            raise InputError(f"{place}: there is no site {key!r}" + f"; {suggestion(key, position)}" * bool(sites))
        row = numbers(shares, len(keys), lambda i: f"{place}[{keys[i]!r}]", missing=1).round(_SHARE_PLACES)  # noqa: B023
        for i in np.flatnonzero(row > 1)[:1]:
            raise InputError(f"{place}[{keys[i]!r}]: {row[i]:g} is above 1; expected a share of the site's capacity")
        table[q, [position[key] for key in keys]] = row
    return np.broadcast_to(table, (len(names), len(sites))).copy() if (table < 1).any() else None


def share_places(shares: Floats | None) -> int:
    """The decimal places that these shares use, or one more than amounts can have."""
    return next((n for n in range(PLACES + 1) if shares is None or (shares.round(n) == shares).all()), PLACES + 1)
