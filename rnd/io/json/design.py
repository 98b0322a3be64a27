"""Design instances and solutions in JSON. Version 1 holds the paper's model, and version 2 the rest."""

from rnd.base.arguments import scenario_label
from rnd.design.modules import Module
from rnd.design.problem import Design, DesignSolution
from rnd.errors import InputError
from rnd.io.json.codec import Codec, Columns, Document, Keys, balance_by_id, encode_balances, unless
from rnd.io.json.documents import as_list, as_mapping, as_objects, plain
from rnd.network import Network

_NEWER_KEYS = ("modules", "fixed_cost", "directed", "safe")


def _decode(network: Network, edges: Columns, document: Document) -> Design:
    scenarios = as_objects(document["scenarios"], "scenarios", ["balance"], ["name", "supply", "outages"])
    for q, scenario in enumerate(scenarios):
        for key in ("balance", "supply"):
            if "version" in document and (key == "balance" or scenario.get(key) is not None):
                as_mapping(scenario[key], f"scenarios[{q}].{key}")
    if document.get("version") == 1:
        _refuse_newer_fields(edges, scenarios, document)
    outages = [scenario.get("outages") for scenario in scenarios]
    if document.get("outages") is not None and any(outages):
        raise InputError("outages: the scenarios have their own; give them in one place")
    supply = [scenario.get("supply") for scenario in scenarios]
    offers = edges.pop("modules")
    return Design(
        network,
        balances=[scenario["balance"] for scenario in scenarios],
        supply=None if all(amounts is None for amounts in supply) else supply,
        modules=[_offer(offer, edge) for edge, offer in enumerate(offers)]
        if any(o is not None for o in offers)
        else None,
        failures=0 if document.get("failures") is None else document["failures"],
        outages=outages if document.get("outages") is None else document["outages"],
        scenario_names=[scenario.get("name") for scenario in scenarios],
        name=document.get("name"),
        **edges,  # type: ignore[arg-type]
    )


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
        for edge in (edge for edge, value in enumerate(edges[key]) if value is not None):
            raise InputError(f"edges[{edge}]: there is a key {key!r}, and {remedy}")
    for key in ("existing", "limit"):
        for edge in (edge for edge, value in enumerate(edges[key]) if _is_fraction(value)):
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
        edges["modules"] = [[_module(module) for module in offer] or None for offer in problem.modules]
    if problem.fixed_cost is not None:
        edges["fixed_cost"] = unless(0, plain(problem.fixed_cost))
    for key in ("directed", "safe"):
        if (marks := getattr(problem, key)) is not None:
            edges[key] = unless(False, marks.tolist())
    top: Document = ({"failures": 1} if problem.failures else {}) | encode_balances(problem)
    for scenario, out in zip(top["scenarios"], problem.outages or (), strict=False):
        scenario["outages"] = list(out)
    for scenario, supply in zip(top["scenarios"], () if problem.supply is None else problem.supply, strict=False):
        scenario["supply"] = balance_by_id(problem.network, supply)
    return edges, top


def _module(module: Module) -> Document:
    return {key: value for key, value in module._asdict().items() if value is not None}


def _decode_solution(solution: Document) -> DesignSolution:
    return DesignSolution(solution["capacity"], solution.get("flows"), solution.get("modules"))


def _encode_solution(solution: DesignSolution) -> Document:
    parts = {"capacity": solution.capacity, "modules": solution.modules, "flows": solution.flows}
    return {key: part for key, part in parts.items() if part is not None}


def _version_of(item: Design | DesignSolution) -> int:
    if isinstance(item, Design):
        return 1 if item._is_papers_model else 2
    fractional = any(part is not None and part.dtype.kind == "f" for part in (item.capacity, item.flows))
    return 2 if fractional or item.modules is not None else 1


CODEC = Codec(
    Keys((), ("cost", "existing", "limit", *_NEWER_KEYS)),
    Keys(("scenarios",), ("failures", "outages")),
    _decode,
    _encode,
    _decode_solution,
    _encode_solution,
    _version_of,
)
