"""Lagrangian bounds from node potentials and row prices, which are valid however inexact those are."""

import numpy as np

from rnd.base.arrays import Floats, exact_dot
from rnd.design.bounds.cuts.rows import Rows
from rnd.design.instance.instance import Instance
from rnd.design.routing.min_cost import route
from rnd.engine.run import Run
from rnd.graphs.mincost import integer_costs

_NEARLY_FULL = 0.8
_MOST_ROUTED_NODES = 3000  # beyond this, min-cost flows add under 0.5% to the bound and take 15 times as long


def uses_potentials(instance: Instance) -> bool:
    """Whether the Lagrangian bound uses node potentials in place of min-cost flows."""
    return instance.node_count > _MOST_ROUTED_NODES


def lagrangian_bound(
    run: Run, instance: Instance, potential: Floats, rows: Rows, price: Floats, capacity: Floats | None = None
) -> float:
    """Splits each edge's cost between the rows and the scenarios, and adds up what each must then pay.

    A scenario's multiplier on an edge follows its potentials (node by scenario). It pays for its exact cheapest route
    or, on a large graph, what the potentials prove of that. At the LP's dual optimum this is the LP's value.
    """
    capped, by_potentials = instance.limit < instance.largest_supply, uses_potentials(instance)
    if capacity is not None and by_potentials:
        # A multiplier above the price is paid back on all of the limit, a loss unless the LP's capacity is there.
        capped &= capacity >= _NEARLY_FULL * instance.ceiling
    price = _affordable(rows, np.maximum(price, 0), np.where(capped, np.inf, instance.cost))
    left = instance.cost - rows.matrix.T @ price
    if by_potentials:
        from rnd.design.bounds.potentials import least_payment, projected

        potential = projected(run, instance, potential, np.where(capped, np.inf, np.maximum(left, 0)))
    multipliers = np.nan_to_num(multipliers_of(instance, potential), posinf=0) + 1e-200
    total = multipliers.sum(axis=1)
    # The multipliers take what the rows leave; less where existing units are to spare, more where a limit binds.
    least, most = np.where(instance.existing > 0, 0, np.maximum(left, 0)), np.where(capped, np.inf, np.maximum(left, 0))
    multipliers *= (np.clip(total, least, most) / total * (1 - 1e-13))[:, None]
    rounded, scale = integer_costs(multipliers, instance.node_count + 1)
    paid: float = 0
    for q, multiplier in enumerate(rounded.T):
        if by_potentials:
            payment = least_payment(run, instance, q, potential[:, q] * scale, multiplier)
            paid += payment - exact_dot(multiplier, instance.existing)
        else:
            flow = route(run, instance, instance.scenario(q), np.zeros_like(multiplier), multiplier)
            paid += exact_dot(multiplier, np.abs(flow) - instance.existing)
    overcharge = np.maximum(rounded.sum(axis=1, dtype=float) / scale - left, 0)
    refund = (overcharge * (instance.ceiling - instance.existing)).sum()
    by_rows = price * rows.slack(instance.existing)
    charged = rounded.sum(axis=1, dtype=float) / scale + np.abs(left)
    limited = charged[capped] @ (instance.ceiling - instance.existing)[capped]
    rounding = 1e-14 * (abs(paid) / scale + np.abs(by_rows).sum() + refund + limited)
    return float(paid / scale - by_rows.sum() - refund - rounding)


def multipliers_of(instance: Instance, potential: Floats) -> Floats:
    """What each scenario would pay for a unit more on each edge."""
    drop = potential[instance.tail] - potential[instance.head]
    np.maximum(drop, 0, out=drop, where=instance.directed[:, None])
    return np.abs(drop, out=drop)


def _affordable(rows: Rows, price: Floats, cost: Floats) -> Floats:
    """Scales down the prices of rows that together ask more of an edge than it costs."""
    asked = rows.matrix.T @ price
    excess = np.zeros(len(cost))
    over = asked > cost
    excess[over] = 1 - cost[over] / asked[over] * (1 - 1e-13)
    if not rows.height or not over.any():
        return price
    return price * (1 - (rows.matrix > 0).multiply(excess).max(axis=1).toarray().ravel())
