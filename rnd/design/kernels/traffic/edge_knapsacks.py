"""The subproblem of the knapsack relaxation: each edge takes the capacity and the traffic that gain it the most."""

from typing import NamedTuple

from rnd.base.arrays import Floats, Ints
from rnd.engine.jit import by_reference, helper, kernel
from rnd.graphs.heap import Heap, pop, push


class Sacks(NamedTuple):
    """A commodity is a pair in a scenario, with flows as shares of its amount. A sack is a channel in a scenario."""

    origin: Ints  # by arc
    channel: Ints
    unit_cost: Floats  # arc by scenario, and infinite where it cannot be used
    first: Ints  # by scenario: its first commodity
    amount: Floats  # by commodity
    capacity: Floats  # edge by choice, rising
    price: Floats
    worth: Floats  # by choice
    item: Ints  # one edge's gainful 2 x commodity + direction, sack by sack, and the best for its amount first
    before: Floats  # by item: what its sack holds before it
    heap: Heap
    chosen: Ints  # by edge


@kernel
def fill_sacks(members: Sacks, potentials: Floats, surplus: Floats) -> float:
    """Returns the edges' total worth, and adds their flows to `surplus`. Both tables are node by commodity."""
    sacks, total = by_reference(members), 0.0
    for edge in range(len(sacks.chosen)):
        for choice in range(len(sacks.worth)):
            sacks.worth[choice] = sacks.price[edge, choice]
        count = 0
        for q in range(len(sacks.first) - 1):
            for arc in range(2 * edge, 2 * edge + 2):
                _find_items(sacks, potentials, arc, q)
                if arc & 1 or sacks.channel[arc] != sacks.channel[arc + 1]:
                    count = _pack(sacks, edge, count)
        best = 0
        for choice in range(len(sacks.worth)):
            best = choice if sacks.worth[choice] < sacks.worth[best] else best
        sacks.chosen[edge], total = best, total + sacks.worth[best]
        for place in range(count):
            commodity, arc = sacks.item[place] >> 1, 2 * edge + (sacks.item[place] & 1)
            taken = min((sacks.capacity[edge, best] - sacks.before[place]) / sacks.amount[commodity], 1.0)
            if taken > 0:
                surplus[sacks.origin[arc], commodity] += taken
                surplus[sacks.origin[arc ^ 1], commodity] -= taken
    return total


@helper
def _find_items(sacks: Sacks, potentials: Floats, arc: int, q: int) -> None:
    cost, here, there = sacks.unit_cost[arc, q], potentials[sacks.origin[arc]], potentials[sacks.origin[arc ^ 1]]
    for commodity in range(sacks.first[q], sacks.first[q + 1] if cost < 1e300 else 0):
        reduced = cost * sacks.amount[commodity] + here[commodity] - there[commodity]
        if reduced < 0:
            push(sacks.heap, reduced / sacks.amount[commodity], 2 * commodity + (arc & 1))


@helper
def _pack(sacks: Sacks, edge: int, count: int) -> int:
    """Empties the heap into a sack, and adds to each choice's worth what fits in it."""
    filled, gained, choice, capacity = 0.0, 0.0, 0, sacks.capacity[edge]
    while sacks.heap.size[0] and choice < len(capacity):
        rate, item = pop(sacks.heap)
        sacks.item[count], sacks.before[count], amount = item, filled, sacks.amount[item >> 1]
        while choice < len(capacity) and capacity[choice] <= filled + amount:
            sacks.worth[choice] += gained + rate * (capacity[choice] - filled)
            choice += 1
        filled, gained, count = filled + amount, gained + rate * amount, count + 1
    for roomy in range(choice, len(capacity)):
        sacks.worth[roomy] += gained
    sacks.heap.size[0] = 0
    return count
