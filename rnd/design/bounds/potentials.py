"""A bound from the LP's potentials with no min-cost flow, for large graphs.

Potentials bound the cost if on each edge their differences, summed over the scenarios, are within its price. An inexact
solution exceeds that here and there. Projections mend nearly all of it locally, and shortest paths make the rest exact.
"""

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design import work
from rnd.design.instance.instance import Instance
from rnd.engine import jit
from rnd.engine.jit import helper, kernel
from rnd.engine.run import Run
from rnd.graphs.adjacency import Layout
from rnd.graphs.heap import Heap, new_heap, pop, push

_HIGHEST = 2**61  # of a potential, so that a multiplier of twice that never binds
_SWEEPS = 30
_OVERSHOOT = 1.7  # of a projection; above 1, it lands inside


def projected(run: Run, instance: Instance, potential: Floats, price: Floats) -> Floats:
    """Potentials near these whose multipliers are nearly within the prices."""
    potential = np.nan_to_num(np.ascontiguousarray(potential), posinf=0, neginf=0)  # the layout that is compiled ahead
    moved = np.zeros(instance.node_count, dtype=np.int64)
    arguments = (instance.tail.copy(), instance.head.copy(), instance.directed.copy(), price.copy(), potential, moved)
    jit.load(run, project, *arguments, 0)
    for sweep in range(_SWEEPS):
        run.check()
        run.charge(work.PROJECTIONS(instance.scenario_count * project(*arguments, sweep)))
    return potential


def least_payment(run: Run, instance: Instance, q: int, potential: Floats, multiplier: Ints) -> int:
    """A bound on what the scenario pays at these multipliers, from potentials that nearly fit them."""
    layout, scenario = instance.layout, instance.scenario(q)
    is_barred = np.c_[instance.directed, np.zeros_like(instance.directed)] | (instance.ceiling == 0)[:, None]
    level = np.clip(np.rint(potential), -_HIGHEST, _HIGHEST).astype(np.int64)[np.argsort(layout.number)]
    back = np.where(is_barred, 2 * _HIGHEST, multiplier[:, None]).ravel()[layout.arc]
    arguments = (layout, back, level, new_heap(2 * len(back)))
    jit.load(run, lower_to_fit, *arguments)
    lower_to_fit(*arguments)
    run.charge(work.COMPILED_PASS(len(back)))
    level = level[layout.number].astype(object)
    return int(level @ scenario.balance + (0 if scenario.supply is None else np.minimum(level, 0) @ scenario.supply))


@kernel
def lower_to_fit(layout: Layout, back: Ints, level: Ints, heap: Heap) -> None:
    """Lowers each node until no neighbour is further below it than the multiplier `back` of the arc to it."""
    for node in range(len(level)):
        _lower_neighbours(layout, back, level, heap, node)
    while heap.size[0]:
        height, node = pop(heap)
        if height == level[node]:
            _lower_neighbours(layout, back, level, heap, node)


@helper
def _lower_neighbours(layout: Layout, back: Ints, level: Ints, heap: Heap, node: int) -> None:
    for place in range(layout.first[node], layout.first[node + 1]):
        if level[node] + back[place] < level[layout.neighbour[place]]:
            level[layout.neighbour[place]] = level[node] + back[place]
            push(heap, level[node] + back[place], layout.neighbour[place])


@kernel
def project(tail: Ints, head: Ints, directed: Flags, price: Floats, potential: Floats, moved: Ints, sweep: int) -> int:
    """Projects once over the edges with an end that has moved since the last sweep, and returns their number."""
    visited, scenarios = 0, potential.shape[1]
    for edge in range(len(tail)):
        one, other, total, count = tail[edge], head[edge], 0.0, 0
        if max(moved[one], moved[other]) < sweep:
            continue
        visited += 1
        for q in range(scenarios):
            drop = potential[one, q] - potential[other, q]
            total += max(drop, 0.0) if directed[edge] else abs(drop)
            count += drop > 0 or (drop < 0 and not directed[edge])
        if total > price[edge]:
            moved[one] = moved[other] = sweep + 1
            step = _OVERSHOOT * (total - price[edge]) / count
            for q in range(scenarios):
                drop = potential[one, q] - potential[other, q]
                shift = min(max(drop, 0.0 if directed[edge] else -step), step) / 2
                potential[one, q] -= shift
                potential[other, q] += shift
    return visited
