"""Min-cost flow by LEMON's network simplex. The only module that knows pylmcf."""

import math

import numpy as np
from pylmcf.pylmcf_cpp import lmcf

from rnd.arrays import Floats, Ints, is_whole


def min_cost_flow(tail: Ints, head: Ints, capacity: Ints, cost: Ints, balance: Ints) -> Ints | None:
    """The cheapest flow on directed arcs, or None if there is none.

    Costs must come from `whole_costs`, or be as small: LEMON does not check for overflow.
    """
    answer = priced_flow(tail, head, np.zeros_like(capacity), capacity, cost, balance)
    return None if answer is None else answer[0]


def priced_flow(
    tail: Ints, head: Ints, lower: Ints, upper: Ints, cost: Ints, balance: Ints
) -> tuple[Ints, Ints] | None:
    """`min_cost_flow` with lower bounds, and with the reduced costs' potentials: cost + tail's − head's."""
    if balance.sum():
        raise ValueError("the balance must sum to zero")  # LEMON would take it as an inequality
    # LEMON wants no negative cost: such an arc starts full, and flow is sent back along it.
    negative = cost < 0
    flow = np.where(negative, upper, lower).astype(np.int64)
    forced, arcs = np.flatnonzero(flow), np.flatnonzero((upper > lower) & (tail != head))
    balance = balance - net_outflow(len(balance), tail[forced], head[forced], flow[forced])
    if not balance.any():
        return flow, np.zeros(len(balance), dtype=np.int64)
    if not len(arcs):
        return None
    tail, head, negative = tail[arcs], head[arcs], negative[arcs]
    ends = np.where(negative, head, tail), np.where(negative, tail, head)
    columns = (balance, *ends, upper[arcs] - lower[arcs], np.abs(cost[arcs]))
    try:
        moved, potential = lmcf(
            *(np.ascontiguousarray(column, dtype=np.int64) for column in columns), return_potentials=True
        )
    except RuntimeError as error:
        if "infeasible" not in str(error).lower():
            raise
        return None
    flow[arcs] += np.where(negative, -moved, moved)
    return flow, potential


def net_outflow(node_count: int, tail: Ints, head: Ints, flow: Ints) -> Ints:
    """Each node's outflow minus inflow, for one flow or an edge-by-scenario table of them."""
    balance = np.zeros((node_count, *flow.shape[1:]), dtype=np.int64)
    np.add.at(balance, tail, flow)
    np.subtract.at(balance, head, flow)
    return balance


def cost_scale(largest: float, node_count: int) -> float:
    """The largest power of two by which costs can be multiplied with every path's cost safe in 64 bits."""
    room = min(2.0**52, 2.0**60 / max(node_count, 1))
    return 2.0 ** min(math.floor(math.log2(room) - math.log2(largest)), 1000) if largest > 0 else 1.0


def whole_costs(cost: Floats, node_count: int) -> tuple[Ints, float]:
    """Costs multiplied by the returned scale and rounded down, so that an optimum over the scale is a bound."""
    scale = cost_scale(float(np.abs(cost).max(initial=0)), node_count)
    if scale > 1 and is_whole(cost):
        scale = 1.0
    return np.floor(cost * scale).astype(np.int64), scale
