"""Designs and their solutions in JSON.

Version 1 holds the paper's model, 2 the planners' fields, 3 operation, and 4 what else real grids have,
uncertainty sets and traffic.
"""

from copy import copy
from typing import Any

import numpy as np

from rnd.base.arguments import scenario_label
from rnd.design.data.circuits import UNSET
from rnd.design.modules import Module
from rnd.design.problem import Design, DesignSolution
from rnd.design.sites import Site
from rnd.errors import InputError
from rnd.io.json.codec import Codec, Columns, Document, Keys, balance_by_id, encode_balances, unless
from rnd.io.json.documents import as_list, as_mapping, as_objects, plain
from rnd.network import Network

_NEWER_KEYS = ("modules", "fixed_cost", "directed", "safe")
_SET_KEYS = ("deviation", "budget", "range")
BY_SCENARIO = {"outages": "outages", "weight": "weights", "availability": "availability"}
BY_SCENARIO |= {key: key for key in (*_SET_KEYS, "traffic")}
"""What a scenario may have, and the key at the top level that can list it for all."""
_OPERATION_KEYS = {
    "edges": ("flow_cost", "reactance"),
    "scenarios": ("weight", "availability"),
    "top level": ("sites", "shortfall_cost", "weights", "availability", "power_flow"),
}
_VERSION_4_KEYS = {
    "edges": ("phase_shift", "angle_min", "angle_max", "duplex"),
    "scenarios": (*_SET_KEYS, "traffic"),
    "top level": ("must_run", "must_run_cost", *_SET_KEYS, "traffic"),
}
_SOLUTION_KEYS = (
    "site_capacity",
    "site_modules",
    "site_output",
    "shortfall",
    "building_cost",
    "running_cost",
    "angles",
    "spare_edges",
    "routes",
)


def _decode(network: Network, edges: Columns, document: Document) -> Design:
    edges = {
        key: values for key, values in edges.items() if type(values) is not list or values.count(None) < len(values)
    }
    optional, given = ["name", "supply", *BY_SCENARIO], as_list(document["scenarios"], "scenarios")
    scenarios = as_objects([_with_balance(scenario) for scenario in given], "scenarios", ["balance"], optional)
    for q, scenario in enumerate(scenarios):
        for key in ("balance", "supply", "availability", "deviation", "range"):
            if "version" in document and (key == "balance" or scenario.get(key) is not None):
                as_mapping(scenario[key], f"scenarios[{q}].{key}")
    if document.get("version") == 1:
        _refuse_newer_fields(edges, scenarios, document)
    if document.get("version") in (1, 2):
        _refuse_later(_OPERATION_KEYS, 3, edges, scenarios, document)
    if document.get("version") in (1, 2, 3):
        _refuse_later(_VERSION_4_KEYS, 4, edges, scenarios, document)
    listed = {key: _listed(scenarios, key, document, name) for key, name in BY_SCENARIO.items()}
    listed["supply"] = _listed(scenarios, "supply", {}, "supply")
    offers = edges.pop("modules", [])
    return Design(
        network,
        balances=[scenario["balance"] for scenario in scenarios],
        modules=[_offer(offer, edge) for edge, offer in enumerate(offers)]
        if any(o is not None for o in offers)
        else None,
        failures=0 if document.get("failures") is None else document["failures"],
        sites=_sites(document),
        shortfall_cost=document.get("shortfall_cost"),
        power_flow=document.get("power_flow"),  # type: ignore[arg-type]
        must_run=document.get("must_run"),
        must_run_cost=document.get("must_run_cost"),
        **listed,
        scenario_names=[scenario.get("name") for scenario in scenarios],
        name=document.get("name"),
        **edges,  # type: ignore[arg-type]
    )


def _with_balance(scenario: Any) -> Any:
    """Neither a set nor traffic needs a balance."""
    if isinstance(scenario, dict) and "balance" not in scenario and scenario.keys() & {"deviation", "range", "traffic"}:
        scenario = copy(scenario)
        scenario["balance"] = {}
    return scenario


def _listed(scenarios: list[Document], key: str, document: Document, name: str) -> Any:
    own = [scenario.get(key) for scenario in scenarios]
    if document.get(name) is not None and any(value not in (None, [], {}) for value in own):
        raise InputError(f"{name}: the scenarios have their own; give them in one place")
    if document.get(name) is not None:
        return document[name]
    return None if all(value is None for value in own) else own


def _sites(document: Document) -> Any:
    """A key that is given twice is refused."""
    for position, site in enumerate(sites if isinstance(sites := document.get("sites"), list) else ()):
        if isinstance(site, dict):
            as_mapping(site, f"sites[{position}]")
    for key in (
        key for key in ("shortfall_cost", "must_run", "deviation", "range") if isinstance(document.get(key), dict)
    ):
        as_mapping(document[key], key)
    return sites


def _refuse_later(
    keys: dict[str, Any], version: int, edges: Columns, scenarios: list[Document], document: Document
) -> None:
    """Refuses the keys that came with a later version than the document's."""
    found = [("top level", key) for key in keys["top level"] if document.get(key) is not None]
    for key in keys["edges"]:
        found += [(f"edges[{edge}]", key) for edge, value in enumerate(edges.get(key, ())) if value is not None][:1]
    for key in keys["scenarios"]:
        found += [(f"scenarios[{q}]", key) for q, scenario in enumerate(scenarios) if scenario.get(key) is not None][:1]
    for edge, offer in enumerate(edges.get("modules", ()) if "reactance" in keys["edges"] else ()):
        for module in offer if isinstance(offer, list) else ():
            found += [(f"edges[{edge}].modules", "reactance")] * (isinstance(module, dict) and "reactance" in module)
    for place, key in found[:1]:
        remedy = f'version {document["version"]:g} does not have that; set "version": {version}'
        raise InputError(f"{place}: there is a key {key!r}, and {remedy}")


def _offer(offer: object, edge: int) -> list[object]:
    place = f"edges[{edge}].modules"
    for position, module in enumerate(modules := [] if offer is None else as_list(offer, place)):
        if not isinstance(module, Module):
            as_mapping(module, f"{place}[{position}]")
    return modules


def _refuse_newer_fields(edges: Columns, scenarios: list[Document], document: Document) -> None:
    remedy = 'version 1 does not have that; set "version": 2'
    for key in (key for key in ("failures", "outages") if document.get(key)):
        raise InputError(f"top level: there is a key {key!r}, and {remedy}")
    for key in _NEWER_KEYS:
        for edge in (edge for edge, value in enumerate(edges.get(key, ())) if value is not None):
            raise InputError(f"edges[{edge}]: there is a key {key!r}, and {remedy}")
    for key in ("existing", "limit"):
        for edge in (edge for edge, value in enumerate(edges.get(key, ())) if _is_fraction(value)):
            raise InputError(f"edges[{edge}].{key}: {edges[key][edge]} is not a whole number, and {remedy}")
    names = [scenario.get("name") for scenario in scenarios]
    for q, scenario in enumerate(scenarios):
        for key in (key for key in ("supply", "outages") if scenario.get(key) is not None):
            raise InputError(f"scenarios[{q}]: there is a key {key!r}, and {remedy}")
        for node, amount in (pair for pair in scenario["balance"].items() if _is_fraction(pair[1])):
            raise InputError(
                f"{scenario_label(names, q)}.balance[{node!r}]: {amount} is not a whole number, and {remedy}"
            )


def _is_fraction(value: object) -> bool:
    return isinstance(value, float) and value % 1 > 0


def _encode(problem: Design) -> tuple[Columns, Document]:
    edges = {"cost": plain(problem.cost), "existing": unless(0, plain(problem.existing)), "limit": plain(problem.limit)}
    if problem.modules is not None:
        edges["modules"] = [[encode_module(module) for module in offer] or None for offer in problem.modules]
    for key in ("fixed_cost", "flow_cost"):
        if (prices := getattr(problem, key)) is not None:
            edges[key] = unless(0, plain(prices))
    for key in ("directed", "safe", "duplex"):
        if (marks := getattr(problem, key)) is not None:
            edges[key] = unless(False, marks.tolist())
    for key, unset in UNSET.items():
        if (values := getattr(problem, key)) is not None:
            edges[key] = plain(np.where(values == unset, np.inf, values))
    top: Document = {
        key: value for key in ("failures", "power_flow", "must_run_cost") if (value := getattr(problem, key))
    }
    top |= {} if problem.must_run is None else {"must_run": balance_by_id(problem.network, problem.must_run)}
    top |= _encode_sites(problem) | encode_balances(problem)
    for scenario, out in zip(top["scenarios"], problem.outages or (), strict=False):
        scenario["outages"] = list(out)
    for scenario, supply in zip(top["scenarios"], () if problem.supply is None else problem.supply, strict=False):
        scenario["supply"] = balance_by_id(problem.network, supply)
    for scenario, weight in zip(
        top["scenarios"], () if problem.weight is None else plain(problem.weight), strict=False
    ):
        scenario["weight"] = weight
    for scenario, shares in zip(
        top["scenarios"], () if problem.availability is None else problem.availability, strict=False
    ):
        scenario["availability"] = {problem.sites[i].name: shares[i].item() for i in np.flatnonzero(shares < 1)}  # type: ignore[index]
    if (traffic := problem.traffic) is not None:
        ends = [[problem.network.nodes[node] for node in side.tolist()] for side in (traffic.source, traffic.target)]
        for scenario, amounts in zip(top["scenarios"], plain(traffic.amounts), strict=True):
            rows = zip(*ends, amounts, strict=True)
            scenario["traffic"] = [{"source": u, "target": v, "amount": amount} for u, v, amount in rows if amount]
    for q in problem._uncertain_scenarios:
        top["scenarios"][q] |= _encode_set(problem, q)
    return edges, top


def _encode_set(problem: Design, q: int) -> Document:
    if problem.range is not None and len(nodes := np.flatnonzero(problem.range[q].any(axis=1))):
        return {"range": {str(problem.network.nodes[node]): plain(problem.range[q, node]) for node in nodes}}
    assert problem.deviation is not None
    budget = {} if problem.budget is None or problem.budget[q] is None else {"budget": problem.budget[q]}
    return {"deviation": balance_by_id(problem.network, problem.deviation[q]), **budget}


def _encode_sites(problem: Design) -> Document:
    top: Document = {} if problem.sites is None else {"sites": list(map(encode_site, problem.sites))}
    if problem.shortfall_cost is not None:
        prices = plain(problem.shortfall_cost)
        by_node = {
            str(node): price for node, price in zip(problem.network.nodes, prices, strict=True) if price is not None
        }
        top["shortfall_cost"] = prices[0] if len(set(prices)) == 1 else by_node
    return top


def encode_site(site: Site) -> Document:
    members = site._asdict() | {"modules": list(map(encode_module, site.modules)) or ()}
    return {key: value for key, value in members.items() if value != Site._field_defaults.get(key)}


def encode_module(module: Module) -> Document:
    return {key: value for key, value in module._asdict().items() if value is not None}


def _decode_solution(solution: Document) -> DesignSolution:
    others = {key: solution.get(key) for key in _SOLUTION_KEYS}
    return DesignSolution(solution["capacity"], solution.get("flows"), solution.get("modules"), **others)


def _encode_solution(solution: DesignSolution) -> Document:
    parts = {"capacity": solution.capacity, "modules": solution.modules, "flows": solution.flows}
    parts |= {key: getattr(solution, key) for key in _SOLUTION_KEYS}
    parts["routes"] = solution.routes and list(map(list, solution.routes))  # type: ignore[assignment]
    return {key: part for key, part in parts.items() if part is not None}


def _version_of(item: Design | DesignSolution) -> int:
    if isinstance(item, Design):
        return item._version
    if item.spare_edges is not None or item.routes is not None:
        return 4
    if any(getattr(item, key) is not None for key in _SOLUTION_KEYS):
        return 3
    fractional = any(part is not None and part.dtype.kind == "f" for part in (item.capacity, item.flows))
    return 2 if fractional or item.modules is not None else 1


CODEC = Codec(
    Keys((), ("cost", "existing", "limit", *_NEWER_KEYS, *_OPERATION_KEYS["edges"], *_VERSION_4_KEYS["edges"])),
    Keys(("scenarios",), ("failures", "outages", *_OPERATION_KEYS["top level"], *_VERSION_4_KEYS["top level"])),
    _decode,
    _encode,
    _decode_solution,
    _encode_solution,
    _version_of,
)
