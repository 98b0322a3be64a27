"""Whether a design's routes carry its traffic, and what they cost to run."""

import numpy as np

from rnd.base.arrays import Floats
from rnd.design.analysis.diagnosis.path_lp import TOLERANCE, PathLp
from rnd.design.analysis.diagnosis.unrouted import fatal_failures, shortage_text
from rnd.design.data.amounts import amount_text
from rnd.design.problem import Design, DesignSolution
from rnd.design.traffic import Routes
from rnd.errors import VerificationError
from rnd.network import edge_label


def running_cost_of_routes(problem: Design, solution: DesignSolution, total: Floats) -> float:
    """The weighted cost of the routes as they are given. A solution without any gets the cheapest."""
    lp, cost, prices = PathLp(problem), 0.0, np.tile(problem._edge_sales.flow_cost, 2)
    if solution.routes is not None and len(solution.routes) != len(problem.balances):
        raise VerificationError(f"routes has {len(solution.routes)} lists for {len(problem.balances)} scenarios")
    for q, weight in enumerate(problem._weights.tolist()):
        routes = cheapest_routes(problem, lp, total, q) if solution.routes is None else solution.routes[q]
        _check_amounts(problem, routes, q)
        _check_loads(problem, loads := arc_loads(problem, routes, q), total, q)
        cost += weight * float(prices @ loads)
        for failed, carriage in (
            fatal_failures(problem, lp, total, q, loads, problem._can_fail) if problem.failures else ()
        ):
            raise VerificationError(shortage_text(problem, q, failed, carriage))
    return cost


def cheapest_routes(problem: Design, lp: PathLp, total: Floats, scenario: int, failed: int = -1) -> Routes:
    if (carriage := lp.most(total, scenario, failed)).missing:
        raise VerificationError(shortage_text(problem, scenario, failed, carriage))
    lp.cheapest()
    return lp.routes()


def arc_loads(problem: Design, routes: Routes, scenario: int) -> Floats:
    """What each edge carries from its source, and then what each carries back. All routes are walked at once."""
    network, count, loads = problem.network, problem.network.edge_count, np.zeros(2 * problem.network.edge_count)
    (at, target), place = _ends(problem, routes, scenario), routes._first[:-1].copy()
    for wrong in np.flatnonzero(routes._edges >= count)[:1]:
        raise VerificationError(f"routes[{scenario}] uses edge {routes._edges[wrong]}, and there are only {count}")
    walking = np.flatnonzero(place < routes._first[1:])
    while len(walking):
        edge = routes._edges[place[walking]]
        is_back = network.tail[edge] != at[walking]
        for lost in np.flatnonzero(is_back & (network.head[edge] != at[walking]))[:1]:
            label, node = edge_label(network, edge[lost]), network.nodes[at[walking[lost]]]
            raise VerificationError(f"routes[{scenario}][{walking[lost]}] is no path: {label} does not touch {node!r}")
        loads += np.bincount(edge + count * is_back, routes._amounts[walking], 2 * count)
        at[walking] = np.where(is_back, network.tail[edge], network.head[edge])
        place[walking] += 1
        walking = walking[place[walking] < routes._first[1:][walking]]
    for route in np.flatnonzero(at != target)[:1]:
        raise VerificationError(
            f"routes[{scenario}][{route}] ends at {network.nodes[at[route]]!r}, short of its target"
        )
    return loads


def edge_loads(problem: Design, loads: Floats) -> Floats:
    """The capacity that each edge needs for these loads by arc."""
    ahead, back = loads.reshape(2, -1)
    return np.where(problem._duplex, np.maximum(ahead, back), ahead + back)


def _ends(problem: Design, routes: Routes, scenario: int) -> np.ndarray:
    known = problem.network._positions
    ends = np.array([[known.get(str(node), -1) for node in side] for side in routes._ends], dtype=np.int64)
    for side, route in np.argwhere(ends < 0)[:1]:
        raise VerificationError(
            f"routes[{scenario}][{route}] has the end {routes._ends[side][route]!r}, which is no node"
        )
    return ends


def _check_amounts(problem: Design, routes: Routes, scenario: int) -> None:
    assert problem.traffic is not None
    (source, target), traffic, count = _ends(problem, routes, scenario), problem.traffic, problem.network.node_count
    keys = np.r_[traffic.source * count + traffic.target, source * count + target]
    pairs, pair = np.unique(keys, return_inverse=True)
    wanted = np.bincount(pair[: len(traffic.source)], traffic.amounts[scenario], len(pairs))
    sent = np.bincount(pair[len(traffic.source) :], routes._amounts, len(pairs))
    for at in np.flatnonzero((np.abs(sent - wanted) > TOLERANCE * wanted + 1e-12) & (pairs // count != pairs % count))[
        :1
    ]:
        one, other = (problem.network.nodes[node] for node in divmod(pairs[at], count))
        amounts = f"{amount_text(sent[at])} from {one!r} to {other!r}, not {amount_text(wanted[at])}"
        raise VerificationError(f"routes[{scenario}] sends {amounts}")


def _check_loads(problem: Design, loads: Floats, total: Floats, scenario: int) -> None:
    network, needed = problem.network, edge_loads(problem, loads)
    for edge in (edge for edge in problem._outages[scenario] if needed[edge]):
        raise VerificationError(f"routes[{scenario}] uses {edge_label(network, edge)}, which is out in that scenario")
    for edge in np.flatnonzero((loads[len(total) :] > 0) & ~problem._two_way)[:1]:
        raise VerificationError(f"routes[{scenario}] goes against {edge_label(network, edge)}, which is one-way")
    for edge in np.flatnonzero(needed > total * (1 + TOLERANCE))[:1]:
        label, capacity = edge_label(network, edge), amount_text(total[edge])
        raise VerificationError(
            f"routes[{scenario}] puts {amount_text(needed[edge])} on {label}, which has capacity {capacity}"
        )
