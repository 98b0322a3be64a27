"""A design's sites, their availability, the scenarios' weights and the price of shortfall."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from rnd.base.arrays import Floats
from rnd.errors import InputError, suggestion
from rnd.io.json.codec import Document
from rnd.io.recipes.building.amounts import Amounts, amounts_of, checked_shares, scenario_labels
from rnd.io.recipes.building.columns import Columns, Lengths
from rnd.io.recipes.building.edges import field_cells
from rnd.io.recipes.building.modules import in_units_of, own_offers
from rnd.io.recipes.building.scenarios import matched
from rnd.io.recipes.recipe import AVAILABILITY, BY_SITE
from rnd.io.tables.node_index import NodeIndex, spelling
from rnd.network import Network

_NUMBERS = ("existing", "limit", "cost", "fixed_cost", "flow_cost")


def operation_in(tables: list[Columns], network: Network, given: list[Amounts], settings: Document) -> Document:
    """As an instance file has it at its top level. `given` has the balances, the demand and the supply."""
    index, leader = NodeIndex(network.nodes), max(given, key=lambda amounts: len(amounts.scenarios))
    sites = [site for columns in tables if columns.place.shape == BY_SITE for site in _sites(columns, index)]
    found: Document = {"sites": sites} if sites else {}
    for columns in tables:
        if columns.all(AVAILABILITY):
            if "availability" in found:
                raise InputError(f"{columns.table.origin}another table has the availability too; give it once")
            found["availability"] = _shares(columns, tables, sites, settings, leader)
        if columns.all("weight"):
            weights = _weights(columns, leader)
            if not np.array_equal(found.setdefault("weights", weights), weights):
                raise InputError(f"{columns.table.origin}the weights differ from another table's; give them once")
        if (position := columns.one("shortfall_cost")) is not None:
            found["shortfall_cost"] = _shortfall_prices(columns, position, index, settings.pop("shortfall_cost", None))
    return found


def _shares(columns: Columns, tables: list[Columns], sites: list[Document], settings: Document, leader: Amounts) -> Any:
    """A column of the sites' table holds in every scenario. Sites that share a label share its availability."""
    if columns.place.shape == BY_SITE:
        if columns.table.length != len(sites):
            raise InputError(f"{columns.table.origin}a column of availability needs all the sites in one table")
        shares = checked_shares(columns, columns.needed(AVAILABILITY))
        return dict(zip((site["name"] for site in sites), shares, strict=True))
    labels = [label for one in tables if one.place.shape == BY_SITE for label in one.table.labels(one.all("name"))]
    names = [label or site["name"] for label, site in zip(labels, sites, strict=True)]
    return shares_in(columns, names or site_names(settings.get("sites")), leader)


def site_names(sites: Any) -> list[str]:
    """The names of the sites that came from Python. A fault in them is reported when the problem is made."""
    members = [site._asdict() if hasattr(site, "_asdict") else site for site in sites or ()]
    return [str(site.get("name", site.get("node"))) for site in members if hasattr(site, "get")]


def _sites(columns: Columns, index: NodeIndex) -> list[Document]:
    table, at = columns.table, columns.needed("node")
    values: dict[str, list[Any]] = {"node": []}
    for row, node in enumerate(table.nodes(at)):
        if (position := index.find(node)) is None:
            raise table.error(row, at, index.unknown(node))
        values["node"].append(index.nodes[position])
    values["name"] = _names(columns, values["node"])
    for field, position in ((field, position) for field in _NUMBERS if (position := columns.one(field)) is not None):
        cells = columns.endless(position) if field == "existing" else field_cells(columns, position, Lengths())
        columns.checked(position, cells, missing=0)
        values[field] = cells
    if (position := columns.one("takes")) is not None:
        values["takes"] = columns.flags(position)
    values["modules"] = own_offers(columns, Lengths())
    if (size := columns.recipe.unit_size) not in (None, 1):
        values["modules"] = in_units_of(size, values.pop("cost", [None] * table.length), values["modules"])
    return [dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)]


def _names(columns: Columns, nodes: list[Any]) -> list[str]:
    """A site with no name goes by its node, and one whose name is at other nodes too by both."""
    names, seen, labels = [], set(), columns.table.labels(columns.all("name"))
    counts = Counter(map(spelling, labels))
    for row, (label, node) in enumerate(zip(labels, nodes, strict=True)):
        name = f"{label} ({node})" if label and counts[spelling(label)] > 1 else label or str(node)
        if label and spelling(name) in seen:
            cause = f"an earlier site is named {label!r} too, at that node; choose by --column site_name=NAME"
            raise columns.table.error(row, columns.all("name")[0], cause)
        name = f"{name} ({row + 1})" if spelling(name) in seen else name
        seen.add(spelling(name))
        names.append(name)
    return names


def shares_in(columns: Columns, names: list[str], leader: Amounts) -> Floats:
    """The leader's scenario by site."""
    lacking, index = amounts_of(columns, AVAILABILITY), NodeIndex(dict.fromkeys(names))
    for place, site in enumerate(lacking.nodes):
        if index.find(site) is None:
            hint = suggestion(str(site), names) if names else "give the sites as --sites (in Python, sites=)"
            raise InputError(f"{lacking.node_place(place)}: there is no site {site!r}; {hint}")
    if len(lacking.scenarios) > len(leader.scenarios) == 1:
        raise InputError(f"{lacking.origin}there are {len(lacking.scenarios)} scenarios, and the demand has one")
    return np.asarray(1 - lacking.over(index)[matched(leader, lacking)][:, np.array(index.find_all(names), dtype=int)])


def _weights(columns: Columns, leader: Amounts) -> Floats:
    """A table with a row for each node and scenario has each weight several times."""
    table, position = columns.table, columns.needed("weight")
    values = columns.checked(position, columns.shares(position))
    label, firsts, names = scenario_labels(columns)
    if not columns.all("node"):
        firsts, names = list(range(table.length)), table.labels(columns.all("scenario"))
    for row in np.flatnonzero(values != values[firsts][label])[:1] if columns.all("node") else ():
        raise table.error(row, position, "an earlier row gives this scenario another weight")
    own = Amounts("weights", names, [], values[firsts], str, lambda q: table.place(firsts[q]), table.origin)
    if len(names) != len(leader.scenarios) and 1 in (len(names), len(leader.scenarios)):
        raise InputError(f"{table.origin}there are {len(names)} weights for {len(leader.scenarios)} scenarios")
    return values[firsts][matched(leader, own)]


def _shortfall_prices(columns: Columns, position: int, index: NodeIndex, elsewhere: Any) -> Floats:
    """By node. A price for all nodes holds where the table has none."""
    table, prices = columns.table, np.full(len(index), np.nan)
    cells = columns.checked(position, columns.prices(position, Lengths(), unlimited=True), missing=np.inf)
    if hasattr(elsewhere, "__len__"):
        raise InputError(f"{table.origin}the column {table.keys[position]!r} and shortfall_cost both go by node")
    for row, node in enumerate(index.find_all(table.nodes(columns.needed("node")))):
        if node is not None and prices[node] != cells[row] and not np.isnan(prices[node]):
            raise table.error(row, position, "an earlier row gives this node another price")
        if node is not None:
            prices[node] = cells[row]
    return np.where(np.isfinite(prices), prices, np.inf if elsewhere is None else elsewhere)
