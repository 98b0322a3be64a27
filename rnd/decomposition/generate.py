"""Random acyclic graphs, planted pools, and the paper's scenarios (Algorithm 2) on any of them."""

import itertools
from collections.abc import Sequence

import numpy as np

from rnd.base.arguments import check_count, check_range, check_size
from rnd.base.arrays import Ints
from rnd.decomposition.problem import LESS_ADJUSTABLE, MORE_ADJUSTABLE, Decomposition
from rnd.errors import InputError
from rnd.graphs.dag import topological_rank
from rnd.network import Network, NodeId

_TRIES_PER_SCENARIO = 500


def random_dag(
    nodes: int = 30,
    scenarios: int = 10,
    *,
    degree: float = 2.5,
    span: int = 6,
    paths: int = 10,
    deviation: float = 0.3,
    robustness: str = MORE_ADJUSTABLE,
    seed: int = 0,
) -> Decomposition:
    """A random acyclic graph with one source and one sink, and scenarios from `sample_scenarios`.

    Parameters
    ----------
    nodes, scenarios
        How many there are.
    degree
        About how many edges there are for each node.
    span
        The most nodes that an edge leads ahead.
    paths, deviation
        As for `sample_scenarios`: the paths in a scenario's flow, and how far its bounds may stray.
    robustness
        "strict", "more-adjustable" or "less-adjustable".
    seed
        The same seed gives the same instance.

    Examples
    --------
    >>> import rnd
    >>> len(rnd.decomposition.random_dag(20, 4).scenario_names)
    4
    """
    check_count("nodes", nodes, 2)
    check_count("span", span)
    check_range("degree", degree, 1, 1000)
    check_count("seed", seed, 0)
    check_size(nodes, int(degree * nodes), 1)
    rng = np.random.default_rng(seed)

    def ahead(node: int) -> int:
        return int(rng.integers(node + 1, min(node + span, nodes - 1) + 1))

    edges = {(node, ahead(node)) for node in range(nodes - 1)}
    entered = {head for _, head in edges}
    edges |= {(int(rng.integers(max(node - span, 0), node)), node) for node in range(1, nodes) if node not in entered}
    edges |= {
        (node, ahead(node)) for node in rng.integers(nodes - 1, size=max(int(degree * nodes) - len(edges), 0)).tolist()
    }
    return sample_scenarios(
        Network(sorted(edges), range(nodes)),
        scenarios,
        paths=paths,
        deviation=deviation,
        robustness=robustness,
        seed=seed,
        name=f"random-dag-n{nodes}-k{scenarios}-s{seed}",
    )


def planted(
    nodes: int = 100,
    scenarios: int = 20,
    *,
    paths: int = 10,
    noise: float = 0.0,
    span: int = 5,
    presence: float = 0.7,
    robustness: str = LESS_ADJUSTABLE,
    seed: int = 0,
) -> Decomposition:
    """Scenarios that all mix the same paths, in different amounts. The graph is just those paths.

    Parameters
    ----------
    nodes, scenarios, paths
        How many there are.
    noise
        The largest relative error in a measured flow. Its bounds allow for as much.
    span
        The most nodes that a path steps ahead at a time. A smaller span leaves fewer edges with one path alone.
    presence
        A path's chance of being in a scenario, at a weight from 1 to 100.
    robustness
        "strict", "more-adjustable" or "less-adjustable".
    seed
        The same seed gives the same instance.

    Examples
    --------
    >>> import rnd
    >>> rnd.solve(rnd.decomposition.planted(20, 5, paths=3)).objective
    3
    """
    check_count("nodes", nodes, 2)
    check_count("scenarios", scenarios)
    check_count("paths", paths)
    check_range("noise", noise, 0, 0.9)
    check_count("span", span)
    check_range("presence", presence, 0, 1, above=True)
    check_count("seed", seed, 0)
    check_size(nodes, nodes * min(span, paths), scenarios + paths)
    rng = np.random.default_rng(seed)
    walks = [np.unique(np.r_[0, np.cumsum(rng.integers(1, span + 1, nodes))].clip(max=nodes - 1)) for _ in range(paths)]
    pairs, edge = np.unique(np.concatenate([walk[:-1] * nodes + walk[1:] for walk in walks]), return_inverse=True)
    uses = np.zeros((paths, len(pairs)))
    uses[np.repeat(np.arange(paths), [len(walk) - 1 for walk in walks]), edge] = 1
    flow = (rng.integers(1, 101, (scenarios, paths)) * (rng.random((scenarios, paths)) < presence)) @ uses
    measured = flow * (1 + rng.uniform(-noise, noise, flow.shape))
    return Decomposition(
        Network(np.column_stack(np.divmod(pairs, nodes)).tolist(), range(nodes)),
        np.floor(measured / (1 + noise)),
        np.ceil(measured / (1 - noise)),
        robustness=robustness,
        name=f"planted-n{nodes}-p{paths}-k{scenarios}-e{100 * noise:g}-s{seed}",
    )


def sample_scenarios(
    network: Network,
    scenarios: int = 10,
    *,
    paths: int = 10,
    deviation: float = 0.3,
    source: NodeId | Sequence[NodeId] | None = None,
    sink: NodeId | Sequence[NodeId] | None = None,
    robustness: str = MORE_ADJUSTABLE,
    seed: int = 0,
    name: str | None = None,
) -> Decomposition:
    """The paper's Algorithm 2, with both costs 1. Paths are drawn uniformly, by counting them and not by listing.

    Parameters
    ----------
    network
        An acyclic graph.
    scenarios
        How many to draw.
    paths
        A scenario's flow is the sum of so many. Its lower bounds are up to 2 under that, and its upper bounds paths / 2
        over.
    deviation
        The paper's Γ'. A scenario is kept if its bounds differ from a nominal one's by at most this share of their sum.
    source, sink, robustness, name
        As for `Decomposition`.
    seed
        The same seed gives the same instance.

    Examples
    --------
    >>> import rnd
    >>> network = rnd.Network([("s", "a"), ("s", "a"), ("a", "t")])
    >>> rnd.decomposition.sample_scenarios(network, 3).lower.shape
    (3, 3)
    """
    check_count("scenarios", scenarios)
    check_count("paths", paths)
    check_range("deviation", deviation)
    check_count("seed", seed, 0)
    empty = Decomposition(network, np.zeros(getattr(network, "edge_count", 0)), source=source, sink=sink)
    check_size(network.node_count, network.edge_count, scenarios)
    rng, sampler, margin = np.random.default_rng(seed), _PathSampler(empty), paths // 2
    nominal, kept = sampler.flow(paths, rng), []
    for _ in range(_TRIES_PER_SCENARIO * (scenarios + 4)):
        flow = sampler.flow(paths, rng)
        lower = rng.integers(np.maximum(flow - 2, 0), flow + 1)
        if (np.abs(lower - nominal) + np.abs(flow - nominal)).sum() <= deviation * (2 * nominal + margin).sum():
            kept.append((lower, flow + margin))
        if len(kept) == scenarios:
            lowers, uppers = zip(*kept, strict=True)
            return Decomposition(
                network, lowers, uppers, source=source, sink=sink, weight_cost=1, robustness=robustness, name=name
            )
    raise InputError(
        f"deviation: only {len(kept)} of {scenarios} scenarios came within {deviation} of the nominal one; allow more"
    )


class _PathSampler:
    def __init__(self, problem: Decomposition) -> None:
        network, (self._sources, sinks) = problem.network, problem._ends
        self._edge_count, self._head = network.edge_count, network.head.tolist()
        self._leaving: list[list[int]] = [[] for _ in network.nodes]
        for edge, tail in enumerate(network.tail.tolist()):
            self._leaving[tail].append(edge)
        self._onward = [0] * network.node_count
        self._ends_here = [int(flag) for flag in np.isin(np.arange(network.node_count), sinks)]
        for node in np.argsort(-topological_rank(network.node_count, network.tail, network.head)).tolist():
            self._onward[node] = self._ends_here[node] + sum(
                self._onward[self._head[edge]] for edge in self._leaving[node]
            )
        self._total = sum(self._onward[source] for source in self._sources)
        if not self._total:
            raise InputError("edges: no path leads from a source to a sink")

    def flow(self, paths: int, rng: np.random.Generator) -> Ints:
        """Distinct paths, if there are enough. Counts can pass 64 bits, so ranks are Python integers."""
        ranks: list[int] = []
        while len(ranks) < paths:
            rank = int.from_bytes(rng.bytes(self._total.bit_length() // 8 + 9)) % self._total
            ranks += [rank] if rank not in ranks or self._total < paths else []
        return np.bincount(list(itertools.chain.from_iterable(map(self._path, ranks))), minlength=self._edge_count)

    def _path(self, rank: int) -> list[int]:
        for node in self._sources:
            if rank < self._onward[node]:
                break
            rank -= self._onward[node]
        path = []
        while (rank := rank - self._ends_here[node]) >= 0:
            for edge in self._leaving[node]:
                if rank < self._onward[self._head[edge]]:
                    break
                rank -= self._onward[self._head[edge]]
            path.append(edge)
            node = self._head[edge]
        return path
