"""Decomposition instances and solutions in JSON. Version 2 adds subpaths, and bounds on nodes."""

import numpy as np

from rnd.decomposition.problem import Decomposition, DecompositionSolution, Uncertainty
from rnd.errors import InputError
from rnd.io.json.codec import Codec, Columns, Document, Keys, given, named_scenarios, scenario_rows
from rnd.io.json.documents import as_list, as_object, as_objects, plain
from rnd.io.json.paths import decode_paths, encode_paths, one_or_list
from rnd.network import Network

_SETTINGS = ("source", "sink", "path_cost", "weight_cost", "robustness")
_UNCERTAINTY = ("lower_max", "upper_min", "budget")
_NEWER = ("subpaths", "scenario_subpaths", "node_lower", "node_upper")

BY_SCENARIO = {"subpaths": "scenario_subpaths", "node_lower": "node_lower", "node_upper": "node_upper"}
"""A scenario's newer keys, each with the argument that lists them for all scenarios."""


def _decode(network: Network, edges: Columns, document: Document) -> Decomposition:
    scenarios = as_objects(document["scenarios"], "scenarios", [], ["lower", "upper", "name", *BY_SCENARIO])
    newer = _newer_fields(scenarios, document)
    if not newer:
        as_objects(scenarios, "scenarios", ["lower"], ["upper", "name", *BY_SCENARIO])
    elif document.get("version") == 1:
        raise InputError(f'{next(iter(newer))}: version 1 does not have that; set "version": 2')
    uncertainty = document.get("uncertainty")
    unbounded = {"lower": [0] * network.edge_count} if newer else {}
    unlimited = {"upper": [None] * network.edge_count}
    return Decomposition(
        network,
        scenario_rows([unbounded | scenario for scenario in scenarios], "lower"),
        scenario_rows([unlimited | given(scenario, ["upper"]) for scenario in scenarios], "upper"),
        uncertainty=None
        if uncertainty is None
        else Uncertainty(**as_object(uncertainty, "uncertainty", [], _UNCERTAINTY)),
        scenario_names=[scenario.get("name") for scenario in scenarios],
        **given(document, ("name", *_SETTINGS)),
        **newer,
    )


def _newer_fields(scenarios: list[Document], document: Document) -> Document:
    """As arguments of `Decomposition`, which the top level takes too."""
    fields = given(document, _NEWER)
    for key, argument in BY_SCENARIO.items():
        if any(scenario.get(key) is not None for scenario in scenarios):
            if argument in fields:
                raise InputError(f"{argument}: the scenarios have their own {key}; give it in one place")
            fields[argument] = [scenario.get(key) for scenario in scenarios]
    return fields


def _encode(problem: Decomposition) -> tuple[Columns, Document]:
    top = given(vars(problem), _SETTINGS)
    top |= {key: one_or_list(top[key]) for key in ("source", "sink") if key in top}
    if problem.uncertainty:
        top["uncertainty"] = {
            key: plain(value) for key, value in given(vars(problem.uncertainty), _UNCERTAINTY).items()
        }
    top |= {"subpaths": list(map(list, problem.subpaths))} if problem.subpaths else {}
    scenarios = [_encode_scenario(problem, q) for q in range(len(problem.lower))]
    return {}, top | {"scenarios": named_scenarios(problem.scenario_names, scenarios)}


def _encode_scenario(problem: Decomposition, q: int) -> Document:
    scenario = {"lower": plain(problem.lower[q])}
    if np.isfinite(problem.upper[q]).any():
        scenario["upper"] = plain(problem.upper[q])
    for key, absent in (("node_lower", 0), ("node_upper", None)):
        if (table := getattr(problem, key)) is not None:
            by_node = zip(problem.network.nodes, plain(table[q]), strict=True)
            scenario[key] = {str(node): bound for node, bound in by_node if bound != absent}
    if problem.scenario_subpaths:
        scenario["subpaths"] = list(map(list, problem.scenario_subpaths[q]))
    return scenario


def _version_of(item: Decomposition | DecompositionSolution) -> int:
    is_newer = isinstance(item, Decomposition) and (item.node_lower is not None or any(item._routing_subpaths))
    return 2 if is_newer else 1


def _decode_solution(solution: Document) -> DecompositionSolution:
    routings = as_list(solution["routings"], "routings")
    return DecompositionSolution(decode_paths(paths, f"routings[{q}]") for q, paths in enumerate(routings))


def _encode_solution(solution: DecompositionSolution) -> Document:
    return {"routings": [encode_paths(routing) for routing in solution.routings]}


CODEC = Codec(
    Keys(),
    Keys(("scenarios",), (*_SETTINGS, "uncertainty", *_NEWER)),
    _decode,
    _encode,
    _decode_solution,
    _encode_solution,
    _version_of,
)
