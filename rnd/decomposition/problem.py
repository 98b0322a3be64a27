"""Robust flow decomposition: the problem and its solution."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from rnd.base.arguments import (
    LARGEST,
    check_range,
    check_size,
    names_of_scenarios,
    numbers,
    one_of,
    optional_text,
    rows_per_scenario,
    scenario_label,
    scenario_list,
    template,
)
from rnd.base.arrays import Floats, Ints, Record
from rnd.decomposition.constraints import (
    Subpaths,
    checked_node_bounds,
    checked_scenario_subpaths,
    checked_subpaths,
    scenarios_in,
)
from rnd.decomposition.core.split_nodes import FlowGraph
from rnd.errors import InputError, shown
from rnd.graphs.dag import find_cycle
from rnd.network import Network, NodeId, check_network, cycle_label
from rnd.paths import Path, check_apart, checked_paths, terminals
from rnd.problem import Problem

STRICT, MORE_ADJUSTABLE, LESS_ADJUSTABLE = ROBUSTNESS = ("strict", "more-adjustable", "less-adjustable")


@dataclass(frozen=True, init=False, eq=False)
class Uncertainty(Record):
    """How far the listed bounds may tighten, for strict robustness (the paper's Lemmas 18 and 19).

    Parameters
    ----------
    lower_max, upper_min
        For each edge, the highest that its lower bound and the lowest that its upper bound may be.
        If one is left out, those bounds are certain; if both are, only the budget limits them.
    budget
        Γ: the most by which all bounds together may move.
    """

    lower_max: Floats | None
    upper_min: Floats | None
    budget: float | None

    def __init__(self, lower_max: Any = None, upper_min: Any = None, budget: float | None = None) -> None:
        if budget is not None:
            check_range("uncertainty.budget", budget, 0, LARGEST)
        elif lower_max is None and upper_min is None:
            raise InputError("uncertainty: give lower_max, upper_min or budget")
        self._store(
            lower_max=None if lower_max is None else numbers(lower_max, None, "uncertainty.lower_max[{}]"),
            upper_min=None
            if upper_min is None
            else numbers(upper_min, None, "uncertainty.upper_min[{}]", missing=math.inf),
            budget=None if budget is None else float(budget),
        )

    def _tightest(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        budget = math.inf if self.budget is None else float(math.floor(self.budget))
        if self.lower_max is None and self.upper_min is None:
            return lower + budget, np.maximum(upper - budget, 0)
        if self.lower_max is not None:
            lower = np.clip(self.lower_max, lower, lower + budget)
        if self.upper_min is not None:
            upper = np.clip(self.upper_min, 0 if self.budget is None else upper - budget, upper)
        return lower, upper


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Decomposition(Problem["DecompositionSolution"]):
    """Few paths with whole weights whose sum lies between bounds on every edge of an acyclic graph.

    Minimise path_cost × paths + weight_cost × the heaviest routing's total weight.

    Parameters
    ----------
    lower, upper
        A row per scenario and a column per edge, or a flat list for one scenario. An upper bound of None
        is unlimited. Give an exact flow as both.
    node_lower, node_upper
        Bounds on the weight of the paths that visit a node: a mapping from node to bound or a list over the
        nodes, for all scenarios or in a list with one for each.
    subpaths, scenario_subpaths
        Sequences of edges, each of which must lie within one path that has weight: in every routing, or in a
        list for each scenario. An edge is a pair of nodes or a position in the network's edges.
    source, sink
        A node or a list of them. By default, the nodes with no way in and with no way out.
    robustness
        "strict": one routing meets all scenarios. "more-adjustable": each has its own, and the longest
        counts. "less-adjustable": each has its own weights on one pool of paths, and the pool counts.
    """

    kind: ClassVar[str] = "decomposition"

    network: Network
    lower: Floats
    upper: Floats
    source: tuple[NodeId, ...] | None
    sink: tuple[NodeId, ...] | None
    path_cost: float
    weight_cost: float
    robustness: str
    uncertainty: Uncertainty | None
    scenario_names: tuple[str | None, ...]
    name: str | None
    # Older pickles lack these, and so get the defaults.
    node_lower: Floats | None = None
    node_upper: Floats | None = None
    subpaths: Subpaths = ()
    scenario_subpaths: tuple[Subpaths, ...] = ()
    correction: dict[str, Any] | None = field(default=None, compare=False)
    """What `corrected` changed, if it made this problem: the `total`, and the `changes`. Files do not keep it."""

    def __init__(
        self,
        network: Network,
        lower: Any = None,
        upper: Any = None,
        *,
        source: NodeId | Sequence[NodeId] | None = None,
        sink: NodeId | Sequence[NodeId] | None = None,
        path_cost: float = 1,
        weight_cost: float = 0,
        robustness: str = STRICT,
        uncertainty: Uncertainty | None = None,
        scenario_names: Sequence[str | None] | None = None,
        name: str | None = None,
        node_lower: Any = None,
        node_upper: Any = None,
        subpaths: Any = None,
        scenario_subpaths: Any = None,
        correction: dict[str, Any] | None = None,
    ) -> None:
        check_network(network)
        if cycle := find_cycle(network.node_count, network.tail, network.head):
            raise InputError(f"edges: the graph has the cycle {cycle_label(network, cycle)}, and must have none")
        if lower is None and any(other is not None for other in (node_lower, subpaths, scenario_subpaths)):
            count = max(map(scenarios_in, (upper, node_lower, node_upper, scenario_subpaths)))
            lower = np.zeros((count, network.edge_count))
        lowers = rows_per_scenario(lower, "lower")
        check_size(network.node_count, network.edge_count, len(lowers))
        names = names_of_scenarios(scenario_names, len(lowers))
        lower, upper = _bounds(network.edge_count, lowers, upper, names)
        node_lower, node_upper = checked_node_bounds(network, node_lower, node_upper, names)
        check_range("path_cost", path_cost, 0, LARGEST)
        check_range("weight_cost", weight_cost, 0, LARGEST)
        self._store(
            network=network,
            lower=lower,
            upper=upper,
            source=None if source is None else terminals(network, source, "source"),
            sink=None if sink is None else terminals(network, sink, "sink"),
            path_cost=int(path_cost) if path_cost % 1 == 0 else float(path_cost),
            weight_cost=int(weight_cost) if weight_cost % 1 == 0 else float(weight_cost),
            robustness=one_of(robustness, ROBUSTNESS, "robustness"),
            uncertainty=_checked_uncertainty(uncertainty, network.edge_count, robustness),
            scenario_names=names,
            name=optional_text(name, "name"),
            node_lower=node_lower,
            node_upper=node_upper,
            subpaths=checked_subpaths(network, subpaths, "subpaths"),
            scenario_subpaths=checked_scenario_subpaths(network, scenario_subpaths, names),
            correction=correction,
        )
        check_apart(self.source or (), self.sink or ())

    def widened(self, absolute: float = 0, relative: float = 0) -> Decomposition:
        """The same problem with every bound moved outwards, by an amount plus a share of its value.

        Parameters
        ----------
        absolute, relative
            The amount, and the share.

        Examples
        --------
        >>> import rnd
        >>> problem = rnd.Decomposition(rnd.Network([("s", "a"), ("a", "t")]), [5, 6], [5, 6])
        >>> rnd.solve(problem).status, rnd.solve(problem.widened(1)).status
        ('infeasible', 'optimal')
        """
        check_range("absolute", absolute, 0, LARGEST)
        check_range("relative", relative, 0, LARGEST)
        moved: dict[str, Any] = {}
        for name, sign in (("lower", -1), ("upper", 1), ("node_lower", -1), ("node_upper", 1)):
            if (bounds := getattr(self, name)) is not None:
                moved[name] = np.maximum(bounds * (1 + sign * relative) + sign * absolute, 0).round(9)
        return replace(self, **moved)

    def corrected(self) -> Decomposition:
        """The same problem with the least total change to its bounds that lets a whole, conserved flow meet them.

        An exact value moves, and an interval is stretched. The change is in `correction`, and in a result's `details`.
        With `uncertainty`, it is the tightest bounds that are corrected, and they then take its place.

        Examples
        --------
        >>> import rnd
        >>> problem = rnd.Decomposition(rnd.Network([("s", "a"), ("a", "t")]), [5, 6], [5, 6])
        >>> rnd.solve(problem.corrected()).details["correction"]["total"]
        1
        """
        from rnd.decomposition.correction import corrected

        graph, edges, lower, upper, moved = self._flow_graph(), self.network.edge_count, self.lower, self.upper, {}
        if self.uncertainty is not None:
            lower, upper = self.uncertainty._tightest(lower, upper)
        if self.node_lower is not None and self.node_upper is not None:
            moved = {"node_lower": self.node_lower.copy(), "node_upper": self.node_upper.copy()}
            lower, upper = np.c_[lower, self.node_lower[:, graph.split]], np.c_[upper, self.node_upper[:, graph.split]]
        earlier: dict[str, Any] = self.correction or {"total": 0, "changes": []}
        lower, upper, record = corrected(graph, self.network.nodes, (lower, upper), self._routing_subpaths, earlier)
        if record["changes"] == earlier["changes"]:
            return replace(self, correction=record)
        for table, bounds in zip(moved.values(), (lower, upper), strict=False):
            table[:, graph.split] = bounds[:, edges:]
        changes: dict[str, Any] = {"lower": lower[:, :edges], "upper": upper[:, :edges], **moved}
        return replace(self, uncertainty=None, correction=record, **changes)

    def _flow_graph(self) -> FlowGraph:
        lower, upper = self._whole_bounds
        if any(self._routing_subpaths):
            lower = lower.copy()
            for row, subpaths in zip(lower, self._routing_subpaths, strict=True):
                edges = [edge for subpath in subpaths for edge in subpath]
                row[edges] = np.maximum(row[edges], 1)
        return FlowGraph.of(self.network, self._ends, (lower, upper), self._whole_node_bounds)

    def describe(self) -> dict[str, Any]:
        exact = bool(np.array_equal(self.lower, self.upper))
        settings = {"robustness": self.robustness, "path_cost": self.path_cost, "weight_cost": self.weight_cost}
        if self.node_lower is not None and self.node_upper is not None:
            settings["bounded_nodes"] = int(((self.node_lower > 0) | np.isfinite(self.node_upper)).any(axis=0).sum())
        if count := len(self.subpaths) + sum(map(len, self.scenario_subpaths)):
            settings["subpaths"] = count
        if self.correction is not None:
            settings["corrected_by"] = self.correction["total"]
        return super().describe() | {"scenarios": len(self.lower), "exact": exact, **settings}

    def _details(self) -> dict[str, Any]:
        return super()._details() | ({} if self.correction is None else {"correction": copy.deepcopy(self.correction)})

    @cached_property
    def _ends(self) -> tuple[list[int], list[int]]:
        """The positions of the sources and of the sinks."""
        network = self.network

        def positions(given: tuple[NodeId, ...] | None, near: Ints, far: Ints) -> list[int]:
            return np.setdiff1d(near, far).tolist() if given is None else [network.index(node) for node in given]

        return positions(self.source, network.tail, network.head), positions(self.sink, network.head, network.tail)

    @cached_property
    def _whole_bounds(self) -> tuple[Floats, Floats]:
        """A row for each routing. Strict robustness has one: the tightest of all scenarios (Lemma 16)."""
        lower, upper = (
            self.uncertainty._tightest(self.lower, self.upper) if self.uncertainty else (self.lower, self.upper)
        )
        return self._by_routing(lower, upper)

    @cached_property
    def _whole_node_bounds(self) -> tuple[Floats, Floats] | None:
        lower, upper = self.node_lower, self.node_upper
        return None if lower is None or upper is None else self._by_routing(lower, upper)

    @cached_property
    def _routing_subpaths(self) -> list[Subpaths]:
        own: Sequence[Subpaths] = self.scenario_subpaths or [()] * len(self.lower)
        if self.robustness == STRICT:
            own = [tuple(subpath for subpaths in own for subpath in subpaths)]
        return [self.subpaths + subpaths for subpaths in own]

    def _by_routing(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        if self.robustness == STRICT:
            lower, upper = lower.max(axis=0, keepdims=True), upper.min(axis=0, keepdims=True)
        return np.ceil(lower), np.floor(upper)


@dataclass(frozen=True, init=False)
class DecompositionSolution:
    """`routings` holds one tuple of paths if robustness is strict, else one per scenario."""

    routings: tuple[tuple[Path, ...], ...]

    def __init__(self, routings: Iterable[Iterable[Path]]) -> None:
        listed = scenario_list(routings, "routings")
        object.__setattr__(self, "routings", tuple(checked_paths(r, f"routings[{q}]") for q, r in enumerate(listed)))

    @property
    def pool(self) -> list[tuple[int, ...]]:
        """The edges of each distinct path that has weight in some routing."""
        return list(dict.fromkeys(path.edges for routing in self.routings for path in routing if path.weight))

    @property
    def longest(self) -> int:
        """The most paths with weight in one routing."""
        return max((sum(path.weight > 0 for path in routing) for routing in self.routings), default=0)

    @property
    def heaviest(self) -> int:
        """The largest total weight of a routing."""
        return max((sum(int(path.weight) for path in routing) for routing in self.routings), default=0)

    def __str__(self) -> str:
        if len(self.routings) == 1:
            return f"{self.longest} paths of total weight {self.heaviest}"
        return f"{len(self.pool)} distinct paths; a scenario uses at most {self.longest}, of weight {self.heaviest}"


def _bounds(edges: int, lowers: list[Any], upper: Any, names: Sequence[str | None]) -> tuple[Floats, Floats]:
    uppers = [None] * len(lowers) if upper is None else scenario_list(upper, "upper")
    if len(uppers) != len(lowers) or any(np.isscalar(row) for row in uppers):
        uppers = rows_per_scenario(upper, "upper")
    if len(uppers) != len(lowers):
        raise InputError(f"upper: expected a row for each of {len(lowers)} scenarios, got {len(uppers)}")
    table = np.zeros((2, len(lowers), edges))
    for q, (low, high) in enumerate(zip(lowers, uppers, strict=True)):
        place = scenario_label(names, q)
        table[0, q] = numbers(low, edges, template(place) + ".lower[{}]")
        table[1, q] = numbers(high, edges, template(place) + ".upper[{}]", missing=math.inf)
        for edge in np.flatnonzero(table[0, q] > table[1, q])[:1]:
            raise InputError(
                f"{place}.lower[{edge}]: {table[0, q, edge]:g} is above the upper bound {table[1, q, edge]:g}"
            )
        if table[0, q].sum() > 4 * LARGEST:
            raise InputError(f"{place}.lower: the values are too large; their sum may be at most 4e15")
    return table[0], table[1]


def _checked_uncertainty(uncertainty: Any, edges: int, robustness: str) -> Uncertainty | None:
    if uncertainty is None:
        return None
    if not isinstance(uncertainty, Uncertainty):
        raise InputError(f"uncertainty: expected an rnd.decomposition.Uncertainty, got {shown(uncertainty)}")
    if robustness != STRICT:
        raise InputError(
            f"uncertainty: intervals and budgets are for strict robustness; {robustness} takes listed scenarios"
        )
    for name in ("lower_max", "upper_min"):
        if (values := getattr(uncertainty, name)) is not None and len(values) != edges:
            raise InputError(f"uncertainty.{name}: expected {edges} numbers, got {len(values)}")
    return uncertainty
