"""Cut requirements: what must cross the cut around a set of nodes."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Flags, Ints
from rnd.design.instance.instance import Instance

INWARD, OUTWARD = range(2)


class Requirements(NamedTuple):
    """Linear forms over the nodes. A set's need is the largest form's value, over the divisor and rounded up."""

    weight: Ints  # node by form
    offset: Ints
    divisor: int = 1
    is_least: bool = False
    """Whether the least value counts instead, as for an uncertainty set. Only the search for sets takes such forms."""

    def of(self, sets: sp.csr_array) -> Ints:
        assert not self.is_least
        return -(-(sets @ self.weight + self.offset).max(axis=1, initial=0) // self.divisor)

    @property
    def forms(self) -> "Requirements":
        return self


def requirement_forms(balances: Ints, supply: Ints | None, way: int, divisor: int = 1) -> Requirements:
    """The forms by which a set receives what it takes beyond its supply, and all that the rest must give."""
    taken = -balances.sum(axis=1)
    if supply is None:
        return Requirements(np.ascontiguousarray(balances.T if way == OUTWARD else -balances.T), 0 * taken, divisor)
    # Where the supply cannot be summed in 64 bits, the form that has it says nothing.
    countable = supply.sum(axis=1, dtype=float) < 2.0**62
    supplied = (balances + supply) * countable[:, None]
    if way == INWARD:
        weight, offset = -np.vstack([supplied, balances]), np.r_[0 * taken, -taken]
    else:
        weight, offset = np.vstack([supplied, balances]), np.r_[-supplied.sum(axis=1), 0 * taken]
    return Requirements(np.ascontiguousarray(weight.T), offset, divisor)


def mean_requirements(instance: Instance, scenarios: Ints, way: int) -> Requirements:
    """The requirements of the scenarios' mean, which fits wherever they all do."""
    supply = None if instance.supply is None else instance.supply[scenarios].sum(axis=0, keepdims=True)
    return requirement_forms(instance.balances[scenarios].sum(axis=0, keepdims=True), supply, way, len(scenarios))


def sets_of(label: Ints) -> sp.csr_array:
    """A 0/1 row for each label, over the nodes."""
    shape = (int(label.max(initial=-1)) + 1, len(label))
    return sp.csr_array((np.ones(len(label), dtype=np.int64), (label, np.arange(len(label)))), shape=shape)


def crossing(instance: Instance, way: int) -> Flags:
    """For each arc that leaves a set, whether its edge can carry flow this way across the cut."""
    columns = np.ones(instance.edge_count, dtype=bool), ~instance.directed
    return np.column_stack(columns if way == OUTWARD else columns[::-1]).ravel()
