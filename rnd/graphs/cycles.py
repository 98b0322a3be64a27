"""Negative cycles, by Bellman and Ford's algorithm on all arcs at once."""

import numpy as np

from rnd.base.arrays import Floats, Ints, is_integral


def negative_cycle(node_count: int, tail: Ints, head: Ints, cost: Floats | Ints) -> list[int]:
    """The arcs of some cycle of negative cost, in order; none if there is no such cycle."""
    if not (cost < 0).any():
        return []
    # The margin is because 0.3 − 0.1 − 0.2 is no reason to go round.
    cost = cost.astype(np.int64) if is_integral(cost) else cost + 1e-12 * np.abs(cost)
    distance, via = np.zeros(node_count, dtype=cost.dtype), np.full(node_count, -1)
    rounds = 0
    while len(better := np.flatnonzero((reach := distance[tail] + cost) < distance[head])):
        better = better[np.argsort(-reach[better], kind="stable")]  # the last write to a node wins
        distance[head[better]], via[head[better]] = reach[better], better
        rounds += 1
        if (rounds < 8 or rounds % 8 == 0) and (cycle := _cycle_in(via, tail)):
            return cycle
    return []


def _cycle_in(via: Ints, tail: Ints) -> list[int]:
    """Following the arcs back, by doubling, ends at a root or on a cycle."""
    count = len(via)
    parent = np.append(np.where(via >= 0, tail[via], count), count)
    for _ in range(count.bit_length()):
        parent = parent[parent]
    if (first := int(parent.min())) == count:
        return []
    cycle = [int(via[first])]
    while tail[cycle[-1]] != first:
        cycle.append(int(via[tail[cycle[-1]]]))
    return cycle[::-1]
