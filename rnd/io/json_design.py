"""Design instances and solutions in JSON."""

from rnd.design.problem import Design, DesignSolution
from rnd.io.codec import Codec, Columns, Document, Keys, decode_balances, encode_balances, unless
from rnd.io.documents import plain
from rnd.network import Network


def _decode(network: Network, edges: Columns, document: Document) -> Design:
    return Design(network, **edges, **decode_balances(document), name=document.get("name"))  # type: ignore[arg-type]


def _encode(problem: Design) -> tuple[Columns, Document]:
    edges = {"cost": plain(problem.cost), "existing": unless(0, plain(problem.existing)), "limit": plain(problem.limit)}
    return edges, encode_balances(problem)


def _decode_solution(solution: Document) -> DesignSolution:
    return DesignSolution(solution["capacity"], solution.get("flows"))


def _encode_solution(solution: DesignSolution) -> Document:
    return {"capacity": solution.capacity} | ({} if solution.flows is None else {"flows": solution.flows})


CODEC = Codec(
    Keys(("cost",), ("existing", "limit")), Keys(("scenarios",)), _decode, _encode, _decode_solution, _encode_solution
)
