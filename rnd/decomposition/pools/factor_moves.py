"""Compiled moves that fit weights × paths to all scenarios' flows at once, by weighted least squares."""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.engine.jit import helper, kernel

_SEED_ROUNDS = 3


class Fit(NamedTuple):
    tail: Ints
    head: Ints
    importance: Floats  # scenario by edge
    residual: Floats  # the flow that the paths leave unexplained
    edges: Ints  # path by position
    length: Ints
    weight: Floats  # path by scenario
    misfit: Floats  # by edge
    price: Floats
    distance: Floats  # by node
    via: Ints
    spare: Ints  # two paths' worth of edges
    least_weight: float
    work: Ints


@kernel
def sweep(fit: Fit, count: int, rounds: int) -> float:
    """Gives each of the first `count` paths its best route and weights, and untangles pairs. Returns the loss."""
    for _ in range(rounds):
        for path in range(count):
            _carry(fit, path, -1.0)
            _reroute(fit, path)
            _reweigh(fit, path)
            _carry(fit, path, 1.0)
        usual = _measure(fit) / len(fit.tail)
        for path in range(count):
            for other in range(path):
                _exchange(fit, path, other, usual)
        for path in range(2 * count):
            _carry(fit, path % count, -1.0)
            _reweigh(fit, path % count)
            _carry(fit, path % count, 1.0)
    return _measure(fit)


@kernel
def seed(fit: Fit, path: int, edge: int) -> float:
    """Finds a path on the guess that one alone is missing from an edge. Returns what it would gain."""
    for q in range(fit.weight.shape[1]):
        fit.weight[path, q] = max(fit.residual[q, edge], fit.least_weight)
    gain = 0.0
    for _ in range(_SEED_ROUNDS):
        _reroute(fit, path)
        gain = _reweigh(fit, path)
    return gain


@helper
def _carry(fit: Fit, path: int, sign: float) -> None:
    for q in range(fit.weight.shape[1]):
        weight = sign * fit.weight[path, q]
        if weight != 0:
            for position in range(fit.length[path]):
                fit.residual[q, fit.edges[path, position]] -= weight
            fit.work[0] += fit.length[path]


@helper
def _reweigh(fit: Fit, path: int) -> float:
    gain = 0.0
    for q in range(fit.weight.shape[1]):
        pull, mass = 0.0, 1e-300
        for position in range(fit.length[path]):
            edge = fit.edges[path, position]
            pull += fit.importance[q, edge] * fit.residual[q, edge]
            mass += fit.importance[q, edge]
        fit.weight[path, q] = max(pull / mass, fit.least_weight)
        gain += fit.weight[path, q] * pull
    fit.work[0] += 2 * fit.length[path] * fit.weight.shape[1]
    return gain


@helper
def _reroute(fit: Fit, path: int) -> None:
    price, last = fit.price, len(fit.distance) - 1
    for edge in range(len(price)):
        price[edge] = 0.0
    for q in range(fit.weight.shape[1]):
        weight = fit.weight[path, q]
        if weight != 0:
            importance, residual = fit.importance[q], fit.residual[q]
            for edge in range(len(price)):
                price[edge] += importance[edge] * weight * (weight - 2 * residual[edge])
            fit.work[0] += len(price) // 3
    for node in range(last):
        fit.distance[node] = np.inf
    for edge in range(len(price) - 1, -1, -1):
        onward = price[edge] + fit.distance[fit.head[edge]]
        if onward < fit.distance[fit.tail[edge]]:
            fit.distance[fit.tail[edge]], fit.via[fit.tail[edge]] = onward, edge
    node = length = 0
    while node != last:
        fit.edges[path, length] = fit.via[node]
        node, length = fit.head[fit.via[node]], length + 1
    fit.length[path] = length
    fit.work[0] += 5 * len(price)


@helper
def _measure(fit: Fit) -> float:
    misfit, total = fit.misfit, 0.0
    for edge in range(len(misfit)):
        misfit[edge] = 0.0
    for q in range(fit.weight.shape[1]):
        importance, residual = fit.importance[q], fit.residual[q]
        for edge in range(len(misfit)):
            misfit[edge] += importance[edge] * residual[edge] * residual[edge]
    for edge in range(len(misfit)):
        total += misfit[edge]
    fit.work[0] += fit.residual.size // 3
    return total


@helper
def _exchange(fit: Fit, first: int, second: int, usual: float) -> None:
    """Between two nodes that they share, each path may take the other's way. Neither could gain by that alone."""
    done_first = done_second = made_first = made_second = 0
    while done_first < fit.length[first]:
        end_first, end_second = done_first + 1, done_second + 1
        misfit = fit.misfit[fit.edges[first, done_first]] + fit.misfit[fit.edges[second, done_second]]
        while fit.head[fit.edges[first, end_first - 1]] != fit.head[fit.edges[second, end_second - 1]]:
            ahead = fit.head[fit.edges[first, end_first - 1]] - fit.head[fit.edges[second, end_second - 1]]
            misfit += fit.misfit[fit.edges[first, end_first] if ahead < 0 else fit.edges[second, end_second]]
            end_first, end_second = end_first + (ahead < 0), end_second + (ahead > 0)
        swaps = (
            misfit > usual * (end_first - done_first + end_second - done_second)
            and fit.edges[first, done_first] != fit.edges[second, done_second]
            and _handing_over(fit, first, second, done_first, end_first, False)
            + _handing_over(fit, second, first, done_second, end_second, False)
            < 0
        )
        if swaps:
            _handing_over(fit, first, second, done_first, end_first, True)
            _handing_over(fit, second, first, done_second, end_second, True)
        made_first = (
            _copy(fit, second, done_second, end_second, 0, made_first)
            if swaps
            else _copy(fit, first, done_first, end_first, 0, made_first)
        )
        made_second = (
            _copy(fit, first, done_first, end_first, 1, made_second)
            if swaps
            else _copy(fit, second, done_second, end_second, 1, made_second)
        )
        done_first, done_second = end_first, end_second
    for side, path, length in ((0, first, made_first), (1, second, made_second)):
        fit.length[path] = length
        for position in range(length):
            fit.edges[path, position] = fit.spare[side, position]
    fit.work[0] += 8 * (made_first + made_second)


@helper
def _handing_over(fit: Fit, path: int, other: int, start: int, end: int, does: bool) -> float:
    """The change in the loss if a stretch of one path carried another's weights."""
    change = 0.0
    for q in range(fit.weight.shape[1]):
        less = fit.weight[path, q] - fit.weight[other, q]
        for position in range(start, end):
            edge = fit.edges[path, position]
            change += fit.importance[q, edge] * less * (less + 2 * fit.residual[q, edge])
            if does:
                fit.residual[q, edge] += less
    fit.work[0] += 3 * (end - start) * fit.weight.shape[1]
    return change


@helper
def _copy(fit: Fit, path: int, start: int, end: int, side: int, made: int) -> int:
    for position in range(start, end):
        fit.spare[side, made + position - start] = fit.edges[path, position]
    return made + end - start
