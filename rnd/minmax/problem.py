"""Min-cost flow under cost scenarios: the problem and its solution."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rnd.base.arguments import (
    LARGEST,
    check_size,
    names_of_scenarios,
    numbers,
    one_of,
    optional_text,
    rows_per_scenario,
    scenario_label,
    template,
    totals,
    whole_numbers,
)
from rnd.base.arrays import Floats, Ints, Record, is_integral
from rnd.errors import InputError
from rnd.graphs.cycles import negative_cycle
from rnd.graphs.mincost import cost_scale
from rnd.network import Network, balance_vector, check_network, cycle_label
from rnd.problem import Problem

ABSOLUTE, REGRET = CRITERIA = ("absolute", "regret")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class MinMaxFlow(Problem["MinMaxSolution"]):
    """One whole flow on directed arcs whose worst cost, or worst regret, over the scenarios is least.

    Parameters
    ----------
    costs
        A row per scenario and a column per arc, or a flat list for one scenario. Any sign; fractions too.
    balance
        Supply (positive) or demand by node id, or one number per node.
    capacity, lower
        Whole bounds on each arc's flow. A capacity of None is unlimited.
    criterion
        "absolute", or "regret": a scenario's cost less the least that any flow costs in it.
    """

    kind: ClassVar[str] = "minmax-flow"

    network: Network
    costs: Floats
    balance: Ints
    capacity: Floats
    lower: Ints
    criterion: str
    scenario_names: tuple[str | None, ...]
    name: str | None

    def __init__(
        self,
        network: Network,
        costs: Any,
        balance: Any,
        *,
        capacity: Any = None,
        lower: Any = None,
        criterion: str = ABSOLUTE,
        scenario_names: Sequence[str | None] | None = None,
        name: str | None = None,
    ) -> None:
        check_network(network)
        edges, rows = network.edge_count, rows_per_scenario(costs, "costs")
        check_size(network.node_count, edges, len(rows))
        names = names_of_scenarios(scenario_names, len(rows))
        places = [template(scenario_label(names, q)) + ".cost[{}]" for q in range(len(rows))]
        self._store(
            network=network,
            costs=np.array([numbers(row, edges, place, signed=True) for row, place in zip(rows, places, strict=True)]),
            balance=balance_vector(network, balance, "balance"),
            capacity=numbers(capacity, edges, "edges[{}].capacity", whole=True, missing=math.inf),
            lower=whole_numbers(lower, edges, "edges[{}].lower", missing=0),
            criterion=one_of(criterion, CRITERIA, "criterion"),
            scenario_names=names,
            name=optional_text(name, "name"),
        )
        for edge in np.flatnonzero(self.lower > self.capacity)[:1]:
            raise InputError(f"edges[{edge}].lower: {self.lower[edge]} is above the capacity {self.capacity[edge]:.0f}")
        self._check_sizes()
        self._check_bounded()

    def describe(self) -> dict[str, Any]:
        supply = int(np.maximum(self.balance, 0).sum())
        return super().describe() | {"scenarios": len(self.costs), "criterion": self.criterion, "supply": supply}

    @cached_property
    def _ceiling(self) -> Ints:
        """Capacities, cut down to what some best flow stays within: only a cycle with a negative arc can pay."""
        return np.minimum(self.capacity, self._most_flow).astype(np.int64)

    @property
    def _most_flow(self) -> float:
        forced = float(np.maximum(self.balance, 0).sum() + self.lower.sum(dtype=float))
        return forced + (float(self.capacity[np.isfinite(self.capacity)].sum()) if (self.costs < 0).any() else 0)

    def _check_sizes(self) -> None:
        if self._most_flow > 8 * LARGEST:
            raise InputError("edges: the flows could be too large; supply, lower bounds and capacities may sum to 8e15")
        largest = float(np.abs(self.costs).max(initial=0))
        if is_integral(self.costs) and cost_scale(largest, self.network.node_count) < 1:
            q, edge = np.unravel_index(np.abs(self.costs).argmax(), self.costs.shape)
            raise InputError(f"scenarios[{q}].cost[{edge}]: {largest:g} is too large; cost x nodes may be at most 1e18")

    def _check_bounded(self) -> None:
        network, unlimited = self.network, np.flatnonzero(np.isinf(self.capacity))
        for q, cost in enumerate(self.costs[:, unlimited]):
            if cycle := negative_cycle(network.node_count, network.tail[unlimited], network.head[unlimited], cost):
                nodes = cycle_label(network, unlimited[cycle].tolist())
                raise InputError(
                    f"{scenario_label(self.scenario_names, q)}: the cycle {nodes} "
                    f"costs {cost[cycle].sum():g} and has unlimited capacity; give one of its arcs a capacity"
                )


@dataclass(frozen=True, init=False, eq=False)
class MinMaxSolution(Record):
    """A flow, and how it fares. `rnd.solve` gives every field; a solution made by hand needs only `flow`.

    Attributes
    ----------
    costs, optima
        For each scenario, what this flow costs and the least that any flow does.
    binding
        The scenarios in which the objective is reached.
    """

    flow: Ints
    costs: tuple[float, ...] | None
    optima: tuple[float, ...] | None
    binding: tuple[int, ...] | None

    def __init__(
        self,
        flow: ArrayLike,
        costs: Sequence[float] | None = None,
        optima: Sequence[float] | None = None,
        binding: Sequence[int] | None = None,
    ) -> None:
        is_ours = isinstance(flow, np.ndarray) and flow.dtype == np.int64 and flow.ndim == 1
        self._store(flow=np.array(flow) if is_ours else whole_numbers(flow, None, "flow[{}]", signed=True))
        self._store(costs=totals(costs, "costs"), optima=totals(optima, "optima"), binding=totals(binding, "binding"))

    @property
    def regrets(self) -> tuple[float, ...] | None:
        if self.costs is None or self.optima is None:
            return None
        return tuple(max(cost - optimum, 0) for cost, optimum in zip(self.costs, self.optima, strict=False))

    def __str__(self) -> str:
        binding = "" if self.binding is None else f"; binding scenarios: {', '.join(map(str, self.binding[:12]))}"
        return f"flow on {np.count_nonzero(self.flow)} of {len(self.flow)} arcs{binding}"
