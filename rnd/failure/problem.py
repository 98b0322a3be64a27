"""Maximum flow under arc failures: the problem and its solution."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from rnd.base.arguments import (
    check_count,
    check_range,
    flags,
    numbers,
    optional_text,
    scenario_list,
    totals,
    whole_numbers,
)
from rnd.base.arrays import Flags, Floats
from rnd.errors import InputError, shown
from rnd.graphs.dag import reachable
from rnd.network import Network, NodeId, check_network, edge_label
from rnd.paths import Path, check_apart, checked_paths, terminals
from rnd.problem import Problem

FailureSet = tuple[int, ...]


def failure_sets(sets: Any, name: str) -> tuple[FailureSet, ...]:
    listed = enumerate(scenario_list(sets, name))
    return tuple(tuple(sorted(set(whole_numbers(edges, None, f"{name}[{i}][{{}}]").tolist()))) for i, edges in listed)


@dataclass(frozen=True)
class FailureClass:
    """A kind of event in the hybrid model, which counts at its worst.

    Give `failures` alone for up to so many arcs that are not safe; `failures` and `exposed` for up to so many
    regular and exposed arcs; or `sets` for one of some listed sets of edge positions.
    """

    probability: float
    failures: int | None = None
    exposed: int | None = None
    sets: Sequence[Sequence[int]] | None = None

    def __post_init__(self) -> None:
        check_range("probability", self.probability, 0, 1)
        if (self.sets is None) == (self.failures is None and self.exposed is None):
            raise InputError("give either sets, or failures with or without exposed")
        if self.sets is not None:
            object.__setattr__(self, "sets", failure_sets(self.sets, "sets"))
            if not self.sets:
                raise InputError("sets: expected at least one; [[]] is the event that nothing fails")
        for name in ("failures", "exposed"):
            if getattr(self, name) is not None:
                check_count(name, getattr(self, name), 0)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class FailureFlow(Problem["FailureSolution"]):
    """Flow on paths from source to sink, of which the most survives the worst failure. Lost flow is not rerouted.

    Parameters
    ----------
    capacity
        Of each directed arc: fractional, zero, or None for unlimited.
    source, sink
        A node or a list of them.
    failures
        At most so many arcs fail, among those that are not `safe`.
    classes
        The hybrid model, in place of `failures`: the objective is then the expected worst case.
    exposed
        The arcs that a class's `exposed` counts.
    observations, confidence
        From how many past events the classes' probabilities were estimated, and the confidence at which
        to state Theorem 5.2's guarantee. `rnd.failure.estimate` sets them.
    """

    kind: ClassVar[str] = "failure-flow"

    network: Network
    capacity: Floats
    source: tuple[NodeId, ...]
    sink: tuple[NodeId, ...]
    failures: int
    safe: Flags
    exposed: Flags
    classes: tuple[FailureClass, ...] | None
    observations: int | None
    confidence: float
    name: str | None

    def __init__(
        self,
        network: Network,
        capacity: Any,
        source: NodeId | Sequence[NodeId],
        sink: NodeId | Sequence[NodeId],
        failures: int = 0,
        *,
        safe: Any = None,
        exposed: Any = None,
        classes: Iterable[FailureClass] | None = None,
        observations: int | None = None,
        confidence: float = 0.95,
        name: str | None = None,
    ) -> None:
        check_network(network)
        failures = int(failures) if isinstance(failures, float) and failures % 1 == 0 else failures
        check_count("failures", failures, 0)
        check_range("confidence", confidence, 0, 1 - 1e-15, above=True)
        if observations is not None:
            check_count("observations", observations)
        self._store(
            network=network,
            capacity=numbers(capacity, network.edge_count, "edges[{}].capacity", missing=math.inf),
            source=terminals(network, source, "source"),
            sink=terminals(network, sink, "sink"),
            failures=int(failures),
            safe=flags(safe, network.edge_count, "edges[{}].safe"),
            exposed=flags(exposed, network.edge_count, "edges[{}].exposed"),
            classes=None if classes is None else tuple(scenario_list(classes, "classes")),
            observations=observations,
            confidence=float(confidence),
            name=optional_text(name, "name"),
        )
        check_apart(self.source, self.sink)
        self._check_classes()
        unlimited, (sources, sinks) = np.isinf(self.capacity), self._ends
        reached = reachable(network.node_count, network.tail[unlimited], network.head[unlimited], sources)
        for node in (node for node in sinks if reached[node]):
            raise InputError(
                f"edges: a path to {network.nodes[node]!r} has no capacity on any arc, so the flow is unbounded"
            )

    def describe(self) -> dict[str, Any]:
        failures = {"classes": len(self.classes)} if self.classes else {"failures": self.failures}
        return super().describe() | {"safe_edges": int(self.safe.sum()), **failures}

    def _overridden(self, changes: dict[str, Any]) -> FailureFlow:
        return replace(self, classes=None, observations=None, **changes)

    @cached_property
    def _ends(self) -> tuple[list[int], list[int]]:
        return [self.network.index(node) for node in self.source], [self.network.index(node) for node in self.sink]

    @cached_property
    def _ceiling(self) -> Floats:
        return np.minimum(self.capacity, self.capacity[np.isfinite(self.capacity)].sum())

    @cached_property
    def _events(self) -> tuple[FailureClass, ...]:
        return self.classes or (FailureClass(1, self.failures),)

    def _budgets(self, event: FailureClass) -> list[tuple[Flags, int]]:
        """The disjoint sets of arcs on which a counted class draws, and how many from each."""
        if event.exposed is None:
            return [(~self.safe, event.failures or 0)]
        return [(~self.safe & ~self.exposed, event.failures or 0), (~self.safe & self.exposed, event.exposed)]

    def _check_classes(self) -> None:
        if self.classes is None:
            return
        if self.failures:
            raise InputError("failures: give either failures or classes")
        for position, event in enumerate(self.classes):
            if not isinstance(event, FailureClass):
                raise InputError(f"classes[{position}]: expected an rnd.failure.FailureClass, got {shown(event)}")
            for i, edges in enumerate(event.sets or ()):
                self._check_can_fail(edges, f"classes[{position}].sets[{i}]")
        if abs((total := sum(event.probability for event in self.classes)) - 1) > 1e-6:
            raise InputError(f"classes: the probabilities sum to {total:g}, not 1")

    def _check_can_fail(self, edges: Iterable[int], place: str) -> None:
        for edge in edges:
            if edge >= self.network.edge_count:
                raise InputError(f"{place}: there is no edge {edge}; positions count from 0")
            if self.safe[edge]:
                raise InputError(f"{place}: {edge_label(self.network, edge)} is safe")


@dataclass(frozen=True, init=False)
class FailureSolution:
    """Paths with their flow. `rnd.solve` gives every field; a solution made by hand needs only `paths`.

    Attributes
    ----------
    worst_failures, survivors
        For each class (one, without the hybrid model): a worst set of edges, and the flow that survives it.
    guarantee
        Theorem 5.2's, if the probabilities were estimated.
    """

    paths: tuple[Path, ...]
    worst_failures: tuple[FailureSet, ...] | None
    survivors: tuple[float, ...] | None
    guarantee: float | None

    def __init__(
        self,
        paths: Iterable[Path],
        worst_failures: Sequence[Sequence[int]] | None = None,
        survivors: Sequence[float] | None = None,
        guarantee: float | None = None,
    ) -> None:
        if guarantee is not None:
            check_range("guarantee", guarantee, -1e300, 1e300)
        object.__setattr__(self, "paths", checked_paths(paths, "paths"))
        object.__setattr__(
            self, "worst_failures", None if worst_failures is None else failure_sets(worst_failures, "worst_failures")
        )
        object.__setattr__(self, "survivors", totals(survivors, "survivors"))
        object.__setattr__(self, "guarantee", guarantee)

    @property
    def nominal(self) -> float:
        """The flow when nothing fails."""
        return math.fsum(path.weight for path in self.paths)

    @property
    def worst_failure(self) -> FailureSet | None:
        """The edges whose failure leaves least."""
        if not self.worst_failures or not self.survivors:
            return None
        return self.worst_failures[int(np.argmin(self.survivors))]

    def __str__(self) -> str:
        ends = {
            e: f"{u!r} to {v!r}" for p in self.paths for e, u, v in zip(p.edges, p.nodes, p.nodes[1:], strict=False)
        }
        named = [ends.get(edge, f"edges[{edge}]") for edge in self.worst_failure or ()]
        worst = f"; worst failure: {', '.join(named[:6])}{f' and {len(named) - 6} more' * (len(named) > 6)}" * bool(
            named
        )
        guarantee = "" if self.guarantee is None else f"; guarantee {self.guarantee:.6g}"
        return f"{len(self.paths)} paths with a nominal value of {self.nominal:.10g}{worst}{guarantee}"
