"""The paper's dynamic program on the series-parallel tree (Section 5.1), with reachable, undominated labels only."""

import itertools
import math
import operator
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from rnd.base.arguments import check_count
from rnd.base.arrays import Ints
from rnd.consistent.job import Job
from rnd.consistent.problem import ConsistentFlow
from rnd.consistent.structure import required_tree
from rnd.engine.family import Method
from rnd.engine.run import Run
from rnd.errors import InputError
from rnd.graphs.series_parallel import SeriesParallelTree

Vector = tuple[Any, ...]  # one number per scenario
Label = tuple[Vector, Any]  # the costs, and a trail of the loads: None, (edge, load), or a list of two trails
Table = dict[Vector, list[Label]]  # by the supply that enters at the origin


class TooManyLabels(Exception):
    pass


@dataclass(frozen=True, kw_only=True)
class DynamicProgram(Method):
    """Exact on series-parallel graphs, with any sources and sinks. Labels grow exponentially with the scenarios.

    Parameters
    ----------
    max_labels
        It refuses to go on after making so many.
    """

    name: ClassVar[str] = "dynamic-program"

    max_labels: int = 5_000_000

    def __post_init__(self) -> None:
        check_count("max_labels", self.max_labels)

    def _solve(self, problem: ConsistentFlow, run: Run) -> None:
        tree = required_tree(problem.network, self.name)
        try:
            solve_on_tree(Job.begin(problem, run), tree, self.max_labels)
        except TooManyLabels:
            raise InputError(
                f"method: {self.name} needs more than {self.max_labels:,} labels here; raise max_labels, or use auto"
            ) from None


def solve_on_tree(job: Job, tree: SeriesParallelTree, max_labels: int) -> None:
    with job.run.phase("dynamic program"):
        labels = _Program(job, tree, max_labels).at_root()
    if not labels:
        job.declare_infeasible(job.scenarios)
        return
    costs, trail = min(labels, key=lambda label: max(label[0]))
    loads, trails = np.zeros(job.problem.network.edge_count, dtype=np.int64), [trail]
    while trails:
        if isinstance(trail := trails.pop(), list):
            trails += trail
        elif trail:
            loads[trail[0]] = trail[1]
    job.offer(loads[job.problem.fixed])
    job.run.best.offer_bound(max(costs))


class _Program:
    def __init__(self, job: Job, tree: SeriesParallelTree, max_labels: int) -> None:
        self._job, self._tree, self._left = job, tree, max_labels
        self._gain, self._low, self._high = _supply_ranges(job, tree)
        cost = job.problem.cost
        self._cost = cost.astype(np.int64).tolist() if job.run.best.step else cost.tolist()

    def at_root(self) -> list[Label]:
        tree = self._tree
        tables: dict[int, Table] = {}

        def table_of(vertex: int) -> Table:
            return self._leaf(vertex) if tree.kind[vertex] == "edge" else tables.pop(vertex)

        for vertex in range(self._job.problem.network.edge_count, len(tree.kind)):
            table: Table = {}
            for supply, firsts, seconds in self._pairs(
                vertex, table_of(tree.left[vertex]), table_of(tree.right[vertex])
            ):
                self._spend(len(firsts) * len(seconds))
                table.setdefault(supply, []).extend(
                    (_sum(first, second), [one, other] if one and other else one or other)
                    for (first, one), (second, other) in itertools.product(firsts, seconds)
                )
            tables[vertex] = {supply: self._undominated(labels) for supply, labels in table.items()}
        return table_of(len(tree.kind) - 1).get(tuple(self._job.balances[:, tree.origin[-1]].tolist()), [])

    def _leaf(self, edge: int) -> Table:
        """Lemma 3."""
        low, high, fixed = self._low[edge], self._high[edge], self._job.problem.fixed[edge]
        ranges = (
            [range(max(low), min(high) + 1)] if fixed else [range(a, b + 1) for a, b in zip(low, high, strict=True)]
        )
        self._spend(math.prod(map(len, ranges)))
        supplies = (supply * len(low) if fixed else supply for supply in itertools.product(*ranges))
        return {
            s: [(tuple(self._cost[edge] * x for x in s), (edge, s[0]) if fixed and s[0] else None)] for s in supplies
        }

    def _pairs(self, vertex: int, left: Table, right: Table) -> Iterator[tuple[Vector, list[Label], list[Label]]]:
        if self._tree.kind[vertex] == "series":  # Lemma 5
            for supply, labels in left.items():
                if onward := right.get(_sum(supply, self._gain[vertex])):
                    yield supply, labels, onward
            return
        low, high = self._low[vertex], self._high[vertex]
        for first, labels in left.items():  # Lemma 4
            self._spend(len(right) // 4)
            for second, others in right.items():
                if _at_most(low, supply := _sum(first, second)) and _at_most(supply, high):
                    yield supply, labels, others

    def _undominated(self, labels: list[Label]) -> list[Label]:
        kept: list[Label] = []
        for label in sorted(labels, key=lambda label: label[0]):
            rivals = kept[-1:] if len(label[0]) <= 2 else kept  # in two dimensions the last has the least second cost
            self._spend(len(rivals) // 8)
            if not any(_at_most(costs, label[0]) for costs, _ in rivals):
                kept.append(label)
        return kept

    def _spend(self, count: int) -> None:
        self._left -= count
        if self._left < 0:
            raise TooManyLabels
        if (self._left + count) >> 12 != self._left >> 12:
            self._job.run.charge(3e-6 * max(count, 1 << 12))
            self._job.run.check()


def _sum(first: Vector, second: Vector) -> Vector:
    return tuple(map(operator.add, first, second))


def _difference(first: Vector, second: Vector) -> Vector:
    return tuple(map(operator.sub, first, second))


def _at_most(first: Vector, second: Vector) -> bool:
    return all(map(operator.le, first, second))


def _supply_ranges(job: Job, tree: SeriesParallelTree) -> tuple[list[Vector], list[Vector], list[Vector]]:
    """For each vertex: what a series gains between its two origins, and the least and most supply it can be given."""
    balance: list[Vector] = list(map(tuple, job.balances.T.tolist()))
    supply: Ints = np.maximum(job.balances, 0).sum(axis=1)
    count, edges, zero = len(tree.kind), job.problem.network.edge_count, (0,) * len(job.balances)
    inner, gain, low = [zero] * count, [zero] * count, [zero] * count
    high = [
        *map(tuple, np.minimum(job.problem.capacity[:, None], supply).astype(np.int64).tolist()),
        *[zero] * (count - edges),
    ]

    def narrow(vertex: int, least: Vector, most: Vector) -> None:
        low[vertex], high[vertex] = tuple(map(max, low[vertex], least)), tuple(map(min, high[vertex], most))

    for vertex, left, right in zip(range(edges, count), tree.left[edges:], tree.right[edges:], strict=True):
        if tree.kind[vertex] == "series":
            gain[vertex] = _sum(inner[left], balance[tree.target[left]])
            inner[vertex], low[vertex], high[vertex] = _sum(gain[vertex], inner[right]), low[left], high[left]
            narrow(vertex, _difference(low[right], gain[vertex]), _difference(high[right], gain[vertex]))
        else:
            inner[vertex], low[vertex], high[vertex] = (_sum(side[left], side[right]) for side in (inner, low, high))
    narrow(count - 1, balance[tree.origin[-1]], balance[tree.origin[-1]])
    for vertex in range(count - 1, edges - 1, -1):
        left, right = tree.left[vertex], tree.right[vertex]
        if tree.kind[vertex] == "series":
            narrow(left, low[vertex], high[vertex])
            narrow(right, _sum(low[vertex], gain[vertex]), _sum(high[vertex], gain[vertex]))
        else:
            for child, other in ((left, right), (right, left)):
                narrow(child, _difference(low[vertex], high[other]), _difference(high[vertex], low[other]))
    return gain, low, high
