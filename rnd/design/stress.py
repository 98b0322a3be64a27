"""Tries a design against scenarios that it was not built for."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rnd.design.check import bottleneck
from rnd.design.problem import Design, DesignSolution
from rnd.errors import InputError, shown
from rnd.network import NodeId
from rnd.result import Result


class Shortfall(NamedTuple):
    """How one scenario fares. If it can be routed, `missing` is 0 and there is no cut."""

    scenario: int
    name: str | None
    supply: int
    missing: int
    """The units that cannot be delivered."""
    nodes: tuple[NodeId, ...]
    """The smaller side of the cut that blocks them."""
    edges: tuple[int, ...]
    """The positions of the edges across that cut."""


def stress_test(problem: Design, design: Result | DesignSolution, scenarios: Any) -> list[Shortfall]:
    """One Shortfall for each of the scenarios: balances in a list or by name, a DataFrame, or another Design's."""
    solution = design.solution if isinstance(design, Result) else design
    if not isinstance(problem, Design) or not isinstance(solution, DesignSolution):
        raise InputError(f"expected a Design and its solved result, got {shown(problem)} and {shown(design)}")
    network = problem.network
    if len(solution.capacity) != network.edge_count or (solution.capacity < 0).any():
        raise InputError(f"design: expected a capacity of at least 0 for each of {network.edge_count} edges")
    names, balances = _named(scenarios)
    tried = replace(problem, balances=balances, scenario_names=names)
    total, found = (solution.capacity + problem.existing).astype(float), []
    for q, (name, balance) in enumerate(zip(tried.scenario_names, tried.balances, strict=True)):
        cut = bottleneck(problem, total, balance)
        inside = np.isin(np.arange(network.node_count), cut.nodes if cut else [])
        nodes, edges = np.flatnonzero(inside), np.flatnonzero(inside[network.tail] != inside[network.head])
        missing = abs(cut.supply) - cut.capacity if cut else 0
        supply = int(balance[balance > 0].sum())
        found.append(
            Shortfall(q, name, supply, missing, tuple(network.nodes[node] for node in nodes), tuple(edges.tolist()))
        )
    return found


def _named(scenarios: Any) -> tuple[Any, Any]:
    if isinstance(scenarios, Design):
        nodes = scenarios.network.nodes
        return scenarios.scenario_names, [
            {nodes[i]: balance[i] for i in balance.nonzero()[0]} for balance in scenarios.balances
        ]
    if hasattr(scenarios, "columns"):
        scenarios = (scenarios.set_index("node") if "node" in scenarios.columns else scenarios).fillna(0)
    if hasattr(scenarios, "items"):
        return [str(name) for name, _ in scenarios.items()], [balance for _, balance in scenarios.items()]
    return None, scenarios
