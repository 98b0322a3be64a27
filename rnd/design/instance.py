"""A design problem as bare arrays: what the methods work on, for the whole graph or a part of it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from rnd.arrays import Floats, Ints
from rnd.graphs.mincost import net_outflow, whole_costs
from rnd.network import incidence

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from rnd.design.problem import Design

_EDGE_FIELDS = ("tail", "head", "cost", "existing", "limit")


@dataclass(frozen=True, eq=False)
class Instance:
    """Methods pass designs around as `flows`: an edge-by-scenario table, positive from tail to head."""

    tail: Ints
    head: Ints
    cost: Floats
    existing: Ints
    limit: Floats
    balances: Ints

    @classmethod
    def of(cls, problem: Design) -> Instance:
        network = problem.network
        return cls(network.tail, network.head, problem.cost, problem.existing, problem.limit, problem.balances)

    @property
    def node_count(self) -> int:
        return int(self.balances.shape[1])

    @property
    def edge_count(self) -> int:
        return len(self.tail)

    @property
    def scenario_count(self) -> int:
        return len(self.balances)

    @property
    def size(self) -> int:
        return self.edge_count * self.scenario_count

    @cached_property
    def largest_supply(self) -> int:
        return int(np.maximum(self.balances, 0).sum(axis=1).max(initial=0))

    @cached_property
    def ceiling(self) -> Ints:
        """The most that each edge may carry or, without a cycle, ever needs to."""
        useful = np.where(self.tail == self.head, 0, np.maximum(self.largest_supply - self.existing, 0))
        return self.existing + np.minimum(self.limit, useful).astype(np.int64)

    @cached_property
    def incidence(self) -> csr_array:
        return incidence(self.node_count, self.tail, self.head)

    @cached_property
    def whole_cost(self) -> Ints:
        return whole_costs(self.cost, self.node_count)[0]

    def installed(self, flows: Ints) -> Ints:
        """The new units that these flows need."""
        return np.maximum(np.abs(flows).max(axis=1, initial=0) - self.existing, 0)

    def price(self, flows: Ints) -> float:
        return float((self.cost * self.installed(flows)).sum())

    def only(self, edges: Ints) -> Instance:
        """The same scenarios on some of the edges."""
        return replace(self, **{name: getattr(self, name)[edges] for name in _EDGE_FIELDS})

    def window(self, edges: Ints, flows: Ints) -> Instance:
        """The problem on some edges when all other flows stay as they are. `flows` has a row for each of `edges`."""
        nodes, ends = np.unique(np.r_[self.tail[edges], self.head[edges]], return_inverse=True)
        tail, head = ends.reshape(2, -1)
        return replace(self.only(edges), tail=tail, head=head, balances=net_outflow(len(nodes), tail, head, flows).T)
