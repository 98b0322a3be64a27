"""The model that `rnd.relaxation` states: in the user's own amounts, and with nothing presolved away.

It has no implied ceilings, which rows that users add could make wrong, except the one that a fixed cost needs.
"""

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats
from rnd.design.data.sales import Sales
from rnd.design.problem import Design
from rnd.mip.model import LinearModel, ModelBuilder, each, repeated


def relaxation_model(problem: Design) -> LinearModel:
    scenarios, edges = len(problem.balances), problem.network.edge_count
    builder, identity = ModelBuilder(), sp.eye_array(edges)
    _add_purchases(builder, problem._edge_sales, "")
    flow_costs = np.outer(problem._weights, problem._edge_sales.flow_cost)
    room = np.full((scenarios, edges), np.inf)
    for row, out in zip(room, problem.outages or (), strict=False):
        row[list(out)] = 0
    builder.variables("forward", (scenarios, edges), cost=flow_costs, upper=room)
    is_one_way = False if problem.directed is None else problem.directed
    builder.variables("backward", (scenarios, edges), cost=flow_costs, upper=np.where(is_one_way, 0, room))
    outflow = each(scenarios, problem.network.incidence())
    most = problem.balances if problem.supply is None else problem.balances + problem.supply
    builder.rows(lower=problem.balances, upper=most, forward=outflow, backward=-outflow, **_sources(builder, problem))
    both, existing = sp.eye_array(scenarios * edges), np.tile(problem.existing, scenarios)
    builder.rows(forward=both, backward=both, capacity=-repeated(scenarios, identity), upper=existing)
    if problem._can_fail.any():
        builder.variables("largest", problem.network.node_count)
        _add_spare_edge(builder, problem)
    if problem.fixed_cost is not None:
        builder.variables("open", edges, cost=problem.fixed_cost, upper=1)
        useful = np.clip(_moved(problem).max(initial=0) - problem.existing, 0, problem.limit)
        builder.rows(forward=both, backward=both, open=-repeated(scenarios, sp.diags_array(useful)), upper=existing)
    return builder.build()


def _add_purchases(builder: ModelBuilder, sales: Sales, prefix: str) -> None:
    count, capacity, units, modules = len(sales), f"{prefix}capacity", f"{prefix}units", f"{prefix}modules"
    offered, sells_units = sales.offered, np.isfinite(sales.cost)
    price = np.where(sells_units, sales.cost, 0)
    if sales.modules is None:
        builder.variables(capacity, count, cost=price, upper=np.where(sells_units, np.floor(sales.limit), 0))
        return
    builder.variables(capacity, count, upper=sales.limit)
    builder.variables(units, count, cost=price, upper=np.where(sells_units, np.inf, 0))
    builder.variables(modules, len(offered.edge), cost=offered.cost)
    holds = sp.coo_array((offered.capacity, (offered.edge, np.arange(len(offered.edge)))), (count, len(offered.edge)))
    builder.equations(0, **{capacity: -sp.eye_array(count), units: sp.eye_array(count), modules: holds})


def _sources(builder: ModelBuilder, problem: Design) -> dict[str, sp.coo_array]:
    """Adds the sites and the shortfall. Returns their terms in the balances."""
    (scenarios, nodes), sales, terms = problem.balances.shape, problem._site_sales, {}
    if problem.sites is not None:
        _add_purchases(builder, sales, "site_")
        builder.variables("site_output", (scenarios, len(sales)), cost=np.outer(problem._weights, sales.flow_cost))
        shares, outputs = sp.diags_array(problem._shares.ravel()), sp.eye_array(scenarios * len(sales))
        each_site, existing = repeated(scenarios, sp.eye_array(len(sales))), (problem._shares * sales.existing).ravel()
        builder.rows(site_output=outputs, site_capacity=-shares @ each_site, upper=existing)
        if sales.fixed_cost is not None:
            builder.variables("site_open", len(sales), cost=sales.fixed_cost, upper=1)
            useful = np.minimum(_moved(problem)[:, None], problem._shares * np.minimum(sales.limit, 1e200)).ravel()
            builder.rows(site_output=outputs, site_open=-sp.diags_array(useful) @ each_site, upper=existing)
        gives = sp.coo_array((problem._site_signs, (problem._site_nodes, np.arange(len(sales)))), (nodes, len(sales)))
        terms["site_output"] = -each(scenarios, gives)
    if problem.shortfall_cost is not None:
        is_priced = np.isfinite(problem.shortfall_cost)
        cost = np.outer(problem._weights, np.where(is_priced, problem.shortfall_cost, 0))
        demand = np.maximum(-problem.balances, 0)
        builder.variables("shortfall", (scenarios, nodes), cost=cost, upper=demand * is_priced)
        terms["shortfall"] = -each(scenarios, sp.eye_array(nodes))
    return terms


def _moved(problem: Design) -> Floats:
    """The most that each scenario needs to move."""
    return np.maximum(*(np.maximum(sign * problem.balances, 0).sum(axis=1, dtype=float) for sign in (1, -1)))


def _add_spare_edge(builder: ModelBuilder, problem: Design) -> None:
    """Relaxes the failures to this: each node's own need is met without the `largest` of its edges."""
    touches = abs(problem.network.incidence())
    ends = sp.coo_array(touches.multiply(problem._can_fail))
    ends.eliminate_zeros()
    nodes, edges = (
        sp.eye_array(size, format="csr")[index] for size, index in zip(ends.shape, (ends.row, ends.col), strict=True)
    )
    builder.rows(largest=nodes, capacity=-edges, lower=problem.existing[ends.col])
    takes = -problem.balances - (0 if problem.supply is None else problem.supply)
    need = np.maximum(problem.balances, takes).max(axis=0, initial=0)
    need[problem._site_nodes] = 0
    builder.rows(capacity=touches, largest=-sp.eye_array(len(need)), lower=need - touches @ problem.existing)
