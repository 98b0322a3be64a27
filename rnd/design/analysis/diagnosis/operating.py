"""How a design that has only its purchases is run: each scenario's cheapest flows, and what they cost."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Floats, exact_dot
from rnd.base.checkpoints import checkpoint
from rnd.design.analysis.check.purchases import bill
from rnd.design.analysis.diagnosis.dispatch import Arcs
from rnd.design.analysis.diagnosis.trials import counted_capacity
from rnd.design.data.amounts import Amounts, presolved, rounded, uncounted
from rnd.design.problem import Design, DesignSolution

_PENALTY = 1000  # times all other prices together, for demand that has none


class _Served(NamedTuple):
    flows: Amounts
    outputs: Amounts
    shortfall: Amounts
    angles: Floats | None = None


def purchases_of(solution: DesignSolution) -> DesignSolution:
    sites = {"site_capacity": solution.site_capacity, "site_modules": solution.site_modules}
    return DesignSolution(solution.capacity, modules=solution.modules, spare_edges=solution.spare_edges, **sites)  # type: ignore[arg-type]


def with_flows(problem: Design, solution: DesignSolution) -> DesignSolution:
    """A feasible design with everything that follows from its purchases."""
    if problem.traffic is not None:
        return solution if solution.routes is not None else _with_routes(problem, solution)
    has_flows = solution.flows is not None and (solution.angles is not None or not problem._is_grid)
    if has_flows or not len(problem.balances):
        return solution
    served = [one for one in _cheapest(problem._nominal, solution) if one is not None]
    flows, outputs, shortfall, angles = map(np.array, zip(*served, strict=True))
    running = float(problem._weights @ [_cost(problem, one) for one in served])
    sites = np.zeros(len(problem.sites or ())) if solution.site_capacity is None else solution.site_capacity
    return DesignSolution(
        solution.capacity,
        flows,
        solution.modules,
        site_capacity=None if problem.sites is None else sites,
        site_modules=solution.site_modules,
        site_output=None if problem.sites is None else outputs,
        shortfall=None if problem.shortfall_cost is None else shortfall,
        building_cost=exact_dot(*bill(problem, solution)) if problem._is_priced else None,
        running_cost=float(f"{running:.12g}") if problem._is_priced else None,
        angles=angles if problem._is_grid else None,
        spare_edges=solution.spare_edges,
    )


def _with_routes(problem: Design, solution: DesignSolution) -> DesignSolution:
    from rnd.design.analysis.check.traffic import arc_loads, cheapest_routes
    from rnd.design.analysis.diagnosis.path_lp import PathLp

    lp, total = PathLp(problem), (solution.capacity + problem.existing).astype(float)
    routes = [cheapest_routes(problem, lp, total, q) for q in range(len(problem.balances))]
    costs = [np.tile(problem._edge_sales.flow_cost, 2) @ arc_loads(problem, own, q) for q, own in enumerate(routes)]
    routed = DesignSolution(solution.capacity, None, solution.modules, routes=routes)
    building, running = exact_dot(*bill(problem, solution)), float(problem._weights @ costs)
    return replace(routed, building_cost=building, running_cost=running) if problem._is_priced else routed


def carried(problem: Design, solution: DesignSolution, *, both_ways: bool = False) -> Amounts | None:
    """A solution's flows or, with routes, the capacity that each scenario uses of each edge, or all that it carries."""
    if solution.routes is None:
        return solution.flows
    from rnd.design.analysis.check.traffic import arc_loads, edge_loads

    loads = [arc_loads(problem, routes, q) for q, routes in enumerate(solution.routes)]
    rows = [own.reshape(2, -1).sum(axis=0) if both_ways else edge_loads(problem, own) for own in loads]
    return presolved(rounded(np.array(rows).reshape(len(rows), problem.network.edge_count)))


def shortfall_of(problem: Design, solution: DesignSolution) -> Amounts:
    """Each scenario's shortfall at each node, for a feasible design that may have no flows."""
    shortfall = with_flows(problem, solution).shortfall
    return np.zeros_like(problem.balances) if shortfall is None else shortfall.round(6)


def running_costs(problem: Design, plan: DesignSolution) -> list[float | None]:
    """Each scenario's cost at a weight of 1, when demand that has no price is served as far as it can be."""
    if not problem._is_priced:
        return [0] * len(problem.balances)
    served = list(_cheapest(problem, plan))
    if any(one is None for one in served):
        penalty = np.nan_to_num(problem._penalty, posinf=_PENALTY * (problem._running_prices.sum() or 1))
        lenient = _cheapest(problem._unchecked(shortfall_cost=penalty), plan)
        served = [one or other for one, other in zip(served, lenient, strict=True)]
    costs = [None if one is None else float(f"{_cost(problem, one):.11g}") for one in served]
    return [int(cost) if cost is not None and cost.is_integer() else cost for cost in costs]


def _cheapest(problem: Design, plan: DesignSolution) -> Iterator[_Served | None]:
    if problem._is_grid:
        from rnd.design.analysis.diagnosis.power import PowerGrid

        grid = PowerGrid(problem, plan)
        for found in map(grid.cheapest, range(len(problem.balances))):
            yield found and _Served(found.flows, found.outputs, found.shed, found.angles)
        return
    arcs = Arcs(problem, *counted_capacity(problem, plan))
    for q in range(len(problem.balances)):
        checkpoint()
        flows = arcs.cheapest(np.array([q]))
        yield None if flows is None else _Served(*(uncounted(part[0], arcs.scale) for part in arcs.in_parts(flows)))


def _cost(problem: Design, served: _Served) -> float:
    amounts = np.abs(np.r_[served.flows, served.outputs, served.shortfall])
    return float(problem._running_prices @ amounts) + problem._must_run_cost
