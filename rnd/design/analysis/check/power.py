"""Whether a design serves every scenario under DC power flow, and what it then costs to run."""

import numpy as np

from rnd.base.arguments import scenario_label
from rnd.base.arrays import Floats
from rnd.design.analysis.check.operation import check_shapes
from rnd.design.analysis.diagnosis.power import TOLERANCE, Delivery, PowerGrid
from rnd.design.data.amounts import amount_text
from rnd.design.problem import Design, DesignSolution
from rnd.errors import VerificationError
from rnd.network import edge_label, node_set_label

_MOST_NAMED = 5  # lines


def running_cost_under_power_flow(problem: Design, solution: DesignSolution) -> float:
    """The running cost of a design whose flows and angles hold. Without those, LPs find them."""
    check_shapes(problem, solution)
    grid, total = PowerGrid(problem, solution), 0.0
    for q, weight in enumerate(problem._weights.tolist()):
        is_given = solution.flows is not None and solution.angles is not None
        fault = _fault(grid, solution, q) if is_given else None
        if fault or not is_given or problem._is_priced:
            if (cheapest := grid.cheapest(q)) is None:
                raise VerificationError(shortage_text(problem, q, -1, grid.most(q, may_shed=True)))
            if fault:
                raise VerificationError(f"flows[{q}] {fault}")
            cost = _cost(problem, solution, q) if is_given else cheapest.cost
            if cost > cheapest.cost * (1 + TOLERANCE) + _slack(grid, q, cheapest):
                raise VerificationError(f"flows[{q}] is not the cheapest way to serve that scenario")
            total += weight * (cheapest.cost + problem._must_run_cost)
        for edge, delivery in grid.losses(q, problem._can_fail) if problem._can_fail.any() else ():
            raise VerificationError(shortage_text(problem, q, edge, delivery))
    return float(f"{total:.11g}")


def shortage_text(problem: Design, scenario: int, failed: int, delivery: Delivery) -> str:
    network, binding = problem.network, delivery.binding.tolist()
    when = f" without {edge_label(network, failed)}" if failed >= 0 else ""
    lines = "; ".join(edge_label(network, edge) for edge in binding[:_MOST_NAMED])
    lines += f" and {len(binding) - _MOST_NAMED} more" * (len(binding) > _MOST_NAMED)
    nodes = node_set_label(network, np.flatnonzero(np.abs(delivery.unserved) > 1e-6 * delivery.missing))
    cause = f"the lines that bind are {lines}" if binding else f"too little supply is connected to {nodes}"
    return (
        f"{scenario_label(problem.scenario_names, scenario)} is {amount_text(delivery.missing)} short "
        f"under power flow{when}: {cause}"
    )


def _parts(problem: Design, solution: DesignSolution, q: int) -> tuple[Floats, Floats, Floats]:
    assert solution.flows is not None
    output = np.zeros(len(problem.sites or ())) if solution.site_output is None else solution.site_output[q]
    return solution.flows[q], output, 0 * problem.balances[q] if solution.shortfall is None else solution.shortfall[q]


def _cost(problem: Design, solution: DesignSolution, q: int) -> float:
    return float(problem._running_prices @ np.abs(np.concatenate(_parts(problem, solution, q))))


def _slack(grid: PowerGrid, q: int, cheapest: Delivery) -> float:
    """What the solvers' tolerances are worth. A price that need not be paid has no say in it, however high."""
    prices = grid.problem._running_prices
    return 100 * grid.noise(q) * max(cheapest.dearest, prices[prices > 0].min(initial=prices.max(initial=0)))


def _fault(grid: PowerGrid, solution: DesignSolution, q: int) -> str | None:
    assert solution.angles is not None
    problem, network, noise = grid.problem, grid.problem.network, 100 * grid.noise(q)
    (flows, output, shortfall), balance = _parts(problem, solution, q), problem.balances[q]
    works = ~np.isin(np.arange(len(flows)), problem._outages[q])
    rating, drawn = grid.rating * works, grid.susceptance * (grid.ends.T @ solution.angles[q])
    slack, special, is_plain = TOLERANCE * rating + grid.noise(q), problem._special, problem._is_line.copy()
    is_plain[special.edge] = False
    least = -rating * problem._two_way
    for edge in np.flatnonzero((flows > rating + slack) | (flows < least - slack))[:1]:
        amount, most = amount_text(flows[edge]), amount_text(rating[edge] if flows[edge] > 0 else 0 - least[edge])
        return f"puts {amount} on {edge_label(network, edge)}, which may carry {most} that way"
    for edge in np.flatnonzero(is_plain & works & (np.abs(flows - drawn) > slack))[:1]:
        amount, true = amount_text(flows[edge]), amount_text(drawn[edge])
        return f"puts {amount} on {edge_label(network, edge)}, where the angles draw {true}"
    across, leeway = (grid.ends.T @ solution.angles[q])[special.edge], grid.special_scale * slack[special.edge]
    is_wrong = np.abs(across - special.shift - special.reactance * flows[special.edge]) > leeway
    is_wrong |= (across < special.angle_min - leeway) | (across > special.angle_max + leeway)
    for edge, angle in zip(special.edge[is_wrong], across[is_wrong], strict=True):
        if works[edge]:
            return f"has an angle of {angle:.6g} across {edge_label(network, edge)}, against its flow or its limits"
    for site in np.flatnonzero(
        (output < -noise) | (output > problem._shares[q] * grid.sites * (1 + TOLERANCE) + noise)
    )[:1]:
        return f"has {amount_text(output[site])} for {problem._site_sales.label(site)}, which cannot have that"
    may_shed = np.maximum(-balance, 0) * np.isfinite(problem._penalty)
    for node in np.flatnonzero((shortfall < -noise) | (shortfall > may_shed + noise))[:1]:
        return f"leaves {amount_text(shortfall[node])} unserved at node {network.nodes[node]!r}, which is not allowed"
    supplied = grid.ends @ flows - grid.gives @ output - shortfall - balance
    miss = np.maximum(-supplied, supplied - problem._supply[q])
    for node in np.flatnonzero(miss > noise)[:1]:
        return f"misses the balance of node {network.nodes[node]!r} by {miss[node]:.6g}"
    return None
