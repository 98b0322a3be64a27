"""Design instances and solutions in JSON."""

from rnd.design.problem import Design, DesignSolution
from rnd.io.codec import Codec, Columns, Document, Keys, balance_by_id, named_scenarios, unless
from rnd.io.documents import as_objects, plain
from rnd.io.json_instance import scenario_balances
from rnd.network import Network


def _decode(network: Network, edges: Columns, document: Document) -> Design:
    scenarios = as_objects(document["scenarios"], "scenarios", ["balance"], ["name"])
    return Design(
        network,
        edges["cost"],
        scenario_balances(scenarios),
        existing=edges["existing"],
        limit=edges["limit"],
        scenario_names=[scenario.get("name") for scenario in scenarios],
        name=document.get("name"),
    )


def _encode(problem: Design) -> tuple[Columns, Document]:
    edges = {"cost": plain(problem.cost), "existing": unless(0, plain(problem.existing)), "limit": plain(problem.limit)}
    balances = [{"balance": balance_by_id(problem.network, balance)} for balance in problem.balances]
    return edges, {"scenarios": named_scenarios(problem.scenario_names, balances)}


def _decode_solution(solution: Document) -> DesignSolution:
    return DesignSolution(solution["capacity"], solution.get("flows"))


def _encode_solution(solution: DesignSolution) -> Document:
    return {"capacity": solution.capacity} | ({} if solution.flows is None else {"flows": solution.flows})


CODEC = Codec(
    Keys(("cost",), ("existing", "limit")), Keys(("scenarios",)), _decode, _encode, _decode_solution, _encode_solution
)
