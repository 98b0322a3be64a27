"""Scenarios that another one implies: its copies, its reverse, and its smaller multiples."""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Ints


class Implications(NamedTuple):
    kept: Ints
    """The scenarios that no other implies."""
    source: Ints
    """For every scenario, the position in `kept` of the one that implies it. Any, if it is all zero."""
    factor: Ints
    """For every scenario: 1 if it equals that one, -1 if it is its reverse, and 0 if it is smaller."""


def find_implications(balances: Ints, *, reversible: bool = True) -> Implications:
    """With one-way edges or supply, which then stands beside the balances, a flow is not `reversible`."""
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
