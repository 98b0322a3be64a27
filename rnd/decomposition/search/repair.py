"""A compiled local search for a given number of paths and a given total weight.

It lowers the scenarios' violations of their bounds, by moving weight between paths and by replacing a path with
the best one at the current penalties, which is a shortest path. Bounds that stay violated get higher penalties.
"""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.engine.jit import helper, kernel
from rnd.engine.xorshift import State, below, uniform

LARGE_POOL = 60
_SHIFTS = 3  # moves of weight in each scenario, between moves of a path
# In a large pool, moves of weight are dear and paths are little shared: so fewer of those, and more rerouting.
_REROUTES = 5
_FADING, _FADING_PERIOD = 0.9, 50
_PATHS_PER_REROUTE = 24
_WHOLE_VIOLATION = 0.4  # the chance that a shift moves all of it
_TIE_NOISE, _TIE_BIAS, _LEVEL = 1e-3, 0.3, 0.01  # a change within the last counts as none


class Bounds(NamedTuple):
    tail: Ints
    head: Ints
    lower: Ints  # scenario by edge
    upper: Ints


class Plan(NamedTuple):
    edges: Ints  # path by position
    length: Ints
    holds: Flags  # path by edge
    barred: Flags  # path by edge, so that a path keeps its subpaths
    weight: Ints  # scenario by path
    least: Ints  # the weight that each must keep
    spare: Ints  # the weight that each scenario may still add
    load: Ints  # scenario by edge
    penalty: Floats
    violated: Ints  # edges, by scenario
    price: Floats  # by edge
    distance: Floats  # by node
    via: Ints
    work: Ints  # steps so far, sweeps so far, and the fewest violated edges seen
    random: State


@kernel
def repair(bounds: Bounds, plan: Plan, effort: int) -> bool:
    """Returns whether all bounds are met, once they are or `effort` is spent."""
    end = plan.work[0] + effort
    while plan.work[0] < end:
        troubled, chosen, violated = 0, -1, 0
        is_large = len(plan.length) > LARGE_POOL
        for q in range(len(plan.violated)):
            for _ in range(1 if is_large else _SHIFTS):
                if plan.violated[q] and not _shift_weight(bounds, plan, q):
                    _raise_penalties(bounds, plan, q)
                    break
            for _ in range(_REROUTES if is_large else 0):
                if plan.violated[q]:
                    _reroute(bounds, plan, _path_of(plan, q))
        for q in range(len(plan.violated)):
            if plan.violated[q]:
                troubled, violated = troubled + 1, violated + plan.violated[q]
                chosen = q if below(plan.random, troubled) == 0 else chosen
        plan.work[2] = min(plan.work[2], violated)
        if chosen < 0:
            return True
        for _ in range(1 + len(plan.length) // _PATHS_PER_REROUTE):
            _reroute(bounds, plan, _any_path_for(plan, chosen))
        plan.work[0] += len(plan.violated) + 20
        plan.work[1] += 1
        if plan.work[1] % _FADING_PERIOD == 0:
            _fade(plan)
    return False


@helper
def _violation(bounds: Bounds, q: int, edge: int, load: int) -> int:
    return max(bounds.lower[q, edge] - load, load - bounds.upper[q, edge], 0)


@helper
def _change(bounds: Bounds, plan: Plan, q: int, path: int, amount: int) -> float:
    """What adding an amount to a path's weight would do to the penalties paid."""
    change = 0.0
    for position in range(plan.length[path]):
        edge = plan.edges[path, position]
        load = plan.load[q, edge]
        change += plan.penalty[q, edge] * (
            _violation(bounds, q, edge, load + amount) - _violation(bounds, q, edge, load)
        )
    plan.work[0] += plan.length[path] + 2
    return change


@helper
def _carry(bounds: Bounds, plan: Plan, q: int, path: int, amount: int) -> None:
    for position in range(plan.length[path]):
        edge = plan.edges[path, position]
        load = plan.load[q, edge]
        plan.violated[q] += int(_violation(bounds, q, edge, load + amount) > 0) - int(
            _violation(bounds, q, edge, load) > 0
        )
        plan.load[q, edge] = load + amount
    plan.work[0] += plan.length[path]


@helper
def _add_weight(bounds: Bounds, plan: Plan, q: int, path: int, amount: int) -> None:
    _carry(bounds, plan, q, path, amount)
    plan.weight[q, path] += amount
    plan.spare[q] -= amount


@helper
def _shift_weight(bounds: Bounds, plan: Plan, q: int) -> bool:
    """Makes the best move of weight to or from a path over some violated edge. Returns whether it gained."""
    edge = _violated_edge(bounds, plan, q)
    amount = _violation(bounds, q, edge, plan.load[q, edge])
    amount = amount if uniform(plan.random) < _WHOLE_VIOLATION else 1 + below(plan.random, amount)
    amount *= 1 if plan.load[q, edge] < bounds.lower[q, edge] else -1
    best, first, second, moved = np.inf, -1, -1, 0
    only = _best_alone(bounds, plan, q, edge, amount) if len(plan.length) > LARGE_POOL else -1
    for path in range(len(plan.length)):
        step = max(amount, plan.least[q, path] - plan.weight[q, path])
        if not plan.holds[path, edge] or step == 0 or (only >= 0 and path != only):
            continue
        alone = _change(bounds, plan, q, path, step) + 1e-3 * uniform(plan.random)
        if step <= plan.spare[q] and alone < best:
            best, first, second, moved = alone, path, -1, step
        _carry(bounds, plan, q, path, step)
        for other in range(len(plan.length)):
            if plan.weight[q, other] - plan.least[q, other] >= step and not plan.holds[other, edge]:
                both = alone + _change(bounds, plan, q, other, -step) + _TIE_NOISE * (uniform(plan.random) - _TIE_BIAS)
                if both < best:
                    best, first, second, moved = both, path, other, step
        _carry(bounds, plan, q, path, -step)
    if best < _LEVEL:
        for path, step in ((first, moved), (second, -moved)):
            if path >= 0:
                _add_weight(bounds, plan, q, path, step)
    return best < -_LEVEL


@helper
def _best_alone(bounds: Bounds, plan: Plan, q: int, edge: int, amount: int) -> int:
    best, chosen = np.inf, -1
    for path in range(len(plan.length)):
        step = max(amount, plan.least[q, path] - plan.weight[q, path])
        if plan.holds[path, edge] and step != 0:
            change = _change(bounds, plan, q, path, step) + uniform(plan.random)
            if change < best:
                best, chosen = change, path
    return chosen


@helper
def _violated_edge(bounds: Bounds, plan: Plan, q: int) -> int:
    skip, edge = below(plan.random, plan.violated[q]), -1
    while skip >= 0:
        edge += 1
        skip -= _violation(bounds, q, edge, plan.load[q, edge]) > 0
    plan.work[0] += edge // 2
    return edge


@helper
def _raise_penalties(bounds: Bounds, plan: Plan, q: int) -> None:
    for edge in range(len(bounds.tail)):
        plan.penalty[q, edge] += _violation(bounds, q, edge, plan.load[q, edge]) > 0
    plan.work[0] += len(bounds.tail) // 2


@helper
def _fade(plan: Plan) -> None:
    for q in range(plan.penalty.shape[0]):
        for edge in range(plan.penalty.shape[1]):
            plan.penalty[q, edge] = 1 + _FADING * (plan.penalty[q, edge] - 1)


@helper
def _any_path_for(plan: Plan, q: int) -> int:
    """Mostly one that the scenario uses."""
    path = below(plan.random, len(plan.length))
    for _ in range(2 + len(plan.length) // 10):
        if plan.weight[q, path] == 0:
            path = below(plan.random, len(plan.length))
    return path


@helper
def _path_of(plan: Plan, q: int) -> int:
    chosen, seen = 0, 0
    for path in range(len(plan.length)):
        if plan.weight[q, path]:
            seen += 1
            chosen = path if below(plan.random, seen) == 0 else chosen
    return chosen


@helper
def _reroute(bounds: Bounds, plan: Plan, path: int) -> None:
    for edge in range(len(bounds.tail)):
        plan.price[edge] = np.inf if plan.barred[path, edge] else 1e-3 * uniform(plan.random)
    used = False
    for q in range(len(plan.violated)):
        weight = plan.weight[q, path]
        if weight > 0:
            used = True
            _carry(bounds, plan, q, path, -weight)
        # A scenario in trouble also pulls at a path that it does not use, if that has no other use.
        if weight > 0 or (plan.violated[q] > 0 and not used and _is_idle(plan, path)):
            _add_prices(bounds, plan, q, max(weight, 1))
    _take_cheapest_path(bounds, plan, path)
    for q in range(len(plan.violated)):
        if plan.weight[q, path]:
            _carry(bounds, plan, q, path, plan.weight[q, path])


@helper
def _is_idle(plan: Plan, path: int) -> bool:
    q = 0
    while q < len(plan.violated) and plan.weight[q, path] == 0:
        q += 1
    return q == len(plan.violated)


@helper
def _add_prices(bounds: Bounds, plan: Plan, q: int, weight: int) -> None:
    for edge in range(len(bounds.tail)):
        load = plan.load[q, edge]
        plan.price[edge] += plan.penalty[q, edge] * (
            _violation(bounds, q, edge, load + weight) - _violation(bounds, q, edge, load)
        )
    plan.work[0] += len(bounds.tail) // 2


@helper
def _take_cheapest_path(bounds: Bounds, plan: Plan, path: int) -> None:
    last = len(plan.distance) - 1
    for node in range(last):
        plan.distance[node] = np.inf
    for edge in range(len(bounds.tail) - 1, -1, -1):
        plan.holds[path, edge] = False
        onward = plan.price[edge] + plan.distance[bounds.head[edge]]
        if onward < plan.distance[bounds.tail[edge]]:
            plan.distance[bounds.tail[edge]], plan.via[bounds.tail[edge]] = onward, edge
    node = length = 0
    while node != last:
        plan.edges[path, length] = plan.via[node]
        plan.holds[path, plan.via[node]] = True
        node, length = bounds.head[plan.via[node]], length + 1
    plan.length[path] = length
    plan.work[0] += 3 * len(bounds.tail)
