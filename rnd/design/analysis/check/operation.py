"""Whether a design's flows serve every scenario, and whether any are cheaper."""

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.base.checkpoints import checkpoint
from rnd.design.analysis.diagnosis.blockages import first_fatal_failure, first_unserved
from rnd.design.analysis.diagnosis.dispatch import Arcs
from rnd.design.analysis.diagnosis.supplies import with_sites_as_supply
from rnd.design.data.amounts import amount_text, counted
from rnd.design.problem import Design, DesignSolution
from rnd.errors import VerificationError

_CELLS = 2_000_000  # arcs x scenarios, at a time
_NOISE = 1e-8  # of the mean price that is paid: a saving of less on each unit is rounding


def running_cost(problem: Design, solution: DesignSolution, edges: Ints, sites: Ints) -> float:
    """The weighted running cost within counted total capacities. A solution without flows gets the cheapest."""
    arcs, cost = Arcs(problem, edges, sites, problem._scale), 0.0
    check_shapes(problem, solution)
    for chosen in np.array_split(
        np.arange(len(problem.balances)), len(problem.balances) * len(arcs.tail) // _CELLS + 1
    ):
        checkpoint()
        least, most = arcs.ranges(chosen)
        flows = arcs.cheapest(chosen) if solution.flows is None else _given_flows(problem, solution, arcs, chosen)
        fault = "" if flows is None else _range_fault(problem, arcs, chosen, flows, least, most)
        if flows is None or fault:
            cause = first_unserved(problem, edges.astype(float), sites.astype(float), "has capacity")
            raise VerificationError(cause or fault)
        for row in _with_a_saving(arcs, flows, least, most)[:1]:
            raise VerificationError(f"flows[{chosen[row]}] is not the cheapest way to serve that scenario")
        cost += float(problem._weights[chosen] @ (np.abs(flows) @ arcs.unit_cost)) / problem._scale
    if problem.failures:
        supplied = with_sites_as_supply(problem, sites.astype(float), problem._scale, may_shed=False)
        if cause := first_fatal_failure(supplied, edges.astype(float), problem._scale):
            raise VerificationError(cause)
    return cost


def check_shapes(problem: Design, solution: DesignSolution) -> None:
    network = problem.network
    widths = {"flows": network.edge_count, "site_output": len(problem.sites or ()), "shortfall": network.node_count}
    for name, width in (widths | {"angles": network.node_count}).items():
        if (table := getattr(solution, name)) is not None and table.shape != (len(problem.balances), width):
            raise VerificationError(
                f"{name} has {len(table)} rows of {table.shape[1]}, and needs {len(problem.balances)} of {width}"
            )


def _given_flows(problem: Design, solution: DesignSolution, arcs: Arcs, chosen: Ints) -> Ints:
    """The solution's flows, scenario by arc. A node takes from its supply whatever its balance then lacks."""
    scale, parts = problem._scale, (solution.flows, solution.site_output, solution.shortfall)
    widths = (problem.network.edge_count, len(problem.sites or ()), problem.network.node_count)
    tables = [
        np.zeros((len(chosen), width), dtype=np.int64) if part is None else counted(part[chosen], scale)
        for part, width in zip(parts, widths, strict=True)
    ]
    every_arc = np.hstack(tables)
    for row, arc in np.argwhere(np.delete(every_arc, arcs.kept[arcs.kept < every_arc.shape[1]], axis=1))[:1]:
        at = np.setdiff1d(np.arange(every_arc.shape[1]), arcs.kept)[arc]
        raise VerificationError(_excess_text(arcs, chosen[row], at, every_arc[row, at], 0))
    flows = np.hstack([every_arc, np.zeros_like(tables[2])])[:, arcs.kept]
    lacking = (arcs.incidence @ flows.T).T[:, :-1] - counted(problem.balances[chosen], scale)
    flows[:, arcs.is_supply] = lacking[:, arcs.head[arcs.is_supply]]
    return flows


def _range_fault(problem: Design, arcs: Arcs, chosen: Ints, flows: Ints, least: Ints, most: Ints) -> str:
    for row, arc in np.argwhere((flows < least) | (flows > most))[:1]:
        return _excess_text(arcs, chosen[row], arcs.kept[arc], flows[row, arc], most[row, arc])
    sent, wanted = (arcs.incidence @ flows.T).T[:, :-1], counted(problem.balances[chosen], problem._scale)
    for row, node in np.argwhere(sent != wanted)[:1]:
        miss = amount_text(abs(sent[row, node] - wanted[row, node]) / problem._scale)
        return f"flows[{chosen[row]}] misses the balance of node {problem.network.nodes[node]!r} by {miss}"
    return ""


def _excess_text(arcs: Arcs, scenario: int, arc: int, flow: int, most: int) -> str:
    amount, room = (amount_text(count / arcs.scale) for count in (flow, most))
    return f"flows[{scenario}] has {amount} for {arcs.label(arc)}, which allows {room} in that scenario"


def _with_a_saving(arcs: Arcs, flows: Ints, least: Ints, most: Ints) -> Ints:
    """The rows in which some cycle has room and a negative cost, by Bellman and Ford on all rows at once."""
    if not arcs.unit_cost.any():
        return np.zeros(0, dtype=np.int64)
    ahead = np.where(flows < most, np.where(flows < 0, -arcs.unit_cost, arcs.unit_cost), np.inf)
    back = np.where(flows > least, np.where(flows > 0, -arcs.unit_cost, arcs.unit_cost), np.inf)
    start, end = np.r_[arcs.tail, arcs.head], np.r_[arcs.head, arcs.tail]
    order = np.argsort(end, kind="stable")
    length: Floats = np.hstack([ahead, back])[:, order] + _negligible_saving(arcs.unit_cost, flows)[:, None]
    (reached, firsts), start = np.unique(end[order], return_index=True), start[order]
    rows, distance = np.arange(len(flows)), np.zeros((len(flows), arcs.super_source + 1))
    for _ in range(len(reached) + 1):
        checkpoint()
        nearest = np.minimum.reduceat(distance.take(start, axis=1) + length, firsts, axis=1)
        is_falling = (nearest < distance[:, reached]).any(axis=1)
        distance[:, reached] = np.minimum(distance[:, reached], nearest)
        if not is_falling.all():
            rows, distance, length = rows[is_falling], distance[is_falling], length[is_falling]
        if not len(rows):
            break
    return rows


def _negligible_saving(unit_cost: Floats, flows: Ints) -> Floats:
    """The saving on one arc that is noise, for each row. A price that is not paid has no say in it."""
    amounts = np.abs(flows).astype(float)
    mean = np.maximum(amounts @ unit_cost / np.maximum(amounts.sum(axis=1), 1), unit_cost[unit_cost > 0].min())
    return np.asarray(_NOISE * mean + 1e-15 * ((amounts > 0) @ unit_cost))  # distances are sums of the prices paid
