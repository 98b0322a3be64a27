"""A compiled move for knots that no one or two paths can undo: several are laid afresh between two nodes."""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Ints
from rnd.decomposition.pools.factor_moves import Fit
from rnd.engine.jit import helper, kernel
from rnd.engine.xorshift import State, below, uniform

MOST_LIFTED = 7
_PASSES = 3
_NOISE = 0.6  # of a path's own squared weight, on each edge, when it is first laid again


class Stretches(NamedTuple):
    first_edge: Ints  # by node
    edges: Ints  # path by position
    length: Ints
    start: Ints  # the positions in the whole path that the stretch stands for
    end: Ints
    lifted: Ints
    old_edges: Ints
    old_length: Ints
    random: State


@kernel
def untangle(fit: Fit, parts: Stretches, count: int, first: int, last: int, tries: int) -> None:
    """Keeps all weights, and changes only what lies between the nodes `first` and `last`."""
    for path in range(count):
        start = 0
        while fit.head[fit.edges[path, start]] <= first:
            start += 1
        end = start
        while end < fit.length[path] and fit.tail[fit.edges[path, end]] < last:
            parts.edges[path, end - start] = fit.edges[path, end]
            end += 1
        parts.start[path], parts.end[path], parts.length[path] = start, end, end - start
    for _ in range(tries):
        _try(fit, parts, _choose(fit, parts, count))
    for path in range(count):
        rest, length = fit.length[path] - parts.end[path], parts.start[path] + parts.length[path]
        for position in range(rest):
            fit.spare[0, position] = fit.edges[path, parts.end[path] + position]
        for position in range(parts.length[path]):
            fit.edges[path, parts.start[path] + position] = parts.edges[path, position]
        for position in range(rest):
            fit.edges[path, length + position] = fit.spare[0, position]
        fit.length[path] = length + rest


@helper
def _choose(fit: Fit, parts: Stretches, count: int) -> int:
    """Each is the worse fitting of two."""
    chosen = 0
    for _ in range(2 + below(parts.random, MOST_LIFTED - 1)):
        path, other = below(parts.random, count), below(parts.random, count)
        path = path if _misfit(fit, parts, path) > _misfit(fit, parts, other) else other
        is_new = True
        for earlier in range(chosen):
            is_new = is_new and parts.lifted[earlier] != path
        parts.lifted[chosen] = path
        chosen += is_new
    return chosen


@helper
def _misfit(fit: Fit, parts: Stretches, path: int) -> float:
    total = 0.0
    for position in range(parts.length[path]):
        for q in range(fit.weight.shape[1]):
            edge = parts.edges[path, position]
            total += fit.importance[q, edge] * fit.residual[q, edge] ** 2
    return total / parts.length[path]


@helper
def _try(fit: Fit, parts: Stretches, chosen: int) -> None:
    change = 0.0
    for slot in range(chosen):
        path = parts.lifted[slot]
        parts.old_length[slot] = parts.length[path]
        for position in range(parts.length[path]):
            parts.old_edges[slot, position] = parts.edges[path, position]
        change += _carry(fit, parts, path, -1.0)
    noise = _NOISE * uniform(parts.random)
    for step in range(_PASSES * chosen):
        path = parts.lifted[step % chosen]
        if step >= chosen:
            change += _carry(fit, parts, path, -1.0)
        _lay(fit, parts, path, noise if step < chosen else 0.0)
        change += _carry(fit, parts, path, 1.0)
    for slot in range(chosen if change > 0 else 0):
        path = parts.lifted[slot]
        _carry(fit, parts, path, -1.0)
        parts.length[path] = parts.old_length[slot]
        for position in range(parts.length[path]):
            parts.edges[path, position] = parts.old_edges[slot, position]
        _carry(fit, parts, path, 1.0)


@helper
def _carry(fit: Fit, parts: Stretches, path: int, sign: float) -> float:
    """Returns the change in the loss."""
    change = 0.0
    for q in range(fit.weight.shape[1]):
        weight = sign * fit.weight[path, q]
        for position in range(parts.length[path]):
            edge = parts.edges[path, position]
            change += fit.importance[q, edge] * weight * (weight - 2 * fit.residual[q, edge])
            fit.residual[q, edge] -= weight
    fit.work[0] += 4 * parts.length[path] * fit.weight.shape[1]
    return change


@helper
def _lay(fit: Fit, parts: Stretches, path: int, noise: float) -> None:
    source, sink = fit.tail[parts.edges[path, 0]], fit.head[parts.edges[path, parts.length[path] - 1]]
    for node in range(source, sink + 1):
        fit.distance[node] = 0.0 if node == sink else np.inf
    for edge in range(parts.first_edge[sink] - 1, parts.first_edge[source] - 1, -1):
        if fit.head[edge] <= sink:
            onward, own = fit.distance[fit.head[edge]], 1 + noise * (2 * uniform(parts.random) - 1)
            for q in range(fit.weight.shape[1]):
                weight = fit.weight[path, q]
                onward += fit.importance[q, edge] * weight * (own * weight - 2 * fit.residual[q, edge])
            if onward < fit.distance[fit.tail[edge]]:
                fit.distance[fit.tail[edge]], fit.via[fit.tail[edge]] = onward, edge
    node, length = source, 0
    while node != sink:
        parts.edges[path, length] = fit.via[node]
        node, length = fit.head[fit.via[node]], length + 1
    parts.length[path] = length
    fit.work[0] += (parts.first_edge[sink] - parts.first_edge[source]) * (8 + 2 * fit.weight.shape[1])
