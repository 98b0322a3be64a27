"""Min-max flow instances and solutions in JSON."""

from rnd.io.json.codec import (
    Codec,
    Columns,
    Document,
    Keys,
    balance_by_id,
    given,
    named_scenarios,
    scenario_rows,
    unless,
)
from rnd.io.json.documents import as_mapping, as_objects, plain
from rnd.minmax.problem import MinMaxFlow, MinMaxSolution
from rnd.network import Network


def _decode(network: Network, edges: Columns, document: Document) -> MinMaxFlow:
    scenarios = as_objects(document["scenarios"], "scenarios", ["cost"], ["name"])
    return MinMaxFlow(
        network,
        scenario_rows(scenarios, "cost"),
        as_mapping(document["balance"], "balance"),
        capacity=edges["capacity"],
        lower=edges["lower"],
        scenario_names=[scenario.get("name") for scenario in scenarios],
        **given(document, ("name", "criterion")),
    )


def _encode(problem: MinMaxFlow) -> tuple[Columns, Document]:
    scenarios = named_scenarios(problem.scenario_names, [{"cost": plain(cost)} for cost in problem.costs])
    top = {
        "criterion": problem.criterion,
        "balance": balance_by_id(problem.network, problem.balance),
        "scenarios": scenarios,
    }
    return {"capacity": plain(problem.capacity), "lower": unless(0, plain(problem.lower))}, top


def _decode_solution(solution: Document) -> MinMaxSolution:
    return MinMaxSolution(solution["flow"], **given(solution, ("costs", "optima", "binding")))


def _encode_solution(solution: MinMaxSolution) -> Document:
    return given({**vars(solution), "regrets": solution.regrets}, ("flow", "costs", "optima", "regrets", "binding"))


CODEC = Codec(
    Keys((), ("capacity", "lower")),
    Keys(("balance", "scenarios"), ("criterion",)),
    _decode,
    _encode,
    _decode_solution,
    _encode_solution,
)
