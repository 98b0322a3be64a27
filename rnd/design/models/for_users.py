"""The models that users are given: in their own amounts, and with nothing presolved away.

They have no implied ceilings, which rows that users add could make wrong, except those that a fixed cost or a circuit
needs.
"""

import math
import warnings
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Floats, Ints
from rnd.design.cases import Case
from rnd.design.data.amounts import rounded
from rnd.design.data.sales import Sales
from rnd.design.instance.grid import Grid
from rnd.design.models.disjunctive import Disjunctive, most_counts
from rnd.design.problem import Design, DesignSolution
from rnd.errors import InputError, RndWarning
from rnd.mip.for_users import Values, check_model_size, values_of, whole, whole_values
from rnd.mip.model import LinearModel, ModelBuilder, each, repeated

_ROOM = 2  # times a known plan's cost: what a plan may spend on one kind of circuit that has no limit


def relaxation_model(problem: Design) -> LinearModel:
    builder = _with_scenarios(problem)
    if problem._must_run_cost:
        builder.variables("constant", 1, cost=problem._must_run_cost * problem._weights.sum(), lower=1, upper=1)
    if problem._can_fail.any() and problem.traffic is None:
        builder.variables("largest", problem.network.node_count)
        _add_spare_edge(builder, problem)
    return builder.build()


def exact_model(problem: Design, some_objective: Callable[[], float | None]) -> LinearModel:
    """The arc-flow model with a flow for every case or, under power flow, the disjunctive model."""
    network, scenarios, failing = problem.network, len(problem.balances), np.flatnonzero(problem._can_fail)
    cases = scenarios * (1 + len(failing))
    flows = cases * (1 if problem.traffic is None else len(np.unique(problem.traffic.source)))
    check_model_size(
        flows * (2 * network.edge_count + len(problem.sites or ()) + network.node_count * problem._is_grid),
        f": a flow for each of {cases:,} cases. The method mip adds only the failures that bind" * bool(len(failing)),
    )
    if problem._is_grid and scenarios:
        return _under_power_flow(problem, some_objective)
    builder = _with_scenarios(problem)
    if len(failing):
        _add_flows(builder, problem, np.repeat(np.arange(scenarios), len(failing)), np.tile(failing, scenarios))
    moved = _moved(problem).max(initial=0)
    least_share = np.where(problem._shares > 0, problem._shares, 1).min(axis=0, initial=1)
    for prefix, sales, load in (("", problem._edge_sales, moved), ("site_", problem._site_sales, moved / least_share)):
        if sales.fixed_cost is not None:
            np.maximum.at(largest := np.ones(len(sales)), sales.offered.edge, sales.offered.capacity)
            most = sp.diags_array(np.minimum(load + largest, sales.limit))
            terms = {f"{prefix}capacity": sp.eye_array(len(sales)), f"{prefix}open": -most}
            builder.named(f"{prefix}fixed_charge").rows(upper=0, **terms)
    return builder.build()


def from_values(problem: Design, values: Values) -> DesignSolution:
    """The purchases alone, since a solver's flows hold only within its tolerances."""

    def purchases(sales: Sales, prefix: str) -> tuple[Floats, list[Floats] | None]:
        offered = sales.offered
        counts = whole_values(values, f"{prefix}modules", offered.edge.shape)
        held = np.bincount(offered.edge, counts * offered.capacity, len(sales))
        # A count's own error grows with its size in the capacity.
        given = np.bincount(
            offered.edge, values_of(values, f"{prefix}modules", counts.shape) * offered.capacity, len(sales)
        )
        units = whole(values_of(values, f"{prefix}capacity", (len(sales),)) - given, f"the units in {prefix}capacity")
        return rounded(units + held), sales.modules and np.split(
            counts, np.searchsorted(offered.edge, range(1, len(sales)))
        )  # type: ignore[return-value]

    capacity, modules = purchases(problem._edge_sales, "")
    at_sites, site_modules = purchases(problem._site_sales, "site_")
    return DesignSolution(
        capacity, modules=modules, site_capacity=None if problem.sites is None else at_sites, site_modules=site_modules
    )


def _with_scenarios(problem: Design) -> ModelBuilder:
    if problem._is_uncertain:
        raise InputError(
            "an uncertainty set has no compact model, since each of its corners would need a flow. The method mip adds "
            "only those that bind, and rnd.design.sample lists some as a problem that has one"
        )
    builder = ModelBuilder()
    for prefix, sales in (("", problem._edge_sales), ("site_", problem._site_sales))[: 1 + bool(problem.sites)]:
        _add_purchases(builder, sales, prefix)
        if sales.fixed_cost is not None:
            builder.variables(f"{prefix}open", len(sales), cost=sales.fixed_cost, upper=1, integer=True)
    _add_flows(builder, problem, np.arange(len(problem.balances)), None)
    return builder


def _add_flows(builder: ModelBuilder, problem: Design, scenarios: Ints, failed: Ints | None) -> None:
    """Adds a flow for each of these scenarios or, at no cost, for each with its failed edge."""
    count, edges, ending = len(scenarios), problem.network.edge_count, "" if failed is None else "_after_failure"
    forward, backward, weights = f"forward{ending}", f"backward{ending}", problem._weights[scenarios] * (failed is None)
    room = np.full((count, edges), np.inf)
    for row, q in enumerate(scenarios.tolist()):
        room[row, list(problem._outages[q])] = 0
    if failed is not None:
        room[np.arange(count), failed] = 0
    flow_costs = np.outer(weights, problem._edge_sales.flow_cost)
    if problem.traffic is not None:
        _add_commodities(builder, problem, scenarios, ending, room, flow_costs)
        return
    builder.variables(forward, (count, edges), cost=flow_costs, upper=room)
    builder.variables(backward, (count, edges), cost=flow_costs, upper=np.where(problem._two_way, room, 0))
    outflow, least = each(count, problem.network.incidence()), problem.balances[scenarios]
    terms = {forward: outflow, backward: -outflow} | _sources(builder, problem, scenarios, weights, ending)
    builder.named(f"conservation{ending}").rows(lower=least, upper=least + problem._supply[scenarios], **terms)
    both, existing = dict.fromkeys((forward, backward), sp.eye_array(count * edges)), np.tile(problem.existing, count)
    builder.named(f"load{ending}").rows(capacity=-repeated(count, sp.eye_array(edges)), upper=existing, **both)
    if problem.fixed_cost is not None:
        useful = np.clip(_moved(problem).max(initial=0) - problem.existing, 0, problem.limit)
        builder.named(f"linking{ending}").rows(open=-repeated(count, sp.diags_array(useful)), upper=existing, **both)


def _add_commodities(
    builder: ModelBuilder, problem: Design, scenarios: Ints, ending: str, room: Floats, flow_costs: Floats
) -> None:
    """Adds a flow for each case and each node that sends anything. Only duplex edges have a second row of loads."""
    assert problem.traffic is not None
    network, traffic, (count, edges) = problem.network, problem.traffic, room.shape
    sources, sender = np.unique(traffic.source, return_inverse=True)
    forward, backward, shape = f"forward{ending}", f"backward{ending}", (count, len(sources), edges)
    builder.variables(forward, shape, cost=flow_costs[:, None], upper=room[:, None])
    builder.variables(backward, shape, cost=flow_costs[:, None], upper=np.where(problem._two_way, room, 0)[:, None])
    balances = np.zeros((count, len(sources), network.node_count))
    for end, sign in ((traffic.source, 1), (traffic.target, -1)):
        np.add.at(balances.T, (end, sender), sign * traffic.amounts[scenarios].T)
    outflow, eye = each(count * len(sources), network.incidence()), sp.eye_array(edges, format="csr")
    builder.named(f"conservation{ending}").equations(balances, **{forward: outflow, backward: -outflow})
    duplex, shared = np.flatnonzero(problem._duplex), sp.diags_array(1.0 * ~problem._duplex)
    ways = sp.vstack([eye, 0 * eye[duplex]]), sp.vstack([shared, eye[duplex]])
    loads = {
        name: each(count, sp.hstack([way] * len(sources) or [way[:, :0]]))
        for name, way in zip((forward, backward), ways, strict=True)
    }
    owner, existing = sp.vstack([eye, eye[duplex]]), np.tile(np.r_[problem.existing, problem.existing[duplex]], count)
    builder.named(f"load{ending}").rows(capacity=-repeated(count, owner), upper=existing, **loads)
    if problem.fixed_cost is not None:
        useful = sp.diags_array(np.clip(_moved(problem).max(initial=0) - problem.existing, 0, problem.limit))
        builder.named(f"linking{ending}").rows(open=-repeated(count, owner @ useful), upper=existing, **loads)


def _under_power_flow(problem: Design, some_objective: Callable[[], float | None]) -> LinearModel:
    """The model of the method `mip` on every case, with its purchases and flows restated in the user's amounts."""
    grid, builder, cutoff = Grid(problem), ModelBuilder(), math.inf
    if not most_counts(grid, cutoff)[1] and (objective := some_objective()) is not None:
        cutoff = _ROOM * objective
    if not most_counts(grid, cutoff)[1]:
        cutoff = math.inf
        message = "the model has room for only a few spare circuits where an edge has no limit; give those a limit"
        warnings.warn(message, RndWarning, stacklevel=5)
    cases = {Case(q): weight for q, weight in enumerate(problem._weights.tolist())}
    cases |= {Case(q, edge): 0.0 for q in range(len(problem.balances)) for edge in grid.can_fail.tolist()}
    stated, items, first = Disjunctive(grid, cases, cutoff, builder), grid.items, 0
    builder.named("definitions")
    for prefix, flow, sales in (("", "flow", problem._edge_sales), ("site_", "site_output", problem._site_sales)):
        if not len(sales):
            continue
        owners, offered = first + np.arange(len(sales)), sales.offered
        is_own = np.flatnonzero(np.isin(items.asset, owners) & (items.position >= 0))
        module = np.searchsorted(offered.edge, items.asset[is_own] - first) + items.position[is_own]
        counts = sp.csr_array((np.ones(len(module)), (module, is_own)), (len(offered.edge), len(items.asset)))
        for name, matrix in (("capacity", grid.unit * stated.provides[owners]), ("modules", counts @ stated.counts)):
            builder.variables(prefix + name, matrix.shape[0])
            builder.equations(0, bought=matrix, **{prefix + name: -sp.eye_array(matrix.shape[0])})
        builder.variables(flow, (len(problem.balances), len(sales)), lower=-math.inf)
        for q, (block, assets) in enumerate(stated.arcs[: len(problem.balances)]):
            arcs = np.flatnonzero(np.isin(assets, owners))
            carried = sp.coo_array(
                (np.full(len(arcs), grid.unit), (assets[arcs] - first, arcs)), (len(sales), len(assets))
            )
            own = sp.eye_array(len(sales), len(problem.balances) * len(sales), k=q * len(sales))
            builder.equations(0, **{block: carried, flow: -own})
        first += len(sales)
    return builder.build()


def _add_purchases(builder: ModelBuilder, sales: Sales, prefix: str) -> None:
    count, capacity, units, modules = len(sales), f"{prefix}capacity", f"{prefix}units", f"{prefix}modules"
    offered, sells_units = sales.offered, np.isfinite(sales.cost)
    price = np.where(sells_units, sales.cost, 0)
    if sales.modules is None:
        builder.variables(
            capacity, count, cost=price, upper=np.where(sells_units, np.floor(sales.limit), 0), integer=True
        )
        return
    builder.variables(capacity, count, upper=sales.limit)
    builder.variables(units, count, cost=price, upper=np.where(sells_units, np.inf, 0), integer=True)
    builder.variables(modules, len(offered.edge), cost=offered.cost, integer=True)
    holds = sp.coo_array((offered.capacity, (offered.edge, np.arange(len(offered.edge)))), (count, len(offered.edge)))
    builder.named(f"{prefix}purchases").equations(
        0, **{capacity: -sp.eye_array(count), units: sp.eye_array(count), modules: holds}
    )


def _sources(
    builder: ModelBuilder, problem: Design, scenarios: Ints, weights: Floats, ending: str
) -> dict[str, sp.coo_array]:
    """Adds the sites' output and the shortfall. Returns their terms in the balances."""
    count, nodes, sales, terms = len(scenarios), problem.network.node_count, problem._site_sales, {}
    if problem.sites is not None:
        shares, output = problem._shares[scenarios], f"site_output{ending}"
        builder.variables(output, (count, len(sales)), cost=np.outer(weights, sales.flow_cost))
        each_site, outputs = repeated(count, sp.eye_array(len(sales))), {output: sp.eye_array(shares.size)}
        existing, bought = (shares * sales.existing).ravel(), sp.diags_array(shares.ravel()) @ each_site
        builder.named(f"availability{ending}").rows(site_capacity=-bought, upper=existing, **outputs)
        if sales.fixed_cost is not None:
            useful = np.minimum(_moved(problem)[scenarios, None], shares * np.minimum(sales.limit, 1e200)).ravel()
            opened = sp.diags_array(useful) @ each_site
            builder.named(f"site_linking{ending}").rows(site_open=-opened, upper=existing, **outputs)
        gives = sp.coo_array((problem._site_signs, (problem._site_nodes, np.arange(len(sales)))), (nodes, len(sales)))
        terms[output] = -each(count, gives)
    if problem.shortfall_cost is not None:  # which does not go with failures
        is_priced = np.isfinite(problem.shortfall_cost)
        cost = np.outer(weights, np.where(is_priced, problem.shortfall_cost, 0))
        builder.variables("shortfall", (count, nodes), cost=cost, upper=np.maximum(-problem.balances, 0) * is_priced)
        terms["shortfall"] = -each(count, sp.eye_array(nodes))
    return terms


def _moved(problem: Design) -> Floats:
    """The most that each scenario needs to move."""
    if problem.traffic is not None:
        return problem.traffic.amounts.sum(axis=1, dtype=float)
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
    need = np.maximum(problem.balances - problem._must_run, -problem.balances - problem._supply).max(axis=0, initial=0)
    need[problem._site_nodes] = 0
    builder.rows(capacity=touches, largest=-sp.eye_array(len(need)), lower=need - touches @ problem.existing)
