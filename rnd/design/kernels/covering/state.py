"""The capacities that the covering search works on, and the changes to them that can be undone."""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.instance.instance import Instance
from rnd.design.kernels.covering.pool import Pool, new_pool, shift
from rnd.design.kernels.stepped.state import Steps, step_below, step_for, typical_cost
from rnd.engine.jit import helper, routine
from rnd.engine.xorshift import State, new_state
from rnd.graphs.adjacency import Adjacency

# The slots of Cover.counters, and of Cover.totals.
BOUGHT, CHANGED, UNTESTED, STAMP, MOVES, TESTS, LARGEST_RISE, BARRED, KEPT = range(9)
COST, RECORD = range(2)


class Cover(NamedTuple):
    graph: Adjacency
    steps: Steps
    existing: Ints
    ceiling: Ints
    is_junction: Flags  # by node: it neither gives nor takes
    typical: float  # the cost of a purchase's last step
    pool: Pool
    capacity: Ints
    paid: Floats
    last_step: Ints  # by edge: the capacity that it would lose with a step less
    degree: Ints  # by node: its edges with any capacity
    bought: Ints
    bought_place: Ints
    changed: Ints  # the edges that this move has changed
    before: Ints  # by edge: its capacity before this move, or -1 if that has not changed it
    untested: Ints  # the edges that have changed since the last exact test
    is_untested: Flags
    mark: Ints
    gain: Ints
    price: Floats
    score: Floats
    candidates: Ints
    best: Ints
    best_order: Ints  # each node's position in an elimination order that suits `best`, or all -1
    totals: Floats
    counters: Ints
    random: State


def build_cover(instance: Instance, is_junction: Flags, loads: Ints, rng: np.random.Generator) -> Cover:
    """The arrays for a search from these total loads."""
    existing, count = instance.existing, instance.edge_count
    new, paid = instance.steps.step(np.minimum(loads, instance.ceiling) - existing)
    capacity, bought = existing + new, np.argsort(new == 0, kind="stable")
    ends, counters = np.r_[instance.tail, instance.head], np.zeros(9, dtype=np.int64)
    counters[[BOUGHT, BARRED, KEPT]] = np.count_nonzero(new), -1, -1
    by_edge = ("last_step", "changed", "untested", "mark", "gain", "candidates")
    return Cover(
        graph=instance.adjacency,
        steps=Steps.of(instance),
        existing=existing.copy(),
        ceiling=instance.ceiling.copy(),
        is_junction=is_junction.copy(),
        typical=typical_cost(instance, new),
        pool=new_pool(count),
        capacity=capacity,
        paid=paid,
        degree=np.bincount(ends[np.tile(capacity > 0, 2)], minlength=instance.node_count),
        bought=bought,
        bought_place=np.argsort(bought),
        before=np.full(count, -1),
        is_untested=np.zeros(count, dtype=bool),
        price=np.zeros(count),
        score=np.zeros(count),
        best=capacity.copy(),
        best_order=np.full(instance.node_count, -1),
        totals=np.full(2, paid.sum()),
        counters=counters,
        random=new_state(rng),
        **{name: np.zeros(count, dtype=np.int64) for name in by_edge},
    )


@routine
def provide(cover: Cover, edge: int, load: int) -> None:
    """Gives an edge the cheapest capacity for a total load."""
    counters, existing, old = cover.counters, cover.existing[edge], cover.capacity[edge]
    new, cost = step_for(cover.steps, edge, min(load, cover.ceiling[edge]) - existing)
    capacity = existing + new
    if capacity == old:
        return
    if cover.before[edge] < 0:
        cover.before[edge], cover.changed[counters[CHANGED]] = old, edge
        counters[CHANGED] += 1
    if not cover.is_untested[edge]:
        cover.is_untested[edge], cover.untested[counters[UNTESTED]] = True, edge
        counters[UNTESTED] += 1
    if (old > 0) != (capacity > 0):
        for arc in range(2 * edge, 2 * edge + 2):
            cover.degree[cover.graph.origin[arc]] += 1 if capacity > 0 else -1
    if (old > existing) != (new > 0):
        _toggle_bought(cover, edge, new > 0)
    cover.totals[COST] += cost - cover.paid[edge]
    cover.capacity[edge], cover.paid[edge], cover.last_step[edge] = capacity, cost, 0
    counters[LARGEST_RISE] = max(counters[LARGEST_RISE], capacity - old)
    shift(cover.pool, edge, capacity - old)


@helper
def last_step_of(cover: Cover, edge: int) -> int:
    if cover.last_step[edge] == 0:
        new = min(cover.capacity[edge], cover.ceiling[edge]) - cover.existing[edge]
        cover.last_step[edge] = cover.capacity[edge] - cover.existing[edge] - step_below(cover.steps, edge, new)
    return cover.last_step[edge]


@helper
def _toggle_bought(cover: Cover, edge: int, is_bought: bool) -> None:
    count = cover.counters[BOUGHT]
    place, other = cover.bought_place[edge], cover.bought[count if is_bought else count - 1]
    cover.bought_place[edge], cover.bought_place[other] = cover.bought_place[other], place
    cover.bought[place], cover.bought[cover.bought_place[edge]] = other, edge
    cover.counters[BOUGHT] = count + 1 if is_bought else count - 1


@routine
def end_move(cover: Cover, is_kept: bool) -> None:
    for place in range(cover.counters[CHANGED]):
        edge = cover.changed[place]
        if not is_kept:
            provide(cover, edge, cover.before[edge])
        cover.before[edge] = -1
    cover.counters[CHANGED] = cover.counters[LARGEST_RISE] = 0
    cover.counters[BARRED] = cover.counters[KEPT] = -1


@helper
def has_changed(cover: Cover) -> bool:
    differs = False
    for place in range(cover.counters[CHANGED]):
        differs |= cover.capacity[cover.changed[place]] != cover.before[cover.changed[place]]
    return differs
