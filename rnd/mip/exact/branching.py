"""Best-first branch and bound, with plunges and pseudo-costs."""

import heapq
import math
from collections.abc import Callable
from fractions import Fraction
from itertools import count
from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Floats
from rnd.mip.exact.simplex import Tableau
from rnd.mip.model import LinearModel

Exact = Fraction | float
"""An exact value. A float here is an infinity."""

_LONGEST_PLUNGE = 60  # with wide ranges, one could go on a unit at a time
_ROUNDED_DOWN = 0.3  # smaller fractions are, first


class _Node(NamedTuple):
    bound: Exact
    age: int
    ranges: dict[int, tuple[int, int]]
    branch: tuple[int, int, float] | None
    """The column, the side, and how far that moved it."""


class ExactSearch:
    """Looks for points below `best`, and passes over those that gain no more than `gap`. It can be resumed."""

    def __init__(self, model: LinearModel, gap: Fraction) -> None:
        self._model, self._gap, self._tableau = model, gap, Tableau(model)
        self._integers = np.flatnonzero(model.integer).tolist()
        tableau = self._tableau
        self._integer_range = {j: (tableau.lower[j], tableau.upper[j]) for j in self._integers}
        self._ages = count(0, -1)
        self._open = [_Node(-math.inf, next(self._ages), {}, None)]
        self._least_closed: Exact = math.inf
        self._gains: dict[tuple[int, int], tuple[float, int]] = {}
        self.best: Exact = math.inf

    @property
    def effort(self) -> int:
        return self._tableau.effort

    @property
    def finished(self) -> bool:
        return not self._open

    @property
    def bound(self) -> Exact:
        return min(self.best, self._least_closed, *(node.bound for node in self._open[:1]))

    def resume(self, go_on: Callable[[], bool], on_values: Callable[[Floats], object]) -> None:
        """Searches for as long as `go_on` says so, which may also lower `best`."""
        while self._open and go_on():
            node: _Node | None = heapq.heappop(self._open)
            for _ in range(_LONGEST_PLUNGE):
                if node is not None:
                    node = self._visit(node, go_on, on_values)
            if node is not None:
                heapq.heappush(self._open, node)

    def _visit(self, node: _Node, go_on: Callable[[], bool], on_values: Callable[[Floats], object]) -> _Node | None:
        """Solves a node and branches, and returns the child to go on with."""
        tableau, enough = self._tableau, self.best - self._gap
        if node.bound >= enough:
            self._least_closed = min(self._least_closed, node.bound)
            return None
        for column, integers in self._integer_range.items():
            tableau.lower[column], tableau.upper[column] = node.ranges.get(column, integers)
        solved, bound = tableau.solve(enough, go_on), tableau.objective
        tableau.effort += 4 * len(self._model.cost)
        if solved is None:
            heapq.heappush(self._open, node._replace(bound=max(bound, node.bound)))
            return None
        if not solved:
            self._least_closed = min(self._least_closed, bound if bound >= enough else math.inf)
            return None
        self._learn(node, bound)
        values = {column: tableau.value(column) for column in self._integers}
        fractions = {j: top % bottom / bottom for j, (top, bottom) in values.items() if top % bottom}
        if not fractions:
            self.best = bound
            on_values(np.array([top / bottom for top, bottom in map(tableau.value, range(len(self._model.cost)))]))
            return None
        column = max(fractions, key=lambda j: self._promise(j, fractions[j]))
        floor, fraction = values[column][0] // values[column][1] * tableau.scale, fractions[column]
        ranges = (tableau.lower[column], floor), (floor + tableau.scale, tableau.upper[column])
        children = [
            _Node(bound, next(self._ages), node.ranges | {column: ranges[side]}, (column, side, moved))
            for side, moved in enumerate((fraction, 1 - fraction))
            if ranges[side][0] <= ranges[side][1]
        ]
        if len(children) == 2:  # more of a purchase or a path keeps a point feasible
            heapq.heappush(self._open, children.pop(int(fraction < _ROUNDED_DOWN and not self._is_binary(column))))
        return children[0] if children else None

    def _is_binary(self, column: int) -> bool:
        return bool(self._model.upper[column] - self._model.lower[column] <= 1)

    def _learn(self, node: _Node, bound: Fraction) -> None:
        if node.branch is not None:
            column, side, moved = node.branch
            total, seen = self._gains.get((column, side), (0.0, 0))
            self._gains[column, side] = total + float(bound - node.bound) / max(moved, 1e-6), seen + 1

    def _promise(self, column: int, fraction: float) -> tuple[bool, float]:
        """A column's score for branching: binaries come first, and then columns that have not been tried."""
        score = 1.0
        for side, moved in enumerate((fraction, 1 - fraction)):
            total, seen = self._gains.get((column, side), (1e100, 1))
            score *= (total / seen + 1e-30) * max(moved, 1e-6)
        return self._is_binary(column), score
