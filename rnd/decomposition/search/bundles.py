"""A combinatorial search for one exact flow whose decomposition is near its width.

Every path crosses a maximum antichain once, so with as many paths as the width their weights are the
antichain's flows. On either side, each node must then deal these bundles out to its edges, which is a
subset-sum problem. Each further path splits one bundle, at a point that some node dictates. With at most one
split the search misses nothing; with more, two splits may only make sense together, so a failure proves nothing.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from rnd.decomposition.core.dag import Dag, Routing
from rnd.decomposition.core.widths import antichain, greedy_routing

Bundles = tuple[int, ...]  # weights, largest first
Load = dict[int, Bundles]  # by edge
Splits = tuple[tuple[int, int], ...]  # (weight, the piece taken off it), in order

EXACT_SPLITS = 1
DEEPEST = 400  # nodes and bundles; the search recurses on them


class TooHard(Exception):
    """The search has used up its steps."""


class BundleSearch:
    def __init__(self, dag: Dag) -> None:
        self._dag, self._flow = dag, dag.lower[0].tolist()
        edges, beyond = antichain(dag, dag.lower[0] > 0, dag.lower[0] > 0)
        self._cut: Load = {edge: (self._flow[edge],) for edge in edges.tolist()}
        self._sides = [self._side(dag.tail, dag.head, beyond), self._side(dag.head, dag.tail, ~beyond)]
        self._sides[1][0].reverse()
        self.width = len(edges)
        self.steps_left = 0

    def _side(
        self, near: np.ndarray, far: np.ndarray, inside: np.ndarray
    ) -> tuple[list[tuple[int, list[int]]], list[int]]:
        """Each node with its onward edges, and the node to which each edge leads."""
        onward = defaultdict(list)
        for edge in sorted(
            np.flatnonzero(inside[near] & (self._dag.lower[0] > 0)).tolist(), key=self._flow.__getitem__
        ):
            onward[int(near[edge])].append(edge)
        return sorted(onward.items()), far.tolist()

    def find(self, count: int, steps: int) -> Routing | None:
        """A routing with at most `count` paths. Raises TooHard after so many steps."""
        self.steps_left = steps
        load = self._complete(self._cut, count - self.width, set())
        if load is None:
            return None
        routing: Routing = {}
        for weight in {weight for bundles in load.values() for weight in bundles}:
            uses = np.array([load.get(edge, ()).count(weight) for edge in range(self._dag.edge_count)])
            for path, times in greedy_routing(self._dag, uses).items():
                routing[path] = routing.get(path, 0) + weight * times
        return routing

    def _complete(self, cut: Load, spare: int, tried: set[object]) -> Load | None:
        if (key := tuple(cut.values())) in tried:
            return None
        tried.add(key)
        load = dict(cut)
        for side in (0, 1):
            if found := next(self._deal(side, cut, 0), None):
                load |= found[1]
                continue
            for splits, _ in self._deal(side, cut, spare) if spare else ():
                for refined in _refinements(cut, splits):
                    if (whole := self._complete(refined, spare - len(splits), tried)) is not None:
                        return whole
            return None
        return load

    def _deal(self, side: int, cut: Load, spare: int) -> Iterator[tuple[Splits, Load]]:
        """Each distinct series of splits with which the bundles get through one side."""
        nodes, leads_to = self._sides[side]
        place = {node: position for position, (node, _) in enumerate(nodes)}
        seen: set[object] = set()

        def passed_on(waiting: tuple[Bundles, ...], load: Load) -> tuple[Bundles, ...]:
            arrived = list(waiting)
            for edge, bundles in load.items():
                if leads_to[edge] in place:
                    position = place[leads_to[edge]] - len(nodes)
                    arrived[position] = _ordered(arrived[position] + bundles)
            return tuple(arrived)

        def visit(waiting: tuple[Bundles, ...], splits: Splits, load: Load) -> Iterator[tuple[Splits, Load]]:
            if (waiting, splits) in seen:
                return
            seen.add((waiting, splits))
            self._step(5)
            if not waiting:
                yield splits, load
                return
            for more, dealt in self._shares(waiting[0], nodes[-len(waiting)][1], spare - len(splits)):
                yield from visit(passed_on(waiting[1:], dealt), splits + more, load | dealt)

        return visit(passed_on(((),) * len(nodes), cut), (), {})

    def _shares(self, bundles: Bundles, edges: list[int], spare: int) -> Iterator[tuple[Splits, Load]]:
        """The ways to fill the edges, smallest first, with at most `spare` splits."""
        if len(edges) == 1:
            yield (), {edges[0]: bundles}
            return
        if len(bundles) + spare < len(edges):
            return
        for taken, left in self._subsets(bundles, self._flow[edges[0]], exact=True):
            for splits, load in self._shares(left, edges[1:], spare):
                yield splits, load | {edges[0]: taken}
        for edge in (edges if len(edges) > 2 else edges[:1]) if spare else ():
            others = [other for other in edges if other != edge]
            for taken, left in self._subsets(bundles, self._flow[edge], exact=False):
                piece = self._flow[edge] - sum(taken)
                for position, weight in enumerate(left):
                    if weight > piece and (position == 0 or left[position - 1] != weight):
                        rest = _ordered((*left[:position], weight - piece, *left[position + 1 :]))
                        for splits, load in self._shares(rest, others, spare - 1):
                            yield ((weight, min(piece, weight - piece)), *splits), load | {edge: (*taken, piece)}

    def _subsets(self, bundles: Bundles, total: int, *, exact: bool) -> Iterator[tuple[Bundles, Bundles]]:
        """Distinct subsets that sum to the total, or else to less, each with the bundles that it leaves."""
        groups = list(Counter(bundles).items())
        remaining = [*accumulate((weight * count for weight, count in reversed(groups)), initial=0)][::-1]
        stack: list[tuple[int, int, Bundles, Bundles]] = [(0, total, (), ())]
        while stack:
            self._step(1)
            group, missing, taken, left = stack.pop()
            if exact and missing > remaining[group]:
                continue
            if group == len(groups):
                if exact or missing:
                    yield taken, left
                continue
            weight, count = groups[group]
            for used in range(min(count, missing // weight) + 1):
                stack.append(
                    (group + 1, missing - used * weight, taken + (weight,) * used, left + (weight,) * (count - used))
                )

    def _step(self, count: int) -> None:
        self.steps_left -= count
        if self.steps_left < 0:
            raise TooHard


def _refinements(cut: Load, splits: Splits) -> Iterator[Load]:
    """The ways to make these splits already at the antichain."""
    if not splits:
        yield cut
        return
    weight, piece = splits[0]
    for edge, bundles in cut.items():
        if weight in bundles:
            others = list(bundles)
            others.remove(weight)
            yield from _refinements(cut | {edge: _ordered((*others, piece, weight - piece))}, splits[1:])


def _ordered(bundles: Bundles) -> Bundles:
    return tuple(sorted(bundles, reverse=True))
