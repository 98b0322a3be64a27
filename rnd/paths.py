"""A weighted path, as decompositions and failure flows report it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from rnd.base.arguments import LARGEST, check_range
from rnd.base.checkpoints import checkpoint
from rnd.errors import InputError, VerificationError, shown
from rnd.network import Network, NodeId


@dataclass(frozen=True)
class Path:
    """`edges` are positions in the network's edges, from source to sink. `nodes` are ids, and may be left out."""

    edges: tuple[int, ...]
    weight: float
    nodes: tuple[NodeId, ...] = ()

    def __post_init__(self) -> None:
        for name in ("edges", "nodes"):
            if isinstance(getattr(self, name), str | dict) or not hasattr(getattr(self, name), "__iter__"):
                raise InputError(f"{name}: expected a list, got {shown(getattr(self, name))}")
            object.__setattr__(self, name, tuple(getattr(self, name)))
        if set(map(type, self.edges)) - {int}:
            if not all(isinstance(edge, Integral) and not isinstance(edge, bool) for edge in self.edges):
                raise InputError(f"edges: expected positions in the list of edges, got {shown(self.edges)}")
            object.__setattr__(self, "edges", tuple(map(int, self.edges)))
        check_range("weight", self.weight, -1e3 * LARGEST, 1e3 * LARGEST)


def path_along(network: Network, edges: Sequence[int], weight: float) -> Path:
    positions = [int(network.tail[edges[0]]), *network.head[list(edges)].tolist()]
    return Path(tuple(edges), weight, tuple(network.nodes[position] for position in positions))


def checked_paths(paths: Any, place: str) -> tuple[Path, ...]:
    listed = tuple(paths) if hasattr(paths, "__iter__") else (paths,)
    if not all(isinstance(path, Path) for path in listed):
        raise InputError(f"{place}: expected a list of rnd.Path, got {shown(paths)}")
    return listed


def check_path(network: Network, path: Path, sources: Collection[int], sinks: Collection[int], place: str) -> None:
    """Raises VerificationError unless the path leads from a source to a sink without repeating a node."""
    checkpoint()
    if not path.edges or min(path.edges) < 0 or max(path.edges) >= network.edge_count:
        raise VerificationError(f"{place} has no edges, or one that the network does not have")
    tails, heads = network.tail[list(path.edges)].tolist(), network.head[list(path.edges)].tolist()
    nodes = [tails[0], *heads]
    if tails[1:] != heads[:-1] or nodes[0] not in sources or nodes[-1] not in sinks:
        raise VerificationError(f"{place} does not lead from a source to a sink")
    if len(set(nodes)) < len(nodes):
        raise VerificationError(f"{place} visits a node twice")
    if path.nodes and list(map(str, path.nodes)) != [str(network.nodes[node]) for node in nodes]:
        raise VerificationError(f"{place} lists nodes that its edges do not visit")
    if path.weight < 0:
        raise VerificationError(f"{place} has the negative weight {path.weight}")


def terminals(network: Network, given: Any, name: str) -> tuple[NodeId, ...]:
    """Checks one node id, or a list of them."""
    listed = list(given) if hasattr(given, "__iter__") and not isinstance(given, str | dict) else [given]
    if not listed:
        raise InputError(f"{name}: expected at least one node")
    try:
        return tuple(network.nodes[position] for position in dict.fromkeys(map(network.index, listed)))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def check_apart(sources: Sequence[NodeId], sinks: Sequence[NodeId]) -> None:
    for node in set(sources) & set(sinks):
        raise InputError(f"sink: node {node!r} is also a source")


def sound_paths(network: Network, paths: Sequence[Path], ends: tuple[list[int], list[int]]) -> list[Path]:
    """The paths of an earlier solution that still lead from a source to a sink."""
    kept, (sources, sinks) = [], map(set, ends)
    for path in paths:
        with suppress(VerificationError):
            check_path(network, path, sources, sinks, "")
            kept.append(path)
    return kept


def changes_of_weight(before: Sequence[Path], after: Sequence[Path]) -> dict[str, list[dict[str, Any]]]:
    """What a repair has added to paths, and removed from them."""
    change: dict[tuple[int, ...], float] = {}
    for sign, paths in ((-1, before), (1, after)):
        for path in paths:
            change[path.edges] = change.get(path.edges, 0) + sign * path.weight
    return {
        word: [{"edges": list(edges), "weight": sign * more} for edges, more in change.items() if sign * more > 0]
        for word, sign in (("added", 1), ("removed", -1))
    }
