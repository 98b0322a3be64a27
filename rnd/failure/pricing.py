"""The path that costs least in prices and in its chance of being hit: by shortest paths, by labels, or by MIP (2)."""

import heapq
import math
from collections import defaultdict

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from rnd.base.arrays import Flags, Floats, Ints
from rnd.failure.graph import Graph, Route
from rnd.failure.job import Job
from rnd.failure.master import Prices
from rnd.mip.model import ModelBuilder, Request
from rnd.mip.running import solve_model
from rnd.network import incidence

WORTHWHILE = 1 - 2e-8
_SEEN_IF_NARROWED = 1 - 1e-11  # the bound then needs to know of smaller gains
_MOST_LABEL_STEPS = 400_000
_MOST_PORTS = 400
_MOST_STEPS_ONCE_FOUND = _MOST_LABEL_STEPS // 20
_CANDIDATES_PER_PATH = 20  # arcs to go through


class Pricer:
    def __init__(self, job: Job, prices: Prices) -> None:
        self._job, self._graph, self._prices = job, job.graph, prices
        self._hits = job.graph.matrix(prices.failures)
        self._total = sum(event.probability for event in job.graph.events)

    def costs(self, paths: list[Route]) -> Floats:
        rows = self._graph.matrix(paths)
        return (rows @ self._prices.price + ((rows @ self._hits.T) > 0) @ self._prices.chance) / self._total

    def offer_bound(self, cheapest: float) -> None:
        """Given that no path costs less than `cheapest`, the prices' value plus what flow could gain is a bound.

        A path that gains anything survives some failure, so its gain is also a small share of what it is worth.
        """
        prices, priced = self._prices, self._prices.price > 0
        value = float(prices.price[priced] @ self._graph.full_capacity[priced])
        gain = (max(1 - cheapest, 0) + 1e-13) * self._total
        rarest = min([*prices.chance, *(event.probability for event in self._graph.events if event.probability)])
        scaled = value / (1 - gain / rarest) if gain < rarest else math.inf
        self._job.run.best.offer_bound(min(value + gain * self._job.full_max_value, scaled))

    def by_shortest_paths(self, most: int) -> list[Route]:
        """Charges each arc its whole chance, as if no failure hit a path twice, and tries a path through each arc."""
        graph, rng = self._graph, self._job.run.rng
        length = self._prices.price + self._hits.T @ self._prices.chance + 1e-10 * rng.uniform(0.1, 1, graph.arc_count)
        everywhere = np.ones(graph.arc_count, dtype=bool)
        forward = _Trees(graph, graph.tail, graph.head, length, everywhere, np.array([graph.source]))
        backward = _Trees(graph, graph.head, graph.tail, length, everywhere, np.array([graph.sink]))
        through = forward.distance[0, graph.tail] + length + backward.distance[0, graph.head]
        nearest = np.argsort(through, kind="stable")[: _CANDIDATES_PER_PATH * most]
        arcs = [arc for arc in nearest.tolist() if through[arc] < np.inf]
        arcs = arcs[:2] + rng.permutation(arcs)[:most].tolist()
        walks = [[*forward.path(0, graph.tail[arc]), arc, *backward.path(0, graph.head[arc])[::-1]] for arc in arcs]
        self._job.run.charge(3e-3 + 1e-6 * graph.arc_count)
        return self._worthwhile(walks)

    def by_labels(self, most: int) -> list[Route] | None:
        """Exact, or None if there are too many labels.

        Only arcs that some failure holds need labels. Between them, a path takes the shortest way.
        """
        graph, chance = self._graph, self._prices.chance / self._total
        risky = np.diff(self._hits.tocsc().indptr) > 0
        arcs = np.flatnonzero(risky)
        starts = np.unique(np.r_[graph.head[arcs], graph.source])
        if len(starts) > _MOST_PORTS:
            return None
        length = self._prices.price / self._total
        trees = _Trees(graph, graph.tail, graph.head, length, ~risky, starts)
        ahead = _Trees(graph, graph.head, graph.tail, length, risky | ~risky, np.array([graph.sink])).distance[0]
        masks = [sum(1 << int(f) for f in row.nonzero()[0]) for row in self._hits[:, arcs].T.toarray()]
        steps = trees.distance[:, graph.tail[arcs]] + length[arcs]
        onward = [
            [(i, float(row[i])) for i in np.flatnonzero(row + ahead[graph.head[arcs]] < 1).tolist()] for row in steps
        ]
        port, estimate = np.searchsorted(starts, graph.head[arcs]).tolist(), ahead[starts].tolist()
        # The chance of a set of failures is looked up a byte at a time.
        bits = np.arange(256)[:, None] >> np.arange(8) & 1
        tables = (np.pad(chance, (0, -len(chance) % 8)).reshape(-1, 8) @ bits.T).tolist()

        def weight(mask: int) -> float:
            return sum(map(list.__getitem__, tables, mask.to_bytes(len(tables), "little")))

        first = int(np.searchsorted(starts, graph.source))
        heap: list[tuple[float, float, int, int, tuple[int, ...]]] = [(estimate[first], 0.0, first, 0, ())]
        settled: dict[int, list[tuple[float, int]]] = defaultdict(list)
        found: list[tuple[float, tuple[int, ...]]] = []
        effort, seen = 0, _SEEN_IF_NARROWED if self._job.is_narrowed else WORTHWHILE
        while heap and len(found) < most and not (found and effort > _MOST_STEPS_ONCE_FOUND):
            _, cost, at, mask, taken = heapq.heappop(heap)
            effort += len(settled[at]) + 1
            if effort > _MOST_LABEL_STEPS or self._job.run.done:
                return None
            if any(other + weight(mask & ~hit) <= cost + 1e-13 for other, hit in settled[at]):
                continue
            settled[at].append((cost, mask))
            if (whole := cost + trees.distance[at, graph.sink]) < 1:
                found.append((whole, taken))
            for i, step in onward[at]:
                if (reach := cost + step + weight(masks[i] & ~mask)) + estimate[port[i]] < seen:
                    heapq.heappush(heap, (reach + estimate[port[i]], reach, port[i], mask | masks[i], (*taken, i)))
            effort += len(onward[at])
            found = [entry for entry in found if entry[0] < seen]
        self._job.run.charge(3e-3 + 1e-6 * effort + 2e-7 * graph.arc_count * len(starts))
        self.offer_bound(min([seen, *(cost for cost, _ in found), *(label[0] for label in heap[:1])]))
        walks = []
        for _, taken in found:
            ports = [first, *(port[i] for i in taken)]
            walk = [
                arc
                for at, i in zip(ports, taken, strict=False)
                for arc in (*trees.path(at, graph.tail[arcs[i]]), int(arcs[i]))
            ]
            walks.append(walk + trees.path(ports[-1], graph.sink))
        return self._worthwhile(walks)

    def by_mip(self, penalty: Floats | None = None) -> list[Route]:
        """`penalty` is the paper's perturbation: a charge for each arc used. Without one, this also offers a bound."""
        graph, run, builder, hits = self._graph, self._job.run, ModelBuilder(), self._hits.tocoo()
        scale = 1e4 / self._total
        builder.variables(
            "used", graph.arc_count, cost=scale * (self._prices.price + (0 if penalty is None else penalty)), upper=1
        )
        builder.variables("hit", hits.shape[0], cost=scale * self._prices.chance, upper=1, integer=True)
        ends = np.r_[np.zeros(graph.source), 1, -1]
        builder.equations(ends, used=incidence(graph.node_count, graph.tail, graph.head))
        used, hit = (
            sp.eye_array(count, format="csr")[chosen]
            for count, chosen in ((graph.arc_count, hits.col), (hits.shape[0], hits.row))
        )
        builder.rows(used=used, hit=-hit, upper=0)
        model = builder.build()
        outcome = solve_model(run, model, Request(thorough=False))
        run.count("pricing_mips")
        if penalty is None and outcome.bound is not None:
            self.offer_bound(float(outcome.bound) / 1e4)
        run.check()
        # The solution may hold cycles beside the path, or several equally good paths.
        return (
            []
            if outcome.values is None
            else self._worthwhile(list(map(list, graph.paths_of(model.part(outcome.values, "used")))))
        )

    def _worthwhile(self, walks: list[list[int]]) -> list[Route]:
        paths = list(dict.fromkeys(map(self._graph.without_cycles, walks)))
        return [path for path, cost in zip(paths, self.costs(paths), strict=True) if cost < WORTHWHILE]


class _Trees:
    """Shortest paths from some nodes, over some arcs."""

    def __init__(self, graph: Graph, tail: Ints, head: Ints, length: Floats, usable: Flags, starts: Ints) -> None:
        arcs = np.flatnonzero(usable)
        arcs = arcs[np.argsort(length[arcs], kind="stable")]
        self._count = graph.node_count
        self._pairs, shortest = np.unique(tail[arcs] * self._count + head[arcs], return_index=True)
        self._arcs = arcs = arcs[shortest]
        # SciPy would take an arc of length zero for no arc.
        matrix = sp.csr_array(
            (length[arcs] + 1e-300, (tail[arcs].astype(np.int32), head[arcs].astype(np.int32))),
            shape=(self._count,) * 2,
        )
        self.distance, self._before = dijkstra(matrix, indices=starts, return_predecessors=True)

    def path(self, tree: int, node: int) -> list[int]:
        pairs, node = [], int(node)
        while (before := int(self._before[tree, node])) >= 0:
            pairs.append(before * self._count + node)
            node = before
        return self._arcs[np.searchsorted(self._pairs, pairs[::-1])].tolist()
