"""Dominated scenarios: the copies, the reverse and the smaller multiples of another."""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Ints
from rnd.design.instance.instance import Instance


class Implications(NamedTuple):
    kept: Ints
    """The scenarios that no other implies."""
    source: Ints
    """For every scenario, the position in `kept` of the one that implies it. Any, if it is all zero."""
    factor: Ints
    """For every scenario: 1 if it equals that one, -1 if it is its reverse, and 0 if it is smaller."""


def implications_of(instance: Instance) -> Implications:
    """Which scenarios imply which. None does among scenarios that may differ in their outages."""
    if instance.can_fail is not None:
        return Implications(every := np.arange(instance.scenario_count), every, np.ones_like(every))
    if instance.supply is not None:
        return find_implications(np.hstack([instance.balances, instance.supply]), reversible=False)
    return find_implications(instance.balances, reversible=not instance.directed.any())


def find_implications(balances: Ints, *, reversible: bool = True) -> Implications:
    """Which balances imply which. A flow is not `reversible` with one-way edges or supply."""
    largest: dict[bytes, tuple[int, int]] = {}
    shapes: list[tuple[bytes | None, int]] = []
    for q, balance in enumerate(balances):
        nodes = np.flatnonzero(balance)
        if not len(nodes):
            shapes.append((None, 0))
            continue
        size = int(np.gcd.reduce(balance[nodes])) * (int(np.sign(balance[nodes[0]])) if reversible else 1)
        key = nodes.tobytes() + (balance[nodes] // size).tobytes()
        shapes.append((key, size))
        if key not in largest or abs(size) > abs(largest[key][1]):
            largest[key] = (q, size)
    position = {key: i for i, key in enumerate(largest)}
    source = [0 if key is None else position[key] for key, _ in shapes]
    factor = [size // largest[key][1] if key and abs(size) == abs(largest[key][1]) else 0 for key, size in shapes]
    kept = [q for q, _ in largest.values()]
    return Implications(*(np.array(values, dtype=np.int64) for values in (kept, source, factor)))
