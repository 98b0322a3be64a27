"""Robust network design: the problem and its solution."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rnd.arrays import Floats, Ints, Record
from rnd.network import Network, balance_table, check_network
from rnd.problem import Problem
from rnd.validation import (
    numbers,
    optional_text,
    whole_numbers,
    whole_table,
)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Design(Problem):
    """The cheapest whole capacities on undirected edges under which every scenario can be routed.

    Minimise Σ cost[e] · u[e], such that each scenario has a flow with outflow − inflow = balance at every
    node and at most existing[e] + u[e] on each edge, where 0 ≤ u[e] ≤ limit[e].

    Parameters
    ----------
    cost
        The price of one new unit on each edge; fractional or zero if need be.
    balances
        For each scenario, a mapping from node id to its supply (positive) or demand (negative), or one
        number per node. Each must sum to zero.
    existing
        Units already there, free of charge.
    limit
        The most new units on each edge. None or infinity is unlimited.
    """

    kind: ClassVar[str] = "design"

    network: Network
    cost: Floats
    balances: Ints
    existing: Ints
    limit: Floats
    scenario_names: tuple[str | None, ...]
    name: str | None

    def __init__(
        self,
        network: Network,
        cost: ArrayLike,
        balances: Iterable[Mapping[Any, int] | ArrayLike],
        *,
        existing: ArrayLike | Sequence[int | None] | None = None,
        limit: ArrayLike | Sequence[int | None] | None = None,
        scenario_names: Sequence[str | None] | None = None,
        name: str | None = None,
    ) -> None:
        check_network(network)
        edges, (table, names) = network.edge_count, balance_table(network, balances, scenario_names)
        self._store(
            network=network,
            cost=numbers(cost, edges, "edges[{}].cost"),
            balances=table,
            existing=whole_numbers(existing, edges, "edges[{}].existing", missing=0),
            limit=numbers(limit, edges, "edges[{}].limit", whole=True, missing=math.inf),
            scenario_names=names,
            name=optional_text(name, "name"),
        )

    def describe(self) -> dict[str, Any]:
        return super().describe() | {
            "scenarios": len(self.balances),
            "terminals": int(self.balances.any(axis=0).sum()),
            "largest_supply": int(np.maximum(self.balances, 0).sum(axis=1).max(initial=0)),
        }


@dataclass(frozen=True, init=False, eq=False)
class DesignSolution(Record):
    """What to install, and how each scenario then flows.

    Attributes
    ----------
    capacity
        The new units on each edge.
    flows
        A row per scenario and a column per edge: positive from source to target, negative the other way.
        `rnd.solve` always gives it; a solution made by hand may leave it out.
    """

    capacity: Ints
    flows: Ints | None

    def __init__(self, capacity: ArrayLike, flows: ArrayLike | None = None) -> None:
        units = whole_numbers(capacity, None, "capacity[{}]", signed=True)
        self._store(capacity=units, flows=None if flows is None else whole_table(flows, len(units), "flows"))

    def __str__(self) -> str:
        return f"{self.capacity.sum()} units on {np.count_nonzero(self.capacity)} of {len(self.capacity)} edges"
