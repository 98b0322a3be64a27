"""Min-cost flow by LEMON's network simplex. The only module that knows pylmcf."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pylmcf.pylmcf_cpp import lmcf

from rnd.base.arrays import Floats, Ints, as_integers, is_integral
from rnd.base.checkpoints import checkpoint

_TEN_DIGITS = 10**10


def min_cost_flow(tail: Ints, head: Ints, capacity: Ints, cost: Ints, balance: Ints) -> Ints | None:
    """The cheapest flow on directed arcs, or None if there is none.

    Costs must come from `integer_costs`, or be as small: LEMON does not check for overflow.
    """
    answer = priced_flow(tail, head, np.zeros_like(capacity), capacity, cost, balance)
    return None if answer is None else answer[0]


def cheapest_flow(tail: Ints, head: Ints, capacity: Ints, cost: Floats, balance: Ints) -> Ints | None:
    """`min_cost_flow` for costs of at least 0 that may be any distance apart. Each counts to ten digits or more."""
    whole, scale = integer_costs(cost, len(balance))
    if ((whole >= _TEN_DIGITS) | (whole == cost * scale)).all():
        return min_cost_flow(tail, head, capacity, whole, balance)
    answer = exactly_cheapest(tail, head, np.zeros_like(capacity), capacity, cost, balance)
    return None if answer is None else answer.flow


def priced_flow(
    tail: Ints, head: Ints, lower: Ints, upper: Ints, cost: Ints, balance: Ints
) -> tuple[Ints, Ints] | None:
    """`min_cost_flow` with lower bounds, and with the reduced costs' potentials: cost + tail's − head's."""
    checkpoint()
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


class Cheapest(NamedTuple):
    flow: Ints
    reduced: Floats
    """The reduced costs or, where floats cannot hold those, a trifle less in size."""
    potentials: list[tuple[Ints, Fraction]]
    """The potentials are the sum of these, each over its scale."""


def exactly_cheapest(tail: Ints, head: Ints, lower: Ints, upper: Ints, cost: Floats, balance: Ints) -> Cheapest | None:
    """For costs with any digits and any range. What one round rounds away, the next one magnifies.

    An arc whose reduced cost is over n times the rounding stays where it is (Tardos), so it can be cut down to that.
    """
    count, is_open = len(balance), upper > lower
    cost = np.where(is_open, cost, 0)
    first = cost_scale(float(np.abs(cost).max(initial=0)), count)
    scale = Fraction(1 if first > 1 and is_integral(cost) else first)
    whole, rest = np.zeros(len(cost), dtype=np.int64), cost * float(scale)
    cut_off, potentials = np.zeros(len(cost)), []
    while True:
        whole, rest = whole + np.rint(rest).astype(np.int64), rest - np.rint(rest)
        if (answer := priced_flow(tail, head, lower, upper, whole, balance)) is None:
            return None
        flow, potential = answer
        potentials.append((potential, scale))
        reduced = whole + (potential[tail] - potential[head])
        if not ((reduced == 0) & np.where(rest < 0, flow < upper, (rest > 0) & (flow > lower))).any():
            slopes = (cut_off + (reduced + rest) * float(1 / scale)) * is_open
            is_exact = (np.abs(reduced) < 2**53) & (rest == 0) & (cut_off == 0)
            return Cheapest(flow, np.where(is_exact, slopes, slopes * (1 - 1e-14)), potentials)
        kept, finer = np.clip(reduced, -count - 1, count + 1), int(cost_scale(count + 2, count))
        cut_off += np.where(kept == reduced, 0, reduced - kept + rest) * float(1 / scale)
        whole, rest, scale = kept * finer, np.where(kept == reduced, rest, 0) * finer, scale * finer


def exact_reduced_costs(tail: Ints, head: Ints, cost: Floats, answer: Cheapest) -> tuple[NDArray[Any], int]:
    """Integers, in 64 bits if they fit, and the power of two by which to divide them."""
    if len(answer.potentials) == 1 and answer.potentials[0][1] == 1 and is_integral(cost):
        potential = answer.potentials[0][0]
        return cost.astype(np.int64) + (potential[tail] - potential[head]), 1
    reduced, divisor = as_integers(cost)
    finest = max(divisor, *(int(scale) for _, scale in answer.potentials))
    total = sum(part.astype(object) * int(finest / scale) for part, scale in answer.potentials)
    return reduced * (finest // divisor) + total[tail] - total[head], finest  # type: ignore[index]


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


def integer_costs(cost: Floats, node_count: int) -> tuple[Ints, float]:
    """Costs multiplied by the returned scale and rounded down, so that an optimum over the scale is a bound."""
    scale = cost_scale(float(np.abs(cost).max(initial=0)), node_count)
    if scale > 1 and is_integral(cost):
        scale = 1.0
    return np.floor(cost * scale).astype(np.int64), scale


def guiding_costs(cost: Floats, node_count: int) -> Ints:
    """Whole costs for a heuristic: nothing that has a price is free, and a few penalties do not drown the rest."""
    priced = cost > 0
    most = 2.0**28 * float(np.median(cost[priced])) if priced.any() else 0
    return np.maximum(integer_costs(np.minimum(cost, most), node_count)[0], priced)
