"""Consistent-flow instances and solutions in JSON."""

from rnd.base.arguments import whole_numbers
from rnd.consistent.problem import ConsistentFlow, ConsistentSolution
from rnd.io.json.codec import Codec, Columns, Document, Keys, decode_balances, encode_balances, given, unless
from rnd.io.json.documents import as_objects, plain
from rnd.network import Network


def _decode(network: Network, edges: Columns, document: Document) -> ConsistentFlow:
    return ConsistentFlow(network, **edges, **decode_balances(document), name=document.get("name"))  # type: ignore[arg-type]


def _encode(problem: ConsistentFlow) -> tuple[Columns, Document]:
    edges = {
        "cost": plain(problem.cost),
        "capacity": plain(problem.capacity),
        "fixed": unless(False, plain(problem.fixed)),
    }
    return edges, encode_balances(problem)


def _decode_solution(solution: Document) -> ConsistentSolution:
    loads = None
    if solution.get("loads") is not None:
        listed = as_objects(solution["loads"], "loads", ["edge", "load"])
        columns = (
            whole_numbers([item[key] for item in listed], None, f"loads[{{}}].{key}").tolist()
            for key in ("edge", "load")
        )
        loads = dict(zip(*columns, strict=True))
    return ConsistentSolution(solution["flows"], loads, solution.get("costs"))


def _encode_solution(solution: ConsistentSolution) -> Document:
    loads = None if solution.loads is None else [{"edge": edge, "load": load} for edge, load in solution.loads.items()]
    return given({**vars(solution), "loads": loads}, ("flows", "loads", "costs"))


CODEC = Codec(
    Keys(("cost",), ("capacity", "fixed")), Keys(("scenarios",)), _decode, _encode, _decode_solution, _encode_solution
)
