"""The model that `rnd.relaxation` states: in the user's own amounts, and with nothing presolved away.

It has no implied ceilings, which rows that users add could make wrong, except the one that a fixed cost needs.
"""

import numpy as np
import scipy.sparse as sp

from rnd.design.problem import Design
from rnd.mip.model import LinearModel, ModelBuilder, each, repeated


def relaxation_model(problem: Design) -> LinearModel:
    scenarios, edges = len(problem.balances), problem.network.edge_count
    builder, identity = ModelBuilder(), sp.eye_array(edges)
    if problem.modules is None:
        builder.variables("capacity", edges, cost=problem.cost, upper=np.floor(problem.limit))
    else:
        offered, sells_units = problem._listed_modules, np.isfinite(problem.cost)
        builder.variables("capacity", edges, upper=problem.limit)
        builder.variables(
            "units", edges, cost=np.where(sells_units, problem.cost, 0), upper=np.where(sells_units, np.inf, 0)
        )
        builder.variables("modules", len(offered.edge), cost=offered.cost)
        holds = sp.coo_array(
            (offered.capacity, (offered.edge, np.arange(len(offered.edge)))), (edges, len(offered.edge))
        )
        builder.equations(0, capacity=-identity, units=identity, modules=holds)
    room = np.full((scenarios, edges), np.inf)
    for row, out in zip(room, problem.outages or (), strict=False):
        row[list(out)] = 0
    builder.variables("forward", (scenarios, edges), upper=room)
    builder.variables(
        "backward",
        (scenarios, edges),
        upper=np.where(problem.directed if problem.directed is not None else False, 0, room),
    )
    outflow = each(scenarios, problem.network.incidence())
    most = problem.balances if problem.supply is None else problem.balances + problem.supply
    builder.rows(lower=problem.balances, upper=most, forward=outflow, backward=-outflow)
    both, existing = sp.eye_array(scenarios * edges), np.tile(problem.existing, scenarios)
    builder.rows(forward=both, backward=both, capacity=-repeated(scenarios, identity), upper=existing)
    if problem._exposed.any():
        builder.variables("largest", problem.network.node_count)
        _add_spare_edge(builder, problem)
    if problem.fixed_cost is not None:
        builder.variables("open", edges, cost=problem.fixed_cost, upper=1)
        useful = np.clip(
            np.maximum(-problem.balances, 0).sum(axis=1).max(initial=0) - problem.existing, 0, problem.limit
        )
        builder.rows(forward=both, backward=both, open=-repeated(scenarios, sp.diags_array(useful)), upper=existing)
    return builder.build()


def _add_spare_edge(builder: ModelBuilder, problem: Design) -> None:
    """Of the failures it asks only that each node's own need is met without the `largest` of its edges."""
    touches = abs(problem.network.incidence())
    ends = sp.coo_array(touches.multiply(problem._exposed))
    ends.eliminate_zeros()
    nodes, edges = (
        sp.eye_array(size, format="csr")[index] for size, index in zip(ends.shape, (ends.row, ends.col), strict=True)
    )
    builder.rows(largest=nodes, capacity=-edges, lower=problem.existing[ends.col])
    takes = -problem.balances - (0 if problem.supply is None else problem.supply)
    need = np.maximum(problem.balances, takes).max(axis=0, initial=0)
    builder.rows(capacity=touches, largest=-sp.eye_array(len(need)), lower=need - touches @ problem.existing)
