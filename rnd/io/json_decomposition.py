"""Decomposition instances and solutions in JSON."""

import numpy as np

from rnd.decomposition.problem import Decomposition, DecompositionSolution, Uncertainty
from rnd.io.codec import Codec, Columns, Document, Keys, given, named_scenarios, scenario_rows
from rnd.io.documents import as_list, as_object, as_objects, plain
from rnd.io.json_paths import decode_paths, encode_paths, one_or_list
from rnd.network import Network

_SETTINGS = ("source", "sink", "path_cost", "weight_cost", "robustness")
_UNCERTAINTY = ("lower_max", "upper_min", "budget")


def _decode(network: Network, edges: Columns, document: Document) -> Decomposition:
    scenarios = as_objects(document["scenarios"], "scenarios", ["lower"], ["upper", "name"])
    uncertainty = document.get("uncertainty")
    unlimited = [None] * network.edge_count
    return Decomposition(
        network,
        scenario_rows(scenarios, "lower"),
        scenario_rows([{"upper": unlimited} | given(scenario, ["upper"]) for scenario in scenarios], "upper"),
        uncertainty=None
        if uncertainty is None
        else Uncertainty(**as_object(uncertainty, "uncertainty", [], _UNCERTAINTY)),
        scenario_names=[scenario.get("name") for scenario in scenarios],
        **given(document, ("name", *_SETTINGS)),
    )


def _encode(problem: Decomposition) -> tuple[Columns, Document]:
    top = given(vars(problem), _SETTINGS)
    top |= {key: one_or_list(top[key]) for key in ("source", "sink") if key in top}
    if problem.uncertainty:
        top["uncertainty"] = {
            key: plain(value) for key, value in given(vars(problem.uncertainty), _UNCERTAINTY).items()
        }
    bounds = [
        {"lower": plain(lower)} | ({"upper": plain(upper)} if np.isfinite(upper).any() else {})
        for lower, upper in zip(problem.lower, problem.upper, strict=True)
    ]
    return {}, top | {"scenarios": named_scenarios(problem.scenario_names, bounds)}


def _decode_solution(solution: Document) -> DecompositionSolution:
    routings = as_list(solution["routings"], "routings")
    return DecompositionSolution(decode_paths(paths, f"routings[{q}]") for q, paths in enumerate(routings))


def _encode_solution(solution: DecompositionSolution) -> Document:
    return {"routings": [encode_paths(routing) for routing in solution.routings]}


CODEC = Codec(
    Keys(), Keys(("scenarios",), (*_SETTINGS, "uncertainty")), _decode, _encode, _decode_solution, _encode_solution
)
