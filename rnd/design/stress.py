"""Tries a design against scenarios that it was not built for."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rnd.design.amounts import as_number, counted, places_of
from rnd.design.blockages import blockages
from rnd.design.problem import Design, DesignSolution
from rnd.errors import InputError, shown
from rnd.network import NodeId
from rnd.result import Result


class Shortfall(NamedTuple):
    """How one scenario fares. If it can be routed, `missing` is 0 and there is no cut."""

    scenario: int
    name: str | None
    supply: float
    """All that must be delivered."""
    missing: float
    """What cannot be."""
    nodes: tuple[NodeId, ...]
    """One side of the cut that blocks it: the side that is left short or, where there is no supply, the smaller."""
    edges: tuple[int, ...]
    """The positions of the edges across that cut."""


def stress_test(
    problem: Design, design: Result | DesignSolution, scenarios: Any, *, supply: Any = None
) -> list[Shortfall]:
    """One Shortfall for each of the scenarios: balances in a list or by name, a DataFrame, or another Design's.

    `supply` is what nodes may give in them, as for `Design`. By default it is the other Design's, or else the
    problem's own, if that is the same in all its scenarios or they have the same names.
    """
    solution = design.solution if isinstance(design, Result) else design
    if not isinstance(problem, Design) or not isinstance(solution, DesignSolution):
        raise InputError(f"expected a Design and its solved result, got {shown(problem)} and {shown(design)}")
    network = problem.network
    if len(solution.capacity) != network.edge_count or (solution.capacity < 0).any():
        raise InputError(f"design: expected a capacity of at least 0 for each of {network.edge_count} edges")
    tried = _with_scenarios(problem, scenarios, supply)
    scale = max(tried._scale, 10 ** places_of(solution.capacity))
    total = counted(solution.capacity, scale) + counted(tried.existing, scale)
    cuts = {cut.scenario: cut for cut in blockages(tried, total.astype(float), scale)}
    found = []
    for q, taken in enumerate(np.maximum(-counted(tried.balances, scale), 0).sum(axis=1).tolist()):
        cut, inside = cuts.get(q), np.zeros(network.node_count, dtype=bool)
        inside[cut.nodes if cut else []] = True
        nodes, edges = np.flatnonzero(inside), np.flatnonzero(inside[network.tail] != inside[network.head])
        amounts = as_number(taken, scale), as_number(abs(cut.sends) - cut.capacity if cut else 0, scale)
        ids = tuple(network.nodes[node] for node in nodes)
        found.append(Shortfall(q, tried.scenario_names[q], *amounts, ids, tuple(edges.tolist())))
    return found


def _with_scenarios(problem: Design, scenarios: Any, supply: Any) -> Design:
    names, balances = _named(scenarios)
    is_alike = isinstance(scenarios, Design) and scenarios.network.edges == problem.network.edges
    if isinstance(scenarios, Design) and scenarios.outages and not is_alike:
        raise InputError("scenarios: they have outages, which are positions among other edges than the problem's")
    problem = replace(problem, outages=None)
    tried = _with_supply(problem, scenarios, supply, names, balances)
    return replace(tried, outages=scenarios.outages) if is_alike and scenarios.outages else tried


def _with_supply(problem: Design, scenarios: Any, supply: Any, names: Any, balances: Any) -> Design:
    if supply is None and isinstance(scenarios, Design):
        supply = None if scenarios.supply is None else _by_id(scenarios, scenarios.supply)
    elif supply is None and problem.supply is not None:
        if (problem.supply == problem.supply[0]).all():
            supply = problem.supply[0]
        elif names and all(name in problem.scenario_names for name in names):
            supply = problem.supply[[problem.scenario_names.index(name) for name in names]]
        else:
            try:
                return replace(problem, balances=balances, scenario_names=names, supply=None)
            except InputError as error:
                hint = "; the problem's supply differs by scenario, so give these their own (--new-supply, or supply=)"
                raise InputError(f"{error}{hint * ('sums to' in str(error))}") from None
    return replace(problem, balances=balances, scenario_names=names, supply=supply)


def _by_id(problem: Design, table: np.ndarray) -> list[dict[NodeId, float]]:
    return [{problem.network.nodes[i]: amounts[i] for i in amounts.nonzero()[0]} for amounts in table]


def _named(scenarios: Any) -> tuple[Any, Any]:
    if isinstance(scenarios, Design):
        return scenarios.scenario_names, _by_id(scenarios, scenarios.balances)
    if hasattr(scenarios, "columns"):
        scenarios = (scenarios.set_index("node") if "node" in scenarios.columns else scenarios).fillna(0)
    if hasattr(scenarios, "items"):
        return [str(name) for name, _ in scenarios.items()], [balance for _, balance in scenarios.items()]
    return None, scenarios
