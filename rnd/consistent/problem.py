"""Min-cost flow with consistent loads: the problem and its solution."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rnd.base.arguments import flags, numbers, optional_text, totals, whole_table
from rnd.base.arrays import Flags, Floats, Ints, Record
from rnd.errors import InputError
from rnd.network import Network, balance_table, check_network
from rnd.problem import Problem


@dataclass(frozen=True, init=False, eq=False, repr=False)
class ConsistentFlow(Problem["ConsistentSolution"]):
    """A whole flow on directed arcs for each scenario, equal on the fixed arcs, whose dearest is cheapest.

    Parameters
    ----------
    cost
        Of a unit on each arc; not negative.
    balances
        For each scenario, supply (positive) or demand by node id, or one number per node.
    capacity
        Whole, or None for unlimited.
    fixed
        The contracted arcs, which carry the same load in every scenario.
    """

    kind: ClassVar[str] = "consistent-flow"

    network: Network
    cost: Floats
    balances: Ints
    capacity: Floats
    fixed: Flags
    scenario_names: tuple[str | None, ...]
    name: str | None

    def __init__(
        self,
        network: Network,
        cost: ArrayLike,
        balances: Iterable[Mapping[Any, int] | ArrayLike],
        *,
        capacity: Any = None,
        fixed: Any = None,
        scenario_names: Sequence[str | None] | None = None,
        name: str | None = None,
    ) -> None:
        check_network(network)
        table, names = balance_table(network, balances, scenario_names)
        if not names:
            raise InputError("scenarios: expected at least one")
        self._store(
            network=network,
            cost=numbers(cost, network.edge_count, "edges[{}].cost"),
            balances=table,
            capacity=numbers(capacity, network.edge_count, "edges[{}].capacity", whole=True, missing=math.inf),
            fixed=flags(fixed, network.edge_count, "edges[{}].fixed"),
            scenario_names=names,
            name=optional_text(name, "name"),
        )

    def describe(self) -> dict[str, Any]:
        return super().describe() | {"scenarios": len(self.balances), "fixed_edges": int(self.fixed.sum())}


@dataclass(frozen=True, init=False, eq=False)
class ConsistentSolution(Record):
    """`rnd.solve` gives every field; a solution made by hand needs only `flows`.

    Attributes
    ----------
    flows
        A row per scenario and a column per arc.
    loads
        Each fixed arc's load, by its position among all edges.
    costs
        Each scenario's cost.
    """

    flows: Ints
    loads: dict[int, int] | None
    costs: tuple[float, ...] | None

    def __init__(
        self, flows: ArrayLike, loads: Mapping[int, int] | None = None, costs: Sequence[float] | None = None
    ) -> None:
        self._store(
            flows=whole_table(flows, None, "flows"),
            loads=None if loads is None else dict(loads),
            costs=totals(costs, "costs"),
        )

    def __str__(self) -> str:
        loads = self.loads or {}
        return (
            f"{len(self.flows)} flows; {np.count_nonzero(list(loads.values()))} of {len(loads)} fixed arcs carry a load"
        )
